"""Sharing fits and forecasts among sktime's checks of labels.

These checks try hundreds of kinds of index and horizon, each on new noise, and read
only the labels of the result. On one sample the arithmetic is the same for most of
them, so it is done once. Checks of values, state or repeatability share nothing.
"""

import pickle
import sys
from functools import partial

import pytest

from sktime_mar._models.mar.estimation.estimate import estimate
from sktime_mar._results.dated_forecast import DatedForecast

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
def shared_arithmetic(request, monkeypatch):
    parameters = getattr(getattr(request.node, "callspec", None), "params", {})
    if not parameters.get("test_name", "").startswith(CHECKS_OF_LABELS):
        return
    checks = sys.modules["sktime.forecasting.tests.test_all_forecasters"]
    monkeypatch.setattr(
        checks, "_make_series", partial(checks._make_series, random_state=0)
    )
    laws = remembered(
        DatedForecast.marginals.func, lambda o: (o.forecast, o.n_known, o.steps)
    )
    monkeypatch.setattr(DatedForecast, "marginals", property(laws))
    shared = remembered(estimate)
    for name, module in list(sys.modules.items()):
        if name.startswith("sktime_mar") and vars(module).get("estimate") is estimate:
            monkeypatch.setattr(module, "estimate", shared)
