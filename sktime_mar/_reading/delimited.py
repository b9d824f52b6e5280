"""From delimited text to a grid of cells: encodings, separators and quotes."""

import codecs
import io
import re
import unicodedata
import warnings
from bisect import bisect
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from sktime_mar._reading import cells
from sktime_mar._reading.vocabulary import ENCODINGS, NAMES_BEYOND_ASCII, USUAL_GAPS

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
# pandas' usual parser is four times as quick, but may misread a sixteenth digit.
_EXACT_BYTES = 10**7


def split(content: bytes | str, encoding: str | None) -> cells.Grid:
    """Return the cells of a text. Only its top is split until the layout is known."""
    text, guess = _in_utf8(content, encoding)
    while text.startswith(codecs.BOM_UTF8):
        text = text.removeprefix(codecs.BOM_UTF8)
    text = text.rstrip(b"\x1a\x00")
    if b"\r" in text and b"\r" in (text := text.replace(b"\r\n", b"\n")):
        text = re.sub(rb"\r+\n?", b"\n", text)
    if b"\x00" in text or not re.search(rb"\S", text):
        raise ValueError(
            "The file is empty, or not text. Save the prices as CSV, or open them with "
            "the pandas reader for their format and pass the table to tidy_prices."
        )
    if not re.search(rb"\d|\xef\xbc[\x90-\x99]", text):  # or a full-width digit
        raise ValueError(
            "The file has no prices, nor any other number. Download it again."
        )
    lines = islice(io.BytesIO(text), _SAMPLE_LINES)
    separator = _separator([s[:_SAMPLE_BYTES].decode(errors="ignore") for s in lines])
    if separator == " ":
        text, separator = re.sub(rb"(?<=\S) +(?=\S)", b"\t", text), "\t"
    width, length = _size(text, separator.encode())
    cells.check_cells(length, width)
    read = partial(_parsed, text, separator, width)
    rows = max(cells.TOP_ROWS, 1 + text.count(b"\n", 0, cells.TOP_BYTES))
    top = cells.trimmed(read(1, dtype=object, nrows=rows))
    below = partial(_below, read, top, text, separator) if length > rows else None
    return cells.Grid(top, below, separator, guess)


def _below(
    read: Any,
    top: pd.DataFrame,
    text: bytes,
    separator: str,
    row: int,
    numeric: list[int],
    mark: str,
) -> pd.DataFrame:
    """Return the rows from one on, with pandas' parser for the columns of numbers."""
    # Names and flags repeat, so they are held as categories.
    words = top.columns.difference(numeric)
    kinds = {
        k: "category" if 2 * top[k].nunique() < len(top) else object for k in words
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        body = read(
            row,
            dtype=kinds,
            na_values=dict.fromkeys(kinds, ("",)) | dict.fromkeys(numeric, USUAL_GAPS),
            decimal=mark,
            float_precision="round_trip" if len(text) < _EXACT_BYTES else None,
        )
    # A column that holds anything but numbers is read again, as it is spelled.
    parsed = body.dtypes.map(cells.is_parsed)
    if not parsed[numeric].all():
        del body
        clean = parsed.index[parsed].tolist()
        return _below(read, top, text, separator, row, clean, mark)
    return cells.trimmed(body) if _has_padding(text, separator) else body


def _size(text: bytes, separator: bytes) -> tuple[int, int]:
    """Return the most cells that a line can have, and the number of lines."""
    signs = text.translate(None, bytes(set(range(256)).difference(separator + b"\n")))
    counts = range(min(len(signs), 10**6) + 1)
    width = bisect(counts, False, key=lambda count: separator * count not in signs)
    return width, 1 + signs.count(b"\n")


def _has_padding(text: bytes, separator: str) -> bool:
    spaces = [f" {separator}", " \n", ' "', '" '] if b" " in text else []
    spaces += [] if text.isascii() else list(cells.PADDING[2:])
    spaces += [] if separator == "\t" else ["\t"]
    return text.endswith(b" ") or any(space.encode() in text for space in spaces)


def _parsed(
    text: bytes, separator: str, width: int, row: int, **options: Any
) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            io.BytesIO(text),
            sep=separator,
            names=range(width),
            skiprows=row - 1,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            **options,
        )
    except pd.errors.ParserError as error:
        raise ValueError(
            f"The file cannot be split into cells ({str(error).strip()}). Close the "
            "open quotation mark there."
        ) from None
    table.index += row
    return table


def _in_utf8(content: bytes | str, encoding: str | None) -> tuple[bytes, str | None]:
    """Return the text, and its code page if that had to be guessed."""
    if isinstance(content, str):
        return content.encode(errors="replace"), None
    if encoding is not None:
        try:
            return content.decode(encoding).encode(), None
        except (LookupError, TypeError, UnicodeError) as error:
            raise ValueError(
                f"The file cannot be read with encoding={encoding!r} ({error}). Pass "
                "another, such as 'gbk', 'shift_jis' or 'cp1252', or leave it out."
            ) from None
    marked = [name for mark, name in _MARKS.items() if content.startswith(mark)]
    if not marked and content[:400].count(0) > len(content[:400]) / 3:
        marked = ["utf-16-le" if content[0] else "utf-16-be"]
    if marked:
        return content.decode(marked[0], errors="replace").encode(), None
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one garbles only names.
        guess = max(ENCODINGS, key=lambda name: _known_names(content, name))
        return content.decode(guess, errors="replace").encode(), guess
    return content, None


def _known_names(content: bytes, encoding: str) -> int:
    """Count the usual names of columns that this code page reveals."""
    text = content[:_SAMPLE_BYTES].decode(encoding, errors="replace").casefold()
    names = re.split(f'[{_SEPARATORS}"(\r\n]', unicodedata.normalize("NFKC", text))
    return len(NAMES_BEYOND_ASCII.intersection(map(str.strip, names)))


def _separator(lines: list[str]) -> str:
    """Return the first that splits most lines with a digit; failing that, spaces."""
    if declared := re.match(r'"?sep=(.)"?[,;]*$', lines[0], re.IGNORECASE):
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines if line.strip()]
    sample = [line for line in lines if re.search(r"\d", line)]
    shares = {s: sum(s in line for line in sample) for s in _SEPARATORS}
    enough = max(*shares.values(), len(sample) / 2.5) / 2
    found = [s for s, share in shares.items() if share > enough] or [" "]
    # A sign within names is not in the header, and leaves the lines of unlike width.
    even = [s for s in found if len({line.count(s) for line in lines}) == 1]
    return even[0] if even and lines and lines[0].count(even[0]) > 1 else found[0]
