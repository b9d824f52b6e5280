"""Reading prices that are written as text."""

import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._reading import vocabulary
from sktime_mar._reading.cells import distinct, each, is_parsed, place, spread, text_of

_MISSING = re.compile("|".join(vocabulary.MISSING))
_ORNAMENTS = re.compile("|".join(vocabulary.ORNAMENTS))
_SPACERS = re.compile(r"(?<=\d)[\s\u00a0\u202f'\u2019](?=\d{3}(?!\d))")
_PLAIN, _MINUS = re.compile(r"-?\d[\d.,]*"), re.compile(r"^[-\u2013]\s*|^\((?=.*\)$)")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    ).fullmatch
    for mark, group in (".,", ",.")
}
_SAMPLE = 20_000


def read_numbers(
    cells: pd.DataFrame, likely_marks: Callable[[], list[str]], decimal: str | None
) -> Floats:
    """Return the numbers in the cells; refuse any with two readings.

    All are read together, so that one can show the decimal mark of the rest. Where
    they fit either, `likely_marks` returns those that the rest of the file suggests.
    """
    parsed = np.array([is_parsed(kind) for kind in cells.dtypes])
    if parsed.all():
        return cells.to_numpy(float, copy=True)
    numbers = np.empty(cells.shape)
    if parsed.any():
        numbers[:, parsed] = cells.loc[:, parsed].to_numpy(float)
        cells = cells.loc[:, ~parsed]
    codes, found = distinct(cells)
    text = ["" if _is_typed(cell) else _bare(cell) for cell in found]

    def first(flags: list[bool]) -> str:
        row, k = divmod(int(np.array(flags)[codes].argmax()), cells.shape[1])
        series = f" of {cells.columns[k]!r}" if numbers.shape[1] > 1 else ""
        return f"{cells.iat[row, k]!r}, in {place(cells.index, row)}{series},"

    misfits = {
        m: [bool(t) and not _NUMBER[m](t) for t in text] for m in decimal or ".,"
    }
    marks = [mark for mark, misfit in misfits.items() if not any(misfit)]
    if not marks:
        fewest = min(misfits.values(), key=lambda odd: np.array(odd)[codes].sum())
        raise ValueError(
            f"Cannot read {first(fewest)} as a price like the others. Correct that "
            "cell, or empty it if the price is missing."
        )
    if len(marks) == 2 and any(marked := ["." in t or "," in t for t in text]):
        marks = likely_marks() or (marks if _may_be_grouped(text) else ["."])
        if len(marks) == 2:
            raise ValueError(
                f"{first(marked)} could have a decimal mark or a thousands mark. Pass "
                "the file's decimal mark: decimal='.' or decimal=','."
            )
    group = "," if marks[0] == "." else "."
    values = [
        cell if _is_typed(cell) else t.replace(group, "").replace(",", ".") or "nan"
        for cell, t in zip(found, text, strict=True)
    ]
    numbers[:, ~parsed] = np.fromiter(map(float, values), float)[codes].reshape(
        cells.shape
    )
    return numbers


def marks_shown(table: pd.DataFrame) -> list[str]:
    """Return the decimal marks that some text in the table cannot be read without."""
    cells = spread(table, _SAMPLE).select_dtypes(exclude="number")
    text = [_bare(without_suffix(c)) for c in distinct(cells)[1] if not _is_typed(c)]
    return [
        mark
        for mark, other in (".,", ",.")
        if any(not _NUMBER[other](t) and _NUMBER[mark](t) for t in text)
    ]


def without_suffix(cell: Any) -> str:
    """Return a cell as text, with 0.5% or 12.3K as a bare number."""
    text = text_of(cell)
    return text if text[-1:].isdigit() else re.sub(vocabulary.SUFFIX, "", text)


def is_number(cell: Any) -> bool:
    """Whether a cell holds a number in some spelling."""
    text = _bare(cell)
    return bool(_NUMBER["."](text) or _NUMBER[","](text)) or text == vocabulary.UNSAVED


def is_gap(cell: Any) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return not _bare(cell)


def rows_with_numbers(cells: pd.DataFrame) -> Bools:
    """Mark the rows in which some cell holds a number."""
    found = cells.select_dtypes("number").notna().any(axis=1).to_numpy(bool, copy=True)
    found[~found] = each(is_number, cells[~found], bool).any(axis=1)
    return found


def _is_typed(cell: Any) -> bool:
    """Any other cell is read as it prints, so one that became a date is refused."""
    number = not isinstance(cell, str) and isinstance(cell, Real | Decimal)
    return number and not isinstance(cell, bool | np.timedelta64)


def _may_be_grouped(text: list[str]) -> bool:
    """Whether a mark may stand for thousands: as in 1,234, or in 1.234 beside 990."""
    return any("," in t for t in text) or all(
        any(map(re.compile(form).fullmatch, text)) for form in (r"\d{3}", r"\d\.\d{3}")
    )


def _bare(cell: Any) -> str:
    """Strip all but the digits, marks and sign; a missing value becomes empty."""
    text = str(cell)
    if _PLAIN.fullmatch(text):
        return text
    text = text.translate(vocabulary.ASCII)
    if _MISSING.fullmatch(text.lower()) or pd.isna(cell) is True:
        return ""
    bare = _SPACERS.sub("", _ORNAMENTS.sub("", text).strip())
    if minus := _MINUS.match(bare):
        bare = "-" + bare[minus.end() : -1 if minus[0] == "(" else None]
    return bare or text
