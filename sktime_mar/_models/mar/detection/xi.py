"""The statistic xi = u_{t+h+1} v_{t+h} / y_t^2, and its band around zero.

u_{t+1} holds only errors after t and v_t only errors up to t. So along a path
made by one huge error, one of the two is always zero, for any order (r, s).
"""

import numpy as np
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import Rule
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import Process

_DRAWS_PER_BIN = 500
_MAX_BINS = 8


def xi(process: Process, y: Floats, horizon: int = 0) -> tuple[Floats, Floats]:
    """Return xi_t(horizon) and its gradient in (phi, psi), one coefficient a row.

    A pure model keeps its one factor, over y_t. Dates are NaN where the formula
    needs values outside the sample, or where y_t is zero.
    """
    r, s, n = process.r, process.s, len(y)
    padded = np.concatenate([np.full(r, np.nan), y, np.full(horizon + s + 1, np.nan)])
    divisor = np.where(np.abs(y) <= 1e-30 * np.abs(y).max(), np.nan, y)

    def ratios(shifts: range) -> Floats:
        return np.array([padded[r + horizon + k :][:n] / divisor for k in shifts])

    lags, leads = ratios(range(1, -r, -1)), ratios(range(s + 1))
    u = lags[0] - process.phi @ lags[1:] if r else 1.0
    v = leads[0] - process.psi @ leads[1:] if s else 1.0
    return np.asarray(u * v), -np.concatenate([lags[1:] * v, leads[1:] * u])


def standard_error(gradient: Floats, covariance: Floats) -> Floats:
    """Return the delta-method error of xi, which sees estimation error only."""
    return np.sqrt(np.maximum((gradient * (covariance @ gradient)).sum(axis=0), 0))


def paper_statistic(fit: Fit, y: Floats, horizon: int = 0) -> tuple[Floats, Floats]:
    """Return xi and its standard error, of which the paper's band is a multiple."""
    if fit.model.method == "fixed":
        raise ValueError(
            "The paper's band is made of the estimation error of phi and psi, so it "
            "needs estimated parameters: with fixed_params it has no width. Leave "
            "fixed_params out, or use rule='calibrated'."
        )
    values, gradient = xi(fit.model.process, y, horizon)
    return values, standard_error(gradient, fit.coefficient_covariance)


def critical_value(level: float | Floats) -> Floats:
    """Return the multiple of its standard error that a two-sided test allows xi."""
    return -ndtri(level / 2)


def calibrated_band(
    fit: Fit, rule: Rule, errors: Floats, heights: Floats, horizon: int
) -> Floats:
    """Return the half-width that holds 1 - alpha of the model's xi at each height.

    The model is simulated from its resampled `errors`. Those already carry the
    estimation error of ordinary heights, so the fit's covariance is not added to them:
    it sets a floor, which binds at heights that dwarf the ordinary shocks.

    Heights short of the rule's `high` get the band of that height: the question there
    is whether a date moves as a high one would.
    """
    process, rng = fit.model.process, np.random.default_rng(fit.seed)
    n = _DRAWS_PER_BIN * 32 + horizon
    path = process.simulate(n, lambda size: rng.choice(errors, size), 1e-3)
    path -= np.median(path)
    values, gradient = xi(process, path, horizon)
    spread = standard_error(gradient, fit.coefficient_covariance)
    sizes = np.abs(np.column_stack([values, spread * rng.standard_normal(n)]))
    known = np.isfinite(values)
    if known.sum() < 2 * _DRAWS_PER_BIN:
        return np.zeros(len(heights))
    high = rule.high(heights)
    sides = [
        _by_height(sign * path[known], sizes[known], sign * heights, high, rule.alpha)
        for sign in (1, -1)
    ]
    return np.where(heights >= 0, *sides)


def _by_height(
    levels: Floats, sizes: Floats, heights: Floats, high: float, alpha: float
) -> Floats:
    count = max(int((levels > high).sum()), _DRAWS_PER_BIN + _DRAWS_PER_BIN // 4)
    top = np.argpartition(levels, -count)[-count:]
    top = top[np.argsort(levels[top], kind="stable")]
    bins = np.array_split(top, int(np.clip(count // _DRAWS_PER_BIN, 2, _MAX_BINS)))
    centres = [levels[rows[len(rows) // 2]] for rows in bins]
    widths = [
        np.sort(sizes[rows], axis=0)[int((1 - alpha) * len(rows))].max()
        for rows in bins
    ]
    return np.interp(heights, centres, widths)
