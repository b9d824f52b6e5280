"""The test for a lead: python -m tests.benchmarks.noncausality."""

import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sktime.forecasting.auto_reg import AutoREG

from sktime_mar import (
    AutoMARForecaster,
    MARForecaster,
    SplineDetrender,
    noncausality_test,
    simulate_mar,
)
from sktime_mar._models.mar.estimation.likelihoods.student_t import STUDENT_T
from sktime_mar._models.mar.estimation.noncausality import LeadAdvantage
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar.datasets import load_crude_oil
from tests import designs
from tests.benchmarks.common import main, repeat, show

T = 300
DATES = np.arange(T)


def _geometric(rng):
    return pd.Series(np.exp(np.cumsum(0.003 + 0.04 * rng.standard_t(4, T))))


def _skewed(rng):
    """Falls are larger than rises, and raise the volatility more."""
    variance, returns = 1.0, []
    for z in (8 - rng.chisquare(8, T + 100)) / 4:
        returns.append(variance**0.5 * z)
        reaction = 0.02 + 0.13 * (z < 0)
        variance = 0.05 + reaction * returns[-1] ** 2 + 0.85 * variance
    return pd.Series(np.exp(np.cumsum(0.005 + 0.05 * np.array(returns[100:]))))


def _momentum(rng):
    returns = 0.004 + lfilter([1], [1, -0.7], 0.01 * rng.standard_t(4, T))
    return pd.Series(np.exp(returns.cumsum()))


def _around_line(phi, psi, df):
    return lambda rng: 100 + 0.1 * DATES + simulate_mar(T, phi, psi, "t", rng, df=df)


def _around_curve(rng):
    cycle = simulate_mar(T, 0.3, 0.8, random_state=rng)
    return np.exp(0.004 * DATES + 0.2 * np.sin(DATES / 40) + 0.02 * cycle)


WITHOUT_LEAD = {
    "geometric walk, t(4) shocks": (_geometric, 400),
    "with GARCH errors": (lambda rng: designs.BUBBLE_FREE["stock"](rng)[:T], 400),
    "monthly averages": (lambda rng: designs.BUBBLE_FREE["averaged"](rng)[:T], 400),
    "skewed shocks with leverage": (_skewed, 200),
    "returns with autocorrelation 0.7": (_momentum, 200),
    "arithmetic walk, GARCH errors": (lambda rng: designs.garch_walk(rng, T), 200),
    "line + MAR(1,0), t(3)": (_around_line(0.8, [], 3), 50),
}
WITH_LEAD = {
    "line + MAR(1,1), t(3)": (_around_line(0.3, 0.8, 3), 120),
    "curve times exp MAR(1,1), t(3)": (_around_curve, 40),
}
DEFAULT = LeadAdvantage(
    TrendSettings(24, multiplicative=False, robust=True, linear=False),
    DATES * 1.0,
    [(2, 0), (1, 1), (0, 2)],
    STUDENT_T,
    "bic",
)


def _rejects_with_19(rng, design):
    """At 5%, 19 replicates reject only if none reaches the statistic: so stop early."""
    prices = design(rng).to_numpy()
    statistic = DEFAULT(prices[None])[0]
    batches = (DEFAULT.of_walks(prices, count, rng) for count in (2, 5, 12))
    return all(max(batch) < statistic for batch in batches)


def size():
    rows = {
        name: [count, repeat(name, _rejects_with_19, count, design).mean()]
        for name, (design, count) in WITHOUT_LEAD.items()
    }
    show("no lead", rows, ["series", "rejected at 5%"])


def _rejects(rng, design):
    return (
        noncausality_test(design(rng), n_replicates=39, random_state=rng).pvalue <= 0.05
    )


def power():
    rows = {
        name: [count, repeat(name, _rejects, count, design).mean()]
        for name, (design, count) in WITH_LEAD.items()
    }
    show("with a lead", rows, ["series", "rejected at 5%"])


def _misled(rng):
    y, model = (
        SplineDetrender().fit_transform(_geometric(rng)),
        MARForecaster(1, 1, "student_t"),
    )
    chosen = AutoMARForecaster(model, criterion="bic").fit(y)
    return chosen.s_ > 0, model.fit(y).pvalues_["psi_1"] <= 0.05


def trap():
    rows = {"geometric walk": repeat("trap", _misled, 100).mean(axis=0)}
    show(
        "after the spline", rows, ["BIC picks a lead", "psi of MAR(1,1) significant"], 2
    )


def speed():
    def seconds(function, y):
        start = time.process_time()
        function(y)
        return time.process_time() - start

    walk, rows = designs.geometric_walk(np.random.default_rng(0)), {}
    for name, y in {"walk": walk, "oil": load_crude_oil()}.items():
        yardstick = np.median([seconds(AutoREG(lags=2).fit, y) for _ in range(21)])
        taken = seconds(noncausality_test, y)
        rows[name] = [taken, round(taken / yardstick)]
    show("T=400", rows, ["CPU seconds", "AutoREG fits"], 1)


def papers_series():
    files = {
        "RENIXX": "renixx_monthly",
        "WHETF": "pbw_monthly_as_traded",
        "iShare": "icln_monthly",
    }
    splines = SplineDetrender(24, robust=False), SplineDetrender(24)
    rows = {
        name: [
            figure
            for spline in splines
            for figure in noncausality_test(designs.real(file), detrender=spline)
        ]
        for name, file in files.items()
    }
    kinds = ("least squares", "robust")
    show("series", rows, [f"{x}, {k}" for k in kinds for x in ("statistic", "p-value")])


if __name__ == "__main__":
    main(trap, size, power, speed, papers_series)
