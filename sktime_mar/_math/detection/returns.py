"""A price as a bubble-free walk: its drift, its autocorrelation and its shocks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from sktime_mar._math.arrays import Bools, Floats, huber_scale
from sktime_mar._math.trend.pegs import moving_dates

_MAX_CORRELATION = 0.95


@dataclass(frozen=True)
class Walk:
    """r_t - drift = correlation (r_{t-1} - drift) + scale e_t, on the moving dates.

    The shocks are asinh(e_t), centred and of unit variance. The asinh keeps the sign
    and the rank of a huge return, so that no single date can pass for a bubble.
    """

    returns: Floats  # less the drift, in volatilities; zero where there is no move
    moving: Bools
    drift: float
    volatility: float  # scale / (1 - correlation): what a step adds in the long run
    correlation: float
    errors: Floats  # scale e_t, in volatilities
    shocks: Floats

    @property
    def drifts(self) -> Floats:
        """The drift of each date, in volatilities."""
        return self.drift / self.volatility * self.moving

    def with_errors(self, moves: Floats) -> "Walk":
        """Return the walks, one a row, that have these errors on the moving dates."""
        errors = np.zeros((*moves.shape[:-1], len(self.moving)), moves.dtype)
        errors[..., self.moving] = moves
        return self._driven_by(
            errors, _tamed(errors / (1 - self.correlation), self.moving)
        )

    def with_signs(self, signs: np.ndarray) -> "Walk":
        """Return the walks, one a row, whose errors have these signs put on them."""
        errors, shocks = (
            _centred(signs * values, self.moving)
            for values in (self.errors, self.shocks)
        )
        return self._driven_by(errors, shocks)

    def _driven_by(self, errors: Floats, shocks: Floats) -> "Walk":
        poles = np.array([1, -self.correlation], errors.dtype)
        returns = lfilter(poles[:1], poles, errors) * self.moving
        return replace(self, returns=returns, errors=errors, shocks=shocks)


def _centred(values: Floats, moving: Bools) -> Floats:
    return (values - values[..., moving].mean(axis=-1, keepdims=True)) * moving


def _tamed(errors: Floats, moving: Bools) -> Floats:
    shocks = _centred(np.arcsinh(errors), moving)
    return shocks / shocks[..., moving].std(axis=-1, keepdims=True)


def fit_walk(levels: Floats) -> Walk:
    """Describe the steps of log prices, or of any other levels."""
    returns = np.diff(levels, prepend=levels[0])
    moving = moving_dates(returns)
    drift = float(returns[moving].mean()) if moving.any() else 0.0
    returns = (returns - drift) * moving
    # What steady growth leaves is rounding error, in which no peak means anything.
    if np.abs(returns).max() <= 1e-12 * np.abs(levels).max() or moving.sum() < 3:
        return Walk(
            0 * returns, moving | True, 0.0, 1e-100, 0.0, 0 * returns, 0 * returns
        )
    unit = np.abs(returns).max()
    tamed = np.clip(returns / unit / huber_scale(returns[moving] / unit), -3, 3)
    correlation = np.clip(tamed[1:] @ tamed[:-1] / (tamed @ tamed), 0, _MAX_CORRELATION)
    errors = (returns - correlation * np.r_[0, returns[:-1]]) * moving / unit
    scale = huber_scale(errors[moving])
    volatility = float(unit * scale / (1 - correlation))
    return Walk(
        returns / volatility,
        moving,
        drift,
        volatility,
        float(correlation),
        errors * (unit / volatility),
        _tamed(errors / scale, moving),
    )
