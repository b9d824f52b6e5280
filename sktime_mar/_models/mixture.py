"""The mixture of the two forecasts of a price: the price model's and the paper's.

Each path follows one model from start to end, so quantiles, paths and the joint density
all describe the same distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit, logit

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.forecasting.around_trend import AroundTrend
from sktime_mar._models.price.forecast import PriceForecast

# Prior. A trend that has been smooth may break, however well it has fitted.
TREND_LASTS = 0.9

_NEGLIGIBLE = 1e-4  # a weight too small to show among the draws


@dataclass(frozen=True)
class Mixture:
    """The two forecasts, with the paper's weight if the user gives it."""

    price: PriceForecast
    paper: AroundTrend
    given_weight: float | None = None

    @cached_property
    def log_odds(self) -> float:
        """The log odds that the paper's model is true, and that its trend lasts.

        The evidence is its gain in log-likelihood, less Schwarz's penalty for the
        coefficients and the trend's smoothing. Both models get the same shocks, so
        that only their dynamics decide.
        """
        if self.given_weight is not None:
            return float(logit(self.given_weight))
        errors, log_slopes = self.paper.errors
        paper = self.price.model.parameters.shocks.log_pdf(errors) + log_slopes
        # The two date a bubble's one huge error apart, so only sums compare.
        gains = paper - self.price.log_likelihoods[-len(paper) :]
        gains = gains[self.price.settled[-len(paper) :]]
        n_estimates = len(self.paper.fit.model.process.theta) + 1
        evidence = gains.sum() - n_estimates / 2 * np.log(len(self.price.prices))
        log_weight = np.log(TREND_LASTS) + log_expit(evidence)
        return float(log_weight - np.log1p(-np.exp(log_weight)))

    @property
    def weight(self) -> float:
        """The share of the paths that follow the paper's model."""
        given = self.given_weight
        return float(expit(self.log_odds)) if given is None else given

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return each step's distribution, and the least effective sample size."""
        price, size = self.price.marginals(steps)
        if self.weight < _NEGLIGIBLE:
            return price, size
        paper, size = self.paper.marginals(steps)
        pairs = zip(price, paper, strict=True)
        return [a.mixed(b, self.weight) for a, b in pairs], size / self.weight**2

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        rng = np.random.default_rng([self.paper.fit.seed, stream, 2])
        paths, size = self.price.paths(steps, n_paths, stream)
        if n := int(self.weight * n_paths + rng.random()):
            drawn, size = self.paper.paths(steps, n, stream)
            paths[:, rng.permutation(n_paths)[:n]], size = drawn, size / self.weight**2
        return paths, size

    def log_density(self, prices: Floats) -> float:
        """Return the joint log density of the next prices."""
        price = log_expit(-self.log_odds) + self.price.log_density(prices)
        paper = log_expit(self.log_odds) + self.paper.log_density(prices)
        return float(np.logaddexp(price, paper))

    def in_sample(self, n_known: int) -> Marginal:
        """Return the price model's, which sees no later price."""
        return self.price.in_sample(n_known)
