"""What ``SplineDetrender() * MARForecaster()`` returns."""

from typing import Any

import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.data.time_spans import steps_per_year
from sktime_mar._adapters.frameworks.sktime_forecaster_predict import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    ForecasterPredictMixin,
    history_of,
)
from sktime_mar._adapters.frameworks.sktime_pipelines import WholeForecasterPipeline
from sktime_mar._estimators.forecaster_base import BaseMARForecaster, fitted_model
from sktime_mar._estimators.pipeline_steps import (
    are_own_steps,
    check_steps,
    learn_steps,
)
from sktime_mar._estimators.summary import Summary
from sktime_mar._math.arrays import Floats
from sktime_mar._math.forecasting.around_trend import AroundTrend
from sktime_mar._math.forecasting.drive import Drive
from sktime_mar._math.forecasting.price_law import PriceForecast
from sktime_mar.detrender import PIPELINES, SplineDetrender, fitted_trend
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.tail_process import TailProcess

__all__ = ["DetrendedForecaster"]


def _own_or_plain(hook: str) -> Any:
    """Return a hook that leaves the work to sktime if a search has swapped a step."""

    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        after = DetrendedForecaster if self._has_own_steps else WholeForecasterPipeline
        return getattr(super(after, self), hook)(*args, **kwargs)

    return method


class DetrendedForecaster(ForecasterPredictMixin, WholeForecasterPipeline):
    """A `SplineDetrender` and a MAR forecaster, with honest intervals for prices.

    Its law mixes two accounts of the price, by how well each fitted the past: the MAR
    model around a wandering trend, and a walk with drift, autocorrelation, seasons,
    changing volatility and a bubble that can burst. A positive price stays positive.
    An update with a refit detrends all data again.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a MARForecaster or AutoMARForecaster, named or not.
        With other steps, as a grid search may set, it acts as sktime's plain pipeline.

    Examples
    --------
    >>> from sktime_mar import MARForecaster, SplineDetrender
    >>> from sktime_mar.datasets import load_crude_oil
    >>> model = (SplineDetrender() * MARForecaster()).fit(load_crude_oil())
    >>> model.sample_paths(fh=[1, 2, 3], n_paths=100).shape
    (3, 100)
    """

    _tags = FORECASTER_TAGS

    def __init__(self, steps: list[Any]) -> None:
        super().__init__(steps)
        if self._has_own_steps:
            self.set_tags(**FORECASTER_TAGS)
            self.clone_tags(self.forecaster_, list(EXOGENOUS_TAGS))
        else:
            self.clone_tags(TransformedTargetForecaster(steps))

    _fit = _own_or_plain("_fit")
    _update = _own_or_plain("_update")
    _predict = _own_or_plain("_predict")
    _predict_interval = _own_or_plain("_predict_interval")
    _predict_quantiles = _own_or_plain("_predict_quantiles")
    _predict_var = _own_or_plain("_predict_var")
    _predict_proba = _own_or_plain("_predict_proba")

    @property
    def _has_own_steps(self) -> bool:
        return are_own_steps([step for _, step in self.steps_], BaseMARForecaster)

    def _require_one_series(self) -> None:
        super()._require_one_series()
        check_steps(
            [step for _, step in self.steps_],
            BaseMARForecaster,
            "This needs a SplineDetrender followed by a MAR forecaster",
        )

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

    @property
    def model_weight_(self) -> float:
        """The share of the forecast that comes from the MAR model; the rest walks."""
        self._require_one_series()
        return self._forecast(self._x).weight

    def summary(self) -> Summary:
        """Return the report of the fitted model."""
        self._require_one_series()
        return self.forecaster_.summary()

    def components(self) -> pd.DataFrame:
        """Return the components u and v of the detrended series."""
        self._require_one_series()
        return self.forecaster_.components()

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of the fitted model."""
        self._require_one_series()
        return self.forecaster_.tail_process(alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self.steps_: list[Any] = learn_steps(
            self, BaseMARForecaster, prices, refit, self._regressors
        )

    def _forecast(self, x: Floats | None) -> PriceForecast:
        fit, dated = fitted_model(self.forecaster_), fitted_trend(self.detrender_)
        positions = dated.positions(self._prices.index[self._prices.observed])
        drive = None if x is None else Drive.through(fit.model, x, len(positions))
        modelled = AroundTrend(
            fit, dated.trend, positions, self._prices.values, drive=drive
        )
        return PriceForecast(modelled, steps_per_year(self._prices.calendar), x)

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        dated = fitted_trend(self.detrender_)
        last = history_of(self.forecaster_).values[-1]
        height = last - self.forecaster_.centre_
        positions = dated.positions(self._prices.align(labels))
        return dated.trend.restore(positions, last - drop * height), height

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        plain = SplineDetrender(robust=False)
        return [
            {"steps": [plain, MARForecaster(r=0, method="ols")]},
            {
                "steps": [
                    ("trend", plain),
                    ("mar", MARForecaster(s=0, method="ols", exogenous=True)),
                ]
            },
        ]


PIPELINES[BaseMARForecaster] = DetrendedForecaster
