"""Splitting prices into a trend and deviations from it, and putting them back."""

from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats, Record
from sktime_mar._models.mar.trend.spline import Spline, fit_spline, fit_splines


@dataclass(frozen=True)
class TrendSettings:
    """How a trend is fitted and continued."""

    spacing: float
    multiplicative: bool
    robust: bool
    linear: bool

    def fit(self, positions: Floats, prices: Floats) -> "Trend":
        """Fit the trend; a multiplicative one to the logs, which keeps it positive."""
        values = np.log(prices) if self.multiplicative else prices
        return Trend(self, fit_spline(positions, values, self.spacing, self.robust))

    def deviations(self, positions: Floats, rows: Floats) -> list[Floats]:
        """Return what its own trend leaves of each row of prices."""
        values = np.log(rows) if self.multiplicative else rows
        splines = fit_splines(positions, values, self.spacing, self.robust)
        return [
            Trend(self, spline).remove(positions, prices)
            for spline, prices in zip(splines, rows, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Trend(Record):
    """A fitted trend, defined at every position."""

    settings: TrendSettings
    spline: Spline

    def __call__(self, positions: Floats) -> Floats:
        """Return the trend in the units of the prices."""
        values = self.spline(positions, self.settings.linear)
        return np.exp(values) if self.settings.multiplicative else values

    def affine(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return the shift and the factor of price = shift + factor * deviation."""
        level = self(positions)
        if self.settings.multiplicative:
            return np.zeros_like(level), level
        return level, np.ones_like(level)

    def remove(self, positions: Floats, prices: Floats) -> Floats:
        """Return the deviations: differences from the trend, or ratios to it."""
        shift, factor = self.affine(positions)
        return (prices - shift) / factor

    def restore(self, positions: Floats, deviations: Floats) -> Floats:
        """Return the prices."""
        shift, factor = self.affine(positions)
        return shift + factor * deviations
