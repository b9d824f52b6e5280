"""A detrended series as a fitted model sees it: its scores, errors and xi."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Floats, median
from sktime_mar._core.episodes import Rule
from sktime_mar._models.mar.detection.xi import (
    calibrated_band,
    critical_value,
    paper_statistic,
    xi,
)
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import Process, memory
from sktime_mar._models.mar.trend.background import Background, fit_background


@dataclass(frozen=True)
class ScoredSeries:
    """A detrended series, as a fitted model and a rule see it."""

    x: Floats
    fit: Fit
    rule: Rule

    @cached_property
    def background(self) -> Background:
        """The ordinary fluctuations of the series."""
        return fit_background(self.x, self.rule.alpha)

    @property
    def process(self) -> Process:
        """The fitted coefficients."""
        return self.fit.model.process

    @cached_property
    def origin(self) -> float:
        """The zero of xi. The paper's rule leaves a series about zero as it is."""
        if self.fit.model.method == "fixed":
            return self.fit.model.centre
        low, high = np.quantile(self.x, [0.1, 0.9])
        return (
            0.0
            if self.rule.name == "paper" and low < 0 < high
            else self.background.centre
        )

    @cached_property
    def scores(self) -> Floats:
        """Heights in background standard deviations."""
        return self.background.score(self.x)

    @cached_property
    def errors(self) -> Floats:
        """The residuals about their median, and zero where there is none."""
        errors = self.process.residuals(self.x - self.background.centre)
        return np.pad(errors - median(errors), (self.process.r, self.process.s))

    @cached_property
    def shocks(self) -> Floats:
        """The residuals in background standard deviations."""
        return self.errors / self.background.scale

    @cached_property
    def usual_shock(self) -> float:
        """The median size of the shocks."""
        return max(median(np.abs(self.shocks)), 1e-12)

    def statistic(self, horizon: int = 0) -> tuple[Floats, Floats]:
        """Return xi and the half-width of its band."""
        heights = self.x - self.origin
        if self.rule.name == "paper":
            values, spread = paper_statistic(self.fit, heights, horizon)
            return values, critical_value(self.rule.alpha) * spread
        errors = self.shocks[self.process.r : len(self.x) - self.process.s]
        band = calibrated_band(self.fit, self.rule, errors, self.scores, horizon)
        return xi(self.process, heights, horizon)[0], band

    @cached_property
    def tail_path(self) -> tuple[Floats, int]:
        """The response to one error, and the position of that error in it."""
        before, after = (
            min(memory(a, 1e-9), len(self.x))
            for a in (self.process.psi, self.process.phi)
        )
        return self.process.ma_weights(-before, after), before
