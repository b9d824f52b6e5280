"""What counts as a bubble, and what any model says of one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from sktime_mar._core.arrays import Bools, Floats, run_around

RULES = ("calibrated", "strict", "paper")
SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}
PAPER_THRESHOLD = 0.975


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
