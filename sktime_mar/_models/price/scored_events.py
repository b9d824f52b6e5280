"""Events over years, by whose odds the parameters are scored.

Each kind gives `errors` by origin and event: what happened less its odds, weighted, and
0 where the outcome is not known yet.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.probability import YEARS, busts, live_bubble
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import Parameters
from sktime_mar._models.price.quick_paths import quick_paths

HORIZONS, LEVELS = np.array([1, 2, YEARS]), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
# Prior: the events overlap, so beside the prior each counts as this much of one.
EVENT_WEIGHT = 0.1

_N_PATHS, _BLOCKS_A_YEAR = 64, 4
_BLUR = 0.3  # of a horizon's deviation, so that few paths still give smooth odds
# Evenly spread, and in an order that has nothing to do with the paths'.
_PEAK_DRAWS = (np.arange(_N_PATHS) * 37 % _N_PATHS + 0.5) / _N_PATHS


def _origins(moves: Moves, needed: float) -> Ints:
    """Return a date in each year that so many follow, once a rise can be known."""
    ages = (moves.positions - moves.positions[0]) / moves.per_year
    first = min(YEARS, ages[-1] / 2)
    return np.unique(ages.searchsorted(np.arange(first, ages[-1] - needed + 1e-6)))


@dataclass(frozen=True)
class Losses:
    """That the loss, or the largest fall from a high, passes a quantile of the walk's.

    The quantiles stay those of the first parameters. Arrays are by measure, origin and
    quantile.
    """

    history: PriceForecast
    origins: Ints
    thresholds: Floats
    blur: Floats
    happened: Floats
    weights: Floats

    @classmethod
    def of(cls, history: PriceForecast, model: PriceModel) -> Self:
        """Return the events of one series."""
        history, moves = history.under(model), history.moves
        origins, ends = _origins(moves, HORIZONS[0]), _block_ends(moves)
        levels, later = moves.levels - moves.explained, moves.positions[origins] + ends
        seen = _losses(np.interp(later, moves.positions, levels) - levels[origins])
        known = np.tile(later[_horizons(len(ends))] <= moves.positions[-1], (2, 1))
        walked = _losses(_walked(history, origins))
        thresholds = np.sort(walked)[..., (LEVELS * _N_PATHS).astype(int)]
        blur = _BLUR * walked.std(axis=-1)[..., None, None] + 1e-30
        # Over its deviation, a rare event counts about as much as a common one.
        weights = known[..., None] * (EVENT_WEIGHT**2 / LEVELS / (1 - LEVELS)) ** 0.25
        happened = 1.0 * (seen[..., None] >= thresholds)
        return cls(history, origins, thresholds, blur, happened, weights)

    def errors(self, parameters: Parameters) -> Floats:
        """Return them for the walk, with and without each of its bubbles."""
        history = self.history.under(replace(self.history.model, parameters=parameters))
        walked, bubbles = (
            _walked(history, self.origins),
            history.bubbles.at(self.origins),
        )
        ends = _block_ends(history.moves)[..., None]
        peaks = -np.log(_PEAK_DRAWS)[:, None] * bubbles.peak_times
        changes = np.einsum(
            "og,bpg->gbop", bubbles.heights, bubbles.shape(peaks, ends) - 1
        )
        odds = alone = self._odds(walked)
        for chance, change in zip(bubbles.chances.T, changes, strict=True):
            odds = odds + chance[:, None] * (self._odds(walked + change) - alone)
        return np.hstack([*(self.happened - odds) * self.weights])

    def _odds(self, paths: Floats) -> Floats:
        beyond = _losses(paths)[:, :, None] - self.thresholds[..., None]
        return (beyond / self.blur + 0.5).clip(0, 1).mean(axis=-1)


def _block_ends(moves: Moves) -> Floats:
    """Return in a column the steps after which the price is looked at."""
    n_steps = max(round(YEARS * moves.per_year), 1)
    count = min(YEARS * _BLOCKS_A_YEAR, n_steps)
    return np.arange(1, count + 1)[:, None] * n_steps / count


def _horizons(n_blocks: int) -> Ints:
    return (HORIZONS * n_blocks // YEARS - 1).clip(0)


def _walked(history: PriceForecast, origins: Ints) -> Floats:
    """Return by block, origin and path how far the walk alone has moved."""
    ends = _block_ends(history.moves)
    alone = history.under(replace(history.model, bubble=Bubble(0, 0)), history.walk)
    paths = quick_paths(alone, origins, round(ends[-1, 0]), len(ends), _N_PATHS)
    return np.array([level for level, _ in paths])


def _losses(levels: Floats) -> Floats:
    """Return the loss at each horizon, and then the largest fall from a high by it."""
    falls = np.maximum.accumulate(np.maximum(levels, 0)) - levels
    at = _horizons(len(levels))
    return np.concatenate([-levels[at], np.maximum.accumulate(falls)[at]])


@dataclass(frozen=True)
class Busts:
    """The event of the probability of a bubble."""

    history: PriceForecast
    origins: Ints
    happened: Floats

    @classmethod
    def of(cls, history: PriceForecast, model: PriceModel) -> Self:
        """Return the events of one series."""
        origins = _origins(history.moves, YEARS)
        return cls(history.under(model), origins, busts(history.moves, origins))

    def errors(self, parameters: Parameters) -> Floats:
        """Return them, for the one event."""
        model = replace(self.history.model, parameters=parameters)
        live = live_bubble(self.history.under(model, self.history.walk), (1,))
        return np.nan_to_num(self.happened - live.probability[self.origins])[:, None]
