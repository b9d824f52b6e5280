"""What ``SplineDetrender() * BubbleDetector()`` returns."""

from dataclasses import replace
from typing import Any

import numpy as np
from sktime.detection.compose import DetectorPipeline

from sktime_mar._data.joining import surround
from sktime_mar._data.price_faults import already_checked
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.detection.episodes import LevelSearch
from sktime_mar._models.mar.detection.scored_series import ScoredSeries
from sktime_mar._models.mar.trend.decomposition import Decomposition
from sktime_mar._results.episode_table import Detection
from sktime_mar._results.summary import Summary
from sktime_mar._sktime.detector import (
    DETECTOR_TAGS,
    DetectorMixin,
    fitted_step,
    followed_detector,
)
from sktime_mar._sktime.mar_base import caveats_of, summary_of
from sktime_mar._sktime.pipeline_steps import (
    check_steps,
    detrend,
    own_steps,
    part_for,
)
from sktime_mar.detector import (
    BubbleDetector,
    has_price_model,
    price_forecaster,
    price_search,
    reading_of,
    review,
)
from sktime_mar.detrender import PIPELINES, SplineDetrender, trend_through
from sktime_mar.transformed_detector import other_first

__all__ = ["DetrendedDetector"]


class DetrendedDetector(DetectorMixin, DetectorPipeline):
    """A `SplineDetrender` and a `BubbleDetector`, taking and returning prices.

    Its episodes are those of ``BubbleDetector(PriceForecaster())``. The detrender and
    the paper's model give the trend and xi, and decide no episode. If the detector has
    a `MARForecaster`, the price model takes from it whether r and s are 0, any fixed
    rates, and the seed. Under ``rule="paper"`` everything is the paper's.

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

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. Manuscript.
    """

    _tags = DETECTOR_TAGS

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def __rmul__(self, other: Any) -> Any:
        return other_first(other, self)

    def summary(self) -> Summary:
        """Return the report of the model that decides the episodes."""
        self.check_is_fitted()
        last = self.estimator_
        if last.rule == "paper":
            return summary_of(last.forecaster_, caveats_of(last.forecaster_, True))
        with already_checked():
            model = part_for(self._prices, price_forecaster(last))
            return model.fit(self._prices.to_series()).summary()

    def _learn(self, prices: Prices, refit: bool) -> None:
        detrender, last = own_steps(self, BubbleDetector, refit)
        detrender, rest = detrend(detrender, prices, refit)
        seen = replace(prices, labelled=True) if has_price_model(last) else rest
        if refit:
            last = fitted_step(part_for(prices, last), seen.to_series())
        else:
            last = followed_detector(last, seen)
        self.steps_: list[Any] = [
            *zip(dict(self.steps_), (detrender, last), strict=True)
        ]

    def _review(self) -> None:
        if self.estimator_.rule == "paper":
            review(self, self.estimator_, detrended=True)

    def _detect(self, given: Prices) -> Detection:
        whole, positions = surround(self, self._prices, given)
        if self.estimator_.rule != "paper":
            search = price_search(self.estimator_, whole)
            return Detection(
                given,
                positions,
                whole.values,
                search,
                lambda: self._read_around(whole)[0],
            )
        reading, parts = self._read_around(whole)
        levels = LevelSearch(reading, parts.units)
        return Detection(
            given, positions, whole.values, levels, lambda: reading, parts.trend
        )

    def _read_around(self, whole: Prices) -> tuple[ScoredSeries, Decomposition]:
        """Return the paper's view of prices, around their own trend."""
        # A trend held flat under new prices would turn their drift into a bubble.
        dated = trend_through(self.detrender_, whole)
        parts = dated.trend.split(whole.slots[whole.observed] * 1.0, whole.values)
        deviations = parts.deviations
        # What an exact trend leaves is rounding error, in which no peak means anything.
        if np.ptp(deviations) * parts.units.max() < 1e-9 * np.ptp(whole.values):
            deviations = np.zeros(len(deviations))
        return reading_of(self.estimator_, deviations), parts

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
