"""The random walk. With r a step of the log price, less seasons and regressors:

    r_t = rho r_{t-1} + (1 - rho) (mu + the bubble's change) + sigma_t z_t

rho and mu are the series' own, estimated from its steps so far, so no date's state uses
a later price. The model's clock stops while the price stands still: a peg says nothing
of the noise, or of a bubble. Arrays hold the state after 0, 1, 2, ... moves.
"""  # noqa: D400

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from sktime_mar._core.arrays import Floats, Ints, exponential_mean, lagged, mean_so_far
from sktime_mar._models.price.parameters import (
    QUIET_VOLATILITY,
    TYPICAL_VOLATILITY,
    Parameters,
)
from sktime_mar._models.price.seasons import Seasons

DEVIATION = (np.pi / 2) ** 0.5  # of a normal variable whose mean size is 1
_DAYS = 366
_ROUNDING = 1e-13
_MOST_CORRELATION = 0.98  # keeps 1 / (1 - rho) finite
_PRIOR_WIDTHS = 4.0 ** np.arange(6)[:, None]  # the nodes of the drift's heavy tails


def levels_of(prices: Floats) -> Floats:
    """Return what walks: the log of a positive price, and any other as it is."""
    return np.log(prices) if prices.min() > 0 else prices


@dataclass(frozen=True)
class Moves:
    """The changes of a price, and what they show with no use of `Parameters`."""

    prices: Floats
    positions: Floats  # of the dates, in steps of the calendar
    per_year: float
    explained: Floats | float = 0.0  # the regressors' part of each level
    sign: int = 1  # -1 turns the series over, to look for bubbles below it
    hindsight: bool = False  # whether the first years may use later ones' seasons

    @cached_property
    def in_logs(self) -> bool:
        """Whether the model is of the logs, as it is if every price is positive."""
        return bool(self.prices.min() > 0)

    @cached_property
    def levels(self) -> Floats:
        """What walks, on each date."""
        return self.sign * levels_of(self.prices)

    @cached_property
    def dates(self) -> Ints:
        """The date of each move."""
        changes = np.abs(np.diff(self.prices))
        return 1 + np.flatnonzero(changes > _ROUNDING * np.abs(self.prices[1:]))

    @cached_property
    def counts(self) -> Ints:
        """The number of moves up to each date."""
        return np.bincount(self.dates, minlength=len(self.prices)).cumsum()

    @cached_property
    def seasons(self) -> Seasons:
        """The seasons, as known in each year."""
        starts, ends = self._spans
        origin = starts[0] if len(starts) else 0.0
        known = Seasons.of(self._steps, starts, ends, origin, self.per_year)
        return known.backdated() if self.hindsight else known

    @cached_property
    def steps(self) -> Floats:
        """The moves, less seasons and regressors."""
        return self._steps - self.seasons.added(*self._spans)

    @cached_property
    def mean(self) -> Floats:
        """The mean step so far."""
        return np.r_[0, mean_so_far(self.steps)]

    @cached_property
    def correlation(self) -> Floats:
        """The lag-1 autocorrelation so far, shrunk where it is mostly noise."""
        surprises = self.steps - self.mean[1:]
        # asinh keeps one huge step from deciding it.
        u = np.arcsinh(surprises / (mean_so_far(np.abs(surprises)) + self.floor[1:]))
        rho = (u * lagged(u)).cumsum() / (1 + (u * u).cumsum())
        noise = (1 - rho**2) / np.arange(1, len(u) + 1)
        shrunk = rho**3 / (rho**2 + noise)
        return np.r_[0, np.clip(shrunk, -_MOST_CORRELATION, _MOST_CORRELATION)]

    @cached_property
    def volatility(self) -> Floats:
        """The deviation that a move adds in the long run, from all moves so far."""
        mean, rho = self.mean[1:], self.correlation[1:]
        errors = self.steps - mean - rho * (lagged(self.steps) - mean)
        sizes = mean_so_far(np.abs(errors))
        return np.r_[0, DEVIATION * sizes / (1 - rho)] + self.floor

    @property
    def year(self) -> float:
        """The steps in the bubble's year; steps shorter than a day count as days."""
        return min(self.per_year, _DAYS)

    @cached_property
    def unit(self) -> Floats:
        """The height that counts here as 1 does in the log of an ordinary price.

        A series in levels has no percentages, and is read as one of typical volatility.
        """
        yearly = self.volatility * self.year**0.5
        if self.in_logs:
            return np.minimum(yearly / QUIET_VOLATILITY, 1)
        return yearly / TYPICAL_VOLATILITY

    @cached_property
    def floor(self) -> Floats:
        """The size below which a step is rounding error."""
        largest = np.maximum.accumulate(np.abs(self.levels))[np.r_[0, self.dates]]
        return 10 * _ROUNDING * (largest + self.in_logs) + 1e-120

    def stillness(self, parameters: Parameters) -> Floats:
        """Return each date's chance that the next price is the same."""
        still = 1.0 * (np.diff(self.counts) == 0)
        short, long = (
            exponential_mean(still, half_life / np.log(2))
            for half_life in (parameters.short_half_life, parameters.long_half_life)
        )
        chance = long + parameters.short_weight * (short - long)
        # No peg is sure to last, and n dates cannot rule out a chance of 1 / (n + 1).
        return np.r_[0, np.minimum(chance, 1 - 1 / np.arange(2, len(still) + 2))]

    @cached_property
    def _steps(self) -> Floats:
        return np.diff(self.levels - self.sign * self.explained)[self.dates - 1]

    @property
    def _spans(self) -> tuple[Floats, Floats]:
        return self.positions[self.dates - 1], self.positions[self.dates]


@dataclass(frozen=True)
class Walk:
    """The state of the walk. Each array has an entry for each move, or each path."""

    parameters: Parameters
    drift: Floats
    correlation: Floats
    last: Floats
    short: Floats  # exponentially weighted means of the errors' sizes
    long: Floats

    @classmethod
    def of(cls, moves: Moves, parameters: Parameters) -> "Walk":
        """Return the state before the first move, and after each."""
        p = parameters if moves.in_logs else parameters.symmetric()
        last, rho, drift = np.r_[0, moves.steps], moves.correlation, _drifts(moves, p)
        errors = moves.steps - (rho * last + (1 - rho) * drift)[:-1]
        level = 1 if moves.in_logs else abs(moves.levels[0])
        first = level * TYPICAL_VOLATILITY / DEVIATION / moves.per_year**0.5
        short, long = (
            np.r_[first, exponential_mean(sizes, half_life / np.log(2))] + moves.floor
            for sizes, half_life in (
                (np.abs(errors) - p.leverage * errors, p.short_half_life),
                (np.abs(errors), p.long_half_life),
            )
        )
        return cls(p, drift, rho, last, short, long)

    @property
    def mean(self) -> Floats:
        """The expected next move, if there is no bubble."""
        return self.correlation * self.last + (1 - self.correlation) * self.drift

    @property
    def scale(self) -> Floats:
        """sigma, the mean size of the next shock."""
        return self.long + self.parameters.short_weight * (self.short - self.long)

    def at(self, rows: np.ndarray | slice) -> "Walk":
        """Return some of the states."""
        names = [field.name for field in fields(self)][1:]
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def after(self, errors: Floats, moved: np.ndarray | None = None) -> "Walk":
        """Return each path's state after a move that missed `mean` by this error.

        Ahead of the data, the drift, correlation and long mean stay as they are.
        """
        last = self.mean + errors
        short = self._memory * self.short + self._news(errors)
        if moved is not None:
            last = np.where(moved, last, self.last)
            short = np.where(moved, short, self.short)
        return Walk(
            self.parameters, self.drift, self.correlation, last, short, self.long
        )

    def along(self, steps: Floats) -> "Walk":
        """Return the state before each of the moves that follow one state."""
        path = replace(self, last=np.r_[self.last, steps][:-1])
        sizes = np.r_[self.short, self._news(steps - path.mean)][:-1]
        return replace(path, short=lfilter([1], [1, -self._memory], sizes))

    @property
    def _memory(self) -> float:
        return 0.5 ** (1 / self.parameters.short_half_life)

    def _news(self, errors: Floats) -> Floats:
        return (1 - self._memory) * (np.abs(errors) - self.parameters.leverage * errors)


def _drifts(moves: Moves, parameters: Parameters) -> Floats:
    """Return the posterior mean of the drift after each move.

    The prior is a mixture of normals, with tails as heavy as the shocks': a sure drift,
    as in high inflation, is not shrunk.
    """
    usual = parameters.drift_mean / moves.per_year
    spread = parameters.drift_spread / moves.per_year
    mean, n = moves.mean[1:], np.arange(1, len(moves.mean))
    unit = np.ones(len(n)) if moves.in_logs else moves.unit[1:]
    # The second term stands in for a volatility that the first moves cannot show.
    noise = (moves.volatility[1:] / unit) ** 2 / n + (mean / unit / n) ** 2
    variances, surprise = (spread * _PRIOR_WIDTHS) ** 2, (mean - usual) / unit
    logs = -parameters.df * np.log(_PRIOR_WIDTHS)
    logs = logs - (np.log(variances + noise) + surprise**2 / (variances + noise)) / 2
    weights = np.exp(logs - logs.max(axis=0))
    share = np.average(variances / (variances + noise), axis=0, weights=weights)
    return usual + np.r_[0, share * (mean - usual)]
