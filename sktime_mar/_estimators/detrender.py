"""The spline detrender."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._adapters import parameters
from sktime_mar._adapters.calendar import Calendar
from sktime_mar._adapters.series import Prices
from sktime_mar._adapters.spacing import steps_between_knots
from sktime_mar._adapters.transforming import SeriesTransformer
from sktime_mar._math.arrays import Floats
from sktime_mar._math.spline import MIN_OBSERVATIONS
from sktime_mar._math.trend import Trend, TrendSettings


class SplineDetrender(SeriesTransformer):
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
        near to this spacing as they can.
    model : {"additive", "multiplicative"}, default="additive"
        Return y - trend, or y / trend with the spline fitted to log y.
    robust : bool, default=True
        Discount dates that stand out from the local noise, so that a peak does not
        drag the trend up. False is plain least squares, the paper's choice.
    extrapolation : {"constant", "linear"}, default="constant"
        The trend outside the sample. The cubic itself is never continued.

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
    """

    _tags = {"capability:inverse_transform": True}

    def __init__(
        self,
        knot_spacing: Any = None,
        model: str = "additive",
        robust: bool = True,
        extrapolation: str = "constant",
    ) -> None:
        self.knot_spacing = knot_spacing
        self.model = model
        self.robust = robust
        self.extrapolation = extrapolation
        super().__init__()

    def __mul__(self, other: Any) -> Any:
        # The pipelines import this module.
        from sktime_mar._estimators.pipelines import pipeline_for

        pipeline = pipeline_for(other)
        return super().__mul__(other) if pipeline is None else pipeline([self, other])

    @property
    def trend_(self) -> pd.Series:
        """The trend at the dates seen so far."""
        self.check_is_fitted()
        return self.trend(self._prices.index)

    def trend(self, index: Any) -> pd.Series:
        """Return the trend at any dates, in or outside the sample."""
        self.check_is_fitted()
        if self._is_vectorized:
            raise ValueError(
                "This detrender holds several series. Use the one for a series, from "
                "the table `transformers_`."
            )
        index = pd.Index(index)
        return pd.Series(
            self._trend(self._positions(index)), index, name=self._prices.name
        )

    def inverse_transform(self, X: Any, y: Any = None) -> Any:
        """Put the trend back. Arrays are placed in time as for `transform`."""
        return self._apply(
            super().inverse_transform, X, SplineDetrender._place_deviations
        )

    def _place_deviations(self, rows: Floats) -> pd.Index:
        own = self._transform(self._prices.to_series()).to_numpy()
        labels = self._prices.place(rows, own)
        if len(rows) == len(own) and labels[0] != self._prices.index[0]:
            raise ValueError(
                "This array is as long as the fitted series, so it could stand for "
                "that series or for what follows it. Pass a pandas Series, whose "
                "index says which."
            )
        return labels

    def _settings(self, calendar: Calendar) -> TrendSettings:
        return TrendSettings(
            steps_between_knots(self.knot_spacing, calendar),
            parameters.choice("model", self.model, ("additive", "multiplicative"))
            == "multiplicative",
            bool(parameters.choice("robust", self.robust, (True, False))),
            parameters.choice(
                "extrapolation", self.extrapolation, ("constant", "linear")
            )
            == "linear",
        )

    def _check_sign(self, prices: Prices) -> None:
        if self.model == "multiplicative" and (prices.rows <= 0).any():
            raise ValueError(
                "model='multiplicative' needs positive prices, but the price is "
                f"{prices.rows[prices.rows <= 0][0]:g} at "
                f"{prices.index[prices.rows <= 0][0]}. Use model='additive'."
            )

    def _fit_trend(self, prices: Prices) -> Trend:
        settings = self._settings(prices.require(MIN_OBSERVATIONS, "a spline").calendar)
        self._check_sign(prices)
        return settings.fit(prices.slots[prices.observed] * 1.0, prices.values)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._check_sign(prices)
        if refit:
            self._trend = self._fit_trend(prices)
            # Later rows may change the calendar, but the trend keeps this one.
            self._calendar = prices.calendar
        self._is_current = refit

    def _positions(self, labels: pd.Index) -> Floats:
        return self._calendar.slots(self._prices.align(labels)) * 1.0

    def _transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        prices = Prices.of(X)
        self._check_sign(prices)
        return pd.Series(
            self._trend.remove(self._positions(X.index), prices.rows),
            X.index,
            name=X.name,
        )

    def _inverse_transform(self, X: pd.Series, y: Any = None) -> pd.Series:
        return pd.Series(
            self._trend.restore(self._positions(X.index), np.asarray(X, float)),
            X.index,
            name=X.name,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"knot_spacing": 6, "robust": False, "extrapolation": "linear"}]
