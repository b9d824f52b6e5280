"""A price as a walk whose next step depends on its past steps alone.

With r a step of the log price, or of the price if that has not always been positive:

    r_t = rho r_{t-1} + (1 - rho) pull_t + (sigma_t + jump b_t) z_t
          - burst_t (b_t - HAZARD)

z is Student-t, and b is 1 with chance HAZARD and else 0. The last term is the one-step
law of a noncausal bubble: a little more growth, or a fall in proportion to the height.
`jump` is about zero, unless the price stands still and then moves in rare steps.
Every quantity is a recursive filter, so the state at a date uses no later price.
docs/benchmarks.md names the markets and years that the constants were chosen on.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from itertools import count

import numpy as np
from scipy import stats
from scipy.special import stdtr

from sktime_mar._math.arrays import Floats, fading_mean, fading_sum

_GOLDEN = (5**0.5 - 1) / 2
HAZARD = 0.055
DF = 4  # at which the mean size of a Student-t draw is 1
# sigma weights the mean sizes of the errors over a short, a middle and a long time.
_SIZE_WEIGHTS = 0.95 * np.array([0.49, 0.15, 0.36])
_SHORT_STEPS, _MIDDLE_STEPS, _LONG_MONTHS = 3, 16, 120
# The prior of the yearly drift: its mean, and a deviation that is the smaller of a
# fixed one and a share of the volatility.
_USUAL_DRIFT, _DRIFT_DEVIATION, _SHARPE_RATIO = 0.02, 0.06, 0.4
_SURE = 4.0  # the t-ratio of the mean step at which the prior counts half
_MOMENTUM_YEARS, _MOMENTUM, _SLUGGISH_MOMENTUM = 0.5, 0.08, 0.85
# The bubble is the log price above its fading mean, less what its drift explains and
# what is ordinary. It decays, and a slump below that mean recovers at the same rate.
_HEIGHT_YEARS, _ORDINARY_HEIGHT, _LARGEST_BUBBLE = 2.5, 0.05, 1.7
_BURST, _SKEW, _MONTHLY_DECAY = 0.6, 0.3, 0.038
_BURST_POWER = 0.7  # of the step's length in months
_LARGEST_SIZE = 0.5  # of a monthly log return; keeps a path's volatility from exploding


@dataclass(frozen=True)
class PriceWalk:
    """The state of the walk. Each array has one entry for each date, or each path."""

    per_year: float
    in_logs: bool
    drift: Floats
    correlation: Floats
    last: Floats
    recent: Floats  # the mean step of the last half year
    height: Floats
    jump: Floats
    sizes: Floats  # short, middle and long, one a row

    @classmethod
    def of(
        cls, prices: Floats, per_year: float, explained: Floats | float = 0.0
    ) -> "PriceWalk":
        """Return the state at each date of a history, less what is explained."""
        in_logs = bool(prices.min() > 0)
        levels = levels_of(prices) - explained
        steps, n = np.diff(levels, prepend=levels[0]), np.arange(1, len(levels) + 1)
        times = _size_times(per_year)
        # Some doubt remains, however long a price has been pegged.
        floor = 0.02 * np.abs(steps).cumsum() / n + 1e-14 * np.abs(levels) + 1e-120
        usual = fading_mean(np.abs(steps), times[-1]) + floor
        correlation = _correlations(np.clip(steps / usual, -3, 3))
        drift = _drifts(steps, correlation, per_year, in_logs)
        errors = steps - drift - correlation * (np.r_[0, steps[:-1]] - drift)
        moving = np.clip(fading_mean(1.0 * (steps != 0), times[-1]), 0.01, 1)
        return cls(
            per_year,
            in_logs,
            drift,
            correlation,
            steps,
            fading_mean(steps, _MOMENTUM_YEARS * per_year),
            fading_sum(steps, _HEIGHT_YEARS * per_year),
            # For a price that seldom moves, the jumps make up all of the variance.
            (1 - moving) ** 3 * usual / np.sqrt(HAZARD * moving),
            np.array([fading_mean(np.abs(errors), time) + floor for time in times]),
        )

    def at(self, dates: np.ndarray | slice) -> "PriceWalk":
        """Return the states of some of the dates."""
        names = [field.name for field in fields(self)][2:]
        return replace(self, **{k: getattr(self, k)[..., dates] for k in names})

    def monthly(self) -> "PriceWalk":
        """Return about the same walk in steps of a month, if its own are shorter."""
        n = self.per_year / 12
        if n < 1.5:
            return self
        # A month outlasts the short volatility, and soon the middle one.
        _, middle, long = self.sizes * n**0.5 / (1 - self.correlation)
        return replace(
            self,
            per_year=12,
            drift=self.drift * n,
            correlation=0 * self.correlation,
            recent=self.recent * n,
            jump=self.jump * n**0.5,
            sizes=np.array([(middle + 2 * long) / 3, long, long]),
        )

    def next_step(self) -> tuple[Floats, Floats, Floats]:
        """Return the next step's centre if nothing bursts, its scale and the burst."""
        months, rho = 12 / self.per_year, self.correlation
        sluggish = np.maximum(rho, 0) ** 2
        ordinary = _ORDINARY_HEIGHT + self.drift * (_HEIGHT_YEARS * self.per_year)
        excess = np.maximum(self.height - ordinary, 0) / _LARGEST_BUBBLE
        bubble = self.in_logs * _LARGEST_BUBBLE * np.tanh(excess)
        slump = self.in_logs * (1 - sluggish) * np.tanh(np.minimum(self.height, 0))
        momentum = _MOMENTUM + _SLUGGISH_MOMENTUM * sluggish
        pull = self.drift + momentum * (self.recent - self.drift)
        pull -= min(_MONTHLY_DECAY * months, 0.5) * (bubble + slump)
        scale = (_SIZE_WEIGHTS[:, None] * self.sizes).sum(axis=0)
        if self.in_logs:
            scale = np.minimum(scale, _LARGEST_SIZE * max(months, 1) ** 0.5)
        burst = _BURST * min(months, 3) ** _BURST_POWER * (1 - sluggish) * bubble
        burst = burst + self.in_logs * _SKEW * scale
        return rho * self.last + (1 - rho) * pull + HAZARD * burst, scale, burst

    def after(self, step: Floats, error: Floats) -> "PriceWalk":
        """Return the state after a step, which missed its mean by `error`."""
        keep = np.exp(-1 / _size_times(self.per_year))[:, None]
        fade = np.exp(-1 / (self.per_year * np.array([_MOMENTUM_YEARS, _HEIGHT_YEARS])))
        return replace(
            self,
            last=step,
            recent=fade[0] * self.recent + (1 - fade[0]) * step,
            height=fade[1] * self.height + step,
            sizes=keep * self.sizes + (1 - keep) * np.abs(error),
        )

    def follow(self, shocks: Iterable[Floats]) -> Iterator[Floats]:
        """Yield how far the paths have moved, given each step's z and b."""
        state, moved = self, np.zeros(1)
        for z, bursts in shocks:
            centre, scale, burst = state.next_step()
            step = centre + scale * z + (state.jump * z - burst) * bursts
            state = state.after(step, step - centre + HAZARD * burst)
            yield (moved := moved + step)

    def simulate(self, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield how far n paths from one state have moved, step after step."""
        shocks = _even_shocks(n)
        return self.follow(shocks.take(rng.permutation(n), axis=1) for _ in count())

    def cdf(self, step: Floats) -> Floats:
        """Return the chance that the next step is at most this."""
        calm, burst = stdtr(DF, self._standardised(step, *self.next_step())[0])
        return (1 - HAZARD) * calm + HAZARD * burst

    def log_pdf(self, step: Floats) -> Floats:
        """Return the log density of the next step."""
        return self._log_pdf(step, *self.next_step())

    def log_density(self, steps: Floats) -> float:
        """Return the joint log density of the steps that follow one state."""
        state, laws = self, []
        for step in steps:
            laws.append(law := state.next_step())
            state = state.after(step, step - law[0] + HAZARD * law[2])
        return float(self._log_pdf(steps, *np.array(laws)[:, :, 0].T).sum())

    def _log_pdf(self, step: Floats, *law: Floats) -> Floats:
        errors, scales = self._standardised(step, *law)
        calm, burst = stats.t.logpdf(errors, DF) - np.log(scales)
        return np.logaddexp(np.log1p(-HAZARD) + calm, np.log(HAZARD) + burst)

    def _standardised(
        self, step: Floats, centre: Floats, scale: Floats, burst: Floats
    ) -> tuple[Floats, Floats]:
        """Return z and its scale if nothing bursts, then both if something does."""
        scales = np.array([scale, scale + self.jump])
        errors = np.array([step - centre, step - centre + burst]) / scales
        # The first step after a peg can be too many scales long to square.
        return errors.clip(-1e100, 1e100), scales


def levels_of(prices: Floats) -> Floats:
    """Return what walks: the log of a positive price, and any other as it is."""
    return np.log(prices) if prices.min() > 0 else prices


def _size_times(per_year: float) -> Floats:
    long = max(_LONG_MONTHS * (per_year / 12) ** 0.5, _MIDDLE_STEPS)
    return np.array([_SHORT_STEPS, _MIDDLE_STEPS, long])


def _drifts(
    steps: Floats, correlation: Floats, per_year: float, in_logs: bool
) -> Floats:
    """Return the mean step up to each date, shrunk unless it is beyond doubt."""
    n = np.arange(1, len(steps) + 1)
    mean = steps.cumsum() / n
    size = fading_mean(np.abs(steps - mean), _size_times(per_year)[-1])
    deviation = 1.25 * size * (1 + correlation)
    volatility = in_logs * deviation * per_year**0.5
    prior_years = np.maximum(volatility / _DRIFT_DEVIATION, 1 / _SHARPE_RATIO) ** 2
    # The prior has heavy tails, since high inflation is rare but real.
    error = deviation / (1 - correlation**2) / n**0.5 + 1e-3 * np.abs(mean) + 1e-120
    prior_years /= 1 + (mean / error / _SURE) ** 4
    usual = np.minimum(_USUAL_DRIFT, volatility / 4)
    return (n * mean + usual * prior_years) / (n + per_year * prior_years)


def _correlations(tamed: Floats) -> Floats:
    """Return the lag-1 autocorrelation up to each date, shrunk where it is noise."""
    n = np.arange(1, len(tamed) + 1)
    tamed = tamed - tamed.cumsum() / n
    rho = (tamed * np.r_[0, tamed[:-1]]).cumsum() / ((tamed * tamed).cumsum() + 1e-9)
    return np.clip(rho**3 / (rho**2 + 4 / 3 / n), -0.5, 0.95)


@lru_cache(8)
def _even_shocks(n: int) -> Floats:
    """Return n evenly spread pairs of a Student-t shock and whether a bubble bursts."""
    ranks = np.arange(n) + 0.5
    # The quantiles of t(4) have a closed form, which is far quicker than scipy's.
    root = 2 * np.sqrt(ranks / n * (1 - ranks / n))
    sizes = 2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0))
    return np.array([np.sign(ranks - n / 2) * sizes, ranks * _GOLDEN % 1 < HAZARD])
