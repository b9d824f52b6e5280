"""The fit with stable errors: python -m tests.benchmarks.stable."""

import time

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import minimize_scalar

from sktime_mar import MARForecaster, simulate_mar
from tests import designs
from tests.benchmarks.common import main, repeat, show

CELLS = [(0.8, 0), (1.2, 0.5), (1.5, 0), (1.5, 0.8), (1.8, -0.5)]
# de Truchis, Fries and Thomas (2025), table 14
PUBLISHED = {
    "psi_1": 0.4476,
    "psi_2": 0.2750,
    "alpha": 1.939,
    "beta": -0.997,
    "scale": 0.4696,
}


def _fits(rng, alpha, beta):
    y = simulate_mar(400, 0.3, 0.8, "stable", rng, alpha=alpha, beta=beta)
    truth = pd.Series({"phi_1": 0.3, "psi_1": 0.8, "alpha": alpha, "beta": beta})
    # scipy simulates in the parameterisation S1, whose location differs.
    truth["scale"], truth["intercept"] = 1, beta * np.tan(np.pi * alpha / 2)
    start = time.process_time()
    stable = MARForecaster(method="stable").fit(y)
    bounds = stable.conf_int().loc[truth.index]
    seconds = time.process_time() - start
    student = MARForecaster(method="student_t").fit(y)
    squares = [
        np.mean((fit.params_[:2] - [0.3, 0.8]) ** 2) for fit in (stable, student)
    ]
    covered = truth.between(bounds["lower"], bounds["upper"])
    return [*squares, *covered, stable.converged_, seconds]


def accuracy():
    rows = {}
    for cell in CELLS:
        found = repeat(("stable", cell), _fits, 200, *cell)
        means = found.mean(axis=0)
        rmse = [f"{square**0.5:.4f}" for square in means[:2]]
        rows[", ".join(map(str, cell))] = [*rmse, *means[2:], found[:, -1].max()]
    covered = ["phi", "psi", "alpha", "beta", "scale", "intercept"]
    columns = ["RMSE", "RMSE, Student-t", *(f"covers {name}" for name in covered)]
    show("alpha, beta", rows, [*columns, "converged", "CPU seconds", "most"])


def _by_scipy(y, p):
    """Return scipy's log-likelihood at the best location, which is not published."""
    errors = y[:-2] - p["psi_1"] * y[1:-1] - p["psi_2"] * y[2:]

    def loss(location):
        shape = p["alpha"], p["beta"], location, p["scale"]
        return -stats.levy_stable.logpdf(errors, *shape).sum()

    return -minimize_scalar(loss, bounds=(-0.5, 0.5), options={"xatol": 1e-3}).fun


def published():
    y = designs.real("soi_monthly")
    fits = {
        "published": PUBLISHED,
        "here": MARForecaster(0, 2, "stable").fit(y).params_,
    }
    rows = {
        name: [*(p[key] for key in PUBLISHED), _by_scipy(y.to_numpy(), p)]
        for name, p in fits.items()
    }
    show("Southern Oscillation", rows, [*PUBLISHED, "log-likelihood by scipy"], 4)


if __name__ == "__main__":
    main(accuracy, published)
