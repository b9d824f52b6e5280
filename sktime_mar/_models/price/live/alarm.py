"""The live alarm. No date uses a later price, and so no fall is known yet.

The *rise* H(tau) sums the returns less their usual growth, with weights that fall by e
in the time tau. The statistic is

    max over tau of  H(tau) / sqrt(sigma sqrt(tau))

where sigma is the deviation of an error so far. So it is the geometric mean of the
rise's size and its z-score. A bubble grows, so H counts for at most twice what remains
without its largest step. For a model with no lead, H is that step alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from sktime_mar._core.arrays import Floats
from sktime_mar._models.price.bubble import GROWTH_YEARS, Bubble
from sktime_mar._models.price.episodes.chain import growth_times
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves

_MAX_LOG = 30


@dataclass(frozen=True)
class Rise:
    """What each date knows of the price's rise so far. Results are by date."""

    moves: Moves

    @cached_property
    def of_two_years(self) -> Floats:
        """How far the level stands above its moving average, moved on by its mean."""
        return self.moves.rise(self._two_years, self.moves.mean)

    @property
    def in_prices(self) -> Floats:
        """The same in the units of the prices."""
        if not self.moves.in_logs:
            return self.of_two_years
        rise = self.of_two_years.clip(-_MAX_LOG, _MAX_LOG)
        return -self.moves.prices * np.expm1(-rise)

    @cached_property
    def score(self) -> Floats:
        """That rise, in the deviations that a walk gives it."""
        return self.of_two_years / self.moves.noise(self._two_years)

    def statistic(self, bubble: Bubble, growth: Floats, sign: int) -> Floats:
        """Return the statistic of the alarm, given the usual growth by count."""
        moves, highest = self.moves, -np.inf
        for time in self._times(bubble):
            if bubble.psi == 0:
                rise = moves.largest_step(time, sign)
            else:
                rise = moves.grown(sign * moves.rise(time, growth), time, sign)
            highest = np.maximum(highest, rise / time**0.25)
        sigma = moves.volatility * (1 - moves.correlation)
        return highest / (np.sqrt(moves.unit) * np.sqrt(sigma))[moves.counts]

    def test(self, model: PriceModel, sign: int) -> tuple[Floats, Floats]:
        """Return the highest z-score of the rises, and its Bonferroni p-value.

        Each is measured from the mean so far, which holds the rise itself. The variance
        allows for that, so a long boom does not become its own baseline.
        """
        moves, times, df = self.moves, self._times(model.bubble), model.parameters.df
        # With a negative autocorrelation, a quick rise varies more than a slow one.
        sigma = (moves.volatility * np.maximum(1 - moves.correlation, 1))[moves.counts]
        elapsed = np.maximum(moves.elapsed[moves.counts], 1e-9)
        mean = np.r_[0, moves.steps.cumsum() / moves.elapsed[1:]]
        z = np.full(len(elapsed), -np.inf)
        for time in times:
            weights, squares = (moves.faded(moves.durations, time / k) for k in (1, 2))
            spread = sigma * np.sqrt((squares - weights**2 / elapsed).clip(1e-9))
            z = np.maximum(z, sign * moves.rise(time, mean) / spread)
        return z, np.minimum(len(times) * stdtr(df, -z / np.sqrt(1 - 2 / df)), 1)

    def _times(self, bubble: Bubble) -> Floats:
        return np.maximum(growth_times(bubble, self.moves.year), 1)

    @property
    def _two_years(self) -> float:
        return max(GROWTH_YEARS[0] * self.moves.per_year, 2)
