"""The predictive distribution of the price model: marginals, paths and their density.

The paths run the model forwards from its filtered state, so all three agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, islice

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, Ints
from sktime_mar._core.interfaces import Observations
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.price.filter import (
    BURN_IN,
    Filter,
    PriceModel,
    forward,
    log_densities,
)
from sktime_mar._models.price.parameters import Shocks
from sktime_mar._models.price.walk import Moves, levels_of

_N_DRAWS, _N_QUICK_DRAWS = 2**13, 2**12
_MAX_LOG_MOVE = 60
_STILL = 0.01  # of a shock: a step that stands still has this width, and so a density


@dataclass(frozen=True)
class PriceForecast:
    """The distribution of the prices that follow a history."""

    model: PriceModel
    prices: Floats
    positions: Floats
    per_year: float
    regressors: Floats | None = None  # a row for each price, and for steps ahead

    @classmethod
    def of(
        cls, model: PriceModel, series: Observations, x: Floats | None = None
    ) -> "PriceForecast":
        """Return the series under the model, with any regressors past and ahead."""
        return cls(model, series.values, series.positions, series.per_year, x)

    @cached_property
    def effect(self) -> RegressionEffect | None:
        """What any regressors add to the walk; zero at the last price."""
        x = self.regressors
        return (
            None if x is None else RegressionEffect.of_steps(levels_of(self.prices), x)
        )

    @cached_property
    def filter(self) -> Filter:
        """The history under the model."""
        explained = 0.0 if self.effect is None else self.effect.past
        moves = Moves(self.prices, self.positions, self.per_year, explained)
        return Filter(moves, self.model)

    @property
    def log_likelihoods(self) -> Floats:
        """The log density of each price but the first, given those before it."""
        moves = self.filter.moves
        logs = np.r_[self.filter.log_likelihoods, 0][moves.counts[:-1]]
        logs = self._or_still(np.arange(len(logs)), np.diff(moves.counts) > 0, logs)
        return logs - moves.in_logs * moves.levels[1:]

    @property
    def loglik(self) -> float:
        """Their sum after the burn-in."""
        return float(self.log_likelihoods[self.settled].sum())

    @property
    def settled(self) -> Bools:
        """Which of those prices follow the burn-in."""
        return self.filter.moves.counts[:-1] >= BURN_IN

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the distribution at each increasing step; all its draws count."""
        rng = np.random.default_rng([self.model.seed, 0, 1])
        return [*map(self._summarise, self._draws(steps, _N_DRAWS, rng))], np.inf

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path."""
        rng = np.random.default_rng([self.model.seed, stream, 1])
        # A few evenly spread shocks would have no tails, so a subset of many is taken.
        draws = self._draws(steps, max(n_paths, _N_QUICK_DRAWS), rng)
        return np.array([prices[:n_paths].copy() for prices in draws]), np.inf

    def log_density(self, prices: Floats) -> float:
        """Return the joint log density of the next prices."""
        moves, n = self.filter.moves, len(self.filter.moves.dates)
        if moves.in_logs and prices.min() <= 0:
            return -np.inf
        levels, ahead = (
            np.log(prices) if moves.in_logs else prices,
            np.arange(len(prices)),
        )
        moved = np.diff(prices, prepend=self.prices[-1]) != 0
        moved |= self._stillness[-1] == 0
        steps = np.diff(
            levels - added(self.effect, ahead + 1), prepend=moves.levels[-1]
        )
        steps = (steps - self._seasonal(-1, ahead + 1))[moved]
        walk = self.filter.walk.at(slice(n, None))
        logs: Floats = np.zeros(len(prices))
        if len(steps):
            by_state = log_densities(
                walk.along(steps), steps, self.filter.changes(slice(n, None))
            )
            transition = self.filter.chain.transition
            logs[moved] = forward(self.filter.state(n), transition, by_state)[2]
        logs = self._or_still(np.full(len(logs), -1), moved, logs)
        return float(logs.sum() - moves.in_logs * levels.sum())

    def in_sample(self, n_known: int) -> Marginal:
        """Return the distribution of the next price, given only the first few."""
        date = max(n_known - 1, 0)
        rng = np.random.default_rng([self.model.seed, 0, 1])
        moved, _ = next(self.simulate(date, _N_QUICK_DRAWS, rng))
        if self.effect is not None:
            moved = moved + self.effect.path[n_known] - self.effect.path[date]
        return self._summarise(self._prices(date, moved))

    def simulate(
        self, date: int, n: int, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Ints]]:
        """Yield how far n paths from a date have moved, and their bubbles' states."""
        made, chain = int(self.filter.moves.counts[date]), self.filter.chain
        walk, still = self.filter.walk.at(slice(made, made + 1)), self._stillness[date]
        pushes = (1 - walk.correlation) * self.filter.changes(slice(made, made + 1))[0]
        shocks, blur = _even_shocks(walk.parameters.shocks, n), _STILL * walk.long
        edges = self.filter.state(made).cumsum()[:-1]
        states = edges.searchsorted((rng.permutation(n) + rng.random()) / n)
        total = np.zeros(n)
        for step in count(1):
            z, following = rng.permutation(shocks), chain.advance(states, rng.random(n))
            moved = rng.random(n) >= still if still else None
            walk = walk.after(walk.scale * z + pushes[following], moved)
            change = walk.last + self._seasonal(date, np.array(step))
            if moved is not None:
                change = np.where(moved, change, blur * z)
                following = np.where(moved, following, states)
            total, states = total + change, following
            yield total, states

    @cached_property
    def _stillness(self) -> Floats:
        return self.filter.moves.stillness(self.model.parameters)

    def _or_still(self, dates: Ints, moved: np.ndarray, logs: Floats) -> Floats:
        """Weigh the densities of moves against those of standing still after dates."""
        walk, chance = self.filter.walk, self._stillness[dates]
        width = _STILL * walk.long[self.filter.moves.counts[dates]]
        narrow = walk.parameters.shocks.log_pdf(np.zeros(1)) - np.log(width)
        # A price that never stood still before does so as the smallest of moves.
        stood = np.log(np.maximum(chance, _STILL)) + narrow
        return np.where(moved, np.log1p(-chance) + logs, stood)

    def _seasonal(self, date: int, steps: Ints) -> Floats:
        """Return the seasonal part of each of these steps after a date."""
        seasons, start = self.filter.moves.seasons, np.array(self.positions[date])
        return seasons.added(start, start + steps) - seasons.added(
            start, start + steps - 1
        )

    def _draws(self, steps: Ints, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        paths, done = self.simulate(-1, n, rng), 0
        for step, shift in zip(steps.tolist(), added(self.effect, steps), strict=True):
            moved, _ = next(islice(paths, step - done - 1, None))
            done = step
            yield self._prices(-1, moved + shift)

    def _prices(self, date: int, moved: Floats) -> Floats:
        if not self.filter.moves.in_logs:
            return self.prices[date] + moved
        return self.prices[date] * np.exp(np.clip(moved, -_MAX_LOG_MOVE, _MAX_LOG_MOVE))

    def _summarise(self, draws: Floats) -> Marginal:
        in_logs = self.filter.moves.in_logs
        return Marginal.from_draws(draws, self.model.parameters.df, in_logs)


@lru_cache(8)
def _even_shocks(shocks: Shocks, n: int) -> Floats:
    return shocks.ppf((np.arange(n) + 0.5) / n)
