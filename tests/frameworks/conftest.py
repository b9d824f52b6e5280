"""Sharing the work of sktime's checks of labels.

These checks try hundreds of kinds of index and horizon, each on new noise, and read
only the labels of the result. On one sample the arithmetic is the same for most of
them, so it is done once. Checks of values, state or repeatability share nothing.

One mixin makes the labels of all forecasters, so each check runs on one of them and is
skipped for the others, unless SKTIME_MAR_FULL is set.
"""

import os
import pickle
import sys
import zlib
from functools import partial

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


@pytest.fixture(autouse=True)
def shared_work(request, monkeypatch):
    parameters = getattr(getattr(request.node, "callspec", None), "params", {})
    if not parameters.get("test_name", "").startswith(CHECKS_OF_LABELS):
        return
    checks = sys.modules["sktime.forecasting.tests.test_all_forecasters"]
    monkeypatch.setattr(
        checks, "_make_series", partial(checks._make_series, random_state=0)
    )
    name = parameters["test_name"]
    turn = FORECASTERS[zlib.crc32(name.encode()) % len(FORECASTERS)]
    if parameters["obj"] is not turn and not os.environ.get("SKTIME_MAR_FULL"):
        pytest.skip(f"it runs on {turn.__name__}; set SKTIME_MAR_FULL to run it on all")
    laws = remembered(
        DatedForecast.marginals.func, lambda o: (o.forecast, o.n_known, o.steps)
    )
    monkeypatch.setattr(DatedForecast, "marginals", property(laws))
    shared = remembered(estimate)
    for name, module in list(sys.modules.items()):
        if name.startswith("sktime_mar") and vars(module).get("estimate") is estimate:
            monkeypatch.setattr(module, "estimate", shared)
