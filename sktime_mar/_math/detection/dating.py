"""The dates of a price's episode: where its fitted path stands clear of the noise."""

from dataclasses import dataclass

import numpy as np

from sktime_mar._math.arrays import Floats
from sktime_mar._math.detection.returns import Walk
from sktime_mar._math.process.mar import Process
from sktime_mar.tail_process import TailProcess

_NOISE = 1.1  # in deviations of a walk over the rise time
_HIGHEST = 0.4  # of the path's height; any date above this belongs to the episode
_TAIL_INDEX = 2.0
_FINE_RATIO = 1.12
_REACH = 6  # times, beyond which a path is negligible
_FASTEST_RISE, _FASTEST_FALL = 1.2, 0.25


@dataclass(frozen=True)
class Path:
    """A MAR(1,1) tail path, with its height in volatilities."""

    peak: int
    height: float
    rise_time: float
    fall_time: float

    @property
    def process(self) -> Process:
        """The model whose one large error makes this path."""
        return Process(np.exp([-1 / self.fall_time]), np.exp([-1 / self.rise_time]))

    def tail_process(self) -> TailProcess:
        """Return the law of the time to the peak, for a path of this speed."""
        return TailProcess(self.process.phi, self.process.psi, _TAIL_INDEX)

    def span(self, n: int) -> tuple[int, int]:
        """Return the first of the episode's dates, and the one after its last."""
        share = min(_NOISE * self.rise_time**0.5 / max(self.height, 1e-9), _HIGHEST)
        start = self.peak - max(int(-np.log(share) * self.rise_time), 1)
        # A price may take far longer to deflate than it took to rise.
        stop = self.peak + int(-np.log(share) * min(self.fall_time, self.rise_time)) + 1
        return max(start, 0), min(stop, n)


def steps_to_peak(rise_times: Floats) -> Floats:
    """Return the mean of `Path.tail_process`'s time to the peak, for many speeds."""
    return -1 / np.expm1(-_TAIL_INDEX / rise_times)


def fit_path(
    walk: Walk, sign: int, peak: int, slowest: float, recent: float
) -> Path | None:
    """Fit the path's steps to the returns around a peak, by least squares.

    Only a path that the price grew along counts: without its largest step, the rise
    must still be a third of that path's height, and of the closest path's. That rules
    out spikes, jumps, level shifts and mere crashes, for which the result is None.
    """
    returns = sign * walk.returns
    # Standing still while the drift points down is no rise.
    rising = returns + np.minimum(sign * walk.drifts, 0)
    back = rising[peak:0:-1][: int(_REACH * slowest)]
    rises, ups, up_energies = _sides(back, _FASTEST_RISE, slowest)
    falls, downs, down_energies = _sides(-returns[peak + 1 :], _FASTEST_FALL, slowest)
    sums, energies = np.add.outer(ups, downs), np.add.outer(up_energies, down_energies)
    heights = sums / energies
    growth = _growth(back, int(recent))[
        np.minimum(np.ceil(2 * rises), len(back)).astype(int)
    ]
    fits = sums / np.sqrt(energies)
    fits *= growth[:, None] > np.maximum(heights, heights.flat[fits.argmax()]) / 3
    i, j = np.unravel_index(fits.argmax(), fits.shape)
    if fits[i, j] <= 0:
        return None
    return Path(peak, float(heights[i, j]), float(rises[i]), float(falls[j]))


def _growth(back: Floats, recent: int) -> Floats:
    """Return the rise over the last 0, 1, ... steps, less its largest step.

    It is zero if that step makes half of it, or half of a longer, `recent` rise.
    """
    largest = np.maximum.accumulate(back)
    growth = np.maximum.accumulate(back.cumsum()) - largest
    gradual = growth > largest
    gradual[:recent] &= gradual[:recent][-1:]
    return np.r_[0, growth * gradual]


def _sides(
    returns: Floats, fastest: float, slowest: float
) -> tuple[Floats, Floats, Floats]:
    """Return times, and for each the returns' weighted sum and the weights' energy."""
    times = fastest * _FINE_RATIO ** np.arange(
        np.log(slowest / fastest) / np.log(_FINE_RATIO)
    )
    returns = returns[: int(_REACH * slowest)]
    steps = -np.expm1(-1 / times)[:, None] * np.exp(
        -np.outer(1 / times, np.arange(len(returns)))
    )
    return times, steps @ returns, (steps * steps).sum(axis=1) + 1e-30
