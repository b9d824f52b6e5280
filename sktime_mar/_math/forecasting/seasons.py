"""The part of a price's step that comes with the time of year, as in crops and houses.

It is each month's or quarter's mean step, shrunk to nothing unless those means differ
by more than chance (James and Stein). No date's estimate uses a later price.
"""

from dataclasses import dataclass

import numpy as np

from sktime_mar._math.arrays import Floats, Ints, fading_mean, fading_sum

_PERIODS = (4, 12)
_MEMORY_YEARS, _SIZE_YEARS, _LEAST_YEARS = 50, 5, 3
_CHANCE = 1.1  # the F ratio that seasons must exceed


@dataclass(frozen=True)
class Seasons:
    """What the seasons have added to a walk, and will add."""

    expected: Floats  # of each step, on the date before it
    past: Floats  # the sum up to each date
    year: Floats  # at each step of the year after the last date

    @classmethod
    def of(cls, levels: Floats, positions: Floats, per_year: float) -> "Seasons":
        """Measure the seasons of a monthly or quarterly series; others get none."""
        if per_year not in _PERIODS:
            return cls(np.zeros(len(levels)), np.zeros(len(levels)), np.zeros(1))
        period = int(per_year)
        steps, seasons = np.diff(levels), positions[1:].astype(int) % period
        known = _seasonal_steps(steps, seasons, period)
        expected = np.r_[0, 0, known[seasons[1:], np.arange(len(steps) - 1)]]
        # A price that stood still had no season to take off.
        past = (expected * np.r_[0, steps != 0]).cumsum()
        return cls(expected, past, np.roll(known[:, -1], -1 - seasons[-1]))

    def added(self, steps: Ints) -> Floats:
        """Return their part of the move over so many steps; a whole year's is zero."""
        return self.year.cumsum()[(steps - 1) % len(self.year)]


def _seasonal_steps(steps: Floats, seasons: Ints, period: int) -> Floats:
    """Return the step of each season, one a row, as it is known at each date."""
    time = _MEMORY_YEARS * period
    size = fading_mean(np.abs(steps), _SIZE_YEARS * period) + 1e-120
    tamed = np.clip(steps / size, -3, 3)
    tamed -= fading_mean(tamed, time)
    # A one-way analysis of variance on fading sums, with their effective counts.
    in_season = 1.0 * (seasons == np.arange(period)[:, None])
    weights = fading_sum(in_season, time) + 1e-9
    means = fading_sum(in_season * tamed, time) / weights
    means -= means.mean(axis=0)
    counts = weights**2 / (fading_sum(in_season, time / 2) + 1e-9)
    between = (counts * means**2).sum(axis=0) / (period - 1)
    within = np.maximum(fading_mean(tamed**2, time) - (means**2).mean(axis=0), 0)
    within /= np.maximum(1 - period / counts.sum(axis=0), 1e-9)
    trust = np.clip(1 - _CHANCE * within / (between + 1e-12), 0, 1)
    return size * means * trust * (np.arange(len(steps)) >= _LEAST_YEARS * period)
