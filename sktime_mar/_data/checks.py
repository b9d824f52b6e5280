"""Checks on users' data, with messages that name the cause and the remedy."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import (
    infer_dtype,
    is_bool_dtype,
    is_complex_dtype,
    is_integer_dtype,
    is_numeric_dtype,
)

from sktime_mar._data.containers import as_pandas_or_numpy, is_list_of_frames

_MAX_SIZE, _MIN_SIZE = 1e100, 1e-100
_TIDY = (
    "Use sktime_mar.read_prices(path) or tidy_prices(table), which turn a file or a "
    "table into a sorted, dated, numeric series."
)


class NotNumericError(TypeError, ValueError):
    """sktime asks for a TypeError here, and scikit-learn for a ValueError."""


@contextmanager
def about(name: Hashable) -> Iterator[None]:
    """Add the name of a series to the error that the block raises."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{error} This concerns the series {name!r}.",)
        raise


def is_panel(data: Any) -> bool:
    """Whether the data is in one of sktime's formats for many series."""
    if isinstance(data, pd.Series | pd.DataFrame):
        nested = (
            isinstance(data, pd.DataFrame)
            and data.size
            and isinstance(data.iat[0, 0], pd.Series)
        )
        return isinstance(data.index, pd.MultiIndex) or bool(nested)
    return is_list_of_frames(data) or getattr(data, "ndim", 0) == 3


def checked(data: Any) -> Any:
    """Return the data as floats in the same container, or raise.

    The series of a panel are left for sktime to slice, and are checked then.
    """
    data = as_pandas_or_numpy(data)
    if is_panel(data):
        return data
    if isinstance(data, np.ndarray) and data.ndim in (1, 2):
        return checked(pd.DataFrame(data)).to_numpy().reshape(data.shape)
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise TypeError(
            "Expected prices in pandas, polars or a numpy array that is not sparse; "
            f"got type {type(data).__module__.partition('.')[0]}.{type(data).__name__}."
            " For a file, pass read_prices(path)."
        )
    if not len(data):
        raise ValueError("The series is empty. Pass at least one observation.")
    # scikit-learn's tools look for its own wording, here and in the messages below.
    if data.size == 0:
        raise ValueError(
            f"The table is empty: it has 0 feature(s) (shape={data.shape}) while a "
            "minimum of 1 is required. Pass a column of prices."
        )
    columns = [data] if data.ndim == 1 else (column for _, column in data.items())
    problems = list(islice(filter(None, map(_value_problem, columns)), 50))
    problems += filter(None, [index_problem(data.index)])
    if any("as text" in problem for problem in problems):
        raise NotNumericError(
            "The data type is text or categorical, not numeric: "
            f"{'; '.join(problems[:3])}. {_TIDY}"
        )
    if any("must be a string" in problem for problem in problems):
        raise NotNumericError(f"Cannot use this series: {problems[0]}.")
    if problems:
        raise ValueError(f"Cannot use this series: {problems[0]}.")
    values = data.to_numpy(dtype=float, na_value=np.nan, copy=True)
    _check_sizes(values.reshape(len(data), -1), data)
    index = (
        data.index.astype(np.int64)
        if is_integer_dtype(data.index) and data.index.dtype != np.int64
        else data.index
    )
    if isinstance(data, pd.Series):
        return pd.Series(values, index, name=data.name, copy=False)
    return pd.DataFrame(values, index, data.columns, copy=False)


def _value_problem(column: pd.Series) -> str | None:
    if is_numeric_dtype(column) and not (
        is_bool_dtype(column) or is_complex_dtype(column)
    ):
        return None
    where = "the series" if column.name is None else f"column {column.name!r}"
    kind = infer_dtype(column, skipna=True)
    if kind in ("floating", "integer", "mixed-integer-float", "decimal", "empty"):
        return None
    text = column[[isinstance(value, str) for value in column]]
    if len(text):
        odd = text[pd.to_numeric(text.astype(object), errors="coerce").isna()]
        return (
            f"{where} holds its values as text, such as "
            f"{(odd if len(odd) else text).iloc[0]!r}"
        )
    if kind == "complex":
        return f"{where} is complex. Complex data not supported; pass its real part"
    if kind.startswith("mixed"):
        return (
            f"{where} holds objects, and each argument must be a string or a real "
            "number. Keep only prices"
        )
    return (
        f"{where} holds {kind} values, not prices. Move dates to the index with "
        "set_index, and keep only prices"
    )


def index_problem(index: pd.Index) -> str | None:
    """Say what keeps the labels from being increasing dates, periods or integers."""
    if not (
        isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or is_integer_dtype(index)
    ):
        if isinstance(index[0], str):
            return f"the index holds its dates as text, such as {index[0]!r}"
        return (
            f"the index holds {infer_dtype(index)} labels. Use dates "
            "(pandas.to_datetime), periods or integers (reset_index(drop=True))"
        )
    if index.hasnans:
        return "some dates are missing (NaT). Drop those rows with y[y.index.notna()]"
    if not index.is_unique:
        return (
            f"{index[index.duplicated()][0]} is a duplicate date. Pass the table to "
            "tidy_prices, which drops repeated rows and sets several series apart"
        )
    if index.is_monotonic_increasing:
        return None
    if index.is_monotonic_decreasing:
        return "the dates run newest first. Sort them with y.sort_index()"
    culprit = index[1:][index[1:] < index[:-1]][0]
    return f"the dates are not sorted at {culprit}. Sort them with y.sort_index()"


def _check_sizes(values: np.ndarray, data: pd.Series | pd.DataFrame) -> None:
    largest = np.fmax.reduce(np.abs(values), axis=0)
    wrong = (largest > _MAX_SIZE) | ((largest > 0) & (largest < _MIN_SIZE))
    for k in np.flatnonzero(wrong):
        with about(data.columns[k]) if len(wrong) > 1 else nullcontext():
            if np.isinf(largest[k]):
                raise ValueError(
                    f"The series is infinite at {data.index[np.isinf(values[:, k])][0]}"
                    ". Correct that value, or mark it as missing with NaN."
                )
            raise ValueError(
                f"The values lie outside the range of {_MIN_SIZE:g} to {_MAX_SIZE:g} "
                "in size. Rescale the series."
            )
