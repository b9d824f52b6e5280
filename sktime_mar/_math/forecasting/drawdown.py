"""The walk's chance of a drawdown, computed quickly enough for every date to have one.

All dates share a few evenly spread paths of shocks, in steps of at least a month.
"""

from functools import cache

import numpy as np
from scipy import stats
from scipy.fft import idct
from scipy.special import expit, ndtri

from sktime_mar._math.arrays import Floats
from sktime_mar._math.forecasting.price_walk import DF, HAZARD, PriceWalk

_N_PATHS, _DATES_AT_ONCE = 128, 64
# What monthly prices miss of the highs and lows between them, in scales of a month.
_MISSED = 1.4
_BLUR = 0.03  # of the threshold, so that few paths still give a smooth answer


def drawdown_probability(
    walk: PriceWalk, prices: Floats, years: float, drop: float, seasonal: Floats
) -> Floats:
    """Return, for each state, the chance of a fall by `drop` from a running high.

    `seasonal` holds what seasons add over 0, 1, ... steps of a year, by state. A price
    that is not positive has no such fall, and gets 0.
    """
    coarse, dates = walk.monthly(), np.arange(len(prices))
    shocks = _even_paths(max(round(years * coarse.per_year), 1))
    missed = _MISSED * (1 - (coarse.per_year / walk.per_year) ** 0.5)
    odds = []
    for batch in np.split(dates, dates[_DATES_AT_ONCE::_DATES_AT_ONCE]):
        rows = batch.repeat(_N_PATHS)
        start = coarse.at(rows)
        # A fall in levels counts as a share of the high that it left.
        unit = 1.0 if walk.in_logs else np.maximum(prices[rows], 1e-120)
        high = deepest = np.zeros(len(rows))
        for step, walked in enumerate(start.follow(np.tile(shocks, len(batch))), 1):
            moved = walked + seasonal[step % len(seasonal), rows]
            high = np.maximum(high, moved)
            fall = high - moved
            deepest = np.maximum(
                deepest, fall if walk.in_logs else fall / (unit + high)
            )
        deepest = deepest + missed * start.next_step()[1] / unit
        enough = -np.log1p(-drop) if walk.in_logs else drop
        fallen = expit((deepest - enough) / _BLUR)
        odds.append(fallen.reshape(-1, _N_PATHS).mean(axis=1))
    return np.concatenate(odds) * (prices > 0)


@cache
def _even_paths(n_steps: int) -> Floats:
    """Return shocks and bursts by step; a path's slow swings are spread most evenly."""
    points = stats.qmc.Sobol(2 * n_steps, seed=0).random(_N_PATHS).T
    normals = idct(ndtri(points[:n_steps]), axis=0, norm="ortho")
    ranks = (stats.rankdata(normals).reshape(normals.shape) - 0.5) / normals.size
    return np.stack([stats.t.ppf(ranks, DF), points[n_steps:] < HAZARD], axis=1)
