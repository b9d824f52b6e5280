"""The part of a price that repeats every year, measured on its whole history.

Left in, it passes for noise that hides a bubble, or for a bubble every year. Each wave
is judged by how well the years agree on it, so one violent year makes no season.
`forecasting.seasons` is the estimate that does not look ahead.
"""

import numpy as np
from scipy.special import fdtri

from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.trend.pegs import moving_dates

_MOST_WAVES = 6  # enough for any pattern of twelve months
_LEAST_YEARS = 3
_CHANCE = 0.01  # about the share of prices with no seasons in which some are found


def yearly_cycle(levels: Floats, positions: Floats, per_year: float) -> Floats:
    """Return what the seasons add to each level; zeros unless they are clear."""
    steps, added = np.diff(levels, prepend=levels[0]), np.zeros(len(levels))
    moved, times = np.flatnonzero(moving_dates(steps)), positions - positions[0]
    n_waves = min(int(per_year / 2), _MOST_WAVES)
    if not n_waves or len(moved) < _LEAST_YEARS * per_year:
        return added
    _, years = np.unique((times[moved] - 1) // per_year, return_inverse=True)
    angles = np.outer(2 * np.pi * times / per_year, np.arange(1, n_waves + 1))
    waves = np.diff(np.hstack([np.cos(angles), np.sin(angles)]), axis=0)[moved - 1]
    unit = np.abs(steps).max()
    sizes, variances = _regress(steps[moved] / unit, waves, years)
    # A wave is a cosine and a sine. It is shrunk by the part that chance could make.
    power, noise = (x.reshape(2, -1).sum(axis=0) for x in (sizes**2, variances))
    by_chance = noise * fdtri(2, 2 * years.max(), 1 - _CHANCE / n_waves)
    trust = np.maximum(1 - by_chance / np.maximum(power, 1e-100), 0)
    added[moved] = unit * waves @ (sizes * np.tile(trust, 2))
    return added.cumsum()


def _regress(steps: Floats, waves: Floats, years: Ints) -> tuple[Floats, Floats]:
    """Return the waves' coefficients, and their variances clustered by year."""
    squares = np.bincount(years, steps**2) / np.bincount(years)
    # Turbulent years count for less.
    weights = (squares + np.median(squares) + 1e-30)[years] ** -0.5
    design = weights[:, None] * np.c_[np.ones(len(steps)), waves]
    inverse = np.linalg.pinv(design, 1e-8)
    sizes = inverse @ (weights * steps)
    errors = weights * steps - design @ sizes
    by_year = np.array([np.bincount(years, row * errors) for row in inverse[1:]])
    return sizes[1:], (by_year**2).sum(axis=1) * len(squares) / (len(squares) - 1)
