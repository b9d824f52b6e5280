"""From delimited text to a grid of cells: encodings, separators and quotes."""

import codecs
import io
import re
import unicodedata
import warnings
from functools import partial
from itertools import islice, repeat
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


def split(content: bytes | str, encoding: str | None) -> cells.Grid:
    """Return the cells of a text. Only its top is split until the layout is known."""
    text, guess = _in_utf8(content, encoding)
    text = re.sub(rb"\A(?:\xef\xbb\xbf)+", b"", text[:9]) + text[9:]
    text = text.rstrip(b"\x1a\x00").replace(b"\r\n", b"\n")
    if b"\r" in text:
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
    width = 1 + max(map(bytes.count, io.BytesIO(text), repeat(separator.encode())))
    length = 1 + text.count(b"\n")
    cells.check_cells(length, width)
    read = partial(_parsed, text, separator, width)
    rows = max(cells.TOP_ROWS, 1 + text.count(b"\n", 0, cells.TOP_BYTES))
    top = cells.trimmed(read(1, dtype=object, nrows=rows))
    # pandas' quick parser may round the last of over 15 digits the other way.
    long = re.search(rb"[\d.]{17}|\d[eE][-+]\d", text[: 4 * cells.TOP_BYTES])
    below = partial(_below, partial(read, float_precision=long and "round_trip"), width)
    return cells.Grid(top, below if length > rows else None, separator, guess)


def _below(
    read: Any, width: int, row: int, numeric: list[int], mark: str
) -> pd.DataFrame:
    """Let pandas parse the columns of numbers, but none that holds anything else."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        body = read(
            row,
            dtype=dict.fromkeys(set(range(width)).difference(numeric), object),
            na_values=dict.fromkeys(numeric, USUAL_GAPS),
            decimal=mark,
        )
    kinds = body.dtypes.tolist()
    clean = [k for k in numeric if cells.is_parsed(kinds[k])]
    if clean == numeric:
        return cells.trimmed(body)
    del body
    return _below(read, width, row, clean, mark)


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
