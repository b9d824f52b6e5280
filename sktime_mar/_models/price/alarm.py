"""The live alarm. No date uses a later price, and so no fall is known yet.

The *rise* H(tau) sums the steps less their mean so far, with weights that fall by e in
the time tau: it is the height of a bubble with that growth time. The statistic is

    max over tau of  H(tau) / sqrt(sigma sqrt(tau))

where sigma is the deviation of an error so far. So it is the geometric mean of the
rise's size and its z-score. A bubble grows, so H counts for at most twice what remains
without its largest step. For a model with no lead, H is that step alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Floats, exponential_sum
from sktime_mar._models.price.bubble import Bubble, growth_times
from sktime_mar._models.price.parameters import TYPICAL_VOLATILITY
from sktime_mar._models.price.walk import Moves

BASE_YEARS = 2  # the time of the rise that the features call the height
_MAX_LOG = 30


@dataclass(frozen=True)
class Rise:
    """What each date knows of the price's rise so far. Results are by date."""

    moves: Moves

    @cached_property
    def of_two_years(self) -> Floats:
        """H(two years): how far the level stands above its moving base."""
        return self.over(self._base_time)

    @property
    def in_prices(self) -> Floats:
        """The same in the units of the prices."""
        if not self.moves.in_logs:
            return self.of_two_years
        return -self.moves.prices * np.expm1(
            -self.of_two_years.clip(-_MAX_LOG, _MAX_LOG)
        )

    @property
    def score(self) -> Floats:
        """That rise, in the deviations that a walk gives it."""
        energy = exponential_sum(self._moved, self._base_time / 2)
        return self.of_two_years / (self._volatility * np.sqrt(np.maximum(energy, 1)))

    def over(self, time: float) -> Floats:
        """Return H(time)."""
        usual = self.moves.mean[self.moves.counts] * exponential_sum(self._moved, time)
        return exponential_sum(self._steps, time) - usual

    def statistic(self, bubble: Bubble, sign: int, strict: bool) -> Floats:
        """Return the statistic. If `strict`, a volatile price's size does not count."""
        unit = self.moves.unit[self.moves.counts]
        if strict:
            yearly = self._volatility * self.moves.year**0.5
            unit = np.maximum(unit, yearly / TYPICAL_VOLATILITY)
        logs, highest = np.log(np.maximum(sign * self._steps, 1e-300)), -np.inf
        for time in np.maximum(growth_times(bubble, self.moves.year), 1):
            age = np.arange(len(logs)) / time
            largest = np.exp(np.maximum.accumulate(logs + age) - age)
            rise = sign * self.over(time)
            rise = (
                largest if bubble.psi == 0 else np.minimum(rise, 2 * (rise - largest))
            )
            highest = np.maximum(highest, rise / time**0.25)
        sigma = self._volatility * (1 - self.moves.correlation[self.moves.counts])
        return highest / (np.sqrt(unit) * np.sqrt(sigma))

    @property
    def _base_time(self) -> float:
        return max(BASE_YEARS * self.moves.year, 2)

    @cached_property
    def _volatility(self) -> Floats:
        return self.moves.volatility[self.moves.counts]

    @cached_property
    def _moved(self) -> Floats:
        return 1.0 * np.diff(self.moves.counts, prepend=0)

    @cached_property
    def _steps(self) -> Floats:
        return np.r_[0, self.moves.steps][self.moves.counts] * self._moved
