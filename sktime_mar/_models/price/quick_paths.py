"""A few evenly spread paths of the price model, from many dates at once.

A path's errors are linear in the three means of the volatility that it starts from. So
they are simulated once, step by step, and each date only weighs them. They are then
summed over blocks of steps, which makes daily prices as quick as monthly ones.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import stats
from scipy.fft import idct
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.moves import DEVIATION
from sktime_mar._models.price.parameters import DEFAULTS, Parameters
from sktime_mar._models.price.walk import Walk

_SHAPE = (
    *("short_weight", "short_half_life", "long_half_life", "leverage", "df", "skew"),
    *("lasting_weight", "return_half_life"),
)
_MOST_SHOCKS = 2048  # of a path; beyond them each stands for several steps
# What a walk's steps miss of its extreme between them, in their deviations.
_OVERSHOOT = 0.5826  # -zeta(1/2) / sqrt(2 pi)


def quick_paths(
    history: PriceForecast, dates: Ints, n_steps: int, n_blocks: int, n_paths: int
) -> Iterator[tuple[Floats, Floats | float]]:
    """Yield after each block how far the level has moved, by date and path.

    With it comes how far the path strayed beyond the ends of that block, on average.
    """
    moves, stride = history.moves, n_steps / n_blocks
    walk = history.walk.at(moves.counts[dates, None])
    # The errors depend on few of the parameters, so their cache ignores the others.
    p = replace(DEFAULTS, **{name: getattr(walk.parameters, name) for name in _SHAPE})
    terms, detours, uniforms = _unit_paths(
        p, moves.per_year, n_steps, n_blocks, n_paths
    )
    still, rho = history.repeat_chance[dates, None], walk.correlation
    # A block outlasts any pause, and so has its share of the moves.
    share, still = (1 - still, 0 * still) if stride > 1 else (1 + 0 * still, still)
    keep, carried = _block_memory(rho, stride)
    # Single precision is ample and quicker, once levels are brought near 1.
    unit = 1.0 if moves.in_logs else walk.lasting
    gain, ends = (1 - keep) * share / unit, stride * np.arange(n_blocks + 1)
    starts, bubbles = history.positions[dates, None], history.bubbles.at(dates)
    shapes = bubbles.shape(bubbles.peaks(uniforms[1]), ends[:, None, None])
    deviations = walk.drift_deviation(ends[1:] - (stride - 1) / 2)
    direct = gain * (1 - walk.momentum)
    means = np.hstack([walk.short, walk.long, walk.anchor])
    renewed = float(1 - walk.trend_memory**stride)
    keep, pull, last, trend, means, drift, spreads, heights, pushes, seasonal = (
        np.asarray(x, np.float32, "C")
        for x in (
            keep,
            (1 - keep) * walk.momentum * renewed,
            carried * walk.last / unit,
            stride * walk.trend / unit / renewed,  # as a sum, which is quicker to renew
            gain * means / np.sqrt(share) / (1 - rho),
            direct * stride * walk.drift,
            direct * stride * deviations,
            direct * bubbles.heights,
            np.diff(shapes, axis=0),
            np.diff(moves.seasons.added(starts, ends)) * share / unit,
        )
    )
    # Few paths hold a bubble.
    rows, paths, kinds = bubbles.held(uniforms[0])
    heights = heights[rows, kinds]
    cells, own = rows * n_paths + paths, 2 * paths + kinds  # flat places are quicker
    # The overshoot of a block, less that of one step, for each unit of its mean detour.
    between = float(_OVERSHOOT * DEVIATION / stride**0.5) * (stride > 1)
    level, pauses = 0 * last, still.any()
    # Whole arrays multiply twice as fast as columns do.
    keep, pull, trend = (x.repeat(n_paths, axis=1) for x in (keep, pull, trend))
    weights = np.hstack([means, drift, drift])[:, None]
    for k in range(n_blocks):
        weights[:, 0, -1] = spreads[:, k]
        # A product for each date gives it the same digits in any company.
        step = (weights @ terms[k]).ravel()
        step[cells] += heights * pushes[k].take(own)
        step = step.reshape(-1, n_paths)
        step += keep * last
        step += pull * trend
        change = step + seasonal[:, k, None]
        if pauses:
            moved = uniforms[3 + k] >= still
            step, change = np.where(moved, step, last), change * moved
        change += level
        trend *= 1 - renewed
        trend += step
        level, last = change, step
        missed = between and (between * means[:, None] @ detours[k])[:, 0]
        yield (level, missed) if moves.in_logs else (unit * level, unit * missed)


def _block_memory(rho: Floats, stride: float) -> tuple[Floats, Floats]:
    """Return the autocorrelation of blocks, and the last block for a last step of 1.

    The first gives a block the variance of a sum of so many steps of an AR(1). With the
    second, the last step has as large an echo in all.
    """
    power = np.abs(rho) ** stride * np.where(rho < 0, np.cos(np.pi * stride), 1)
    c = (1 - power) / (stride * (1 - rho**2))
    return rho * c / (1 - rho * c), (1 - 2 * rho * c) / (c * (1 - rho))


@lru_cache(32)
def _unit_paths(
    p: Parameters, per_year: float, n_steps: int, n_blocks: int, n_paths: int
) -> tuple[Floats, Floats, Floats]:
    """Return the terms of each block's move, its detours, and spare uniforms by path.

    The first two are by block, term and path. The terms are the sum of the errors for
    each mean that starts at 1, then 1 for the drift, and its error. A *detour* is the
    distance that those errors walked, less their sum.
    """
    n = min(n_steps, _MOST_SHOCKS)
    points = stats.qmc.Sobol(n + 3 + n_blocks, seed=0).random(n_paths).T
    # The first coordinates are the most even, and go to the slow swings and the bubble.
    needs = np.r_[np.arange(n), 0.5, 1.5, 2.5, n + np.arange(n_blocks)]
    swings, spare = np.split(points[needs.argsort().argsort()], [n])
    normals = idct(ndtri(swings), axis=0, norm="ortho")
    ranks = (stats.rankdata(normals).reshape(normals.shape) - 0.5) / normals.size
    zero = np.zeros(1)
    walk, errors = (
        Walk(p, per_year * n / n_steps, *[zero] * 7, *np.eye(3)[[0, 1, 2, 2], :, None]),
        [],
    )
    for z in p.shocks.ppf(ranks):
        errors.append(walk.scale * z)
        walk = walk.after(errors[-1])
    firsts, ratio = np.arange(n_blocks) * n // n_blocks, n_steps / n
    sums = np.add.reduceat(errors, firsts) * ratio**0.5
    detours = np.add.reduceat(np.abs(errors), firsts) * ratio - np.abs(sums)
    drifts = np.tile([np.ones(n_paths), ndtri(spare[2])], (n_blocks, 1, 1))
    return (
        np.hstack([sums, drifts], dtype=np.float32),
        detours.astype(np.float32),
        spare,
    )
