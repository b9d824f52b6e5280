"""What a forecast of detrended prices leaves out, measured on the series' own past.

The trend will move, volatility is not what it was on average, and today's deviation
may turn out to have been trend all along, so that the price never comes back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit, ndtri, stdtrit

from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.model import Model
from sktime_mar._math.trend import Trend

_COVERAGE = 0.9
_VOLATILITY_SPAN = 0.25  # of the knot spacing
_MAX_WALK_SHARE = 0.75


@dataclass(frozen=True)
class Widening:
    """A mixture of the model's law, widened, and a random walk from the last value.

    `drift` and `walk` are the scales of logistic laws at steps 1, 2, ...
    """

    ratio: float  # on the model's spread about its median
    drift: Floats  # of the trend, added to the model's law
    walk: Floats
    walk_share: float


def measure_widening(
    model: Model, trend: Trend, positions: Floats, deviations: Floats, n_steps: int
) -> Widening:
    """Measure past moves per unit of volatility, and scale them to today's."""
    spacing = trend.settings.spacing
    volatility = _volatility(deviations, spacing * _VOLATILITY_SPAN)
    errors = np.abs(model.residuals(deviations))
    known = volatility[np.maximum(np.arange(len(errors)) + model.process.r - 1, 0)]
    usual = np.quantile(np.abs(model.residuals(model.sample)), _COVERAGE)
    ratio = (
        volatility[-1] * np.quantile(errors / known, _COVERAGE) / usual
        if usual
        else 1.0
    )

    level = trend.spline(positions)
    prices = level + (
        np.log(deviations) if trend.settings.multiplicative else deviations
    )
    spans = np.unique(np.geomspace(1, max(len(level) // 4, 1), 24).round().astype(int))
    drift, walk = (_reach(path, volatility, spans, n_steps) for path in (level, prices))
    # The share of a long move that stays is the share that the trend took.
    span = int(min(spacing, spans[-1]))
    lasting, whole = (_moves(path, volatility, span).var() for path in (level, prices))
    return Widening(
        float(ratio) or 1.0,
        drift,
        walk,
        min(lasting / whole, _MAX_WALK_SHARE) if whole else 0.0,
    )


def _moves(path: Floats, volatility: Floats, span: int) -> Floats:
    return (path[span:] - path[:-span]) / volatility[:-span]


def _reach(path: Floats, volatility: Floats, spans: Ints, n_steps: int) -> Floats:
    """Return the logistic scales whose 90% intervals match the path's past moves."""
    moves = np.array(
        [
            np.quantile(np.abs(_moves(path, volatility, span)), _COVERAGE)
            for span in spans
        ]
    )
    # Long moves overlap, so few are independent: Student's correction for that.
    level = (1 + _COVERAGE) / 2
    moves *= stdtrit(len(path) / spans / 2, level) / ndtri(level)
    steps = np.arange(1, n_steps + 1)
    reach = np.interp(steps, spans, np.maximum.accumulate(moves))
    # Beyond the spans that the sample can measure, moves grow as a random walk's.
    reach *= np.sqrt(np.maximum(steps / spans[-1], 1))
    return volatility[-1] * reach / logit(level)


def _volatility(deviations: Floats, bandwidth: float) -> Floats:
    """Return the exponentially weighted mean of the absolute moves up to each date."""
    moves = np.abs(np.diff(deviations, prepend=deviations[1]))
    decay = np.exp(-1 / bandwidth)
    start = moves[: int(bandwidth) + 2].mean()
    smooth = lfilter([1 - decay], [1, -decay], moves, zi=[decay * start])[0]
    return smooth + 1e-3 * moves.mean() + 1e-300
