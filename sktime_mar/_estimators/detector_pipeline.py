"""What ``SplineDetrender() * BubbleDetector()`` returns."""

from typing import Any

import numpy as np
from sktime.detection.compose import DetectorPipeline

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.episode_table import Detection
from sktime_mar._adapters.frameworks.sktime_detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar._adapters.frameworks.sktime_pipelines import (
    WholeDetectorPipeline,
)
from sktime_mar._estimators.detector import BubbleDetector, detect_in
from sktime_mar._estimators.detrender import (
    PIPELINES,
    SplineDetrender,
    trend_through,
)
from sktime_mar._estimators.pipeline_steps import check_steps, learn_steps
from sktime_mar._estimators.summary import Summary


class DetrendedDetector(DetectorMixin, WholeDetectorPipeline):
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
        whole, positions = self._prices.surround(given)
        # A trend held flat under new prices would turn their drift into a bubble.
        dated = trend_through(self.detrender_, whole)
        parts = dated.trend.split(whole.slots[whole.observed] * 1.0, whole.values)
        deviations = parts.deviations
        # What an exact trend leaves is rounding error, in which no peak means anything.
        if np.ptp(deviations) * parts.units.max() < 1e-9 * np.ptp(whole.values):
            deviations = np.zeros(len(deviations))
        return detect_in(self.estimator_, deviations, given, positions, parts)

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
