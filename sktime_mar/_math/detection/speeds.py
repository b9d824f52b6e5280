"""The model's own bubble at every speed, and the filters that look for it.

One large error in a MAR(1,1) makes the path H psi^h at h steps before the peak, and
H phi^h at h steps after it. Write psi = exp(-1 / rise time) and phi = exp(-1 / fall
time). The path's steps are then (1 - psi) psi^h on the way up and (1 - phi) phi^h on
the way down, so weighting a price's steps by them is one recursive filter a side.
"""

from dataclasses import dataclass

import numpy as np

from sktime_mar._math.arrays import Floats, fading_sum

RATIO = 1.6  # between neighbouring times
_SLOWEST_YEARS = 6.0
_FASTEST_STEPS, _FASTEST_YEARS = 1.7, 1 / 70
_TOLL = 1.5


@dataclass(frozen=True)
class Speeds:
    """The times, in steps, over which a path's height changes by the factor e."""

    per_year: float
    limit: float = np.inf

    @classmethod
    def within(cls, per_year: float, n: float, spacing: float = np.inf) -> "Speeds":
        """Return the speeds for n steps, of which those beyond `spacing` are trend.

        A short series of short steps is read on a faster clock, on which it lasts six
        years and its knots lie two years apart, but no step is longer than a month.
        """
        faster = max(min(n / _SLOWEST_YEARS, spacing / 2), 12)
        return cls(min(per_year, faster), min(spacing, n / 2))

    @property
    def rise_times(self) -> Floats:
        """From six years or the limit, down to about a week or two steps."""
        fastest = max(_FASTEST_STEPS, _FASTEST_YEARS * self.per_year)
        times = max(_SLOWEST_YEARS * self.per_year, fastest) / RATIO ** np.arange(14)
        times = times[times >= fastest]
        return times[times <= max(self.limit, times[-1])]

    def years(self, count: float) -> float:
        """Return so many years in steps, held within the range of rise times."""
        times = self.rise_times
        return float(np.clip(count * self.per_year, times[-1], times[0]))

    def toll(self, duration: float) -> float:
        """Return what a path pays because many of its duration fit into six years."""
        count = _SLOWEST_YEARS * self.per_year / duration
        return _TOLL * float(np.sqrt(2 * np.log1p(np.e * count)))


def step_energy(time: float) -> float:
    """Return the sum of the squared steps of a rise or a fall of height 1."""
    return float(np.tanh(0.5 / time))


def before(values: Floats, time: float, power: int = 1) -> Floats:
    """Sum the values up to each date, weighted by a power of the path's steps."""
    return fading_sum(values, time / power, (-np.expm1(-1 / time)) ** power)


def after(values: Floats, time: float, power: int = 1) -> Floats:
    """Sum the values after each date likewise."""
    sums = np.zeros_like(values)
    sums[..., :-1] = before(values[..., :0:-1], time, power)[..., ::-1]
    return sums
