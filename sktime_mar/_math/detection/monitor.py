"""Walk-forward bubble features: each row is made from the data up to its date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._math.arrays import Bools, Floats, fading_mean
from sktime_mar._math.detection.alarm import Watch
from sktime_mar._math.detection.dating import steps_to_peak
from sktime_mar._math.detection.rule import Rule
from sktime_mar._math.detection.speeds import Speeds
from sktime_mar._math.detection.xi import xi
from sktime_mar._math.estimation.results import Fit
from sktime_mar._math.forecasting.drawdown import drawdown_probability
from sktime_mar._math.forecasting.price_walk import PriceWalk, levels_of
from sktime_mar._math.forecasting.seasons import Seasons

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
UNIT_FREE = ("run_up", "volatility", "drawdown_probability")
MIN_HISTORY = 30
DRAWDOWN, DRAWDOWN_YEARS = 0.4, 2

_CRASH_DROP = 0.5
_MIN_MOVES = 10
_REFIT_GROWTH = 1.5  # of the history between refits, which keeps the work linear
_DAYS = 366  # a year of shorter steps is longer than any file of them


@dataclass(frozen=True)
class Monitor:
    """The settings of a walk through prices."""

    rule: Rule
    per_year: float
    slowest: float  # in steps; slower moves are trend
    in_ratios: bool  # whether heights are shares of the base, or in price units
    fit_model: Callable[[Floats], Fit]
    min_history: int
    refit_every: int | None

    def rows(
        self, prices: Floats, slots: Floats, first: int, names: tuple[str, ...]
    ) -> Floats:
        """Return the named features from position `first` on; `slots` count the steps.

        A price is judged in proportion for as long as it has been positive.
        """
        rows = np.tile(warm_up_row(names), (len(prices), 1))
        n_positive = int(np.r_[prices <= 0, True].argmax())
        for start, stop in ((0, n_positive), (n_positive, len(prices))):
            start = max(start, first, self.min_history - 1)
            if start < stop:
                dates = _Dates(self, prices[:stop], slots[:stop], start)
                columns = np.column_stack([getattr(dates, name) for name in names])
                ready = np.flatnonzero(dates.warm_up == 0)
                rows[start + ready] = columns[ready]
        return rows[first:]

    def stretches(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield how many prices each refit sees, and the dates in range it serves."""
        seen = self.min_history
        while seen <= stop:
            until = seen + (self.refit_every or int(seen * (_REFIT_GROWTH - 1)))
            if until - 1 > start:
                yield seen, max(seen - 1, start), min(until - 1, stop)
            seen = until


def warm_up_row(names: tuple[str, ...]) -> Floats:
    """Return the row of a date with too little history."""
    return np.array([float(name == "warm_up") for name in names])


@dataclass(frozen=True)
class _Dates:
    """Each feature, from position `start` to the last price."""

    monitor: Monitor
    prices: Floats
    slots: Floats
    start: int

    @property
    def warm_up(self) -> Bools:
        return self._watch.n_moves[self.start :] < _MIN_MOVES

    @property
    def in_bubble(self) -> Bools:
        return self._rise_times > 0

    @property
    def score(self) -> Floats:
        return self._watch.score[self.start :]

    @property
    def height(self) -> Floats:
        if self.monitor.in_ratios:
            return self._heights / (self.prices[self.start :] - self._heights)
        return self._heights

    @property
    def age(self) -> Floats:
        return self._ages * self.in_bubble

    @property
    def time_to_peak(self) -> Floats:
        times = np.maximum(self._rise_times, 1)
        return steps_to_peak(times) * self.in_bubble * self._expects_growth

    @property
    def xi(self) -> Floats:
        values = np.zeros(len(self.prices))
        for first, stop, fit in self._refits:
            process = fit.model.process
            # xi needs the values after its date, so the latest one lies a little back.
            back = max(process.s, 1)
            recent = self._watch.height[first - back - process.r : stop]
            values[first:stop] = xi(process, recent)[0][process.r : -back]
        return np.nan_to_num(values[self.start :])

    @property
    def crash_probability(self) -> Floats:
        step = -_CRASH_DROP * self._heights
        if self._walk.in_logs:
            step = np.log1p(step / self.prices[self.start :])
        step = step - self._seasons.added(1, np.arange(self.start, len(self.prices)))
        below = self._walk.at(slice(self.start, None)).cdf(step)
        odds = np.where(self._heights > 0, below, 1 - below)
        return odds * np.isin(np.sign(self._heights), self.monitor.rule.signs)

    @property
    def run_up(self) -> Floats:
        dates = np.arange(self.start, len(self.prices))
        back = round(DRAWDOWN_YEARS * self.monitor.per_year)
        return _ratios(self.prices[dates], self.prices[np.maximum(dates - back, 0)]) - 1

    @property
    def volatility(self) -> Floats:
        returns = np.log(_ratios(self.prices[1:], self.prices[:-1]))
        year = self.monitor.per_year
        return np.sqrt(year * fading_mean(returns**2, max(year, 4)))[self.start - 1 :]

    @property
    def drawdown_probability(self) -> Floats:
        dates = slice(self.start, None)
        walk, prices = self._walk.at(dates), self.prices[dates]
        seasonal = self._seasons.coming[:, dates]
        return drawdown_probability(walk, prices, DRAWDOWN_YEARS, DRAWDOWN, seasonal)

    @cached_property
    def _seasons(self) -> Seasons:
        return Seasons.of(levels_of(self.prices), self.slots, self.monitor.per_year)

    @cached_property
    def _walk(self) -> PriceWalk:
        return PriceWalk.of(self.prices, self.monitor.per_year, self._seasons.past)

    @cached_property
    def _watch(self) -> Watch:
        per_year = min(self.monitor.per_year, _DAYS)
        return Watch(self._walk, Speeds.within(per_year, np.inf, self.monitor.slowest))

    @cached_property
    def _heights(self) -> Floats:
        """The heights in price units."""
        heights = self._watch.height[self.start :]
        if not self._walk.in_logs:
            return heights
        return -self.prices[self.start :] * np.expm1(-heights.clip(-30, 30))

    @cached_property
    def _refits(self) -> list[tuple[int, int, Fit]]:
        """The dates that each refit serves, and its model."""
        watch, refits = self._watch, []
        for seen, first, stop in self.monitor.stretches(self.start, len(self.prices)):
            # A peg that has not ended yet has no model; it waits for the next refit.
            if watch.n_moves[seen - 1] >= _MIN_MOVES and np.ptp(watch.height[:seen]):
                refits.append(
                    (first, stop, self.monitor.fit_model(watch.height[:seen]))
                )
        return refits

    @cached_property
    def _expects_growth(self) -> Bools:
        """A model with no leads describes jumps, so there growth disqualifies."""
        growth = np.ones(len(self.prices), dtype=bool)
        for first, stop, fit in self._refits:
            growth[first:stop] = fit.model.process.s > 0
        return growth[self.start :]

    @cached_property
    def _ages(self) -> Floats:
        """The dates since the price was last on the other side of its base."""
        sides, dates = np.sign(self._watch.height), np.arange(len(self.prices))
        crossings = dates * (np.diff(sides, prepend=0) != 0)
        return (dates - np.maximum.accumulate(crossings) + 1.0)[self.start :]

    @cached_property
    def _rise_times(self) -> Floats:
        rule, times = self.monitor.rule, np.zeros(len(self.prices) - self.start)
        for sign in rule.signs:
            for growth in np.unique(self._expects_growth):
                found = self._watch.rise_times(rule, sign, growth)[self.start :]
                times += found * (self._expects_growth == growth) * self._is_high(sign)
        return times * (self._ages >= rule.min_duration)

    def _is_high(self, sign: int) -> Bools:
        """Mark the dates above the user's threshold, as it stood at the last refit."""
        scores, high = sign * self._watch.score, np.ones(len(self.prices), dtype=bool)
        if self.monitor.rule.threshold is not None:
            for seen, first, stop in self.monitor.stretches(self.start, len(scores)):
                level = self.monitor.rule.high(scores[:seen])
                high[first:stop] = scores[first:stop] > level
        return high[self.start :]


def _ratios(later: Floats, earlier: Floats) -> Floats:
    """Divide positive prices; any other pair counts as no change."""
    both = (later > 0) & (earlier > 0)
    return np.divide(later, earlier, out=np.ones(len(later)), where=both)
