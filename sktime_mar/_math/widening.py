"""What a forecast of detrended prices leaves out: the trend's path and the scale."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit

from sktime_mar._math.arrays import Floats
from sktime_mar._math.model import Model
from sktime_mar._math.predictive import Widening
from sktime_mar._math.trend import Trend

_COVERAGE = 0.9
BAND=0.5
ENDF=1.0


def measure_widening(model: Model, trend: Trend, positions: Floats, deviations: Floats, n_steps: int) -> Widening:
    """Read from the past how the errors and the trend move, per unit of volatility.

    Today's volatility then sets both: the errors are rescaled to it, and the trend
    may drift as far as it did over each number of steps before.
    """
    volatility = _volatility(deviations, trend.settings.spacing * BAND)
    errors = np.abs(model.residuals(deviations))
    known = volatility[np.maximum(np.arange(len(errors)) + model.process.r - 1, 0)]
    usual = np.quantile(np.abs(model.residuals(model.sample)), _COVERAGE)
    ratio = volatility[-1] * np.quantile(errors / known, _COVERAGE) / usual if usual else 1.0

    path = trend.spline(positions)
    spans = np.unique(np.geomspace(1, max(len(path) // 4, 1), 24).round().astype(int))
    moves = [np.quantile(np.abs(path[h:] - path[:-h]) / volatility[:-h], _COVERAGE) for h in spans]
    steps = np.arange(1, n_steps + 1)
    # Beyond the spans that the sample can measure, the trend is a random walk.
    drift = np.interp(steps, spans, np.maximum.accumulate(moves)) * np.sqrt(np.maximum(steps / spans[-1], 1))
    return Widening(float(ratio) or 1.0, ENDF*volatility[-1] * drift / logit((1 + _COVERAGE) / 2))


def _volatility(deviations: Floats, bandwidth: float) -> Floats:
    """Return the exponentially weighted mean of the absolute moves up to each date."""
    moves = np.abs(np.diff(deviations, prepend=deviations[1]))
    decay = np.exp(-1 / bandwidth)
    start = moves[: int(bandwidth) + 2].mean()
    smooth = lfilter([1 - decay], [1, -decay], moves, zi=[decay * start])[0]
    return smooth + 1e-3 * moves.mean() + 1e-300
