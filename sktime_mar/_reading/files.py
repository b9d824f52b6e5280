"""From a file's bytes to a grid of cells: archives, encodings and separators."""

import codecs
import csv
import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from sktime_mar._core.messages import optional
from sktime_mar._reading.vocabulary import ENCODINGS, NAMES_BEYOND_ASCII

MAX_BYTES = 500 * 10**6

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A comma is the last choice, because it also occurs within numbers and dates.
_SEPARATORS = "\t;|,"
_SAMPLE_LINES, _SAMPLE_BYTES = 500, 5000
# How each file of typed columns begins, and its reader in pandas.
_TYPED = {
    rb"PAR1.*\x00": "read_parquet",
    rb"ARROW1\x00": "read_feather",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "read_stata",
}


class Grid(NamedTuple):
    """The cells of a file by line number, and what is known of how it was written."""

    cells: pd.DataFrame
    separator: str = ","
    guessed_encoding: str | None = None


def read_cells(source: Any, encoding: str | None) -> Grid:
    """Return the cells of a path or an open file."""
    content = _content(source)
    if isinstance(content, str):
        return _split(content)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(lambda: gzip.GzipFile(fileobj=io.BytesIO(content)))
    if content.startswith(b"PK\x03\x04"):
        return _archive(content, encoding)
    return _single_file(content, encoding)


def cells_of(table: pd.DataFrame) -> Grid:
    """Return the cells that a table would have in a file, its labels included."""
    if table.index.name is not None or not is_numeric_dtype(table.index):
        names = [name or "date" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    header = pd.DataFrame(table.columns.to_frame().T.to_numpy(), dtype=object)
    header = header.mask(header.map(lambda name: str(name).startswith("Unnamed: ")))
    cells = pd.concat([header, table.astype(object).set_axis(header.columns, axis=1)])
    return Grid(cells.set_axis(range(1, len(cells) + 1)))


def _single_file(content: bytes, encoding: str | None) -> Grid:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return _sheet(content, "xlrd")
    for start, reader in _TYPED.items():
        if re.match(start, content[:_SAMPLE_BYTES], re.DOTALL):
            return cells_of(_typed_table(content, reader))
    text, guess = _decoded(content, encoding)
    return Grid(*_split(text)[:2], guess)


def _typed_table(content: bytes, reader: str) -> pd.DataFrame:
    try:
        table = getattr(pd, reader)(io.BytesIO(content))
    except ImportError:
        raise ImportError(
            f"pandas.{reader} needs pyarrow, the 'parquet' extra of sktime_mar: pip "
            "install pyarrow (or read the file with polars, and use tidy_prices)"
        ) from None
    except Exception as error:  # each engine has its own errors for a damaged file
        raise ValueError(
            f"pandas.{reader} cannot read the file ({error}). Download it again."
        ) from None
    # Stata stores single precision by default, in which 60.04 is 60.0400009.
    single = table.select_dtypes("float32").columns
    table[single] = table[single].to_numpy("float32").astype(str).astype(float)
    return table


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


def _archive(content: bytes, encoding: str | None) -> Grid:
    if not zipfile.is_zipfile(io.BytesIO(content)):
        raise ValueError("The archive or workbook is cut short. Download it again.")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not re.search("/$|^__MACOSX", n)]
        if "xl/workbook.xml" in names:
            return _sheet(content, "openpyxl")
        if len(names) != 1:
            raise ValueError(
                f"The archive holds {len(names)} files. Unpack it, or save it as CSV, "
                "and pass the file with the prices."
            )
        return _single_file(_unpacked(lambda: archive.open(names[0])), encoding)


def _sheet(content: bytes, engine: str) -> Grid:
    optional(engine, "excel")
    sheets = pd.read_excel(
        io.BytesIO(content), None, header=None, engine=engine, keep_default_na=False
    )
    filled = {name: cells for name, cells in sheets.items() if cells.shape[1] > 1}
    if len(filled) != 1:
        raise ValueError(
            f"The workbook has {len(filled)} sheets with a table, {list(filled)}. Use "
            "tidy_prices(pandas.read_excel(path, sheet_name=...))."
        )
    (cells,) = filled.values()
    return Grid(cells.set_axis(cells.index + 1))


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its code page if that had to be guessed."""
    if encoding is not None:
        try:
            return content.decode(encoding), None
        except (LookupError, TypeError, UnicodeError) as error:
            raise ValueError(
                f"The file cannot be read with encoding={encoding!r} ({error}). Pass "
                "another, such as 'gbk', 'shift_jis' or 'cp1252', or leave it out."
            ) from None
    marked = [name for mark, name in _MARKS.items() if content.startswith(mark)]
    if not marked and content[:400].count(0) > len(content[:400]) / 3:
        marked = ["utf-16-le" if content[0] else "utf-16-be"]
    if marked:
        return content.decode(marked[0], errors="replace"), None
    try:
        return content.decode("utf-8"), None
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one garbles only names.
        guess = max(ENCODINGS, key=lambda name: _known_names(content, name))
        return content.decode(guess, errors="replace"), guess


def _known_names(content: bytes, encoding: str) -> int:
    """Count the usual names of columns that this code page reveals."""
    text = content[:_SAMPLE_BYTES].decode(encoding, errors="replace").casefold()
    cells = re.split(f'[{_SEPARATORS}"(\r\n]', unicodedata.normalize("NFKC", text))
    return len(NAMES_BEYOND_ASCII.intersection(map(str.strip, cells)))


def _split(text: str) -> Grid:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    if "\x00" in text or not text.strip():
        raise ValueError(
            "The file is empty, or not text. Save the prices as CSV, or open them with "
            "the pandas reader for their format and pass the table to tidy_prices."
        )
    if not re.search(r"\d", text):
        raise ValueError(
            "The file has no prices, nor any other number. Download it again."
        )
    lines = text.split("\n")
    declared = re.match(r'"?sep=(.)"?[,;]*$', lines[0], re.IGNORECASE)
    separator = declared[1] if declared else _separator(lines)
    if separator == " ":
        text, separator = re.sub(r"(?<=\S) +(?=\S)", "\t", text), "\t"
    width = 1 + max(line.count(separator) for line in text.split("\n"))
    _check_size(width * len(lines))
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            names=range(width),
            dtype=object,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise ValueError(
            f"The file cannot be split into cells ({str(error).strip()}). Close the "
            "open quotation mark there."
        ) from None
    return Grid(cells.set_axis(cells.index + 1), separator)


def _separator(lines: list[str]) -> str:
    """Return the first that splits most lines with a digit; failing that, spaces."""
    sample = [
        line.strip()[:5000] for line in lines[:_SAMPLE_LINES] if re.search(r"\d", line)
    ]
    shares = {
        separator: sum(
            len(next(csv.reader([line], delimiter=separator))) > 1 for line in sample
        )
        for separator in _SEPARATORS
    }
    most = max(shares.values())
    return next(
        (s for s, n in shares.items() if n > max(most / 2, len(sample) / 5)), " "
    )
