"""The user's exogenous X: checked, and matched to the series by date and by name."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._data.checks import index_problem
from sktime_mar._data.containers import from_polars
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


def whole_path(
    prices: Prices, known: pd.DataFrame, X: Any, by_position: bool
) -> tuple[Floats, pd.Index]:
    """Return a row for each value and each step ahead, and the dates of those steps.

    The steps end where `X` has a hole that no market closure explains.
    """
    last = np.flatnonzero(prices.observed)[-1]
    rows = [known.to_numpy()[prices.observed], known.ffill().to_numpy()[last + 1 :]]
    if X is None:
        return np.vstack(rows), prices.index[:0]
    ahead = _numeric(pd.DataFrame(from_polars(X)), known.columns)
    labels = prices.following(np.arange(len(ahead)) + 1) if by_position else ahead.index
    ahead = ahead.set_axis(_aligned(prices, labels))
    ahead = ahead[ahead.index > prices.index[-1]]
    slots = np.r_[prices.slots[-1], prices.slots_of(ahead.index) if len(ahead) else []]
    usable = np.diff(slots) <= 1 + prices.closure
    ahead = ahead[
        np.logical_and.accumulate(usable & np.isfinite(ahead).all(axis=1).to_numpy())
    ]
    return np.vstack([*rows, ahead]), ahead.index.rename(prices.index.name)


def on_given_dates(
    prices: Prices, dates: pd.Index, labels: pd.Index, steps: Ints, relative: bool
) -> tuple[pd.Index, Ints]:
    """Count a horizon on the `dates` of X, which know the holidays ahead."""
    ahead, steps = steps > 0, steps.copy()
    if not relative:
        steps[ahead] = dates.get_indexer(prices.align(labels[ahead])) + 1
    if ((steps[ahead] < 1) | (steps[ahead] > len(dates))).any():
        last = prices.slots_of(dates[-1:])[0] - prices.slots[-1] if len(dates) else 0
        raise ValueError(
            "This forecast needs X at every step up to its horizon, but has none for "
            f"{prices.following(np.array([last + 1]))[0]}. Pass X with a full row for "
            "each date after the cutoff. sktime's backtests do that only if the "
            "horizon holds every step, as fh=[1, 2, 3] does."
        )
    if relative and ahead.any():
        labels = labels[~ahead].append(dates[steps[ahead] - 1])
    return labels, steps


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
