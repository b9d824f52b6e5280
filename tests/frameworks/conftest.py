"""Sharing the work of sktime's checks of labels.

These checks try hundreds of kinds of index and horizon, each on new noise, and read
only the labels of the result. On one sample the arithmetic is the same for most of
them, so it is done once. Checks of values, state or repeatability share nothing.

One mixin makes the labels of all forecasters, so they also divide the cases among
themselves, unless SKTIME_MAR_FULL is set.
"""

import inspect
import os
import pickle
import random
import sys
from functools import partial, wraps

import pytest

from sktime_mar import (
    AutoMARForecaster,
    DetrendedForecaster,
    MARForecaster,
    PriceForecaster,
)
from sktime_mar._models.mar.estimation.estimate import estimate
from sktime_mar._results.dated_forecast import DatedForecast

FORECASTERS = [MARForecaster, AutoMARForecaster, DetrendedForecaster, PriceForecaster]
CHECKS_OF_LABELS = (
    "test_predict_time_index",
    "test_update_predict_predicted_index",
    "test_update_predict_single",
    "test_predict_interval",
    "test_predict_quantiles",
)


def remembered(function, inputs=lambda *arguments: arguments):
    """Return the function, with one call for each distinct value of its inputs."""
    results = {}

    def call(*arguments):
        key = pickle.dumps(inputs(*arguments))
        if key not in results:
            results[key] = function(*arguments)
        return results[key]

    return call


def dealt(check, forecaster):
    """Return the check, which runs its first case and this forecaster's share."""
    rng, turns = random.Random(0), [forecaster]

    @wraps(check)
    def call(*arguments, **fixtures):
        if not turns:
            turns.extend(rng.sample(FORECASTERS, len(FORECASTERS)))
        if turns.pop() is forecaster:
            check(*arguments, **fixtures)

    call.__signature__ = inspect.signature(check)  # sktime reads the fixtures from it
    return call


@pytest.fixture(autouse=True)
def shared_work(request, monkeypatch):
    parameters = getattr(getattr(request.node, "callspec", None), "params", {})
    if not parameters.get("test_name", "").startswith(CHECKS_OF_LABELS):
        return
    checks = sys.modules["sktime.forecasting.tests.test_all_forecasters"]
    monkeypatch.setattr(
        checks, "_make_series", partial(checks._make_series, random_state=0)
    )
    if not os.environ.get("SKTIME_MAR_FULL"):
        suite, name = checks.TestAllForecasters, parameters["test_name"]
        monkeypatch.setattr(suite, name, dealt(getattr(suite, name), parameters["obj"]))
    laws = remembered(
        DatedForecast.marginals.func, lambda o: (o.forecast, o.n_known, o.steps)
    )
    monkeypatch.setattr(DatedForecast, "marginals", property(laws))
    shared = remembered(estimate)
    for name, module in list(sys.modules.items()):
        if name.startswith("sktime_mar") and vars(module).get("estimate") is estimate:
            monkeypatch.setattr(module, "estimate", shared)
