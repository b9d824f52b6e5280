"""Calendars: which step a label falls on, and which label a step gets.

sktime needs a frequency to do this, and trading dates have none. A calendar is
inferred from the whole history instead.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints

_Roll = Literal["forward", "backward"] | None

_DAY = 86_400 * 10**6
_WEEK = 7 * _DAY
# Weeks are counted from 1 January 1970, a Thursday.
_SATURDAY_NOON = 5 * _DAY // 2
# Prices stamped in UTC often keep the hours of one of these markets.
_MARKET_ZONES = ("America/New_York", "Europe/London", "Australia/Sydney")
# A daily market may skip days, but not usually more than this many in a row.
_LONG_WEEKEND = 4 * _DAY
# A monthly date can slip over the month's edge, by a time zone or to the next row.
_SLIPS = (0, _DAY, -_WEEK)
_FAR_ZONE = "Etc/GMT-12"  # whose midnight is far from that of UTC
_FIRST_YEAR, _LAST_YEAR = 1600, 2100  # of whole numbers that are read as years
_MONTHS = 12
YEAR = pd.Timedelta(days=365.25)


class Calendar(ABC):
    """Numbers the labels that a series can have, so that neighbours differ by one."""

    @abstractmethod
    def slots(self, labels: pd.Index) -> Ints:
        """Return the step that each label falls on."""

    @abstractmethod
    def labels(self, slots: Ints) -> pd.Index:
        """Return the label of each step."""

    def positions(self, labels: pd.Index) -> Floats:
        """Return how far in time each label lies, in steps."""
        return self.slots(labels) * 1.0

    @cached_property
    def step(self) -> pd.Timedelta | None:
        """The average length of a step, or None if the labels are not dates."""
        first, last = self.labels(np.array([0, 120]))
        return (last - first) / 120

    @property
    def per_year(self) -> float:
        """The steps in a year; a series with no dates is read as monthly.

        The fraction of a week or a day is kept, without which seasons would drift.
        """
        count = _MONTHS if self.step is None else YEAR / self.step
        # Months differ in length, and must not make a year of 12.01 steps.
        return float(round(count)) if 0.9 < count < _MONTHS + 0.5 else count

    @property
    def holiday(self) -> int:
        """How many steps in a row an ordinary closure may skip."""
        return 0


@dataclass(frozen=True)
class Integers(Calendar):
    """Whole numbers with a stride."""

    origin: int
    stride: int

    def slots(self, labels: pd.Index) -> Ints:
        return -((self.origin - np.asarray(labels, dtype=np.int64)) // self.stride)

    def labels(self, slots: Ints) -> pd.Index:
        return pd.Index(self.origin + slots * self.stride)

    @property
    def step(self) -> pd.Timedelta | None:
        return None


class Years(Integers):
    """Whole numbers that are years."""

    @property
    def step(self) -> pd.Timedelta:
        return self.stride * YEAR


@dataclass(frozen=True)
class Periods(Calendar):
    """The periods of one frequency."""

    ordinals: Integers
    freq: pd.DateOffset

    def slots(self, labels: pd.Index) -> Ints:
        return self.ordinals.slots(labels.asi8)

    def labels(self, slots: Ints) -> pd.Index:
        return pd.PeriodIndex.from_ordinals(self.ordinals.labels(slots), freq=self.freq)

    @cached_property
    def step(self) -> pd.Timedelta:
        ends = self.ordinals.labels(np.array([0, 20])).tolist()
        first, last = (pd.Period(ordinal=k, freq=self.freq).start_time for k in ends)
        return (last - first) / 20


@dataclass(frozen=True)
class _Dates(Calendar):
    """A calendar that counts in microseconds on the local clock."""

    tz: object
    unit: str

    def _index(self, clock: Ints) -> pd.Index:
        index = pd.DatetimeIndex(clock.astype("M8[us]")).as_unit(self.unit)
        first_of_two = np.ones(len(index), dtype=bool)
        return index.tz_localize(
            self.tz, ambiguous=first_of_two, nonexistent="shift_forward"
        )


@dataclass(frozen=True)
class Even(_Dates):
    """Steps of one length. Steps under a day ignore clock changes."""

    origin: int
    length: int

    def slots(self, labels: pd.Index) -> Ints:
        clock = _clock(labels, utc=self.length < _DAY)
        return (clock - self.origin + self.length // 2) // self.length

    def labels(self, slots: Ints) -> pd.Index:
        clock = self.origin + slots * self.length
        if self.length >= _DAY or self.tz is None:
            return self._index(clock)
        return replace(self, tz="UTC")._index(clock).tz_convert(self.tz)


@dataclass(frozen=True)
class Elapsed(Even):
    """Dates that fit no calendar. A step is their mean distance."""

    def positions(self, labels: pd.Index) -> Floats:
        return (_clock(labels, utc=self.length < _DAY) - self.origin) / self.length

    def labels(self, slots: Ints) -> pd.Index:
        if self.length < _DAY:
            return super().labels(slots)
        return self._index(
            self.origin + (slots * self.length + _DAY // 2) // _DAY * _DAY
        )


@dataclass(frozen=True)
class Sessions(_Dates):
    """Some days of the week, each with the same times of day.

    A market that trades through the night has a `weekend` instead of closed days: the
    times in the week of its last bar before it and its first bar after. With a
    `market_zone`, days and times are on that clock and not on the labels' own.
    """

    weekmask: tuple[bool, ...]
    times: tuple[int, ...]
    weekend: tuple[int, int] | None = None
    market_zone: str | None = None

    @cached_property
    def _bars(self) -> Ints:
        """The time in the week of each step."""
        days = np.flatnonzero(np.roll(self.weekmask, -3))
        bars = np.add.outer(days * _DAY, self.times).ravel()
        closes, opens = self.weekend or (0, 0)
        return bars[(bars <= closes) | (bars >= opens)]

    def slots(self, labels: pd.Index) -> Ints:
        days, times = np.divmod(_market_clock(labels, self.market_zone), _DAY)
        # A label after hours belongs to that day's last bar.
        clock = days * _DAY + np.minimum(times, self.times[-1])
        weeks, rest = np.divmod(clock, _WEEK)
        return weeks * len(self._bars) + np.searchsorted(self._bars, rest)

    def labels(self, slots: Ints) -> pd.Index:
        weeks, bars = np.divmod(slots, len(self._bars))
        clock = weeks * _WEEK + self._bars[bars]
        if self.market_zone is None:
            return self._index(clock)
        return replace(self, tz=self.market_zone)._index(clock).tz_convert(self.tz)

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(days=7) / len(self._bars)

    @property
    def holiday(self) -> int:
        always_open = len(self._bars) == 7 * len(self.times)
        return 0 if always_open else 3 * len(self.times)


@dataclass(frozen=True)
class Months(_Dates):
    """One date every so many months, on a day that may roll off a weekend."""

    months: Integers
    day: int
    roll: _Roll
    time: int
    slip: int = 0  # what brings each label into its own month

    def slots(self, labels: pd.Index) -> Ints:
        return self.months.slots(_months(_clock(labels) + self.slip).astype(np.int64))

    def labels(self, slots: Ints) -> pd.Index:
        months = (self.months.origin + slots * self.months.stride).astype("M8[M]")
        return self._index(
            _day_of_month(months, self.day, self.roll).astype(np.int64) * _DAY
            + self.time
        )


@dataclass(frozen=True)
class Offsets(Calendar):
    """Any frequency that pandas can generate, such as business days with holidays."""

    origin: pd.Timestamp
    freq: pd.DateOffset

    def slots(self, labels: pd.Index) -> Ints:
        first, last = min(self.origin, labels.min()), max(self.origin, labels.max())
        before = pd.date_range(self.origin, first, freq=-1 * self.freq)[:0:-1]
        dates = before.append(pd.date_range(self.origin, last, freq=self.freq))
        places = np.searchsorted(_clock(dates, utc=True), _clock(labels, utc=True))
        return places - len(before)

    def labels(self, slots: Ints) -> pd.Index:
        return pd.DatetimeIndex(
            [self.origin + int(k) * self.freq for k in slots]
        ).as_unit(self.origin.unit)


@dataclass(frozen=True)
class Started(Calendar):
    """Short periods that start on the dates of another calendar."""

    starts: Calendar
    freq: pd.DateOffset

    def slots(self, labels: pd.Index) -> Ints:
        return self.starts.slots(labels.start_time)

    def labels(self, slots: Ints) -> pd.Index:
        return self.starts.labels(slots).to_period(self.freq)

    @property
    def step(self) -> pd.Timedelta | None:
        return self.starts.step


def infer_calendar(index: pd.Index) -> Calendar:
    """Return the calendar of a sorted index with no duplicates."""
    if isinstance(index, pd.PeriodIndex):
        return Periods(_integers(index.asi8), index.freq)
    if not isinstance(index, pd.DatetimeIndex):
        found = _integers(np.asarray(index, dtype=np.int64))
        first = 1000 if "year" in str(index.name).lower() else _FIRST_YEAR
        are_years = first <= index[0] and index[-1] <= _LAST_YEAR and found.stride < 100
        return Years(found.origin, found.stride) if are_years else found
    if index.freq is None:
        return _dates(index)
    if len(index) > 30 and not getattr(index.freq, "holidays", None):
        quick = _dates(index)
        if np.all(np.diff(quick.slots(index)) == 1):
            return quick
    return Offsets(index[0], index.freq)


def infer_clock(index: pd.Index) -> Calendar:
    """Return the calendar of a market's time, without any closed periods."""
    calendar = infer_calendar(index)
    if isinstance(calendar, Periods) and (np.diff(calendar.slots(index)) > 1).any():
        return Started(infer_calendar(index.start_time), index.freq)
    return calendar


def quickest_calendar(index: pd.Index) -> Calendar:
    """Return the calendar of the closest of these dates, which may skip many steps."""
    if isinstance(index, pd.PeriodIndex):
        return Started(quickest_calendar(index.start_time), index.freq)
    gaps = np.diff(instants(index))
    return _likeliest(index, gaps, int(np.quantile(gaps, 0.1, method="higher")))


def instants(index: pd.Index) -> Ints:
    """Return when each date is, or each period starts, in microseconds."""
    return _clock(getattr(index, "start_time", index), utc=True)


def _integers(values: Ints) -> Integers:
    return Integers(int(values[0]), int(np.gcd.reduce(np.diff(values))) or 1)


def _dates(index: pd.DatetimeIndex) -> Calendar:
    """Return the likeliest calendar if the dates fit it, and else count their time."""
    gaps = np.diff(_clock(index, utc=True))
    typical = int(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else _DAY
    calendar = _likeliest(index, gaps, typical)
    steps = np.diff(calendar.slots(index))
    regular = (
        2 * (steps == 1).sum() >= len(steps) or 0.9 * _DAY < typical <= _LONG_WEEKEND
    )
    if regular and 10 * (steps == 0).sum() <= len(steps):
        return calendar
    length = max(int(gaps.mean()), 1)
    origin = int(_clock(index[-1:], utc=length < _DAY)[0])
    return Elapsed(index.tz, index.unit, origin, length)


def _likeliest(index: pd.DatetimeIndex, gaps: Ints, typical: int) -> Calendar:
    clock, kind = _clock(index), (index.tz, index.unit)
    days = clock // _DAY
    n_days = round(typical / _DAY)
    if n_days >= 28 and (n_days > 28 or np.ptp(days % 28)):
        monthly = (_monthly(index, round(n_days / 30.44), slip) for slip in _SLIPS)
        return min(monthly, key=lambda each: _breaks(each, index))
    if n_days > 1 and (n_days % 7 == 0 or np.mean(np.diff(days) == n_days) > 0.8):
        # A holiday can move a weekly date, so the origin is a date on the usual day.
        usual = days % n_days == np.bincount(days % n_days).argmax()
        return Even(*kind, int(clock[usual][-1]), n_days * _DAY)
    intraday = typical < 0.9 * _DAY
    if intraday and len(gaps) * typical > 0.9 * gaps.sum():
        return Even(*kind, int(_clock(index[-1:], utc=True)[0]), max(typical, 1))
    return _intraday(index) if intraday else _daily(index)


def _breaks(calendar: Calendar, index: pd.DatetimeIndex) -> tuple[int, int]:
    """Count the dates that share a step with the one before, and those that skip."""
    steps = np.diff(calendar.slots(index))
    return int((steps < 1).sum()), int((steps > 1).sum())


def _monthly(index: pd.DatetimeIndex, stride: int, slip: int) -> Months:
    clock = _clock(index[-24:])
    months, (days, times) = _months(clock + slip), np.divmod(clock, _DAY)
    dates = days.astype("M8[D]")
    rules: list[tuple[int, _Roll]] = [
        *((31, None), (1, None), (31, "backward"), (1, "forward")),
        (int((dates[-1] - _months(clock[-1])).astype(int)) + 1, None),
    ]
    day, roll = max(
        rules, key=lambda rule: (_day_of_month(months, *rule) == dates).sum()
    )
    steps = Integers(int(months[-1].astype(np.int64)), stride)
    time = times.min() if slip else times[-1]
    return Months(index.tz, index.unit, steps, day, roll, int(time), slip)


def _market_clocks(
    index: pd.DatetimeIndex, *more: str
) -> Iterator[tuple[str | None, Ints]]:
    """Yield the labels' own clock, and then that of each market."""
    for zone in (None, *_MARKET_ZONES, *more):
        with suppress(ZoneInfoNotFoundError):  # a system may have no time zones
            yield zone, _market_clock(index, zone)


def _daily(index: pd.DatetimeIndex) -> Sessions:
    """Return the trading days, on the first clock that has one time for all of them.

    Failing that, it is the clock on which they best keep to their own days.
    """
    candidates = []
    for zone, clock in _market_clocks(index, _FAR_ZONE):
        days, times = np.divmod(clock, _DAY)
        mask, last = _weekmask(days), (int(times[-1]),)
        candidates.append(Sessions(index.tz, index.unit, mask, last, None, zone))
        if not np.ptp(times):
            return candidates[-1]
    return min(candidates, key=lambda each: _breaks(each, index))


def _intraday(index: pd.DatetimeIndex) -> Sessions:
    """Return the trading hours that leave the fewest breaks; the plainest of equals."""
    candidates = []
    for zone, clock in _market_clocks(index):
        days, times = np.divmod(clock, _DAY)
        distinct, counts = np.unique(times, return_counts=True)
        usual = tuple(distinct[counts > counts.max() / 4].tolist())
        by_day = Sessions(index.tz, index.unit, _weekmask(days), usual, None, zone)
        candidates.append(by_day)
        if weekend := _weekend(clock):
            candidates.append(replace(by_day, weekmask=(True,) * 7, weekend=weekend))
    return min(candidates, key=lambda each: (np.diff(each.slots(index)) != 1).sum())


def _weekmask(days: Ints) -> tuple[bool, ...]:
    counts = np.bincount((days + 3) % 7, minlength=7)
    weekmask = counts > counts.max() / 4
    if days[-1] - days[0] < 14:
        weekmask[:5], weekmask[5:] = True, weekmask[5:].any()
    return tuple(weekmask.tolist())


def _weekend(clock: Ints) -> tuple[int, int] | None:
    """Return the commonest break over Saturday noon; one of three days is a holiday."""
    closes, gaps = clock[:-1] % _WEEK, np.diff(clock)
    opens = closes + gaps
    over = (closes < _SATURDAY_NOON) & (opens > _SATURDAY_NOON) & (gaps < 3 * _DAY)
    breaks = Counter(zip(closes[over].tolist(), opens[over].tolist(), strict=True))
    return max(breaks, key=lambda ends: (breaks[ends], ends[0] - ends[1]), default=None)


def _market_clock(index: pd.DatetimeIndex, zone: str | None) -> Ints:
    """Return the time in a market's zone, reading labels with no zone as UTC."""
    if zone is None:
        return _clock(index)
    return _clock((index if index.tz else index.tz_localize("UTC")).tz_convert(zone))


def _clock(index: pd.DatetimeIndex, utc: bool = False) -> Ints:
    local = index if utc or index.tz is None else index.tz_localize(None)
    return local.as_unit("us").asi8


def _months(clock: Ints) -> np.ndarray:
    return clock.astype("M8[us]").astype("M8[M]")


def _day_of_month(months: np.ndarray, day: int, roll: _Roll) -> np.ndarray:
    one_day = np.timedelta64(1, "D")
    last = (months + np.timedelta64(1, "M")).astype("M8[D]") - one_day
    dates = np.minimum(months.astype("M8[D]") + (day - 1) * one_day, last)
    return np.busday_offset(dates, 0, roll) if roll else dates
