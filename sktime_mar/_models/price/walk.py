"""The random walk. With r the return of one step, less seasons and regressors:

    r_t = rho r_{t-1} + (1 - rho) (m_t + (1 - beta) the bubble's change) + sigma_t z_t

m is the series' own drift, drawn towards its recent trend by the momentum beta. sigma
mixes three weighted means of the errors' sizes: a short and a long one, whose memory is
in steps, and a lasting one, in years.
"""  # noqa: D400

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.signal import lfilter

from sktime_mar._core.arrays import Floats, exponential_mean, fading_sum
from sktime_mar._models.price.moves import DEVIATION, TREND_YEARS, Moves
from sktime_mar._models.price.parameters import TYPICAL_VOLATILITY, Parameters

# Priors, a year. The reward is full from this risk on. A log price lags by half its
# variance, which has used the reward up at this volatility.
REWARDED_RISK, WILD_VOLATILITY = 0.2, 0.6
CHANGE_YEARS = 1.0  # prior: the time in which a change of the drift sets in
BURN_IN = 5  # moves, which only give the size of a shock a first value
_PRIOR_WIDTHS = 4.0 ** np.arange(6)[:, None]  # the nodes of the drift's heavy tails


@dataclass(frozen=True)
class Walk:
    """The state of the walk. Each array is by count, or has an entry for each path."""

    parameters: Parameters
    per_year: float
    drift: Floats  # its posterior mean, a step
    drift_error: Floats  # and its posterior deviation
    drift_change: Floats  # the deviation of its change in the years ahead
    correlation: Floats
    momentum: Floats  # the weight of the trend
    last: Floats
    trend: Floats  # the weighted mean of the returns of the last months
    short: Floats
    long: Floats
    lasting: Floats
    anchor: Floats  # what the lasting mean is in a forecast, from its second step on

    @classmethod
    def of(cls, moves: Moves, parameters: Parameters, leans: bool = True) -> "Walk":
        """Return the state before the first move, and after each."""
        momentum = moves.momentum if leans else 0 * moves.mean
        p = _suited(parameters, moves)
        last, rho = np.r_[0, moves.unit_steps], moves.correlation
        own = moves.per_year, *_drifts(moves, p), rho, momentum, last, moves.trend
        errors = moves.unit_steps - cls(p, *own, *[last] * 4).mean[:-1]
        sizes = np.abs(errors)
        lasting = _mean_of_years(sizes, moves, p.lasting_half_life)
        anchor = _by_months(errors, moves, p) if moves.per_year > 12 else lasting
        means = (
            exponential_mean(
                sizes - p.leverage * errors, p.short_half_life / np.log(2)
            ),
            exponential_mean(sizes, p.long_half_life / np.log(2)),
            lasting,
            p.anchor_share * anchor,
        )
        level = 1 if moves.in_logs else abs(moves.levels[0])
        first = level * TYPICAL_VOLATILITY / DEVIATION / moves.per_year**0.5
        return cls(p, *own, *(np.r_[first, mean] + moves.floor for mean in means))

    @property
    def trend_memory(self) -> float:
        """The share of the trend that a step keeps."""
        return float(np.exp(-1 / (TREND_YEARS * self.per_year)))

    @property
    def long_memory(self) -> float:
        """The share of the long mean that a step of a forecast keeps."""
        p = self.parameters
        return p.memories[1] * 0.5 ** (1 / (p.return_half_life * self.per_year))

    @property
    def mean(self) -> Floats:
        """The expected next return, if there is no bubble."""
        usual = self.drift + self.momentum * (self.trend - self.drift)
        return self.correlation * self.last + (1 - self.correlation) * usual

    @property
    def uptake(self) -> Floats:
        """The share of a bubble's change that shows at once; the rest follows."""
        return (1 - self.correlation) * (1 - self.momentum)

    @property
    def scale(self) -> Floats:
        """sigma, the mean size of the next shock."""
        short, long, lasting = self.parameters.weights
        return short * self.short + long * self.long + lasting * self.lasting

    def drift_deviation(self, steps: Floats | float) -> Floats:
        """Return the drift's error in these steps ahead; its change sets in slowly."""
        to_come = np.exp((1 - steps) / (CHANGE_YEARS * self.per_year))
        return np.hypot(self.drift_error, self.drift_change * (1 - to_come))

    def at(self, rows: np.ndarray | slice) -> "Walk":
        """Return some of the states."""
        names = [field.name for field in fields(self)][2:]
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def after(
        self, errors: Floats, push: Floats | float = 0, moved: np.ndarray | None = None
    ) -> "Walk":
        """Return each path's state after this error, and this change of its bubble.

        Ahead of the data the lasting mean is the anchor, to which the others return.
        """
        p, sizes = self.parameters, np.abs(errors)
        keep_short = p.memories[0]
        last = self.mean + self.uptake * push + errors
        short = keep_short * self.short + (1 - keep_short) * (
            sizes - p.leverage * errors
        )
        long: Floats = self.anchor + self.long_memory * (self.long - self.anchor)
        new = [last, last + self.trend_memory * (self.trend - last), short, long]
        if moved is not None:
            old = self.last, self.trend, self.short, self.long
            new = [np.where(moved, *pair) for pair in zip(new, old, strict=True)]
        last, trend, short, long = new
        return replace(
            self, last=last, trend=trend, short=short, long=long, lasting=self.anchor
        )

    def log_densities(self, steps: Floats, pushes: Floats) -> Floats:
        """Return the log density of each of the returns that follow one state.

        Each row of `pushes` is what a bubble may add to them.
        """
        p, ahead = self.parameters, np.arange(len(steps))
        trend = _means_before(steps, self.trend, self.trend_memory)
        before = replace(self, last=np.r_[self.last, steps][:-1], trend=trend)
        errors = steps - before.mean - self.uptake * pushes
        news = np.abs(errors) - p.leverage * errors
        short = _means_before(news, self.short, p.memories[0])
        long = self.anchor + self.long_memory**ahead * (self.long - self.anchor)
        lasting = np.where(ahead, self.anchor, self.lasting)
        return replace(self, short=short, long=long, lasting=lasting).log_pdf(errors)

    def log_pdf(self, errors: Floats) -> Floats:
        """Return the log density of the next error."""
        scale = self.scale
        return self.parameters.shocks.log_pdf(errors / scale) - np.log(scale)


def _mean_of_years(sizes: Floats, moves: Moves, half_life: float) -> Floats:
    """Return by move the weighted mean so far, with a half-life in years."""
    times, time = moves.elapsed[1:], half_life * moves.per_year / np.log(2)
    return fading_sum(sizes, times, time) / fading_sum(np.ones(len(sizes)), times, time)


def _by_months(errors: Floats, moves: Moves, p: Parameters) -> Floats:
    """Return by move the slow part of sigma, as sums of a month of errors show it."""
    sizes, terms = moves.by_month(errors)
    # A sum is nearly normal, and a normal has a larger mean size for its deviation.
    sizes = np.where(terms > 1, sizes * DEVIATION / p.shocks.deviation, sizes)
    long = _mean_of_years(sizes, moves, p.long_half_life / 12)
    lasting = _mean_of_years(sizes, moves, p.lasting_half_life)
    return long + p.lasting_weight * (lasting - long)


def _means_before(news: Floats, first: Floats, keep: float) -> Floats:
    """Return a weighted mean before each piece of news, along the last axis."""
    return first + lfilter([0, 1 - keep], [1, -keep], news - first)


def repeat_chance(moves: Moves, parameters: Parameters) -> Floats:
    """Return by date the chance that the next price is the same."""
    still = 1.0 * (np.diff(moves.counts) == 0)
    short, long = (
        exponential_mean(still, half_life / np.log(2))
        for half_life in (parameters.short_half_life, parameters.long_half_life)
    )
    chance = long + parameters.short_weight * (short - long)
    # No peg is sure to last, and n dates cannot rule out a chance of 1 / (n + 1).
    return np.r_[0, np.minimum(chance, 1 - 1 / np.arange(2, len(still) + 2))]


def _suited(parameters: Parameters, moves: Moves) -> Parameters:
    p = parameters if moves.in_logs else parameters.symmetric()
    return p if moves.sign > 0 else p.mirrored()


def drift_prior(
    p: Parameters, volatility: Floats, risk: Floats, correlation: Floats
) -> Floats:
    """Return the centre of the drift's prior; all are yearly.

    A traded price earns a reward for its risk. One that can be foreseen, as that of
    houses, is hardly traded, and grows with the economy.
    """
    reward = np.minimum(risk / REWARDED_RISK, 1) ** 2
    kept = 1 - np.minimum(volatility / WILD_VOLATILITY, 1) ** 2
    foreseen = np.maximum(correlation, 0) ** 2
    return p.drift_mean * reward * kept + p.calm_drift * foreseen


def _drifts(moves: Moves, p: Parameters) -> tuple[Floats, Floats, Floats]:
    """Return by count the drift's posterior mean and deviation, and that of its change.

    The prior's tails are as heavy as the shocks', so a sure drift, as in high
    inflation, is not shrunk. But such a drift is the likeliest to change.
    """
    unit = np.ones(len(moves.mean)) if moves.in_logs else moves.unit
    volatility, counts = moves.volatility / unit, np.maximum(np.arange(len(unit)), 1)
    root = moves.per_year**0.5
    prior = drift_prior(
        p, volatility * root, moves.risk / unit * root, moves.correlation
    )
    usual, width = prior / moves.per_year, p.drift_spread / moves.per_year
    surprise = moves.mean / unit - usual
    # The second term stands in for a volatility that the first moves cannot show.
    noise = (volatility / (1 - moves.momentum)) ** 2 / moves.remembered.clip(1e-9)
    noise += (surprise / counts) ** 2
    noise[0] = 1e30
    variances = (_PRIOR_WIDTHS * width) ** 2
    total = variances + noise
    logs = -p.df * np.log(_PRIOR_WIDTHS) - (np.log(total) + surprise**2 / total) / 2
    weights = np.exp(logs - logs.max(axis=0))
    weights /= weights.sum(axis=0)
    shares = variances / total
    share = (weights * shares).sum(axis=0)
    spread = share * noise + surprise**2 * (weights * (shares - share) ** 2).sum(axis=0)
    excess = share * surprise
    change = np.hypot(p.drift_change / moves.per_year, p.excess_change * excess)
    return unit * (usual + excess), unit * np.sqrt(spread), unit * change
