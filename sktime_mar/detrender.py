"""The spline detrender."""

from functools import reduce
from operator import mul
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import warn
from sktime_mar._data.joining import is_same_series
from sktime_mar._data.placing import place
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.trend.decomposition import Trend
from sktime_mar._models.mar.trend.spline import MIN_OBSERVATIONS
from sktime_mar._results.dated_trend import DatedTrend
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.internals import holds
from sktime_mar._sktime.settings import check_sign, read_trend
from sktime_mar._sktime.transformer import SeriesTransformer
from sktime_mar.exceptions import DataWarning

__all__ = ["SplineDetrender"]

# The pipeline that a detrender forms with each kind of estimator. The pipelines enter
# themselves, because they import this module.
PIPELINES: dict[type, type] = {}


class SplineDetrender(Versioned, SeriesTransformer):
    """Remove a cubic regression spline from prices, and keep their bubbles.

    The spline is two-sided, so the result at a date **looks ahead**. That is right
    for dating the past and wrong for a backtest: for that use `BubbleFeatures`.

    ``SplineDetrender() * MARForecaster()`` and ``SplineDetrender() * BubbleDetector()``
    are pipelines that also offer the methods of their last step.

    Parameters
    ----------
    knot_spacing : int, str, timedelta or pandas.DateOffset, optional
        Steps between knots, or a time span such as "2Y", "18M" or "90D". None is two
        years on dates and 24 steps otherwise. The knots divide the sample evenly, as
        near to this spacing as they can. What is slower than the knots is trend.
    model : {"additive", "multiplicative"}, default="additive"
        Return y - trend, or y / trend with the spline fitted to log y.
    robust : bool, default=True
        Discount dates that stand out from the local noise, so that a peak does not
        drag the trend up. False is plain least squares, the paper's choice.
    extrapolation : {"constant", "linear"}, default="constant"
        The trend outside the sample. The cubic itself is never continued.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused.
        In a pipeline this holds for both steps.

    Attributes
    ----------
    trend_ : pandas.Series
        The trend at the dates seen so far.

    Examples
    --------
    >>> from sktime_mar import SplineDetrender
    >>> from sktime_mar.datasets import load_crude_oil
    >>> deviations = SplineDetrender().fit_transform(load_crude_oil())
    >>> str(deviations.idxmax())
    '2008-06'

    References
    ----------
    - Hall, M. K. and Jasiak, J. (2024). Modelling common bubbles in cryptocurrency
      prices. Economic Modelling 139, 106782.
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = {"capability:inverse_transform": True}
    _trend: DatedTrend

    def __init__(
        self,
        knot_spacing: Any = None,
        model: str = "additive",
        robust: bool = True,
        extrapolation: str = "constant",
        bridge_gaps: bool = False,
    ) -> None:
        self.knot_spacing = knot_spacing
        self.model = model
        self.robust = robust
        self.extrapolation = extrapolation
        self.bridge_gaps = bridge_gaps
        super().__init__()

    def __mul__(self, other: Any) -> Any:
        for kind, pipeline in PIPELINES.items():
            if holds(other, kind):
                return pipeline([self, other])
        if type(other) is TransformedTargetForecaster:
            # A forecaster with steps behind it: brackets must not choose the model.
            first, *rest = other.named_steps.values()
            if any(holds(first, kind) for kind in PIPELINES):
                return reduce(mul, rest, self * first)
        return super().__mul__(other)

    @property
    def trend_(self) -> pd.Series:
        """The trend at the dates seen so far."""
        return self.trend(self._series.index)

    def trend(self, index: Any) -> pd.Series:
        """Return the trend at any dates, in or outside the sample."""
        name, index = self._series.name, pd.Index(index)
        return pd.Series(self._trend.trend(self._positions(index)), index, name=name)

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Put the trend back. Arrays are placed in time as for `transform`."""
        return self._apply(
            super().inverse_transform, X, SplineDetrender._place_deviations
        )

    def _place_deviations(self, rows: Floats) -> pd.Index:
        own = self._transform(self._prices.to_series()).to_numpy()
        labels = place(self, self._prices, rows, own)
        if len(rows) == len(own) and labels[0] != self._prices.index[0]:
            raise ValueError(
                "This array is as long as the fitted series, so it could stand for "
                "that series or for what follows it. Pass a pandas Series, whose "
                "index says which."
            )
        return labels

    def _learn(self, prices: Prices, refit: bool) -> None:
        check_sign(self, prices)
        if refit:
            self._trend = DatedTrend(self._fit_trend(prices), prices.clock)
        self._is_current = refit

    def _fit_trend(self, prices: Prices) -> Trend:
        series = prices.require(MIN_OBSERVATIONS, "a spline").observations
        check_sign(self, prices)
        return read_trend(self, prices.clock).fit(series.positions, series.values)

    def _trend_through(self, prices: Prices) -> Trend:
        """Return a trend that was fitted to exactly these prices."""
        if self._is_current and prices.repeats(self._prices):
            return self._trend.trend
        return self._fit_trend(prices)

    def _transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        prices = Prices.of(X)
        check_sign(self, prices)
        if not is_same_series(self, self._prices, self._prices.align(X.index), prices):
            text = (
                "This is not the fitted series: their values differ on most common "
                "dates. The fitted trend is taken off it all the same; call "
                "fit_transform to give it its own."
            )
            warn(self, text, DataWarning)
        return pd.Series(self._deviations(prices), X.index, name=X.name)

    def _deviations(self, prices: Prices) -> Floats:
        return self._trend.trend.remove(self._positions(prices.index), prices.rows)

    def _inverse_transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        prices = self._trend.trend.restore(
            self._positions(X.index), np.asarray(X, float)
        )
        return pd.Series(prices, X.index, name=X.name)

    def _positions(self, labels: pd.Index) -> Floats:
        own = self._prices
        positions = self._trend.positions(labels := own.align(labels))
        # A price that is filled forward keeps the trend of its own date.
        if (filled := own.present & ~own.observed).any():
            rows = own.index.get_indexer(labels)
            dated = self._trend.positions(own.dates)[own.date_of_row[rows]]
            positions = np.where((rows >= 0) & filled[rows], dated, positions)
        return positions

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"knot_spacing": 6, "robust": False, "extrapolation": "linear"}]
