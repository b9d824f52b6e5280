"""Time and memory, beside sktime's AutoREG: python -m tests.benchmarks.speed."""

import tracemalloc

import numpy as np
import pandas as pd
import psutil
from scipy.optimize import minimize
from scipy.signal import lfilter
from sktime.forecasting.auto_reg import AutoREG
from sktime.performance_metrics.forecasting.probabilistic import CRPS

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PathLogLoss,
    PriceForecaster,
    SplineDetrender,
    scan_bubbles,
    simulate_mar,
)
from sktime_mar.datasets import load_crude_oil
from tests.benchmarks.common import SEED, main, seconds, show
from tests.benchmarks.search import WINDOWS, searcher
from tests.designs import cauchy_forecaster, model_paths, planted

ALL = BubbleFeatures(columns="all")


def textbook_gcov(y):
    """GCov with powers as the paper writes it, from one start."""
    y = y.to_numpy()

    def objective(theta):
        e = (1 + theta[0] * theta[1]) * y[1:-1] - theta[0] * y[:-2] - theta[1] * y[2:]
        a = np.array([e, e**2])
        a -= a.mean(axis=1, keepdims=True)
        inverse = np.linalg.inv(a @ a.T)
        return sum(
            np.trace(g @ inverse @ g.T @ inverse)
            for g in (a[:, h:] @ a[:, :-h].T for h in (1, 2))
        )

    return minimize(objective, [0.5, 0.5], method="Nelder-Mead")


def _episodes(y):
    return BubbleDetector(PriceForecaster()).fit(y).episodes()


def _forecast(forecaster, y):
    return forecaster.fit(y).predict_quantiles(np.arange(1, 13))


def relative():
    oil = load_crude_oil()
    jobs = {
        "`AutoREG(lags=2).fit`": lambda y, _: AutoREG(lags=2).fit(y),
        "textbook GCov in scipy, one start": lambda y, _: textbook_gcov(y),
        "fit by GCov": lambda y, _: MARForecaster().fit(y),
        "fit by GCov, and standard errors": lambda y, _: (
            MARForecaster().fit(y).std_errors_
        ),
        "fit by Student-t ML": lambda y, _: MARForecaster(method="student_t").fit(y),
        "quantiles at 12 steps": lambda y, fitted: fitted.predict_quantiles(
            np.arange(1, 13)
        ),
        "`PriceForecaster`, fit and those quantiles, on oil": lambda *_: _forecast(
            PriceForecaster(), oil
        ),
        "the same by the pipeline": lambda *_: _forecast(
            SplineDetrender() * MARForecaster(), oil
        ),
        "detector, fit and predict": lambda y, _: BubbleDetector().fit_predict(y),
        "detector pipeline, fit and predict": lambda y, _: (
            SplineDetrender() * BubbleDetector()
        ).fit_predict(y),
        "the same with p-values, on oil": lambda *_: (
            (SplineDetrender() * BubbleDetector()).fit(oil).episodes()
        ),
        "the same by `BubbleDetector(PriceForecaster())`": lambda *_: _episodes(oil),
        "`BubbleFeatures`": lambda y, _: BubbleFeatures().fit_transform(y),
        "the same with all columns, on oil": lambda *_: ALL.clone().fit_transform(oil),
    }
    times = []
    for k in range(100):
        y = simulate_mar(400, 0.3, 0.8, random_state=SEED + k)
        fitted = MARForecaster().fit(y)
        times.append([seconds(job, y, fitted) for job in jobs.values()])
    typical = np.median(times, axis=0)
    rows = {
        name: [1000 * t, t / typical[0]] for name, t in zip(jobs, typical, strict=True)
    }
    show("T=400", rows, ["ms", "AutoREG fits"], 1)


def _cost(function, *args):
    elapsed = seconds(function, *args)
    tracemalloc.start()
    function(*args)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{elapsed:.2f} s, {peak / 1e6:.0f} MB"


def length():
    jobs = {
        "fit by GCov": lambda y: MARForecaster().fit(y),
        "fit by Student-t ML": lambda y: MARForecaster(method="student_t").fit(y),
        "`PriceForecaster`, fit and quantiles": lambda y: _forecast(
            PriceForecaster(), y
        ),
        "episodes with p-values": _episodes,
        "`BubbleFeatures`, all columns": lambda y: ALL.clone().fit_transform(y),
    }
    paths = model_paths(np.random.default_rng(SEED), 1000, 1000)
    returns = np.log(paths).diff().fillna(0).to_numpy().T.ravel()
    # Taking the slow part off keeps a million months within the range of a float.
    levels = lfilter([1], [1, -0.999], returns)
    series = {f"T={n:,}": pd.Series(np.exp(levels[:n])) for n in (10**4, 10**5)}
    show(
        "job",
        {name: [_cost(job, y) for y in series.values()] for name, job in jobs.items()},
        list(series),
    )
    print(
        "Quantiles at 1,000 steps, psi=0.99:",
        _cost(cauchy_forecaster(1000, 0.99).predict_quantiles, np.arange(1, 1001)),
    )


def million():
    steps = np.random.default_rng(SEED).standard_t(4, 10**6)
    y = pd.Series(np.exp(0.002 * steps.cumsum()))
    rows = {
        f"T={n:,}": [_cost(_forecast, PriceForecaster(), y[:n])] for n in (10**5, 10**6)
    }
    show("length", rows, ["`PriceForecaster`, fit and quantiles"])


def pretraining():
    for count in (20, 200):
        paths = model_paths(np.random.default_rng(SEED), count, 480)
        elapsed = seconds(PriceForecaster().pretrain, dict(paths))
        print(f"Pretraining on {count} series of 480 months: {elapsed:.1f} s\n")


def search():
    paths = [simulate_mar(400, 0.3, 0.8, random_state=SEED + k) for k in range(5)]
    forecasters = {
        "bare": MARForecaster(),
        "pipeline": SplineDetrender() * MARForecaster(),
    }
    rows = {
        name: [
            np.median([seconds(searcher(each, WINDOWS, scoring).fit, y) for y in paths])
            for scoring in (PathLogLoss(), CRPS())
        ]
        for name, each in forecasters.items()
    }
    show("one search, s", rows, ["`PathLogLoss`", "CRPS"], 2)


def panel():
    rng, rows = np.random.default_rng(SEED), {}
    prices = pd.DataFrame(
        {k: planted(rng, "bubble" if k % 2 else None)[0] for k in range(1000)}
    )
    scan_bubbles(prices.iloc[:, :50], backend="loky", backend_params={"n_jobs": 2})
    for count in (100, 1000):
        alone = seconds(scan_bubbles, prices.iloc[:, :count])
        shared = seconds(
            scan_bubbles, prices.iloc[:, :count], None, "loky", {"n_jobs": 2}
        )
        memory = max(worker.memory_info().rss for worker in psutil.Process().children())
        rows[f"{count:,}"] = [alone, shared, alone / shared, memory / 1e6]
    show(
        "series", rows, ["one process, s", "two, s", "speed-up", "worker memory, MB"], 2
    )


if __name__ == "__main__":
    main(relative, length, million, pretraining, search, panel)
