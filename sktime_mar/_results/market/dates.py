"""The dates on which the series of a market meet, and which of them count on each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints
from sktime_mar._data.calendars import YEAR, infer_calendar
from sktime_mar._data.prices import LONGEST_CLOSURE
from sktime_mar._models.price.live.columns import MIN_MOVES

LATE_STEPS = 2  # that publication may lag, before a series counts as ended
# A price has ended if it stands still for so many steps, and so many times as long as
# it ever did.
STILL_STEPS, _STILL_RATIO = 6, 2

_ALIKE = 1.2  # steps within this ratio are of one frequency, as months are
_DAY, _MONTH = pd.Timedelta(days=1), YEAR / 12
_A_MONDAY = pd.Timestamp("1970-01-05")


@dataclass(frozen=True)
class MarketDates:
    """A checked table of prices, a column a series, on the steps of its median series.

    The rows in one step make one *date*. Results are by date, or by date and series.
    """

    table: pd.DataFrame
    step: pd.Timedelta | None
    slots: Ints  # by row
    usual: Bools  # by row: whether a series of the market's frequency has a price on it

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Find the frequency, whatever the order of the columns."""
        index, seen = table.index, table.notna().to_numpy()
        times = np.asarray(getattr(index, "asi8", index))
        gaps = np.array(
            [np.median(np.diff(times[s])) if s.sum() > 1 else np.nan for s in seen.T]
        )
        known, usual = np.sort(gaps[gaps > 0]), np.ones(len(index), dtype=bool)
        if not len(known):
            return cls(table, None, np.arange(len(index)), usual)
        gap = known[len(known) // 2]
        usual = seen[:, (gap / _ALIKE < gaps) & (gaps < gap * _ALIKE)].any(axis=1)
        if isinstance(index, pd.DatetimeIndex):
            step = pd.Timedelta(round(gap), index.unit)
            if step > 6 * _DAY:
                return cls(table, step, spans_of(index, step), usual)
        calendar = infer_calendar(index[usual])
        return cls(table, calendar.step, calendar.slots(index), usual)

    @cached_property
    def of_row(self) -> Ints:
        """By row: its date."""
        return np.cumsum(np.diff(self.slots, prepend=self.slots[0]) > 0)

    @cached_property
    def labels(self) -> pd.Index:
        """Each date's last label in the series of the market's frequency, or in any."""
        rows = np.lexsort((self.usual, self.of_row))
        last = rows[self._ends_a_date]
        return self.table.index if len(last) == len(rows) else self.table.index[last]

    def of_prices(self, series: int) -> Ints:
        """Return the date of each price of the series in this column."""
        return self.of_row[self._seen[:, series]]

    @cached_property
    def latest(self) -> Ints:
        """Which of its prices a series has last published; -1 before its first."""
        return self._seen.cumsum(axis=0)[self._ends_a_date] - 1

    @cached_property
    def is_new(self) -> Bools:
        """Whether a series has published on that very date."""
        return np.diff(self.latest, axis=0, prepend=-1) > 0

    def spread(self, columns: list[Floats | None]) -> Floats:
        """Carry a result for each price of each series forward, until it has ended."""
        table = np.full(self.latest.shape, np.nan)
        for k, column in enumerate(columns):
            if column is not None:
                table[:, k] = column[self.latest[:, k]]
        return np.where(self.is_current, table, np.nan)

    @cached_property
    def prices(self) -> Floats:
        """The last price that each series has published."""
        return self.table.ffill().to_numpy(float)[self._ends_a_date]

    @cached_property
    def n_moves(self) -> Ints:
        """How often that price has changed."""
        return (np.abs(np.diff(self.prices, axis=0, prepend=np.nan)) > 0).cumsum(axis=0)

    @cached_property
    def is_current(self) -> Bools:
        """Whether a series has started, and has not ended."""
        is_late = self._since(self.is_new) > self._limits(LATE_STEPS + 0.5)
        return (self.latest >= 0) & ~is_late & ~self.is_still

    @cached_property
    def is_still(self) -> Bools:
        """Whether a price that used to move has stood still for very long."""
        moved = np.diff(self.n_moves, axis=0, prepend=0) > 0
        pauses = self._since(moved) * (self.n_moves > 0)
        ended = np.roll(pauses, 1, axis=0) * moved
        longest = _STILL_RATIO * np.maximum.accumulate(ended)
        long = pauses > np.maximum(longest, self._limits(STILL_STEPS))
        return long & (self.n_moves >= MIN_MOVES)

    @cached_property
    def _ends_a_date(self) -> Bools:
        return np.diff(self.of_row, append=-1) != 0

    @cached_property
    def _seen(self) -> Bools:
        return self.table.notna().to_numpy()

    @cached_property
    def _steps(self) -> Ints:
        return np.unique(self.slots - self.slots[0])[:, None]

    def _since(self, marks: Bools) -> Ints:
        return self._steps - np.maximum.accumulate(self._steps * marks)

    def _limits(self, own_steps: float) -> Floats:
        """Return so many steps of each series in the market's, or a long closure."""
        gaps = [
            np.median(np.diff(self._steps[new, 0])) if new.sum() > 1 else 1
            for new in self.is_new.T
        ]
        closure = 0 if self.step is None else LONGEST_CLOSURE / self.step
        return np.maximum(own_steps * np.array(gaps), closure)


def spans_of(index: pd.DatetimeIndex, step: pd.Timedelta) -> Ints:
    """Return the week, month, quarter or year of each date, whatever its day."""
    if step < 0.9 * _MONTH:
        days = (index.tz_localize(None) - _A_MONDAY).days
        return np.asarray(days // round(step / _DAY), dtype=np.int64)
    months = 12 * index.year + index.month - 1
    return np.asarray(months // round(step / _MONTH), dtype=np.int64)
