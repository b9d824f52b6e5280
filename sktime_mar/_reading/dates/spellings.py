"""Reading dates that are written as text or numbers."""

import re
import warnings
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from sktime_mar._core.arrays import Bools
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import (
    SPREADSHEET_EPOCH,
    distinct,
    each,
    matching,
    place,
    spread,
    tell,
    text_of,
    texts,
)

YEAR = r"(?:1[5-9]|2[01])\d\d"
MONTH_NAME = rf"(?:{'|'.join(words.ENGLISH_MONTHS)})[a-z]*"
FISCAL_YEAR = rf"(?:FY ?)?({YEAR})(?: ?[-/\u2013] ?(\d\d|{YEAR}))?"
_CLOCK = r"(?:[ T,]+\d\d?:\d\d.*)?"
_OFFSET = r"(?<=\d) ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_YEAR_FIRST = rf"({YEAR})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?"
_DAY_AND_MONTH = rf"^(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{{4}})({_CLOCK})$"
_WEEK, _NUMERIC = rf"{YEAR}\W*W\d\d?", r"(?:\d{4,}|-\d{5,})(?:[.,]\d+)?"
# The numbered parts of a year, by their length in months.
_PERIODS = {
    6: rf"{YEAR}\W*[SH][12]",
    3: rf"{YEAR}\W*[QT]\s?0?[1-4]|(?:[QT][1-4]|[1-4][QT])\W*{YEAR}",
    1: rf"{YEAR}(?:\W*M|[-/: ])\d\d?|\d\d?[-/.]{YEAR}",
}
_MONTH = rf"\d+\W*{MONTH_NAME}|{MONTH_NAME}\W*\d+|{YEAR}\d\d"
_WRITTEN = (
    rf"(?:{'|'.join(_PERIODS.values())}|{_YEAR_FIRST}"
    r"|\d\d?[-/. ]+\d\d?[-/. ]+\d\d(?:\d\d)?"
    rf"|(?=.*\d)(?:[a-z]{{3,9}},? )?(?:\d+[a-z]{{0,2}}\W*)?{MONTH_NAME}"
    rf"[-/., \d]*(?:(?:st|nd|rd|th),? \d+)?){_CLOCK}"
    rf"|{_WEEK}|(?=FY|\d{{4}}\D){FISCAL_YEAR}"
)
# What to advise for dates that do not show their order or their century.
_FORMATS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d/%b/%y"),
    *("%b/%d/%y", "%b/%y", "%y/%b", "%d%b%y", "%b%y"),
    *("%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y", "%m%Y"),
)
_SIGNS = r"[-/., ]+"
_SAMPLE, _CHUNK = 200, 50_000
_WORD, _ASIAN_UNIT = re.compile(r"([^\W\d_]{3,})\.?"), re.compile(r"[年月년월] ?(?=\d)")
_DECORATION = re.compile(r"""^['=]|["年月日년월일]| \[YR\d+\]$""")
# A date may be flagged as a price is, as in "May 2020 [p]", or marked as in "Y2020".
_FLAG = re.compile(r" ?(?:[(\[][a-zA-Z]{1,3}[)\]]|[*†‡]+)$|^Y(?=\d{4}$)")
# A range is dated by its start.
_TO = r"(?: - | to | ?[~\u2013] ?|/(?=\d{4}-\d\d-))"
_END = rf"(?=.{{6}})(?:.*?{YEAR}|\d+[-/.]\d+[-/.]\d).*?"
_RANGE = re.compile(
    rf"^({_END}){_TO}{_END}$|^(.*\d:\d\d){_TO}\d\d?:\d\d$"
    rf"|^(?!Dec.*Jan)([A-Z]\w+ \d\d?)(?:{_TO}|-)(?:[A-Z]\w+ )?\d\d?(,? {YEAR})$"
)
# What a slip or an unknown spelling may keep from being a date.
NEARLY_DATES = (
    r"\W*\d[\W\d]*|-?\d.{4,}|\w+\W+\d+\W+\d+|#N/A|#[A-Z/0]+[!?]|##+"
    rf"|\W*[^\W\d]*[\W\d]*{YEAR}\W*|(?i:{MONTH_NAME})\W*{YEAR}.*"
)
# In seconds since 1970: the years 1685 to 2128, and 1989 to 2049.
_POSSIBLE, _RECENT = (-9e9, 5e9), (6e8, 2.5e9)
_QUARTER_HOUR, _DAY = 900, 86_400


def date_text(cell: Any) -> str:
    """Return a cell without what may adorn a date, as in '2005 [YR2005]' or 2005.0."""
    text = text_of(cell)
    if text.endswith(".0") and text[:-2].isdigit():
        return text[:-2]
    if not text.strip("0123456789-/.: "):
        return text
    bare = _DECORATION.sub("", _ASIAN_UNIT.sub("-", text.translate(words.ASCII)))
    return _FLAG.sub("", bare) if re.search(r"\d", bare) else bare


def in_english(text: str) -> str:
    """Translate the months' names, as in '18 de marzo de 2005'."""
    return _WORD.sub(
        lambda word: words.MONTHS.get(words.plain(word[1]), word[0]),
        text.replace(" de ", " "),
    )


def look_like_dates(
    cells: Any, numbers: bool = False, date_format: str | None = None
) -> Bools:
    """Mark the cells that are spelled as dates; with `numbers`, 200501 counts too."""
    text = each(date_text, values := cells.to_numpy(object))
    starts = each(_start, text)
    pattern = f"(?i){_WRITTEN}|{_NUMERIC}" if numbers else f"(?i){_WRITTEN}"
    found = matching(pattern, each(in_english, starts))
    found |= each(lambda cell: isinstance(cell, pd.Period), values, bool)
    if date_format is not None and not found.all():
        rest = pd.Series(starts[~found], dtype=object)
        # Many a number fits a format such as %y%m%d.
        written = numbers | ~matching(r"[\d.,]*", rest)
        found[~found] = _as_given(rest, date_format).notna() & written
    # A range among single dates is a title.
    ranges = found & (starts != text)
    return found if 2 * ranges.sum() > found.sum() else found & ~ranges


def _start(text: str) -> str:
    return _RANGE.sub(r"\1\2\3\4", text)


def evidence_of_numbered_dates(
    cells: pd.Series, leftmost: bool, titled_otherwise: bool
) -> tuple[Any, ...]:
    """Rank long numbers as dates: 20110307 first, then years, then counts in order."""
    text = texts(cells, date_text)
    text = text[matching(_NUMERIC if leftmost else r"\d+", text)]
    if text.empty or (titled_otherwise and not leftmost):
        return (0,)
    steps = np.diff(text.str.replace(",", ".").to_numpy(float))
    ordered = leftmost or abs(np.sign(steps).sum()) > 0.6 * np.count_nonzero(steps)
    yearly = steps.any() and np.mean(np.abs(steps) <= 1) > 0.7
    month = rf"{YEAR}(?:0[1-9]|1[0-2])"
    signs = (
        matching(rf"{month}[0-3]\d(?:\d{{4}}|\d{{6}})?", text).mean() > 0.9,
        matching(month, text).mean() > 0.9 and ordered,
        matching(YEAR, text).mean() > 0.9 and yearly,
        ordered and not titled_otherwise,
    )
    # A trade's number also counts up, but is not as long as milliseconds are.
    fine = matching(r"1\d{12}(?:\d{3})*", text).all()
    return (4 - signs.index(True), fine, text.nunique()) if any(signs) else (0,)


def read_dates(
    cells: pd.Series,
    date_format: str | None,
    times: pd.Series | None = None,
    epoch: pd.Timestamp = SPREADSHEET_EPOCH,
) -> pd.Index:
    """Return the dates of cells labelled by row, and refuse any with two readings."""
    if times is not None:
        day_format = date_format and re.split(r"[ T]*%[HI]", date_format)[0]
        dates = _at(read_dates(cells, day_format, None, epoch), times).rename("date")
        return _complete(dates, times, "write all the times as 09:30, with no zone")
    typed = cells if isinstance(cells.iloc[0], str) else cells.infer_objects()
    if typed.dtype.kind == "M" or isinstance(typed.dtype, pd.PeriodDtype):
        return _complete(pd.Index(typed), cells)
    # A long table repeats each date many times.
    codes, found = distinct(cells)
    if (dates := _in_bulk(found, date_format, epoch)) is None:
        dates = _read(found, date_format, epoch)
    return _complete(dates[codes], cells).rename("date")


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


def _read(cells: np.ndarray, date_format: str | None, epoch: Any) -> pd.DatetimeIndex:
    codes, found = pd.factorize(each(date_text, cells))
    starts = each(_start, found)
    text = pd.Series(starts if np.mean(starts != found) > 0.5 else found, dtype=object)
    if date_format is not None:
        return _as_given(text, date_format)[codes]
    if matching(_NUMERIC, text).mean() > 0.5 and mixed_months(text) is None:
        return _from_numbers(text, epoch)[codes]
    return _from_words(texts(text, in_english))[codes]


def _in_bulk(cells: np.ndarray, date_format: str | None, epoch: Any) -> Any:
    """Leave many dates to pandas, with a format that reads a sample as `_read` does."""
    if len(cells) < 5 * _SAMPLE:
        return None
    sample = cells[np.r_[:20, np.linspace(20, len(cells) - 1, _SAMPLE, dtype=int)]]
    # Whatever is amiss is found again, and told, when all cells are read one by one.
    with (
        warnings.catch_warnings(action="error"),
        suppress(ValueError, TypeError, Warning),
    ):
        expected, last = _read(sample, date_format, epoch), date_text(sample[-1])
        warnings.filterwarnings("ignore", "Parsing dates in")
        forms = [date_format, *(guess_datetime_format(last, d) for d in (False, True))]
        readers = [partial(_by_format, form, expected.tz) for form in forms if form]
        for reader in [_since_1970] * (cells.dtype != object) + readers:
            if (reader(sample) == expected).all():
                first, *rest = map(
                    reader, np.array_split(cells, 1 + len(cells) // _CHUNK)
                )
                dates = first.append(rest).as_unit(expected.unit)
                return None if dates.hasnans else dates
    return None


def _by_format(form: str, zone: Any, text: Any) -> pd.DatetimeIndex:
    """Parse by one format. pandas is quick only with the year first and no offset."""
    day, _, clock = form.partition(" ")
    if form.endswith("%z") and (offset := re.search(_OFFSET, text[0])):
        cut = -len(offset[0])
        local = _by_format(form[:-2].rstrip(), None, [cell[:cut] for cell in text])
        codes, offsets = pd.factorize(np.array([cell[cut:] for cell in text], object))
        starts = pd.to_datetime("1970-01-01 00:00" + offsets, format="mixed", utc=True)
        return (starts[codes] + (local - pd.Timestamp(0))).tz_convert(zone)
    if re.match("%[HI]", clock) and zone is None and not form.startswith("%Y"):
        days, times = ([cell.partition(" ")[k] for cell in text] for k in (0, 2))
        codes, found = pd.factorize(np.array(days, object))
        return _at(_by_format(day, None, found)[codes], pd.Series(times, dtype=object))
    utc = zone is not None
    dates = pd.to_datetime(text, format=form, errors="coerce", utc=utc, cache=False)
    return dates.tz_convert(zone) if utc else dates


def _months(cell: Any) -> int:
    """Return the length in months of the period that a cell names; else 0."""
    text = in_english(date_text(cell))
    forms = [(12, YEAR), *_PERIODS.items(), (1, _MONTH)]
    return next((n for n, form in forms if re.fullmatch(form, text, re.I)), 0)


def mixed_months(cells: pd.Series) -> np.ndarray | None:
    """Return the length of each period, if all are periods and their lengths differ."""
    months = each(_months, cells, int) if _months(cells.iloc[0]) else np.zeros(1)
    return months if 0 < months.min() < months.max() else None


def frequency_of(cells: pd.Series) -> str | None:
    """Return 'Y', '2Q', 'Q' or 'M', if the dates are spelled as such periods."""
    text = texts(spread(cells, _SAMPLE), date_text)
    months = 12 if _fiscal_years(text).any() else min(map(_months, text))
    return {12: "Y", 6: "2Q", 3: "Q", 1: "M"}.get(months)


def read_date(text: str) -> pd.Period | pd.Timestamp:
    """Return the period or day that a file's cell would name, or else its instant."""
    cell = pd.Series([text.strip()], dtype=object)
    try:
        date = read_dates(cell, None)[0]
    except ValueError as error:
        problem = "has two readings" if "could be" in str(error) else "is no clear date"
        raise ValueError(
            f"{text!r} {problem}. Write it as 2006-12-31, 2006-12, 2006Q4 or 2006."
        ) from None
    span = frequency_of(cell) or ("W" if matching(_WEEK, cell).all() else "D")
    timed = date != date.normalize() or matching(r".*\d:\d\d.*", cell).all()
    return date if timed and span == "D" else date.to_period(span)


def _at(days: pd.Index, times: pd.Series) -> pd.DatetimeIndex:
    """Add times of day to dates. A range such as '00:00 - 01:00' gives its start."""
    codes, found = pd.factorize(times.to_numpy())
    clocks = pd.Series(found, dtype=object).str.replace(f"{_TO}.*", "", regex=True)
    # Clocks repeat, so that even pandas' slowest parser is quick enough.
    plain_clock = r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"
    if clocks.str.fullmatch(plain_clock).all() and isinstance(days, pd.DatetimeIndex):
        midnight = clocks.str.fullmatch("24:00(?::00)?")
        stamps = "1970-01-01 " + clocks.str.zfill(5)
        stamps = _year_first_or_named(stamps.mask(midnight, "1970-01-02 00:00"))
        return days.normalize() + (stamps - pd.Timestamp(0)).as_unit("s")[codes]
    stamps = days.strftime("%Y-%m-%d ").fillna("") + clocks.to_numpy()[codes]
    return _year_first_or_named(pd.Series(stamps, dtype=object))


def _as_given(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    """Parse by a format. It may leave out the time of day, and use other signs."""
    dates = _parsed(text, date_format)
    if dates.hasnans:
        english = texts(text, in_english)
        form = date_format.replace("%B", "%b")
        readings = [dates, _parsed(english, form)]
        if not re.search("%[HI]", form):
            parts = english.str.extract(r"(?s)^(.*?)(?:[ T,]+(\d\d?:\d\d.*))?$")
            days = parts[0].str.replace(_SIGNS, "/", regex=True)
            days, timed = _parsed(days, re.sub(_SIGNS, "/", form)), parts[1].notna()
            clocks = parts[1].where(timed, "0:00")
            readings.append(_at(days, clocks) if timed.any() else days)
        dates = min(readings, key=lambda dates: dates.isna().sum())
    # Prices lie in the past, whatever century strftime takes 67 to mean.
    ahead = (dates.year > pd.Timestamp.now().year + 1) & ("%y" in date_format)
    return (
        dates.where(~ahead, dates - pd.DateOffset(years=100)) if ahead.any() else dates
    )


def _unclear(text: pd.Series, problem: str) -> ValueError:
    """Return an error that advises only formats that fit the dates."""
    sample, sign = spread(text, _SAMPLE), re.findall(r"[-/. ]|$", text.iloc[0])[0]
    signs = re.findall(_SIGNS, re.sub(f"{_CLOCK}$", "", in_english(text.iloc[0])))
    fitting = [
        f"date_format={form.replace('/', sign)!r}"
        for form in _FORMATS
        if form.count("/") == len(signs) and _as_given(sample, form).notna().all()
    ]
    remedy = f"Pass {' or '.join(fitting)}" if fitting else "Write dates as 2005-03-18"
    return ValueError(f"{problem}. {remedy}.")


def _parsed(text: pd.Series, spelling: str) -> pd.DatetimeIndex:
    """Parse one spelling. Offsets that change with the seasons are no one time zone."""
    parse = partial(pd.to_datetime, errors="coerce")
    parts = text.str.extract(rf"^(.*?(\d?\d:\d\d).*?)({_OFFSET})")
    if varied := parts[2].nunique(dropna=False) > 1:
        local = parts[0].where(parts[0].notna(), text)
        days = pd.DatetimeIndex(parse(local, format=re.sub(" ?%z", "", spelling)))
        # In rows such as 09:00-10:00, what follows the time is its end.
        ends = parts[2].nunique() > 5 and ("-" + parts[1] < parts[2]).mean() > 0.9
        # A daily bar belongs to its local date, which UTC may move to the day before.
        if ends or days.normalize().is_unique:
            return days
    return pd.DatetimeIndex(parse(text, format=spelling, utc=varied))


def _from_words(text: pd.Series) -> pd.DatetimeIndex:
    if len(no_year := text[look_like_dates(text) & ~text.str.contains(YEAR)]):
        raise _unclear(text, f"The date {no_year.iloc[0]!r} has no clear year")
    if (fiscal := _fiscal_years(text)).any():
        tell(
            f"Dates such as {text.iloc[0]!r} are read as fiscal years, each dated 1 "
            "January of the first year that it names. To start them in April, use "
            "`prices.shift(3, freq='MS')`."
        )
        return _parsed(text.str.lstrip("FY ").str[:4].where(fiscal, ""), "%Y")
    if mixed_months(text) is not None:
        text = text.str.replace(rf"^({YEAR})$", r"\1-1", regex=True)
    if matching(_WEEK, text).all():
        return _parsed(text.str.replace(r"\W*W", "-", regex=True) + "-1", "%G-%V-%u")
    text = texts(text, _first_day)
    month_first, day_first = (
        _year_first_or_named(text.str.replace(_DAY_AND_MONTH, order, regex=True))
        for order in (r"\3-\1-\2\4", r"\3-\2-\1\4")
    )
    if not (month_first.hasnans or day_first.hasnans or month_first.equals(day_first)):
        problem = f"Dates such as {text.iloc[-1]!r} could be day first or month first"
        raise _unclear(text, problem)
    return min(month_first, day_first, key=lambda dates: dates.isna().sum())


def _first_day(text: str) -> str:
    for months, form in _PERIODS.items():
        if re.fullmatch(form, text, re.I):
            part, year = sorted(map(int, re.findall(r"\d+", text)))
            return f"{year}-{months * (part - 1) + 1}-1"
    return re.sub(f"^{_YEAR_FIRST}", r"\1-\2-\3", text)


def _fiscal_years(text: pd.Series) -> Bools:
    """Mark 2005/06 as a year and not as June, if most dates end in the next year."""
    first, second = text.str.extract(f"^{FISCAL_YEAR}$").to_numpy(float).T
    fiscal = ((second - first) % 100 == 1) | matching("FY.*", text)
    return fiscal & (fiscal.mean() >= 0.8 and not (len(text) == 1 and second[0] <= 12))


def _year_first_or_named(text: pd.Series) -> pd.DatetimeIndex:
    dates = _parsed(text.where(text.str.match(r"\d{4}-"), ""), "ISO8601")
    if not dates.hasnans:
        return dates
    # pandas would guess at any other order, so it gets only those with one reading.
    clear = matching(rf"(?is)\d{{4}}-(?:0?\d|1[0-2])-.*|.*{MONTH_NAME}.*", text)
    return _parsed(text.where(clear & look_like_dates(text), ""), "mixed")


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
        tell(
            f"The day numbers are counted as in a spreadsheet, and end in "
            f"{dates.max().year}. If they count from 1960, as in Stata and SAS, use "
            "`prices.shift(21916, freq='D')`; from 1970, as in R, shift by 25569."
        )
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
    years, tails = parts[0].to_numpy(int), parts[1].fillna("0")
    shares, counts = ("0." + tails).to_numpy(float), tails.to_numpy(float)
    readings = [100 * shares, counts, 3 * counts - 2, np.floor(12 * shares + 1.05)]
    uneven = {}
    for months in np.round(readings, 6):
        steps = np.diff(np.sort(ordinals := 12 * (years - 1970) + months - 1))
        if np.isin(months, range(1, 13)).all() and steps.all():
            uneven[tuple(ordinals.astype(int))] = (steps != steps.min(initial=12)).sum()
    best = [dates for dates in uneven if uneven[dates] == min(uneven.values())]
    if len(best) != 1:
        raise ValueError(
            f"Dates such as {text.iloc[0]!r} could be months, quarters or fractions of "
            "a year. Write them as 2005-01 or 2005Q1."
        )
    return pd.DatetimeIndex(np.array(best.pop(), "M8[M]").astype("M8[us]"))
