"""What counts as a bubble, and what any model says of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from sktime_mar._core.arrays import Bools, Floats, run_around

RULES = ("calibrated", "strict", "paper")
SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}
PAPER_THRESHOLD = 0.975
LEAST_DATES = 10  # of a series in which to look for episodes
# A prior: a bubble has burst once it has given back this share of its height.
LEAST_FALL = 0.2
PATIENCE_YEARS = 2  # a prior: with no new low for so long, a boom or bust has ended
LEAST_PACE = 1 / 3  # a prior: growth below this share of an episode's is no boom


@dataclass(frozen=True)
class Episode:
    """The dates start <= t < stop, which lie above (sign 1) or below the centre."""

    start: int
    peak: int
    stop: int
    sign: int

    def within(self, first: int, kept: Bools) -> Self:
        """Return the run that holds the peak, among the kept dates from `first` on."""
        run = run_around(kept, first, self.peak)
        return replace(self, start=run.start, stop=run.stop)

    def since(self, first: int) -> Self:
        """Return the part from this date on, with the dates counted from it."""
        start, peak = (max(date - first, 0) for date in (self.start, self.peak))
        return replace(self, start=start, peak=peak, stop=self.stop - first)

    def has_burst(self, scores: Floats) -> bool:
        """Whether the bubble has given back enough of its height, given by date."""
        heights = self.sign * scores[self.peak : self.stop]
        return bool(heights.min() < (1 - LEAST_FALL) * heights[0])

    def lows(
        self, levels: Floats, patience: float = 0, others: Sequence["Episode"] = ()
    ) -> tuple[int, int]:
        """Return the date where the boom began, and the one where the bust ended.

        Each search goes on while new lows come within the `patience`, or the episode's
        length, but not beyond the peak of another episode in the same direction. A
        patient search could drift back for decades, so it also asks for a boom's pace.
        For a slump they are highs.
        """
        peaks = np.array(
            [other.peak for other in others if other.sign == self.sign], int
        )
        first = peaks[peaks < self.peak].max(initial=0)
        last = peaks[peaks > self.peak].min(initial=len(levels) - 1)
        before = self.sign * levels[first : self.peak + 1][::-1]
        after = self.sign * levels[self.peak : last + 1]
        drift = self.sign * (levels[-1] - levels[0]) / max(len(levels) - 1, 1)
        wait, rising = max(self.stop - self.start, patience), self.peak - self.start
        pace = float(np.ptp(before[: rising + 1])) / max(rising, 1)
        usual = max(drift, LEAST_PACE * pace) if patience else drift
        return (
            self.peak - _steps_to_low(before, -usual, rising, wait),
            self.peak + _steps_to_low(after, drift, self.stop - 1 - self.peak, wait),
        )


def _steps_to_low(levels: Floats, drift: float, inside: int, patience: float) -> int:
    """Follow the levels away from a peak, and return the steps to their low.

    Beyond the steps `inside` the episode, the search ends at a level above the peak, or
    after `patience` steps with no new low. There a low must also outrun the `drift`, or
    a century of growth would count as one boom.
    """
    steps = np.arange(len(levels))
    net = levels - min(drift, 0) * steps
    is_low = net < np.r_[np.inf, np.minimum.accumulate(net)[:-1]]
    latest = np.maximum.accumulate(np.where(is_low | (steps == inside), steps, 0))
    ended = (steps > inside) & ((steps - latest > patience) | (levels > levels[0]))
    reach = latest[ended.argmax() if ended.any() else -1]
    return int(levels[: reach + 1].argmin())


@dataclass(frozen=True)
class Measures:
    """What a search says of an episode."""

    height: float  # of the bubble, in the units of the prices
    growth_rate: float
    pvalue: float


@dataclass(frozen=True)
class Rule:
    """The settings of a detector."""

    name: str
    alpha: float
    threshold: float | None
    direction: str
    min_duration: int

    @property
    def signs(self) -> tuple[int, ...]:
        """The directions that are watched."""
        return SIGNS[self.direction]

    def high(self, scores: Floats) -> float:
        """Return the score above which a date counts as high."""
        if self.threshold is None:
            return float(ndtri(PAPER_THRESHOLD))
        return float(np.quantile(scores, self.threshold))
