"""The generalized covariance (GCov) objective, its standard errors and its test."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from sktime_mar._core.arrays import Floats, positive_inverse
from sktime_mar._models.mar.estimation.gcov_transforms import Transforms

WEIGHTINGS = ("full", "diagonal", "ridge")
_SINGULAR = 1e-11


@dataclass(frozen=True)
class ChiSquareTest:
    """The result of a portmanteau test.

    Attributes
    ----------
    statistic : float
    df : int
        Degrees of freedom.
    pvalue : float
        Small values reject serial independence.
    """

    statistic: float
    df: int
    pvalue: float


class _Moments(NamedTuple):
    """Whitened quantities, with the candidates on the first axis."""

    lagged: Floats  # Gamma(1), ..., Gamma(H), flattened
    slopes: Floats  # their derivatives, one coefficient a row
    variance: Floats  # Gamma(0)
    value: Floats  # the objective


@dataclass(frozen=True)
class GCov:
    """n sum_h ||W Gamma(h) W'||^2, where W'W is the inverse of the weighting matrix.

    The methods take standardised residuals as `Residuals` returns them: for each
    candidate, the residuals and then their derivatives.
    """

    transforms: Transforms
    n_lags: int
    weighting: str = "full"

    @property
    def n_moments(self) -> int:
        """H K^2."""
        return self.n_lags * self.transforms.size**2

    def value(self, z: Floats) -> Floats:
        """Return the objective of each candidate."""
        return self._moments(z[:, :1]).value

    def descend(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the objective, its gradient and its Gauss-Newton Hessian."""
        lagged, slopes, _, value = self._moments(z)
        scaled = 2 * z.shape[-1] * slopes
        return (
            value,
            (scaled @ lagged[:, :, None])[:, :, 0],
            scaled @ slopes.swapaxes(1, 2),
        )

    def covariance(
        self, residuals: Callable[[Floats], Floats], theta: Floats
    ) -> Floats:
        """Return the sandwich covariance of the coefficients at the optimum `theta`.

        The textbook formula takes the Gauss-Newton Hessian for the bread. Noise in
        the slopes often inflates that, and makes the intervals too short. So the
        objective's own curvature, across one textbook standard error, is tried as
        well, and the larger covariance is kept.
        """
        z = residuals(theta[None])
        _, slopes, variance, _ = (part[0] for part in self._moments(z))
        n, floor = z.shape[-1], 1e-12 * np.eye(len(theta))
        noise = np.kron(np.eye(self.n_lags), np.kron(variance, variance))
        meat = slopes @ noise @ slopes.T + floor
        bread = positive_inverse(slopes @ slopes.T)
        textbook = bread @ meat @ bread / n
        steps = np.sqrt(np.abs(np.diag(textbook))).clip(1e-9, 0.1)

        def gradient(point: Floats) -> Floats:
            return self.descend(residuals(point[None]))[1][0]

        rises = [
            gradient(theta + step) - gradient(theta - step) for step in np.diag(steps)
        ]
        curvature = np.array(rises) / (4 * n * steps[:, None])
        bread = positive_inverse((curvature + curvature.T) / 2)
        return max(textbook, bread @ meat @ bread / n, key=np.trace)

    def test(self, z: Floats) -> ChiSquareTest:
        """Test one candidate's residuals for linear and nonlinear dependence.

        The fully weighted moments are projected off the directions that the
        coefficients can move them in. That changes nothing at the fully weighted
        optimum, and restores the chi-square distribution for any other consistent
        estimator.
        """
        full = GCov(self.transforms, self.n_lags)
        lagged, slopes, variance, _ = (part[0] for part in full._moments(z))
        if len(slopes):
            lagged = lagged - np.linalg.lstsq(slopes.T, lagged, rcond=None)[0] @ slopes
        rank = round(float(np.trace(variance)))
        df = max(self.n_lags * rank**2 - len(slopes), 0)
        statistic = float(z.shape[-1] * lagged @ lagged)
        return ChiSquareTest(statistic, df, float(chdtrc(df, statistic)) if df else 1.0)

    def _moments(self, z: Floats) -> _Moments:
        n_rows, width, n = z.shape
        k = self.transforms.size
        series = self.transforms(z).reshape(n_rows, width * k, n)
        totals = series.sum(axis=2, keepdims=True)
        broken = ~np.isfinite(totals).all(axis=(1, 2))
        series[broken] = totals[broken] = 0
        series -= totals / n
        # One product a lag gives Gamma(h) and both halves of all its derivatives.
        products = np.empty((n_rows, self.n_lags + 1, width * k, width * k))
        for h in range(self.n_lags + 1):
            np.matmul(
                series[:, :, h:], series[:, :, : n - h].swapaxes(1, 2), products[:, h]
            )
        blocks = products.reshape(n_rows, -1, width, k, width, k)
        gammas = blocks[:, :, 0, :, 0]
        # The weighting matrix is Gamma(0) times this, entry by entry.
        shared, own = {"full": (1, 0), "diagonal": (0, 1), "ridge": (1, n**-0.5)}[
            self.weighting
        ]
        blend = shared + own * np.eye(k)
        w = _whitener(gammas[:, 0] * blend)[:, None]
        gammas = w @ gammas @ w.swapaxes(2, 3)
        lagged = gammas[:, 1:].reshape(n_rows, -1)
        value = np.where(w.any(axis=(1, 2, 3)), n * (lagged**2).sum(axis=1), np.inf)
        if width == 1:
            no_slopes = np.empty((n_rows, 0, self.n_moments))
            return _Moments(lagged, no_slopes, gammas[:, 0], value)

        changes = blocks[:, :, 1:, :, 0].transpose(0, 2, 1, 3, 4)
        changes = changes + blocks[:, :, 0, :, 1:].transpose(0, 3, 1, 2, 4)
        changes[:, :, 0] *= blend / 2
        changes = w[:, None] @ changes @ w[:, None].swapaxes(3, 4)
        drift, moments = changes[:, :, :1], gammas[:, None, 1:]
        slopes = changes[:, :, 1:] - drift @ moments - moments @ drift
        slopes = slopes.reshape(n_rows, width - 1, self.n_moments)
        return _Moments(lagged, slopes, gammas[:, 0], value)


def _whitener(matrices: Floats) -> Floats:
    """Return W with W'W the pseudo-inverse, dropping transforms that repeat others."""
    spread = np.sqrt(matrices.diagonal(axis1=1, axis2=2))[:, None] + 1e-150
    sizes, axes = np.linalg.eigh(matrices / spread / spread.swapaxes(1, 2))
    gains = (sizes > _SINGULAR) / np.sqrt(np.maximum(sizes, _SINGULAR))
    return axes.swapaxes(1, 2) * gains[:, :, None] / spread
