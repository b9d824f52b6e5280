"""Walk-forward bubble features: each row is made from the data up to its date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, Ints, exponential_mean
from sktime_mar._models.mar.detection.paper_rule import Alarms, sequential_alarms
from sktime_mar._models.mar.detection.rule import Rule
from sktime_mar._models.mar.detection.xi import xi
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.price.alarm import Rise
from sktime_mar._models.price.bubble import TAIL_INDEX
from sktime_mar._models.price.filter import Filter, PriceModel
from sktime_mar._models.price.live_odds import drawdown_odds, next_step_cdf
from sktime_mar._models.price.parameters import critical_value
from sktime_mar._models.price.walk import Moves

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


@dataclass(frozen=True)
class Monitor:
    """The settings of a walk through prices."""

    rule: Rule
    model: PriceModel
    per_year: float
    trend: TrendSettings  # for the paper's rule; if multiplicative, heights are shares
    fit_model: Callable[[Floats], Fit]  # the paper's, for xi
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
        return self._moves.counts[self.start :] < _MIN_MOVES

    @property
    def in_bubble(self) -> Bools:
        return self._sides != 0 if self._paper is None else self._paper.on[self.start :]

    @property
    def score(self) -> Floats:
        return self._rise.score[self.start :]

    @property
    def height(self) -> Floats:
        if self.monitor.trend.multiplicative:
            return self._heights / (self.prices[self.start :] - self._heights)
        return self._heights

    @property
    def age(self) -> Floats:
        return self._ages * self.in_bubble

    @property
    def time_to_peak(self) -> Floats:
        if self._paper is not None:
            return self._paper.time_to_peak[self.start :]
        steps = np.zeros(len(self._dates))
        for sign in np.unique(self._sides[self._sides != 0]).tolist():
            seen = self._filter if sign > 0 else self._upside_down
            on = np.flatnonzero(self._sides == sign)
            for rows, states in seen.filtered(self._moves.counts[self._dates[on]]):
                # The mean of the tail process's geometric time to the peak.
                pace = TAIL_INDEX / seen.chain.mean_growth_time(states)
                steps[on[rows]] = -1 / np.expm1(-pace)
        return steps * (self.monitor.model.bubble.psi != 0)

    @property
    def xi(self) -> Floats:
        if self._paper is not None:
            return np.nan_to_num(self._paper.xi[self.start :])
        values, heights = np.zeros(len(self.prices)), self._rise.height
        for seen, first, stop in self._stretches:
            # A peg that has not ended yet has no model; it waits for the next refit.
            if self._moves.counts[seen - 1] < _MIN_MOVES or not np.ptp(heights[:seen]):
                continue
            process = self.monitor.fit_model(heights[:seen]).model.process
            # xi needs the values after its date, so the latest one lies a little back.
            back = max(process.s, 1)
            recent = heights[first - back - process.r : stop]
            values[first:stop] = xi(process, recent)[0][process.r : -back]
        return np.nan_to_num(values[self.start :])

    @property
    def crash_probability(self) -> Floats:
        watched = np.isin(np.sign(self._heights), self.monitor.rule.signs)
        dates, heights = self._dates[watched], self._heights[watched]
        step, odds = -_CRASH_DROP * heights, np.zeros(len(watched))
        if self._moves.in_logs:
            step = np.log1p(step / self.prices[dates])
        below = next_step_cdf(self._filter, dates, step)
        odds[watched] = np.where(heights > 0, below, 1 - below)
        return odds

    @property
    def run_up(self) -> Floats:
        back = np.maximum(
            self._dates - round(DRAWDOWN_YEARS * self.monitor.per_year), 0
        )
        return _ratios(self.prices[self._dates], self.prices[back]) - 1

    @property
    def volatility(self) -> Floats:
        returns = np.log(_ratios(self.prices[1:], self.prices[:-1]))
        year = self.monitor.per_year
        return np.sqrt(year * exponential_mean(returns**2, max(year, 4)))[
            self.start - 1 :
        ]

    @property
    def drawdown_probability(self) -> Floats:
        return drawdown_odds(self._filter, self._dates, DRAWDOWN_YEARS, DRAWDOWN)

    @cached_property
    def _dates(self) -> Ints:
        return np.arange(self.start, len(self.prices))

    @property
    def _stretches(self) -> Iterator[tuple[int, int, int]]:
        return self.monitor.stretches(self.start, len(self.prices))

    @cached_property
    def _moves(self) -> Moves:
        return Moves(self.prices, self.slots, self.monitor.per_year)

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self._moves, self.monitor.model)

    @property
    def _upside_down(self) -> Filter:
        return Filter(replace(self._moves, sign=-1), self.monitor.model)

    @cached_property
    def _rise(self) -> Rise:
        return Rise(self._moves)

    @cached_property
    def _paper(self) -> Alarms | None:
        """The alarms of the paper's rule, if that is the rule."""
        rule, trend = self.monitor.rule, self.monitor.trend
        if rule.name != "paper":
            return None
        return sequential_alarms(
            self.prices,
            self.slots,
            trend,
            self.monitor.fit_model,
            rule,
            self._stretches,
        )

    @cached_property
    def _heights(self) -> Floats:
        return self._rise.price_heights[self.start :]

    @cached_property
    def _ages(self) -> Floats:
        """The dates since the price was last on the other side of its base."""
        sides, dates = np.sign(self._rise.height), np.arange(len(self.prices))
        crossings = dates * (np.diff(sides, prepend=0) != 0)
        return (dates - np.maximum.accumulate(crossings) + 1.0)[self.start :]

    @cached_property
    def _sides(self) -> Ints:
        """1 or -1 where the alarm is on for a rise or a slump, else 0."""
        rule, rises = self.monitor.rule, self._rise
        critical = critical_value("alarm", rule.alpha / len(rule.signs))
        sides = np.zeros(len(self.prices), dtype=np.int64)
        for sign in rule.signs:
            statistic = rises.statistic(
                self.monitor.model.bubble, sign, rule.name == "strict"
            )
            on = (statistic > critical) & (sign * rises.height > 0)
            sides[on & self._is_high(sign)] = sign
        return sides[self.start :] * (self._ages >= rule.min_duration)

    def _is_high(self, sign: int) -> Bools:
        """Mark the dates above the user's threshold, as it stood at the last refit."""
        scores, high = sign * self._rise.score, np.ones(len(self.prices), dtype=bool)
        if self.monitor.rule.threshold is not None:
            for seen, first, stop in self._stretches:
                level = self.monitor.rule.high(scores[:seen])
                high[first:stop] = scores[first:stop] > level
        return high


def _ratios(later: Floats, earlier: Floats) -> Floats:
    """Divide positive prices; any other pair counts as no change."""
    both = (later > 0) & (earlier > 0)
    return np.divide(later, earlier, out=np.ones(len(later)), where=both)
