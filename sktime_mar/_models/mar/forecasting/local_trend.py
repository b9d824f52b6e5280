"""The trend as it stands at the last date, where a spline swallows a growing bubble.

The model's filter turns a bubble into one outlier, and a growing bubble into none,
since its error lies ahead. So the filtered price is the trend plus plain noise, and
Brown's linear exponential smoothing can follow it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from sktime_mar._core.arrays import Floats, Ints, exponential_mean
from sktime_mar._models.mar.process.mar import Process, lag_polynomial

_TIMES = np.array([0.5, 1, 2, 4, 8])  # of the smoothing, in knot spacings
_SIZE_TIME = 2  # of the mean size of the errors, in knot spacings
_LEAST_GAIN = 0.04
_CLIP = 2.5  # mean sizes


@dataclass(frozen=True)
class LocalTrend:
    """A line from the last date on, and how it and the errors around it have varied."""

    level: float
    slope: float
    decay: float  # of the smoothing
    process: Process
    errors: Floats  # the filtered series less its forecast
    sizes: Floats  # their mean size before each date, and after the last

    def at(self, steps: Ints) -> Floats:
        """Return the line, this many steps after the last date."""
        return self.level + self.slope * steps

    def deviation(self, steps: Ints) -> Floats:
        """Return the deviation that future changes of the trend add to the series.

        An error moves the level and the slope, and the series follows as slowly as
        the model's roots let it.
        """
        moves = 1 - self.decay**2 + (1 - self.decay) ** 2 * np.arange(steps.max())
        roots = np.convolve(
            lag_polynomial(self.process.phi), lag_polynomial(self.process.psi)
        )
        response = lfilter([0, 1], roots, moves)
        return self.sizes[-1] * np.sqrt(np.cumsum(response**2))[steps - 1]


def follow_trend(
    process: Process, spline: Floats, errors: Floats, spacing: float
) -> LocalTrend:
    """Smooth the filtered series, which is the filtered spline plus these errors."""
    floor = 1e-14 * np.abs(spline).max() + 1e-3 * np.abs(errors).mean() + 1e-120
    winsorised = _winsorise(errors, _sizes(errors, spacing, floor))
    filtered = process.residuals(spline - spline[-1]) + winsorised
    decay, (levels, slopes) = min(
        ((d, _smooth(filtered, d)) for d in np.exp(-1 / (spacing * _TIMES))),
        key=lambda trial: np.abs(_misses(filtered, *trial[1]))[
            -int(10 * spacing) :
        ].sum(),
    )
    misses = _misses(filtered, levels, slopes) + errors - winsorised
    sizes = _sizes(misses, spacing, floor)
    # Near a unit root the filter hides the level, and the spline's own must do.
    unfilter = process.gain / (process.gain**2 + _LEAST_GAIN**2)
    slope = slopes[-1] * unfilter
    # The last error lies s dates back, and the filter itself shifts a line in time.
    shift = process.residuals(np.arange(-process.r - process.s, 1.0))[0]
    level = spline[-1] + (levels[-1] - slope * shift) * unfilter
    return LocalTrend(level, slope, decay, process, misses, sizes)


def _winsorise(errors: Floats, sizes: Floats) -> Floats:
    return np.clip(errors, -_CLIP * sizes[1:], _CLIP * sizes[1:])


def _sizes(errors: Floats, spacing: float, floor: float) -> Floats:
    """Return the recent mean size, measured twice so that an outlier counts little."""
    time, sizes = _SIZE_TIME * spacing, np.abs(np.r_[errors[0], errors])
    rough = exponential_mean(sizes, time)
    return exponential_mean(np.minimum(sizes, 2 * _CLIP * rough), time) + floor


def _smooth(x: Floats, decay: float) -> tuple[Floats, Floats]:
    """Return the level and the slope at each date: a line by discounted least squares.

    The first date gives no slope, so the line starts from that of the first stretch.
    """
    head = x[: max(round(-1 / np.log(decay)), 2)]
    line = np.polyfit(np.arange(len(head)), head, 1) if len(head) > 1 else (0, x[0])
    start = np.polyval(line, np.arange(len(x)))
    once = lfilter([1 - decay], [1, -decay], x - start)
    twice = lfilter([1 - decay], [1, -decay], once)
    return start + 2 * once - twice, line[0] + (1 - decay) / decay * (once - twice)


def _misses(x: Floats, levels: Floats, slopes: Floats) -> Floats:
    return x - np.r_[levels[0], (levels + slopes)[:-1]]
