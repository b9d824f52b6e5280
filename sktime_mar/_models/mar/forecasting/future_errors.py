"""Importance sampling of the future errors, given the part of them already seen.

The last s values of u_t = Phi(L) y_t are known linear combinations of errors that
lie mostly in the future. Each error is a mixture of normals (see `ErrorDistribution`).
Given the mean and the scale of each one's component, all is Gaussian and the s
constraints are met exactly; only the components are sampled.

Inside a bubble one future scale is huge, and draws from the error distribution would
all but never find it. So each draw picks one date and gives it a scale that could
explain the constraints. Its weight includes that date's share of the mean square of u.
The shares sum to one over the dates, which keeps the weights exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter
from scipy.special import logit, softmax

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.mar.forecasting.intercept import Intercept
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution
from sktime_mar._models.mar.process.mar import (
    Process,
    impulse_response,
    lag_polynomial,
    memory,
)

_MAX_MEMORY = 4096
_N_PILOTS = 12
_STEPS_AT_ONCE = 12
_SINGLE_DATES = 24
_TABLE_LOGITS = logit((np.arange(2**15) + 0.5) / 2**15)
_STRIDES = np.sqrt([3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53])


@dataclass(frozen=True)
class Scenarios:
    """Weighted draws of the errors' components; within each, the errors are Gaussian.

    All is in units of the error distribution's scale, with one draw a row. The excess
    of the picked date's error over an ordinary one is kept apart as the shock: summed
    with the rest, it would wipe out their digits.
    """

    log_density: float  # of the constraints, up to a constant
    weights: Floats
    shifts: Floats | None  # the components' means; None if all are zero
    variances: Floats  # both without the shock
    whitener: Floats  # W, with W'W the inverse covariance of the constraints
    dates: Ints  # of the shock
    direction: Floats  # W times the shock's effect on the constraints
    shock_mean: Floats
    shock_variance: Floats
    surprise: Floats  # W (constraints - their mean, with the shock at its mean)

    @property
    def effective_size(self) -> float:
        """The number of equally weighted draws that would be as precise."""
        return float(1 / (self.weights @ self.weights))

    def pick(self, n: int, offset: float = 0.5) -> Ints:
        """Return n equally likely draws, at even steps of the cumulative weights."""
        return np.searchsorted(
            np.cumsum(self.weights)[:-1], (np.arange(n) + offset) / n
        )


class Sampler:
    """Scenarios for up to `span` steps ahead, from about `cells` random numbers."""

    def __init__(
        self,
        process: Process,
        distribution: ErrorDistribution,
        span: int,
        max_draws: int,
        cells: int,
        seed: int,
        intercept: Intercept,
    ) -> None:
        self.process, self.distribution = process, distribution
        s = process.s
        # An intercept moves all the errors together, so its effect fades more slowly.
        power = min(distribution.tail_index, 2 if intercept.is_known else 1)
        reach = min(memory(process.psi, 1e-3, power), _MAX_MEMORY) + s
        # Column j is the error of date T - s + 1 + j; later ones are left out.
        self.n_errors = reach + span
        self._intercept = intercept
        location = distribution.location / distribution.scale
        self._expected = location + intercept.expected(self.n_errors)
        response = impulse_response(process.psi, self.n_errors)
        self._constraints = np.zeros((s, self.n_errors))
        for i in range(s):
            self._constraints[i, i:] = response[: self.n_errors - i]
        self._shared = intercept.covariance_with(self._constraints)
        self._loadings = (self._constraints[:, :reach] ** 2).sum(axis=0)

        rng = np.random.default_rng([seed, span])
        n = int(np.clip(cells // self.n_errors, max_draws // 16, max_draws))
        shifts, table = distribution.components(
            distribution.label_quantiles(_TABLE_LOGITS)
        )
        entries = rng.integers(len(table), size=(n, self.n_errors), dtype=np.int16)
        # The nearest dates matter most, so their scales are spread evenly.
        near = min(self.n_errors, len(_STRIDES) - 2)
        even = np.arange(n)[:, None] * _STRIDES[: near + 2] + rng.random(near + 2)
        even -= np.floor(even)
        entries[:, :near] = even[:, 2:] * len(table)
        self._background, self._jitter = (table**2)[entries], even[:, :2].T
        self._shifts = shifts[entries] if shifts.any() else None

    def condition(self, history: Floats) -> Scenarios:
        """Draw scenarios given the last r+s centred values."""
        n, s = len(self._background), self.process.s
        if s == 0:
            none, zeros = np.empty((n, 0)), np.zeros(n)
            return Scenarios(
                0.0,
                zeros + 1 / n,
                self._shifts,
                self._background,
                np.empty((n, 0, 0)),
                zeros.astype(int),
                none,
                zeros,
                zeros,
                none,
            )
        u = self.process.u(history) / self.distribution.scale
        dates, labels, log_proposal = self._propose(u)
        shift, total = self.distribution.components(labels)
        ordinary = np.minimum(total, 1.0)
        variances = self._background.copy()
        variances[np.arange(n), dates] = ordinary**2
        shifts = None if self._shifts is None else self._shifts.copy()
        if shifts is not None:
            shifts[np.arange(n), dates] = shift * ordinary / total
        whitener, surprise, spread = self._gaussian(shifts, variances, u)

        # A Kalman update of the shock's prior by the constraints.
        prior_mean, prior_variance = (
            shift * (1 - ordinary / total),
            total**2 - ordinary**2,
        )
        direction = np.einsum("nij,jn->ni", whitener, self._constraints[:, dates])
        surprise -= direction * prior_mean[:, None]
        inflation = 1 + prior_variance * (direction**2).sum(axis=1)
        pull = (direction * surprise).sum(axis=1) / inflation
        move = prior_variance * pull
        surprise -= direction * move[:, None]

        log_weights = np.log(whitener.diagonal(axis1=1, axis2=2)).sum(axis=1)
        log_weights -= ((surprise**2).sum(axis=1) + move * pull + np.log(inflation)) / 2
        log_weights += self.distribution.label_log_density(labels) - log_proposal
        own = (total**2 + shift**2) * self._loadings[dates]
        excess = own * (1 - (ordinary / total) ** 2)
        log_weights += np.log(own / (spread + excess) + 1e-300)
        weights = softmax(log_weights)
        return Scenarios(
            float(log_weights.max() - np.log(weights.max())),
            weights,
            shifts,
            variances,
            whitener,
            dates,
            direction,
            prior_mean + move,
            prior_variance / inflation,
            surprise,
        )

    def moments(
        self, scenarios: Scenarios, steps: Ints
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the means and deviations of the errors' part of each y_{T+step}."""
        squares = scenarios.variances
        for batch in np.split(steps, range(_STEPS_AT_ONCE, len(steps), _STEPS_AT_ONCE)):
            effects = self._effects(batch)[:, None]
            rows = np.concatenate([effects**2, effects * self._constraints], axis=1)
            sums = (rows.reshape(-1, self.n_errors) @ squares.T).reshape(
                *rows.shape[:2], -1
            )
            shared = self._intercept.covariance_with(effects)
            sums[:, :1] += (shared * effects).sum(axis=2, keepdims=True)
            sums[:, 1:] += (shared * self._constraints).sum(axis=2, keepdims=True)
            means = self._means(effects[:, 0], scenarios.shifts, len(squares))
            for effect, mean, second in zip(effects[:, 0], means, sums, strict=True):
                gain = np.einsum("nij,jn->ni", scenarios.whitener, second[1:])
                on_shock = effect[scenarios.dates]
                mean += _dot(gain, scenarios.surprise) + on_shock * scenarios.shock_mean
                on_shock -= _dot(gain, scenarios.direction)
                variance = np.maximum(second[0] - _dot(gain, gain), 1e-12)
                yield mean, np.sqrt(variance + on_shock**2 * scenarios.shock_variance)

    def paths(
        self, scenarios: Scenarios, picks: Ints, rng: np.random.Generator
    ) -> Floats:
        """Draw the errors' part of y_{T+1}, y_{T+2}, ... for each picked scenario."""
        whitener = scenarios.whitener[picks]
        shock = np.sqrt(scenarios.shock_variance[picks]) * rng.standard_normal(
            len(picks)
        )
        variances = scenarios.variances[picks]
        noise = np.sqrt(variances) * rng.standard_normal(variances.shape)
        if not self._intercept.is_known:
            noise += self._intercept.draw(rng, *noise.shape)
        miss = scenarios.surprise[picks] - scenarios.direction[picks] * shock[:, None]
        miss -= np.einsum("nij,nj->ni", whitener, noise @ self._constraints.T)
        pull = np.einsum("nij,ni->nj", whitener, miss)
        noise += variances * (pull @ self._constraints) + pull @ self._shared
        noise[np.arange(len(picks)), scenarios.dates[picks]] += (
            scenarios.shock_mean[picks] + shock
        )
        errors = noise + self._expected
        if scenarios.shifts is not None:
            errors += scenarios.shifts[picks]
        u = Process(np.empty(0), self.process.psi).filter(errors)[:, self.process.s :]
        return lfilter([1.0], lag_polynomial(self.process.phi), u)

    def _effects(self, steps: Ints) -> Floats:
        """Return each error's effect on y_{T+step}, through the future u."""
        lags = (
            steps[:, None]
            - 1
            - np.arange(-self.process.s, self.n_errors - self.process.s)
        )
        response = impulse_response(self.process.phi, int(steps.max()))
        future = (lags >= 0) & (lags < steps[:, None])
        through_u = np.where(future, response[lags * future], 0.0)
        return lfilter([1.0], lag_polynomial(self.process.psi), through_u)

    def _means(self, rows: Floats, shifts: Floats | None, n: int) -> Floats:
        """Return the means of linear combinations of the errors, by row and draw."""
        drift = rows @ self._expected[:, None]
        if shifts is None:
            return np.repeat(drift, n, axis=1)
        return drift + rows @ shifts[:n].T

    def _gaussian(
        self, shifts: Floats | None, squares: Floats, u: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return W, the surprise, and the mean square that the shares split."""
        a, s = self._constraints, self.process.s
        products = (a[:, None] * a).reshape(s * s, -1).T
        covariance = (squares @ products).reshape(-1, s, s) + self._shared @ a.T
        if s == 1:
            whitener = covariance**-0.5
        else:
            # One huge scale makes the covariance singular to rounding.
            whitener = np.linalg.inv(
                np.linalg.cholesky(covariance * (1 + 1e-12 * np.eye(s)))
            )
        means = self._means(a, shifts, len(squares))
        surprise = np.einsum("nij,nj->ni", whitener, u - means.T)
        reach = len(self._loadings)
        spread = squares[:, :reach] @ self._loadings
        if shifts is not None:
            spread += shifts[: len(squares), :reach] ** 2 @ self._loadings
        return whitener, surprise, spread

    @cached_property
    def _date_edges(self) -> Ints:
        """The blocks of dates for the shock: single dates first, then ever longer."""
        reach = len(self._loadings)
        far = np.geomspace(min(_SINGLE_DATES, reach), reach, 24).round().astype(int)
        return np.unique(np.r_[np.arange(far[0]), far])

    def _propose(self, u: Floats) -> tuple[Ints, Floats, Floats]:
        """Pick a date and a component for each draw; return their log density too."""
        date_edges = self._date_edges
        # The last scales suffice to explain u from the most distant date.
        top = np.log1p(np.abs(u).max() / np.sqrt(self._loadings.min() + 1e-12)) + 4
        label_edges = self.distribution.label_edges(top)

        chances = self._chances(u, date_edges, label_edges)
        n = len(self._background)
        cells = np.searchsorted(np.cumsum(chances)[:-1], (np.arange(n) + 0.5) / n)
        block, level = np.unravel_index(cells, chances.shape)
        n_dates, width = np.diff(date_edges)[block], np.diff(label_edges)[level]
        dates = date_edges[block] + (self._jitter[0] * n_dates).astype(int)
        labels = label_edges[level] + self._jitter[1] * width
        return dates, labels, np.log(chances[block, level] / (n_dates * width))

    def _chances(self, u: Floats, date_edges: Ints, label_edges: Floats) -> Floats:
        """Approximate the weight of each block of dates and labels on a few draws."""
        dates = (date_edges[:-1] + date_edges[1:] - 1) // 2
        labels = (label_edges[:-1] + label_edges[1:]) / 2
        whitener, surprise, spread = self._gaussian(
            self._shifts, self._background[:_N_PILOTS], u
        )
        direction = whitener @ self._constraints[:, dates]
        length = (direction**2).sum(axis=1)[:, :, None]
        aligned = np.einsum("nij,ni->nj", direction, surprise)[:, :, None]
        mean, scale = self.distribution.components(labels)
        variance = scale * scale
        inflation = 1 + variance * length
        fit = (variance * aligned**2 + mean * (2 * aligned - mean * length)) / (
            2 * inflation
        )
        fit += self.distribution.label_log_density(labels)
        own = (variance + mean * mean) * self._loadings[dates, None]
        chances = np.exp(fit - fit.max(axis=(1, 2), keepdims=True)) + 1e-200
        chances *= (own + 1e-30) / (own + spread[:, None, None]) / np.sqrt(inflation)
        chances *= np.diff(date_edges)[:, None] * np.diff(label_edges)
        chances = (chances / chances.sum(axis=(1, 2), keepdims=True)).mean(axis=0)
        # The weight can rise steeply across a cell, so each borrows from the next.
        chances[:, :-1] += chances[:, 1:] / 4
        # A flatter tenth guards against what the few draws missed.
        flatter = np.sqrt(chances)
        return 0.9 * chances / chances.sum() + 0.1 * flatter / flatter.sum()


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ni,ni->n", left, right)
