"""Scoring each date of a price as the peak of a bubble.

Three z-scores describe a date. The *fit* says how well the best path matches the
shocks on both sides. The *breadth* asks the same of one slow, even path. The *height*
says how far the price stands above the prices around it. The p-value adds a fourth,
the *run-up*: how steadily the price climbed to the date. docs/benchmarks.md names the
series that their weights were chosen on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from sktime_mar._math.arrays import Floats, robust_scales
from sktime_mar._math.detection.returns import Walk
from sktime_mar._math.detection.speeds import RATIO, Speeds, after, before, step_energy

_BREADTH_YEARS, _HEIGHT_YEARS, _RUN_UP_YEARS = 3.0, 0.7, 0.7
# The weights of the breadth and the height, beside a weight of 1 on the fit, and the
# years around the height. Chance makes sharp peaks easily, so the p-value looks wider.
_STRENGTH, _EVIDENCE = (0.4, 0.6, _HEIGHT_YEARS), (1.0, 0.5, 3.0)
_OWN_VARIANCE = 0.3
_FALLS = (0, 2, 4)  # how much faster than the rise, in powers of RATIO


@dataclass(frozen=True)
class Scan:
    """The scores of a walk, and of any others whose shocks have the same sizes."""

    walk: Walk
    speeds: Speeds

    def strength(self, sign: int) -> tuple[Floats, Floats]:
        """Return what decides if a peak is reported, and its best path's rise time."""
        fits = np.array(list(self._fits(self.walk, sign)))
        strength = fits.max(axis=0) + sign * self._standing(self.walk, *_STRENGTH)
        return strength, self.speeds.rise_times[fits.argmax(axis=0)]

    def evidence(self, walk: Walk, sign: int) -> Floats:
        """Return the statistic of the p-value, by row of walks and date."""
        fit = reduce(np.maximum, self._fits(replace(walk, drift=0.0), sign))
        return fit + sign * (self._standing(walk, *_EVIDENCE) + self._run_up(walk))

    def heights(self, walk: Walk, years: float = _HEIGHT_YEARS) -> Floats:
        """Return how far each date stands above the years on both sides of it.

        The unit is the usual such gap in this series, or a random walk's as far as
        the series is too short to tell.
        """
        time = self.speeds.years(years)
        gaps = _peak_score(walk.returns, walk.moving + 1e-3, time)
        centre, unit = robust_scales(
            gaps[..., np.flatnonzero(walk.moving)[:: int(time / 8) or 1]]
        )
        trust = trust_in_own_scale(float(walk.moving.sum()), time)
        return (gaps - trust * centre) / np.maximum(unit, 1e-3) ** trust

    def _standing(
        self, walk: Walk, on_breadth: float, on_height: float, years: float
    ) -> Floats:
        """Return a weighted sum of the breadth and the height."""
        time = self.speeds.years(_BREADTH_YEARS)
        breadth = _peak_score(walk.shocks, self._variances, time)
        return on_breadth * breadth + on_height * self.heights(walk, years)

    def _run_up(self, walk: Walk) -> Floats:
        """Score the climb alone, which tells bubbles from chance better than a fall."""
        time = self.speeds.years(_RUN_UP_YEARS)
        return before(walk.shocks, time) / np.sqrt(before(self._variances, time, 2))

    @cached_property
    def _variances(self) -> Floats:
        """Let each date count for part of its square, which discounts turbulence."""
        shocks, usual = self.walk.shocks, (1 - _OWN_VARIANCE) * self.walk.moving + 1e-3
        return _OWN_VARIANCE * shocks**2 + usual.astype(shocks.dtype)

    def _fits(self, walk: Walk, sign: int) -> Iterator[Floats]:
        """Yield, for each rise time, the z-score of the best path less its toll.

        The rise and the fall each estimate the path's height. The smaller estimate
        counts, so a mere rally or a mere crash gets nothing.
        """
        shocks, kind = sign * walk.shocks, walk.shocks.dtype
        drift = (sign * walk.drifts).astype(kind)
        # The price must really rise and really fall, as well as leave its drift.
        rising, falling = shocks + np.minimum(drift, 0), -shocks - np.maximum(drift, 0)
        to_end, times = np.arange(shocks.shape[-1])[::-1], self.speeds.rise_times
        falls: dict[int, tuple[Floats, Floats]] = {}
        for k, time in enumerate(times.tolist()):
            up = before(rising, time) / step_energy(time)
            up_variance, fits = before(self._variances, time, 2), []
            for faster in _FALLS:
                fall_time = time / RATIO**faster
                if k + faster not in falls:
                    falls[k + faster] = (
                        after(falling, fall_time) / step_energy(fall_time),
                        after(self._variances, fall_time, 2),
                    )
                down, down_variance = falls[k + faster]
                # The part of a fall that lies beyond the data is taken on trust.
                unseen = np.exp(np.maximum(-2 * to_end / fall_time, -30))
                energy = step_energy(time) + (1 - unseen) * step_energy(fall_time)
                fit = np.minimum(up, down + unseen.astype(kind) * up)
                fit *= (energy / np.sqrt(up_variance + down_variance)).astype(kind)
                fits.append(fit - self.speeds.toll(time + fall_time))
            del falls[k]
            yield reduce(np.maximum, fits)


def trust_in_own_scale(n_moves: Any, time: float) -> Any:
    """Return the weight of a series' own gaps, against those of a random walk."""
    return n_moves / (n_moves + 5 * time)


def _peak_score(steps: Floats, variances: Floats, time: float) -> Floats:
    spread = np.sqrt(before(variances, time, 2) + after(variances, time, 2))
    return (before(steps, time) - after(steps, time)) / spread.astype(steps.dtype)
