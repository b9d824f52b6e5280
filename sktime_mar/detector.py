"""The bubble detector."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from sktime.detection.base import BaseDetector

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import warn
from sktime_mar._data.joining import surround
from sktime_mar._data.price_faults import already_checked
from sktime_mar._data.price_series import forecast_of
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.detection.episodes import LevelSearch
from sktime_mar._models.mar.detection.rule import RULES, SIGNS, Rule, suits
from sktime_mar._models.mar.detection.scored_series import ScoredSeries
from sktime_mar._models.mar.process.mar import (
    MAX_ORDER,
    inverse_roots,
    stationary_process,
)
from sktime_mar._models.price.dating import PriceSearch
from sktime_mar._results.episode_table import Detection
from sktime_mar._results.summary import Summary
from sktime_mar._sktime.detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar._sktime.forecaster_fit import followed_forecaster
from sktime_mar._sktime.mar_base import (
    BaseMARForecaster,
    caveats_of,
    estimate_with,
    fitted_model,
    narrow,
)
from sktime_mar._sktime.pipeline_steps import detrend, part_for
from sktime_mar.detrender import SplineDetrender
from sktime_mar.exceptions import BoundaryWarning, ConvergenceWarning
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.price_forecaster import PriceForecaster, model_of
from sktime_mar.transformed_detector import other_first

__all__ = ["BubbleDetector"]

# A separate series this long has its own background; a shorter one borrows.
_STANDS_ALONE = 50


class BubbleDetector(DetectorMixin, BaseDetector):
    """Find and date bubbles: rises and falls that follow the path of a MAR model.

    The `forecaster` is the model, and decides the episodes. For raw prices use
    ``BubbleDetector(PriceForecaster())``, which dates where that model's smoother
    expects a high bubble. With a MAR forecaster it takes a series with no trend, and
    looks for heights that the ordinary fluctuations cannot reach.

    The result at a date **looks ahead**, because a peak is judged by what follows it.
    For a backtest or live monitoring use `BubbleFeatures`.

    Parameters
    ----------
    forecaster : PriceForecaster, MARForecaster or AutoMARForecaster, optional
        None is a MAR(1,1): by Student-t likelihood, or by GCov with powers for the
        paper's rule. A model with s=0 finds jumps.
    rule : {"calibrated", "strict", "paper"}, default="calibrated"
        "calibrated" annotates: on prices it dates every marked boom and bust, and
        `pvalue` says how easily chance could have made each. "strict" tests: it keeps
        those with ``pvalue <= alpha``. On a series with no trend the two are the same.
        "paper" is the paper's rule, for orders up to (1,1); it reports a bubble in
        most series that have none.
    alpha : float, default=0.05
        For "strict", and on a series with no trend, the chance of any episode in a
        series with no bubble. For "calibrated" on prices it is a sensitivity: at 0.05,
        about a fifth of long prices with no bubble show an episode. It is also the
        chance that xi misses its band.
    threshold : float, optional
        The quantile level above which a date counts as high; an episode holds only
        high dates. None is 0.975 of the series for the paper's rule and of the
        background on a series with no trend, and leaves a price's episodes whole.
    direction : {"up", "down", "both"}, default="up"
    min_duration : int, default=1
        Shorter episodes are dropped.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused,
        and read the values on both sides as neighbours.

    Attributes
    ----------
    forecaster_ : PriceForecaster, MARForecaster or AutoMARForecaster
        The fitted model.

    Examples
    --------
    >>> from sktime_mar import BubbleDetector, PriceForecaster
    >>> from sktime_mar.datasets import load_house_prices
    >>> detector = BubbleDetector(PriceForecaster()).fit(load_house_prices()["Phoenix"])
    >>> str(detector.episodes()["peak"][0])
    '2006Q4'

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. Manuscript.
    - Kulik, R. and Soulier, P. (2020). Heavy-Tailed Time Series. Springer.
    """

    _tags = DETECTOR_TAGS

    def __init__(
        self,
        forecaster: PriceForecaster | BaseMARForecaster | None = None,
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

    def __rmul__(self, other: Any) -> Any:
        return other_first(other, self)

    def summary(self) -> Summary:
        """Return the report of the model that decides the episodes."""
        self.check_is_fitted()
        return self.forecaster_.summary()

    def _held(self) -> Prices | None:
        return self._prices if has_price_model(self) else None

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._rule = rule_of(self)
        if not refit:
            self.forecaster_: Any = followed_forecaster(self.forecaster_, prices)
            return
        # The larger need is the one to name, and that of a MAR model is usually so.
        if has_price_model(self):
            _check_length(prices)
        template = self.forecaster if has_price_model(self) else paper_forecaster(self)
        self.forecaster_ = part_for(prices, template).fit(prices.to_series())
        if not has_price_model(self):
            _check_length(prices)
            narrow(self.forecaster_, partial(suits, self._rule.name))

    def _review(self) -> None:
        if not has_price_model(self):
            review(self, self, detrended=False)

    def _detect(self, given: Prices) -> Detection:
        whole, positions = surround(self, self._prices, given)
        if has_price_model(self):
            search = price_search(self, whole)
            reading = partial(_default_reading, self, whole)
            return Detection(given, positions, whole.values, search, reading)
        values = whole.values
        if whole is given and len(values) < _STANDS_ALONE:
            values = np.concatenate([self._prices.values, values])
            positions = positions + len(self._prices.values)
        levels = LevelSearch(reading_of(self, values), np.ones(len(values)))
        return Detection(given, positions, values, levels, lambda: levels.series)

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
            {"forecaster": PriceForecaster(), "rule": "strict"},
        ]


# What the pipeline, the features and the scan may ask of a detector.


def rule_of(detector: BubbleDetector) -> Rule:
    """Check the parameters that define a bubble."""
    threshold, forecaster = detector.threshold, detector.forecaster
    if not isinstance(forecaster, PriceForecaster | BaseMARForecaster | None):
        raise ValueError(
            "forecaster must be a PriceForecaster, a MARForecaster, an "
            f"AutoMARForecaster or None; got {forecaster!r}."
        )
    if has_price_model(detector) and detector.rule == "paper":
        raise ValueError(
            "The paper's rule needs the paper's model. Use SplineDetrender() * "
            "BubbleDetector(rule='paper'), or rule='calibrated'."
        )
    if (
        has_price_model(detector)
        and not model_of(price_forecaster(detector)).bubble.exists
    ):
        raise ValueError("The walk alone has no bubble to date. Use r=1 or s=1.")
    return Rule(
        parameters.choice("rule", detector.rule, RULES),
        parameters.number("alpha", detector.alpha, 1e-12, 1),
        None
        if threshold is None
        else parameters.number("threshold", threshold, 0.5, 1),
        parameters.choice("direction", detector.direction, SIGNS),
        parameters.integer("min_duration", detector.min_duration, 1, 10**9),
    )


def _check_length(prices: Prices) -> None:
    prices.require(10, "bubble detection")


def has_price_model(detector: BubbleDetector) -> bool:
    """Whether the detector's own model is the price model."""
    return isinstance(detector.forecaster, PriceForecaster)


def paper_forecaster(detector: BubbleDetector) -> BaseMARForecaster:
    """Return the model of the detrended series, not yet fitted."""
    if isinstance(detector.forecaster, BaseMARForecaster):
        return detector.forecaster
    if detector.rule == "paper":
        return MARForecaster(transforms="power")
    return MARForecaster(method="student_t")


def price_forecaster(detector: BubbleDetector) -> PriceForecaster:
    """Return the model of the prices. A MARForecaster lends it what carries over."""
    given = detector.forecaster
    if isinstance(given, PriceForecaster):
        fitted = detector.forecaster_ if detector.is_fitted else given
        return cast(PriceForecaster, fitted)
    if not isinstance(given, MARForecaster):
        seed = getattr(getattr(given, "forecaster", None), "random_state", None)
        return PriceForecaster(random_state=seed)
    fixed = given.fixed_params if isinstance(given.fixed_params, Mapping) else {}
    process = stationary_process(fixed.get("phi", []), fixed.get("psi", []))
    # The leading root sets the pace of a bubble; one below zero has none.
    rates = {
        name: np.maximum(inverse_roots(coefficients)[:1].real, 0)
        for name, coefficients in (("phi", process.phi), ("psi", process.psi))
        if len(coefficients)
    }
    r, s = (
        min(parameters.integer(n, getattr(given, n), 0, MAX_ORDER), 1) for n in "rs"
    )
    return PriceForecaster(r, s, rates or None, given.random_state)


def price_search(detector: BubbleDetector, prices: Prices) -> PriceSearch:
    """Return prices as the fitted detector's price model and rule see them."""
    seen = forecast_of(prices, model_of(price_forecaster(detector))).filter
    return PriceSearch(replace(seen.moves, hindsight=True), seen.model, detector._rule)


def reading_of(detector: BubbleDetector, values: Floats) -> ScoredSeries:
    """Return detrended values as the paper's model and the rule see them."""
    if has_price_model(detector):
        fit = estimate_with(paper_forecaster(detector), values)
    else:
        fit = fitted_model(detector.forecaster_)
    return ScoredSeries(values, fit, detector._rule)


def review(owner: Any, detector: BubbleDetector, detrended: bool) -> None:
    """Refuse a fitted MAR model that the rule does not cover, or warn of its faults."""
    detector._rule.check_model(fitted_model(detector.forecaster_).model.process)
    # A series without bubbles looks Gaussian, which is no cause for a warning here.
    for text, category in caveats_of(detector.forecaster_, detrended):
        if category in (BoundaryWarning, ConvergenceWarning):
            warn(owner, text, category)


def _default_reading(detector: BubbleDetector, prices: Prices) -> ScoredSeries:
    """Return the paper's view of prices, for a detector that has no detrender."""
    with already_checked():
        _, rest = detrend(SplineDetrender(), prices, refit=True)
    return reading_of(detector, rest.values)
