"""What ``SplineDetrender() * BubbleDetector()`` returns."""

from typing import Any

import numpy as np
from sktime.detection.compose import DetectorPipeline

from sktime_mar._adapters.data.joining import surround
from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.data.time_spans import exact_steps_per_year, steps_per_year
from sktime_mar._adapters.episode_table import Detection
from sktime_mar._adapters.frameworks.sktime_detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar._adapters.frameworks.sktime_pipelines import WholeDetectorPipeline
from sktime_mar._estimators.pipeline_steps import check_steps, learn_steps
from sktime_mar._estimators.summary import Summary
from sktime_mar._math.detection.episodes import LevelSearch
from sktime_mar._math.detection.price_episodes import PriceSearch
from sktime_mar.detector import BubbleDetector, reading_of
from sktime_mar.detrender import PIPELINES, SplineDetrender, trend_through

__all__ = ["DetrendedDetector"]


class DetrendedDetector(DetectorMixin, WholeDetectorPipeline):
    """A `SplineDetrender` and a `BubbleDetector`, taking and returning prices.

    It looks in the price's returns for the rise and fall of the model's own bubble,
    at every speed from weeks to a decade, and in proportion if the price is positive.
    Seasons are no bubbles, and an explicit ``knot_spacing`` makes slower moves trend.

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

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def summary(self) -> Summary:
        """Return the report of the fitted model."""
        self.check_is_fitted()
        return self.estimator_.summary()

    def _learn(self, prices: Prices, refit: bool) -> None:
        self.steps_: list[Any] = learn_steps(self, BubbleDetector, prices, refit)

    def _detect(self, given: Prices) -> Detection:
        whole, positions = surround(self, self._prices, given)
        # A trend held flat under new prices would turn their drift into a bubble.
        dated = trend_through(self.detrender_, whole)
        positions_in_time = whole.slots[whole.observed] * 1.0
        parts = dated.trend.split(positions_in_time, whole.values)
        deviations = parts.deviations
        # What an exact trend leaves is rounding error, in which no peak means anything.
        if np.ptp(deviations) * parts.units.max() < 1e-9 * np.ptp(whole.values):
            deviations = np.zeros(len(deviations))
        reading = reading_of(self.estimator_, deviations)
        search: LevelSearch | PriceSearch
        if reading.rule.name == "paper" or not reading.process.s:
            search = LevelSearch(reading, parts.units)
        else:
            slower = (
                None if self.detrender_.knot_spacing is None else dated.trend.settings
            )
            search = PriceSearch.of(
                whole.values,
                positions_in_time,
                steps_per_year(whole.calendar),
                exact_steps_per_year(whole.calendar),
                slower,
                reading,
            )
        return Detection(given, positions, whole.values, search, parts.trend)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {"steps": [SplineDetrender(), BubbleDetector(**params)]}
            for params in BubbleDetector.get_test_params()
        ]


PIPELINES[BubbleDetector] = DetrendedDetector


def split_detector(detector: Any) -> tuple[SplineDetrender | None, BubbleDetector]:
    """Return the detrender, if any, and the detector in a `detector` argument."""
    if isinstance(detector, BubbleDetector | None):
        return None, BubbleDetector() if detector is None else detector
    is_pipeline = isinstance(detector, DetectorPipeline)
    steps = list(detector.named_steps.values()) if is_pipeline else [detector]
    if is_pipeline and len(steps) == 1:
        return split_detector(steps[0])
    return check_steps(
        steps,
        BubbleDetector,
        "detector must be a BubbleDetector, SplineDetrender() * BubbleDetector() or "
        "None",
    )
