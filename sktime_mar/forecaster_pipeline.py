"""What ``SplineDetrender() * MARForecaster()`` returns."""

from typing import Any

import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._compat.versioned import Versioned
from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import warn
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster
from sktime_mar._models.mar.forecasting.around_trend import AroundTrend
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect
from sktime_mar._models.mixture import Mixture
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._pipeline_steps import (
    are_own_steps,
    bracketed,
    check_steps,
    detrend,
    detrended_regressors,
    own_steps,
)
from sktime_mar._results.summary import Summary, summarize_mixture, summarize_price
from sktime_mar._sktime.forecasts import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    ForecasterPredictMixin,
)
from sktime_mar._sktime.pipelines import WholeForecasterPipeline
from sktime_mar.detrender import PIPELINES, SplineDetrender
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.tail_process import TailProcess

__all__ = ["DetrendedForecaster"]


_RESULTS = (
    *("phi_", "psi_", "intercept_", "centre_", "params_", "std_errors_", "cov_params_"),
    *("residuals_", "spec_test_", "loglik_", "converged_", "pvalues_", "aic_", "bic_"),
    *("r_", "s_", "best_forecaster_", "order_table_"),
)


def _own_or_plain(hook: str) -> Any:
    """Return a hook that leaves the work to sktime if a search has swapped a step."""

    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        after = DetrendedForecaster if self._has_own_steps else WholeForecasterPipeline
        return getattr(super(after, self), hook)(*args, **kwargs)

    return method


class DetrendedForecaster(Versioned, ForecasterPredictMixin, WholeForecasterPipeline):
    """A mixture of two forecasts of a price: the paper's and the price model's.

    The paper's is the MAR forecaster around the detrender's trend, which goes on
    wandering. The other is ``PriceForecaster()``. Each path follows one of them. A
    positive price stays positive. An update with a refit detrends all data again.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a MARForecaster or AutoMARForecaster, named or not.
        With transformers before them it acts as ``transformers * (these two)``. With
        other steps, as a grid search may set, it acts as sktime's plain pipeline.
    model_weight : float, optional
        The weight of the paper's model, from 0 to 1. None is 0.9 times its posterior
        probability, which on most real prices is near 0. Set 1 to compare orders or
        knots.

    Attributes
    ----------
    detrender_ : SplineDetrender
    forecaster_ : MARForecaster or AutoMARForecaster
        Its fitted attributes, such as ``params_``, can be read on the pipeline too.
    model_weight_ : float

    Examples
    --------
    >>> from sktime_mar import MARForecaster, SplineDetrender
    >>> from sktime_mar.datasets import load_crude_oil
    >>> model = (SplineDetrender() * MARForecaster()).fit(load_crude_oil())
    >>> model.sample_paths(fh=[1, 2, 3], n_paths=100).shape
    (3, 100)

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    """

    _tags = FORECASTER_TAGS

    def __init__(self, steps: list[Any], model_weight: float | None = None) -> None:
        self.model_weight = model_weight
        super().__init__(steps)
        if self._has_own_steps:
            self.set_tags(**FORECASTER_TAGS)
            self.clone_tags(self.forecaster_, list(EXOGENOUS_TAGS))
        else:
            self._run_as(bracketed(self.steps_, model_weight=model_weight))
            self.clone_tags(TransformedTargetForecaster(self.steps_))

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

    @property
    def _takes_prices(self) -> bool:
        return self._has_own_steps

    def __getattr__(self, name: str) -> Any:
        if name in _RESULTS and "steps_" in vars(self):
            self._require_one_series()
            return getattr(self.forecaster_, name)
        return object.__getattribute__(self, name)

    def _require_one_series(self) -> None:
        super()._require_one_series()
        check_steps(
            [step for _, step in self.steps_],
            BaseMARForecaster,
            "This needs a SplineDetrender followed by a MAR forecaster, and behind "
            "other steps they are on forecaster_",
        )

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return getattr(self.forecaster_, "detrender_", self.steps_[0][1])

    @property
    def model_weight_(self) -> float:
        """The weight of the paper's model; the price model has the rest."""
        self._require_one_series()
        return self._forecast(self._x).weight

    def summary(self) -> Summary:
        """Return the reports of both models with their weights, the heavier first.

        Its ``to_frame`` and ``as_latex`` give the paper's model, as ``params_`` does.
        """
        self._require_one_series()
        mixture = self._forecast(self._x)
        return summarize_mixture(
            summarize_price(mixture.price, self._regressor_names),
            self.forecaster_._summary(detrended=True),
            mixture.weight,
            "by their evidence"
            if self.model_weight is None
            else "as model_weight says",
        )

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the MAR forecaster's intervals, which take the trend as known."""
        self._require_one_series()
        return self.forecaster_.conf_int(alpha)

    def components(self) -> pd.DataFrame:
        """Return the components u and v of the detrended series."""
        self._require_one_series()
        return self.forecaster_.components()

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of the fitted model."""
        self._require_one_series()
        return self.forecaster_.tail_process(alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._given_weight()
        named = self.named_steps if refit else dict(self.steps_)
        detrender, last = own_steps(named, BaseMARForecaster, self)
        detrender, rest = detrend(detrender, prices, refit)
        X = self._regressors
        if X is not None:
            X = detrended_regressors(X[prices.observed], detrender._trend, refit)
        last = last._as_part(rest, refit, X)
        for text, category in last._caveats(detrended=True) if refit else ():
            warn(self, text, category)
        self.steps_ = [*zip(dict(self.steps_), (detrender, last), strict=True)]

    def _given_weight(self) -> float | None:
        if self.model_weight is None:
            return None
        if not 0 <= parameters.number("model_weight", self.model_weight) <= 1:
            raise ValueError(
                f"model_weight must be None or from 0 to 1, got {self.model_weight!r}."
            )
        return float(self.model_weight)

    def _forecast(self, x: Floats | None) -> Mixture:
        fit, dated = self.forecaster_._fitted, self.detrender_._trend
        positions = dated.positions(self._prices.dates)
        effect = RegressionEffect.through(fit.model, x, len(positions))
        paper = AroundTrend(
            fit, dated.trend, positions, self._prices.values, effect=effect
        )
        price = PriceForecast.of(
            PriceModel(seed=fit.seed), self._prices.observations, x
        )
        return Mixture(price, paper, self._given_weight())

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        dated = self.detrender_._trend
        last = self.forecaster_._series.values[-1]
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
                ],
                "model_weight": 0.5,
            },
        ]


PIPELINES[BaseMARForecaster] = DetrendedForecaster
