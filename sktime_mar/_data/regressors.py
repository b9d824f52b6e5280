"""The user's exogenous X: checked, and matched to the series by date and by name."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._data.calendars import Calendar
from sktime_mar._data.checks import index_problem
from sktime_mar._data.containers import unpacked
from sktime_mar._data.prices import Prices

_RESERVED = r"intercept|scale|df|p[hs]i_\d+"


def known_rows(
    prices: Prices, X: Any, known: pd.DataFrame | None, by_position: bool
) -> pd.DataFrame:
    """Return a row of regressors for each row of the prices, from `X` or as `known`."""
    table = None if known is None else known.reindex(prices.index)
    if X is not None:
        new = _numeric(X, None if known is None else known.columns)
        if by_position:
            count = len(prices) - (0 if known is None else len(known))
            if len(new) != count:
                raise ValueError(
                    f"X has {len(new)} rows, but y has {count}. Give a row for each."
                )
            new = new.set_axis(prices.index[len(prices) - count :])
        new = new.set_axis(_aligned(prices, new.index)).reindex(prices.index)
        table = new if table is None else new.fillna(table)
    assert table is not None
    missing = ~np.isfinite(table.to_numpy()) & prices.observed[:, None]
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"X has no finite value of {table.columns[column]!r} at "
            f"{table.index[row]}, and is missing at {missing.any(axis=1).sum()} of "
            "the dates of y. Give X the index of y and fill its missing values, or "
            "drop those dates from y."
        )
    return table


def check_rank(x: Floats, names: pd.Index, scales: Floats | None = None) -> None:
    """Refuse regressors whose coefficients cannot be told apart.

    `scales` are their sizes before a trend was taken off them.
    """
    flat = np.ptp(x, axis=0) <= 1e-9 * (
        np.abs(x).max(axis=0) if scales is None else scales
    )
    if flat.any():
        raise ValueError(
            f"The column {names[flat][0]!r} of X is constant, or nothing but trend, "
            "and the model has that already. Drop it."
        )
    centred = x - x.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    if sizes[-1] < 1e-6 * sizes[0]:
        tied = list(names[np.abs(axes[-1]) > 1e-3])
        raise ValueError(f"The columns {tied} of X are collinear. Drop one of them.")


def rows_ahead(
    prices: Prices, known: pd.DataFrame, X: Any, by_position: bool
) -> pd.DataFrame:
    """Return a row of `X` for each step of the index after the last row.

    They end where `X` has a hole that no market closure explains.
    """
    if X is None:
        return known[:0]
    ahead = _numeric(pd.DataFrame(unpacked(X)), known.columns)
    labels = prices.following(np.arange(len(ahead)) + 1) if by_position else ahead.index
    ahead = ahead.set_axis(_aligned(prices, labels))
    ahead = _one_a_step(ahead, prices.calendar, prices.index[-1:])
    slots = prices.calendar.slots(prices.index[-1:].append(ahead.index))
    usable = (np.diff(slots) <= 1 + prices.closure) & np.isfinite(ahead.to_numpy()).all(
        1
    )
    return ahead[np.logical_and.accumulate(usable)].rename_axis(prices.index.name)


def whole_path(
    prices: Prices, known: pd.DataFrame, ahead: pd.DataFrame
) -> tuple[Floats, pd.Index]:
    """Return a row for each value and each later step of the clock, and their dates."""
    later = pd.concat([known.ffill(), ahead]) if len(ahead) else known.ffill()
    later = _one_a_step(later, prices.clock, prices.dates[-1:])
    return np.vstack([known.to_numpy()[prices.observed], later]), later.index


def _one_a_step(
    table: pd.DataFrame, calendar: Calendar, last: pd.Index
) -> pd.DataFrame:
    """Keep for each step after the `last` label the row that lies nearest to it."""
    table = table[table.index > last[0]]
    slots = calendar.slots(last.append(table.index))
    if (np.diff(slots) > 0).all():
        return table
    steps = np.unique(slots[slots > slots[0]])
    return table.iloc[table.index.get_indexer(calendar.labels(steps), "nearest")]


def on_given_dates(
    prices: Prices, dates: pd.Index, labels: pd.Index, steps: Ints, relative: bool
) -> pd.Index:
    """Count a horizon on the `dates` of X, which know the holidays ahead."""
    ahead = steps > 0
    given = prices.slots_after(prices.index[-1:].append(dates))
    missing = steps > len(dates) if relative else ahead & ~np.isin(steps, given)
    if missing.any():
        raise ValueError(
            "This forecast needs X at every step up to its horizon, but has none for "
            f"{prices.following(given[-1:] + 1)[0]}. Pass X with a full row for "
            "each date after the cutoff. sktime's backtests do that only if the "
            "horizon holds every step, as fh=[1, 2, 3] does."
        )
    if relative and ahead.any():
        return labels[~ahead].append(dates[steps[ahead] - 1])
    return labels


def _aligned(prices: Prices, labels: pd.Index) -> pd.Index:
    problem = index_problem(labels) if len(labels) else None
    if problem or not prices.same_kind(labels):
        problem = problem or f"its labels are {labels.dtype}, not {prices.index.dtype}"
        raise ValueError(f"X must have an index like that of y, but {problem}.")
    return prices.align(labels)


def _numeric(X: pd.DataFrame, columns: pd.Index | None) -> pd.DataFrame:
    """Return floats under text names, in the order of the fitted `columns`."""
    names = pd.Index([f"x{k}" if isinstance(k, int) else str(k) for k in X.columns])
    if not names.is_unique or names.str.fullmatch(_RESERVED).any():
        raise ValueError(
            f"The columns of X, {list(names)}, name their coefficients. Rename them so "
            "that they differ from each other and from the model's own parameters."
        )
    if columns is not None and set(names) != set(columns):
        raise ValueError(
            f"X has the columns {list(names)}, but fit saw {list(columns)}. Pass those."
        )
    try:
        values = X.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise ValueError(
            "X must hold numbers. Turn categories into columns with pandas.get_dummies."
        ) from None
    table = pd.DataFrame(values, X.index, names)
    return table if columns is None else table[columns]
