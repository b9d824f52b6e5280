"""Accuracy of estimation and order selection: python -m tests.benchmarks.accuracy."""

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from sktime_mar import AutoMARForecaster, MARForecaster, simulate_mar
from sktime_mar._models.mar.estimation.likelihoods import student_t
from sktime_mar._models.mar.estimation.residuals import Residuals
from tests.benchmarks.common import main, repeat, show

T3 = {"df": 3}
CELLS = {
    "(0.3, 0.8), t(3)": ([0.3], [0.8], T3),
    "(0.3, 0.8), Cauchy": ([0.3], [0.8], {"df": 1}),
    "(0.3, 0.8), t(5)": ([0.3], [0.8], {"df": 5}),
    "(0.3, 0.8), stable(1.5), skew 0.8": (
        [0.3],
        [0.8],
        {"errors": "stable", "beta": 0.8},
    ),
    "(-0.4, 0.7), t(3)": ([-0.4], [0.7], T3),
    "(-0.3, -0.8), t(3)": ([-0.3], [-0.8], T3),
    "MAR(2,1), t(3)": ([0.5, -0.3], [0.8], T3),
    "MAR(1,2), t(3)": ([0.3], [0.4, 0.32], T3),
    "MAR(2,2), t(3)": ([0.5, -0.3], [0.4, 0.32], T3),
}


def _fit(rng, cell, settings):
    phi, psi, law = CELLS[cell]
    fitted = MARForecaster(len(phi), len(psi), **settings).fit(
        simulate_mar(400, phi, psi, random_state=rng, **law)
    )
    miss = np.r_[fitted.phi_ - phi, fitted.psi_ - psi]
    covered = np.abs(miss) < 1.96 * fitted.std_errors_.to_numpy()[: len(miss)]
    return (miss**2).mean(), covered.mean(), fitted.spec_test_.pvalue <= 0.05


def _figures(cell, settings, count):
    squared, covered, rejected = repeat(cell, _fit, count, cell, settings).mean(axis=0)
    return [squared**0.5, covered, rejected]


def cells():
    rows = {
        cell: _figures(cell, {}, 1000) + _figures(cell, {"method": "student_t"}, 1000)
        for cell in CELLS
    }
    show(
        "design",
        rows,
        [f"{m} {x}" for m in ("GCov", "ML") for x in ("RMSE", "coverage", "size")],
    )


def variants():
    cell = next(iter(CELLS))
    rows = {w: _figures(cell, {"weighting": w}, 500) for w in ("diagonal", "ridge")}
    rows["power"] = _figures(cell, {"transforms": "power"}, 500)
    # Each of these fits runs a bootstrap.
    rows |= {t: _figures(cell, {"transforms": t}, 150) for t in ("log", "fractional")}
    rows["MAR(2,2), `n_lags=2`"] = _figures("MAR(2,2), t(3)", {"n_lags": 2}, 150)
    show("GCov variant", rows, ["RMSE", "coverage", "size"])


def _reaches_optimum(rng, df, settings):
    y = simulate_mar(400, 0.3, 0.8, random_state=rng, df=df)
    model, residuals = (
        MARForecaster(**settings).fit(y)._result.model,
        Residuals(y.to_numpy(), 1, 1),
    )
    axis = np.linspace(-0.99, 0.99, 67)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    bounds = [(-0.999, 0.999)] * 2
    if model.method == "student_t":
        grid = np.c_[grid, np.tile(student_t.START, (len(grid), 1))]
        bounds += zip(student_t.LOWER, student_t.UPPER, strict=True)

    def objective(rows):
        z = residuals(rows[:, :2], False)
        return (
            model.gcov.value(z)
            if model.method == "gcov"
            else student_t.deviance(z[:, 0], rows[:, 2:])
        )

    values = np.concatenate(
        [objective(rows) for rows in residuals.batches(grid)]
    ).reshape(67, 67)
    minima = np.flatnonzero(values <= minimum_filter(values, 3))
    starts = grid[minima[np.argsort(values.flat[minima])[:5]]]
    best = min(
        minimize(lambda x: objective(x[None])[0], x, bounds=bounds).fun for x in starts
    )
    if model.method == "gcov":
        return objective(model.process.theta[None])[0] < best + 1e-3
    return -2 * (model.loglik + residuals.n * np.log(residuals.unit)) < best + 1e-3


def optimum():
    methods = {
        "GCov": {},
        "GCov, powers": {"transforms": "power"},
        "ML": {"method": "student_t"},
    }
    rows = {
        name: [
            repeat(("optimum", df), _reaches_optimum, n, df, s).mean()
            for df, n in ((3, 500), (1, 150))
        ]
        for name, s in methods.items()
    }
    show("as good as grid and polish", rows, ["t(3)", "Cauchy"])


def _criteria(rng, phi, psi):
    y = simulate_mar(400, phi, psi, random_state=rng)
    auto = AutoMARForecaster(MARForecaster(method="student_t"), criterion="bic").fit(y)
    table = auto.order_table_.set_index(["r", "s"])
    return [
        table[name].idxmin() == (len(phi), len(psi)) for name in ("bic", "hq", "aic")
    ]


def _papers_rule(rng, phi, psi):
    auto = AutoMARForecaster().fit(simulate_mar(400, phi, psi, random_state=rng))
    return (auto.r_, auto.s_) == (len(phi), len(psi))


TRUTHS = {"MAR(1,1)": ([0.3], [0.8]), "MAR(0,1)": ([], [0.8]), "MAR(1,0)": ([0.8], [])}


def orders():
    rows = {
        name: [
            *repeat(name, _criteria, 500, *truth).mean(axis=0),
            repeat(name, _papers_rule, 150, *truth).mean(),
        ]
        for name, truth in TRUTHS.items()
    }
    show("true order chosen", rows, ["BIC", "HQ", "AIC", "paper's rule"])


if __name__ == "__main__":
    main(cells, variants, optimum, orders)
