"""A cubic regression spline on evenly spaced knots, by least squares or robustly."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from sktime_mar._core.arrays import Bools, Floats, Record, median
from sktime_mar._models.mar.trend.background import fit_backgrounds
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
    """Banded normal equations, so that time and memory are linear in the length.

    Values have one series a row. Their equations are the blocks of one system.
    """

    def __init__(self, positions: Floats, spacing: float, n_series: int) -> None:
        span = positions[-1] - positions[0]
        n_pieces = max(1, round(span / spacing))
        x = (positions - positions[0]) / span * n_pieces
        design = BSpline.design_matrix(x, np.arange(-3.0, n_pieces + 4), 3)
        self.shape = n_series, n_pieces + 3
        # Both by the four B-splines that reach a date, by series and by date.
        self.basis = design.data.reshape(-1, 4).T.copy()[:, None]
        columns = design.indices.reshape(-1, 4).T.astype(np.intp, order="C")[:, None]
        self.columns = columns + self.shape[1] * np.arange(n_series)[:, None]
        self.density = len(x) / n_pieces

    def _sums(self, terms: Floats) -> np.ndarray:
        columns, size = self.columns[: len(terms)], self.shape[0] * self.shape[1]
        return np.bincount(columns.ravel(), terms.ravel(), size).reshape(self.shape)

    def project(self, values: Floats) -> Floats:
        """Return B'values."""
        return self._sums(self.basis * values)

    def solve(self, y: Floats, weights: Floats, tension: Floats) -> Floats:
        """Fit with a penalty `tension` on the coefficients' second differences."""
        weighted = self.basis * weights
        bands = np.array(
            [self._sums(weighted[: 4 - k] * self.basis[k:]) for k in range(4)]
        )
        # The floor settles coefficients that a gap leaves without data.
        tension = self.density * (tension + 1e-14)
        for k, pattern in enumerate(([1, 4, 1], [-2, -2], [1])):
            for first, factor in enumerate(pattern):
                bands[k, :, first : first + tension.shape[1]] += factor * tension
        right = self.project(weights * y).ravel()
        return solveh_banded(bands.reshape(4, -1), right, lower=True).reshape(
            self.shape
        )

    def fitted(self, coefficients: Floats) -> Floats:
        """Return the spline at the data."""
        return (self.basis * coefficients.take(self.columns)).sum(axis=0)


def fit_spline(positions: Floats, y: Floats, spacing: float, robust: bool) -> Spline:
    """Fit the trend of y, with knots about `spacing` positions apart."""
    return fit_splines(positions, y[None], spacing, robust)[0]


def fit_splines(
    positions: Floats, rows: Floats, spacing: float, robust: bool
) -> list[Spline]:
    """Do so for each row. Many short series cost several times less together."""
    regression = _Regression(positions, spacing, len(rows))
    levels = np.array([[median(row)] for row in rows])
    spans = np.abs(rows - levels).max(axis=1, keepdims=True)
    spans[spans == 0] = 1
    y, slack = (rows - levels) / spans, np.zeros(regression.shape)[:, 2:]
    coefficients = regression.solve(y, np.ones(y.shape), slack)
    if robust:
        coefficients = _reweight(regression, y, coefficients)
    ends = float(positions[0]), float(positions[-1])
    return [Spline(*ends, row) for row in levels + spans * coefficients]


def _reweight(regression: _Regression, y: Floats, coefficients: Floats) -> Floats:
    """Discount the dates that stand out from the local background, and refit.

    Where weight is lost the spline is pulled taut, so that it passes under a peak
    instead of swinging through the gap.
    """
    weights = np.ones(y.shape)
    full = regression.project(weights)[:, 1:-1] + 1e-12
    groups = _by_free_dates(y)
    calm = [np.ones((len(rows), free.sum()), dtype=bool) for rows, free in groups]
    for _ in range(_ROUNDS):
        residuals = y - regression.fitted(coefficients)
        for k, (rows, free) in enumerate(groups):
            deviations = residuals[rows].compress(free, axis=1)
            found = fit_backgrounds(deviations, calm[k], rounds=1)
            calm[k] = found.calm
            scores = found.score(deviations)
            weights[np.array(rows)[:, None], free] = 1 / (1 + (scores / _CAUCHY) ** 2)
        lost = 1 - regression.project(weights)[:, 1:-1] / full
        tension = TENSION * lost**2
        coefficients = regression.solve(y, weights + 1e-6, tension)
    return coefficients


def _by_free_dates(y: Floats) -> list[tuple[list[int], Bools]]:
    """Group the rows by their dates that are not pegged.

    A peg would pass for the usual noise, and every free date would stand out.
    """
    groups: dict[bytes, tuple[list[int], Bools]] = {}
    for k, row in enumerate(y):
        free = ~pegged(np.diff(row, prepend=row[1]))
        free |= free.sum() < _MIN_FREE
        groups.setdefault(free.tobytes(), ([], free))[0].append(k)
    return list(groups.values())
