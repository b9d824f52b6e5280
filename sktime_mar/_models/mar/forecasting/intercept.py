"""A Gaussian part of the errors ahead: a wandering intercept, and unknown regressors.

Error j, counted from the first that is not yet seen, gains

    level + slope j + (j steps of a random walk) + (a noise, from error `n_sure` on)
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import logsumexp

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class Intercept:
    """Its distribution, in units of the errors' scale. The default is none at all."""

    mean: Floats = field(default_factory=lambda: np.zeros(2))  # of level and slope
    covariance: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    step: float = 0.0  # the deviation of the walk's steps
    noise: float = 0.0
    n_sure: int = 0

    @property
    def is_known(self) -> bool:
        """Whether it has no variance."""
        return not (self.step or self.noise or self.covariance.any())

    def expected(self, n: int) -> Floats:
        """Return the mean of the first n."""
        return self.mean @ _line(n)

    def covariance_with(self, rows: Floats) -> Floats:
        """Return how each row's linear combination of them covaries with each one."""
        line = _line(n := rows.shape[-1])
        later = rows[..., ::-1].cumsum(axis=-1)[..., ::-1] * (line[1] > 0)
        walk = self.step**2 * later.cumsum(axis=-1)
        return (
            rows @ line.T @ self.covariance @ line + walk + rows * self._noise(n) ** 2
        )

    def draw(self, rng: np.random.Generator, count: int, n: int) -> Floats:
        """Return `count` rows of the first n, less their mean."""
        line = _line(n)
        starts = rng.multivariate_normal([0, 0], self.covariance, count, "ignore")
        steps, noise = rng.standard_normal((2, count, n))
        walk = self.step * (steps * (line[1] > 0)).cumsum(axis=-1)
        return starts @ line + walk + noise * self._noise(n)

    def after(
        self, errors: Floats, distribution: ErrorDistribution
    ) -> tuple["Intercept", float]:
        """Return it once these errors are seen, and their joint log density.

        This is an assumed-density filter: each error's density is integrated over the
        level, whose posterior is then taken as normal again.
        """
        seen = replace(self, n_sure=self.n_sure - len(errors))
        if not self.covariance.any():
            return seen, float(distribution.log_pdf(errors).sum())
        mean, covariance, total = self.mean, self.covariance, 0.0
        onward, weights = np.array([[1, 1], [0, 1]]), _WEIGHTS / _WEIGHTS.sum()
        for error in errors:
            deviation = covariance[0, 0] ** 0.5
            levels = distribution.scale * (mean[0] + deviation * _NODES)
            logs = distribution.log_pdf(error - levels)
            total += (evidence := logsumexp(logs, b=weights))
            posterior = weights * np.exp(logs - evidence)
            shift, loadings = posterior @ _NODES, covariance[0] / deviation
            learnt = 1 - posterior @ (_NODES - shift) ** 2
            mean = onward @ (mean + shift * loadings)
            covariance = covariance - learnt * np.outer(loadings, loadings)
            covariance = onward @ covariance @ onward.T + np.diag([self.step**2, 0])
        return replace(seen, mean=mean, covariance=covariance), float(total)

    def _noise(self, n: int) -> Floats:
        return self.noise * (np.arange(n) >= self.n_sure)


def _line(n: int) -> Floats:
    return np.array([np.ones(n), np.arange(n)])
