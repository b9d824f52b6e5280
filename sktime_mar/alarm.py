"""The live alarm, as a detector of points."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from sktime_mar._core import parameters
from sktime_mar._data.joining import context
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.live.columns import MIN_HISTORY
from sktime_mar._models.price.live.status import RISING
from sktime_mar._results.market.series import SeriesModel
from sktime_mar._results.segments import to_segments
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import DETECTOR_TAGS, SeriesDetector
from sktime_mar.detector_pipeline import HoldsPriceDetector
from sktime_mar.transformed_detector import TakesSteps

__all__ = ["BubbleAlarm"]


class BubbleAlarm(
    Versioned, TakesSteps, HoldsPriceDetector, SeriesDetector, BaseDetector
):
    """Sound an alarm on each date on which a price's status turns "rising".

    It **never looks ahead**: no later price moves or removes an alarm. So sktime's
    ``EventTPR``, ``FalseAlarmRate`` and ``MeanDetectionOffset`` score it fairly. The
    status is that of `market_report`. A boom sounds once, when the ``in_bubble`` of
    `BubbleFeatures` is on at the highest price of a year. The scores are its ``score``.

    A panel, with rows labelled by series and date, gets an alarm for each series.

    Parameters
    ----------
    detector : BubbleDetector, optional
        The price model and the rule; None is ``BubbleDetector()``. A larger ``alpha``
        sounds earlier and more often.
    min_history : int, default=60
        The observations, at least 30, before the first alarm can sound.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused.

    Examples
    --------
    >>> from sktime_mar import BubbleAlarm
    >>> from sktime_mar.datasets import load_house_prices
    >>> y = load_house_prices()["Phoenix"][:"2010"]
    >>> y.index[BubbleAlarm().fit_predict(y)["ilocs"]].astype(str).tolist()
    ['2004Q4']

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = DETECTOR_TAGS | {"task": "anomaly_detection"}
    _counts_years = True

    def __init__(
        self, detector: Any = None, min_history: int = 60, bridge_gaps: bool = False
    ) -> None:
        self.detector = detector
        self.min_history = min_history
        self.bridge_gaps = bridge_gaps
        super().__init__()

    @property
    def _model(self) -> SeriesModel:
        least = parameters.integer("min_history", self.min_history, MIN_HISTORY, 10**9)
        return SeriesModel(self._price_dating, min_history=least)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._model  # noqa: B018

    def _live(self, X: Any) -> pd.DataFrame:
        """Return the alarm and the score of each row of one series."""
        given = self._read(X)
        whole, rows = context(self, self._series, given)
        whole.require(1, "an alarm", varying=False)
        live = self._model.live(whole, ["status", "score"])
        table = np.zeros((len(whole), 2))
        table[whole.present, 0] = np.diff(live["status"] == RISING, prepend=0) > 0
        table[:, 1] = np.r_[0, live["score"]][whole.present.cumsum()]
        frame = pd.DataFrame(table[rows], given.index, ["labels", "scores"])
        return frame.astype({"labels": np.int64})

    def _points(self, X: Any) -> pd.DataFrame:
        live = self._live(X)
        ilocs = np.flatnonzero(live["labels"])
        return pd.DataFrame({"ilocs": ilocs, "score": live["scores"].to_numpy()[ilocs]})

    def _labels(self, X: Any) -> pd.DataFrame:
        return self._by_date(X, BubbleAlarm._live)[["labels"]]

    def _transform_scores(self, X: Any) -> pd.DataFrame:
        return self._by_date(X, BubbleAlarm._live)[["scores"]]

    def _predict(self, X: Any) -> pd.DataFrame:
        return self._answer(X, BubbleAlarm._points)[["ilocs"]]

    def _predict_scores(self, X: Any) -> pd.DataFrame:
        return self._answer(X, BubbleAlarm._points)[["score"]]

    def _segments(self, X: Any) -> pd.DataFrame:
        points = self._predict(X)["ilocs"]
        return to_segments([(k, k + 1) for k in points]).set_axis(points.index)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        from sktime_mar import BubbleDetector

        return [{}, {"detector": BubbleDetector(direction="both"), "min_history": 30}]
