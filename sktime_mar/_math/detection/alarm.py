"""The live alarm: the half of the scan that looks back, since no fall is known yet.

A rise sounds it by being *tall* for this series, at any speed; by being *large* in
itself and unusual for a walk; or by being *broad*, with shocks that have pointed up
for years. Every quantity is a recursive filter, so no date uses a later price.
docs/benchmarks.md names the markets and years that the constants were chosen on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sktime_mar._math.arrays import Bools, Floats, fading_mean, fading_sum
from sktime_mar._math.detection.rule import Rule
from sktime_mar._math.detection.scan import trust_in_own_scale
from sktime_mar._math.detection.speeds import Speeds
from sktime_mar._math.forecasting.price_walk import PriceWalk

_RISE_YEARS, _BASE_YEARS, _BROAD_YEARS, _SCALE_YEARS = 1.0, 2.0, 4.0, 10.0
# The bars at alpha = 0.05; other levels shift them as they would a normal score.
_TALL, _UNUSUAL, _BROAD, _BEYOND_DRIFT = 2.8, 2.3, 3.4, 2.2
_TOLL = 4.0  # times the scan's, because no fall confirms a fast rise
# A rise is large if its log, plus a multiple of the yearly volatility, is enough.
_TURBULENCE, _LARGE = 1.8, 0.84
_DOUBTED = 0.4  # of the drift so far, which a large rise has itself raised
_DEVIATION = 1.25  # of a normal law, in mean sizes


@dataclass(frozen=True)
class Watch:
    """What each date knows of the price's rise so far."""

    walk: PriceWalk
    speeds: Speeds

    @cached_property
    def n_moves(self) -> Floats:
        """How often the price has changed; a peg says nothing of its noise."""
        return self._moving.cumsum()

    @cached_property
    def height(self) -> Floats:
        """How far the price stands above its mean of two years, beyond its drift."""
        return self._gaps(self.speeds.years(_BASE_YEARS))

    @cached_property
    def score(self) -> Floats:
        """The height in its own deviations."""
        return self._standing(self.speeds.years(_BASE_YEARS))

    def rise_times(self, rule: Rule, sign: int, growth: bool) -> Floats:
        """Return the speed of the rise that sounds the alarm, and 0 if none does.

        Without `growth`, what counts is a height that the price gained in one step.
        """
        speeds, year = self.speeds, self.speeds.years(_RISE_YEARS)
        slow = speeds.years(_BROAD_YEARS)
        faster = speeds.rise_times[speeds.rise_times < 0.8 * year]
        margins = {
            time: sign * self._standing(time)
            - (_TALL + _TOLL * max(speeds.toll(time) - speeds.toll(year), 0))
            for time in (slow, speeds.years(_BASE_YEARS), year, *faster)
        }
        if self.walk.in_logs and rule.name != "strict":
            margins[year] = np.maximum(margins[year], self._largeness(sign, year))
        ways = [
            (time, np.where(self._grew(sign, time) == growth, margin, -np.inf))
            for time, margin in margins.items()
        ]
        if growth:
            ways.append((slow, self._breadth(sign, slow)))
        times, by_way = map(np.array, zip(*ways, strict=True))
        stricter = ndtri(0.05) - ndtri(rule.alpha / len(rule.signs))
        sounds = (by_way.max(axis=0) > stricter) & (sign * self.height > 0)
        return times[by_way.argmax(axis=0)] * sounds

    def _standing(self, time: float) -> Floats:
        """Return the gaps over their usual size, or a walk's while that is unknown."""
        gaps, walked = self._gaps(time), self._walk_deviation(time)
        own = np.maximum(_DEVIATION * self._usual(np.abs(gaps)), 1e-3 * walked)
        trust = trust_in_own_scale(self.n_moves, time)
        return gaps / (own**trust * walked ** (1 - trust))

    def _largeness(self, sign: int, time: float) -> Floats:
        """Return by how much a large rise is unusual for a walk.

        It counts for more if turbulence has grown with it, as in a bubble it does, and
        if the price has momentum, which will carry a fall as far as it did the rise.
        """
        steps, carried = self.walk.last, 1 + self.walk.correlation
        rise = sign * (
            (1 - _DOUBTED) * self._gaps(time) + _DOUBTED * fading_sum(steps, time)
        )
        lately = np.sqrt(fading_mean(steps * steps, time))
        size = rise + _TURBULENCE * lately * carried * time**0.5
        score = rise / (self._scale * np.sqrt(time / 2))
        unusual = score * carried * (lately / self._scale) - _UNUSUAL
        return np.where(size > _LARGE, unusual, -np.inf)

    def _breadth(self, sign: int, time: float) -> Floats:
        """Return by how much years of tamed shocks clear zero, and their own drift."""
        shocks = sign * 2 * np.arcsinh(self._errors / self._scale / 2)
        spread, weight = self._spread(time), fading_sum(self._moving, time)
        # The drift is measured on the same shocks, which narrows what exceeds it.
        narrowed = np.sqrt(spread**2 - weight**2 / np.maximum(self.n_moves, 1))
        return np.minimum(
            fading_sum(shocks, time) / spread - _BROAD,
            self._excess(shocks, time) / narrowed - _BEYOND_DRIFT,
        )

    def _grew(self, sign: int, time: float) -> Bools:
        """Mark the dates that keep a third of their gap without its largest step."""
        age = np.arange(len(self._moving)) / time
        logs = np.log(np.maximum(sign * self.walk.last, 1e-300))
        largest = np.exp(np.maximum.accumulate(logs + age) - age)
        return 1.5 * largest < sign * self._gaps(time)

    def _gaps(self, time: float) -> Floats:
        """Return the price less its fading mean, and less what its drift explains."""
        return self._excess(self.walk.last, time)

    def _excess(self, values: Floats, time: float) -> Floats:
        expected = self._usual(values) * fading_sum(self._moving, time)
        return fading_sum(values, time) - expected

    def _usual(self, values: Floats) -> Floats:
        """Return the mean so far, over the dates when the price moved."""
        return (values * self._moving).cumsum() / np.maximum(self.n_moves, 1)

    def _walk_deviation(self, time: float) -> Floats:
        """Return the deviation of a walk's gap, which autocorrelation widens."""
        carried = self.walk.correlation * np.exp(-1 / time)
        widening = (1 + carried) / (1 - carried) / (1 - self.walk.correlation**2)
        return self._spread(time) * self._scale * np.sqrt(widening)

    def _spread(self, time: float) -> Floats:
        """Return the deviation of a fading sum of independent unit shocks."""
        return np.sqrt(fading_sum(self._moving + 1e-3, time / 2))

    @cached_property
    def _moving(self) -> Floats:
        return 1.0 * (self.walk.last != 0)

    @cached_property
    def _errors(self) -> Floats:
        steps = self.walk.last
        return (steps - self.walk.correlation * np.r_[0, steps[:-1]]) * self._moving

    @cached_property
    def _scale(self) -> Floats:
        sizes = np.abs(self._errors - self._usual(self._errors)) * self._moving
        time = _SCALE_YEARS * self.speeds.per_year
        mean = fading_mean(sizes, time) / (fading_mean(self._moving, time) + 1e-12)
        # What steady growth leaves is rounding error, in which no rise means anything.
        return _DEVIATION * mean + 1e-3 * self.walk.sizes[-1]
