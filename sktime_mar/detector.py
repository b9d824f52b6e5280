"""The bubble detector."""

import copy
from typing import Any

import numpy as np
from sktime.detection.base import BaseDetector

from sktime_mar._adapters import parameters
from sktime_mar._adapters.data.joining import surround
from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.episode_table import Detection
from sktime_mar._adapters.frameworks.sktime_detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar._adapters.messages import warn
from sktime_mar._estimators.forecaster_base import (
    BaseMARForecaster,
    caveats_of,
    fitted_model,
)
from sktime_mar._estimators.summary import Summary
from sktime_mar._math.arrays import Floats
from sktime_mar._math.detection.episodes import LevelSearch
from sktime_mar._math.detection.rule import RULES, SIGNS, Rule
from sktime_mar._math.detection.scores import Reading
from sktime_mar.exceptions import BoundaryWarning, ConvergenceWarning
from sktime_mar.mar_forecaster import MARForecaster

__all__ = ["BubbleDetector"]

# A separate series this long has its own background; a shorter one borrows.
_STANDS_ALONE = 50


class BubbleDetector(DetectorMixin, BaseDetector):
    """Find and date bubbles: rises and falls that follow the path of a MAR model.

    For prices use ``SplineDetrender() * BubbleDetector()``, which searches at every
    speed. Alone, the detector takes a series with no trend, and looks for heights that
    its background cannot reach.

    The result at a date **looks ahead**, because a peak is judged by what follows it.
    For a backtest or live monitoring use `BubbleFeatures`.

    Parameters
    ----------
    forecaster : MARForecaster or AutoMARForecaster, optional
        The model of the detrended series. None is MAR(1,1): by Student-t likelihood,
        or by GCov with powers for the paper's rule. A model with s=0 finds jumps.
    rule : {"calibrated", "strict", "paper"}, default="calibrated"
        "calibrated" annotates: on prices it dates every marked boom and bust, and
        `pvalue` says how easily chance could have made each. "strict" tests: it keeps
        those with ``pvalue <= alpha``. On a series with no trend the two are the same.
        "paper" is the rule as printed, for orders up to (1,1); it reports a bubble in
        most series that have none.
    alpha : float, default=0.05
        For "strict", and for the detector alone, the chance of any episode in a series
        with no bubble. For "calibrated" on prices it is a sensitivity: it bounds the
        chance of an episode in five years of a calm random walk, and volatile prices
        show more. It is also the chance that xi misses its band.
    threshold : float, optional
        The quantile level above which a date counts as high; an episode holds only
        high dates. None is 0.975 of the series for the paper's rule and of the
        background for the detector alone, and leaves a price's episodes whole.
    direction : {"up", "down", "both"}, default="up"
    min_duration : int, default=1
        Shorter episodes are dropped.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused,
        and read the values on both sides as neighbours.

    Attributes
    ----------
    forecaster_ : MARForecaster or AutoMARForecaster
        The fitted model.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_mar import BubbleDetector, simulate_mar
    >>> errors = np.random.default_rng(0).normal(size=300)
    >>> errors[200] = 30
    >>> y = simulate_mar(300, phi=0.3, psi=0.8, errors=errors)
    >>> BubbleDetector().fit(y).episodes(y)["peak"].tolist()
    [200]
    """

    _tags = DETECTOR_TAGS

    def __init__(
        self,
        forecaster: BaseMARForecaster | None = None,
        rule: str = "calibrated",
        alpha: float = 0.05,
        threshold: float | None = None,
        direction: str = "up",
        min_duration: int = 1,
        bridge_gaps: bool = False,
    ) -> None:
        self.forecaster = forecaster
        self.rule = rule
        self.alpha = alpha
        self.threshold = threshold
        self.direction = direction
        self.min_duration = min_duration
        self.bridge_gaps = bridge_gaps
        super().__init__()

    def summary(self) -> Summary:
        """Return the report of the fitted model."""
        self.check_is_fitted()
        return self.forecaster_.summary()

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._rule = rule_of(self)
        if not refit:
            self.forecaster_: BaseMARForecaster = copy.copy(self.forecaster_).update(
                prices.to_series(), update_params=False
            )
            return
        self.forecaster_ = new_forecaster(self).fit(prices.to_series())
        # After the model, whose own need is usually the larger and so the one to name.
        prices.require(10, "bubble detection")
        self._rule.check_model(fitted_model(self.forecaster_).model.process)
        for text, category in caveats_of(self.forecaster_):
            if category in (BoundaryWarning, ConvergenceWarning):
                warn(self, text, category)

    def _detect(self, given: Prices) -> Detection:
        whole, positions = surround(self, self._prices, given)
        values = whole.values
        if whole is given and len(values) < _STANDS_ALONE:
            values = np.concatenate([self._prices.values, values])
            positions = positions + len(self._prices.values)
        search = LevelSearch(reading_of(self, values), np.ones(len(values)))
        return Detection(given, positions, values, search)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {},
            {
                "forecaster": MARForecaster(r=0, method="ols"),
                "rule": "paper",
                "direction": "both",
            },
        ]


# What the pipeline, the features and the scan may ask of a detector.


def rule_of(detector: BubbleDetector) -> Rule:
    """Check the parameters that define a bubble."""
    threshold = detector.threshold
    return Rule(
        parameters.choice("rule", detector.rule, RULES),
        parameters.number("alpha", detector.alpha, 1e-12, 1),
        None
        if threshold is None
        else parameters.number("threshold", threshold, 0.5, 1),
        parameters.choice("direction", detector.direction, SIGNS),
        parameters.integer("min_duration", detector.min_duration, 1, 10**9),
    )


def new_forecaster(detector: BubbleDetector) -> BaseMARForecaster:
    """Return the detector's model, not yet fitted."""
    if not isinstance(detector.forecaster, BaseMARForecaster | None):
        raise ValueError(
            "forecaster must be a MARForecaster, an AutoMARForecaster or None; "
            f"got {detector.forecaster!r}."
        )
    if detector.forecaster is not None:
        forecaster = detector.forecaster.clone()
    elif detector.rule == "paper":
        forecaster = MARForecaster(transforms="power")
    else:
        forecaster = MARForecaster(method="student_t")
    # A series without bubbles looks Gaussian, which is no cause for a warning here.
    return forecaster.set_config(
        warnings="off",
        inner=True,
        admissible=detector.rule,
        detrended=detector.get_config().get("detrended"),
    )


def reading_of(detector: BubbleDetector, values: Floats) -> Reading:
    """Return detrended values as the fitted model and the rule see them."""
    return Reading(values, fitted_model(detector.forecaster_), detector._rule)
