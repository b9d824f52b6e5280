"""Intervals with two regressors: python -m tests.benchmarks.regressors."""

import numpy as np

from sktime_mar import MARForecaster, SplineDetrender
from tests.benchmarks.common import by_step, main, repeat, show
from tests.designs import with_regressors

TRUTH = np.array([0.3, 0.8, 1, -0.5])
STEPS = [1, 3, 12]


def _covered(forecaster, y, X):
    """Say if each interval holds the value, given X only up to its own date."""
    intervals = [forecaster.predict_interval([h], X[400 : 400 + h]) for h in STEPS]
    return [ends.iat[0, 0] < y[ends.index[0]] < ends.iat[0, 1] for ends in intervals]


def _fit(rng, method):
    y, X = with_regressors(rng)
    fitted = MARForecaster(method=method, exogenous=True).fit(y[:400], X[:400])
    miss = fitted.params_.to_numpy()[:4] - TRUTH
    inside = np.abs(miss) < 1.96 * fitted.std_errors_.to_numpy()[:4]
    price = y + 200 + 0.1 * np.arange(len(y))
    piped = (SplineDetrender() * fitted.clone()).fit(price[:400], X[:400])
    return [*miss**2, *inside, *_covered(fitted, y, X), *_covered(piped, price, X)]


def coverage(count=200):
    rows = {}
    for method in ("gcov", "student_t"):
        squares, *shares = np.split(
            repeat("X", _fit, count, method).mean(0), [4, 8, 11]
        )
        rows[f"`{method}`"] = [by_step(squares**0.5), *map(by_step, shares)]
    columns = [
        "RMSE",
        "95% intervals",
        "90% forecast intervals",
        "through the pipeline",
    ]
    show("method", rows, columns)


if __name__ == "__main__":
    main(coverage)
