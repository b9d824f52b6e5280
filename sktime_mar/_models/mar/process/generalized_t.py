"""Student-t errors, and a skewed generalisation that suits any residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.special import digamma, expit, gammaincinv, gammaln

from sktime_mar._core.arrays import Floats, median, robust_scale
from sktime_mar._models.mar.newton import minimize
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution

_MAX_FITTED = 4000
_GRID_STEP = 0.14
_TABLE_SIZE = 500
_NODE_LOGITS = np.linspace(-12, 12, 97)
# In the order location, log scale, log df, skew, log sharpness.
_START = np.array([0.0, np.log(0.85), np.log(4.0), 0.0, np.log(2.0)])
_LOWER = np.array([-np.inf, np.log(1e-2), np.log(0.5), -4.0, np.log(0.5)])
_UPPER = np.array([np.inf, np.inf, np.log(30.0), 4.0, np.log(6.0)])
# Normal priors at the Student-t distribution, for what light tails leave unidentified.
_PRIOR_PRECISION = np.array([0.0, 0.0, 0.0, 1.0, 2.0])


@dataclass(frozen=True)
class GeneralizedT(ErrorDistribution):
    """e = location + scale S (skew + Z), Z normal, S^-sharpness gamma with mean 1.

    The label of a component is log S. `df` is the index of both tails. The defaults
    give the Student-t distribution; a free sharpness lets the tails part from the body,
    as those of stable ones do.
    """

    df: float
    skew: float = 0.0
    sharpness: float = 2.0

    @property
    def _shape(self) -> float:
        # Beyond this it is Gaussian, and the terms below lose their digits.
        return min(self.df, 1e4) / self.sharpness

    @property
    def name(self) -> str:
        """The family, as a reader knows it."""
        plain = not self.skew and self.sharpness == 2
        return "Student-t" if plain else "skewed generalized t"

    @property
    def tail_index(self) -> float:
        """The degrees of freedom."""
        return self.df

    @cached_property
    def _nodes(self) -> Floats:
        """The quantiles of log S at `_NODE_LOGITS`."""
        gammas = gammaincinv(self._shape, expit(-_NODE_LOGITS))
        return -np.log(gammas / self._shape) / self.sharpness

    def components(self, labels: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the deviation of each component."""
        deviations = np.exp(labels)
        return self.skew * deviations, deviations

    def label_quantiles(self, logits: Floats) -> Floats:
        """Return the quantiles of log S at the probabilities with these logits."""
        return np.interp(logits, _NODE_LOGITS, self._nodes)

    def label_edges(self, log_size: float) -> Floats:
        """Return quantiles through the body of log S, and even steps beyond it."""
        body = self._nodes[8:-15:2]
        tail = np.linspace(body[-1], max(log_size, self._nodes[-1]), 33)
        return np.r_[body, tail[1:]]

    def label_log_density(self, labels: Floats) -> Floats:
        """Return the log density of log S."""
        k, power = self._shape, self.sharpness * labels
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
        log_mass = self.label_log_density(log_s) - log_s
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


def fit_generalized_t(
    errors: Floats,
    scale: float | None = None,
    df: float | None = None,
    least: tuple[float, float] | None = None,
) -> GeneralizedT:
    """Fit by maximum likelihood; a given `scale` or `df` is held fixed.

    `least` holds lower bounds of the two.
    """
    centre = median(errors)
    unit = robust_scale(errors - centre) or 1e-12 * max(abs(centre), 1e-100)
    x = (errors - centre) / unit
    if len(x) > _MAX_FITTED:
        x = np.quantile(x, (np.arange(_MAX_FITTED) + 0.5) / _MAX_FITTED)
    lower, upper = _LOWER.copy(), _UPPER.copy()
    if least is not None:
        lower[1:3] = np.log([max(least[0] / unit, 1e-2), least[1]])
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


def _distribution_at(point: Floats, centre: float, unit: float) -> GeneralizedT:
    scale, df, sharpness = np.exp(point[[1, 2, 4]]).tolist()
    return GeneralizedT(
        centre + unit * float(point[0]), unit * scale, df, float(point[3]), sharpness
    )
