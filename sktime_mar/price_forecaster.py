"""The forecaster of raw prices."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.price_faults import check_panel
from sktime_mar._data.price_series import as_panel, forecast_of, pooled_moves
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.alarm import Rise
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.estimation import MAX_ROUNDS, estimate
from sktime_mar._models.price.filter import BURN_IN, PriceModel
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.parameters import DEFAULTS, STD_ERRORS, Parameters
from sktime_mar._results.summary import Summary, summarize_price
from sktime_mar._sktime.forecaster_predict import (
    EXOGENOUS_TAGS,
    FORECASTER_TAGS,
    ForecasterPredictMixin,
)
from sktime_mar._sktime.internals import KeepsPretraining
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar.exceptions import ConvergenceWarning
from sktime_mar.tail_process import TailProcess

__all__ = ["PriceForecaster"]


class PriceForecaster(KeepsPretraining, ForecasterPredictMixin, BaseForecaster):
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
    _takes_prices = True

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
        panel = as_panel(y)
        with rollback(self):
            self.reset()
            super().pretrain(panel, X, fh)
            self._forget_properties()
        return self

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        check_panel(self, y)
        found = estimate(
            pooled_moves(self, y, X),
            self._bubble(),
            DEFAULTS,
            lambda rounds: progress(rounds, MAX_ROUNDS, "Pretraining"),
        )
        if not found.converged:
            text = (
                "The pooled likelihood did not converge. Leave out series that seldom "
                "move, or add more series."
            )
            warn(self, text, ConvergenceWarning)
        self.pretrained_params_ = _table(found.parameters, found.std_errors)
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
        names = [] if self._regressors is None else list(self._regressors.columns)
        source = "pretrained" if "pretrained_params_" in vars(self) else "shipped"
        return summarize_price(self._history, self.std_errors_, source, names)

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
        tail = seen.tail_process(float(seen.latest.growth_time[0]), alpha)
        return TailProcess(tail.phi, tail.psi, tail.alpha)

    def _learn(self, prices: Prices, refit: bool) -> None:
        # The series' own estimates use all its dates, whatever an update asks for.
        if refit:
            parameters.choice("exogenous", self.exogenous, (True, False))
            prices.require(BURN_IN + 1, "the price model")
            self._check_regressors(differenced=True)
            self._shared = self._estimates()
            model_of(self)

    def _estimates(self) -> pd.DataFrame:
        return vars(self).get("pretrained_params_", _SHIPPED)

    def _bubble(self) -> Bubble:
        given = {} if self.fixed_params is None else self.fixed_params
        if not isinstance(given, Mapping) or not set(given) <= {"phi", "psi"}:
            raise ValueError(
                "fixed_params must be a dict with the keys 'phi' and 'psi', or one of "
                f"them; got {given!r}. To set the other parameters, call pretrain."
            )
        return Bubble(
            _rate(given, "phi", "r", self.r), _rate(given, "psi", "s", self.s)
        )

    @property
    def _history(self) -> PriceForecast:
        self._require_one_series()
        return self._forecast(self._x)

    def _forecast(self, x: Floats | None) -> PriceForecast:
        return forecast_of(self._prices, model_of(self), x)

    def _crash_levels(self, labels: pd.Index, drop: float) -> tuple[Floats, float]:
        moves = replace(self._history.filter.moves, explained=0.0)
        height = float(Rise(moves).price_heights[-1])
        return np.full(len(labels), self._prices.values[-1] - drop * height), height

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [{}, {"r": 0, "fixed_params": {"psi": [0.8]}, "exogenous": True}]


def _table(estimates: Parameters, errors: Parameters) -> pd.DataFrame:
    return pd.DataFrame({"estimate": asdict(estimates), "std_error": asdict(errors)})


_SHIPPED = _table(DEFAULTS, STD_ERRORS)


def _rate(given: Mapping[str, Any], name: str, side: str, order: Any) -> float | None:
    """Return a fixed rate, None for a free one, and 0 for an order of 0."""
    if isinstance(order, Integral) and int(order) > 1:
        raise ValueError(
            f"The price model's {side} is 0 or 1, got {order}. For a higher order use "
            "DetrendedForecaster([SplineDetrender(), MARForecaster(r, s)], "
            "model_weight=1)."
        )
    order = parameters.integer(side, order, 0, 1)
    if name not in given:
        return None if order else 0.0
    rates = np.ravel(given[name]).tolist()
    if len(rates) != order:
        raise ValueError(
            f"fixed_params holds {len(rates)} {name}, but {side}={order}. Give {side} "
            f"values of {name}, or leave it out."
        )
    rate = parameters.number(f"fixed_params[{name!r}]", rates[0]) if order else 0.0
    if not 0 <= rate < 1:
        raise ValueError(
            f"fixed_params[{name!r}] must be a rate from 0 to below 1, got {rate!r}."
        )
    return rate


def model_of(forecaster: PriceForecaster) -> PriceModel:
    """Check the parameters and return the model, for detectors and pipelines."""
    table = vars(forecaster).get("_shared", forecaster._estimates())
    return PriceModel(
        Parameters(**table["estimate"].to_dict()),
        forecaster._bubble(),
        parameters.seed(forecaster.random_state),
    )
