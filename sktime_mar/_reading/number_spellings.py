"""Reading prices that are written as text."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._reading import vocabulary

_MISSING, _ORNAMENTS = "|".join(vocabulary.MISSING), "|".join(vocabulary.ORNAMENTS)
_SAMPLE = 20_000
_SPACERS = r"(?<=\d)[\s\u00a0\u202f'\u2019](?=\d{3}(?!\d))"


def read_numbers(
    cells: pd.Series, table: pd.DataFrame, comma_likely: bool
) -> pd.Series:
    """Return the numbers among cells labelled by row; refuse any with two readings.

    Where the cells fit either decimal mark, the rest of their `table` decides.
    `comma_likely` says that the file is of a kind that often has a decimal comma.
    """
    is_text = _are_text(cells)
    numbers = np.full(len(cells), np.nan)
    numbers[~is_text] = pd.to_numeric(cells[~is_text], errors="coerce").astype(float)
    text = _bare(cells[is_text])
    known = text[text != ""]
    misfits = {mark: ~known.str.fullmatch(_number(mark)) for mark in ".,"}
    marks = [mark for mark, misfit in misfits.items() if not misfit.any()]
    if not marks:
        odd = cells[is_text][text != ""][min(misfits.values(), key=np.sum)]
        raise ValueError(
            f"Cannot read {odd.iloc[0]!r}, in row {odd.index[0]}, as a price like the "
            "others. Correct that cell, or empty it if the price is missing."
        )
    doubtful = known[known.str.contains("[.,]")] if len(marks) == 2 else known[:0]
    if len(doubtful):
        marks = marks_shown(table) or (
            marks if comma_likely or _may_be_grouped(known) else ["."]
        )
    if len(marks) == 2 and len(doubtful):
        raise ValueError(
            f"{doubtful.iloc[0]!r}, in row {doubtful.index[0]}, could have a decimal "
            "mark or a thousands mark. Read the file with pandas.read_csv, giving its "
            "sep, decimal and thousands, and pass the table to tidy_prices."
        )
    grouping = "," if marks[0] == "." else "."
    text = text.str.replace(grouping, "", regex=False).str.replace(",", ".")
    numbers[is_text] = [float(each or "nan") for each in text]
    return pd.Series(numbers, cells.index)


def marks_shown(table: pd.DataFrame) -> list[str]:
    """Return the decimal marks that some text in the table cannot be read without."""
    rows = table.iloc[:: max(table.size // _SAMPLE, 1)]
    cells = pd.Series(rows.to_numpy(object).ravel(), dtype=object)
    text = _bare(without_suffix(cells[_are_text(cells)]))
    point, comma = (text.str.fullmatch(_number(mark)) for mark in ".,")
    alone = {".": point & ~comma, ",": comma & ~point}
    return [mark for mark, fits in alone.items() if fits.any()]


def without_suffix(cells: pd.Series) -> pd.Series:
    """Return the cells as text, with 0.5% or 12.3K as a bare number."""
    return cells.map(str).astype(object).str.replace(vocabulary.SUFFIX, "", regex=True)


def _are_text(cells: pd.Series) -> np.ndarray:
    return np.array([not _is_typed_number(c) for c in cells.to_numpy()], bool)


def _is_typed_number(cell: Any) -> bool:
    """Any other cell is read as it prints, so one that became a date is refused."""
    if isinstance(cell, str | bool | np.timedelta64):
        return False
    return isinstance(cell, Real | Decimal) or pd.isna(cell) is True


def _may_be_grouped(text: pd.Series) -> bool:
    """Whether a mark may stand for thousands: as in 1,234, or in 1.234 beside 990."""
    return bool(text.str.contains(",").any()) or bool(
        text.str.fullmatch(r"\d{3}").any() and text.str.fullmatch(r"\d\.\d{3}").any()
    )


def are_numbers(cells: pd.Series) -> pd.Series:
    """Mark the cells that hold a number in some spelling."""
    text = _bare(cells)
    return text.str.fullmatch(_number(".")) | text.str.fullmatch(_number(","))


def _number(mark: str) -> str:
    point, group = ("[.]", ",") if mark == "." else (",", "[.]")
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d+)"
    return rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def _bare(cells: pd.Series) -> pd.Series:
    """Strip all but the digits, marks and sign; a missing value becomes empty."""
    text = cells.map(str).astype(object)
    if text.str.fullmatch(r"-?\d[\d.]*").all():
        return text
    text = text.str.translate(vocabulary.ASCII)
    text = text.mask(text.str.lower().str.fullmatch(_MISSING), "")
    bare = text.str.replace(_ORNAMENTS, "", regex=True).str.strip()
    bare = bare.str.replace(_SPACERS, "", regex=True)
    bare = bare.str.replace(r"^[-\u2013]\s*", "-", regex=True)
    bare = bare.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return bare.mask(bare == "", text)
