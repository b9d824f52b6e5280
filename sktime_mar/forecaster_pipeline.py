"""What ``SplineDetrender() * MARForecaster()`` returns."""

import copy
from typing import Any

import pandas as pd
from sktime.forecasting.compose import TransformedTargetForecaster

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import NoSuchResultError, warn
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
    detrend,
    detrended_regressors,
    own_steps,
)
from sktime_mar._results.summary import Summary, summarize_mixture, summarize_price
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.forecasts import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    CrashOdds,
)
from sktime_mar._sktime.internals import unwrapped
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


def _own_or_plain(hook: str, condition: str) -> Any:
    """Return a hook that leaves the work to sktime's pipeline, unless this holds."""

    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        base = CrashOdds if getattr(self, condition) else TransformedTargetForecaster
        return getattr(base, hook)(self, *args, **kwargs)

    return method


class DetrendedForecaster(Versioned, CrashOdds, WholeForecasterPipeline):
    """The paper's model of a price: a spline trend plus a MAR process.

    The trend goes on wandering in a forecast. The errors of a positive price are in
    proportion to its level, and it stays positive. An update with a refit detrends all
    data again.

    Parameters
    ----------
    steps : list
        A SplineDetrender, then a MARForecaster or AutoMARForecaster, named or not. The
        latter may stand in a tuner or a multiplexer. With transformers before them it
        acts as ``transformers * (these two)``. With other steps, as a grid search may
        set, it acts as sktime's plain pipeline.
    model_weight : float or None, default=1
        The share of the paths that follow the paper's model; the others follow
        ``PriceForecaster()``. None is 0.9 times its posterior probability, which on
        most real prices is near 0.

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

    def __init__(self, steps: list[Any], model_weight: float | None = 1) -> None:
        self.model_weight = model_weight
        super().__init__(steps)
        if self._has_own_steps:
            self.set_tags(**FORECASTER_TAGS)
            self.clone_tags(self.forecaster_, list(EXOGENOUS_TAGS))
        else:
            self._run_as(bracketed(self.steps_, model_weight=model_weight))
            self.clone_tags(TransformedTargetForecaster(self.steps_))

    _fit = _own_or_plain("_fit", "_has_own_steps")
    _update = _own_or_plain("_update", "_holds_prices")
    _predict = _own_or_plain("_predict", "_ends_in_mar")
    _predict_interval = _own_or_plain("_predict_interval", "_ends_in_mar")
    _predict_quantiles = _own_or_plain("_predict_quantiles", "_ends_in_mar")
    _predict_var = _own_or_plain("_predict_var", "_ends_in_mar")
    _predict_proba = _own_or_plain("_predict_proba", "_ends_in_mar")

    @property
    def _has_own_steps(self) -> bool:
        return are_own_steps([step for _, step in self.steps_], BaseMARForecaster)

    _takes_prices = _has_own_steps

    @property
    def _holds_prices(self) -> bool:
        return "_prices" in vars(self)

    @property
    def _ends_in_mar(self) -> bool:
        """Whether the last step is a MAR, or has settled on one."""
        last = self._holds_prices and unwrapped(self.forecaster_)
        return isinstance(last, BaseMARForecaster)

    @property
    def _mar(self) -> BaseMARForecaster:
        self._require_one_series()
        return unwrapped(self.forecaster_)

    def __getattr__(self, name: str) -> Any:
        if name in _RESULTS and "steps_" in vars(self):
            mar, last = self._mar, self.forecaster_
            return getattr(last if hasattr(last, name) else mar, name)
        return object.__getattribute__(self, name)

    def _require_one_series(self) -> None:
        super()._require_one_series()
        if not self._ends_in_mar:
            raise NoSuchResultError(
                "This needs a SplineDetrender followed by a MAR forecaster, and behind "
                f"other steps they are on forecaster_; got {self.steps!r}."
            )

    @property
    def detrender_(self) -> SplineDetrender:
        """The fitted detrender."""
        return getattr(self.forecaster_, "detrender_", self.steps_[0][1])

    @property
    def model_weight_(self) -> float:
        """The weight of the paper's model; the price model has the rest."""
        self._require_one_series()
        return self._mixture(self._x).weight

    def summary(self) -> Summary:
        """Return the MAR's report; in a mixture, both models' with their weights.

        Its ``to_frame`` and ``as_latex`` give the paper's model, as ``params_`` does.
        """
        paper = self._mar._summary(detrended=True)
        if self.model_weight == 1:
            return paper
        mixture = self._mixture(self._x)
        return summarize_mixture(
            summarize_price(mixture.price, self._regressor_names),
            paper,
            mixture.weight,
            "by their evidence"
            if self.model_weight is None
            else "as model_weight says",
        )

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the MAR forecaster's intervals, which take the trend as known."""
        return self._mar.conf_int(alpha)

    def components(self) -> pd.DataFrame:
        """Return the components u and v of the detrended series."""
        return self._mar.components()

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of the fitted model."""
        return self._mar.tail_process(alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        self._given_weight()
        named = self.named_steps if refit else dict(self.steps_)
        detrender, last = own_steps(named, BaseMARForecaster, self)
        detrender, rest = detrend(detrender, prices, refit)
        X = self._regressors
        if X is not None:
            X = detrended_regressors(X[prices.observed], detrender._trend, refit)
        if isinstance(last, BaseMARForecaster):
            last = last._as_part(rest, refit, X)
            for text, category in last._caveats(detrended=True) if refit else ():
                warn(self, text, category)
        elif refit:
            last = last.clone().fit(rest.to_series(), X, self._fh)
        else:
            last = copy.deepcopy(last).update(rest.to_series(), X, update_params=False)
        self.steps_ = [*zip(dict(self.steps_), (detrender, last), strict=True)]

    def _given_weight(self) -> float | None:
        if self.model_weight is None:
            return None
        if not 0 <= parameters.number("model_weight", self.model_weight) <= 1:
            raise ValueError(
                f"model_weight must be None or from 0 to 1, got {self.model_weight!r}."
            )
        return float(self.model_weight)

    def _forecast(self, x: Floats | None) -> AroundTrend | Mixture:
        mixture = self._mixture(x)
        return mixture.paper if mixture.given_weight == 1 else mixture

    def _mixture(self, x: Floats | None) -> Mixture:
        fit, dated = self._mar._fitted, self.detrender_._trend
        positions = dated.positions(self._prices.dates)
        used = x if len(fit.model.beta) else None  # a tuner may have left them out
        effect = RegressionEffect.through(fit.model, used, len(positions))
        paper = AroundTrend(
            fit, dated.trend, positions, self._prices.values, effect=effect
        )
        price = PriceForecast.of(
            PriceModel(seed=fit.seed), self._prices.observations, x
        )
        return Mixture(price, paper, self._given_weight())

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        dated = self.detrender_._trend
        last = self._mar._series.values[-1]
        height = last - self._mar.centre_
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
