"""The user's exogenous X: checked, and matched to the series by date and by name."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._adapters.data.checks import index_problem
from sktime_mar._adapters.data.prices import Prices
from sktime_mar._math.arrays import Floats

_RESERVED = r"intercept|scale|df|p[hs]i_\d+"


def known_rows(
    prices: Prices, X: Any, known: pd.DataFrame | None, by_position: bool
) -> pd.DataFrame:
    """Return a row of regressors for each row of the prices, from `X` or as `known`."""
    table = known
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
        table = new if known is None else new.fillna(known.reindex(prices.index))
    assert table is not None
    table = table.reindex(prices.index)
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
) -> Floats:
    """Return a row for each value, then for each step ahead until `X` has a hole."""
    last = np.flatnonzero(prices.observed)[-1]
    rows = [known.to_numpy()[prices.observed], known.ffill().to_numpy()[last + 1 :]]
    if X is None:
        return np.vstack(rows)
    ahead = _numeric(X, known.columns)
    steps = np.arange(len(ahead)) + 1
    if not by_position:
        ahead = ahead[_aligned(prices, ahead.index) > prices.index[-1]]
        steps = (
            prices.slots_of(ahead.index) - prices.slots[-1] if len(ahead) else steps[:0]
        )
    lengths, values = np.diff(steps, prepend=0), ahead.to_numpy()
    usable = (lengths <= 1 + prices.closure) & np.isfinite(values).all(axis=1)
    # A closure counts as steps, which take the row that ends it.
    lengths = lengths * np.logical_and.accumulate(usable)
    return np.vstack([*rows, values.repeat(lengths, axis=0)])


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
