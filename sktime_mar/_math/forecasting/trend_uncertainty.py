"""What a forecast of detrended prices leaves out, measured on the series' own past.

The trend will move, volatility is not what it was on average, and today's deviation
may turn out to have been trend all along, so that the price never comes back.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit, ndtri, stdtrit

from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.estimation.estimate import Model
from sktime_mar._math.process.error_law import ErrorLaw, fit_error_law
from sktime_mar._math.trend.decomposition import Trend

_COVERAGE = 0.9
_VOLATILITY_SPAN = 0.25  # of the knot spacing
_MAX_WALK_SHARE = 0.75


@dataclass(frozen=True)
class Widening:
    """A mixture of the model's law plus a drift, and a random walk from the last value.

    `drift` and `walk` are the scales of logistic laws at steps 1, 2, ...
    """

    law: ErrorLaw  # at today's volatility
    drift: Floats
    walk: Floats
    walk_share: float


def measure_widening(
    model: Model, trend: Trend, positions: Floats, deviations: Floats, n_steps: int
) -> Widening:
    """Measure past moves per unit of volatility, and scale them to today's."""
    spacing = trend.settings.spacing
    bandwidth = spacing * _VOLATILITY_SPAN
    volatility = _volatility(np.diff(deviations, prepend=deviations[1]), bandwidth)
    level = trend.spline(positions)
    prices = level + (
        np.log(deviations) if trend.settings.multiplicative else deviations
    )
    spans = np.unique(np.geomspace(1, max(len(level) // 4, 1), 24).round().astype(int))
    # The share of a long move that stays is the share that the trend took.
    lasting, whole = (
        _moves(path, volatility, int(min(spacing, spans[-1]))).var()
        for path in (level, prices)
    )
    spans = spans[: np.searchsorted(spans, n_steps) + 1]
    return Widening(
        _present_law(model, deviations, bandwidth),
        _reach(level, volatility, spans, n_steps),
        _reach(prices, volatility, spans, n_steps),
        min(lasting / whole, _MAX_WALK_SHARE) if whole else 0.0,
    )


def _present_law(model: Model, deviations: Floats, bandwidth: float) -> ErrorLaw:
    """Fit the law to errors over the volatility before them, and scale it to today."""
    if model.method == "fixed" and (model.scale or model.df):
        return model.error_law
    errors = model.residuals(deviations)
    volatility = _volatility(errors, bandwidth)
    law, today = fit_error_law(errors[1:] / volatility[:-1]), float(volatility[-1])
    return replace(
        law, location=model.offset + today * law.location, scale=today * law.scale
    )


def _moves(path: Floats, volatility: Floats, span: int) -> Floats:
    return (path[span:] - path[:-span]) / volatility[:-span]


def _reach(path: Floats, volatility: Floats, spans: Ints, n_steps: int) -> Floats:
    """Return the logistic scales whose 90% intervals match the path's past moves."""
    sizes = (np.sort(np.abs(_moves(path, volatility, span))) for span in spans)
    moves = np.array([ordered[int(_COVERAGE * len(ordered))] for ordered in sizes])
    # Long moves overlap, so few are independent: Student's correction for that.
    level = (1 + _COVERAGE) / 2
    moves *= stdtrit(len(path) / spans / 2, level) / ndtri(level)
    steps = np.arange(1, n_steps + 1)
    reach = np.interp(steps, spans, np.maximum.accumulate(moves))
    # Beyond the spans that the sample can measure, moves grow as a random walk's.
    reach *= np.sqrt(np.maximum(steps / spans[-1], 1))
    return volatility[-1] * reach / logit(level)


def _volatility(moves: Floats, bandwidth: float) -> Floats:
    """Return the exponentially weighted mean size of the moves up to each date."""
    sizes, decay = np.abs(moves), np.exp(-1 / bandwidth)
    start = sizes[: int(bandwidth) + 2].mean()
    smooth = lfilter([1 - decay], [1, -decay], sizes, zi=[decay * start])[0]
    return smooth + 1e-3 * sizes.mean() + 1e-150
