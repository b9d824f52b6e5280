"""The rows and columns of a table of several series, as sktime needs them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Ints
from sktime_mar._data.checks import checked
from sktime_mar._data.containers import unpacked

# The names of a panel's series, and of the columns if there are several.
Members = tuple[list[Hashable], list[Hashable]]


def flat_columns(data: Any) -> Any:
    """Reduce yfinance's column levels to the one that tells the columns apart."""
    if not (isinstance(data, pd.DataFrame) and isinstance(data.columns, pd.MultiIndex)):
        return data
    for level in range(data.columns.nlevels):
        names = data.columns.get_level_values(level)
        if names.is_unique:
            return data.set_axis(names, axis=1)
    return data.set_axis(["_".join(map(str, key)) for key in data.columns], axis=1)


def columns_of(data: Any) -> pd.Index | None:
    """Return the columns of a frame, and None for anything else."""
    return data.columns if isinstance(data, pd.DataFrame) else None


def with_columns(result: Any, columns: pd.Index | None) -> Any:
    """Give a result the column levels that `flat_columns` took off its input."""
    if (
        isinstance(columns, pd.MultiIndex)
        and isinstance(result, pd.DataFrame)
        and result.shape[1] == len(columns)
    ):
        return result.set_axis(columns, axis=1)
    return result


def is_long(data: Any) -> bool:
    """Whether this is a panel whose rows are labelled by series and date."""
    return isinstance(getattr(data, "index", None), pd.MultiIndex)


def members_of(data: Any) -> Members:
    """Return the names of a panel's series, and of the columns if there are several."""
    wide = isinstance(data, pd.DataFrame) and data.shape[1] > 1
    rows = list(data.index.droplevel(-1).unique()) if is_long(data) else []
    return rows, list(data.columns) if wide else []


def series_name(key: Hashable, column: Hashable) -> Hashable:
    """Return the name of one of the columns of a long panel's series."""
    return (*(key if isinstance(key, tuple) else (key,)), column)


def cell_names(table: pd.DataFrame) -> list[Hashable]:
    """Return the series' names in sktime's table of estimators, row after row."""
    if table.shape[1] == 1:
        return list(table.index)
    if table.index[0] in ("forecasters", "transformers") and len(table) == 1:
        return list(table.columns)
    return [series_name(key, column) for key in table.index for column in table]


def tidied(data: Any) -> Any:
    """Check a user's data, flatten its columns, and sort the rows of a long panel."""
    return series_by_series(flat_columns(checked(data)))[0]


def series_by_series(data: Any) -> tuple[Any, Ints | slice]:
    """Sort a long panel by series and date; also return where each row has gone.

    The series stay in the order in which they first appear.
    """
    if not is_long(data):
        return data, slice(None)
    if not len(data):
        raise ValueError("The panel is empty. Pass at least one observation.")
    table = pd.DataFrame(data)
    check_layout(table)
    series = table.index.droplevel(-1).factorize()[0]
    if (series < 0).any():
        raise ValueError(
            "Some rows of the panel have NaN for the name of their series. Name them, "
            "or drop them."
        )
    dates = table.index.get_level_values(-1).factorize(sort=True)[0]
    order = np.lexsort((dates, series))
    # On pandas 2, sktime would take an unused category for an empty series.
    levels = [
        level.astype(object) if isinstance(level, pd.CategoricalIndex) else level
        for level in table.index.levels
    ]
    table = table.set_axis(table.index.set_levels(levels))
    return table.iloc[order], np.argsort(order)


def rows_of(X: Any, name: Any) -> Any:
    """Return the regressors of one series. A plain table serves all the series."""
    X = unpacked(X)
    if not (isinstance(X, dict) or is_long(X)):
        return X
    # The name of a series may end in its column, for which X has no level.
    if is_long(X) and isinstance(name, tuple):
        name = name[: X.index.nlevels - 1]
    try:
        return X[name] if isinstance(X, dict) else X.xs(name)
    except KeyError:
        raise ValueError(
            f"X has no rows for {name!r}. Give it the same series as y."
        ) from None


def in_order(data: Any, members: Members) -> Any:
    """Order the series as `members` does, since sktime matches them by position."""
    (rows, columns), (given_rows, given_columns) = members, members_of(data)
    for fitted, given in ((rows, given_rows), (columns, given_columns)):
        if (
            fitted
            and isinstance(data, pd.Series | pd.DataFrame)
            and set(fitted) != set(given)
        ):
            odd = [
                name
                for name in (*given, *fitted)
                if (name in given) != (name in fitted)
            ]
            raise ValueError(
                f"The series differ from those in fit, such as {odd[0]!r}. Pass all "
                "the same series, or call fit."
            )
    if given_columns and columns and given_columns != columns:
        data = data[columns]
    if given_rows and rows and given_rows != rows:
        data = data.iloc[
            np.argsort(
                pd.Index(rows).get_indexer(data.index.droplevel(-1)), kind="stable"
            )
        ]
    return data


def check_layout(panel: pd.DataFrame) -> None:
    """Refuse tables whose dates are not where a panel has them."""
    dated = pd.DatetimeIndex | pd.PeriodIndex
    levels = getattr(panel.index, "levels", [panel.index])
    if isinstance(levels[-1], dated):
        return
    if any(isinstance(level, dated) for level in levels):
        raise ValueError(
            "The dates must be the last level of the index. Use panel.swaplevel()."
        )
    for name, dtype in panel.dtypes.items():
        if (
            dtype.kind == "M"
            or isinstance(dtype, pd.PeriodDtype)
            or str(name).lower() == "date"
        ):
            raise ValueError(
                f"The dates are in the column {name!r}. Move them to the index with "
                "set_index or, for a long table, with tidy_prices or pivot."
            )
