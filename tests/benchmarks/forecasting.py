"""Forecasts of the model's own paths: python -m tests.benchmarks.forecasting."""

import copy
from itertools import product

import numpy as np
from scipy.special import ndtri
from statsmodels.tsa.ar_model import AutoReg

from sktime_mar import MARForecaster, simulate_mar
from tests import designs
from tests.benchmarks.accuracy import CELLS
from tests.benchmarks.common import SEED, by_step, each, main, repeat, show

STEPS = np.array([1, 3, 12])
LEVELS = np.arange(1, 100) / 100


def oracle():
    def error(case):
        u, psi = case
        laws = (
            designs.cauchy_forecaster(u, psi, seed=SEED)
            .predict_proba(np.arange(1, 13))
            .laws[:, 0]
        )
        exact = [designs.cauchy_cdf(u, psi, h) for h in range(1, 13)]
        x, p = exact[0]
        mixed = (
            designs.cauchy_forecaster(u, psi, 0.5, SEED).predict_proba([1]).laws[0, 0]
        )
        return max(
            np.abs(mixed.cdf(x + 0.5 * (u + 1)) - p).max(),
            *(
                np.abs(law.cdf(x) - p).max()
                for law, (x, p) in zip(laws, exact, strict=True)
            ),
        )

    cases = product([-100, -5, 0, 5, 30, 100, 1e3, 1e5], [0.5, 0.7, 0.8, 0.9, 0.95])
    print(
        "Largest error of any probability against the Cauchy closed form: "
        f"{max(each(error, cases)):.4f}\n"
    )


def _scores(quantiles, truth):
    """Return the absolute error, the CRPS over 99 quantiles, and the 90% coverage."""
    miss = truth[:, None] - np.asarray(quantiles)
    crps = 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)
    return [np.abs(miss[:, 49]), crps, (miss[:, 4] >= 0) & (miss[:, 94] <= 0)]


def _gaussian_ar(train, history, order):
    prediction = (
        AutoReg(train, order)
        .fit()
        .apply(history)
        .get_prediction(len(history), len(history) + 11)
    )
    return (
        prediction.predicted_mean[:, None] + prediction.se_mean[:, None] * ndtri(LEVELS)
    )[STEPS - 1]


def _simulated(rng, phi, psi, law):
    y = simulate_mar(6000, phi, psi, random_state=rng, **law)
    model, values, results = (
        MARForecaster(len(phi), len(psi)).fit(y[:1000]),
        y.to_numpy(),
        [],
    )
    later = np.arange(1000, len(y) - 12)
    top = later[values[later] >= np.quantile(values[later], 0.99)]
    for origin in (rng.choice(later), rng.choice(top)):
        moved = copy.copy(model).update(y[1000 : origin + 1], update_params=False)
        forecasts = (
            moved.predict_quantiles(STEPS, alpha=list(LEVELS)),
            _gaussian_ar(values[:1000], values[: origin + 1], len(phi) + len(psi)),
        )
        # Errors are relative to the height, so that no one bubble decides the mean.
        results.append(
            [
                _scores(
                    q / np.quantile(y, 0.99),
                    values[origin + STEPS] / np.quantile(y, 0.99),
                )
                for q in forecasts
            ]
        )
    return results


def coverage():
    names = [
        "(0.3, 0.8), t(3)",
        "(0.3, 0.8), stable(1.5), skew 0.8",
        "MAR(1,2), t(3)",
        "MAR(2,2), t(3)",
    ]
    cells = {name: CELLS[name] for name in names} | {
        "(0.3, 0.8), t(10)": ([0.3], [0.8], {"df": 10})
    }
    rows = {}
    for name, cell in cells.items():
        anywhere, top = repeat(("coverage", name), _simulated, 1000, *cell).mean(axis=0)
        rows[name] = [
            by_step(anywhere[0, 2]),
            by_step(top[0, 2]),
            by_step(top[1, 2]),
            by_step(top[0, 1] / top[1, 1]),
        ]
    show(
        "at 1 / 3 / 12 steps",
        rows,
        ["coverage", "at the top 1%", "Gaussian AR there", "CRPS ratio there"],
    )


if __name__ == "__main__":
    main(oracle, coverage)
