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
    """Return what the seasons add to each level; zeros unless they are clear.

    It is known up to a small constant step, which a walk's drift takes up.
    """
    steps, added = np.diff(levels, prepend=levels[0]), np.zeros(len(levels))
    moved, times = np.flatnonzero(moving_dates(steps)), positions - positions[0]
    n_waves = min(int(per_year / 2), _MOST_WAVES)
    if not n_waves or len(moved) < _LEAST_YEARS * per_year:
        return added
    _, years = np.unique((times[moved] - 1) // per_year, return_inverse=True)
    angles = np.outer(2 * np.pi * times / per_year, np.arange(1, n_waves + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(times), -1)
    unit, wave_steps = np.abs(steps).max(), np.diff(waves, axis=0)[moved - 1]
    added[moved] = unit * _trusted_fit(steps[moved] / unit, wave_steps, years)
    return added.cumsum()


def _trusted_fit(steps: Floats, waves: Floats, years: Ints) -> Floats:
    """Fit pairs of a cosine and a sine, each shrunk by what chance could make of it."""
    squares = np.bincount(years, steps**2) / np.bincount(years)
    # Turbulent years count for less.
    weights = (squares + np.median(squares) + 1e-30)[years] ** -0.5
    basis = _orthonormal(weights[:, None] * np.c_[np.ones(len(steps)), waves])
    sizes = (weights * steps) @ basis
    errors = weights * steps - basis @ sizes
    basis, sizes, n_years = basis[:, 1:], sizes[1:], len(squares)
    by_year = np.array([np.bincount(years, wave * errors) for wave in basis.T])
    variances = (by_year**2).sum(axis=1) * n_years / (n_years - 1)
    power, noise = (x.reshape(-1, 2).sum(axis=1) for x in (sizes**2, variances))
    by_chance = noise * fdtri(2, 2 * (n_years - 1), 1 - _CHANCE / len(power))
    trust = np.maximum(1 - by_chance / np.maximum(power, 1e-100), 0)
    return basis @ (sizes * np.repeat(trust, 2)) / weights


def _orthonormal(columns: Floats) -> Floats:
    """Return what each column adds to those before it, at length 1 or 0.

    If a price moves for only part of the year its waves nearly cancel, and shrinking
    one of them as it stands would leave a huge remainder.
    """
    basis, triangle = np.linalg.qr(columns)
    new = np.abs(triangle.diagonal())
    return basis * (new > 1e-9 * new[0])
