"""The exact path of the tail process around a peak, fitted by least squares."""

from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.price.bubble import Bubble, time_of
from sktime_mar._models.price.moves import DEVIATION

_GRID_RATIO, _SHORTEST = 1.12, 0.25  # of the path's times, in moves
REACH = 6  # times, beyond which a path is negligible


@dataclass(frozen=True)
class Path:
    """The tail path around a peak, which is a number of moves."""

    peak: int
    height: float
    rise_time: float
    fall_time: float

    def steps(self, first: int, stop: int) -> Floats:
        """Return its steps between these numbers of moves."""
        since = np.arange(first, stop + 1) - self.peak
        times = np.where(since < 0, self.rise_time, self.fall_time)
        return self.height * np.diff(np.exp(-np.abs(since) / times))

    def span(self, steps: Floats, volatility: float) -> tuple[int, int]:
        """Return where it stands above the noise, or above half its height.

        The noise is what a walk adds in the time of the rise and the fall, at the
        volatility of the series or of the misses around this path, whichever is higher.
        """
        # A price may take far longer to deflate than it took to rise.
        grows = self.rise_time > _SHORTEST
        fall_time = min(self.fall_time, self.rise_time) if grows else self.fall_time
        first = max(self.peak - int(self.rise_time) - 1, 0)
        stop = min(self.peak + int(fall_time) + 1, len(steps))
        misses = DEVIATION * np.abs(steps[first:stop] - self.steps(first, stop)).mean()
        noise = max(volatility, misses) * max(self.rise_time + fall_time, 1) ** 0.5
        times = np.log(max(self.height / noise, 2))
        start = self.peak - int(times * self.rise_time)
        return max(start, 0), min(self.peak + int(times * fall_time), len(steps)) + 1


def fit_path(
    steps: Floats, peak: int, bubble: Bubble, longest_rise: float, slowest: float
) -> Path:
    """Fit the path to the steps on both sides of a peak, by least squares."""
    reach = int(REACH * slowest) + 1
    before, after = steps[:peak][::-1][:reach], -steps[peak:][:reach]
    rises, ups, up_energies = _side(before, bubble.psi, 1, longest_rise)
    falls, downs, down_energies = _side(after, bubble.phi, _SHORTEST, slowest)
    sums, energies = np.add.outer(ups, downs), np.add.outer(up_energies, down_energies)
    i, j = np.unravel_index((sums / np.sqrt(energies)).argmax(), sums.shape)
    return Path(
        peak, float(sums[i, j] / energies[i, j]), float(rises[i]), float(falls[j])
    )


def _side(
    steps: Floats, rate: float | None, fastest: float, slowest: float
) -> tuple[Floats, Floats, Floats]:
    """Return times, and for each the steps' weighted sum and the weights' energy."""
    if rate is None:
        count = int(np.log(max(slowest / fastest, 1)) / np.log(_GRID_RATIO)) + 1
        times = fastest * _GRID_RATIO ** np.arange(count)
    else:
        times = np.array([time_of(rate)])
    weights = np.exp(-np.outer(1 / times, np.arange(len(steps))))
    weights *= -np.expm1(-1 / times)[:, None]
    return times, weights @ steps, (weights * weights).sum(axis=1) + 1e-30
