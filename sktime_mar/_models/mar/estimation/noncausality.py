"""A bootstrap test of whether leads fit a price better than they fit a walk.

A spline is two-sided, so what it leaves of a random walk depends on the future, and a
likelihood often prefers a lead. The replicates go through the same spline and the same
fits, which puts that preference into the null distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.estimation.estimate import log_likelihood
from sktime_mar._models.mar.estimation.likelihoods.likelihood import Likelihood
from sktime_mar._models.mar.estimation.order_selection import common_dates, penalties
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.estimation.search import search_likelihood
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.mar.trend.walks import walks_like


@dataclass(frozen=True)
class LeadAdvantage:
    """The penalised log-likelihood of the best order with a lead, less that without."""

    trend: TrendSettings
    positions: Floats
    orders: list[tuple[int, int]]
    likelihood: Likelihood
    criterion: str  # matters only if the orders differ in r + s

    def __call__(self, rows: Floats) -> Floats:
        """Return the statistic of each row of prices."""
        series = self.trend.deviations(self.positions, rows)
        most, length = max(map(sum, self.orders)), len(self.positions)
        penalty = penalties(length - 2 * most)[self.criterion] / 2
        scores = np.empty((len(self.orders), len(series)))
        for row, (r, s) in zip(scores, self.orders, strict=True):
            each = [
                Residuals(y[common_dates(length, most, r, s)], r, s) for y in series
            ]
            found = search_likelihood(each, self.likelihood)
            row[:] = list(map(log_likelihood, each, found))
            row -= penalty * (r + s)
        leads = np.array([s > 0 for _, s in self.orders])
        return scores[leads].max(axis=0) - scores[~leads].max(axis=0)

    def of_walks(
        self, prices: Floats, count: int, rng: np.random.Generator
    ) -> Iterator[float]:
        """Yield the statistic of `count` walks with the returns of these prices."""
        for walks in walks_like(prices, count, rng):
            yield from self(walks)
