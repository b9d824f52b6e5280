"""The law of a price's future: two accounts of it, weighted by their past likelihood.

Each path follows one account from start to end, so quantiles, paths and the joint
density all describe the same law.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from sktime_mar._math.arrays import Floats, Ints, fading_sum
from sktime_mar._math.forecasting.around_trend import AroundTrend
from sktime_mar._math.forecasting.drive import Drive, added
from sktime_mar._math.forecasting.marginal import Marginal
from sktime_mar._math.forecasting.price_walk import DF, PriceWalk, levels_of
from sktime_mar._math.forecasting.seasons import Seasons

_N_DRAWS = 2**14
_N_QUICK_DRAWS = 2**12
_MAX_LOG_MOVE = 60
_TAIL_INDEX = float(DF)
# Neither account is ever the whole truth, so evidence fades and is discounted.
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 0.85
_EVIDENCE_STEPS, _EVIDENCE_UNIT, _BURDEN = 240, 4.0, 8.0
_SETTLING_STEPS = 12


@dataclass(frozen=True)
class PriceForecast:
    """A mixture of `PriceWalk` and of the fitted model around its trend."""

    modelled: AroundTrend
    per_year: float
    regressors: Floats | None = None  # a row for each price, and for steps ahead

    @cached_property
    def weight(self) -> float:
        """The share of the paths that follow the fitted model."""
        walked = self._walk.at(slice(-1)).log_pdf(self._walk.last[1:])
        walked -= self._walk.in_logs * self._levels[1:]
        modelled = self.modelled.log_densities
        gains = (modelled - walked[-len(modelled) :])[_SETTLING_STEPS:]
        # The two accounts date a bubble's one huge error apart, so only sums compare.
        evidence = fading_sum(np.r_[0, gains], _EVIDENCE_STEPS)[-1]
        share = expit((evidence - _BURDEN) / _EVIDENCE_UNIT)
        return _LEAST_WEIGHT + (_MOST_WEIGHT - _LEAST_WEIGHT) * float(share)

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the law at each increasing step, and the least effective size."""
        laws: list[Marginal] = []
        n, least = round(self.weight * _N_DRAWS), np.inf
        if not len(steps):
            return laws, least
        tail_index = _TAIL_INDEX
        if not self._walk.in_logs and self.weight > 0.5:
            tail_index = min(tail_index, self.modelled.deviations.tail_index)
        walks = self._walks(steps, _N_DRAWS - n, self._generator())
        for walked, (modelled, size) in zip(
            walks, self.modelled.draws(steps, n, self._effort), strict=True
        ):
            draws = np.concatenate([walked, modelled])
            laws.append(Marginal.from_draws(draws, tail_index, self._walk.in_logs))
            least = min(least, size / self.weight**2)
        return laws, least

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        rng = self._generator(stream)
        n = int(self.weight * n_paths + rng.random())
        modelled, size = self.modelled.paths(steps, max(n, 1), rng, self._effort)
        # A few evenly spread shocks would have no tails, so a subset of many is taken.
        walks = self._walks(steps, max(n_paths - n, _N_QUICK_DRAWS), rng)
        walked = np.array([prices[: n_paths - n] for prices in walks])
        paths = np.hstack([modelled[:, :n], walked])
        return paths[:, rng.permutation(n_paths)], size / self.weight**2

    def log_density(self, prices: Floats) -> float:
        """Return the joint log density of the next prices."""
        in_logs = self._walk.in_logs
        if in_logs and prices.min() <= 0:
            return -np.inf
        levels = np.log(prices) if in_logs else prices
        unexplained = levels - self._added(np.arange(len(levels)) + 1)
        walked = self._walk.at(slice(-1, None)).log_density(
            np.diff(unexplained, prepend=self._levels[-1])
        )
        return float(
            np.logaddexp(
                np.log1p(-self.weight) + walked - in_logs * levels.sum(),
                np.log(self.weight) + self.modelled.log_density(prices, self._effort),
            )
        )

    def in_sample(self, n_known: int) -> Marginal:
        """Return the walk's law of the price after the first few; it sees no others."""
        date = max(n_known - 1, 0)
        walk = self._walk.at(slice(date, date + 1))
        moves = next(walk.simulate(_N_QUICK_DRAWS, self._generator()))
        moves = moves + self._seasons.added(1, date)
        if self.drive is not None:
            moves = moves + self.drive.path[n_known] - self.drive.path[date]
        return Marginal.from_draws(self._prices(date, moves), _TAIL_INDEX, walk.in_logs)

    @cached_property
    def drive(self) -> Drive | None:
        """What any regressors add to the walk; zero at the last price."""
        x = self.regressors
        return None if x is None else Drive.of_steps(self._levels, x)

    @property
    def _effort(self) -> float:
        """The fitted model's account is computed only as finely as its weight needs."""
        return max(self.weight, 1 / 16)

    @cached_property
    def _levels(self) -> Floats:
        return levels_of(self.modelled.prices)

    @cached_property
    def _walk(self) -> PriceWalk:
        explained = self._driven + self._seasons.past
        return PriceWalk.of(self.modelled.prices, self.per_year, explained)

    @cached_property
    def _seasons(self) -> Seasons:
        levels = self._levels - self._driven
        return Seasons.of(levels, self.modelled.positions, self.per_year)

    @property
    def _driven(self) -> Floats | float:
        return 0.0 if self.drive is None else self.drive.past

    def _added(self, steps: Ints) -> Floats:
        """Return what seasons and regressors add over so many steps."""
        return self._seasons.added(steps) + added(self.drive, steps)

    def _generator(self, stream: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.modelled.fit.seed, stream, 1])

    def _walks(self, steps: Ints, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        moves = self._walk.at(slice(-1, None)).simulate(n, rng)
        every = np.arange(steps[-1]) + 1
        for wanted, shift, move in zip(
            np.isin(every, steps), self._added(every), moves, strict=False
        ):
            if wanted:
                yield self._prices(-1, move + shift)

    def _prices(self, date: int, moves: Floats) -> Floats:
        start = self.modelled.prices[date]
        if not self._walk.in_logs:
            return start + moves
        return start * np.exp(np.clip(moves, -_MAX_LOG_MOVE, _MAX_LOG_MOVE))
