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
_PEG_STEPS = 3  # the seasons of a price that stands still fade in this time


@dataclass(frozen=True)
class Seasons:
    """What the seasons have added to a walk, and will add."""

    past: Floats  # up to each date
    coming: Floats  # over 0, 1, ... steps of a year, one a row, as known on each date

    @classmethod
    def of(cls, levels: Floats, positions: Floats, per_year: float) -> "Seasons":
        """Measure the seasons of a monthly or quarterly series; others get none."""
        if per_year not in _PERIODS or len(levels) < 2:
            return cls(np.zeros(len(levels)), np.zeros((1, len(levels))))
        period, dates = int(per_year), np.arange(len(levels))
        steps = np.diff(levels, prepend=levels[0])
        spans = np.diff(positions, prepend=positions[0]).astype(int)
        seasons = (positions.astype(int) + np.arange(period)[:, None]) % period
        # A step across missing dates belongs to no one season.
        in_season = 1.0 * (seasons[0] == np.arange(period)[:, None]) * (spans == 1)
        known = _seasonal_steps(steps, in_season)[seasons, dates]
        coming = known.cumsum(axis=0) - known[0]
        # A price that stood still had no season to take off.
        return cls((coming[spans % period, dates - 1] * (steps != 0)).cumsum(), coming)

    def added(self, steps: Ints | int, dates: Ints | int = -1) -> Floats:
        """Return their part of the move over so many steps; a whole year's is zero."""
        return self.coming[:, dates][steps % len(self.coming)]


def _seasonal_steps(steps: Floats, in_season: Floats) -> Floats:
    """Return the step of each season, one a row, as it is known at each date."""
    period = len(in_season)
    time = _MEMORY_YEARS * period
    size = fading_mean(np.abs(steps), _SIZE_YEARS * period) + 1e-120
    tamed = np.clip(steps / size, -3, 3)
    tamed -= fading_mean(tamed, time)
    # A one-way analysis of variance on fading sums, with their effective counts.
    weights = fading_sum(in_season, time) + 1e-9
    means = fading_sum(in_season * tamed, time) / weights
    means -= means.mean(axis=0)
    counts = weights**2 / (fading_sum(in_season, time / 2) + 1e-9)
    between = (counts * means**2).sum(axis=0) / (period - 1)
    within = np.maximum(fading_mean(tamed**2, time) - (means**2).mean(axis=0), 0)
    within /= np.maximum(1 - period / counts.sum(axis=0), 1e-9)
    trust = np.clip(1 - _CHANCE * within / (between + 1e-12), 0, 1)
    trust *= np.arange(len(steps)) > _LEAST_YEARS * period
    return size * means * trust * fading_mean(1.0 * (steps != 0), _PEG_STEPS)
