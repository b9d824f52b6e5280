"""Containers other than pandas, and whether their rows carry labels."""

import re
from typing import Any

import numpy as np
import pandas as pd


def is_polars(data: Any) -> bool:
    """Whether this is a polars frame or series, which needs no import of polars."""
    return type(data).__module__.partition(".")[0] == "polars"


def unpacked(data: Any) -> Any:
    """Return in pandas or numpy what `np.asarray` would rob of its dates or mask."""
    library = type(data).__module__.partition(".")[0]
    if library == "dask":
        return unpacked(data.compute())
    if library == "xarray":
        return data.to_pandas()
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(data.astype(float), np.nan)
    return _from_polars(data) if library == "polars" else data


def _from_polars(data: Any) -> Any:
    """Return polars data in pandas, with a column of dates as the index."""
    if not hasattr(data, "collect_schema"):
        return pd.Series(data.to_numpy(), name=data.name or None)
    data = data.lazy().collect()
    table = pd.DataFrame({column.name: _values(column) for column in data})
    index = _index_columns(data)
    if not index:
        return table
    names = [name.removeprefix("__index__") or None for name in index]
    return table.set_index(index).rename_axis(names)


def _values(column: Any) -> Any:
    values = column.to_numpy()
    if values.dtype.kind != "M":
        return values
    dates = pd.DatetimeIndex(values.astype("M8[us]"))
    zone = getattr(column.dtype, "time_zone", None)
    return dates.tz_localize("UTC").tz_convert(zone) if zone else dates


def _index_columns(frame: Any) -> list[str]:
    """Return the columns that sktime marks as the index, else the first of dates."""
    schema = frame.collect_schema()
    marked = [name for name in schema if name.startswith("__index__")]
    return marked or [name for name in schema if schema[name].is_temporal()][:1]


def is_list_of_frames(data: Any) -> bool:
    """Whether this is sktime's panel with a frame for each series."""
    return isinstance(data, list) and bool(data) and isinstance(data[0], pd.DataFrame)


def has_labels(data: Any) -> bool:
    """Whether the rows say when they are, as those of an array do not.

    scikit-learn makes frames of arrays, with rows from 0 and columns x0, x1, ...
    """
    if is_polars(data):
        return hasattr(data, "collect_schema") and bool(_index_columns(data))
    data = unpacked(data)
    if isinstance(data, pd.DataFrame) and is_numbered_from_zero(data):
        return not all(re.fullmatch(r"(.*__)?x\d+", str(name)) for name in data.columns)
    return isinstance(data, pd.Series | pd.DataFrame) or is_list_of_frames(data)


def is_numbered_from_zero(data: Any) -> bool:
    """Whether this has the index that pandas gives by default."""
    index = getattr(data, "index", None)
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def as_pandas_or_numpy(data: Any) -> Any:
    """Convert what has a plain reading as a table or an array; leave the rest."""
    data = unpacked(data)
    if isinstance(data, pd.Series | pd.DataFrame) or is_list_of_frames(data):
        return data
    if isinstance(data, list) or hasattr(data, "__array__"):
        return np.asarray(data)
    return data
