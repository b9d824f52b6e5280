"""The forecaster of raw prices."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_mar._compat.settings import read_bubble
from sktime_mar._compat.versioned import Versioned
from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.price_faults import check_panel
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.alarm import Rise
from sktime_mar._models.price.estimation import MAX_ROUNDS, estimate
from sktime_mar._models.price.filter import BURN_IN, PriceModel
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.parameters import DEFAULTS, STD_ERRORS, Parameters
from sktime_mar._results.summary import Summary, summarize_price
from sktime_mar._sktime.forecasts import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    ForecasterPredictMixin,
)
from sktime_mar._sktime.internals import KeepsPretraining
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar._sktime.pretraining import pooled_moves, read_panel
from sktime_mar.exceptions import ConvergenceWarning
from sktime_mar.tail_process import TailProcess

__all__ = ["PriceForecaster"]


class PriceForecaster(
    Versioned, KeepsPretraining, ForecasterPredictMixin, BaseForecaster
):
    r"""Forecast a raw price as a random walk plus a hidden MAR bubble.

    The log return :math:`r_t`, less its season, is

    .. math:: r_t = \rho r_{t-1} + (1 - \rho)(\mu + \Delta b_t) + \sigma_t z_t

    The drift :math:`\mu`, the autocorrelation :math:`\rho` and the seasons are the
    series' own. :math:`\sigma_t` follows the recent errors, and :math:`z_t` is a skewed
    Student-t. The bubble :math:`b_t` is mostly zero. Once born, it grows by 1 / psi a
    step, peaks at a random date, and decays by phi. A series that is not positive
    throughout is modelled in levels instead of logs.

    The parameters of :math:`\sigma_t`, of :math:`z_t` and of the drift's prior are
    shared by all prices. They come estimated on many markets, and `pretrain` estimates
    them on yours. It needs no detrender, and ``predict`` gives the median.

    Parameters
    ----------
    r, s : {0, 1}, default=1
        s=1 lets the bubble grow, and with s=0 it starts with a jump. r=1 lets it
        decay, and with r=0 it ends in one step. (0, 0) is the walk alone.
    fixed_params : dict, optional
        "phi" or "psi" or both, each a list of r or s rates from 0 to below 1. None
        averages over growth times from two steps to six years.
    random_state : int, numpy generator or RandomState, optional
        Seeds the simulations. None takes a fixed seed, so results always repeat.
    exogenous : bool, default=False
        Add a regression of the returns on the changes of the columns of `X`. A
        forecast then needs `X` at every step up to its horizon.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused,
        and read the values on both sides as neighbours.

    Attributes
    ----------
    params_, std_errors_ : pandas.Series
        The shared parameters that the fit uses, and their standard errors.
    pretrained_params_ : pandas.DataFrame
        Both, as `pretrain` estimated them.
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
      with application to green bubbles: A noncausal approach. Manuscript.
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
        """Estimate the shared parameters on many series, by pooled maximum likelihood.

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
            pooled_moves(self, panel, X if self.exogenous else None),
            read_bubble(self),
            DEFAULTS,
            lambda rounds: progress(rounds, MAX_ROUNDS, "Pretraining"),
        )
        if not found.converged:
            text = (
                "The pooled likelihood did not converge. Leave out series that seldom "
                "move, or add more series."
            )
            warn(self, text, ConvergenceWarning)
        table = _table(found.parameters, found.std_errors)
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
        seen = self._history.filter
        errors = (seen.moves.steps - seen.walk.mean[:-1]) / seen.walk.scale[:-1]
        dates = self._prices.index[self._prices.observed][seen.moves.dates]
        return pd.Series(errors, dates, name=self._prices.name).iloc[BURN_IN:]

    @property
    def loglik_(self) -> float:
        """The log-likelihood of the prices, after the first five moves."""
        return self._history.loglik

    def summary(self) -> Summary:
        """Return a report of the model, and of the price's state at its last date."""
        source = "pretrained" if self._pretraining else "shipped"
        names = self._regressor_names
        return summarize_price(self._history, names, self.std_errors_, source)

    def _summary(self, detrended: bool) -> Summary:
        return self.summary()

    def tail_process(self, alpha: float | None = None) -> TailProcess:
        """Return the tail process of a bubble that grows at the last date.

        Parameters
        ----------
        alpha : float, optional
            The tail index. None is the model's own, 2.
        """
        seen = self._history.filter
        if not seen.model.bubble.exists:
            raise ValueError("The walk alone has no bubble. Use r=1 or s=1.")
        tail = seen.model.tail_process(float(seen.latest.growth_time[0]), alpha)
        return TailProcess(tail.phi, tail.psi, tail.alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        # The series' own estimates use all its dates, whatever an update asks for.
        if refit:
            parameters.flag("exogenous", self.exogenous)
            prices.require(self._model.needed(), "the price model")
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
        return PriceModel(Parameters(**shared), read_bubble(self), seed)

    @property
    def _history(self) -> PriceForecast:
        self._require_one_series()
        return self._forecast(self._x)

    def _forecast(self, x: Floats | None) -> PriceForecast:
        return PriceForecast.of(self._model, self._prices.observations, x)

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        moves = replace(self._history.filter.moves, explained=0.0)
        height = float(Rise(moves).in_prices[-1])
        return np.full(len(labels), self._prices.values[-1] - drop * height), height

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"r": 0, "fixed_params": {"psi": [0.8]}, "exogenous": True}]


def _table(estimates: Parameters, errors: Parameters) -> pd.DataFrame:
    return pd.DataFrame({"estimate": asdict(estimates), "std_error": asdict(errors)})


_SHIPPED = _table(DEFAULTS, STD_ERRORS)
