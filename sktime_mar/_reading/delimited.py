"""From delimited text to a grid of cells."""

import io
import json
import re
import warnings
from bisect import bisect
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from sktime_mar._reading import cells
from sktime_mar._reading.vocabulary import USUAL_GAPS

# A comma is the last choice, because it also occurs within numbers and dates.
_SEPARATORS = "\t;|,"
_SAMPLE_LINES, _SAMPLE_BYTES = 500, 5000
# Before 3.1, pandas reads a sixteenth digit only on request, and four times as slowly.
_EXACT_BYTES = 10**7 if pd.__version__.startswith(("2.", "3.0.")) else 0


def split(content: bytes, encoding: str | None) -> cells.Grid:
    """Return the cells of a text. Only its top is split until the layout is known."""
    text = _in_utf8(content, encoding).rstrip(b"\x1a\x00")
    if b"\x00" in text:
        raise ValueError(
            "The file has NUL bytes, so it is not text. Save the prices as CSV, or "
            "read them with pandas and use tidy_prices."
        )
    if not re.search(rb"\d|\xef\xbc[\x90-\x99]", text):  # or a full-width digit
        raise ValueError("The file is empty, or has no prices. Download it again.")
    lines = islice(io.BytesIO(text), _SAMPLE_LINES)
    separator = _separator([s[:_SAMPLE_BYTES].decode(errors="ignore") for s in lines])
    if separator == " ":
        text, separator = re.sub(rb"(?<=\S) +(?=\S)", b"\t", text), "\t"
    length, width = 1 + text.count(b"\n"), _width(text, separator.encode())
    cells.check_cells(length, width)
    read = partial(_parsed, text, separator, width)
    rows = max(cells.TOP_ROWS, 1 + text.count(b"\n", 0, cells.TOP_BYTES))
    top = cells.trimmed(read(1, dtype=object, nrows=rows))
    below = partial(_below, read, top) if length > rows else None
    return cells.Grid(top, below, separator)


def _in_utf8(content: bytes, encoding: str | None) -> bytes:
    try:
        # json tells the forms of Unicode apart by their first bytes.
        name = json.detect_encoding(content) if encoding is None else encoding
        text = io.TextIOWrapper(io.BytesIO(content), name)
        parts = iter(partial(text.read, 2**20), "")
        return b"".join(part.replace("\ufeff", "").encode() for part in parts)
    except (LookupError, TypeError, UnicodeError) as error:
        if encoding is None:
            problem = "is not text in Unicode"
        else:
            problem = f"cannot be read with encoding={encoding!r}"
        raise UnicodeError(
            f"The file {problem} ({error}). Save it as CSV in UTF-8, or name its code "
            "page: encoding='cp1252' in Western Europe and the Americas, or 'cp1250', "
            "'cp1251', 'gbk', 'shift_jis' and so on."
        ) from None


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


def _width(text: bytes, separator: bytes) -> int:
    """Return the most cells that a line can have."""
    signs = text.translate(None, bytes(set(range(256)).difference(separator + b"\n")))
    return bisect(range(10**6), False, key=lambda n: separator * n not in signs)


def _parsed(
    text: bytes, separator: str, width: int, row: int, **options: Any
) -> pd.DataFrame:
    if len(text) < _EXACT_BYTES:
        options["float_precision"] = "round_trip"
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


def _below(
    read: Any, top: pd.DataFrame, row: int, numeric: list[int], mark: str
) -> pd.DataFrame:
    """Return the rows from one on, with the columns `numeric` as numbers."""
    words = top.columns.difference(numeric)
    kinds: dict[int, Any] = dict.fromkeys(words, object)
    for k, column in top.loc[row:, words].items():
        # Names repeat, so they are categories. But of 0700, pandas 3.1 would make 700.
        retyped = cells.matching(r"(?i)[-+]?\d*[.,]?\d*(e[-+]?\d+)?|true|false", column)
        if 2 * column.nunique() < len(column) and not retyped.all():
            kinds[k] = "category"
    gaps = dict.fromkeys(words, ("",)) | dict.fromkeys(numeric, USUAL_GAPS)
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        body = read(row, dtype=kinds, na_values=gaps, decimal=mark)
    parsed = body.columns[body.dtypes.map(cells.is_parsed)].tolist()
    if parsed == numeric:
        return cells.trimmed(body)
    # A column that holds anything but numbers is read again, as it is spelled.
    del body
    return _below(read, top, row, parsed, mark)
