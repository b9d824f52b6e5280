"""Bubble features with no look-ahead."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._adapters import parameters
from sktime_mar._adapters.data.calendars import infer_calendar
from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.frameworks.sktime_transformer import SeriesTransformer
from sktime_mar._adapters.messages import progress, warn
from sktime_mar._estimators.detector import BubbleDetector, new_forecaster, rule_of
from sktime_mar._estimators.detector_pipeline import split_detector
from sktime_mar._estimators.detrender import SplineDetrender, check_sign, trend_settings
from sktime_mar._estimators.forecaster_base import estimate_with
from sktime_mar._math.arrays import Floats
from sktime_mar._math.detection.monitor import FEATURES, MIN_HISTORY, WARM_UP, Monitor
from sktime_mar.exceptions import MARWarning


class BubbleFeatures(SeriesTransformer):
    """Walk forward through prices, and give each date what was knowable on it.

    The trend, the background and the model are refitted on a schedule, from past data
    only. Changing or removing later data never changes a row.

    ======================  ==========================================================
    ``in_bubble``           1 while the alarm is on, else 0
    ``score``               ``height`` in background standard deviations
    ``xi``                  the latest xi that the data allows, that of s dates ago
    ``height``              the price above the trend of one knot spacing earlier
    ``age``                 the dates since the episode began; 0 outside one
    ``crash_probability``   of losing half the height at the next date; 0 if the price
                            is on the side of the trend that is not watched
    ``time_to_peak``        expected steps, if the episode still grows; 0 outside one
    ``warm_up``             1 while there is too little history; all else is then 0
    ======================  ==========================================================

    A row with a missing price repeats the row before it.

    Parameters
    ----------
    detector : BubbleDetector or SplineDetrender * BubbleDetector, optional
        The settings to use. None, or a detector alone, gets SplineDetrender(). Its
        ``alpha`` is the nominal chance of a false alarm within four knot spacings.
    min_history : int, default=60
        The number of observations, at least 30, that the first real row needs.
    refit_every : int, optional
        Observations between refits. None is a quarter of the knot spacing, at least 6.

    Examples
    --------
    >>> from sktime_mar import BubbleFeatures
    >>> from sktime_mar.datasets import load_crude_oil
    >>> features = BubbleFeatures().fit_transform(load_crude_oil()[:"2008-06"])
    >>> int(features["in_bubble"].iloc[-1])
    1
    """

    _tags = {"capability:inverse_transform": False}
    _output_names = FEATURES

    def __init__(
        self,
        detector: Any = None,
        min_history: int = 60,
        refit_every: int | None = None,
    ) -> None:
        self.detector = detector
        self.min_history = min_history
        self.refit_every = refit_every
        super().__init__()

    def _learn(self, prices: Prices, refit: bool) -> None:
        # Refits follow the schedule, whatever an update asks for.
        self._rows: Floats = self._walk(prices)

    def _walk(self, prices: Prices) -> Floats:
        """Return the features of each value, reusing those of an unchanged past."""
        detrender, detector = split_detector(self.detector)
        detrender = SplineDetrender() if detrender is None else detrender
        rule = rule_of(detector)
        if rule.name == "paper":
            raise ValueError(
                "The paper's rule has no error control, and cannot monitor. Use "
                "rule='calibrated'."
            )
        min_history = parameters.integer(
            "min_history", self.min_history, MIN_HISTORY, 10**9
        )
        every = (
            None
            if self.refit_every is None
            else parameters.integer("refit_every", self.refit_every, 1, 10**9)
        )
        check_sign(detrender, prices.require(0, "monitoring", varying=False))
        # Even the calendar must not be read from later dates.
        first_dates = prices.index[prices.observed][:min_history]
        trend = trend_settings(
            detrender, infer_calendar(first_dates if len(first_dates) else prices.index)
        )
        monitor = Monitor(
            trend,
            rule,
            partial(estimate_with, new_forecaster(detector)),
            min_history,
            every,
        )

        kept: Floats = np.empty((0, len(FEATURES)))
        if hasattr(self, "_rows") and self._prices.index[0] == prices.index[0]:
            n = min(len(self._rows), len(prices.values))
            differs = np.r_[self._prices.values[:n] != prices.values[:n], True]
            kept = self._rows[: differs.argmax()]
        new = progress(
            monitor.rows(prices.values, len(kept)),
            len(prices.values) - len(kept),
            "Walking forward",
        )
        return np.vstack([kept, *new])

    def _transform(self, X: pd.Series, y: Any = None) -> pd.DataFrame:
        given = Prices.of(X)
        whole, rows = self._prices.context(given) or (given, np.arange(len(given)))
        if whole is given and len(given.values) < self.min_history:
            text = (
                "X does not connect to the fitted series, and is too short to leave "
                "the warm-up alone. Use the same kind of index and the same prices as "
                "in fit, or call update first."
            )
            warn(self, text, MARWarning)
        features = np.vstack(
            [WARM_UP, self._rows if whole is self._prices else self._walk(whole)]
        )
        table = pd.DataFrame(
            features[np.cumsum(whole.observed)[rows]], X.index, FEATURES
        )
        return table.astype(
            {"in_bubble": np.int64, "age": np.int64, "warm_up": np.int64}
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {},
            {
                "detector": BubbleDetector(direction="both"),
                "min_history": 40,
                "refit_every": 50,
            },
        ]
