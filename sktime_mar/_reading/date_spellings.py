"""Reading dates that are written as text or numbers."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._reading.vocabulary import ASCII, ENGLISH_MONTHS, MONTHS, plain

_YEAR = r"(?:1[5-9]|2[01])\d\d"
MONTH_NAME = rf"(?:{'|'.join(ENGLISH_MONTHS)})[a-z]*"
_CLOCK = r"(?:[ T,]+\d\d?:\d\d.*)?"
_OFFSET = r"(?<=\d) ?(?:Z|UTC|[-+]\d\d:?\d\d)$"
_DAY_AND_MONTH = rf"^(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{{4}})({_CLOCK})$"
# Spellings of a period, each rewritten as its first day.
_PERIODS: dict[str, Any] = {
    rf"^({_YEAR})\W*[QT]\s?0?([1-4])$": lambda m: f"{m[1]}-{3 * int(m[2]) - 2}-1",
    rf"^(?:[QT]([1-4])|([1-4])[QT])\W*({_YEAR})$": (
        lambda m: f"{m[3]}-{3 * int(m[1] or m[2]) - 2}-1"
    ),
    rf"^({_YEAR})\W*[SH]([12])$": lambda m: f"{m[1]}-{6 * int(m[2]) - 5}-1",
    rf"^({_YEAR})(?:\W*M|[-/: ])(\d\d?)$": r"\1-\2-1",
    rf"^(\d\d?)[-/.]({_YEAR})$": r"\2-\1-1",
    rf"^({_YEAR})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?": r"\1-\2-\3",
}
_NUMERIC = r"(?:\d{4,}|-\d{5,})(?:[.,]\d+)?"
_DIGIT, _WORD = re.compile(r"\d"), re.compile(r"([^\W\d_]{3,})\.?")
_ASIAN_UNIT = re.compile(r"[年月년월] ?(?=\d)")
_DECORATION = re.compile(r"""^['=]|["年月日년월일]| \[YR\d+\]$""")
_NEARLY = (
    r"\W*\d[\W\d]*$",  # no letters
    r"-?\d.{4}",
    r"\w+\W+\d+\W+\d+$",
    rf"\W*[^\W\d]*[\W\d]*{_YEAR}\W*$",  # a year, and one word
)
# In seconds since 1970: the years 1685 to 2128, and 1989 to 2049.
_POSSIBLE, _RECENT = (-9e9, 5e9), (6e8, 2.5e9)
_QUARTER_HOUR, _DAY = 900, 86_400
_WRITTEN = "|".join(
    [
        *(pattern.strip("^$") + _CLOCK for pattern in _PERIODS),
        rf"\d\d?[-/. ]+\d\d?[-/. ]+\d\d(?:\d\d)?{_CLOCK}",
        rf"(?:[a-z]{{3,9}},? )?(?:\d+[a-z]{{0,2}}\W*)?{MONTH_NAME}"
        rf"[-/., \d]*(?:(?:st|nd|rd|th),? \d+)?{_CLOCK}",
        rf"{_YEAR}\W*W\d\d?",
    ]
)


def look_like_dates(cells: pd.Series, numbers: bool = False) -> pd.Series:
    """Mark the cells that are spelled as dates; with `numbers`, 200501 counts too."""
    pattern = re.compile(f"{_WRITTEN}|{_NUMERIC}" if numbers else _WRITTEN, re.I)

    def is_date(cell: Any) -> bool:
        text = _in_english(_text(cell))
        spelled = pattern.fullmatch(text) and _DIGIT.search(text)
        return bool(spelled) or isinstance(cell, pd.Period)

    return pd.Series([is_date(cell) for cell in cells], cells.index, bool)


def may_be_dates(cells: pd.Series) -> pd.Series:
    """Mark the cells that a slip or an unknown spelling may keep from being dates."""
    return _each(_text, cells).str.match("|".join(_NEARLY))


def read_dates(cells: pd.Series, date_format: str | None) -> pd.Index:
    """Return the dates of cells labelled by row, and refuse any with two readings."""
    typed = cells.infer_objects()
    if typed.dtype.kind == "M" or isinstance(typed.dtype, pd.PeriodDtype):
        return pd.Index(typed)
    # A long table repeats each date many times.
    text = _each(_text, cells)
    distinct = text.drop_duplicates()
    if date_format is not None:
        dates = _parsed(distinct, date_format)
        if dates.hasnans:
            english = _each(_in_english, distinct)
            dates = _parsed(english, date_format.replace("%B", "%b"))
        if "%y" in date_format:
            # Prices lie in the past, whatever century strftime takes 67 to mean.
            ahead = dates.year > pd.Timestamp.now().year + 1
            dates = dates.where(~ahead, dates - pd.DateOffset(years=100))
    elif distinct.str.fullmatch(_NUMERIC).mean() > 0.5:
        dates = _from_numbers(distinct)
    else:
        dates = _from_words(_each(_in_english, distinct))
    if dates.hasnans:
        culprit = distinct[dates.isna()]
        raise ValueError(
            f"Cannot read {culprit.iloc[0]!r}, in row {culprit.index[0]}, as a date "
            "like the others. Correct that cell, or pass a date_format that fits it."
        )
    return dates[pd.Index(distinct).get_indexer(text)].rename("date")


def _each(function: Callable[[Any], str], cells: pd.Series) -> pd.Series:
    return pd.Series([function(cell) for cell in cells], cells.index, object)


def _text(cell: Any) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    text = "" if pd.isna(cell) else str(int(cell) if whole else cell)
    if not text.strip("0123456789-/.: "):
        return text
    return _DECORATION.sub("", _ASIAN_UNIT.sub("-", text.translate(ASCII)))


def _in_english(text: str) -> str:
    """Translate the months' names, as in '18 de marzo de 2005'."""
    return _WORD.sub(
        lambda word: MONTHS.get(plain(word[1]), word[0]), text.replace(" de ", " ")
    )


def _parsed(text: pd.Series, spelling: str) -> pd.DatetimeIndex:
    """Parse one spelling. Offsets that change with the seasons are no one time zone."""
    stamped = text.where(text.str.contains(r"\d:\d\d"), "")
    varied = stamped.str.extract(f"({_OFFSET})")[0].nunique(dropna=False) > 1
    options = {"errors": "coerce", "format": spelling}
    if varied:
        local = text.mask(stamped != "", text.str.replace(_OFFSET, "", regex=True))
        spelled = {**options, "format": re.sub(" ?%z", "", spelling)}
        days = pd.DatetimeIndex(pd.to_datetime(local, **spelled))
        # A daily bar belongs to its local date, which UTC may move to the day before.
        if days.normalize().is_unique:
            return days
    return pd.DatetimeIndex(pd.to_datetime(text, utc=varied, **options))


def _from_words(text: pd.Series) -> pd.DatetimeIndex:
    no_year = text[look_like_dates(text) & ~text.str.contains(_YEAR)]
    if len(no_year):
        raise ValueError(
            f"The date {no_year.iloc[0]!r} has no clear year. Pass date_format, such "
            "as '%m/%d/%y' or '%d-%b-%y', which reads it as one of the last hundred."
        )
    if text.str.fullmatch(rf"{_YEAR}\W*W\d\d?").all():
        return _parsed(text.str.replace(r"\W*W", "-", regex=True) + "-1", "%G-%V-%u")
    for pattern, first_day in _PERIODS.items():
        text = text.str.replace(pattern, first_day, regex=True, case=False)
    if text.str.match(_DAY_AND_MONTH).any():
        return _day_or_month_first(text)
    return _year_first_or_named(text)


def _year_first_or_named(text: pd.Series) -> pd.DatetimeIndex:
    dates = _parsed(text.where(text.str.match(r"\d{4}-"), ""), "ISO8601")
    if not dates.hasnans:
        return dates
    # pandas would guess at any other order, so it gets only those with one reading.
    clear = text.str.match(r"\d{4}-(?:0?\d|1[0-2])-") | text.str.contains(
        MONTH_NAME, case=False
    )
    return _parsed(text.where(clear & look_like_dates(text), ""), "mixed")


def _day_or_month_first(text: pd.Series) -> pd.DatetimeIndex:
    readings = [
        _year_first_or_named(text.str.replace(_DAY_AND_MONTH, order, regex=True))
        for order in (r"\3-\1-\2\4", r"\3-\2-\1\4")
    ]
    if not any(dates.hasnans for dates in readings) and not readings[0].equals(
        readings[1]
    ):
        raise ValueError(
            f"Dates such as {text.iloc[-1]!r} could be day first or month first. Pass "
            "date_format: '%d/%m/%Y' for the day first, or '%m/%d/%Y' for the month, "
            "with the file's own signs between them."
        )
    return min(readings, key=lambda dates: dates.isna().sum())


def _from_numbers(text: pd.Series) -> pd.DatetimeIndex:
    whole = text.str.replace(r"[.,].*", "", regex=True)
    digits = int(whole.str.lstrip("-").str.len().median())
    if digits == 4 and not whole.equals(text):
        return _from_decimal_years(text)
    counts = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
    # Near 1970 a count of seconds is short, and is known by its round steps.
    steps = counts.dropna().diff().dropna()
    timed = digits > 8 or (len(steps) > 1 and not (steps % _QUARTER_HOUR).any())
    calendar = "%Y%m%d%H%M%S"[: digits - 2]
    if digits in (4, 6, 8, 12, 14) and whole.str.match(_YEAR).mean() > 0.9:
        dates = _parsed(text.where(text.str.len() == digits, ""), calendar)
        if not timed or dates.notna().mean() > 0.9:
            return dates
    if timed:
        return _since_1970(counts)
    if digits == 5:
        # Spreadsheets count days from the end of 1899.
        days = counts.where(counts.between(1000, 10**5))
        dates = pd.to_datetime(days, unit="D", origin="1899-12-30")
        return pd.DatetimeIndex(dates).round("s")
    raise ValueError(
        f"The date {text.iloc[0]!r} has no clear year. Pass date_format, such as "
        "'%y%m%d' or '%d%m%Y'."
    )


def _since_1970(counts: pd.Series) -> pd.DatetimeIndex:
    """Read seconds, or the coarsest of the finer units that gives possible dates."""
    # An exchange may change the unit midway, and a recent date shows its own.
    sizes = np.log10(counts.abs().clip(lower=1))
    seconds = counts / 1000.0 ** ((sizes - 8) // 3).clip(0, 3)
    recent = seconds.between(*_RECENT)
    if recent.mean() > 0.5 and (recent | (sizes < 7)).all() and (counts >= 0).all():
        seconds = seconds.where(recent)
    else:
        for unit in 1000.0 ** np.arange(4):
            seconds = counts / unit
            possible = seconds.between(*_POSSIBLE)
            # No prices are dated every thousandth day: that is a finer unit.
            if possible.mean() > 0.75 and (seconds % (1000 * _DAY)).any():
                break
        seconds = seconds.where(possible)
    return pd.DatetimeIndex(pd.to_datetime((1e6 * seconds).round(), unit="us"))


def _from_decimal_years(text: pd.Series) -> pd.DatetimeIndex:
    """Read 2005.1 as October, January, a quarter or a fraction, if one is regular."""
    parts = text.str.extract(rf"^({_YEAR})(?:[.,](\d+))?$")
    if parts[0].hasnans:
        return _parsed(parts[0].fillna(""), "%Y")
    years, tails = parts[0].astype(int).to_numpy(), parts[1].fillna("0")
    fractions, counts = (("0." + tails).astype(float), tails.astype(float))
    candidates = (
        100 * fractions,
        counts,
        3 * counts - 2,
        np.floor(12 * fractions + 1.05),
    )
    by_regularity: dict[float, set[tuple[int, ...]]] = {}
    for months in (np.round(each.to_numpy(), 6) for each in candidates):
        ordinals = 12 * (years - 1970) + months - 1
        steps = np.diff(np.sort(ordinals))
        if np.isin(months, range(1, 13)).all() and steps.all():
            uneven = float((steps != steps.min(initial=12)).sum())
            by_regularity.setdefault(uneven, set()).add(tuple(ordinals.astype(int)))
    best = by_regularity[min(by_regularity)] if by_regularity else set()
    if len(best) != 1:
        raise ValueError(
            f"Dates such as {text.iloc[0]!r} could be months, quarters or fractions of "
            "a year. Write them as 2005-01 or 2005Q1."
        )
    return pd.DatetimeIndex(np.array(best.pop(), "M8[M]").astype("M8[us]"))
