"""Standardised residuals of one series, for many candidate coefficients at once."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from sktime_mar._core.arrays import Floats, Ints, median, robust_scale
from sktime_mar._models.mar.estimation.partial_autocorrelations import to_coefficients
from sktime_mar._models.mar.estimation.regression import slopes
from sktime_mar._models.mar.estimation.starting_points import root_allocations

# Arrays of this size stay in cache and are reused by the allocator.
_BATCH_CELLS = 2**15


class Residuals:
    """z = (Phi(L) Psi(1/L) (y - level) - offset) / unit, with its derivatives.

    `level` is the median of y. `offset` and `unit` are the median and the robust
    scale of the least-squares residuals. They stay fixed during the search, which
    keeps the objectives smooth and free of the units and the origin of y.

    Regressors `x` are taken off z by least squares, with the given `weights`.
    """

    def __init__(
        self,
        y: Floats,
        r: int,
        s: int,
        x: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        self.r, self.s, self.p, self.n = r, s, r + s, len(y) - r - s
        self.level = median(y)
        span = float(np.abs(y - self.level).max()) or 1.0
        # Row k holds y_{t-r+k}, for every t that has a residual.
        unit_range = (y - self.level) / span
        self.shifted = np.array([unit_range[k : k + self.n] for k in range(self.p + 1)])
        self.k, self.x = 0, np.empty((self.n, 0))
        self._slopes: Floats = np.empty((self.p + 1, 0))
        if x is not None:
            self.k, self.x = x.shape[1], (x - x.mean(axis=0))[r : r + self.n]
            self._slopes = span * slopes(self.x, self.shifted, weights)
            self.shifted -= self._slopes @ self.x.T / span
        self._shift = 0.0

        self.allocations = root_allocations(self.shifted, r)
        candidates = to_coefficients(self.allocations, r)[0]
        sizes = [
            _mean_deviation(self(rows, False)[:, 0])
            for rows in self.batches(candidates)
        ]
        errors = self(candidates[[np.concatenate(sizes).argmin()]], False)[0, 0]
        centre = median(errors)
        # The floor keeps a series that some filter fits exactly within range.
        spread = max(robust_scale(errors - centre), 1e-12)
        self.shifted /= spread
        self._shift = centre / spread
        self.largest_error = float(np.abs(errors - centre).max() / spread)
        self.offset, self.unit = centre * span, spread * span

    def __call__(self, theta: Floats, derivatives: bool = True) -> Floats:
        """Return, for each candidate, a row for z and one for each dz/dtheta_k."""
        filters = self._filters(theta, derivatives)
        z = (filters.reshape(-1, self.p + 1) @ self.shifted).reshape(
            len(theta), -1, self.n
        )
        z[:, 0] -= self._shift
        return z

    def beta(self, theta: Floats) -> Floats:
        """Return the slopes that were taken off one z, then their derivatives."""
        return self._filters(theta[None], True)[0] @ self._slopes

    def moved(self, z: Floats, moves: Floats) -> Floats:
        """Return z with beta moved by so many `steps`, and the derivatives by those."""
        if not self.k:
            return z
        by_move = -(self.x * self.steps / self.unit).T
        z = np.concatenate([z, np.tile(by_move, (len(z), 1, 1))], axis=1)
        z[:, 0] += moves @ by_move
        return z

    @property
    def steps(self) -> Floats:
        """The change of each beta that moves z by about one."""
        return self.unit / self.x.std(axis=0)

    def _filters(self, theta: Floats, derivatives: bool) -> Floats:
        """Return the weights of `shifted` in z, and in each of its derivatives."""
        lags, leads, weights = _filter_terms(self.r, self.s)
        factors = np.concatenate([np.ones((len(theta), 1)), -theta], axis=1)
        products = factors.take(lags, axis=1) * factors.take(leads, axis=1)
        filters = products @ (weights if derivatives else weights[:, : self.p + 1])
        return filters.reshape(len(theta), -1, self.p + 1)

    def bilinear(self) -> Floats:
        """Return d2z / dphi_i dpsi_j, by i, j and date."""
        i, j = np.indices((self.r, self.s))
        return self.shifted[self.r - i + j]

    def batches(self, rows: np.ndarray, copies: int = 1) -> list[np.ndarray]:
        """Split candidates, so that memory follows the length of the series alone.

        Work that keeps more `copies` of its arrays gets smaller batches.
        """
        size = max(1, _BATCH_CELLS // (copies * self.n * self.p))
        return [rows[start : start + size] for start in range(0, len(rows), size)]


class ResidualStack:
    """The residuals of several series, of one order and length, in one array."""

    def __init__(self, each: Sequence[Residuals]) -> None:
        self._first = each[0]
        self._shifted = np.array([residuals.shifted for residuals in each])
        self._shifts = np.array([[residuals._shift] for residuals in each])
        self._bilinear = np.array([residuals.bilinear() for residuals in each])

    def __call__(self, theta: Floats, series: Ints) -> tuple[Floats, Floats]:
        """Return z with its first derivatives, and its second, for one series a row."""
        own = series if len(self._shifts) > 1 else slice(None)
        z = self._first._filters(theta, True) @ self._shifted[own]
        z[:, 0] -= self._shifts[own]
        return z, self._bilinear[own]


@cache
def _filter_terms(r: int, s: int) -> tuple[Ints, Ints, Floats]:
    """Write the filter sum_ij Phi_i Psi_j y_{t-i+j} and its derivatives as a matrix.

    It has a row for each product Phi_i Psi_j, whose places in (1, -theta) come first.
    """
    weights = np.zeros((r + 1, s + 1, r + s + 1, r + s + 1))
    i, j = np.indices((r + 1, s + 1))
    row = r - i + j
    weights[i, j, 0, row] = 1
    weights[0, j[1:], i[1:], row[1:]] = -1
    weights[i[:, 1:], 0, r + j[:, 1:], row[:, 1:]] = -1
    return i.ravel(), np.where(j, r + j, 0).ravel(), weights.reshape(i.size, -1)


def _mean_deviation(errors: Floats) -> Floats:
    return np.abs(errors - errors.mean(axis=1, keepdims=True)).mean(axis=1)
