"""The changes of a price, and what they show with no use of the shared parameters.

Each array says what it is indexed by:

- *by date*: an entry for each price;
- *by move*: one for each date on which the price changed;
- *by count*: the state after 0, 1, 2, ... moves, so one more than by move.

No entry uses a later price, unless `hindsight` is set.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import (
    Floats,
    Ints,
    exponential_mean,
    fading_sum,
    lagged,
)
from sktime_mar._models.price.parameters import QUIET_VOLATILITY, TYPICAL_VOLATILITY
from sktime_mar._models.price.seasons import Seasons

DEVIATION = (np.pi / 2) ** 0.5  # of a normal variable whose mean size is 1
MEMORY_YEARS = 15  # Prior: the half-life of a price's history, in its own estimates.
TREND_YEARS = 0.5  # Prior: the memory of the trend.
MOMENTUM_SPREAD = 2.0  # Prior: its deviation, over the squared autocorrelation.
MOST_MOMENTUM = 0.8  # Prior: at 1, a trend would never fade.
OWN_GROWTH = 3 / 4  # Prior: the most weight of the mean return in the usual growth.
LEAST_RISK = 0.04  # Prior, a year: a calmer price counts as having this.
RISK_POWER = 3 / 4  # Prior: 0 would judge a rise by its size, and 1 by its z-score.

_DAYS, _FOREVER = 366, 1e18
_ROUNDING = 1e-13
_MOST_CORRELATION = 0.98  # keeps 1 / (1 - rho) finite


@dataclass(frozen=True)
class Moves:
    """A price as its moves. Standing still is none: a peg says nothing of the noise."""

    prices: Floats  # by date
    positions: Floats  # by date, in steps of the calendar
    per_year: float
    explained: Floats | float = 0.0  # by date: the regressors' part of each level
    sign: int = 1  # -1 turns the series over, to look for bubbles below it
    hindsight: bool = False  # if so, all years count alike, and share their seasons

    @cached_property
    def live(self) -> "Moves":
        """The same without hindsight."""
        return replace(self, hindsight=False)

    def facing(self, sign: int) -> "Moves":
        """Return the same in this direction."""
        return self if sign == self.sign else replace(self, sign=sign)

    @cached_property
    def in_logs(self) -> bool:
        """Whether the model is of the logs, as it is if every price is positive."""
        return bool(self.prices.min() > 0)

    @cached_property
    def levels(self) -> Floats:
        """By date: what walks."""
        return self.sign * (np.log(self.prices) if self.in_logs else self.prices)

    @cached_property
    def dates(self) -> Ints:
        """By move: its date."""
        changes = np.abs(np.diff(self.prices))
        return 1 + np.flatnonzero(changes > _ROUNDING * np.abs(self.prices[1:]))

    @cached_property
    def counts(self) -> Ints:
        """By date: the number of moves so far."""
        return np.bincount(self.dates, minlength=len(self.prices)).cumsum()

    @cached_property
    def gaps(self) -> Floats:
        """By date: the steps since the date before; two dates in one step count 1."""
        gaps = np.diff(self.positions, prepend=self.positions[0])
        return np.where(gaps > 0, gaps, 1.0)

    @cached_property
    def durations(self) -> Floats:
        """By move: the steps that it took."""
        return self.gaps[self.dates]

    @cached_property
    def elapsed(self) -> Floats:
        """By count: the steps that the moves so far took."""
        return np.r_[0, self.durations.cumsum()]

    def so_far(self, by_move: Floats) -> Floats:
        """Return by move the sum so far, in which old history fades."""
        return fading_sum(by_move, self.elapsed[1:], self._memory)

    def mean_so_far(self, by_move: Floats) -> Floats:
        """Return by move the mean so far, with the same weights."""
        return self.so_far(by_move) / self._weights

    @cached_property
    def remembered(self) -> Floats:
        """By count: how many steps of equal weight would give as precise a mean."""
        return 2 * self._memory * np.tanh(self.elapsed / self._memory / 2)

    @property
    def _memory(self) -> float:
        return _FOREVER if self.hindsight else MEMORY_YEARS * self.per_year / np.log(2)

    @cached_property
    def _weights(self) -> Floats:
        return self.so_far(np.ones(len(self.dates)))

    @cached_property
    def seasons(self) -> Seasons:
        """The seasons, as known in each year."""
        if self.hindsight:
            return self.live.seasons.backdated()
        starts, ends = self._spans
        origin = starts[0] if len(starts) else 0.0
        return Seasons.of(self._steps, starts, ends, origin, self.per_year)

    @cached_property
    def steps(self) -> Floats:
        """By move: the return, less seasons and regressors."""
        starts, ends = self._spans
        return self._steps - self.seasons.added(starts, ends - starts)

    @cached_property
    def mean(self) -> Floats:
        """By count: the mean return a step."""
        return np.r_[0, self.so_far(self.steps) / self.so_far(self.durations)]

    @cached_property
    def unit_steps(self) -> Floats:
        """By move: the return of one step that would have been as surprising."""
        root = np.sqrt(self.durations)
        return self.steps / root + self.mean[:-1] * (1 - root)

    @cached_property
    def correlation(self) -> Floats:
        """By count: the lag-1 autocorrelation, shrunk where it is mostly noise."""
        surprises = self.unit_steps - self.mean[1:]
        # asinh keeps one huge step from deciding it.
        u = np.arcsinh(
            surprises / (self.mean_so_far(np.abs(surprises)) + self.floor[1:])
        )
        rho = self.so_far(u * lagged(u)) / (1 + self.so_far(u * u))
        noise = (1 - rho**2) / self._weights
        shrunk = rho**3 / (rho**2 + noise)
        return np.r_[0, np.clip(shrunk, -_MOST_CORRELATION, _MOST_CORRELATION)]

    @cached_property
    def trend(self) -> Floats:
        """By count: the weighted mean of the returns of the last months."""
        return np.r_[0, exponential_mean(self.unit_steps, TREND_YEARS * self.per_year)]

    @cached_property
    def momentum(self) -> Floats:
        """By count: how far the expected return leans from the mean to the trend.

        It is a ridge regression of the AR(1)'s errors on the trend. Only persistent
        returns are expected to remember more than a step.
        """
        steps, rho, mean = self.unit_steps, self.correlation[:-1], self.mean[:-1]
        errors = steps - mean - rho * (lagged(steps) - mean)
        size = DEVIATION * self.mean_so_far(np.abs(errors)) + self.floor[1:]
        lean, miss = np.arcsinh([(1 - rho) * (self.trend[:-1] - mean), errors] / size)
        prior = (MOMENTUM_SPREAD * self.correlation[1:].clip(0) ** 2) ** 2
        slope = prior * self.so_far(lean * miss) / (1 + prior * self.so_far(lean**2))
        return np.r_[0, slope.clip(0, MOST_MOMENTUM)]

    @cached_property
    def volatility(self) -> Floats:
        """By count: the deviation that a step adds in the long run, momentum aside."""
        steps, mean, rho = self.unit_steps, self.mean[1:], self.correlation[1:]
        sizes = self.mean_so_far(np.abs(steps - mean - rho * (lagged(steps) - mean)))
        return np.r_[0, DEVIATION * sizes / (1 - rho)] + self.floor

    @cached_property
    def risk(self) -> Floats:
        """By count: the deviation of the news, a step; quick ones count by months."""
        if self.per_year < 24:
            return self.volatility * (1 - self.correlation.clip(0))
        sizes, _ = self.by_month(self.unit_steps - self.mean[1:])
        return np.r_[0, DEVIATION * self.mean_so_far(sizes)] + self.floor

    def by_month(self, surprises: Floats) -> tuple[Floats, Ints]:
        """Return by move the size of one, as a month's sum shows it, and its terms.

        Days are not independent, so their own sizes misjudge what a month adds. A short
        history holds few months, so a sum has at most the root of the moves so far.
        """
        counts = np.arange(len(surprises)) + 1
        terms = np.minimum(np.sqrt(counts), self.per_year / 12).astype(int)
        totals = np.r_[0, surprises.cumsum()]
        return np.abs(totals[counts] - totals[counts - terms]) / np.sqrt(terms), terms

    def usual_growth(self, drift: Floats) -> Floats:
        """Return by count the growth above which a price has a *rise*.

        A long boom raises its own mean, the more so the more persistent the returns
        are. So this lies between that mean and the drift, which a prior holds back.
        """
        weight = OWN_GROWTH * (1 - self.correlation.clip(0)) ** 2
        return drift + weight * (self.mean - drift)

    def on_dates(self, by_move: Floats) -> Floats:
        """Return values by date, with 0 where the price did not move."""
        return np.bincount(self.dates, by_move, len(self.prices)).astype(float)

    def faded(self, by_move: Floats, time: float) -> Floats:
        """Return by date the sum so far, with weights that fall by e in this time."""
        return fading_sum(self.on_dates(by_move), self.positions, time)

    def rise(self, time: float, growth: Floats) -> Floats:
        """Return by date that sum of the returns, less a growth that is by count."""
        growth = growth[self.counts]
        return self.faded(self.steps, time) - growth * self.faded(self.durations, time)

    def largest_step(self, time: float, sign: int = 1) -> Floats:
        """Return by date the largest term of that sum, in this direction."""
        logs = np.log(np.maximum(sign * self.on_dates(self.steps), 1e-300))
        age = (self.positions - self.positions[0]) / time
        return np.exp(np.maximum.accumulate(logs + age) - age)

    def grown(self, rise: Floats, time: float, sign: int = 1) -> Floats:
        """Cap a rise at twice what remains without that step, since a bubble grows."""
        return np.minimum(rise, 2 * (rise - self.largest_step(time, sign)))

    def noise(self, time: float) -> Floats:
        """Return by date the deviation that the walk alone gives to a rise."""
        energy = np.maximum(self.faded(self.durations, time / 2), 1)
        return self.volatility[self.counts] * np.sqrt(energy)

    @property
    def year(self) -> float:
        """The steps in a year of dating; steps shorter than a day count as days."""
        return min(self.per_year, _DAYS)

    @cached_property
    def unit(self) -> Floats:
        """By count: the height that counts as 1 does in the log of an ordinary price.

        A series in levels has no percentages, and is read as one of typical volatility.
        """
        yearly = self.volatility * self.year**0.5
        if self.in_logs:
            return np.minimum(yearly / QUIET_VOLATILITY, 1)
        return yearly / TYPICAL_VOLATILITY

    @cached_property
    def risk_unit(self) -> Floats:
        """By count: the rise that counts as 1 does at the typical volatility."""
        root = self.per_year**0.5
        if not self.in_logs:
            return self.volatility * root / TYPICAL_VOLATILITY
        # A price that feeds on its own rise overshoots, so only its risk counts.
        risk = np.maximum(self.risk * root, LEAST_RISK)
        return (risk / TYPICAL_VOLATILITY) ** RISK_POWER

    @cached_property
    def floor(self) -> Floats:
        """By count: the size below which a step is rounding error."""
        largest = np.maximum.accumulate(np.abs(self.levels))[np.r_[0, self.dates]]
        return 10 * _ROUNDING * (largest + self.in_logs) + 1e-120

    @cached_property
    def _steps(self) -> Floats:
        return np.diff((self.levels - self.sign * self.explained)[np.r_[0, self.dates]])

    @property
    def _spans(self) -> tuple[Floats, Floats]:
        return self.positions[self.dates - 1], self.positions[self.dates]
