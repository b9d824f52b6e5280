"""The errors' distribution: a heavy-tailed, skewed scale mixture of normals."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import digamma, expit, gammaincinv, gammaln

from sktime_mar._core.arrays import Floats, median, robust_scale
from sktime_mar._models.mar.newton import minimize

MIN_DF = 0.3
_MAX_FITTED = 4000
_GRID_STEP = 0.14
_TABLE_SIZE = 500
# In the order location, log scale, log df, skew, log sharpness.
_START = np.array([0.0, np.log(0.85), np.log(4.0), 0.0, np.log(2.0)])
_LOWER = np.array([-np.inf, np.log(1e-2), np.log(0.5), -4.0, np.log(0.5)])
_UPPER = np.array([np.inf, np.inf, np.log(30.0), 4.0, np.log(6.0)])
# Normal priors at the Student-t distribution, for what light tails leave unidentified.
_PRIOR_PRECISION = np.array([0.0, 0.0, 0.0, 1.0, 2.0])


@dataclass(frozen=True)
class ErrorDistribution:
    """e = location + scale S (skew + Z), Z normal, S^-sharpness gamma with mean 1.

    Given S the errors are Gaussian, which is what makes forecasting exact for any
    order. `df` is the index of both tails. The defaults give the Student-t
    distribution; a free sharpness lets the tails part from the body, as those of stable
    ones do.
    """

    location: float
    scale: float
    df: float
    skew: float = 0.0
    sharpness: float = 2.0

    @property
    def _shape(self) -> float:
        # Beyond this it is Gaussian, and the terms below lose their digits.
        return min(self.df, 1e4) / self.sharpness

    def log_s_quantiles(self, logits: Floats) -> Floats:
        """Return the quantiles of log S at the probabilities with these logits."""
        return (
            -np.log(gammaincinv(self._shape, expit(-logits)) / self._shape)
            / self.sharpness
        )

    def log_s_density(self, log_s: Floats) -> Floats:
        """Return the log density of log S."""
        k, power = self._shape, self.sharpness * log_s
        return (
            np.log(self.sharpness)
            + k * np.log(k)
            - gammaln(k)
            - k * (power + np.exp(-power))
        )

    def log_pdf(self, x: Floats) -> Floats:
        """Return the log density of any number of errors."""
        if not self.skew and self.sharpness == 2:
            return stats.t.logpdf(x, self.df, self.location, self.scale)
        if x.size <= _TABLE_SIZE:
            return self.log_density(x.ravel())[0].reshape(x.shape)
        bent = np.arcsinh((x - self.location) / self.scale)
        nodes = np.linspace(bent.min(), bent.max(), _TABLE_SIZE)
        table = self.log_density(self.location + self.scale * np.sinh(nodes))[0]
        return np.interp(bent, nodes, table)

    def log_density(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log density, by quadrature over log S, and its five scores."""
        z = (x - self.location) / self.scale
        log_s = np.arange(-6, np.log1p(np.abs(z).max()) + 6, _GRID_STEP)
        log_mass = self.log_s_density(log_s) - log_s
        log_s, log_mass = log_s[log_mass > -600], log_mass[log_mass > -600]
        inverse, power, k = np.exp(-log_s), self.sharpness * log_s, self._shape
        kernel = np.multiply.outer(z, inverse) - self.skew
        kernel = np.exp(np.maximum(log_mass - kernel * kernel / 2, -600))
        by_df = k * (np.log(k) + 1 - digamma(k) - power - np.exp(-power))
        by_sharpness = 1 - by_df + k * power * np.expm1(-power)
        sums = (
            np.array([np.ones_like(power), inverse, inverse**2, by_df, by_sharpness])
            @ kernel.T
        )
        first, second, by_df, by_sharpness = sums[1:] / sums[0]
        pull = z * second - self.skew * first
        scores = [
            pull / self.scale,
            z * pull - 1,
            by_df,
            z * first - self.skew,
            by_sharpness,
        ]
        constant = _GRID_STEP / (self.scale * np.sqrt(2 * np.pi))
        return np.log(sums[0] * constant), np.array(scores)


def fit_error_distribution(
    errors: Floats, scale: float | None = None, df: float | None = None
) -> ErrorDistribution:
    """Fit by maximum likelihood; a given `scale` or `df` is held fixed."""
    centre = median(errors)
    unit = robust_scale(errors - centre) or 1e-12 * max(abs(centre), 1e-100)
    x = (errors - centre) / unit
    if len(x) > _MAX_FITTED:
        x = np.quantile(x, (np.arange(_MAX_FITTED) + 0.5) / _MAX_FITTED)
    lower, upper = _LOWER.copy(), _UPPER.copy()
    if scale is not None:
        lower[1] = upper[1] = np.log(scale / unit)
    if df is not None:
        lower[2] = upper[2] = np.log(df)

    def objective(points: Floats) -> tuple[Floats, Floats, Floats]:
        logs, scores = _distribution_at(points[0], 0.0, 1.0).log_density(x)
        away = points[0] - _START
        value = _PRIOR_PRECISION @ away**2 - 2 * logs.sum()
        gradient = 2 * (_PRIOR_PRECISION * away - scores.sum(axis=1))
        hessian = 2 * (scores @ scores.T + np.diag(_PRIOR_PRECISION))
        return value[None], gradient[None], hessian[None]

    found = minimize(objective, _START[None], lower, upper, tolerance=1e-2)
    return _distribution_at(found.points[0], centre, unit)


def _distribution_at(point: Floats, centre: float, unit: float) -> ErrorDistribution:
    scale, df, sharpness = np.exp(point[[1, 2, 4]]).tolist()
    return ErrorDistribution(
        centre + unit * float(point[0]), unit * scale, df, float(point[3]), sharpness
    )
