"""The bubble detector."""

from functools import cache
from typing import Any

from sktime.detection.base import BaseDetector

from sktime_mar._compat.settings import read_rule
from sktime_mar._compat.spellings import Spelling
from sktime_mar._compat.versioned import Versioned
from sktime_mar._core.interfaces import Dating
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster, Caveat
from sktime_mar._models.mar.detection.episodes import PaperDating
from sktime_mar._sktime.detector import DETECTOR_TAGS, DetectorMixin
from sktime_mar.detrender import SplineDetrender
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.price_forecaster import PriceForecaster
from sktime_mar.transformed_detector import other_first

__all__ = ["BubbleDetector"]


class BubbleDetector(Versioned, DetectorMixin, BaseDetector):
    """Find and date bubbles: rises and falls that follow the path of a MAR model.

    The `forecaster` is the model, and decides the episodes. For raw prices use
    ``BubbleDetector(PriceForecaster())``, which dates a boom and bust that is
    unlikely by chance, or very large. With a MAR forecaster it takes a series with no
    trend, and looks for heights that the ordinary fluctuations cannot reach.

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
        about a quarter of long prices with no bubble show an episode. It is also the
        chance that xi misses its band.
    threshold : float, optional
        The quantile level above which a date counts as high; an episode holds only
        high dates. None is 0.975 of the series for the paper's rule and of the
        background on a series with no trend, and leaves a price's episodes whole.
    direction : {"up", "down", "both"}, default="up"
    min_duration : int, default=1
        Shorter episodes are dropped.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused.
        The price model counts their time; a MAR model reads both sides as neighbours.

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
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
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

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        self.check_is_fitted()
        return self.forecaster_.summary()

    @property
    def _template(self) -> Any:
        """The forecaster as given, or the default."""
        if not isinstance(self.forecaster, PriceForecaster | BaseMARForecaster | None):
            raise ValueError(
                "forecaster must be a PriceForecaster, a MARForecaster, an "
                f"AutoMARForecaster or None; got {self.forecaster!r}."
            )
        return (
            _default(self.rule == "paper")
            if self.forecaster is None
            else self.forecaster
        )

    @property
    def _takes_prices(self) -> bool:
        return self._template._takes_prices

    def _spelling(self, detrended: bool = False) -> Spelling:
        """Check the parameters and resolve them, alone or behind a detrender."""
        model = vars(self).get("forecaster_", self._template)._model
        return Spelling.of(read_rule(self), model, _default(False)._model, detrended)

    def _learn(self, prices: Prices, refit: bool) -> None:
        if refit:
            self.__dict__.pop("forecaster_", None)
            self._spelling().require(prices)
        part = self._template if refit else self.forecaster_
        self.forecaster_: Any = part._as_part(prices, refit)
        if refit:
            self.forecaster_._suit(read_rule(self))

    def _reviewed(self) -> list[Caveat]:
        return self._spelling().reviewed(lambda: self.forecaster_)

    def _models(self, prices: Prices) -> tuple[Dating, PaperDating]:
        return self._spelling().models(
            lambda: self.forecaster_, lambda _: SplineDetrender()._fit_trend(prices)
        )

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


@cache
def _default(for_papers_rule: bool) -> MARForecaster:
    if for_papers_rule:
        return MARForecaster(transforms="power")
    return MARForecaster(method="student_t")
