"""The forecaster of raw prices."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import Rule
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.price_faults import check_panel
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.episodes.dating import PriceDating
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.estimation import MAX_ROUNDS, estimate
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS, STD_ERRORS, Parameters
from sktime_mar._models.price.walk import BURN_IN
from sktime_mar._results.summary import Summary, summarize_price
from sktime_mar._saved.versioned import Versioned
from sktime_mar._sktime.forecasts import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    ForecasterPredictMixin,
)
from sktime_mar._sktime.internals import KeepsPretraining
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar._sktime.pretraining import histories, read_panel
from sktime_mar._sktime.settings import read_bubble
from sktime_mar.exceptions import ConvergenceWarning
from sktime_mar.tail_process import TailProcess

__all__ = ["PriceForecaster"]


class PriceForecaster(
    Versioned, KeepsPretraining, ForecasterPredictMixin, BaseForecaster
):
    r"""Forecast a raw price as a random walk plus a MAR bubble.

    The log return :math:`r_t`, less its season, is

    .. math:: r_t = \rho r_{t-1} + (1 - \rho)(m_t + (1 - \beta) \Delta b_t)
        + \sigma_t z_t

    The drift :math:`m_t`, which leans to the recent trend by the momentum
    :math:`\beta`, the autocorrelation :math:`\rho` and the seasons are the series' own.
    :math:`\sigma_t` follows the recent errors, and :math:`z_t` is a skewed Student-t.
    The bubble :math:`b_t` is the part of a rise that will be given back: the larger the
    rise, the likelier it is one. It grows, peaks at a random date, and decays. A few
    values of zero or less are left out; a series with more is modelled in levels.

    The other parameters are shared by all prices. They come estimated on many markets,
    and `pretrain` estimates them on yours. Time is counted by the dates, so rows with
    no price change nothing. It needs no detrender, and ``predict`` gives the median.

    Parameters
    ----------
    r, s : {0, 1}, default=1
        s=1 lets the bubble grow on, and with s=0 it has peaked. r=1 lets it decay,
        and with r=0 it ends in one step. (0, 0) is the walk alone.
    fixed_params : dict, optional
        "phi" or "psi" or both, each a list of r or s rates from 0 to below 1. None
        takes growth times of two and six years, and decays four times as fast.
    random_state : int, numpy generator or RandomState, optional
        Seeds the simulations. None takes a fixed seed, so results always repeat.
    exogenous : bool, default=False
        Add a regression of the returns on the changes of the columns of `X`. A
        forecast then needs `X` at every step up to its horizon.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused.
        The move across one takes as long as the hole.

    Attributes
    ----------
    params_, std_errors_ : pandas.Series
        The shared parameters that the fit uses, and their standard errors.
    pretrained_params_ : pandas.DataFrame
        Both, as `pretrain` estimated them.
    drift_, autocorrelation_, volatility_ : float
        The series' own. The drift and the volatility are of the log price, a year.
    residuals_ : pandas.Series
        The errors of the walk over their sigma, on the dates when the price moved.
    loglik_ : float
        The log-likelihood of the prices, after the first five moves.

    Examples
    --------
    >>> from sktime_mar import PriceForecaster
    >>> from sktime_mar.datasets import load_crude_oil
    >>> model = PriceForecaster().fit(load_crude_oil()[:"2008-06"])
    >>> low, high = model.predict_interval(fh=[12]).iloc[0]
    >>> bool(low < 134 < high)
    True

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
    - Blasques, F., Koopman, S. J. and Mingoli, G. (2023). Observation-driven
      filters for time-series with stochastic trends and mixed causal non-causal
      dynamics. Tinbergen Institute Discussion Paper 2023-065/III.
    """

    _tags = {
        **FORECASTER_TAGS,
        "capability:pretrain": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    def __init__(
        self,
        r: int = 1,
        s: int = 1,
        fixed_params: Mapping[str, Any] | None = None,
        random_state: Any = None,
        exogenous: bool = False,
        bridge_gaps: bool = False,
    ) -> None:
        self.r = r
        self.s = s
        self.fixed_params = fixed_params
        self.random_state = random_state
        self.exogenous = exogenous
        self.bridge_gaps = bridge_gaps
        super().__init__()
        if exogenous is True or exogenous is np.True_:
            self.set_tags(**EXOGENOUS_TAGS)

    def pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Estimate the shared parameters on many series.

        Those of one step come from the pooled likelihood, and the others from scores of
        forecasts over years.

        The result survives `clone`, `set_params`, `fit`, `update` and `save`. A second
        call replaces it. Call `fit` afterwards, on the series to forecast.

        Parameters
        ----------
        y : one of sktime's panels or hierarchies, or a dict of series
            For a wide frame, pass ``dict(frame)``. Lengths may differ.
        X : panel, optional
            The regressors of each series, used only with ``exogenous=True``.
        fh : ignored
        """
        with rollback(self):
            return self._pretrain(y, X)

    def _pretrain(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        check_panel(self, panel := read_panel(y))
        found = estimate(
            histories(self, panel, X if self.exogenous else None),
            PriceModel(bubble=read_bubble(self)),
            lambda rounds: progress(rounds, MAX_ROUNDS, "Pretraining"),
        )
        if not found.converged:
            text = (
                "The estimates did not converge. Leave out series that seldom "
                "move, or add more series."
            )
            warn(self, text, ConvergenceWarning)
        table = _table(found.parameters, STD_ERRORS | found.std_errors)
        self._start_from({"pretrained_params_": table})
        return self

    @property
    def params_(self) -> pd.Series:
        """The shared parameters, by name."""
        self._require_one_series()
        return self._shared["estimate"].copy()

    @property
    def std_errors_(self) -> pd.Series:
        """Their standard errors."""
        self._require_one_series()
        return self._shared["std_error"].copy()

    @property
    def residuals_(self) -> pd.Series:
        """The errors of the walk over their sigma, after the first five moves."""
        moves, walk = self._history.moves, self._history.walk
        errors = (moves.unit_steps - walk.mean[:-1]) / walk.scale[:-1]
        dates = self._used.dates[moves.dates]
        return pd.Series(errors, dates, name=self._prices.name).iloc[BURN_IN:]

    @property
    def drift_(self) -> float:
        """The series' own drift, a year: its posterior mean at the last date."""
        return float(self._history.walk.drift[-1] * self._history.per_year)

    @property
    def autocorrelation_(self) -> float:
        """That of the returns of neighbouring steps."""
        return float(self._history.moves.correlation[-1])

    @property
    def volatility_(self) -> float:
        """The deviation that a year adds in the long run, momentum aside."""
        return float(self._history.moves.volatility[-1] * self._history.per_year**0.5)

    @property
    def loglik_(self) -> float:
        """The log-likelihood of the prices, after the first five moves."""
        return self._history.loglik

    def summary(self) -> Summary:
        """Return a report of the model, and of the price's state at its last date."""
        source = "pretrained" if self._pretraining else "shipped"
        names = self._regressor_names
        return summarize_price(self._history, names, self.std_errors_, source)

    def _residual_quantiles(self, levels: Floats) -> tuple[Floats, str]:
        shocks = self._history.model.parameters.shocks
        return shocks.ppf(levels), "two-piece Student-t"

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of a bubble that grows at the last date.

        Parameters
        ----------
        alpha : float, optional
            The tail index. None is the model's own, 2.
        """
        seen = Filter(self._history.moves, self._model)
        if not seen.model.bubble.exists:
            raise ValueError("The walk alone has no bubble. Use r=1 or s=1.")
        tail = seen.model.tail_process(float(seen.latest.growth_time[0]), alpha)
        return TailProcess(tail.phi, tail.psi, tail.alpha)

    _counts_years = True

    def _modelled(self, prices: Prices) -> Prices:
        return prices.positive

    def _fit_data(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        self._start_from(
            self._pretraining
        )  # sktime 1.0 would forget it at a second fit
        return super()._fit_data(y, X, fh)

    def _learn(self, prices: Prices, refit: bool) -> None:
        # The series' own estimates use all its dates, whatever an update asks for.
        if refit:
            parameters.flag("exogenous", self.exogenous)
            prices.positive.require(self._model.needed(), "the price model")
            self._check_regressors(differenced=True)
            self._shared = self._estimates

    @property
    def _estimates(self) -> pd.DataFrame:
        return vars(self).get("pretrained_params_", _SHIPPED)

    @property
    def _model(self) -> PriceModel:
        """What the parameters describe, with the estimates of any fit."""
        shared = vars(self).get("_shared", self._estimates)["estimate"].to_dict()
        seed = parameters.seed(self.random_state)
        return PriceModel(replace(DEFAULTS, **shared), read_bubble(self), seed)

    @property
    def _history(self) -> PriceForecast:
        self._require_one_series()
        return self._forecast(self._x)

    def _forecast(self, x: Floats | None) -> PriceForecast:
        return PriceForecast.of(self._model, self._used.observations, x)

    def _dating(self, rule: Rule) -> PriceDating:
        """Return the model as a detector, or refuse one that cannot date."""
        if rule.name == "paper":
            raise ValueError(
                "The paper's rule needs the paper's model. Use SplineDetrender() * "
                "BubbleDetector(rule='paper'), or rule='calibrated'."
            )
        if not (model := self._model).bubble.exists:
            raise ValueError("The walk alone has no bubble to date. Use r=1 or s=1.")
        return PriceDating(model, rule)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"r": 0, "fixed_params": {"psi": [0.8]}, "exogenous": True}]


def _table(estimates: Parameters, errors: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"estimate": asdict(estimates), "std_error": errors})


_SHIPPED = _table(DEFAULTS, STD_ERRORS)
