"""Rows that hold no news: a price filled forward, or interpolated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints, median
from sktime_mar._data.calendars import Calendar, instants, quickest_calendar

# Priors. A price changes within this share of a step of its date, and its changes must
# keep to the calendar more closely than they would with this chance.
_LATENESS, _BY_CHANCE = 1 / 4, 1e-3
_FITTED = 3  # changes, which any calendar can be made to fit
_MOST_CHANGES = 0.9  # of the rows; even one day a week that is filled leaves fewer
# Priors. The usual change of the return, over the usual return: 1.4 for a random walk,
# and above 0.25 for the smoothest house prices.
_TOO_SMOOTH, _ROUGH_ENOUGH = 0.2, 0.9
_LEAST_DATES = 10


@dataclass(frozen=True)
class Filling:
    """The coarser calendar of a price that repeats between its dates."""

    calendar: Calendar
    lateness: int  # the most microseconds by which a change has followed its date

    @classmethod
    def of(cls, index: pd.Index, values: Floats) -> "Filling | None":
        """Return it, or None if the changes keep to none, as under a peg."""
        changes = _changes(values)
        few = _FITTED < len(changes) < _MOST_CHANGES * (len(values) - 1)
        if not (few and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)):
            return None
        calendar = quickest_calendar(index[changes])
        misses = _nearest(calendar, index)[1]
        found = cls(calendar, int(misses[changes].max(initial=0)))
        as_near = np.mean(np.abs(misses) <= np.abs(misses[changes]).max())
        telling = as_near ** (len(changes) - _FITTED) < _BY_CHANCE
        return (
            found if telling and found.holds_for(index, values) == len(values) else None
        )

    def holds_for(self, index: pd.Index, values: Floats) -> int:
        """Return the rows before the first change that is off the calendar."""
        changes = _changes(values)
        steps, misses, dates = _nearest(self.calendar, index)
        off = np.abs(misses[changes]) > _LATENESS * np.diff(dates).mean()
        off[1:] |= np.diff(steps[changes]) == 0
        return int(np.r_[changes[off], len(values)][0])

    def dates(self, index: pd.Index, values: Floats) -> Bools:
        """Mark the changes, and each date of the calendar that passed without one."""
        changes, (steps, _, dates) = _changes(values), _nearest(self.calendar, index)
        due = instants(index).searchsorted(dates + self.lateness)
        changed = np.full(len(dates), len(values))
        np.minimum.at(changed, steps[changes], changes)
        changed[steps[0]] = 0
        marks = np.zeros(len(values) + 1, dtype=bool)
        marks[np.r_[0, changes, due[due < changed]]] = True
        return marks[:-1]


def _changes(values: Floats) -> Ints:
    return 1 + np.flatnonzero(np.diff(values))


def _nearest(calendar: Calendar, index: pd.Index) -> tuple[Ints, Ints, Ints]:
    """Return each row's nearest date, its time after that, and the dates' times."""
    first, last = calendar.slots(index[[0, -1]])
    dates = instants(calendar.labels(np.arange(first - 1, last + 2)))
    times = instants(index)
    steps = (dates[:-1] + np.diff(dates) // 2).searchsorted(times)
    return steps, times - dates[steps], dates


def interpolation_stride(values: Floats) -> int:
    """Return how far apart prices must be taken, to be as rough as real ones are."""
    levels, stride = np.log(values) if values.min() > 0 else values, 1
    if len(levels) >= _LEAST_DATES and _roughness(levels) < _TOO_SMOOTH:
        while len(levels) >= (stride + 1) * _LEAST_DATES and (
            _roughness(levels[::stride]) < _ROUGH_ENOUGH
        ):
            stride += 1 + stride // 4
    return stride


def _roughness(levels: Floats) -> float:
    """Return the usual change of the moves, over their usual size; a line is rough."""
    moves = np.diff(levels)
    moves = moves[moves != 0]
    if len(moves) < _LEAST_DATES - 1:
        return np.inf
    size = median(np.abs(moves - median(moves)))
    steady = size <= 1e-6 * np.abs(moves).mean()
    return np.inf if steady else median(np.abs(np.diff(moves))) / size
