"""The price as the fitted MAR process around a trend that goes on wandering.

A spline says little of its own end, where it swallows a growing bubble. But the model's
filter turns a bubble into one outlier, and a growing one into none. So

    Phi(L) Psi(1/L) x_t = m_t + e_t

where x is the price less its mean growth, and the intercept m is a random walk that
exponential smoothing can follow. Its steps are estimated. Small ones leave a MAR around
a line, and large ones make the price itself a random walk.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_mar._core.arrays import Floats, Ints, exponential_mean
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.intercept import Intercept
from sktime_mar._models.mar.forecasting.predictive import Forecast
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect, added
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution
from sktime_mar._models.mar.process.generalized_t import fit_generalized_t
from sktime_mar._models.mar.trend.decomposition import Trend

# Priors, in knot spacings: the equally likely times of the smoothing, and the memory of
# the errors' mean size.
_TIMES, _SIZE_TIME = 2.0 ** np.arange(-3, 7), 4
_OUTLIER = 2.5  # prior: beyond so many mean sizes, an error says no more of the trend
_DF = 5  # prior: the tails under which the times of the smoothing are compared
# Priors. Under a peg most errors are near zero, and a free fit would make the others
# boundless. The scale is a share of their mean size.
_LEAST_SCALE, _LEAST_DF = 0.25, 1.5
_LEAST_GAIN = 0.04  # below it the filter hides the level, which stays in the intercept
_MAX_LOG = 60


class _Smoothed(NamedTuple):
    """Exponential smoothing of the filtered series, with an entry for each error."""

    gain: float  # the share of a miss that moves the intercept
    misses: Floats
    intercepts: Floats  # before each miss, and after the last
    sizes: Floats  # the mean size of the misses, likewise


@dataclass(frozen=True)
class AroundTrend:
    """The distribution of the next prices, if the fitted model is the whole story."""

    fit: Fit
    trend: Trend
    positions: Floats
    prices: Floats
    effect: RegressionEffect | None = None  # in the units of the spline

    def marginals(self, steps: Ints) -> tuple[list[Marginal], float]:
        """Return each step's distribution, and the least effective sample size."""
        marginals, least = [], np.inf
        for step, (draws, size) in zip(steps, self._ahead.draws(steps), strict=True):
            marginals.append(self._summarise(draws, step))
            least = min(least, size)
        return marginals, least

    def paths(self, steps: Ints, n_paths: int, stream: int) -> tuple[Floats, float]:
        """Return joint draws by step and path, and the effective size behind them."""
        paths, size = self._ahead.paths(steps, n_paths, stream)
        return self._to_prices(paths, steps[:, None]), size

    def log_density(self, prices: Floats) -> float:
        """Return the joint log density of the next prices."""
        steps = np.arange(len(prices)) + 1
        if self._is_positive and self._without_effect(prices, steps).min() <= 0:
            return -np.inf
        x, log_slopes = self._from_prices(prices, steps)
        return self._ahead.log_density(x) + float(log_slopes.sum())

    def in_sample(self, n_known: int) -> Marginal:
        """Return the forecast after the first few prices, with all estimates kept."""
        forecast = self._after(n_known)
        draws = forecast.centre + forecast.errors.scale * forecast.quick_draws(n_known)
        return self._summarise(draws, n_known + 1 - len(self.prices))

    @property
    def errors(self) -> tuple[Floats, Floats]:
        """The misses over their mean size, and the log of that ratio's slope in price.

        There is one for each price but the first r + s.
        """
        misses, sizes = self._smoothed.misses, self._smoothed.sizes[:-1]
        return misses / sizes, self._history[1][-len(misses) :] - np.log(sizes)

    @cached_property
    def _past(self) -> Ints:
        """The steps from the last price to each."""
        return np.arange(1 - len(self.prices), 1)

    @property
    def _spacing(self) -> float:
        return min(self.trend.settings.spacing, len(self.prices))

    def _effect_at(self, steps: Ints) -> Floats:
        """Return what the regressors add, beyond their part of the last price."""
        return added(self.effect, steps) - added(self.effect, np.zeros(1, int))

    def _without_effect(self, prices: Floats, steps: Ints) -> Floats:
        effect = self._effect_at(steps)
        if self.trend.settings.multiplicative:
            return prices / np.exp(effect.clip(-_MAX_LOG, _MAX_LOG))
        return prices - effect

    @cached_property
    def _is_positive(self) -> bool:
        return bool(self._without_effect(self.prices, self._past).min() > 0)

    @cached_property
    def _spline(self) -> Floats:
        """By date: the trend, in logs for a positive price."""
        # An additive spline can swing below zero, so it is no base for a share.
        settings = replace(self.trend.settings, multiplicative=self._is_positive)
        trend = self.trend
        if self.effect is not None or settings != trend.settings:
            prices = self._without_effect(self.prices, self._past)
            trend = settings.fit(self.positions, prices)
        return trend.spline(self.positions)

    @cached_property
    def _growth(self) -> tuple[float, float]:
        """The mean slope between knots, shrunk by its standard error; and that."""
        n = len(self.prices)
        knots = np.linspace(0, n - 1, max(round(n / self._spacing), 2) + 1)
        slopes = np.diff(np.interp(knots, np.arange(n), self._spline)) / np.diff(knots)
        mean, error = slopes.mean(), slopes.std(ddof=1) / len(slopes) ** 0.5
        return mean * (mean / (np.hypot(mean, error) + 1e-300)) ** 2, error

    def _trend_at(self, steps: Ints) -> tuple[Floats, Floats]:
        """Return the spline, which goes on as a line; and its height over that line."""
        line = self._spline[-1] + self._growth[0] * steps
        trend = np.where(steps < 0, self._spline[steps.clip(None, 0) - 1], line)
        return trend, trend - line

    def _from_prices(self, prices: Floats, steps: Ints) -> tuple[Floats, Floats]:
        """Return x, and the log of its slope in the price.

        A positive price counts by its ratio q to the trend, so its errors grow with its
        level. Above the trend that is q - 1, in which a bubble keeps its shape. Below,
        it is (q - 1/q) / 2, which keeps the price positive.
        """
        net, (trend, height) = (
            self._without_effect(prices, steps),
            self._trend_at(steps),
        )
        if not self._is_positive:
            return height + net - trend, np.zeros(len(prices))
        logs = np.log(net) - trend
        above, below = logs.clip(0), logs.clip(None, 0)
        x = height + np.expm1(above) + np.sinh(below)
        log_slopes = above + np.log(np.cosh(below) / net)
        if self.trend.settings.multiplicative:
            log_slopes -= self._effect_at(steps)
        return x, log_slopes

    def _to_prices(self, x: Floats, steps: Ints) -> Floats:
        """Undo `_from_prices`."""
        (trend, height), effect = self._trend_at(steps), self._effect_at(steps)
        x = x - height
        if not self._is_positive:
            return trend + x + effect
        last = self._spline[-1]
        logs = trend + np.log1p(x.clip(0)) + np.arcsinh(x.clip(None, 0))
        logs = logs + self.trend.settings.multiplicative * effect
        prices = np.exp(logs.clip(last - _MAX_LOG, last + _MAX_LOG))
        return prices if self.trend.settings.multiplicative else prices + effect

    def _summarise(self, draws: Floats, step: int) -> Marginal:
        prices = self._to_prices(draws, np.array([step]))
        positive = self._is_positive and prices.min() > 0
        return Marginal.from_draws(prices, self._ahead.tail_index, positive)

    @cached_property
    def _history(self) -> tuple[Floats, Floats]:
        return self._from_prices(self.prices, self._past)

    @cached_property
    def _smoothed(self) -> _Smoothed:
        process = self.fit.model.process
        filtered = process.residuals(self._history[0])
        trend = process.residuals(self._trend_at(self._past)[1])
        errors = filtered - trend
        rounding = 1e-14 * (np.abs(self._spline).max() + self._is_positive)
        floor = 1e-3 * np.abs(errors).mean() + rounding + 1e-120
        usual = _mean_sizes(errors, self._spacing)[1:] + floor
        tamed = trend + errors.clip(-_OUTLIER * usual, _OUTLIER * usual)

        def intercepts(time: float) -> Floats:
            return np.r_[tamed[0], exponential_mean(tamed, time)]

        times = self._spacing * _TIMES
        squares = [((tamed - intercepts(time)[:-1]) / usual) ** 2 for time in times]
        logs = -(_DF + 1) / 2 * np.log1p(np.divide(squares, _DF)).sum(axis=1)
        time = np.exp(softmax(logs) @ np.log(times))
        misses = filtered - (levels := intercepts(time))[:-1]
        sizes = _mean_sizes(misses, self._spacing) + floor
        return _Smoothed(-np.expm1(-1 / time), misses, levels, sizes)

    @cached_property
    def _shape(self) -> tuple[ErrorDistribution, float]:
        """The distribution of the misses over their mean size, and its deviation.

        The fit's own errors mix all levels of the price, so their tails are too heavy.
        """
        z = self._smoothed.misses / self._smoothed.sizes[1:]
        return fit_generalized_t(
            z, least=(_LEAST_SCALE * np.abs(z).mean(), _LEAST_DF)
        ), np.mean(z.clip(-2 * _OUTLIER, 2 * _OUTLIER) ** 2) ** 0.5

    @cached_property
    def _ahead(self) -> Forecast:
        return self._after(len(self.prices))

    def _after(self, n_known: int) -> Forecast:
        """Return the forecast of x after so many prices.

        In Kalman's steady state, a miss of the variance v leaves (1 - gain) v to the
        error and gain v to the intercept, whose steps have gain^2 v.
        """
        model, (gain, _, intercepts, sizes) = self.fit.model, self._smoothed
        process, (shape, deviation) = model.process, self._shape
        k = max(n_known - len(process.theta), 0)
        in_shares = self._is_positive and not self.trend.settings.multiplicative
        unit = np.exp(self._spline[max(n_known - 1, 0)]) if in_shares else 1.0
        size, location = sizes[k] * (1 - gain) ** 0.5, shape.location
        if model.method == "fixed" and model.scale:
            shape, size = model.error_distribution, 1 / unit
            location = shape.location - model.offset
        errors = replace(shape, location=size * location, scale=size * shape.scale)
        centre = intercepts[k] * process.gain / (process.gain**2 + _LEAST_GAIN**2)
        level, miss, slope = (
            np.array(
                [
                    intercepts[k] - process.gain * centre,
                    deviation * sizes[k],
                    process.gain * self._growth[1],
                ]
            )
            / errors.scale
        )
        intercept = Intercept(
            np.array([level, 0]), np.diag([gain * miss**2, slope**2]), gain * miss
        )
        if self.effect is not None and n_known == len(self.prices):
            intercept = self.effect.beyond(intercept, process.s, unit * errors.scale)
        return Forecast(self.fit, self._history[0], errors, centre, None, intercept)


def _mean_sizes(errors: Floats, spacing: float) -> Floats:
    """Return the robust mean size before each error, and after the last."""
    time, sizes = _SIZE_TIME * spacing, np.abs(np.r_[errors[0], errors])
    rough = exponential_mean(sizes, time)
    return exponential_mean(np.minimum(sizes, 2 * _OUTLIER * rough), time)
