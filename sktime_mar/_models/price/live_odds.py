"""The model's odds of a fall, computed quickly enough for every date to have them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import stats
from scipy.fft import idct
from scipy.special import expit, ndtri

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.filter import Filter
from sktime_mar._models.price.parameters import Shocks
from sktime_mar._models.price.walk import DEVIATION, Walk

_N_PATHS, _DATES_AT_ONCE = 128, 128
_BLUR = 0.03  # of the threshold, so that few paths still give a smooth answer
# What a walk's steps miss of its extreme between them, in their deviations.
_OVERSHOOT = 0.5826  # -zeta(1/2) / sqrt(2 pi)


def next_step_cdf(filter: Filter, dates: Ints, steps: Floats) -> Floats:
    """Return the chance that the level moves by at most this after each date."""
    moves, odds = filter.moves, np.empty(len(dates))
    starts, counts = moves.positions[dates], moves.counts[dates]
    unexplained = steps - moves.seasons.added(starts, starts + 1)
    for rows, states in filter.filtered(counts):
        walk, changes = filter.walk.at(counts[rows]), filter.changes(counts[rows])
        ahead = filter.chain.ahead(states)
        misses = (unexplained[rows] - walk.mean)[:, None]
        z = (misses - (1 - walk.correlation)[:, None] * changes) / walk.scale[:, None]
        odds[rows] = np.multiply(ahead, walk.parameters.shocks.cdf(z), order="C").sum(1)
    still = moves.stillness(filter.model.parameters)[dates]
    return np.clip((1 - still) * odds + still * (steps >= 0), 0, 1)


def drawdown_odds(filter: Filter, dates: Ints, years: float, drop: float) -> Floats:
    """Return each date's chance of a fall by `drop` from a running high.

    It follows the walk alone, in steps of at least a month, on a few evenly spread
    paths. A price that is not positive has no such fall, and gets 0.
    """
    moves, walk = filter.moves, filter.walk.at(filter.moves.counts[dates])
    still = moves.stillness(filter.model.parameters)[dates]
    stride, missed = max(moves.per_year / 12, 1), 0 * still
    if stride > 1:
        # A month outlasts the correlation, the short mean and any pause; its sum of
        # shocks is about normal.
        made, p = stride * (1 - still), walk.parameters
        deviation = walk.long * _even_paths(p.shocks, 12)[0].std() * made**0.5
        deviation /= 1 - walk.correlation
        normal, size = replace(p, short_weight=0, df=1e3, skew=0), deviation / DEVIATION
        walk = Walk(normal, made * walk.drift, 0 * size, walk.last, size, size)
        still, missed = 0 * still, 2 * _OVERSHOOT * deviation * (1 - stride**-0.5)
    n_steps = max(round(years * moves.per_year / stride), 1)
    shocks, uniforms = _even_paths(walk.parameters.shocks, n_steps)
    odds = []
    for first in range(0, len(dates), _DATES_AT_ONCE):
        rows = np.arange(len(dates))[first : first + _DATES_AT_ONCE, None]
        state, starts = walk.at(rows), moves.positions[dates[rows]]
        ends = starts + stride * np.arange(n_steps + 1)
        seasonal = np.diff(moves.seasons.added(starts, ends), axis=1).T[:, :, None]
        # A fall in levels counts as a share of the high that it left.
        price, level = np.maximum(moves.prices[dates[rows]], 1e-120), 0.0
        high = deepest = np.zeros((len(rows), _N_PATHS))
        for z, uniform, season in zip(shocks, uniforms, seasonal, strict=True):
            moved = uniform >= still[rows]
            state = state.after(state.scale * z, None if moved.all() else moved)
            level = level + (state.last + season) * moved
            high = np.maximum(high, level)
            fall = high - level + missed[rows]
            deepest = np.maximum(
                deepest, fall if moves.in_logs else fall / (price + high)
            )
        enough = -np.log1p(-drop) if moves.in_logs else drop
        odds.append(expit((deepest - enough) / _BLUR).mean(axis=1))
    return np.concatenate(odds) * (moves.prices[dates] > 0)


@cache
def _even_paths(shocks: Shocks, n_steps: int) -> tuple[Floats, Floats]:
    """Return shocks and uniforms by step; slow swings are spread most evenly."""
    points = stats.qmc.Sobol(2 * n_steps, seed=0).random(_N_PATHS).T
    normals = idct(ndtri(points[:n_steps]), axis=0, norm="ortho")
    ranks = (stats.rankdata(normals).reshape(normals.shape) - 0.5) / normals.size
    return shocks.ppf(ranks), points[n_steps:]
