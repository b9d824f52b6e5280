"""The price model's features: each date's are made from the prices up to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, Ints, fading_sum, is_price, runs
from sktime_mar._core.episodes import Rule
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.alarm import Rise
from sktime_mar._models.price.live.odds import drawdown_odds, next_step_cdf
from sktime_mar._models.price.live.probability import live_bubble
from sktime_mar._models.price.live.status import Statuses, statuses
from sktime_mar._models.price.model import TAIL_INDEX, PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import TYPICAL_VOLATILITY, critical_value

MIN_HISTORY, MIN_MOVES = 30, 10
RUN_UP_YEARS = 2

_CRASH_DROP = 0.5
_REFIT_GROWTH = 1.5  # of the history between refits, which keeps the work linear


@dataclass(frozen=True)
class LiveSettings:
    """What counts as a drawdown, and when the dearer estimates are renewed."""

    min_history: int
    refit_every: int | None
    drop: float
    years: float

    def stretches(
        self, start: int, stop: int, growth: float = _REFIT_GROWTH
    ) -> Iterator[tuple[int, int, int]]:
        """Yield how many prices each refit sees, and the dates in range it serves."""
        seen = self.min_history
        while seen <= stop:
            until = seen + (self.refit_every or int(seen * (growth - 1)))
            if until - 1 > start:
                yield seen, max(seen - 1, start), min(until - 1, stop)
            seen = until


@dataclass(frozen=True)
class PriceColumns:
    """Each feature that `BubbleFeatures` describes, by date from `start` on."""

    series: Observations
    start: int
    model: PriceModel
    rule: Rule
    settings: LiveSettings

    @property
    def warm_up(self) -> Bools:
        return self._has_few_moves | (self._dates < self.settings.min_history - 1)

    @property
    def in_bubble(self) -> Bools:
        return self._sides != 0

    @property
    def score(self) -> Floats:
        return self.rise.score[self.start :]

    @property
    def height(self) -> Floats:
        return self._heights

    @property
    def age(self) -> Floats:
        return self._ages[self.start :] * self.in_bubble

    @property
    def time_to_peak(self) -> Floats:
        steps = np.zeros(len(self._dates))
        for sign in np.unique(self._sides[self._sides != 0]).tolist():
            seen = Filter(self.moves.facing(sign), self.model)
            on = np.flatnonzero(self._sides == sign)
            for rows, states in seen.filtered(self.moves.counts[self._dates[on]]):
                # The mean of the tail process's geometric time to the peak.
                pace = TAIL_INDEX / seen.chain.mean_growth_time(states)
                steps[on[rows]] = -1 / np.expm1(-pace)
        return steps * (self.model.bubble.psi != 0)

    @property
    def crash_probability(self) -> Floats:
        watched = np.isin(np.sign(self._heights), self.rule.signs)
        dates, heights = self._dates[watched], self._heights[watched]
        step, odds = -_CRASH_DROP * heights, np.zeros(len(watched))
        if self.moves.in_logs:
            step = np.log1p(step / self.series.values[dates])
        below = next_step_cdf(self._history, dates, step)
        odds[watched] = np.where(heights > 0, below, 1 - below)
        return odds

    @property
    def run_up(self) -> Floats:
        prices, positions = self.series.values, self.series.positions
        then = positions[self._dates] - RUN_UP_YEARS * self.series.per_year
        back = (positions.searchsorted(then + 0.5) - 1).clip(0)
        return _ratios(prices[self._dates], prices[back]) - 1

    @property
    def volatility(self) -> Floats:
        prices, year = self.series.values, self.series.per_year
        squares = np.log(_ratios(prices[1:], prices[:-1])) ** 2
        total, time = (
            fading_sum(x, self.series.positions[1:], max(year, 4))
            for x in (squares, self.moves.gaps[1:])
        )
        return np.r_[TYPICAL_VOLATILITY, np.sqrt(year * total / time)][self.start :]

    @property
    def drawdown_probability(self) -> Floats:
        years, drop = self.settings.years, self.settings.drop
        return drawdown_odds(self._history, self._dates, years, drop)

    @property
    def probability(self) -> Floats:
        live = live_bubble(self._history, self.rule.signs)
        return live.probability[self.start :]

    @property
    def status(self) -> Ints:
        """The place in `STATUSES`."""
        return self._statuses.codes[self.start :]

    @property
    def off_peak(self) -> Floats:
        """The share below the high of the last boom; NaN before the first."""
        prices, peaks = self.series.values, self._statuses.peaks
        shares = (1 - _ratios(prices, prices[peaks])).clip(0)
        return np.where(peaks < 0, np.nan, shares)[self.start :]

    @property
    def statistic(self) -> Floats:
        """The z-score of the strict alarm's test."""
        return np.where(self._has_few_moves, 0, self._test[0])

    @property
    def pvalue(self) -> Floats:
        """Its p-value, in all the directions that are watched."""
        return np.where(self._has_few_moves, 1, self._test[1])

    @property
    def stretches(self) -> Iterator[tuple[int, int, int]]:
        return self.settings.stretches(self.start, len(self.series.values))

    @property
    def moves(self) -> Moves:
        return self._history.moves

    @cached_property
    def rise(self) -> Rise:
        return Rise(self.moves)

    @cached_property
    def _dates(self) -> Ints:
        return np.arange(self.start, len(self.series.values))

    @cached_property
    def _history(self) -> PriceForecast:
        return PriceForecast.of(self.model, self.series)

    @property
    def _has_few_moves(self) -> Bools:
        return self.moves.counts[self.start :] < MIN_MOVES

    @cached_property
    def _statuses(self) -> Statuses:
        alarms = self._all_sides.copy()
        alarms[: self.settings.min_history - 1] = 0
        return statuses(self.moves, alarms)

    @cached_property
    def _test(self) -> tuple[Floats, Floats]:
        tests = [self.rise.test(self.model, sign) for sign in self.rule.signs]
        z, pvalues = np.swapaxes(tests, 0, 1)[..., self.start :]
        return z.max(axis=0), np.minimum(len(tests) * pvalues.min(axis=0), 1)

    @cached_property
    def _heights(self) -> Floats:
        return self.rise.in_prices[self.start :]

    @cached_property
    def _ages(self) -> Floats:
        """The dates since the price was last on the other side of its average."""
        sides = np.sign(self.rise.of_two_years)
        dates = np.arange(len(sides))
        crossings = dates * (np.diff(sides, prepend=0) != 0)
        return dates - np.maximum.accumulate(crossings) + 1.0

    @property
    def _sides(self) -> Ints:
        return self._all_sides[self.start :]

    @cached_property
    def _all_sides(self) -> Ints:
        """1 or -1 where the alarm is on for a rise or a slump, else 0."""
        rule, rise = self.rule, self.rise
        alpha = rule.alpha / len(rule.signs)
        sides = np.zeros(len(self.series.values), dtype=np.int64)
        for sign in rule.signs:
            statistic = rise.statistic(self.model.bubble, self._history.growth, sign)
            on = statistic > critical_value("alarm", alpha)
            if rule.name == "strict":
                on &= rise.test(self.model, sign)[1] < alpha
            sides[on & (sign * rise.of_two_years > 0) & self._is_high(sign)] = sign
        has_moved = self.moves.counts >= MIN_MOVES
        return sides * (self._ages >= rule.min_duration) * has_moved

    def _is_high(self, sign: int) -> Bools:
        """Mark the dates above the user's threshold, as it stood at the last refit."""
        scores = sign * self.rise.score
        high = np.full(len(scores), self.rule.threshold is None)
        if self.rule.threshold is not None:
            for seen, first, stop in self.settings.stretches(0, len(scores)):
                high[first:stop] = scores[first:stop] > self.rule.high(scores[:seen])
        return high


@dataclass(frozen=True)
class PriceMonitor:
    """The price model, as it says of each date what was knowable on it."""

    rule: Rule
    model: PriceModel
    settings: LiveSettings

    def rows(self, series: Observations, first: int, names: Sequence[str]) -> Floats:
        """Return the columns by date and name, from the date `first` on.

        A date is judged in logs if the series had been a price until then, and a value
        of zero or less then repeats the row before it.
        """
        prices, rows = series.values, np.empty((len(series.values), len(names)))
        in_logs = is_price(prices)
        for start, stop in np.r_[runs(in_logs), runs(~in_logs)].tolist():
            if (start := max(start, first)) < stop:
                kept = (prices[:stop] > 0) | ~in_logs[start]
                dates, positions = kept.cumsum()[start:] - 1, series.positions[:stop]
                known = replace(
                    series, values=prices[:stop][kept], positions=positions[kept]
                )
                columns = self._columns(known, dates[0])
                table = np.column_stack([getattr(columns, name) for name in names])
                rows[start:stop] = table[dates - dates[0]]
        return rows[first:]

    def _columns(self, series: Observations, start: int) -> PriceColumns:
        return PriceColumns(series, start, self.model, self.rule, self.settings)


def _ratios(later: Floats, earlier: Floats) -> Floats:
    """Divide positive prices; any other pair counts as no change."""
    both = (later > 0) & (earlier > 0)
    return np.divide(later, earlier, out=np.ones(len(later)), where=both)
