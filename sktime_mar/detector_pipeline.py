"""What ``SplineDetrender() * BubbleDetector()`` returns."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from sktime.detection.compose import DetectorPipeline

from sktime_mar._compat.format import Deferred
from sktime_mar._compat.settings import check_sign, read_trend
from sktime_mar._compat.spellings import Spelling
from sktime_mar._compat.versioned import Versioned
from sktime_mar._core.interfaces import Dating
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import Caveat
from sktime_mar._models.mar.detection.episodes import PaperDating
from sktime_mar._pipeline_steps import check_steps, detrend, own_steps
from sktime_mar._sktime.detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar.detector import BubbleDetector
from sktime_mar.detrender import PIPELINES, SplineDetrender
from sktime_mar.transformed_detector import other_first

__all__ = ["DetrendedDetector"]


class DetrendedDetector(Versioned, DetectorMixin, DetectorPipeline):
    """A `SplineDetrender` and a `BubbleDetector`, taking and returning prices.

    Its episodes are those of ``BubbleDetector(PriceForecaster())``. The detrender and
    the paper's model give the trend and xi, decide no episode, and are fitted only when
    asked for. If the detector has a `MARForecaster`, the price model takes from it
    whether r and s are 0, any fixed rates, and the seed. Under ``rule="paper"``
    everything is the paper's.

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

    _tags = DETECTOR_TAGS
    _deferred: Deferred | None = None

    @property
    def steps_(self) -> list[tuple[str, Any]]:
        """The named steps, which are fitted when first read."""
        deferred = self._deferred
        if deferred is None:
            return vars(self)["steps_"]
        if deferred.steps is None:
            deferred.steps = self._advanced(self.named_steps, deferred.prices, True)
        if deferred.prices.repeats(self._prices):
            return deferred.steps
        return self._advanced(dict(deferred.steps), self._prices, False)

    @steps_.setter
    def steps_(self, steps: list[tuple[str, Any]]) -> None:
        self.__dict__.update(steps_=steps, _deferred=None)

    def __getstate__(self) -> dict[str, Any]:
        # What is saved keeps this release's estimates, if the series allows them.
        with suppress(ValueError):
            _ = self.steps_
        return super().__getstate__()

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    def __rmul__(self, other: Any) -> Any:
        return other_first(other, self)

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        prices = self._series
        return self._spelling().summary(self._fitted_forecaster, prices)

    def _spelling(self) -> Spelling:
        # Fitted steps keep the estimates of the release that saved them.
        fitted = self._deferred and self._deferred.steps
        return (fitted or vars(self)["steps_"])[-1][1]._spelling(detrended=True)

    def _fitted_forecaster(self) -> Any:
        return self.estimator_.forecaster_

    def _learn(self, prices: Prices, refit: bool) -> None:
        detrender, last = own_steps(self.named_steps, BubbleDetector, self)
        read_trend(detrender, prices.clock)
        check_sign(detrender, prices)
        if refit:
            last._spelling(detrended=True).require(prices)
            self.steps_ = list(self.named_steps.items())
            self._deferred = Deferred(prices)
        elif self._deferred is None:
            self.steps_ = self._advanced(dict(self.steps_), prices, refit)

    def _advanced(
        self, steps: dict[str, Any], prices: Prices, refit: bool
    ) -> list[tuple[str, Any]]:
        """Return new steps that have seen these prices."""
        detrender, last = steps.values()
        detrender, rest = detrend(detrender, prices, refit)
        seen = replace(prices, labelled=True) if last._takes_prices else rest
        return [*zip(steps, (detrender, last._as_part(seen, refit)), strict=True)]

    def _reviewed(self) -> list[Caveat]:
        return self._spelling().reviewed(self._fitted_forecaster)

    def _models(self, prices: Prices) -> tuple[Dating, PaperDating]:
        return self._spelling().models(
            self._fitted_forecaster, lambda _: self.detrender_._trend_through(prices)
        )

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
