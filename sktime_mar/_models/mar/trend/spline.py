"""A cubic regression spline on evenly spaced knots, by least squares or robustly."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from sktime_mar._core.arrays import Floats, Record, median
from sktime_mar._models.mar.trend.background import fit_background
from sktime_mar._models.mar.trend.pegs import pegged

MIN_OBSERVATIONS = 5
MIN_SPACING = 3

_CAUCHY = 2.385  # keeps 95% of the efficiency of least squares on Gaussian noise
_ROUNDS = 5
_MIN_FREE = 20
TENSION = 0.03


@dataclass(frozen=True, eq=False)
class Spline(Record):
    """A fitted trend between the positions `first` and `last`."""

    first: float
    last: float
    coefficients: Floats

    def __call__(self, positions: Floats, linear: bool = False) -> Floats:
        """Evaluate the trend; outside the sample it is constant, or linear."""
        n_pieces = len(self.coefficients) - 3
        x = (positions - self.first) / (self.last - self.first) * n_pieces
        inside = np.clip(x, 0, n_pieces)
        curve = BSpline(np.arange(-3.0, n_pieces + 4), self.coefficients, 3)
        return (
            curve(inside) + (x - inside) * curve(inside, nu=1)
            if linear
            else curve(inside)
        )


class _Regression:
    """Banded normal equations, so that time and memory are linear in the length."""

    def __init__(self, positions: Floats, spacing: float) -> None:
        span = positions[-1] - positions[0]
        n_pieces = max(1, round(span / spacing))
        x = (positions - positions[0]) / span * n_pieces
        design = BSpline.design_matrix(x, np.arange(-3.0, n_pieces + 4), 3)
        self.basis = design.data.reshape(-1, 4).T.copy()
        self.columns = design.indices.reshape(-1, 4).T.astype(np.intp)
        self.size = n_pieces + 3
        self.density = len(x) / n_pieces

    def project(self, values: Floats) -> np.ndarray:
        """Return B'values."""
        return np.bincount(
            self.columns.ravel(), (self.basis * values).ravel(), self.size
        )

    def solve(self, y: Floats, weights: Floats, tension: Floats) -> Floats:
        """Fit with a penalty `tension` on the coefficients' second differences."""
        bands = np.zeros((4, self.size))
        weighted = self.basis * weights
        for k in range(4):
            products = weighted[: 4 - k] * self.basis[k:]
            bands[k] = np.bincount(
                self.columns[: 4 - k].ravel(), products.ravel(), self.size
            )
        # The floor settles coefficients that a gap leaves without data.
        tension = self.density * (tension + 1e-14)
        for k, pattern in enumerate(([1, 4, 1], [-2, -2], [1])):
            bands[k, : self.size - k] += np.convolve(tension, pattern)
        return solveh_banded(bands, self.project(weights * y), lower=True)

    def fitted(self, coefficients: Floats) -> Floats:
        """Return the spline at the data."""
        return (self.basis * coefficients[self.columns]).sum(axis=0)


def fit_spline(positions: Floats, y: Floats, spacing: float, robust: bool) -> Spline:
    """Fit the trend of y, with knots about `spacing` positions apart."""
    regression = _Regression(positions, spacing)
    level = median(y)
    span = float(np.abs(y - level).max()) or 1.0
    y = (y - level) / span
    coefficients = regression.solve(y, np.ones(len(y)), np.zeros(regression.size - 2))
    if robust:
        coefficients = _reweight(regression, y, coefficients)
    return Spline(
        float(positions[0]), float(positions[-1]), level + span * coefficients
    )


def _reweight(regression: _Regression, y: Floats, coefficients: Floats) -> Floats:
    """Discount the dates that stand out from the local background, and refit.

    Where weight is lost the spline is pulled taut, so that it passes under a peak
    instead of swinging through the gap.
    """
    full = regression.project(np.ones(len(y)))[1:-1] + 1e-12
    # A peg would pass for the usual noise, and every free date would stand out.
    free = ~pegged(np.diff(y, prepend=y[1]))
    free |= free.sum() < _MIN_FREE
    calm, weights = None, np.ones(len(y))
    for _ in range(_ROUNDS):
        deviations = (y - regression.fitted(coefficients))[free]
        background = fit_background(deviations, calm=calm, rounds=1)
        calm = background.calm
        weights[free] = 1 / (1 + (background.score(deviations) / _CAUCHY) ** 2)
        lost = 1 - regression.project(weights)[1:-1] / full
        tension = TENSION * lost**2
        coefficients = regression.solve(y, weights + 1e-6, tension)
    return coefficients
