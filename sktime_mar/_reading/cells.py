"""The grid of cells that every format is read into, and work on many cells at once."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from sktime_mar._core.arrays import Bools
from sktime_mar._core.messages import warn
from sktime_mar.exceptions import DataWarning

# The layout is told from this much of the top: cells of a table, or bytes of a text.
TOP_ROWS, TOP_CELLS, TOP_BYTES = 30, 10_000, 60_000
SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
MAX_CELLS = 250 * 10**6
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
_SAMPLE = 3000


class Grid(NamedTuple):
    """Cells, with rows numbered from 1 and columns from 0, and how they were written.

    `top` holds the first rows as objects. If there are more, ``below(row, numeric,
    mark)`` returns all from `row` on, and may parse the columns `numeric` as numbers
    with that decimal mark.
    """

    top: pd.DataFrame
    below: Callable[[int, list[int], str], pd.DataFrame] | None = None
    separator: str | None = None
    epoch: pd.Timestamp = SPREADSHEET_EPOCH


Sheets = dict[str, Callable[[], Grid]]


def grid_of(table: pd.DataFrame, epoch: pd.Timestamp = SPREADSHEET_EPOCH) -> Grid:
    """Return the cells that a table would have in a file, its labels included."""
    if table.index.name is not None or not is_numeric_dtype(table.index):
        names = [name or "date" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    header = pd.DataFrame(table.columns.to_frame().T.to_numpy(), dtype=object)
    header = header.mask(header.map(lambda name: str(name).startswith("Unnamed: ")))
    header.index += 1
    body = table.set_axis(header.columns, axis=1)
    body.index = pd.RangeIndex(len(body)) + len(header) + 1

    def with_header(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([header, rows.astype(object)])

    def below(row: int, *_: Any) -> pd.DataFrame:
        return trimmed((body if row > len(header) else with_header(body)).loc[row:])

    rows = max(TOP_ROWS, TOP_CELLS // body.shape[1])
    top = trimmed(with_header(body.head(rows)))
    return Grid(top, below if len(body) > rows else None, epoch=epoch)


def trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    """Strip the spaces around text. Columns of numbers and dates keep their type."""

    def trim(cell: Any) -> Any:
        return cell.strip(_PADDING) or None if isinstance(cell, str) else cell

    if all(kind == np.dtype(object) for kind in cells.dtypes):
        return pd.DataFrame(each(trim, cells), cells.index, cells.columns, object)
    text = [k for k, t in cells.dtypes.items() if not (is_parsed(t) or t.kind == "M")]
    cells = cells.copy(deep=False)
    for k in text:
        plain = cells[k].dtype in (object, "category")
        if not plain or any(trim(cell) is not cell for cell in distinct(cells[k])[1]):
            cells[k] = texts(cells[k], trim)
    return cells


def is_parsed(dtype: Any) -> bool:
    """Whether a column holds nothing but numbers."""
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def each(function: Callable[[Any], Any], cells: Any, dtype: Any = object) -> Any:
    """Return an array of a function's results, with one call for all equal cells."""
    codes, found = distinct(cells)
    results = np.fromiter(map(function, found), dtype, len(found))
    return results[codes].reshape(cells.shape)


def distinct(cells: Any) -> tuple[Any, np.ndarray]:
    """Return `codes` and fewer values, such that ``fewer[codes]`` are the cells."""
    kind = getattr(cells, "dtype", None)
    if isinstance(kind, pd.CategoricalDtype):
        codes, found = pd.factorize(cells.array)
        return codes, np.array([*found, *[None] * cells.hasnans], object)
    flat = getattr(cells, "to_numpy", partial(np.asarray, cells))
    values = flat(None if is_parsed(kind) else object).ravel()
    if len(values) > 10 * _SAMPLE:
        drawn = np.random.default_rng(0).choice(len(values), _SAMPLE, replace=False)
        if len(set(map(str, values[drawn]))) > 0.99 * _SAMPLE:
            return slice(None), values
    # True equals 1, and a list has no hash.
    if len(values) < 50 or (values.dtype == object and infer_dtype(values) != "string"):
        return slice(None), values
    codes, found = pd.factorize(values)
    return codes, np.array([*found, None], object) if (codes < 0).any() else found


def spread(cells: Any, size: int = _SAMPLE) -> Any:
    """Return evenly spaced rows that hold about so many cells, but a dozen at least."""
    return cells.iloc[:: max(min(cells.size // size, len(cells) // 12), 1)]


def text_of(cell: Any) -> str:
    """Return a cell as a file would spell it: 2005.0 is '2005', and NaN is empty."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def texts(cells: pd.Series, spell: Callable[[Any], Any] = text_of) -> pd.Series:
    """Return a column as text, on the same rows."""
    return pd.Series(each(spell, cells), cells.index, object, cells.name)


def matching(pattern: str, cells: Any) -> Bools:
    """Mark the cells whose whole text fits a pattern."""
    fits = re.compile(pattern).fullmatch
    return each(lambda cell: bool(fits(text_of(cell))), cells, bool)


def place(labels: pd.Index, position: Any) -> str:
    """Say where a cell is: dates go down the rows, unless the table was turned."""
    return f"{labels.name or 'row'} {labels[position]}"


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table that is far larger than its file, before it is built."""
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"The table would have {rows:,} rows and {columns:,} columns, and the "
            f"limit is {MAX_CELLS:,} cells. Split it, and read each part."
        )


def undamaged(reader: Any, *arguments: Any) -> Any:
    """Call a library's reader. Each has its own errors for a damaged file."""
    try:
        return reader(*arguments)
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"The file cannot be unpacked ({error}). Download it again if it is cut "
            "short; otherwise save it as CSV."
        ) from None


def tell(message: str) -> None:
    """Warn of the reading that was taken."""
    warn(None, message, DataWarning)
