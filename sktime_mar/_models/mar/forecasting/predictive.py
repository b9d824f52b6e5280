"""The predictive distribution of a MAR model: marginals, paths and their density."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy.signal import lfilter, lfiltic
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.future_errors import Sampler, Scenarios
from sktime_mar._models.mar.forecasting.intercept import Intercept
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution
from sktime_mar._models.mar.process.mar import lag_polynomial

# Each step is answered by the first span that holds it, so that its distribution does
# not depend on which other steps are asked for.
_SPANS = np.array([12, 64, 256, 1024, 4096, MAX_STEPS])
_N_DRAWS = 2**15
_N_QUICK_DRAWS = 2**12


@dataclass(frozen=True)
class Forecast:
    """The distribution of the values that follow `history`."""

    fit: Fit
    history: Floats
    errors: ErrorDistribution
    centre: float
    effect: RegressionEffect | None = None
    intercept: Intercept = field(default_factory=Intercept)

    @classmethod
    def of(
        cls, fit: Fit, history: Floats, effect: RegressionEffect | None = None
    ) -> "Forecast":
        """Return the forecast with the fitted centre and errors."""
        return cls(fit, history, fit.model.error_distribution, fit.model.centre, effect)

    @property
    def tail_index(self) -> float:
        """That of the predictive distribution."""
        # With a noncausal part, a huge future value needs a second huge error to hide
        # it from the present, so the tails are much thinner than the errors' own.
        index = self.errors.tail_index
        return 2 * index + 1 if self.fit.model.process.psi.any() else index

    def draws(self, steps: Ints) -> Iterator[tuple[Floats, float]]:
        """Yield equally likely values for each step, and their effective size."""
        for draws, size in self._draws(steps):
            yield self.centre + self.errors.scale * draws, size

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return each step's distribution, and the least effective sample size."""
        marginals, least = [], np.inf
        for shift, (draws, size) in zip(
            added(self.effect, steps), self._draws(steps), strict=True
        ):
            marginals.append(self._summarise(draws, shift))
            least = min(least, size)
        return marginals, least

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        origin = self._origin(int(_span(steps).max()))
        rng = np.random.default_rng([self.fit.seed, stream])
        centres = self.centre + added(self.effect, steps)[:, None]
        paths = centres + self.errors.scale * origin.paths(steps, n_paths, rng)
        return paths, origin.scenarios.effective_size

    def log_density(self, values: Floats) -> float:
        """Return the joint log density of the next values.

        They reveal as many errors. What they leave open, the last s values of u, has
        the stationary density; the history's own is divided out.
        """
        state, intercept = self._state(len(self.history)), self._intercept
        values = values - added(self.effect, np.arange(len(values)) + 1)
        path = np.r_[state, values - self.centre]
        errors = self.fit.model.process.residuals(path)
        later, total = intercept.after(errors, self.errors)
        last = self._sampler(1, later).condition(path[-len(state) :])
        first = self._sampler(1, intercept).condition(state)
        return total + last.log_density - first.log_density

    def in_sample(self, n_known: int) -> Marginal:
        """Return the forecast after the first few values, from fewer draws."""
        (shift,) = added(self.effect, np.array([n_known + 1 - len(self.history)]))
        return self._summarise(self.quick_draws(n_known), shift)

    def quick_draws(self, n_known: int) -> Floats:
        """Return a few draws of the value after those, centred and in error scales."""
        origin = _Origin(self.fit, self._quick_sampler, self._state(n_known))
        return next(origin.draws(np.array([1]), _N_QUICK_DRAWS))

    def _summarise(self, draws: Floats, shift: float) -> Marginal:
        """Return the distribution of the draws in the units of the series."""
        marginal = Marginal.from_draws(draws, self.tail_index)
        return marginal.affine(self.centre + shift, self.errors.scale)

    @cached_property
    def _quick_sampler(self) -> Sampler:
        process, seed = self.fit.model.process, self.fit.seed
        return Sampler(process, self.errors, 1, 2**11, 2**16, seed, self.intercept)

    def _state(self, n_known: int) -> Floats:
        """Return the last r + s centred values; before the sample they are zero."""
        p = len(self.fit.model.process.theta)
        last = slice(max(n_known - p, 0), n_known)
        effect = 0 if self.effect is None else self.effect.past[last]
        return np.r_[np.zeros(p), self.history[last] - effect - self.centre][-p:]

    @property
    def _intercept(self) -> Intercept:
        """With what any regressors add to the errors beyond their given rows."""
        if self.effect is None:
            return self.intercept
        s = self.fit.model.process.s
        return self.effect.beyond(self.intercept, s, self.errors.scale)

    def _draws(self, steps: Ints) -> Iterator[tuple[Floats, float]]:
        for span in np.unique(_span(steps)):
            origin = self._origin(int(span))
            for draws in origin.draws(steps[_span(steps) == span], _N_DRAWS):
                yield draws, origin.scenarios.effective_size

    def _origin(self, span: int) -> "_Origin":
        sampler = self._sampler(span, self._intercept)
        return _Origin(self.fit, sampler, self._state(len(self.history)))

    def _sampler(self, span: int, intercept: Intercept) -> Sampler:
        process = self.fit.model.process
        # Very heavy tails and several constraints spread the weights.
        n = 2**15 if self.errors.tail_index < 1.5 else 2**14 if process.s > 1 else 2**13
        return Sampler(process, self.errors, span, n, 2**22, self.fit.seed, intercept)


class _Origin:
    """The scenarios that follow one history. Values are centred and in error scales."""

    def __init__(self, fit: Fit, sampler: Sampler, state: Floats) -> None:
        self._fit, self._sampler, self._state = fit, sampler, state
        self.scenarios: Scenarios = sampler.condition(self._state)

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
        picks, normal = self.scenarios.pick(n), _even_normals()[:n]
        for mean, deviation, blur in self._parts(steps):
            spread = np.sqrt(deviation * deviation + blur * blur)
            yield mean[picks] + spread[picks] * normal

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

    def _momentum(self, steps: Ints) -> Floats:
        """Return what the causal part carries forward."""
        if not self._fit.model.process.r:
            return np.zeros(len(steps))
        lags = lag_polynomial(self._fit.model.process.phi)
        start = lfiltic(
            [1.0], lags, self._state[::-1] / self._sampler.distribution.scale
        )
        return lfilter([1.0], lags, np.zeros(steps.max()), zi=start)[0][steps - 1]


def _span(steps: Ints) -> Ints:
    return _SPANS[np.searchsorted(_SPANS, steps)]


@cache
def _even_normals() -> Floats:
    """Return normal draws that are evenly spread in any stretch."""
    return ndtri((np.arange(_N_DRAWS) + 0.5) * ((5**0.5 - 1) / 2) % 1)
