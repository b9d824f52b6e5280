"""Alpha-stable errors, and the mixture of normals that forecasts draw them from.

A skewed stable distribution is no scale mixture of normals. So its density is matched
by a finite mixture, on a ladder of components whose width grows with their distance
from the mode, as Pareto tails need.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution
from sktime_mar._models.mar.process.stable_density import StableDensity

_REACH = 4  # how many of its own widths a component may lie from the mode
# For each such place, its widths. The body needs them down to that of the sharpest
# peak, and has that of the normal limit, the root of 2.
_BODY = 2.0 ** np.arange(-5, 2, 0.5)
_LADDER = dict.fromkeys((-3, -2, -1, 1, 2, 3), _BODY) | {
    0: 2.0 ** np.arange(-5, 44, 0.5),
    -_REACH: 2.0 ** np.arange(-5, 42, 1 / 3),
    _REACH: 2.0 ** np.arange(-5, 42, 1 / 3),
}
_ROUNDS = 400  # brings the distribution function within 0.001


class _Mixture(NamedTuple):
    """Components in the order of their means. The labels of the kth are [k, k + 1)."""

    weights: Floats
    means: Floats
    deviations: Floats


@dataclass(frozen=True)
class Stable(ErrorDistribution):
    """The stable distribution in Nolan's parameterisation S0."""

    alpha: float
    skew: float  # beta, a name that the slopes of regressors have taken

    @property
    def name(self) -> str:
        """The family, as a reader knows it."""
        return "stable"

    @property
    def tail_index(self) -> float:
        """Alpha."""
        return self.alpha

    def log_pdf(self, x: Floats) -> Floats:
        """Return the log density of any number of errors."""
        z = (x.ravel() - self.location) / self.scale
        logs = StableDensity(self.alpha, self.skew)(z)[0]
        return logs.reshape(x.shape) - np.log(self.scale)

    def components(self, labels: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the deviation of each component."""
        _, means, deviations = _mixture(self.alpha, self.skew)
        rows = labels.astype(int)
        return means.take(rows, mode="clip"), deviations.take(rows, mode="clip")

    def label_quantiles(self, logits: Floats) -> Floats:
        """Return the labels' quantiles at the probabilities with these logits."""
        totals = np.r_[0, _mixture(self.alpha, self.skew).weights.cumsum()]
        return np.interp(expit(logits), totals, np.arange(len(totals)))

    def label_log_density(self, labels: Floats) -> Floats:
        """Return the log weight of each component."""
        weights = _mixture(self.alpha, self.skew).weights
        return np.log(weights.take(labels.astype(int), mode="clip"))

    def label_edges(self, log_size: float) -> Floats:
        """Give a cell to each component within that size, or likely to be drawn."""
        means = _mixture(self.alpha, self.skew).means
        within = np.searchsorted(np.arcsinh(means), [-log_size - 1, log_size + 1])
        likely = self.label_quantiles(np.array([-12.0, 12.0]))
        first, last = min(within[0], likely[0]), max(within[1], likely[1])
        return np.arange(np.floor(first), np.ceil(last) + 1)


@lru_cache(maxsize=32)
def _mixture(alpha: float, beta: float) -> _Mixture:
    """Find the weights by EM, which descends the Kullback-Leibler divergence."""
    density = StableDensity(alpha, beta)
    widths = np.concatenate(list(_LADDER.values()))
    places = np.repeat(list(_LADDER), [len(each) for each in _LADDER.values()])
    means = density.mode + places * widths

    # Nodes half a width apart, or less, wherever a component has its mass.
    unit = _REACH * widths.min()
    end = np.arcsinh(3 * means.max() / unit)
    v, step = np.linspace(-end, end, int(4 * _REACH * end), retstep=True)
    x = density.mode + unit * np.sinh(v)
    masses = np.exp(density(x)[0][:, 0]) * unit * np.cosh(v) * step
    distances = (x[:, None] - means) / widths
    shares = np.exp(-np.minimum(distances**2 / 2, 200)) * np.cosh(v)[:, None]
    shares /= shares.sum(axis=0)

    # Wide components make importance weights even. So EM starts with each as heavy as
    # fits under the density, and takes up narrow or one-sided ones only where it must.
    weights = (masses[:, None] / shares).min(axis=0)
    weights *= np.minimum(widths / 2**0.5, 1) ** 3 * 3.0 ** -np.abs(places)
    for _ in range(_ROUNDS):
        weights = weights * ((masses / (shares @ weights)) @ shares) + 1e-100
    order = np.argsort(means, kind="stable")
    return _Mixture(weights[order] / weights.sum(), means[order], widths[order])
