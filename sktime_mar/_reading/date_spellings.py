"""Reading dates that are written as text or numbers."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from sktime_mar._core.arrays import Bools
from sktime_mar._core.messages import warn
from sktime_mar._reading.cells import (
    SPREADSHEET_EPOCH,
    distinct,
    each,
    each_in_column,
    is_parsed,
    place,
    spread,
    text_of,
)
from sktime_mar._reading.vocabulary import ASCII, ENGLISH_MONTHS, MONTHS, plain
from sktime_mar.exceptions import DataWarning

YEAR = r"(?:1[5-9]|2[01])\d\d"
MONTH_NAME = rf"(?:{'|'.join(ENGLISH_MONTHS)})[a-z]*"
_CLOCK = r"(?:[ T,]+\d\d?:\d\d.*)?"
_OFFSET = r"(?<=\d) ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_DAY_AND_MONTH = rf"^(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{{4}})({_CLOCK})$"
# Spellings of a period, each rewritten as its first day.
_PERIODS: dict[str, Any] = {
    rf"^({YEAR})\W*[QT]\s?0?([1-4])$": lambda m: f"{m[1]}-{3 * int(m[2]) - 2}-1",
    rf"^(?:[QT]([1-4])|([1-4])[QT])\W*({YEAR})$": (
        lambda m: f"{m[3]}-{3 * int(m[1] or m[2]) - 2}-1"
    ),
    rf"^({YEAR})\W*[SH]([12])$": lambda m: f"{m[1]}-{6 * int(m[2]) - 5}-1",
    rf"^({YEAR})(?:\W*M|[-/: ])(\d\d?)$": r"\1-\2-1",
    rf"^(\d\d?)[-/.]({YEAR})$": r"\2-\1-1",
    rf"^({YEAR})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?": r"\1-\2-\3",
}
# The same by their length in months, and years that begin in any month.
_SPANS = {
    12: YEAR,
    6: r".*\d\W*[SH][12]",
    3: r".*\d\W*[QT]\s?0?[1-4]|(?:[QT][1-4]|[1-4][QT])\W*\d{4}",
    1: rf"{YEAR}\W*(?:[-/: M]\d\d?|{MONTH_NAME})|(?:\d\d?|{MONTH_NAME})\W+{YEAR}",
}
FISCAL_YEAR = rf"(?:FY ?)?({YEAR})(?: ?[-/\u2013] ?(\d\d|{YEAR}))?"
# What to advise for dates that do not show their order or their century.
_FORMATS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d/%b/%y"),
    *("%b/%d/%y", "%b/%y", "%y/%b", "%d%b%y", "%b%y"),
    *("%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y", "%m%Y"),
)
_SIGNS = r"[-/., ]+"
_CLOCK_REMEDY = "write all the times as 09:30, with no zone"
_SAMPLE, _CHUNK = 200, 50_000
_NUMERIC = r"(?:\d{4,}|-\d{5,})(?:[.,]\d+)?"
_DIGIT, _WORD = re.compile(r"\d"), re.compile(r"([^\W\d_]{3,})\.?")
_STAMP = re.compile(r"\d:\d\d")
_ASIAN_UNIT = re.compile(r"[年月년월] ?(?=\d)")
_DECORATION = re.compile(r"""^['=]|["年月日년월일]| \[YR\d+\]$""")
# A date may be flagged as a price is, as in "May 2020 [p]", or marked as in "Y2020".
_FLAG = re.compile(r" ?(?:[(\[][a-zA-Z]{1,3}[)\]]|[*†‡]+)$|^Y(?=\d{4}$)")
_NEARLY = (
    r"\W*\d[\W\d]*$",  # no letters
    r"-?\d.{4}",
    r"\w+\W+\d+\W+\d+$",
    rf"\W*[^\W\d]*[\W\d]*{YEAR}\W*$",  # a year, and one word
    rf"(?i:{MONTH_NAME})\W*{YEAR}",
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
        rf"{YEAR}\W*W\d\d?",
        rf"(?=FY|\d{{4}}\D){FISCAL_YEAR}",
    ]
)


def look_like_dates(
    cells: Any, numbers: bool = False, date_format: str | None = None
) -> Bools:
    """Mark the cells that are spelled as dates; with `numbers`, 200501 counts too."""
    pattern = re.compile(f"{_WRITTEN}|{_NUMERIC}" if numbers else _WRITTEN, re.I)

    def is_date(cell: Any) -> bool:
        text = in_english(date_text(cell))
        spelled = pattern.fullmatch(text) and _DIGIT.search(text)
        return bool(spelled) or isinstance(cell, pd.Period)

    values = cells.to_numpy(object)
    found = each(is_date, values, bool)
    if date_format is not None and not found.all():
        text = pd.Series(each(date_text, values[~found]), dtype=object)
        # Many a number fits a format such as %y%m%d.
        found[~found] = _as_given(text, date_format).notna() & (
            numbers | ~text.str.fullmatch(r"[\d.,]*").to_numpy(bool)
        )
    return found


def may_be_dates(cells: pd.Series) -> Bools:
    """Mark the cells that a slip or an unknown spelling may keep from being dates."""
    return each(lambda c: bool(re.match("|".join(_NEARLY), date_text(c))), cells, bool)


def evidence_of_numbered_dates(
    cells: pd.Series, leftmost: bool, titled_otherwise: bool
) -> tuple[int, ...]:
    """Rank long numbers as dates: 20110307 first, then years, then counts in order."""
    text = each_in_column(date_text, cells)
    text = text[text.str.fullmatch(_NUMERIC if leftmost else r"\d+").to_numpy(bool)]
    steps = np.diff(text.str.replace(",", ".").to_numpy(float))
    month = rf"{YEAR}(?:0[1-9]|1[0-2])"
    years, months, days = (
        text.str.fullmatch(form).mean() > 0.9
        for form in (YEAR, month, rf"{month}[0-3]\d(?:\d{{4}}|\d{{6}})?")
    )
    ordered = abs(np.sign(steps).sum()) > 0.6 * np.count_nonzero(steps)
    signs = (
        len(text) and not titled_otherwise and (leftmost or ordered),
        years and steps.any() and np.mean(np.abs(steps) <= 1) > 0.7,
        months and (leftmost or ordered),
        days,
    )
    rank = max((k + 1 for k, sign in enumerate(signs) if sign), default=0)
    return (
        # A trade's number also counts up, but is not as long as milliseconds are.
        (rank, text.str.fullmatch(r"1\d{12}(?:\d{3})*").all(), text.nunique())
        if rank and (leftmost or not titled_otherwise)
        else (0, 0)
    )


def read_dates(
    cells: pd.Series,
    date_format: str | None,
    times: pd.Series | None = None,
    epoch: pd.Timestamp = SPREADSHEET_EPOCH,
) -> tuple[pd.Index, np.ndarray | None]:
    """Return the dates of cells labelled by row, and refuse any with two readings.

    If they are periods of several lengths, also return each length in months.
    """
    if times is not None:
        day_format = date_format and re.split(r"[ T]*%[HI]", date_format)[0]
        days = read_dates(cells, day_format, None, epoch)[0]
        return _complete(_at(days, times), times, _CLOCK_REMEDY).rename("date"), None
    typed = cells if isinstance(cells.iloc[0], str) else cells.infer_objects()
    if typed.dtype.kind == "M" or isinstance(typed.dtype, pd.PeriodDtype):
        return _complete(pd.Index(typed), cells), None
    read = partial(_read, date_format=date_format, epoch=epoch)
    # A long table repeats each date many times.
    codes, found = distinct(cells)
    months = None
    if (dates := _in_bulk(found, read, date_format)) is None:
        again, text = pd.factorize(each(date_text, found))
        codes, text = again[codes], pd.Series(text, dtype=object)
        dates, months = read(text), _months(text) if date_format is None else None
    dates = _complete(dates[codes], cells).rename("date")
    return dates, None if months is None else months[codes]


def _complete(
    dates: pd.Index, cells: pd.Series, remedy: str = "pass a date_format that fits it"
) -> pd.Index:
    if dates.hasnans:
        row, most = dates.isna().argmax(), dates.isna().mean() > 0.5
        raise ValueError(
            f"Cannot read {date_text(cells.iloc[row])!r}, in {place(cells.index, row)},"
            " as a date like the others. Correct that cell, or "
            + (f"{remedy}." if most else "delete its prices too.")
        )
    return dates


def _read(text: pd.Series, date_format: str | None, epoch: Any) -> pd.DatetimeIndex:
    if date_format is not None:
        return _as_given(text, date_format)
    numeric = text.str.fullmatch(_NUMERIC)
    if numeric.mean() > 0.5 and _months(text) is None:
        return _from_numbers(text, epoch)
    return _from_words(each_in_column(in_english, text))


def _in_bulk(
    cells: np.ndarray, read: Callable[[pd.Series], Any], date_format: str | None
) -> pd.DatetimeIndex | None:
    """Read many dates by one format, if that reads a sample as `read` does."""
    if len(cells) < 5 * _SAMPLE:
        return None
    rows = np.r_[:20, np.linspace(20, len(cells) - 1, _SAMPLE, dtype=int)]
    sample = each_in_column(date_text, pd.Series(cells[rows], dtype=object))
    # Whatever is amiss is found again, and told, when all cells are read one by one.
    with warnings.catch_warnings(), suppress(ValueError, TypeError, Warning):
        warnings.simplefilter("error")
        expected = read(sample)
        warnings.filterwarnings("ignore", "Parsing dates in")
        guesses = [guess_datetime_format(sample.iloc[-1], day) for day in (False, True)]
        numbers = [_since_1970] if is_parsed(cells.dtype) else []
        forms = filter(None, [date_format, *guesses])
        for reader in numbers + [partial(_by_format, f, expected.tz) for f in forms]:
            if (reader(cells[rows]) == expected).all():
                first, *rest = map(
                    reader, np.array_split(cells, 1 + len(cells) // _CHUNK)
                )
                dates = first.append(rest).as_unit(expected.unit)
                return None if dates.hasnans else dates
    return None


def _by_format(form: str, zone: Any, text: np.ndarray) -> pd.DatetimeIndex:
    day, _, clock = form.partition(" ")
    if re.match("%[HI]", clock) and zone is None and not form.startswith("%Y"):
        # pandas is quick only with the year first, but days and times repeat.
        days, times = ([cell.partition(" ")[k] for cell in text] for k in (0, 2))
        codes, found = pd.factorize(np.array(days, object))
        return _at(_by_format(day, None, found)[codes], pd.Series(times, dtype=object))
    utc = zone is not None
    dates = pd.to_datetime(text, format=form, errors="coerce", utc=utc, cache=False)
    return dates.tz_convert(zone) if utc else dates


def _months(text: pd.Series) -> np.ndarray | None:
    """Return the length of each period, if all are periods and their lengths differ."""
    months = []
    for cell in map(in_english, text):
        fitting = [n for n, form in _SPANS.items() if re.fullmatch(form, cell, re.I)]
        if not fitting:
            return None
        months.append(fitting[0])
    return np.array(months) if len(set(months)) > 1 else None


def _at(days: pd.Index, times: pd.Series) -> pd.DatetimeIndex:
    """Add times of day to dates. A span such as '00:00 - 01:00' gives its start."""
    codes, found = pd.factorize(times.to_numpy())
    clocks = pd.Series(found, dtype=object).str.replace(r" - .*", "", regex=True)
    # Clocks repeat, so that even pandas' slowest parser is quick enough.
    plain_clock = r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"
    if clocks.str.fullmatch(plain_clock).all() and isinstance(days, pd.DatetimeIndex):
        midnight = clocks.str.fullmatch("24:00(?::00)?")
        stamps = "1970-01-01 " + clocks.str.zfill(5)
        stamps = _year_first_or_named(stamps.mask(midnight, "1970-01-02 00:00"))
        return days.normalize() + (stamps - pd.Timestamp(0)).as_unit("s")[codes]
    when, dates = pd.factorize(days, use_na_sentinel=False)
    stamps = dates.strftime("%Y-%m-%d ").fillna("").to_numpy(object)[when]
    return _year_first_or_named(
        pd.Series(stamps + clocks.to_numpy()[codes], dtype=object)
    )


def _as_given(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    """Parse by a format. It may leave out the time of day, and use other signs."""
    dates = _parsed(text, date_format)
    if dates.hasnans:
        english = each_in_column(in_english, text)
        form = date_format.replace("%B", "%b")
        readings = [dates, _parsed(english, form)]
        if not re.search("%[HI]", form):
            parts = english.str.extract(r"^(.*?)(?:[ T,]+(\d\d?:\d\d.*))?$", re.DOTALL)
            days = parts[0].str.replace(_SIGNS, "/", regex=True)
            days = _parsed(days, re.sub(_SIGNS, "/", form))
            timed = parts[1].notna()
            readings += [
                _at(days, parts[1].where(timed, "0:00")) if timed.any() else days
            ]
        dates = min(readings, key=lambda dates: dates.isna().sum())
    if "%y" in date_format:
        # Prices lie in the past, whatever century strftime takes 67 to mean.
        ahead = dates.year > pd.Timestamp.now().year + 1
        dates = dates.where(~ahead, dates - pd.DateOffset(years=100))
    return dates


def _unclear(text: pd.Series, problem: str) -> ValueError:
    """Return an error that advises only formats that fit the dates."""
    sample, sign = spread(text, _SAMPLE), re.search(r"[-/. ]|$", text.iloc[0])
    day = re.sub(f"{_CLOCK}$", "", in_english(text.iloc[0]))
    signs = len(re.findall(_SIGNS, day))
    fitting = [
        f"date_format={form.replace('/', sign[0] if sign else '')!r}"
        for form in _FORMATS
        if form.count("/") == signs and _as_given(sample, form).notna().all()
    ]
    remedy = f"Pass {' or '.join(fitting)}" if fitting else "Write dates as 2005-03-18"
    return ValueError(f"{problem}. {remedy}.")


def date_text(cell: Any) -> str:
    """Return a cell without what may adorn a date, as in '2005 [YR2005]' or 2005.0."""
    text = text_of(cell)
    if text.endswith(".0") and text[:-2].isdigit():
        return text[:-2]
    if not text.strip("0123456789-/.: "):
        return text
    bare = _DECORATION.sub("", _ASIAN_UNIT.sub("-", text.translate(ASCII)))
    return _FLAG.sub("", bare) if _DIGIT.search(bare) else bare


def in_english(text: str) -> str:
    """Translate the months' names, as in '18 de marzo de 2005'."""
    return _WORD.sub(
        lambda word: MONTHS.get(plain(word[1]), word[0]), text.replace(" de ", " ")
    )


def _parsed(text: pd.Series, spelling: str) -> pd.DatetimeIndex:
    """Parse one spelling. Offsets that change with the seasons are no one time zone."""
    offsets = [re.search(_OFFSET, t) if _STAMP.search(t) else None for t in text]
    varied = len({offset and offset[0] for offset in offsets}) > 1
    options = {"errors": "coerce", "format": spelling}
    if varied:
        local = text.mask(
            text.str.contains(_STAMP), text.str.replace(_OFFSET, "", regex=True)
        )
        spelled = {**options, "format": re.sub(" ?%z", "", spelling)}
        days = pd.DatetimeIndex(pd.to_datetime(local, **spelled))
        # A daily bar belongs to its local date, which UTC may move to the day before.
        if days.normalize().is_unique:
            return days
    return pd.DatetimeIndex(pd.to_datetime(text, utc=varied, **options))


def _from_words(text: pd.Series) -> pd.DatetimeIndex:
    no_year = text[look_like_dates(text) & ~text.str.contains(YEAR).to_numpy(bool)]
    if len(no_year):
        raise _unclear(text, f"The date {no_year.iloc[0]!r} has no clear year")
    if (years := _fiscal_years(text)) is not None:
        return years
    if _months(text) is not None:
        text = text.str.replace(rf"^({YEAR})$", r"\1-1", regex=True)
    if text.str.fullmatch(rf"{YEAR}\W*W\d\d?").all():
        return _parsed(text.str.replace(r"\W*W", "-", regex=True) + "-1", "%G-%V-%u")
    text = each_in_column(_first_day, text)
    if text.str.match(_DAY_AND_MONTH).any():
        return _day_or_month_first(text)
    return _year_first_or_named(text)


def _first_day(text: str) -> str:
    for pattern, first_day in _PERIODS.items():
        text = re.sub(pattern, first_day, text, flags=re.I)
    return text


def _fiscal_years(text: pd.Series) -> pd.DatetimeIndex | None:
    """Read 2005/06 as a year and not as June, if each date ends in the next year."""
    if not re.fullmatch(FISCAL_YEAR, text.iloc[0]):
        return None
    parts = text.str.extract(f"^{FISCAL_YEAR}$")
    first, second = parts.to_numpy(float).T
    fiscal = ((second - first) % 100 == 1) | text.str.startswith("FY").to_numpy(bool)
    if fiscal.mean() < 0.8 or (len(text) == 1 and second[0] <= 12):
        return None
    message = (
        f"Dates such as {text.iloc[0]!r} are read as fiscal years, each dated 1 "
        "January of the first year that it names. To start them in April, use "
        "`prices.shift(3, freq='MS')`."
    )
    warn(None, message, DataWarning)
    return _parsed(parts[0].where(fiscal, "").astype(object), "%Y")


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
        problem = f"Dates such as {text.iloc[-1]!r} could be day first or month first"
        raise _unclear(text, problem)
    return min(readings, key=lambda dates: dates.isna().sum())


def _from_numbers(text: pd.Series, epoch: pd.Timestamp) -> pd.DatetimeIndex:
    whole = text.str.replace(r"[.,].*", "", regex=True)
    digits = int(whole.str.lstrip("-").str.len().median())
    if digits == 4 and not whole.equals(text):
        return _from_decimal_years(text)
    counts = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
    # Near 1970 a count of seconds is short, and is known by its round steps.
    steps = counts.dropna().diff().dropna()
    timed = digits > 8 or (len(steps) > 1 and not (steps % _QUARTER_HOUR).any())
    calendar = "%Y%m%d%H%M%S"[: digits - 2]
    if digits in (4, 6, 8, 12, 14) and whole.str.match(YEAR).mean() > 0.9:
        dates = _parsed(text.where(text.str.len() == digits, ""), calendar)
        if not timed or dates.notna().mean() > 0.9:
            return dates
    if timed:
        return _since_1970(counts)
    # Only a spreadsheet's day numbers have had five digits for a century.
    if digits == 5 or (digits == 4 and epoch.year > 1904):
        return _from_day_numbers(counts.where(counts.between(1000, 10**5)), epoch)
    raise _unclear(text, f"The date {text.iloc[0]!r} has no clear year")


def _from_day_numbers(days: pd.Series, epoch: pd.Timestamp) -> pd.DatetimeIndex:
    """Count from the format's own day 0, or a spreadsheet's if that is too late."""
    today = pd.Timestamp.now()
    if epoch.year > 1904 and days.max() > (today - epoch).days + 366:
        epoch = SPREADSHEET_EPOCH
    dates = pd.DatetimeIndex(pd.to_datetime(days, unit="D", origin=epoch)).round("s")
    if epoch == SPREADSHEET_EPOCH and days.max() <= (today - pd.Timestamp("1960")).days:
        message = (
            f"The day numbers are counted as in a spreadsheet, and end in "
            f"{dates.max().year}. If they count from 1960, as in Stata and SAS, use "
            "`prices.shift(21916, freq='D')`; from 1970, as in R, shift by 25569."
        )
        warn(None, message, DataWarning)
    return dates


def _since_1970(numbers: Any) -> pd.DatetimeIndex:
    """Read seconds, or the coarsest of the finer units that gives possible dates."""
    counts = pd.Series(numbers, dtype=float)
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
    parts = text.str.extract(rf"^({YEAR})(?:[.,](\d+))?$")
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
    for months in (np.round(one.to_numpy(), 6) for one in candidates):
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
