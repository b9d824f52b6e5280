"""Grid search over the order: python -m tests.benchmarks.search."""

import numpy as np
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.performance_metrics.forecasting.probabilistic import CRPS
from sktime.split import ExpandingWindowSplitter

from sktime_mar import (
    MARForecaster,
    PathLogLoss,
    SplineDetrender,
    order_grid,
    simulate_mar,
)
from tests.benchmarks.accuracy import TRUTHS
from tests.benchmarks.common import by_step, main, repeat, show

WINDOWS = ExpandingWindowSplitter(range(1, 81), initial_window=160, step_length=80)
STEPS = ExpandingWindowSplitter([1, 2, 3], initial_window=300, step_length=48)
THREE = [*order_grid(1), {"r": [1], "s": [1]}]
ML = MARForecaster(method="student_t")
SEARCHES = {
    "`PathLogLoss`, Student-t": (ML, WINDOWS, PathLogLoss()),
    "`PathLogLoss`, GCov": (MARForecaster(), WINDOWS, PathLogLoss()),
    "pipeline, Student-t": (SplineDetrender() * ML, WINDOWS, PathLogLoss()),
    "pipeline, GCov": (SplineDetrender() * MARForecaster(), WINDOWS, PathLogLoss()),
    "CRPS at three steps, Student-t": (ML, STEPS, CRPS()),
}


def _search(rng, name, phi, psi):
    forecaster, cv, scoring = SEARCHES[name]
    y = simulate_mar(400, phi, psi, random_state=rng)
    if "pipeline" in name:
        y += 100 + 0.1 * np.arange(400) + 10 * np.sin(np.arange(400) / 60)
    found = searcher(forecaster, cv, scoring).fit(y).best_params_
    return found == {"r": len(phi), "s": len(psi)}


def searcher(forecaster, cv, scoring):
    return ForecastingGridSearchCV(
        forecaster,
        cv,
        THREE,
        scoring=scoring,
        refit=False,
        error_score="raise",
        backend="None",
    )


def orders():
    rows = {}
    for name in SEARCHES:
        found = [
            repeat(("search", k), _search, 150, name, *TRUTHS[k]).mean() for k in TRUTHS
        ]
        rows[name] = [by_step(found), np.mean(found)]
    show("search", rows, [" / ".join(TRUTHS), "mean"], 2)


if __name__ == "__main__":
    main(orders)
