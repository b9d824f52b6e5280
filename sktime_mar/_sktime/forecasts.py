"""sktime's forecasting interface, answered from one predictive distribution."""

import copy
import zlib
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.interfaces import Predictive
from sktime_mar._core.marginal import Marginal
from sktime_mar._core.messages import moment, optional, warn
from sktime_mar._data.checks import checked
from sktime_mar._data.layouts import rows_of, with_columns
from sktime_mar._data.placing import place
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import rows_ahead
from sktime_mar._results.dated_forecast import DatedForecast
from sktime_mar._results.horizon import resolve
from sktime_mar._results.joint_paths import joint_paths
from sktime_mar._sktime.forecaster import ForecasterFitMixin
from sktime_mar.exceptions import DataWarning

_MAX_PATH_VALUES = 10**8
_COVARIANCE_PATHS = 5000
_DRAWDOWN_PATHS, _DRAWDOWN_VALUES = 2**13, 2**24

FORECASTER_TAGS = {
    "authors": "sktime_mar developers",
    "maintainers": "sktime_mar developers",
    "y_inner_mtype": "pd.Series",
    "X_inner_mtype": "pd.DataFrame",
    "capability:multivariate": False,
    "capability:exogenous": False,
    "capability:missing_values": True,
    "X-y-must-have-same-index": False,
    "capability:insample": True,
    "capability:pred_int": True,
    "capability:pred_int:insample": True,
    "capability:update": True,
    "capability:unequal_length": True,
    "requires-fh-in-fit": False,
}
# In place of those of a forecaster that ignores X, and so takes any.
EXOGENOUS_TAGS = {
    "capability:exogenous": True,
    "capability:non_contiguous_X": False,
    "capability:categorical_in_X": False,
}


class ForecasterPredictMixin(ForecasterFitMixin):
    """Mixin for a `BaseForecaster`, which supplies `_learn` and `_forecast`."""

    def _forecast(self, x: Floats | None) -> Predictive:
        """Return the forecast, given any regressors past and ahead."""
        raise NotImplementedError

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Return the predictive median; one step ahead for dates in the sample."""
        return with_columns(super().predict(fh, X), getattr(self, "_columns", None))

    def predict_proba(
        self, fh: Any = None, X: Any = None, marginal: bool = True
    ) -> Any:
        """Return an skpro distribution; with ``marginal=False`` it samples paths."""
        self.check_is_fitted()
        optional("skpro", "proba")
        from sktime_mar._results.distribution import PathDistribution

        if not self._is_panel:
            return super().predict_proba(fh, X, marginal)  # type: ignore[misc]
        # sktime does not broadcast this method over a panel.
        fh, frame = self._horizon(fh), self.predict_quantiles(fh, X, 0.5)  # type: ignore[attr-defined]
        rows = [
            [member._dated_forecast(fh, rows_of(X, key)) for member in row]
            for key, row in self.forecasters_.iterrows()
        ]
        names = frame.columns.get_level_values(0)
        return PathDistribution(rows, marginal, index=frame.index, columns=names)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return `y` less its prediction; by default for the data seen so far."""
        self.check_is_fitted()
        if self._is_panel and y is None:
            return self._of_each_series("predict_residuals", X)
        if "_prices" not in vars(self):
            return super().predict_residuals(y, X)  # type: ignore[misc]
        given = self._prices if y is None else Prices.read(y)
        labels = (
            given.index
            if y is None or given.labelled
            else place(self, self._prices, given.rows)
        )
        fh = ForecastingHorizon(labels, is_relative=False)
        fitted = self._dated_forecast(fh, X).quantiles(0.5)
        if y is None:
            return given.to_series() - fitted
        return checked(y) - np.reshape(fitted, np.shape(y))

    def sample_paths(
        self, fh: Any = None, n_paths: int = 1000, X: Any = None
    ) -> pd.DataFrame:
        """Draw equally likely future paths from the predictive distribution.

        After a fit on a panel, the series of a path move together as they have done.

        Parameters
        ----------
        fh : horizon, optional
            Dates after the cutoff, as for `predict`.
        n_paths : int, default=1000
        X : pandas.DataFrame, optional
            The regressors ahead, as for `predict`.

        Returns
        -------
        pandas.DataFrame
            One column a path, and one row a date; for a panel, a series and a date.
        """
        self.check_is_fitted()
        fh, members = (
            self._horizon(fh),
            self._by_name if self._is_panel else {None: self},
        )
        series = [
            member._ahead(fh, rows_of(X, name) if self._is_panel else X)
            for name, member in members.items()
        ]
        # Every step up to the last is simulated, whether or not it is returned.
        steps = max(dated.steps.max() for dated in series)
        size = max(steps, sum(len(dated.steps) for dated in series))
        most = min(10**6, _MAX_PATH_VALUES // int(size))
        n_paths = parameters.integer("n_paths, at this horizon,", n_paths, 1, most)
        # Two fits must not share their draws. Ups and downs tell them apart.
        first = next(iter(members.values()))
        stream = zlib.crc32((np.diff(first._series.values) > 0).tobytes())
        columns = pd.RangeIndex(n_paths, name="path")
        frames = [
            pd.DataFrame(paths, dated.labels, columns)
            for dated, paths in zip(
                series, joint_paths(series, n_paths, stream), strict=True
            )
        ]
        return pd.concat(frames, keys=list(members)) if self._is_panel else frames[0]

    def drawdown_probability(
        self, fh: Any = None, drop: float = 0.4, X: Any = None
    ) -> pd.Series:
        """Return the chance of a fall of more than `drop` from a high, by each date.

        The high is the highest price from the last known one on, so a fall counts
        even if the price rises first. Every step up to a date is watched. After a fit
        on a panel, the rows and columns are those of `predict`.

        Parameters
        ----------
        fh : horizon, optional
            Dates after the cutoff, as for `predict`.
        drop : float, default=0.4
            A share of the price, above 0 and below 1.
        X : pandas.DataFrame, optional
            The regressors ahead, as for `predict`.
        """
        if self._is_panel:
            return self._odds_of_each_series("drawdown_probability", fh, drop, X)
        dated = self._ahead(fh, X)
        steps = dated.steps
        drop, last = parameters.number("drop", drop, 0, 1), self._used.values[-1]
        if last <= 0:
            raise ValueError(
                f"A drawdown is a share of a positive price, but the last one is "
                f"{last:g}. Use sample_paths to measure falls in the series' own units."
            )
        if np.quantile(self._used.values, 0.25) <= 0:
            text = (
                "A drawdown is a share of a price, but this series is often not "
                "positive. Fit to the prices themselves, or measure falls in the "
                "series' own units with sample_paths."
            )
            warn(self, text, DataWarning)
        n_paths = min(_DRAWDOWN_PATHS, _DRAWDOWN_VALUES // int(steps.max()))
        paths = replace(dated, steps=np.arange(steps.max()) + 1).paths(n_paths)
        fallen = paths < (1 - drop) * np.maximum(np.maximum.accumulate(paths), last)
        odds = np.logical_or.accumulate(fallen).mean(axis=1)
        return pd.Series(odds[steps - 1], dated.labels, name="drawdown_probability")

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.Series:
        dated = self._dated_forecast(fh, X)
        return pd.Series(dated.quantiles(0.5), dated.labels, name=self._prices.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        dated = self._dated_forecast(fh, X)
        columns = pd.MultiIndex.from_product([self._variable_names, alpha])
        return pd.DataFrame(dated.quantiles(np.array(alpha)), dated.labels, columns)

    def _predict_interval(
        self, fh: ForecastingHorizon, X: Any, coverage: list[float]
    ) -> pd.DataFrame:
        levels = (0.5 + np.outer(coverage, [-0.5, 0.5])).ravel()
        columns = [self._variable_names, coverage, ["lower", "upper"]]
        dated = self._dated_forecast(fh, X)
        return pd.DataFrame(
            dated.quantiles(levels), dated.labels, pd.MultiIndex.from_product(columns)
        )

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        dated = self._dated_forecast(fh, X)
        variances = np.array([marginal.var() for marginal in dated.marginals])
        labels, variances = dated.labels, moment(self, variances, "variance")
        if not cov:
            return pd.DataFrame(variances, labels, self._variable_names)
        if not np.isfinite(variances).all():
            return pd.DataFrame(np.inf, labels, labels)
        correlations, ahead = np.eye(len(labels)), resolve(fh, self._prices)[1] > 0
        if ahead.sum() > 1:
            future = ForecastingHorizon(
                fh.to_pandas()[ahead], is_relative=fh.is_relative
            )
            paths = copy.copy(self).sample_paths(future, _COVARIANCE_PATHS, X)
            correlations[np.ix_(ahead, ahead)] = np.corrcoef(paths)
        return pd.DataFrame(
            correlations * np.outer(variances**0.5, variances**0.5), labels, labels
        )

    def _predict_proba(
        self, fh: ForecastingHorizon, X: Any = None, marginal: bool = True
    ) -> Any:
        from sktime_mar._results.distribution import PathDistribution

        dated, names = self._dated_forecast(fh, X), pd.Index(self._variable_names)
        return PathDistribution([[dated]], marginal, index=dated.labels, columns=names)

    def _of_each_series(self, method: str, X: Any, *arguments: Any) -> pd.DataFrame:
        """Return a result of each series of a panel, laid out as its forecast is."""
        members, table = self._by_name, self.forecasters_
        jobs = (
            partial(getattr(member, method), *arguments, X=rows_of(X, name))
            for name, member in members.items()
        )
        results, width = iter(self._run(members, jobs)), table.shape[1]
        rows = [
            pd.concat(islice(results, width), axis=1, keys=self._variable_names)
            for _ in table.index
        ]
        if table.index[0] == "forecasters":
            return rows[0]
        return pd.concat(rows, keys=table.index)

    def _odds_of_each_series(self, method: str, fh: Any, drop: float, X: Any) -> Any:
        odds = self._of_each_series(method, X, self._horizon(fh), drop)
        return odds if odds.shape[1] > 1 else odds.iloc[:, 0].rename(method)

    @property
    def _regressor_names(self) -> list[str]:
        return [] if self._regressors is None else list(self._regressors.columns)

    def _ahead(self, fh: Any, X: Any) -> DatedForecast:
        """Return the forecast of one series at a horizon that lies in the future."""
        self._require_one_series()
        dated = self._dated_forecast(self._horizon(fh), X)
        dated.require_future()
        return dated

    def _dated_forecast(self, fh: ForecastingHorizon, X: Any) -> DatedForecast:
        prices, known, both = self._used, self._regressors, None
        if known is not None:
            both = known, rows_ahead(prices, known, X, self._came_as_array)
        quiet = self.get_config()["warnings"] == "off"
        return DatedForecast.of(self._forecast, prices, fh, quiet, both)


class CrashOdds(ForecasterPredictMixin):
    """The same for a model that reverts to a centre, which supplies `_crash_levels`."""

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        """Return where this share of the height is lost, and that height."""
        raise NotImplementedError

    def crash_probability(
        self, fh: Any = None, drop: float = 0.5, X: Any = None
    ) -> pd.Series:
        """Return the chance of having lost more than `drop` of the present height.

        The height is the last value less its centre: the median, and in the pipeline
        the trend. Below the centre the height is negative, and losing it means rising.

        Parameters
        ----------
        fh : horizon, optional
            Dates after the cutoff, as for `predict`.
        drop : float, default=0.5
            A share of the height, from 0 to 1.
        X : pandas.DataFrame, optional
            The regressors ahead, as for `predict`.

        Returns
        -------
        pandas.Series
            The probability at each date, not of a crash at any time before it. After
            a fit on a panel, its rows and columns are those of `predict`.
        """
        if self._is_panel:
            return self._odds_of_each_series("crash_probability", fh, drop, X)
        dated = self._ahead(fh, X)
        if not 0 <= parameters.number("drop", drop) <= 1:
            raise ValueError(f"drop must be a share from 0 to 1, got {drop!r}.")
        levels, height = self._crash_levels(dated.labels, drop)
        below = np.array(list(map(Marginal.cdf, dated.marginals, levels)))
        odds = below if height >= 0 else 1 - below
        return pd.Series(odds, dated.labels, name="crash_probability")
