"""The released ways to write a detector, each resolved into its models.

====================================  ================  =========================
spelling                              episodes          xi
====================================  ================  =========================
``BubbleDetector(price)``             the price model   the default trend and MAR
``BubbleDetector(mar)``               that MAR          that MAR
``detrender * BubbleDetector(price)`` the price model   that trend, default MAR
``detrender * BubbleDetector(mar)``   the price model   that trend and that MAR
the last with ``rule="paper"``        that trend, MAR   that trend and that MAR
====================================  ================  =========================

The features read any detector as if a detrender stood before it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sktime_mar._core.episodes import Rule
from sktime_mar._core.interfaces import Dating, LiveFeatures
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.detection.episodes import PaperDating, TrendOf
from sktime_mar._models.mar.detection.rule import check_model, suits
from sktime_mar._models.mar.process.mar import inverse_roots
from sktime_mar._models.mar.specification import OrderSearch, Specification
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.monitor import Monitor, PaperMonitor
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.dating import PriceDating
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.columns import LiveSettings
from sktime_mar._models.price.model import PriceModel
from sktime_mar._results.summary import summarize_price

_LEAST_DATES = 10
_MAR = Specification | OrderSearch
# Returns the detector's fitted forecaster, which a pipeline fits only when asked.
_Fitted = Callable[[], Any]


@dataclass(frozen=True)
class Spelling:
    """What the parameters of a detector mean."""

    rule: Rule
    price: PriceModel
    mar: _MAR
    has_own_mar: bool  # whether the detector's forecaster is that MAR
    takes_prices: bool  # and not a series with no trend

    @classmethod
    def of(
        cls, rule: Rule, model: PriceModel | _MAR, default: _MAR, detrended: bool
    ) -> "Spelling":
        """Resolve a detector whose forecaster has this model."""
        if not isinstance(model, PriceModel):
            return cls(rule, _lent_by(model), model, True, detrended)
        if rule.name == "paper":
            raise ValueError(
                "The paper's rule needs the paper's model. Use SplineDetrender() * "
                "BubbleDetector(rule='paper'), or rule='calibrated'."
            )
        if not model.bubble.exists:
            raise ValueError("The walk alone has no bubble to date. Use r=1 or s=1.")
        return cls(rule, model, default, False, True)

    @property
    def _mar_decides(self) -> bool:
        return self.rule.name == "paper" or not self.takes_prices

    def require(self, prices: Prices) -> None:
        """Refuse a series that is too short to date, or constant."""
        model = self.mar if self._mar_decides else self.price
        prices.require(max(model.needed(), _LEAST_DATES), "bubble detection")

    def models(self, fitted: _Fitted, trend: TrendOf) -> tuple[Dating, PaperDating]:
        """Return the model that decides the episodes, and the one that gives xi."""
        paper = PaperDating(
            (lambda _: fitted()._fitted) if self.has_own_mar else self.mar.fit,
            self.rule,
            trend if self.takes_prices else None,
        )
        return paper if self._mar_decides else PriceDating(self.price, self.rule), paper

    def live_features(
        self, trend: TrendSettings, settings: LiveSettings
    ) -> LiveFeatures:
        """Return the model of the features."""
        monitor = PaperMonitor if self.rule.name == "paper" else Monitor
        fit = partial(self.mar.fit, suits=partial(suits, self.rule))
        return monitor(self.rule, self.price, trend, fit, settings)

    def reviewed(self, fitted: _Fitted) -> list[tuple[str, type[Warning]]]:
        """Refuse a fitted model that cannot date, and return its caveats."""
        if not self._mar_decides:
            return []
        check_model(self.rule, fitted()._fitted.model.process)
        return fitted()._caveats(self.takes_prices)

    def summary(self, fitted: _Fitted, prices: Prices) -> str:
        """Return the report of the model that decides the episodes."""
        if self.has_own_mar and not self._mar_decides:
            return summarize_price(PriceForecast.of(self.price, prices.observations))
        return fitted()._summary(self.takes_prices)


def _lent_by(model: _MAR) -> PriceModel:
    """Return the price model with a MAR's seed, its zero orders and any fixed rates."""
    if isinstance(model, OrderSearch):
        return PriceModel(seed=model.template.seed)
    phi, psi = (None if order else 0.0 for order in (model.r, model.s))
    if model.fixed:
        # The leading root sets the pace of a bubble; one below zero has none.
        phi, psi = (
            float(inverse_roots(a)[:1].real.max(initial=0))
            for a in (model.fixed.process.phi, model.fixed.process.psi)
        )
    return PriceModel(bubble=Bubble(phi, psi), seed=model.seed)
