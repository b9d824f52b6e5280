"""The predictive distribution of a MAR model: marginals, paths and their density."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.signal import lfilter, lfiltic
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.future_errors import Sampler, Scenarios
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution
from sktime_mar._models.mar.process.mar import lag_polynomial

# Each step is answered by the first span that holds it, so that its distribution does
# not depend on which other steps are asked for.
_SPANS = np.array([12, 64, 256, 1024, 4096, MAX_STEPS])
_N_DRAWS = 2**15
_N_QUICK_DRAWS = 2**12
_NEGLIGIBLE = 9.0  # in logs, beside the likeliest row


@dataclass(frozen=True)
class Forecast:
    """The distribution of the values that follow `history`."""

    fit: Fit
    history: Floats
    errors: ErrorDistribution | None = None  # None is the fitted distribution
    effort: float = 1.0  # the share of the usual number of scenarios
    effect: RegressionEffect | None = None

    @property
    def tail_index(self) -> float:
        """That of the predictive distribution."""
        # With a noncausal part, a huge future value needs a second huge error to hide
        # it from the present, so the tails are much thinner than the errors' own.
        index = self._errors.tail_index
        return 2 * index + 1 if self.fit.model.process.psi.any() else index

    def draws(self, steps: Ints, n: int) -> Iterator[tuple[Floats, float]]:
        """Yield n equally likely values for each step, and their effective size."""
        for draws, size in self._draws(steps, n):
            yield self.fit.model.centre + self._errors.scale * draws, size

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return each step's distribution, and the least effective sample size."""
        marginals, least = [], np.inf
        for shift, (draws, size) in zip(
            added(self.effect, steps), self._draws(steps, _N_DRAWS), strict=True
        ):
            marginals.append(self._summarise(draws, shift))
            least = min(least, size)
        return marginals, least

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        origin = self._origin(int(_span(steps).max()))
        rng = np.random.default_rng([self.fit.seed, stream])
        centres = self.fit.model.centre + added(self.effect, steps)[:, None]
        paths = centres + self._errors.scale * origin.paths(steps, n_paths, rng)
        return paths, origin.scenarios.effective_size

    def log_density(self, values: Floats) -> float:
        """Return the joint log density of the next values."""
        values = values - added(self.effect, np.arange(len(values)) + 1)
        return float(self.log_densities(values[None], np.zeros(1))[0])

    def log_densities(self, rows: Floats, log_weights: Floats) -> Floats:
        """Return the weighted joint log density of each row that carries any weight.

        The errors that a row reveals are independent. What it leaves open, the last s
        values of u, has the stationary density; the history's own is divided out.
        """
        model, state = self.fit.model, _state(self.fit, self._less_effect)
        first = self._sampler(1)
        last = first if self.effect is None else self._sampler(1, rows.shape[1])
        rows = np.hstack([np.tile(state, (len(rows), 1)), rows - model.centre])
        errors = np.array([model.process.residuals(row) for row in rows])
        logs = log_weights + self._errors.log_pdf(errors).sum(axis=1)
        kept = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)
        ends = [last.condition(rows[k, -len(state) :]).log_density for k in kept]
        return logs[kept] + ends - first.condition(state).log_density

    def in_sample(self, n_known: int) -> Marginal:
        """Return the forecast after the first few values, from fewer draws."""
        origin = _Origin(self.fit, self._quick_sampler, self._less_effect[:n_known])
        (draws,) = origin.draws(np.array([1]), _N_QUICK_DRAWS)
        (shift,) = added(self.effect, np.array([n_known + 1 - len(self.history)]))
        return self._summarise(draws, shift)

    def _summarise(self, draws: Floats, shift: float) -> Marginal:
        """Return the distribution of the draws in the units of the series."""
        marginal = Marginal.from_draws(draws, self.tail_index)
        return marginal.affine(self.fit.model.centre + shift, self._errors.scale)

    @cached_property
    def _quick_sampler(self) -> Sampler:
        return Sampler(
            self.fit.model.process, self._errors, 1, 2**11, 2**16, self.fit.seed
        )

    @cached_property
    def _less_effect(self) -> Floats:
        return self.history if self.effect is None else self.history - self.effect.past

    @property
    def _errors(self) -> ErrorDistribution:
        return self.errors or self.fit.model.error_distribution

    def _draws(self, steps: Ints, n: int) -> Iterator[tuple[Floats, float]]:
        for span in np.unique(_span(steps)):
            origin = self._origin(int(span))
            for draws in origin.draws(steps[_span(steps) == span], n):
                yield draws, origin.scenarios.effective_size

    def _origin(self, span: int) -> "_Origin":
        return _Origin(self.fit, self._sampler(span), self._less_effect)

    def _sampler(self, span: int, later: int = 0) -> Sampler:
        """Return the sampler for the last known date, or one so many steps `later`."""
        process, effect = self.fit.model.process, self.effect
        # Very heavy tails and several constraints spread the weights.
        n = (
            2**15
            if self._errors.tail_index < 1.5
            else 2**14
            if process.s > 1
            else 2**13
        )
        n, cells = int(self.effort * n), int(self.effort * 2**22)
        unknown = (
            (0.0, 0)
            if effect is None
            else (effect.added_deviation, effect.reach - later)
        )
        return Sampler(process, self._errors, span, n, cells, self.fit.seed, *unknown)


class _Origin:
    """The scenarios that follow one history. Values are centred and in error scales."""

    def __init__(self, fit: Fit, sampler: Sampler, history: Floats) -> None:
        self._fit, self._sampler, self._state = fit, sampler, _state(fit, history)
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
        picks, normal = self.scenarios.pick(n), even_normals()[:n]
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


def _state(fit: Fit, history: Floats) -> Floats:
    """Return the last r + s centred values; before the sample they are zero."""
    p = len(fit.model.process.theta)
    return np.concatenate([np.zeros(p), history[-p:] - fit.model.centre])[-p:]


@cache
def even_normals(stride: float = (5**0.5 - 1) / 2) -> Floats:
    """Return normal draws that are evenly spread in any stretch."""
    return ndtri((np.arange(_N_DRAWS) + 0.5) * stride % 1)
