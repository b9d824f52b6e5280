"""Walk-forward bubble features: each row is made from the data up to its date.

A spline swallows a bubble at the end of its sample. So the price is compared with
the trend of one knot spacing earlier, where the spline has data on both sides.
Past dates get the same treatment, which tells how large that gap is by chance.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._math.arrays import Floats
from sktime_mar._math.detection.rule import SIGNS, Rule, reached_by_growth
from sktime_mar._math.detection.xi import xi
from sktime_mar._math.estimation.results import Fit
from sktime_mar._math.forecasting.predictive_law import OneStep
from sktime_mar._math.trend.background import Background, fit_background
from sktime_mar._math.trend.decomposition import TrendSettings

FEATURES = (
    "in_bubble",
    "score",
    "xi",
    "height",
    "age",
    "crash_probability",
    "time_to_peak",
    "warm_up",
)
MIN_HISTORY = 30
WARM_UP = (0.0,) * (len(FEATURES) - 1) + (1.0,)
_CRASH_DROP = 0.5
# alpha is spent on a run of this many knot spacings, not on each date anew.
_ALARM_SPAN = 4


@dataclass(frozen=True)
class Monitor:
    """The settings of a walk."""

    trend: TrendSettings
    rule: Rule
    fit_model: Callable[[Floats], Fit]
    min_history: int
    refit_every: int | None

    def rows(self, prices: Floats, first: int) -> Iterator[tuple[float, ...]]:
        """Yield the features of the dates from position `first` on."""
        yield from [WARM_UP] * (min(self.min_history - 1, len(prices)) - first)
        seen = self.min_history
        while seen <= len(prices):
            lag = max(1, round(min(self.trend.spacing, seen / 4)))
            until = seen + (self.refit_every or max(lag // 4, 6))
            dates = range(max(seen - 1, first), min(until - 1, len(prices)))
            if dates:
                yield from self._stretch(prices[: dates.stop], seen, lag, dates)
            seen = until

    def _stretch(
        self, prices: Floats, seen: int, lag: int, dates: range
    ) -> Iterator[tuple[float, ...]]:
        """Fit on the first `seen` prices, and yield the rows until the next refit."""
        positions = np.arange(len(prices), dtype=float)
        trend = self.trend.fit(positions[:seen], prices[:seen])
        gaps = trend.remove(positions[:-lag], prices[lag:])
        past = gaps[: seen - lag]
        if np.ptp(past) <= 1e-10 * (
            1 if self.trend.multiplicative else np.ptp(prices[:seen])
        ):
            yield from [WARM_UP] * len(dates)
            return
        background = fit_background(past)
        watch = _Watch(
            self.rule,
            self.fit_model(past),
            background,
            self.rule.critical_value(
                background, round(_ALARM_SPAN * self.trend.spacing)
            ),
        )
        for date in dates:
            yield watch.row(gaps[: date - lag + 1])


@dataclass(frozen=True)
class _Watch:
    """What one refit knows."""

    rule: Rule
    fit: Fit
    background: Background
    critical: float

    def row(self, gaps: Floats) -> tuple[float, ...]:
        """Return the features of the last date."""
        process, heights = self.fit.model.process, gaps - self.background.centre
        sign = 1 if heights[-1] > 0 else -1
        age = crash = time_to_peak = 0.0
        if sign in SIGNS[self.rule.direction]:
            age = self._age(sign * heights)
            below = self._one_step.cdf(gaps, gaps[-1] - _CRASH_DROP * heights[-1])
            crash = below if sign > 0 else 1 - below
        if age and process.psi.any():
            time_to_peak = self._time_to_peak
        # xi needs the values after its date, so the latest one lies a little back.
        recent = xi(process, heights[-(process.r + process.s + 2) :])[0]
        latest = np.nan_to_num(recent[-1 - max(process.s, 1)])
        score = heights[-1] / self.background.scale[-1]
        return float(age > 0), score, latest, heights[-1], age, crash, time_to_peak, 0.0

    def _age(self, heights: Floats) -> int:
        """Return the length of the present episode, or 0 if there is none."""
        scale = self.background.scale[-1]
        low = np.flatnonzero(heights <= self.rule.high(heights / scale) * scale)
        start = low[-1] + 1 if len(low) else 0
        enough = self.critical * scale
        if (
            len(heights) - start < self.rule.min_duration
            or heights[start:].max() <= enough
        ):
            return 0
        peak = start + int(heights[start:].argmax())
        grew = reached_by_growth(
            heights, start, peak, max(heights[: peak + 1].min(), 0), enough
        )
        return len(heights) - start if grew == (self.fit.model.process.s > 0) else 0

    @cached_property
    def _one_step(self) -> OneStep:
        return OneStep(self.fit)

    @cached_property
    def _time_to_peak(self) -> float:
        return self.fit.tail_process().expected_time_to_peak()
