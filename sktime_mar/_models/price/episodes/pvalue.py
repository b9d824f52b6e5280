"""The p-value of an episode, for the whole series, by a bootstrap of the shocks.

The smoother costs too much to run on every replicate, so the statistic is linear: the
score test of a bubble that peaks at t, with weights that fall by e in the time tau,

    Z(t, tau) = (weighted shocks up to t - weighted shocks after t) / its deviation

    S(t) = max over tau of [Z(t, tau) - penalty(tau)] + SLOW_WEIGHT Z(t, 2 years)

A replicate joins random blocks of the series' own shocks, and gives each shock a random
sign. Single draws would break up the turbulent spells in which chance makes peaks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_mar._core.arrays import (
    Floats,
    exponential_sum,
    lagged,
    neighbours_sum,
    tail_share,
)
from sktime_mar._models.price.episodes.chain import SLOWEST_YEARS, growth_times
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.moves import Moves

# Priors. Chance makes sharp peaks far more easily than broad ones.
PENALTY, SLOW_WEIGHT, SLOW_YEARS = 2.0, 2.0, 2.0

_N_REPLICATES = 400
_SLOPES = 2.0 ** np.arange(0, 16, 0.5) - 1  # the range of a price over its least height
_BATCH_CELLS, _BLOCK = 2**16, 32


@dataclass(frozen=True)
class PeakTest:
    """The test of one price, in one direction or in both."""

    filter: Filter
    signs: tuple[int, ...]  # relative to the filter's own

    def pvalue(self, counts: slice, sign: int) -> float:
        """Return the chance, with no bubble, of a statistic as high as here."""
        return float(tail_share(self._observed[sign][counts].max(), self._by_chance))

    def pvalues(self, sign: int) -> Floats:
        """Return that chance after each number of moves."""
        return tail_share(self._observed[sign], self._by_chance)

    @cached_property
    def shocks(self) -> Floats:
        """The errors of an AR(1) on all the moves, at about one size.

        Their divisor lies midway, in logs, between sigma and the mean size of their
        years. sigma alone would discount a bubble for its own turbulence.
        """
        moves = self.filter.moves
        base = 1.0 if moves.in_logs else _likeliest_base(moves)
        steps = moves.steps / base
        steps, floor = steps - steps.sum() / moves.elapsed[-1], moves.floor[-1]
        u = np.arcsinh(steps / (np.abs(steps).mean() + floor))
        rho = u @ lagged(u) / (u @ u + 1e-300)
        # Kendall's correction: left in, the bias would make persistent prices trend.
        rho = np.clip(rho + (1 + 3 * rho) / len(u), 0, 1)
        errors = steps - rho * lagged(steps)
        # The window lasts as long as the rise and the fall of the slowest bubble.
        window = 2 * SLOWEST_YEARS * self.filter.moves.year
        sizes = np.abs(errors), np.ones(len(u))
        total, weight = (neighbours_sum(x, window) + 2 * x for x in sizes)
        size = total / weight + floor
        # At first sigma has no past to go by, and would take a boom for the usual.
        unknown = self.filter.model.parameters.memories[1] ** np.arange(len(u))
        local = unknown * size + (1 - unknown) * self.filter.walk.scale[:-1] / base
        return np.arcsinh(errors / np.sqrt(size * local) / 2)

    @property
    def _slow_time(self) -> float:
        return min(SLOW_YEARS * self.filter.moves.year, len(self.shocks) / 4)

    def _statistics(self, shocks: Floats) -> Floats:
        """Return the statistic by row of shocks and by move."""
        u = shocks - shocks.mean(axis=1, keepdims=True)
        u /= u.std(axis=1, keepdims=True) + 1e-30
        times = growth_times(self.filter.model.bubble, self.filter.moves.year)
        slow = times[np.abs(times - self._slow_time).argmin()]
        best, broad = np.full_like(u, -np.inf), u
        for time, z in zip(times, peak_scores(u, times), strict=True):
            if time == slow:
                broad = SLOW_WEIGHT * z
            # Multiscale penalty: the highest of k normal scores is near sqrt(2 log k).
            z -= PENALTY * float(np.sqrt(2 * np.log(np.e * times[0] / time)))
            np.maximum(best, z, out=best)
        return best + broad

    @cached_property
    def _observed(self) -> dict[int, Floats]:
        """The series' own statistic, after each number of moves."""
        return {
            sign: np.r_[-np.inf, self._statistics(sign * self.shocks[None])[0]]
            for sign in self.signs
        }

    @cached_property
    def _by_chance(self) -> Floats:
        """The highest statistic of each replicate, in increasing order."""
        rng, n = np.random.default_rng(self.filter.model.seed), len(self.shocks)
        # Single precision is ample for replicates, and quicker.
        centred = (self.shocks - self.shocks.mean()).astype(np.float32)
        length, highest = int(np.ceil(self._slow_time)), []
        blocks = sliding_window_view(np.r_[centred, centred[: length - 1]], length)
        at_once = max(_BATCH_CELLS // n, 1)
        for done in range(0, _N_REPLICATES, at_once):
            count = min(at_once, _N_REPLICATES - done)
            drawn = blocks[rng.integers(n, size=(count, n // length + 1))]
            signs = 2 * rng.integers(2, size=(count, n), dtype=np.int8) - 1
            shocks = drawn.reshape(count, -1)[:, :n] * signs
            by_sign = [self._statistics(sign * shocks) for sign in self.signs]
            highest.append(np.max(by_sign, axis=(0, 2)))
        return np.sort(np.concatenate(highest)).astype(float)


def _likeliest_base(moves: Moves) -> Floats:
    """Return by move what to divide a step in levels by, to make a return of it.

    It may be a price less a constant, whose steps grow with its height above some
    floor. The floor has the highest Laplace likelihood (Box and Cox 1964).
    """
    middles = (moves.prices[moves.dates] + moves.prices[moves.dates - 1]) / 2
    heights = (middles - moves.prices.min()) / np.ptp(moves.prices)
    bases = 1 + np.multiply.outer(_SLOPES, heights)
    bases /= np.exp(np.log(bases).mean(axis=1, keepdims=True))
    likeliest: Floats = bases[(np.abs(moves.steps) / bases).mean(axis=1).argmin()]
    return likeliest


def peak_scores(u: Floats, times: Floats) -> Iterator[Floats]:
    """Yield Z(t, time) for each time, of rows of independent shocks of variance 1.

    A recursion over single moves is slow, so it runs over blocks. A block's scores
    weigh its own shocks, and in one more place on each side the sum of all beyond it.
    """
    (n_rows, n), places = u.shape, np.arange(-1, _BLOCK + 1)
    blocks = np.zeros((n_rows, -(-n // _BLOCK), len(places)), u.dtype)
    padded = np.hstack([u, np.zeros((n_rows, -n % _BLOCK), u.dtype)])
    blocks[..., 1:-1] = padded.reshape(n_rows, -1, _BLOCK)
    flat, lags = blocks.reshape(-1, len(places)), places[:-1] - places[:, None]
    for time in times.tolist():
        weights = np.sign(lags + 0.5) * np.exp((0.5 - np.abs(lags + 0.5)) / time)
        weights = weights.astype(u.dtype)
        ends = (flat[:, 1:-1] @ weights[1:-1, [-1, 0]]).reshape(n_rows, -1, 2)
        blocks[:, 1:, 0] = exponential_sum(ends[:, :-1, 0], time / _BLOCK)
        blocks[:, -2::-1, -1] = -exponential_sum(ends[:, :0:-1, 1], time / _BLOCK)
        energy = np.expm1(-2 * np.arange(n + 1) / time) / np.expm1(-2 / time)
        deviations = np.sqrt(energy[1:] + energy[-2::-1]).astype(u.dtype)
        yield (flat @ weights[:, 1:]).reshape(n_rows, -1)[:, :n] / deviations
