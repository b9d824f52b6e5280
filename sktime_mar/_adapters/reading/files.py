"""From a file's bytes to a grid of cells: archives, encodings and separators."""

import codecs
import csv
import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import pandas as pd

from sktime_mar._adapters.messages import optional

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
_SAMPLE_LINES = 500


def read_cells(source: Any) -> tuple[pd.DataFrame, str]:
    """Return the cells of a file, by line number, and what separated them."""
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
        content = _unpacked(lambda: gzip.GzipFile(fileobj=io.BytesIO(content)))
    if isinstance(content, str):
        return _split(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return _sheet(content, "xlrd")
    if content.startswith(b"PK\x03\x04"):
        return _archive(content)
    return _split(_decoded(content))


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


def _archive(content: bytes) -> tuple[pd.DataFrame, str]:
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
        return _split(_decoded(_unpacked(lambda: archive.open(names[0]))))


def _sheet(content: bytes, engine: str) -> tuple[pd.DataFrame, str]:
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
    return cells.set_axis(cells.index + 1), ","


def _decoded(content: bytes) -> str:
    """Decode by the mark, else as Unicode, else as Windows writes Western text."""
    marked = [name for mark, name in _MARKS.items() if content.startswith(mark)]
    if not marked and content[:400].count(0) > len(content[:400]) / 3:
        marked = ["utf-16-le" if content[0] else "utf-16-be"]
    try:
        return content.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one garbles only names.
        return content.decode(marked[0] if marked else "cp1252", errors="replace")


def _split(text: str) -> tuple[pd.DataFrame, str]:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    if "\x00" in text or not text.strip():
        raise ValueError("The file is empty, or not text. Save the prices as CSV.")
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
    return cells.set_axis(cells.index + 1), separator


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
