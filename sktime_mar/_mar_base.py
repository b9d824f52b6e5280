"""The results of a fitted MAR model, shared by the forecasters that hold one."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import Rule
from sktime_mar._core.messages import NoSuchResultError, warn
from sktime_mar._core.parameters import number
from sktime_mar._models.mar.detection.episodes import PaperDating
from sktime_mar._models.mar.detection.rule import check_model
from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.estimation.gcov import ChiSquareTest
from sktime_mar._models.mar.estimation.inference import (
    PUBLIC_NAMES,
    at_limits,
    intervals,
    looks_gaussian,
    near_unit_root,
    parameters,
    pvalues,
)
from sktime_mar._models.mar.estimation.order_selection import criteria
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.predictive import Forecast
from sktime_mar._models.mar.forecasting.regression_effect import RegressionEffect
from sktime_mar._models.mar.process.stable_density import MIN_ALPHA
from sktime_mar._models.mar.specification import OrderSearch, Specification
from sktime_mar._pipeline_steps import ends_in_own_steps
from sktime_mar._results.summary import Summary, summarize
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.forecasts import (
    FORECASTER_TAGS,
    CrashOdds,
)
from sktime_mar.detrender import PIPELINES
from sktime_mar.exceptions import (
    AmbiguousRootsWarning,
    BoundaryWarning,
    ConvergenceWarning,
    GaussianityWarning,
)
from sktime_mar.tail_process import TailProcess

Caveat = tuple[str, type[Warning]]
_SPURIOUS_LEAD = (
    "A spline looks ahead, so it can make a lead out of a plain random walk, and the "
    "p-value of psi does not allow for that. To test the lead, call "
    "noncausality_test(prices, forecaster, detrender) with the steps of this pipeline."
)


class BaseMARForecaster(Versioned, CrashOdds, BaseForecaster):
    """Base class, whose subclasses set `_result` in `_learn`."""

    _tags = FORECASTER_TAGS
    _takes_prices = False
    _result: Fit

    def __rmul__(self, other: Any) -> Any:
        plain = super().__rmul__(other)
        if ends_in_own_steps(getattr(plain, "steps_", [])):
            return PIPELINES[BaseMARForecaster](plain.steps)
        return plain

    @property
    def _model(self) -> Specification | OrderSearch:
        """What the parameters describe."""
        raise NotImplementedError

    @property
    def _fitted(self) -> Fit:
        self._require_one_series()
        return self._result

    @property
    def phi_(self) -> Floats:
        """The r causal coefficients."""
        return self._fitted.model.process.phi.copy()

    @property
    def psi_(self) -> Floats:
        """The s noncausal coefficients."""
        return self._fitted.model.process.psi.copy()

    @property
    def intercept_(self) -> float:
        """The constant c of the model."""
        return self._fitted.model.intercept

    @property
    def centre_(self) -> float:
        """The level that heights are measured from: the median of the series."""
        return self._fitted.model.centre

    @property
    def params_(self) -> pd.Series:
        """The estimates, by name."""
        names = self._regressor_names
        return pd.Series(parameters(self._fitted.model, names), name="estimate")

    @property
    def cov_params_(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        names = self.params_.index
        return pd.DataFrame(self._fitted.inference.covariance, names, names, copy=True)

    @property
    def std_errors_(self) -> pd.Series:
        """The standard errors of the estimates."""
        variances = np.abs(np.diag(self._fitted.inference.covariance))
        return pd.Series(np.sqrt(variances), self.params_.index, name="std_error")

    @property
    def pvalues_(self) -> pd.Series:
        """The two-sided p-values of the parameters being zero.

        They are NaN for "scale", "df" and the stable "alpha", which cannot be zero.
        """
        found = pvalues(*self._with_errors())
        return pd.Series(found, self.params_.index, name="pvalue")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the "lower" and "upper" confidence bounds of each parameter.

        They are the estimate plus or minus a normal quantile times its standard error.
        Those of the stable alpha and beta are cut to the range of each.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        """
        bounds = intervals(*self._with_errors(), number("alpha", alpha, 0, 1))
        return pd.DataFrame(bounds, self.params_.index, ["lower", "upper"])

    def _with_errors(self) -> tuple[Model, Floats, Floats]:
        model = self._fitted.model
        if model.method == "fixed":
            raise NoSuchResultError(
                "Fixed parameters have no p-values or intervals. Leave fixed_params "
                "out to estimate them."
            )
        return model, self.params_.to_numpy(), self.std_errors_.to_numpy()

    @property
    def residuals_(self) -> pd.Series:
        """The errors e_t, for all but the first r and the last s dates."""
        model = self._fitted.model
        errors = model.residuals(self._prices.values, self._x)
        dates = self._prices.dates[model.process.r :][: len(errors)]
        return pd.Series(errors, dates, name=self._prices.name)

    @property
    def spec_test_(self) -> ChiSquareTest:
        """The GCov test that the residuals are serially independent."""
        return self._fitted.inference.test

    @property
    def loglik_(self) -> float | None:
        """The Student-t or stable log-likelihood; None for the other methods."""
        return self._fitted.model.loglik

    @property
    def aic_(self) -> float | None:
        """2 k - 2 `loglik_`, for the k entries of `params_`; None if that is."""
        return criteria(self._fitted.model).get("aic")

    @property
    def bic_(self) -> float | None:
        """The same with log n in place of the first 2, for n residuals."""
        return criteria(self._fitted.model).get("bic")

    @property
    def converged_(self) -> bool:
        """Whether the optimiser reached an optimum."""
        return self._fitted.model.converged

    def summary(self) -> Summary:
        """Return a report of the estimates, the specification test and any caveats.

        It is a string, whose ``to_frame`` and ``as_latex`` give the table.
        """
        return self._summary(detrended=False)

    def _summary(self, detrended: bool) -> Summary:
        fit, notes = self._fitted, [text for text, _ in self._caveats(detrended)]
        model, table = fit.model, self.params_.to_frame()
        if model.method != "fixed":
            table = pd.concat(
                [table, self.std_errors_, self.pvalues_, self.conf_int()], axis=1
            )
            notes += [
                f"{name} is at a limit, so its standard error is a guide only."
                for name in at_limits(model)
            ]
            if detrended and model.process.s:
                notes.append(_SPURIOUS_LEAD)
        return summarize(fit, table, notes)

    def _residual_quantiles(self, levels: Floats) -> tuple[Floats, str]:
        """Return the quantiles that the fit gives `residuals_`, and their family."""
        model = self._fitted.model
        distribution = model.error_distribution
        return distribution.quantiles(levels) - model.offset, distribution.name

    def _check_regressors(self, differenced: bool = False) -> None:
        super()._check_regressors(differenced)
        own = [PUBLIC_NAMES.get(name, name) for name in self._model.likelihood.names]
        if taken := [name for name in self._regressor_names if name in own]:
            raise ValueError(
                f"The column {taken[0]!r} of X has the name of a parameter of the "
                "errors. Rename it."
            )

    def components(self) -> pd.DataFrame:
        """Return u_t = Phi(L) y_t and v_t = Psi(1/L) y_t on the series' index.

        u carries the run-up of a bubble and v its decline. u is NaN on the first r
        dates, and v on the last s.
        """
        process, values = self._fitted.model.process, self._prices.values
        u = np.pad(process.u(values), (process.r, 0), constant_values=np.nan)
        v = np.pad(process.v(values), (0, process.s), constant_values=np.nan)
        return pd.DataFrame(
            self._prices.spread(np.column_stack([u, v])), self._prices.index, ["u", "v"]
        )

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of the model.

        Parameters
        ----------
        alpha : float, optional
            The tail index. None takes that of the fitted error distribution.
        """
        tail = self._fitted.tail_process(alpha)
        return TailProcess(tail.phi, tail.psi, tail.alpha)

    def _forecast(self, x: Floats | None) -> Forecast:
        fit, values = self._result, self._prices.values
        effect = RegressionEffect.through(fit.model, x, len(values))
        return Forecast.of(fit, values, effect)

    def _suit(self, rule: Rule) -> None:
        """Choose the order again, if it was chosen and the rule cannot use it."""

    def _dating(self, rule: Rule) -> PaperDating:
        """Return the fitted model as a detector, or refuse one that cannot date."""
        check_model(rule, self._result.model.process)
        return PaperDating(lambda _: self._result, rule)

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        last = self._prices.values[-1]
        height = last - self._result.model.centre
        return np.full(len(labels), last - drop * height), height

    def _warn_of_caveats(self) -> None:
        for text, category in self._caveats():
            warn(self, text, category)

    def _caveats(self, detrended: bool = False) -> list[Caveat]:
        """Return the fit's warnings. A pipeline allows for what wanders on."""
        model, caveats = self._result.model, list[Caveat]()
        if model.method == "fixed":
            return caveats
        if not model.converged:
            text = (
                "The optimiser did not converge. Try a lower order, or another method "
                "or set of transforms."
            )
            caveats.append((text, ConvergenceWarning))
        if near_unit_root(model) and not detrended:
            text = (
                "A root cannot be told from a unit root. For prices, put "
                "SplineDetrender() * in front of this estimator, or use the price "
                "model, PriceForecaster."
            )
            caveats.append((text, BoundaryWarning))
        if model.alpha == MIN_ALPHA:
            text = (
                f"alpha is at {MIN_ALPHA}, the least that the stable fit allows: the "
                "tails are heavier still, or many residuals are tied. Cut off any flat "
                "stretch, or use method='student_t'."
            )
            caveats.append((text, BoundaryWarning))
        if looks_gaussian(model.errors):
            text = (
                "The residuals look Gaussian, so causal and noncausal roots cannot be "
                "told apart. Do not read phi and psi separately; a plain "
                "autoregression does as well."
            )
            caveats.append((text, GaussianityWarning))
        if model.rival is not None:
            text = (
                "Another allocation of the roots fits about as well: "
                f"phi={model.rival.phi.round(2)}, psi={model.rival.psi.round(2)}. "
                "Compare method='gcov' with 'student_t', or use a longer series. In "
                "a search, this is usual for a wrong order."
            )
            caveats.append((text, AmbiguousRootsWarning))
        return caveats
