"""From a file to the grids of cells in it: archives and typed formats."""

import gzip
import io
import os
import re
from functools import partial
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
import pandas as pd

from sktime_mar._core.messages import optional
from sktime_mar._reading import vocabulary, workbooks
from sktime_mar._reading.cells import Grid, Sheets, check_cells, grid_of, undamaged
from sktime_mar._reading.dates.spellings import look_like_dates
from sktime_mar._reading.delimited import split

MAX_BYTES = 500 * 10**6


def sheets_of(source: Any, encoding: str | None) -> Sheets:
    """Return a reader for each sheet or archived file, by name; else for the file."""
    content = _content(source)
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), "utf-8"
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as file:
            _check_size(undamaged(file.seek, MAX_BYTES + 1))  # which keeps nothing
        content = gzip.decompress(content)
    return _sheets(content, encoding, "")


def _content(source: Any) -> Any:
    if hasattr(source, "read"):
        return _within_limit(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"read_prices takes a path or an open file; got {type(source).__name__}. "
            "For a table that is already in pandas, use tidy_prices."
        )
    if "://" in str(source):
        raise ValueError("read_prices opens no URL. Download the file first.")
    path = Path(source).expanduser()
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        return _within_limit(file)


def _within_limit(file: IO[Any]) -> Any:
    parts, size = [file.read(2**20)], 0
    while parts[-1]:
        _check_size(size := size + len(parts[-1]))
        parts.append(file.read(2**20))
    return parts[-1].join(parts)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"The file holds over {MAX_BYTES / 1e6:g} MB, the limit. Read the columns "
            "that you need with pandas.read_csv, and pass them to tidy_prices."
        )


def _sheets(content: bytes, encoding: str | None, name: str) -> Sheets:
    if content.startswith(b"PK\x03\x04"):
        return _archive(content, encoding, name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.sheets_of(content)
    if re.match(rb"(?s)PAR1.{0,5000}\x00|ARROW1\x00", content):
        return {name: partial(_arrow, content)}
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", content):
        return {name: partial(_stata, content)}
    return {name: partial(split, content, encoding)}


def _archive(content: bytes, encoding: str | None, name: str) -> Sheets:
    archive = undamaged(ZipFile, io.BytesIO(content))
    _check_size(sum(member.file_size for member in archive.infolist()))
    names = [n for n in archive.namelist() if not re.search("/$|^__MACOSX", n)]
    if "xl/workbook.xml" in names:
        return workbooks.sheets_of(content, archive)
    # Archives within archives could grow past any limit.
    if name or not names or {"mimetype", "xl/workbook.bin"}.intersection(names):
        raise ValueError(
            "The archive holds no table that can be read. Unpack it, or save it as "
            "CSV, and pass the file with the prices."
        )
    members = {member: undamaged(archive.read, member) for member in names}
    return {
        member if sheet == member else f"{member}/{sheet}": reader
        for member in members
        for sheet, reader in _sheets(members[member], encoding, member).items()
    }


def _arrow(content: bytes) -> Grid:
    buffer = optional("pyarrow", "parquet").py_buffer(content)
    arrow, parquet = optional("pyarrow.dataset", "parquet"), content[:4] == b"PAR1"
    form = arrow.ParquetFileFormat() if parquet else arrow.IpcFileFormat()
    file = form.make_fragment(buffer)
    check_cells(undamaged(file.count_rows), len(file.physical_schema))
    reader = pd.read_parquet if parquet else pd.read_feather
    return _typed(undamaged(reader, io.BytesIO(content)), "1970")


def _stata(content: bytes) -> Grid:
    table = undamaged(pd.read_stata, io.BytesIO(content))
    # pandas gives business dates as bare numbers. Formatted as days, they show.
    as_days = content.replace(b"%tb", b"%td").replace(b"%-tb", b"%td-")
    if as_days != content:
        business = pd.read_stata(io.BytesIO(as_days)).dtypes != table.dtypes
        table = table.loc[:, ~business]
        named = vocabulary.titled(table.columns, vocabulary.DATES)
        if business.any() and not (named | look_like_dates(table.tail(1))).any():
            raise ValueError(
                f"{business.idxmax()!r} holds business dates, whose calendar is not in "
                "the file. In Stata, add plain dates with dofb(), and format them %td."
            )
    return _typed(table, "1960")


def _typed(table: pd.DataFrame, epoch: str) -> Grid:
    # Stata stores single precision by default, in which 60.04 is 60.0400009.
    for name, column in table.select_dtypes("float32").items():
        single = column.to_numpy("float32", na_value=np.nan)
        table[name] = single.astype(str).astype(float)
    return grid_of(table, pd.Timestamp(epoch))
