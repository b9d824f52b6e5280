"""The predictive law of a MAR model: marginals, joint paths and one-step odds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter, lfiltic
from scipy.special import logit, ndtr, ndtri

from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.estimation.results import Fit
from sktime_mar._math.forecasting.future_errors import Sampler, Scenarios
from sktime_mar._math.forecasting.marginal import Marginal
from sktime_mar._math.forecasting.trend_uncertainty import Widening
from sktime_mar._math.process.error_law import ErrorLaw
from sktime_mar._math.process.mar import lag_polynomial

# Each step is answered by the first span that holds it, so that its law does not
# depend on which other steps are asked for.
_SPANS = np.array([12, 64, 256, 1024, 4096, 10_000])
MAX_STEPS = int(_SPANS[-1])
_N_DRAWS = 2**15
_N_QUICK_DRAWS = 2**12


@dataclass(frozen=True)
class Forecast:
    """The law of the values that follow `history`."""

    fit: Fit
    history: Floats
    widening: Widening | None = None

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the law at each increasing step, and the least effective size."""
        laws, sizes = [], []
        _, logistic, uniform = _even_draws()
        for span in np.unique(_span(steps)):
            origin, within = self._origin(int(span)), steps[_span(steps) == span]
            sizes.append(origin.scenarios.effective_size)
            for step, draws in zip(within, origin.draws(within, _N_DRAWS), strict=True):
                laws.append(
                    origin.summarise(
                        self._widen(step, draws, logistic, logistic, uniform)
                    )
                )
        return laws, min(sizes, default=np.inf)

    def paths(self, steps: Ints, n_paths: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        origin = self._origin(int(_span(steps.max())))
        rng = np.random.default_rng([self.fit.seed, 0])
        paths = origin.paths(steps, n_paths, rng)
        if self.widening:
            drift, chance = rng.logistic(size=n_paths), rng.random(n_paths)
            brownian, previous = np.zeros(n_paths), 0
            for row, step in enumerate(steps):
                brownian += np.sqrt(step - previous) * rng.standard_normal(n_paths)
                walk, previous = logit(ndtr(brownian / np.sqrt(step))), step
                paths[row] = self._widen(step, paths[row], drift, walk, chance)
        return (
            self.fit.model.centre + self._law.scale * paths,
            origin.scenarios.effective_size,
        )

    @property
    def _law(self) -> ErrorLaw:
        return self.widening.law if self.widening else self.fit.model.error_law

    def _origin(self, span: int) -> "_Origin":
        process = self.fit.model.process
        # Very heavy tails and several constraints spread the weights.
        n = 2**15 if self._law.df < 1.5 else 2**14 if process.s > 1 else 2**13
        return _Origin(
            self.fit,
            Sampler(process, self._law, span, n, 2**22, self.fit.seed),
            self.history,
        )

    def _widen(
        self, step: int, draws: Floats, drift: Floats, walk: Floats, chance: Floats
    ) -> Floats:
        """Apply any widening, given two logistic draws and a uniform to choose by."""
        if not self.widening:
            return draws
        scale, last = self._law.scale, self.history[-1] - self.fit.model.centre
        modelled = draws + self.widening.drift[step - 1] / scale * drift
        walked = (last + self.widening.walk[step - 1] * walk) / scale
        return np.where(chance < self.widening.walk_share, walked, modelled)


class OneStep:
    """Quick one-step laws at many origins, from fewer draws than `Forecast` takes."""

    _STEP = np.array([1])

    def __init__(self, fit: Fit) -> None:
        self._fit, model = fit, fit.model
        self._sampler = Sampler(
            model.process, model.error_law, 1, 2**11, 2**16, fit.seed
        )

    def marginal(self, history: Floats) -> Marginal:
        """Return the law of the next value."""
        origin = _Origin(self._fit, self._sampler, history)
        return origin.summarise(next(origin.draws(self._STEP, _N_QUICK_DRAWS)))

    def cdf(self, history: Floats, value: float) -> float:
        """Return P(next value <= value)."""
        origin = _Origin(self._fit, self._sampler, history)
        mean, deviation = next(origin.moments(self._STEP))
        z = (value - self._fit.model.centre) / self._sampler.law.scale
        return min(float(origin.scenarios.weights @ ndtr((z - mean) / deviation)), 1.0)


class _Origin:
    """The scenarios that follow one history. Values are centred and in error scales."""

    def __init__(self, fit: Fit, sampler: Sampler, history: Floats) -> None:
        self._fit, self._sampler, model = fit, sampler, fit.model
        p = len(model.process.theta)
        # Before the sample begins, the series sits at its centre.
        self._state = np.concatenate([np.zeros(p), history[-p:] - model.centre])[-p:]
        self.scenarios: Scenarios = sampler.condition(self._state)

    def moments(self, steps: Ints) -> Iterator[tuple[Floats, Floats]]:
        """Yield the mean and the deviation of each scenario, step by step."""
        for mean, deviation, blur in self._parts(steps):
            yield mean, np.sqrt(deviation * deviation + blur * blur)

    def _parts(self, steps: Ints) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield the means, and the deviations due to the errors and to estimation.

        To first order, an error d in a rate moves a geometric path by h d of its
        height after h steps. Inside a bubble that outweighs the ordinary errors.
        """
        moments = self._sampler.moments(self.scenarios, steps)
        for step, carried, (mean, deviation) in zip(
            steps, self._momentum(steps), moments, strict=True
        ):
            mean = mean + carried
            yield mean, deviation, min(step * self._fit.rate_error, 0.5) * mean

    def draws(self, steps: Ints, n: int) -> Iterator[Floats]:
        """Yield n equally likely values, step by step."""
        picks, normal = self.scenarios.pick(n), _even_draws()[0][:n]
        for mean, deviation in self.moments(steps):
            yield mean[picks] + deviation[picks] * normal

    def paths(self, steps: Ints, n: int, rng: np.random.Generator) -> Floats:
        """Return n equally likely paths, one a column."""
        picks = rng.permutation(self.scenarios.pick(n, rng.random()))
        at_once = max(1, 2**20 // self._sampler.n_errors)
        batches = [
            self._sampler.paths(self.scenarios, rows, rng)[:, steps - 1]
            for rows in np.split(picks, range(at_once, n, at_once))
        ]
        paths = (np.vstack(batches) + self._momentum(steps)).T
        if self._fit.rate_error:
            miss = rng.standard_normal(n)
            for path, (_, _, blur) in zip(paths, self._parts(steps), strict=True):
                path += miss * blur[picks]
        return paths

    def summarise(self, draws: Floats) -> Marginal:
        """Return the law of the draws in the units of the series."""
        law = self._sampler.law
        # With a noncausal part, a huge future value needs a second huge error to hide
        # it from the present, so the tails are much thinner than the errors' own.
        tail_index = 2 * law.df + 1 if self._fit.model.process.psi.any() else law.df
        return Marginal.from_draws(draws, tail_index).affine(
            self._fit.model.centre, law.scale
        )

    def _momentum(self, steps: Ints) -> Floats:
        """Return what the causal part carries forward."""
        if not self._fit.model.process.r:
            return np.zeros(len(steps))
        lags = lag_polynomial(self._fit.model.process.phi)
        start = lfiltic([1.0], lags, self._state[::-1] / self._sampler.law.scale)
        return lfilter([1.0], lags, np.zeros(steps.max()), zi=start)[0][steps - 1]


def _span(steps: Ints) -> Ints:
    return _SPANS[np.searchsorted(_SPANS, steps)]


@cache
def _even_draws() -> tuple[Floats, Floats, Floats]:
    """Return normal, logistic and uniform draws, evenly spread in any stretch."""
    strides = np.array([[(5**0.5 - 1) / 2], [2**0.5 - 1], [np.e - 2]])
    first, second, third = (np.arange(_N_DRAWS) + 0.5) * strides % 1
    return ndtri(first), logit(second), third
