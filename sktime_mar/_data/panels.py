"""Containers that sktime does not take as they come, and panels taken apart."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to

from sktime_mar._core.arrays import Ints
from sktime_mar._data.checks import is_panel
from sktime_mar._data.containers import from_polars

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


def series_names(members: Members) -> list[Hashable]:
    """Return the names that `each_series` gives to these members, in its order."""
    rows, columns = members
    if not (rows and columns):
        return rows or columns
    return [_joined(key, column) for key in rows for column in columns]


def series_by_series(data: Any) -> tuple[Any, Ints | slice]:
    """Sort a long panel by series and date; also return where each row has gone.

    The series stay in the order in which they first appear.
    """
    if not is_long(data):
        return data, slice(None)
    if not len(data):
        raise ValueError("The panel is empty. Pass at least one observation.")
    table = pd.DataFrame(data)
    _check_layout(table)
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


def paired(name: str, data: Any, table: pd.DataFrame) -> list[tuple[Any, Any]]:
    """Pair each estimator in sktime's table of them with its series in the data."""
    count, parts = each_series(data)
    if count != table.size:
        raise ValueError(
            f"{name} has {count} series, but fit saw {table.size}. Pass them all."
        )
    return list(zip(table.to_numpy().flat, (rows for _, rows in parts), strict=True))


def refilled(table: pd.DataFrame, estimators: Iterable[Any]) -> pd.DataFrame:
    """Return sktime's table with these estimators in its cells, row after row."""
    cells = np.fromiter(estimators, object, table.size).reshape(table.shape)
    return pd.DataFrame(cells, table.index, table.columns)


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


def each_series(panel: Any) -> tuple[int, Iterator[tuple[Hashable, Any]]]:
    """Return how many series a panel has, and the named series one at a time."""
    panel = from_polars(panel)
    if isinstance(panel, dict):
        return len(panel), iter(panel.items())
    if isinstance(panel, list):
        return len(panel), enumerate(panel)
    if isinstance(panel, np.ndarray) and panel.ndim < 3:
        panel = pd.DataFrame(panel)
    if is_panel(panel) and not is_long(panel):
        panel = convert_to(panel, "pd-multiindex", as_scitype="Panel")
    if isinstance(panel, pd.Series):
        panel = panel.to_frame()
    if not isinstance(panel, pd.DataFrame):
        raise TypeError(
            "Expected a wide DataFrame, a dict or list of series, or one of sktime's "
            f"panel formats; got {type(panel).__name__}."
        )
    _check_layout(panel)
    if not isinstance(panel.index, pd.MultiIndex):
        return panel.shape[1], (
            (name, panel.iloc[:, k]) for k, name in enumerate(panel.columns)
        )
    levels = list(range(panel.index.nlevels - 1))
    groups = panel.groupby(
        level=levels if len(levels) > 1 else 0, sort=False, observed=True, dropna=False
    )

    members = (
        (key if panel.shape[1] == 1 else _joined(key, column), series)
        for key, group in groups
        for column, series in group.droplevel(levels).items()
    )
    return groups.ngroups * panel.shape[1], members


def _joined(key: Hashable, column: Hashable) -> Hashable:
    return (*(key if isinstance(key, tuple) else (key,)), column)


def _check_layout(panel: pd.DataFrame) -> None:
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
