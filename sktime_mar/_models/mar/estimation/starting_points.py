"""Starting points that reach every basin of a MAR objective."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.mar.estimation.partial_autocorrelations import to_partial
from sktime_mar._models.mar.process.mar import inverse_roots

_GRID_LEVELS = {1: 21, 2: 5, 3: 5, 4: 4}


def root_allocations(shifted: Floats, r: int) -> Floats:
    """Share the least-squares AR(r+s) roots between lags and leads in every way.

    All allocations have the same autocorrelations, so each has a basin of its own.
    `shifted` holds the series at r+s+1 successive shifts. The rows of the result
    are partial autocorrelations.
    """
    p = len(shifted) - 1
    centred = shifted - shifted.mean()
    moments = centred @ centred.T
    # Forward and backward regressions together, so that time can be reversed.
    moments += moments[::-1, ::-1]
    roots = inverse_roots(
        np.linalg.lstsq(moments[1:, 1:], moments[0, 1:], rcond=None)[0]
    )
    roots = roots / np.maximum(np.abs(roots) / 0.99, 1)
    starts = []
    for causal in combinations(range(p), r):
        noncausal = [k for k in range(p) if k not in causal]
        sides = [_partial_of(roots[list(side)]) for side in (causal, noncausal)]
        starts.append(np.concatenate(sides))
    return np.array(starts)


def _partial_of(roots: np.ndarray) -> Floats:
    # The real part stands in when an allocation splits a conjugate pair.
    if len(roots) < 2:
        return roots.real
    return to_partial(-np.poly(roots)[1:].real)


def grid_minima(score: Callable[[Floats], Floats], p: int, count: int) -> Floats:
    """Return the best points of a coarse grid over the box, local minima first.

    They reach the basins that least squares does not suggest.
    """
    if p not in _GRID_LEVELS:
        return np.empty((0, p))
    grid, neighbours = _grid(p)
    values = score(grid)
    is_minimum = values <= values[neighbours].min(axis=1)
    return grid[np.lexsort((values, ~is_minimum))[:count]]


@cache
def _grid(p: int) -> tuple[Floats, Ints]:
    """Return the points, and the rows of each one's neighbours along the axes."""
    size = _GRID_LEVELS[p]
    cells = np.array(list(product(range(size), repeat=p)))
    axes = np.eye(p, dtype=int)
    near = np.clip(cells[:, None] + np.r_[axes, -axes], 0, size - 1)
    # Objectives change fastest near a unit root, so the levels crowd there.
    levels = np.sin(np.linspace(-1.3, 1.3, size))
    return levels[cells], near @ size ** np.arange(p)[::-1]
