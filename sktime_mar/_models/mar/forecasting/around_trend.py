"""The price as the fitted MAR process around a trend that goes on wandering."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.local_trend import LocalTrend, follow_trend
from sktime_mar._models.mar.forecasting.predictive import Forecast, even_normals
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.mar.trend.decomposition import Trend
from sktime_mar._models.mar.trend.spline import fit_spline

_TREND_NODES = np.linspace(-5, 5, 101)
_MAX_LOG = 60
# A positive price is bent back beyond these multiples of its recent low and high.
_FLOOR, _CEILING = 0.5, 5.0


@dataclass(frozen=True)
class AroundTrend:
    """The distribution of the next prices, if the fitted model is the whole story."""

    fit: Fit
    trend: Trend
    positions: Floats
    prices: Floats
    effect: RegressionEffect | None = None  # in the units of the spline

    def log_likelihoods(self, log_pdf: Callable[[Floats], Floats]) -> Floats:
        """Return each price's term but the first r + s, for errors of mean size 1."""
        sizes = self._local.sizes[:-1]
        logs = log_pdf(self._local.errors / sizes) - np.log(sizes)
        return logs - np.log(self.prices[-len(logs) :]) if self._in_ratios else logs

    def in_sample(self, n_known: int) -> Marginal:
        """Return the forecast after the first few prices, around the whole spline."""
        date = self.positions[min(n_known, len(self.prices) - 1)]
        shift, factor = self.trend.affine(np.array([date]))
        return self._of_the_past.in_sample(n_known).affine(shift[0], factor[0])

    @cached_property
    def _of_the_past(self) -> Forecast:
        deviations = self.trend.remove(self.positions, self.prices)
        if (effect := self.effect) is None:
            return Forecast(self.fit, deviations)
        # The spline holds the regressors' own trend already.
        spacing, path = self.trend.settings.spacing, effect.path.copy()
        slow = fit_spline(self.positions, effect.past, spacing, False)
        path[: len(deviations)] -= slow(self.positions)
        return Forecast(self.fit, deviations, effect=replace(effect, path=path))

    @cached_property
    def deviations(self) -> Forecast:
        """The forecast of deviations from the local trend, at today's volatility."""
        model, distribution = self.fit.model, self.fit.model.error_distribution
        if not (model.method == "fixed" and model.scale):
            errors = np.abs(model.errors)
            usual = np.minimum(errors, 5 * errors.mean()).mean()
            ratio = self._local.sizes[-1] / (usual or self._local.sizes[-1])
            location = model.offset + ratio * (distribution.location - model.offset)
            distribution = replace(
                distribution, location=location, scale=ratio * distribution.scale
            )
        past = np.arange(-len(model.process.theta), 0) + 1
        trend = self._local.at(past) + added(self.effect, past)
        history = self._remove(trend, self.prices[past - 1])
        # The effect is in the trend here, so only its uncertainty is left.
        uncertain = self.effect and RegressionEffect(
            np.zeros(len(past) + self.effect.reach + 1),
            len(past),
            self.effect.added_deviation,
        )
        return Forecast(self.fit, history, distribution, effect=uncertain)

    def draws(
        self, steps: Ints, n: int, effort: float
    ) -> Iterator[tuple[Floats, float]]:
        """Yield n equally likely prices for each step, and their effective size."""
        trends = self._trends(steps, even_normals(2**0.5 - 1)[:n])
        for trend, (draws, size) in zip(
            trends, self._with(effort).draws(steps, n), strict=True
        ):
            yield self._restore(trend, draws), size

    def paths(
        self, steps: Ints, n: int, rng: np.random.Generator, effort: float
    ) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        paths, size = self._with(effort).paths(steps, n, int(rng.integers(2**31)))
        trends = np.array(list(self._trends(steps, rng.standard_normal(n))))
        return self._restore(trends, paths), size

    def log_density(self, prices: Floats, effort: float) -> float:
        """Return the joint log density of the next prices, over all future trends."""
        straight, stretch = self._unbend(prices)
        trends = np.array(
            list(self._trends(np.arange(len(prices)) + 1, _TREND_NODES))
        ).T
        log_weights = np.log(softmax(-(_TREND_NODES**2) / 2))
        if self._in_ratios:
            log_weights -= trends.sum(axis=1)
        deviations = self._remove(trends, straight)
        logs = self._with(effort).log_densities(deviations, log_weights)
        return float(logsumexp(logs) + stretch)

    def _with(self, effort: float) -> Forecast:
        return replace(self.deviations, effort=effort)

    @property
    def _in_ratios(self) -> bool:
        return self.trend.settings.multiplicative

    @cached_property
    def _local(self) -> LocalTrend:
        model, trend, prices = self.fit.model, self.trend, self.prices
        if self.effect is not None:
            if self._in_ratios:
                prices = prices / np.exp(self.effect.past.clip(-_MAX_LOG, _MAX_LOG))
            else:
                prices = prices - self.effect.past
            trend = trend.settings.fit(self.positions, prices)
        return follow_trend(
            model.process,
            trend.spline(self.positions, trend.settings.linear),
            model.residuals(trend.remove(self.positions, prices)),
            min(self.trend.settings.spacing, len(self.prices)),
        )

    def _trends(self, steps: Ints, normals: Floats) -> Iterator[Floats]:
        lines = self._local.at(steps) + added(self.effect, steps)
        for line, spread in zip(lines, self._local.deviation(steps), strict=True):
            yield self._within_reach(line + spread * normals)

    def _within_reach(self, trend: Floats) -> Floats:
        if not self._in_ratios:
            return trend
        last = np.log(self.prices[-1])
        return np.clip(trend, last - _MAX_LOG, last + _MAX_LOG)

    def _remove(self, trend: Floats, prices: Floats) -> Floats:
        return (
            prices / np.exp(self._within_reach(trend))
            if self._in_ratios
            else prices - trend
        )

    def _restore(self, trend: Floats, deviations: Floats) -> Floats:
        prices = np.exp(trend) * deviations if self._in_ratios else trend + deviations
        if self._knees is None:
            return prices
        low, high = self._knees
        above = high * np.log(np.maximum(prices / high, 1))
        return np.where(
            prices < low,
            low / (2 - np.minimum(prices / low, 1)),
            np.minimum(prices, high) + above,
        )

    def _unbend(self, prices: Floats) -> tuple[Floats, float]:
        """Undo the bend of `_restore`; return the log of the Jacobian too."""
        if self._knees is None:
            return prices, 0.0
        low, high = self._knees
        below = np.minimum(prices / low, 1)
        above = np.clip(prices / high - 1, 0, _MAX_LOG)
        straight = (
            np.clip(prices, low, high) + low * (1 - 1 / below) + high * np.expm1(above)
        )
        return straight, float((above - 2 * np.log(below)).sum())

    @cached_property
    def _knees(self) -> tuple[float, float] | None:
        if self.prices.min() <= 0:
            return None
        recent = self.prices[-int(2 * self.trend.settings.spacing) :]
        return _FLOOR * float(recent.min()), _CEILING * float(recent.max())
