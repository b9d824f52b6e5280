"""The test of whether a price has leads that its detrender did not make."""

from typing import Any, NamedTuple

import numpy as np

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats, bootstrap_pvalue
from sktime_mar._core.messages import progress
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster
from sktime_mar._models.mar.estimation.noncausality import (
    LeadAdvantage,
)
from sktime_mar._models.mar.specification import OrderSearch, Specification
from sktime_mar._models.mar.trend.walks import returns_of
from sktime_mar._pipeline_steps import own_steps
from sktime_mar.detrender import SplineDetrender
from sktime_mar.forecaster_pipeline import DetrendedForecaster
from sktime_mar.mar_forecaster import MARForecaster

__all__ = ["noncausality_test"]

_MIN_OBSERVATIONS = 30
_MIN_REPLICATES = 19  # with fewer, no p-value can reach 5%


class NoncausalityTest(NamedTuple):
    """The gain in log-likelihood from a lead, and the share of walks that reach it."""

    statistic: float
    pvalue: float


def noncausality_test(
    y: Any,
    forecaster: Any = None,
    detrender: SplineDetrender | None = None,
    n_replicates: int = 199,
    random_state: Any = None,
) -> NoncausalityTest:
    """Test whether a price has more of a lead than detrending gives a random walk.

    A spline looks ahead, so what it leaves of a plain random walk often seems
    noncausal: order selection picks s > 0, and psi is "significant". This test allows
    for that. Its statistic is the log-likelihood of the best order with a lead, less
    that of the best order without. It is compared with those of walks that have the
    drift, volatility and autocorrelation of `y`, detrended and fitted in the same way.

    Parameters
    ----------
    y : series
        The prices, before detrending; at least 30. Missing values are skipped.
    forecaster : MARForecaster, AutoMARForecaster or their pipeline, optional
        A MARForecaster compares all orders with its r + s. An AutoMARForecaster
        compares all that it would try, each less half the penalty of its criterion
        (of BIC for "gcov_test"). The likelihood is the stable one for
        ``method="stable"``, and otherwise Student's. A pipeline brings its own
        detrender. None is MARForecaster(r=1, s=1).
    detrender : SplineDetrender, optional
        None is SplineDetrender().
    n_replicates : int, default=199
        The number of walks, at least 19. The least p-value is 1 / (n_replicates + 1).
    random_state : int, numpy generator or RandomState, optional
        None takes a fixed seed, so results always repeat.

    Returns
    -------
    named tuple of statistic and pvalue
        A small p-value says that a detrended walk seldom shows so strong a lead.

    Examples
    --------
    >>> from sktime_mar import noncausality_test, simulate_mar
    >>> prices = 500 + simulate_mar(200, phi=0.3, psi=0.8, df=1.5, random_state=0)
    >>> noncausality_test(prices, n_replicates=19).pvalue
    0.05
    """
    count = parameters.integer("n_replicates", n_replicates, _MIN_REPLICATES, 10**6)
    rng = np.random.default_rng(parameters.seed(random_state))
    model, detrender = _read_steps(forecaster, detrender)
    prices = Prices.read(y)
    prices.require(max(_MIN_OBSERVATIONS, model.needed_to_compare()), "this test")
    trend = detrender.clone().fit(prices.to_series())._trend.trend
    series = prices.observations
    advantage = LeadAdvantage(
        trend.settings,
        series.positions,
        model.compared_orders(len(series.values)),
        model.likelihood,
        model.penalty,
    )
    _require_noise(series.values, trend.remove(series.positions, series.values))
    statistic = float(advantage(series.values[None])[0])
    walks = advantage.of_walks(series.values, count, rng)
    replicates = np.fromiter(progress(walks, count, "Testing for a lead"), float)
    return NoncausalityTest(statistic, bootstrap_pvalue(statistic, replicates))


def _read_steps(
    forecaster: Any, detrender: Any
) -> tuple[Specification | OrderSearch, SplineDetrender]:
    if isinstance(forecaster, DetrendedForecaster):
        if detrender is not None:
            raise ValueError(
                "forecaster is a pipeline, which has its own detrender. Leave "
                "detrender out, or pass the pipeline's last step as forecaster."
            )
        steps = forecaster.named_steps
        detrender, forecaster = own_steps(steps, BaseMARForecaster, forecaster)
    forecaster = MARForecaster() if forecaster is None else forecaster
    detrender = SplineDetrender() if detrender is None else detrender
    if not isinstance(forecaster, BaseMARForecaster):
        raise ValueError(
            "forecaster must be a MARForecaster, an AutoMARForecaster, either behind "
            f"SplineDetrender() *, or None; got {forecaster!r}."
        )
    if not isinstance(detrender, SplineDetrender):
        raise ValueError(
            f"detrender must be a SplineDetrender or None; got {detrender!r}."
        )
    if forecaster.get_tag("capability:exogenous"):
        raise ValueError("This test takes no regressors. Set exogenous=False.")
    return forecaster._model, detrender


def _require_noise(prices: Floats, deviations: Floats) -> None:
    returns = returns_of(prices)
    steady = np.ptp(returns) <= 1e-9 * np.abs(returns).max()
    if steady or np.ptp(deviations) <= 1e-9 * np.ptp(prices):
        raise ValueError(
            "The series is nothing but a smooth trend, which leaves nothing to test. "
            "Check the column that you passed."
        )
