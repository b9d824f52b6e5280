"""From a file to the grids of cells in it: archives, workbooks and typed formats."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from sktime_mar._core.messages import optional
from sktime_mar._reading.cells import SPREADSHEET_EPOCH, Grid, grid_of, trimmed
from sktime_mar._reading.delimited import split

MAX_BYTES = 500 * 10**6

# How each file of typed columns begins, its reader in pandas, and its day 0.
_TYPED = {
    rb"PAR1.*\x00": ("read_parquet", "1970"),
    rb"ARROW1\x00": ("read_feather", "1970"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("read_stata", "1960"),
}
Sheets = dict[str, Callable[[], Grid]]


def sheets_of(source: Any, encoding: str | None) -> Sheets:
    """Return a reader for each sheet or archived file, by name; else for the file."""
    return _sheets(_content(source), encoding, "")


def _sheets(content: Any, encoding: str | None, name: str) -> Sheets:
    if isinstance(content, bytes):
        if content.startswith(b"\x1f\x8b") and not name:
            content = _unpacked(partial(gzip.open, io.BytesIO(content)))
        if content.startswith(b"PK\x03\x04"):
            return _archive(content, encoding, name)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return _workbook(content, "xlrd")
        for start, (reader, epoch) in _TYPED.items():
            if re.match(start, content[:5000], re.DOTALL):
                return {name: partial(_typed, content, reader, epoch)}
    return {name: partial(split, content, encoding)}


def _typed(content: bytes, reader: str, epoch: str) -> Grid:
    try:
        table = _undamaged(getattr(pd, reader), io.BytesIO(content))
    except ImportError:
        raise ImportError(
            f"pandas.{reader} needs pyarrow, the 'parquet' extra of sktime_mar: pip "
            "install pyarrow (or read the file with polars, and use tidy_prices)"
        ) from None
    # Stata stores single precision by default, in which 60.04 is 60.0400009.
    for name, column in table.select_dtypes("float32").items():
        single = column.to_numpy("float32", na_value=np.nan)
        table[name] = single.astype(str).astype(float)
    return grid_of(table, pd.Timestamp(epoch))


def _undamaged(reader: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return reader(*arguments, **options)
    except ImportError:
        raise
    except Exception as error:  # each engine has its own errors for a damaged file
        raise ValueError(
            f"pandas cannot read the file ({error}). Download it again."
        ) from None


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


def _unpacked(opener: Any) -> Any:
    try:
        with opener() as file:
            return _within_limit(file)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(
            f"The archive cannot be unpacked ({error}). Download it again."
        ) from None


def _archive(content: bytes, encoding: str | None, name: str) -> Sheets:
    if not zipfile.is_zipfile(io.BytesIO(content)):
        raise ValueError("The archive or workbook is cut short. Download it again.")
    with _undamaged(zipfile.ZipFile, io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not re.search("/$|^__MACOSX", n)]
        if "xl/workbook.xml" in names:
            return _workbook(content, "openpyxl")
        # Archives within archives could grow past any limit.
        if name or not names or "mimetype" in names:
            raise ValueError(
                "The archive holds no table that can be read. Unpack it, or save it "
                "as CSV, and pass the file with the prices."
            )
        return {
            member if sheet == member else f"{member}/{sheet}": reader
            for member in names
            for sheet, reader in _sheets(
                _unpacked(partial(archive.open, member)), encoding, member
            ).items()
        }


def _workbook(content: bytes, engine: str) -> Sheets:
    optional(engine, "excel")
    file = _undamaged(pd.ExcelFile, io.BytesIO(content), engine=engine)
    from_1904 = file.book.datemode if engine == "xlrd" else file.book.epoch.year == 1904
    epoch = pd.Timestamp("1904") if from_1904 else SPREADSHEET_EPOCH

    def read(sheet: str) -> Grid:
        cells = _undamaged(file.parse, sheet, header=None, keep_default_na=False)
        cells.index += 1
        return Grid(trimmed(cells.astype(object)), epoch=epoch)

    return {sheet: partial(read, sheet) for sheet in file.sheet_names}
