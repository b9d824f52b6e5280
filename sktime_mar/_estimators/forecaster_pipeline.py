"""What ``SplineDetrender() * MARForecaster()`` returns."""

from typing import Any

import pandas as pd

from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.frameworks.sktime_forecaster_predict import (
    FORECASTER_TAGS,
    ForecasterPredictMixin,
)
from sktime_mar._adapters.frameworks.sktime_pipelines import WholeForecasterPipeline
from sktime_mar._estimators.detrender import PIPELINES, SplineDetrender, fitted_trend
from sktime_mar._estimators.forecaster import MARForecaster
from sktime_mar._estimators.forecaster_base import BaseMARForecaster, fitted_model
from sktime_mar._estimators.pipeline_steps import learn_steps
from sktime_mar._estimators.summary import Summary
from sktime_mar._math.arrays import Floats
from sktime_mar._math.forecasting.predictive_law import Forecast
from sktime_mar._math.forecasting.trend_uncertainty import measure_widening
from sktime_mar._math.process.tail_process import TailProcess


class DetrendedForecaster(ForecasterPredictMixin, WholeForecasterPipeline):
    """A `SplineDetrender` and a MAR forecaster, with honest intervals for prices.

    Unlike the plain ``TransformedTargetForecaster``, its law carries today's
    volatility, the trend's future drift and the chance that today's deviation is
    trend, so its median differs too. An update with a refit detrends all data again.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a MARForecaster or AutoMARForecaster, named or not.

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
        self.set_tags(**FORECASTER_TAGS)

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return self.steps_[0][1]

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
        self.steps_: list[Any] = learn_steps(self, BaseMARForecaster, prices, refit)

    def _forecast(self, n_steps: int) -> Forecast:
        fit, dated = fitted_model(self.forecaster_), fitted_trend(self.detrender_)
        positions = dated.positions(self._prices.index[self._prices.observed])
        deviations = dated.trend.remove(positions, self._prices.values)
        widening = measure_widening(
            fit.model, dated.trend, positions, deviations, n_steps
        )
        return Forecast(fit, deviations, widening)

    def _affine(self, labels: pd.Index) -> tuple[Floats, Floats]:
        dated = fitted_trend(self.detrender_)
        return dated.trend.affine(dated.positions(self._prices.align(labels)))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        plain = SplineDetrender(robust=False)
        return [
            {"steps": [plain, MARForecaster(r=0, method="ols")]},
            {"steps": [("trend", plain), ("mar", MARForecaster(s=0, method="ols"))]},
        ]


PIPELINES[BaseMARForecaster] = DetrendedForecaster
