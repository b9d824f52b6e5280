"""What ``SplineDetrender() * BubbleDetector()`` returns."""

from typing import Any

from sktime.detection.compose import DetectorPipeline

from sktime_mar._core.episodes import LEAST_DATES
from sktime_mar._core.interfaces import Dating
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster, Caveat
from sktime_mar._models.detrended import DetrendedDating
from sktime_mar._models.price.episodes.dating import PriceDating
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._pipeline_steps import check_steps, detrend, own_steps
from sktime_mar._results.summary import summarize_price
from sktime_mar._saved.format_4 import saved_price_model
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import PIPELINE_TAGS, PretrainedDetector
from sktime_mar._sktime.episodes import EpisodeDetector
from sktime_mar._sktime.pipelines import RefusesPretraining
from sktime_mar._sktime.settings import read_rule
from sktime_mar.detector import BubbleDetector
from sktime_mar.detrender import PIPELINES, SplineDetrender
from sktime_mar.price_forecaster import PriceForecaster
from sktime_mar.transformed_detector import TakesSteps

__all__ = ["DetrendedDetector"]


class DetrendedDetector(
    Versioned, TakesSteps, RefusesPretraining, EpisodeDetector, DetectorPipeline
):
    """A `SplineDetrender` and a `BubbleDetector`, taking and returning prices.

    The detector dates the deviations from the spline, as it would in any pipeline. So
    a bubble slower than the knots is trend, and only the detector alone sees it. This
    class makes a MAR's p-values allow for the spline, and fits the spline through any
    new prices that it is asked about.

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
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = PIPELINE_TAGS
    steps_: list[tuple[str, Any]]

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        series, last = self._series.observations, self.estimator_
        if saved := saved_price_model(last):
            return summarize_price(PriceForecast.of(saved, series))
        if isinstance(last.forecaster_, BaseMARForecaster):
            return last.forecaster_._summary(detrended=True)
        return last.summary()

    def _learn(self, prices: Prices, refit: bool) -> None:
        steps = self.named_steps if refit else dict(self.steps_)
        detrender, last = own_steps(steps, BubbleDetector, self)
        if refit:
            prices.require(LEAST_DATES, "bubble detection")
        detrender, rest = detrend(detrender, prices, refit)
        self.steps_ = [
            *zip(steps, (detrender, last._as_part(rest, refit)), strict=True)
        ]

    def _caveats(self) -> list[Caveat]:
        return self.estimator_._caveats(detrended=True)

    def _dating(self, prices: Prices) -> Dating:
        if saved := saved_price_model(last := self.estimator_):
            return PriceDating(saved, read_rule(last))
        # A trend held flat under new prices would turn their drift into a bubble.
        trend = self.detrender_._trend_through(prices)
        return DetrendedDating(last._dating(prices), trend)

    def _xi_dating(self, prices: Prices) -> Dating:
        paper = self.estimator_._xi_dating(prices, detrended=True)
        return DetrendedDating(paper, self.detrender_._trend_through(prices))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        detectors = BubbleDetector(), BubbleDetector(rule="paper", direction="both")
        return [{"steps": [SplineDetrender(), detector]} for detector in detectors]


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


def price_dating(detector: Any) -> PriceDating:
    """Return the price model and the rule of a detector that reads raw prices."""
    detrender, last = split_detector(detector)
    if saved := saved_price_model(last):
        return PriceDating(saved, read_rule(last))
    if detrender is not None or not last._takes_prices:
        raise ValueError(
            "Live results come from the price model, which takes no detrender and no "
            "MAR forecaster. Pass BubbleDetector(), or BubbleDetector(PriceForecaster("
            "r, s)) for another order."
        )
    return last._price_forecaster()._dating(read_rule(last))


class HoldsPriceDetector(PretrainedDetector):
    """Mixin for a detector whose parameter `detector` names its price model."""

    detector: Any

    def _price_forecaster(self) -> PriceForecaster:
        price_dating(self.detector)
        return split_detector(self.detector)[1]._price_forecaster()

    @property
    def _price_dating(self) -> PriceDating:
        """That model and its rule, with any pretraining."""
        dating = price_dating(self.detector)
        if not self._pretraining:
            return dating
        return self._pretrained_part(self._price_forecaster())._dating(dating.rule)
