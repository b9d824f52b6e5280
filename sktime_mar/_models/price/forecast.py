"""The predictive distribution of the price model: marginals, paths and their density.

The marginals are those of the paths, and the density sums over what the paths draw, so
all three agree.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain, count, islice

import numpy as np
from scipy.special import logsumexp, ndtri

from sktime_mar._core.arrays import Bools, Floats, Ints
from sktime_mar._core.interfaces import Observations
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.estimation.regression import robust_slopes
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.price.bubble import Bubbles
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import Shocks
from sktime_mar._models.price.walk import BURN_IN, Walk, repeat_chance

_N_DRAWS, LEAST_PATHS = 2**13, 2**12
_MAX_LOG_MOVE = 60
_SEASONS_AT_ONCE = 64  # steps
_STILL = 0.01  # of a shock: a step that stands still has this width, and so a density
_MOST_PEAKS = 64  # dates that a density tells apart
_DRIFT_NODES, _DRIFT_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class PriceForecast:
    """A price under the model, and the distribution of the prices that follow it."""

    model: PriceModel
    prices: Floats  # by date
    positions: Floats  # by date
    per_year: float
    regressors: Floats | None = None  # a row for each date, and for steps ahead
    # Each path's rank in a named random input, at a step; None shuffles them alone.
    ranks: Callable[..., Ints] | None = None

    @classmethod
    def of(
        cls, model: PriceModel, series: Observations, x: Floats | None = None
    ) -> "PriceForecast":
        """Return the series under the model, with any regressors past and ahead."""
        return cls(model, series.values, series.positions, series.per_year, x)

    def under(self, model: PriceModel, walk: Walk | None = None) -> "PriceForecast":
        """Return the same under another model, and keep what does not depend on it."""
        other = replace(self, model=model)
        vars(other).update(effect=self.effect, moves=self.moves)
        vars(other).update({} if walk is None else {"walk": walk})
        return other

    @cached_property
    def effect(self) -> RegressionEffect | None:
        """What any regressors add to the walk; zero at the last price."""
        if (x := self.regressors) is None:
            return None
        # Among many repeated prices every move would look like an outlier. So changes
        # are taken over enough steps to hold a few moves.
        bare, n = Moves(self.prices, self.positions, self.per_year), len(self.prices)
        lag = min(round(4 * (n - 1) / max(len(bare.dates), 1)) - 3, max(n // 4, 1))
        changes = (each[lag:n] - each[: n - lag] for each in (x, bare.levels))
        slopes = robust_slopes(*changes)
        path = (x - x[n - 1]) @ slopes
        return RegressionEffect(np.r_[path, path[-1]], n, slopes=slopes)

    @cached_property
    def moves(self) -> Moves:
        """The history."""
        explained = 0.0 if self.effect is None else self.effect.past
        return Moves(self.prices, self.positions, self.per_year, explained)

    @cached_property
    def walk(self) -> Walk:
        """By count: the state of the walk."""
        return Walk.of(self.moves, self.model.parameters)

    @cached_property
    def growth(self) -> Floats:
        """By count: the usual growth."""
        return self.moves.usual_growth(self.walk.drift)

    @cached_property
    def bubbles(self) -> Bubbles:
        """By date: the bubbles that the price may hold."""
        model = self.model
        return Bubbles.of(self.moves, self.growth, model.parameters, model.bubble)

    @cached_property
    def repeat_chance(self) -> Floats:
        """By date: the chance that the next price is the same."""
        return repeat_chance(self.moves, self.model.parameters)

    def next_step(self, dates: Ints) -> tuple[Walk, Floats, Floats]:
        """Return the walk at these dates, and the means that the next return may have.

        Those and their chances are by case and date. The error in the drift is far too
        small to matter in one step.
        """
        walk, bubbles = self.walk.at(self.moves.counts[dates]), self.bubbles.at(dates)
        changes, chances = bubbles.cases(np.array([[0], [1]]), np.ones(1))
        means = walk.mean + walk.uptake * changes[..., 0]
        return walk, means, chances

    @property
    def log_likelihoods(self) -> Floats:
        """By date, from the second: the log density of the price, given the past."""
        moves = self.moves
        walk, means, chances = self.next_step(moves.dates - 1)
        logs = logsumexp(walk.log_pdf(moves.unit_steps - means), axis=0, b=chances)
        logs = moves.on_dates(logs - np.log(moves.durations) / 2)[1:]
        logs = self._or_still(np.arange(len(logs)), np.diff(moves.counts) > 0, logs)
        return logs - moves.in_logs * moves.levels[1:]

    @property
    def loglik(self) -> float:
        """Their sum after the burn-in."""
        return float(self.log_likelihoods[self.settled].sum())

    @property
    def settled(self) -> Bools:
        """Which of those prices follow the burn-in."""
        return self.moves.counts[:-1] >= BURN_IN

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the distribution at each increasing step; all its draws count."""
        rng = np.random.default_rng([self.model.seed, 0, 1])
        return [*map(self._summarise, self._draws(steps, _N_DRAWS, rng))], np.inf

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path."""
        rng = np.random.default_rng([self.model.seed, stream, 1])
        # A few evenly spread shocks would have no tails, so a subset of many is taken.
        draws = self._draws(steps, max(n_paths, LEAST_PATHS), rng)
        return np.array([prices[:n_paths].copy() for prices in draws]), np.inf

    def log_density(self, prices: Floats) -> float:
        """Return the joint log density of the next prices."""
        moves, ahead = self.moves, np.arange(len(prices)) + 1
        if moves.in_logs and prices.min() <= 0:
            return -np.inf
        levels = np.log(prices) if moves.in_logs else prices
        moved = np.diff(prices, prepend=self.prices[-1]) != 0
        moved |= self.repeat_chance[-1] == 0
        steps = np.diff(levels - added(self.effect, ahead), prepend=moves.levels[-1])
        steps = (steps - self._seasonal(-1, ahead))[moved]
        logs = self._or_still(np.full(len(ahead), -1), moved, np.zeros(len(ahead)))
        total = logs.sum() - moves.in_logs * levels.sum()
        if not len(steps):
            return float(total)
        walk = self.walk.at(slice(-1, None))
        edges = np.unique(np.linspace(0, len(ahead), _MOST_PEAKS).round())
        changes, chances = self.bubbles.at(slice(-1, None)).cases(
            edges[:, None], 1.0 * ahead
        )
        pushes = np.diff(changes[:, 0], prepend=0)[:, moved]
        deviations = walk.drift_deviation(1.0 * ahead[moved])
        by_drift = [
            replace(walk, drift=walk.drift + node * deviations)
            .log_densities(steps, pushes)
            .sum(axis=1)
            for node in _DRIFT_NODES
        ]
        weights = np.outer(_DRIFT_WEIGHTS / _DRIFT_WEIGHTS.sum(), chances)
        return float(total + logsumexp(by_drift, b=weights))

    def in_sample(self, n_known: int) -> Marginal:
        """Return the distribution of the next price, given only the first few."""
        date = max(n_known - 1, 0)
        rng = np.random.default_rng([self.model.seed, 0, 1])
        moved = next(self.simulate(date, LEAST_PATHS, rng))
        gap = self.moves.gaps.take(n_known, mode="clip")
        moved = moved * gap**0.5 + self.moves.mean[self.moves.counts[date]] * (
            gap - gap**0.5
        )
        if self.effect is not None:
            moved = moved + self.effect.path[n_known] - self.effect.path[date]
        return self._summarise(self._prices(date, moved))

    def simulate(self, date: int, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield how far n paths from a date have moved, step by step."""
        made, still = int(self.moves.counts[date]), self.repeat_chance[date]
        walk = self.walk.at(slice(made, made + 1))
        shocks, blur = _even_shocks(walk.parameters.shocks, n), _STILL * walk.long
        ranks = self.ranks or (lambda *_: rng.permutation(n))
        drifts, which, when = (
            (ranks(name) + 0.5) / n for name in ("drift", "bubble", "peak")
        )
        drift, misses = walk.drift, ndtri(drifts)
        bubbles = self.bubbles.at(np.array([date]))
        _, live, kinds = bubbles.held(which)
        heights, peaks = bubbles.heights * np.eye(2)[kinds], bubbles.peaks(when[live])
        total, push, before = np.zeros(n), np.zeros(n), heights.sum(axis=1)
        blocks = (
            first + np.arange(_SEASONS_AT_ONCE) for first in count(1, _SEASONS_AT_ONCE)
        )
        seasons = chain.from_iterable(self._seasonal(date, steps) for steps in blocks)
        for step, season in enumerate(seasons, 1):
            z = shocks[ranks("shock", step)]
            now = np.einsum("pg,pg->p", heights, bubbles.shape(peaks, step))
            push[live], before = now - before, now
            moved = rng.random(n) >= still if still else None
            walk = replace(walk, drift=drift + misses * walk.drift_deviation(step))
            walk = walk.after(walk.scale * z, push, moved)
            change = walk.last + season
            total = total + (
                change if moved is None else np.where(moved, change, blur * z)
            )
            yield total

    def _or_still(self, dates: Ints, moved: np.ndarray, logs: Floats) -> Floats:
        """Weigh the densities of moves against those of standing still after dates."""
        walk, chance = self.walk, self.repeat_chance[dates]
        width = _STILL * walk.long[self.moves.counts[dates]]
        narrow = walk.parameters.shocks.log_pdf(np.zeros(1)) - np.log(width)
        # A price that never stood still before does so as the smallest of moves.
        stood = np.log(np.maximum(chance, _STILL)) + narrow
        return np.where(moved, np.log1p(-chance) + logs, stood)

    def _seasonal(self, date: int, steps: Ints) -> Floats:
        """Return the seasonal part of each of these steps after a date."""
        seasons, start = self.moves.seasons, np.array(self.positions[date])
        return seasons.added(start, steps) - seasons.added(start, steps - 1)

    def _draws(self, steps: Ints, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        paths, done = self.simulate(-1, n, rng), 0
        for step, shift in zip(steps.tolist(), added(self.effect, steps), strict=True):
            moved, done = next(islice(paths, step - done - 1, None)), step
            yield self._prices(-1, moved + shift)

    def _prices(self, date: int, moved: Floats) -> Floats:
        if not self.moves.in_logs:
            return self.prices[date] + moved
        return self.prices[date] * np.exp(np.clip(moved, -_MAX_LOG_MOVE, _MAX_LOG_MOVE))

    def _summarise(self, draws: Floats) -> Marginal:
        return Marginal.from_draws(draws, self.model.parameters.df, self.moves.in_logs)


@lru_cache(8)
def _even_shocks(shocks: Shocks, n: int) -> Floats:
    return shocks.ppf((np.arange(n) + 0.5) / n)
