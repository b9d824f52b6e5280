"""What counts as a bubble: the settings of a detector, and the models it accepts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from sktime_mar._core.arrays import Bools, Floats, run_around
from sktime_mar._models.mar.process.mar import Process, inverse_roots
from sktime_mar._models.mar.trend.background import Background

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

    height: float  # in the units of the prices
    growth_rate: float
    pvalue: float


def makes_bubbles(process: Process) -> bool:
    """Whether the model has one lead, or several whose run-up does not oscillate."""
    if process.s < 2:
        return process.s == 1
    leading = inverse_roots(process.psi)[0]
    return bool(abs(leading.imag) < 1e-6 and leading.real >= 0)


def suits(rule: str, process: Process) -> bool:
    """Whether a rule can find bubbles with this model; the paper has two models."""
    if rule == "paper":
        return process.s == 1 and process.r <= 1
    return makes_bubbles(process)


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

    def check_model(self, process: Process) -> None:
        """Refuse a model that this rule's theory does not cover."""
        order = f"MAR({process.r},{process.s})"
        if self.name == "paper" and max(process.r, process.s) > 1:
            raise ValueError(
                "The paper's rule covers MAR(1,1), MAR(0,1) and MAR(1,0), not "
                f"{order}. Use rule='calibrated'."
            )
        if process.s and not makes_bubbles(process):
            raise ValueError(
                f"The fitted {order} has psi={process.psi.round(2)}, whose leading "
                "root is complex or negative. It describes growing oscillations, not "
                "bubbles. Use s=1."
            )

    def critical_value(self, background: Background, n: int) -> float:
        """Return the score that a peak must reach among n dates."""
        return background.critical_value(self.alpha / len(self.signs), n)

    def high(self, scores: Floats) -> float:
        """Return the score above which a date counts as high."""
        if self.threshold is None:
            return float(ndtri(PAPER_THRESHOLD))
        return float(np.quantile(scores, self.threshold))
