"""The bubble detector."""

from functools import cache
from typing import Any

from sktime.detection.base import BaseDetector

from sktime_mar._core.episodes import LEAST_DATES
from sktime_mar._core.interfaces import Dating
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster, Caveat
from sktime_mar._models.detrended import DetrendedDating
from sktime_mar._models.mar.detection.episodes import PaperDating
from sktime_mar._models.mar.trend.walks import has_no_trend
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.detector import DETECTOR_TAGS, PretrainedDetector
from sktime_mar._sktime.episodes import EpisodeDetector
from sktime_mar._sktime.settings import read_rule
from sktime_mar.detrender import SplineDetrender
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.price_forecaster import PriceForecaster
from sktime_mar.transformed_detector import TakesSteps

__all__ = ["BubbleDetector"]


class BubbleDetector(
    Versioned, TakesSteps, PretrainedDetector, EpisodeDetector, BaseDetector
):
    """Find and date bubbles: rises and falls that follow the path of a MAR model.

    The `forecaster` is the model, and decides the episodes. The price model takes raw
    prices, and dates a boom and bust that is unlikely by chance, or very large. A MAR
    takes a series with no trend, such as ``SplineDetrender() *`` gives it, and looks
    for heights that the ordinary fluctuations cannot reach.

    The result at a date **looks ahead**, because a peak is judged by what follows it.
    For a backtest or live monitoring use `BubbleFeatures` or `BubbleAlarm`.

    A panel, with rows labelled by series and date, gets a detector for each series.

    Parameters
    ----------
    forecaster : PriceForecaster, MARForecaster or AutoMARForecaster, optional
        None is chosen at `fit`. It is a Student-t MAR(1,1) if the series has no trend:
        zero lies between its quartiles, or the Dickey-Fuller statistic of its ranks is
        below -4. Otherwise, and after `pretrain`, it is ``PriceForecaster()``. For the
        paper's rule it is a MAR(1,1) by GCov with powers. With s=0 it finds jumps.
    rule : {"calibrated", "strict", "paper"}, default="calibrated"
        "calibrated" annotates: on prices it dates every marked boom and bust, and
        `pvalue` says how easily chance could have made each. "strict" tests: it keeps
        those with ``pvalue <= alpha``. With a MAR and no detrender both are the same.
        "paper" is the paper's rule, for orders up to (1,1); it reports a bubble in
        most series that have none.
    alpha : float, default=0.05
        For "strict", and with a MAR and no detrender, the chance of any episode in a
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
    detectors_ : pandas.DataFrame
        After a fit on a panel, the detector of each series.

    Examples
    --------
    >>> from sktime_mar import BubbleDetector
    >>> from sktime_mar.datasets import load_house_prices
    >>> detector = BubbleDetector().fit(load_house_prices()["Phoenix"])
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

    def summary(self) -> str:
        """Return the report of the model that decides the episodes."""
        self._require_one_series()
        return self.forecaster_.summary()

    def _named_forecaster(self) -> Any:
        """Return the forecaster that the parameters name, if any."""
        if not isinstance(self.forecaster, PriceForecaster | BaseMARForecaster | None):
            raise ValueError(
                "forecaster must be a PriceForecaster, a MARForecaster, an "
                f"AutoMARForecaster or None; got {self.forecaster!r}."
            )
        if self.forecaster is None and self.rule == "paper":
            return default_mar(for_papers_rule=True)
        return self.forecaster

    def _price_forecaster(self) -> PriceForecaster:
        if isinstance(named := self._named_forecaster(), BaseMARForecaster):
            raise TypeError(
                "This needs the price model, and the detector holds the paper's. Leave "
                "out its forecaster, and do not use rule='paper'."
            )
        return self._pretrained_part(PriceForecaster() if named is None else named)

    @property
    def _takes_prices(self) -> bool:
        return not isinstance(self._named_forecaster(), BaseMARForecaster)

    @property
    def _counts_years(self) -> bool:
        return isinstance(self.forecaster_, PriceForecaster)

    def _modelled(self, prices: Prices) -> Prices:
        return prices.positive.thinned if self._counts_years else prices

    def _learn(self, prices: Prices, refit: bool) -> None:
        rule = read_rule(self)
        part = self._choose(prices) if refit else self.forecaster_
        self.forecaster_: Any = part._as_part(prices, refit)
        if refit and isinstance(part, BaseMARForecaster):
            self.forecaster_._suit(rule)
        self.forecaster_._dating(rule)  # refuses a model that cannot date

    def _choose(self, prices: Prices) -> Any:
        """Return the forecaster to fit, or refuse a series that is too short for it."""
        part = self._named_forecaster()
        if part is None and not self._pretraining:
            values = prices.require(LEAST_DATES, "bubble detection").values
            part = default_mar() if has_no_trend(values) else None
        if not isinstance(part, BaseMARForecaster):
            part = self._price_forecaster()
        prices.require(max(part._model.needed(), LEAST_DATES), "bubble detection")
        return part

    def _caveats(self, detrended: bool = False) -> list[Caveat]:
        fitted = self.forecaster_
        return [] if isinstance(fitted, PriceForecaster) else fitted._caveats(detrended)

    def _dating(self, prices: Prices) -> Dating:
        return self.forecaster_._dating(read_rule(self))

    def _xi_dating(self, prices: Prices, detrended: bool = False) -> Dating:
        if isinstance(self.forecaster_, BaseMARForecaster):
            return self._dating(prices)
        paper = PaperDating(default_mar()._model.fit, read_rule(self))
        if detrended:
            return paper
        return DetrendedDating(paper, SplineDetrender()._fit_trend(prices))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {},
            {"direction": "both", "threshold": 0.9},
            {"forecaster": PriceForecaster(), "rule": "strict"},
        ]


@cache
def default_mar(for_papers_rule: bool = False) -> MARForecaster:
    """Return the MAR of a detector that names none."""
    if for_papers_rule:
        return MARForecaster(transforms="power")
    return MARForecaster(method="student_t")
