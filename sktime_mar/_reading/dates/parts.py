"""Dates that are spread over several cells: a year and its parts, or a time of day."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import each, matching, place, spread, text_of, texts
from sktime_mar._reading.columns import hold_numbers
from sktime_mar._reading.dates import spellings
from sktime_mar._reading.dates.spellings import YEAR, date_text
from sktime_mar._reading.number_spellings import rows_with_numbers
from sktime_mar._reading.vocabulary import PARTS, plain, titled

_ROMAN = {"i": "Q1", "ii": "Q2", "iii": "Q3", "iv": "Q4"}
_CLOCK = r"\d\d?:\d\d.*"
_QUARTER = r"(?:q|t|qtr|quarter|trim|quartal|kw)"
# The highest number that a part of a year reaches says what it is.
_BY_COUNT = {2: "H", 4: "Q", 52: "W", 53: "W"} | dict.fromkeys(range(5, 14), "M")
_TOP = 100_000  # the rows that show what the years are
_PER_YEAR = {"M": 12, "Q": 4, "H": 2}
# 2009-10 may be a month, and a note may follow, as in FY2019E.
_FISCAL = rf"FY ?{YEAR}.*|{YEAR} ?[-/\u2013] ?(?:1[3-9]|[2-9]\d|{YEAR})"


def named_part(cell: Any) -> str:
    """Return 'Q1', 'M3' or 'H2' for a cell that names a part of a year; else ''."""
    text = plain(spellings.in_english(text_of(cell)))
    if re.fullmatch(spellings.MONTH_NAME, text):
        return f"M{words.ENGLISH_MONTHS.index(text[:3]) + 1}"
    quarter = re.fullmatch(rf"{_QUARTER}0?([1-5])|([1-4])[a-z]{{0,2}}{_QUARTER}", text)
    if quarter:
        return f"Q{quarter[1] or quarter[2]}"
    found = re.fullmatch(r"([mhsw])0?(\d\d?)", text)
    return f"{found[1].upper()}{found[2]}" if found else _ROMAN.get(text, "")


def with_years_repeated(dates: pd.Series, rest: pd.DataFrame) -> pd.Series:
    """Repeat what is written once: a year for its parts, or a day for its times."""
    if dates.dtype == object and each(named_part, dates.head(30)).any():
        # One column holds "2011 Q1", "Q2" and so on, or the year has a row to itself.
        text, parts = texts(dates), each(named_part, dates)
        years = text.str.extract(rf"\b({YEAR})(?!\d)")[0]
        heading = text.eq(years) & rest.isna().all(axis=1)
        years = texts(_filled(years))
        bare = text.str.replace(rf"\W*{YEAR}\W*", "", regex=True)
        _check_calendar_years(years, each(named_part, bare))
        return dates.mask((parts != "") & (years != ""), years + parts).mask(heading)
    if not dates.hasnans:
        return dates
    beside = [*_part_columns(dates.dropna(), rest).values(), *_clock_columns(rest)]
    if not beside:
        return dates
    # A note under the parts has no date.
    part = rest.iloc[:, beside[0]]
    dated = each(named_part, part).astype(bool) | matching(_CLOCK, part)
    dated |= part.notna().to_numpy() & rows_with_numbers(rest)
    return _filled(dates).where(dated, dates)


def _filled(cells: pd.Series) -> pd.Series:
    above = np.maximum.accumulate(np.where(cells.isna(), 0, np.arange(len(cells))))
    return cells.iloc[above].set_axis(cells.index)


def joined(dates: pd.Series, rest: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Join a column of years to those of its parts, and return the other columns."""
    parts = _part_columns(dates, rest)
    across = [named_part(name) for name in rest] if _are_years(dates) else []
    if not (parts or _whole_year(across)):
        return dates, rest
    years = texts(dates, date_text)
    if re.search(words.FISCAL, plain(dates.name)) or re.match(_FISCAL, years.iloc[0]):
        raise _no_calendar_year(years, 0)
    if not parts:
        return _stacked(years, rest, across)
    # A long table repeats each date, so each is spelled once.
    keys = [*parts.values(), *np.flatnonzero(titled(rest, words.FREQUENCIES))]
    keys = [years, *(rest.iloc[:, k] for k in keys)]
    codes = (
        rest.groupby(keys, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    )
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    named = _named_parts(years.iloc[first], rest.iloc[first], parts)
    _check_calendar_years(years.iloc[:_TOP], named[codes[:_TOP]])
    # Statistical offices list the year's average as a thirteenth month.
    kept = ~matching("M13|Q5|S3", named)[codes]
    if "day" in parts:
        months = each(lambda part: part.replace("M", "-"), named)
        named = months + "-" + each(date_text, rest.iloc[first, parts["day"]])
    dates = (years.iloc[first] + named).iloc[codes].set_axis(dates.index)
    others = np.delete(np.arange(rest.shape[1]), list(parts.values()))
    return dates[kept], rest.iloc[kept, others]


def _named_parts(years: pd.Series, rest: pd.DataFrame, parts: dict[str, int]) -> Any:
    (role, k), *day = parts.items()
    cells = each(date_text, rest.iloc[:, k])
    named, numbers = each(named_part, cells), each(_count, cells, float)
    if (counted := ~np.isnan(numbers)).any():
        kinds = "M" if day else role[0].upper()
        if kinds == "P":
            kinds = _kinds(np.nanmax(numbers), years, rest, rest.columns[k])
        named[counted] = (kinds + each(text_of, numbers))[counted]
    whole = each(lambda cell: plain(cell) in words.WHOLE_YEAR, cells, bool)
    return np.where((named == "") & ~whole, "-" + cells, named)


def _are_years(dates: pd.Series) -> bool:
    top = each(date_text, dates.head(_TOP).dropna().head(30))
    years = matching(f"{YEAR}|{_FISCAL}", top)
    return PARTS.get(plain(dates.name)) == "year" or 2 * years.sum() > len(years)


def _check_calendar_years(years: pd.Series, parts: np.ndarray) -> None:
    """Refuse a year whose parts run on through New Year, as those of a crop do."""
    numbers = each(lambda part: _count(part[1:]), parts, float)
    lengths = each(lambda part: {"M": 12, "Q": 4}.get(part[:1], 0), parts, int)
    year = pd.factorize(years)[0]
    # Rows of several series may repeat each part.
    new = np.diff(100 * year + numbers, prepend=-1) != 0
    rows = np.flatnonzero(new & (numbers <= lengths))
    steps, last = np.diff(numbers[rows]), lengths[rows[1:]] - 1
    steps *= np.sign(steps[np.abs(steps) == 1].sum())  # the newest may come first
    if 5 * ((steps != 1) & (steps != -last)).sum() > len(steps):
        return  # shuffled rows say nothing by their order
    runs = np.cumsum(np.diff(year[rows], prepend=-1) != 0)
    # A year that lists a part twice has started again, with another series.
    once = np.bincount(runs)[runs[1:]] <= last + 1
    if (turns := (steps == -last) & (np.diff(runs) == 0) & once).any():
        raise _no_calendar_year(years, rows[turns.argmax()])


def _no_calendar_year(years: pd.Series, row: int) -> ValueError:
    return ValueError(
        f"The year {years.iloc[row]!r}, in {place(years.index, row)}, is a fiscal one, "
        "or its months run through New Year. Give each price a row, with its calendar "
        "date, such as 2020-01, in a column 'date'."
    )


def _count(cell: Any) -> float:
    return float(text) if re.fullmatch(r"\d\d?", text := date_text(cell)) else np.nan


def _part_columns(years: pd.Series, rest: pd.DataFrame) -> dict[str, int]:
    """Return the position of the finest part of the year, and then of any day."""
    found: dict[str | None, int] = {}
    for k, (name, cells) in enumerate(rest.iloc[:, : 20 * _are_years(years)].items()):
        values = np.array(cells.dropna().unique()[:100], object)
        named, counts = each(named_part, values), each(_count, values, float)
        if 2 * ((named != "") | (counts <= 53)).sum() <= len(values):
            continue
        # Without a title, a part is known by its cells, and a day follows its month.
        role = PARTS.get(plain(name))
        unnamed = re.fullmatch(words.NUMBERED, name) and len(values) > 1
        if not role and (len(years) < len(rest) or not years.is_unique):
            spelled = matching(r"[^\W\d_]{3,}", values).all()
            shown = unnamed or spelled or _whole_year(list(set(named)))
            if "period" not in found and shown:
                role = "period"
            elif unnamed and found.get("period") == k - 1 and 4 < counts.max() <= 31:
                role = "day"
        found.setdefault(role, k)
    roles = [r for r in ("month", "week", "quarter", "period") if r in found][:1]
    return {role: found[role] for role in [*roles, "day"] if roles and role in found}


def _kinds(last: float, years: pd.Series, rest: pd.DataFrame, title: Any) -> Any:
    """Tell numbered months from quarters: by a column that says so, or by the last."""
    for _, cells in rest.loc[:, titled(rest, words.FREQUENCIES)].items():
        if matching("(?i)[MQW].*", cells).all():
            return each(lambda cell: cell[0].upper(), cells)
    if last in _BY_COUNT and (last > 4 or years.nunique() > 1):
        return _BY_COUNT[int(last)]
    raise ValueError(
        f"The numbers under {title!r} could count the months, quarters or weeks of a "
        "year. Name that column 'month', 'quarter' or 'week', and the years 'year'."
    )


def _whole_year(parts: list[str]) -> list[str]:
    """Return the months, or else the quarters or halves, if each has one column."""
    years = ([f"{kind}{k + 1}" for k in range(n)] for kind, n in _PER_YEAR.items())
    return next((year for year in years if all(parts.count(p) == 1 for p in year)), [])


def _stacked(
    years: pd.Series, rest: pd.DataFrame, across: list[str]
) -> tuple[Any, Any]:
    """Unfold a table with a row for each year and a column for each part of it."""
    periods = _whole_year(across)
    order = np.array([part for part in across if part in periods])
    _check_calendar_years(years.iloc[[0] * len(order)], order)
    values = rest.iloc[:, [across.index(p) for p in periods]].to_numpy(object).ravel()
    dates = years.repeat(len(periods)) + np.tile(periods, len(years))
    names = [k for k, part in enumerate(across) if not part and not years.is_unique]
    table = rest.iloc[np.arange(len(rest)).repeat(len(periods)), names]
    table = table.assign(value=pd.Series(values, dates.index, object))
    kept = np.logical_or.accumulate(pd.notna(values)[::-1])[::-1]
    return dates[kept], table[kept]


def _clock_columns(rest: pd.DataFrame) -> list[int]:
    """Return the positions of the columns that could be times of day."""
    sample = spread(rest).iloc[:, :20]
    named = np.array([PARTS.get(plain(name)) == "time" for name in sample], bool)
    fits = matching(_CLOCK, sample) | matching(r"\d{1,6}", sample) & named
    return np.flatnonzero(fits.sum(axis=0) > 0.9 * sample.count().to_numpy()).tolist()


def times_of_day(dates: pd.Series, rest: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    """Return the column of times that belongs to the dates, and the other columns."""
    for k in _clock_columns(rest):
        times = texts(rest.iloc[:, k])
        others = rest.iloc[:, np.arange(rest.shape[1]) != k]
        if (minutes := titled(others, words.MINUTES)).any():
            clocks = times + ":" + texts(others.iloc[:, minutes.argmax()]).str.zfill(2)
            return clocks, others.loc[:, ~minutes]
        found = times.unique()
        digits = max(map(len, found)) if all(map(str.isdigit, found)) else 0
        # Unless all speaks for it, it may be the time of the day's last trade.
        if plain(times.name) != "time" or 0 < digits < 5 or "" in found:
            names = others.loc[:, ~hold_numbers(others) | titled(others, words.TICKERS)]
            if not pd.concat([dates, names], axis=1).duplicated().any():
                continue
        if digits:
            times = texts(times, partial(_clock, digits + digits % 2))
        return times, others
    return None, rest


def _clock(digits: int, number: str) -> str:
    """Spell 93000, 930 or 9 as a time of day."""
    return ":".join(re.findall("..", number.zfill(digits).ljust(6, "0")))
