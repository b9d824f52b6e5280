"""The predictive law of a MAR model: marginals, joint paths and one-step odds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter, lfiltic
from scipy.special import logit, ndtr, ndtri

from sktime_mar._math.arrays import Floats, Ints, median
from sktime_mar._math.marginal import Marginal
from sktime_mar._math.model import Model
from sktime_mar._math.process import lag_polynomial
from sktime_mar._math.sampler import Sampler, Scenarios
from sktime_mar._math.widening import Widening

# Each step is answered by the first span that holds it, so that its law does not
# depend on which other steps are asked for.
_SPANS = np.array([12, 64, 256, 1024, 4096, 10_000])
MAX_STEPS = int(_SPANS[-1])


@dataclass(frozen=True)
class Forecast:
    """The law of the values that follow `history`."""

    model: Model
    history: Floats
    seed: int
    widening: Widening | None = None

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return the law at each increasing step, and the least effective size."""
        laws, sizes = [], []
        for span in np.unique(_span(steps)):
            sampler, scenarios = self._scenarios(int(span))
            sizes.append(scenarios.effective_size)
            for step, draws in self._draws(
                sampler, scenarios, steps[_span(steps) == span]
            ):
                laws.append(self._marginal(step, draws))
        return laws, min(sizes, default=np.inf)

    def paths(self, steps: Ints, n_paths: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        sampler, scenarios = self._scenarios(int(_span(steps.max())))
        rng = np.random.default_rng([self.seed, 0])
        picks = rng.permutation(
            scenarios.pick((np.arange(n_paths) + rng.random()) / n_paths)
        )
        at_once = max(1, 2**20 // sampler.n_errors)
        batches = np.split(picks, range(at_once, n_paths, at_once))
        paths = np.vstack(
            [sampler.paths(scenarios, rows, rng)[:, steps - 1] for rows in batches]
        ).T
        paths += _momentum(self.model, self.history, steps)[:, None]
        if self.widening:
            drift, chance = rng.logistic(size=n_paths), rng.random(n_paths)
            brownian, previous = np.zeros(n_paths), 0
            for row, (step, draws) in enumerate(self._draws(sampler, scenarios, steps)):
                brownian += np.sqrt(step - previous) * rng.standard_normal(n_paths)
                walk, previous = logit(ndtr(brownian / np.sqrt(step))), step
                paths[row] = self._widen(
                    step, paths[row], median(draws), drift, walk, chance
                )
        return (
            self.model.centre + self.model.error_law.scale * paths,
            scenarios.effective_size,
        )

    def _scenarios(self, span: int) -> tuple[Sampler, Scenarios]:
        model = self.model
        # Very heavy tails and several constraints spread the weights.
        n = (
            2**15
            if model.error_law.df < 1.5
            else 2**14
            if model.process.s > 1
            else 2**13
        )
        sampler = Sampler(model.process, model.error_law, span, n, 2**22, self.seed)
        return sampler, sampler.condition(_state(model, self.history))

    def _draws(
        self, sampler: Sampler, scenarios: Scenarios, steps: Ints
    ) -> Iterator[tuple[int, Floats]]:
        """Yield each step with equally likely draws, centred and in error scales."""
        normal = _even_draws()[0]
        picks = scenarios.pick((np.arange(len(normal)) + 0.5) / len(normal))
        carried = _momentum(self.model, self.history, steps)
        moments = sampler.moments(scenarios, steps)
        for step, base, (mean, deviation) in zip(steps, carried, moments, strict=True):
            yield step, base + mean[picks] + deviation[picks] * normal

    def _widen(
        self,
        step: int,
        draws: Floats,
        middle: float,
        drift: Floats,
        walk: Floats,
        chance: Floats,
    ) -> Floats:
        """Apply the widening, given logistic draws for both laws and a uniform to choose."""
        assert self.widening is not None
        widening, scale = self.widening, self.model.error_law.scale
        modelled = (
            middle
            + widening.ratio * (draws - middle)
            + widening.drift[step - 1] / scale * drift
        )
        walked = (
            self.history[-1] - self.model.centre + widening.walk[step - 1] * walk
        ) / scale
        return np.where(chance < widening.walk_share, walked, modelled)

    def _marginal(self, step: int, draws: Floats) -> Marginal:
        if self.widening:
            _, logistic, uniform = _even_draws()
            draws = self._widen(step, draws, median(draws), logistic, logistic, uniform)
        return _summarise(self.model, draws)


class OneStep:
    """Quick one-step laws at many origins, from fewer draws than `Forecast` takes."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model = model
        self._sampler = Sampler(model.process, model.error_law, 1, 2**11, 2**16, seed)

    def marginal(self, history: Floats) -> Marginal:
        """Return the law of the next value."""
        scenarios, mean, deviation = self._mixture(history)
        normal = _even_draws()[0][: 2**12]
        picks = scenarios.pick((np.arange(len(normal)) + 0.5) / len(normal))
        return _summarise(self._model, mean[picks] + deviation[picks] * normal)

    def cdf(self, history: Floats, value: float) -> float:
        """Return P(next value <= value)."""
        scenarios, mean, deviation = self._mixture(history)
        z = (value - self._model.centre) / self._model.error_law.scale
        return min(float(scenarios.weights @ ndtr((z - mean) / deviation)), 1.0)

    def _mixture(self, history: Floats) -> tuple[Scenarios, Floats, Floats]:
        step = np.array([1])
        scenarios = self._sampler.condition(_state(self._model, history))
        mean, deviation = next(self._sampler.moments(scenarios, step))
        return scenarios, mean + _momentum(self._model, history, step), deviation


def tail_index(model: Model) -> float:
    """Return the order up to which predictive moments exist.

    With a noncausal part, a huge future value needs a second huge error to hide it
    from the present, so the tails are much thinner than the errors' own.
    """
    df = model.error_law.df
    return 2 * df + 1 if model.process.psi.any() else df


def _summarise(model: Model, draws: Floats) -> Marginal:
    law = Marginal.from_draws(draws, tail_index(model))
    return law.affine(model.centre, model.error_law.scale)


def _span(steps: Ints) -> Ints:
    return _SPANS[np.searchsorted(_SPANS, steps)]


def _state(model: Model, history: Floats) -> Floats:
    """Return the last r+s values, centred; missing ones sit at the centre."""
    p = model.process.r + model.process.s
    return np.concatenate([np.zeros(p), history[-p:] - model.centre])[-p:]


def _momentum(model: Model, history: Floats, steps: Ints) -> Floats:
    """Return what the causal part carries forward, in error scales."""
    if not model.process.r:
        return np.zeros(len(steps))
    lags = lag_polynomial(model.process.phi)
    start = lfiltic([1.0], lags, _state(model, history)[::-1] / model.error_law.scale)
    return lfilter([1.0], lags, np.zeros(steps.max()), zi=start)[0][steps - 1]


@cache
def _even_draws() -> tuple[Floats, Floats, Floats]:
    """Return normal, logistic and uniform draws that fill space evenly in any stretch."""
    strides = np.array([[(5**0.5 - 1) / 2], [2**0.5 - 1], [np.e - 2]])
    first, second, third = (np.arange(2**15) + 0.5) * strides % 1
    return ndtri(first), logit(second), third
