"""What ``SplineDetrender() * estimator`` returns: sktime's pipelines, made whole."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.detection.compose import DetectorPipeline
from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._adapters.detecting import DETECTOR_TAGS, Detecting
from sktime_mar._adapters.detection import Detection
from sktime_mar._adapters.forecasting import FORECASTER_TAGS, Forecasting
from sktime_mar._adapters.series import Prices
from sktime_mar._estimators.detector import BubbleDetector
from sktime_mar._estimators.detrender import SplineDetrender
from sktime_mar._estimators.fitted import FittedMAR
from sktime_mar._estimators.forecaster import MARForecaster
from sktime_mar._estimators.summary import Summary
from sktime_mar._math.arrays import Floats
from sktime_mar._math.episodes import Source
from sktime_mar._math.predictive import Forecast
from sktime_mar._math.tail import TailProcess
from sktime_mar._math.widening import measure_widening


class DetrendedForecaster(Forecasting, TransformedTargetForecaster):
    """A `SplineDetrender` and a MAR forecaster, with honest intervals for prices.

    Unlike the plain ``TransformedTargetForecaster``, its law carries today's
    volatility, the trend's future drift and the chance that today's deviation is
    trend, so its median differs too. An update with a refit detrends all data again.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a MARForecaster or AutoMARForecaster, named or not.

    Examples
    --------
    >>> from sktime_mar import MARForecaster, SplineDetrender
    >>> from sktime_mar.datasets import load_crude_oil
    >>> model = (SplineDetrender() * MARForecaster()).fit(load_crude_oil())
    >>> model.sample_paths(fh=[1, 2, 3], n_paths=100).shape
    (3, 100)
    """

    _tags = FORECASTER_TAGS

    def __init__(self, steps: list[Any]) -> None:
        super().__init__(steps)
        self.set_tags(**FORECASTER_TAGS)

    def __rmul__(self, other: Any) -> Any:
        # sktime would flatten the steps into a plain pipeline.
        return other * TransformedTargetForecaster([self])

    def __mul__(self, other: Any) -> Any:
        return TransformedTargetForecaster([self]) * other

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def summary(self) -> Summary:
        """Return the report of the fitted model."""
        self._require_one_series()
        return self.forecaster_.summary()

    def components(self) -> pd.DataFrame:
        """Return the components u and v of the detrended series."""
        self._require_one_series()
        return self.forecaster_.components()

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of the fitted model."""
        self._require_one_series()
        return self.forecaster_.tail_process(alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self.steps_: list[Any] = _learn_steps(self, FittedMAR, prices, refit)

    def _forecast(self, n_steps: int) -> Forecast:
        forecast = self.forecaster_._forecast(n_steps)
        positions = self.detrender_._positions(
            self._prices.index[self._prices.observed]
        )
        widening = measure_widening(
            forecast.fit.model,
            self.detrender_._trend,
            positions,
            forecast.history,
            n_steps,
        )
        return replace(forecast, widening=widening)

    def _affine(self, labels: pd.Index) -> tuple[Floats, Floats]:
        return self.detrender_._trend.affine(self.detrender_._positions(labels))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        plain = SplineDetrender(robust=False)
        return [
            {"steps": [plain, MARForecaster(r=0, method="ols")]},
            {"steps": [("trend", plain), ("mar", MARForecaster(s=0, method="ols"))]},
        ]


class DetrendedDetector(Detecting, DetectorPipeline):
    """A `SplineDetrender` and a `BubbleDetector`, taking and returning prices.

    Beyond the plain ``DetectorPipeline``, it refits the trend on data that it has not
    seen, and drops peaks that the price itself did not rise to.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a BubbleDetector, named or not.

    Examples
    --------
    >>> from sktime_mar import BubbleDetector, SplineDetrender
    >>> from sktime_mar.datasets import load_crude_oil
    >>> detector = (SplineDetrender() * BubbleDetector()).fit(load_crude_oil())
    >>> "2008-06" in detector.episodes()["peak"].astype(str).tolist()
    True
    """

    _tags = DETECTOR_TAGS

    def __rmul__(self, other: Any) -> Any:
        # sktime would flatten the steps into a plain pipeline.
        return other * DetectorPipeline([self])

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def summary(self) -> Summary:
        """Return the report of the fitted model."""
        self.check_is_fitted()
        return self.estimator_.summary()

    def _learn(self, prices: Prices, refit: bool) -> None:
        self.steps_: list[Any] = _learn_steps(self, BubbleDetector, prices, refit)

    def _detect(self, given: Prices) -> Detection:
        whole, positions = self._prices.surround(given)
        detrender = self.detrender_
        # A trend held flat under new prices would turn their drift into a bubble.
        current = whole is self._prices and detrender._is_current
        trend = detrender._trend if current else detrender._fit_trend(whole)
        slots = whole.slots[whole.observed] * 1.0
        shift, factor = trend.affine(slots)
        deviations = (whole.values - shift) / factor
        # What an exact trend leaves is rounding error, in which no peak means anything.
        if np.ptp(deviations) * factor.max() < 1e-9 * np.ptp(whole.values):
            deviations = np.zeros(len(deviations))
        return self.estimator_._detect_in(
            deviations, given, positions, Source(whole.values, trend(slots), factor)
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {"steps": [SplineDetrender(), BubbleDetector(**params)]}
            for params in BubbleDetector.get_test_params()
        ]


def pipeline_for(estimator: Any) -> type | None:
    """Return the pipeline class that follows a detrender with this estimator."""
    if isinstance(estimator, FittedMAR):
        return DetrendedForecaster
    return DetrendedDetector if isinstance(estimator, BubbleDetector) else None


def split_detector(detector: Any) -> tuple[SplineDetrender | None, BubbleDetector]:
    """Return the detrender, if any, and the detector in a `detector` argument."""
    steps = (
        [step for _, step in detector._steps]
        if isinstance(detector, DetectorPipeline)
        else [detector]
    )
    last = BubbleDetector() if detector is None else steps.pop()
    first = steps[0] if steps else None
    if len(steps) > 1 or not (
        isinstance(first, SplineDetrender | None) and isinstance(last, BubbleDetector)
    ):
        raise ValueError(
            "detector must be a BubbleDetector, SplineDetrender() * BubbleDetector() "
            f"or None; got {detector!r}."
        )
    return first, last


def _learn_steps(pipeline: Any, kind: Any, prices: Prices, refit: bool) -> list[Any]:
    """Return new fitted steps, leaving the old ones for a rollback."""
    steps = [step for _, step in (pipeline._steps if refit else pipeline.steps_)]
    if not (
        len(steps) == 2
        and isinstance(steps[0], SplineDetrender)
        and isinstance(steps[1], kind)
    ):
        raise ValueError(
            f"{type(pipeline).__name__} takes a SplineDetrender and an estimator of "
            f"this package; got {steps!r}. Use sktime's own pipeline class for other "
            "steps."
        )
    series = prices.to_series()
    if refit:
        detrender = steps[0].clone().fit(series)
    else:
        detrender = copy.copy(steps[0]).update(series, update_params=False)
    deviations = detrender._transform(series)
    if refit:
        last = steps[1].clone()
        if pipeline.get_config()["warnings"] == "off":
            last.set_config(warnings="off")
        last.fit(deviations)
    else:
        last = copy.copy(steps[1]).update(deviations, update_params=False)
    return [
        (name, step)
        for (name, _), step in zip(pipeline.steps_, (detrender, last), strict=True)
    ]
