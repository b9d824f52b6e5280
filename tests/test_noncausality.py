import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

from sktime_mar import (
    AutoMARForecaster,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    noncausality_test,
    simulate_mar,
)
from sktime_mar._core.arrays import bootstrap_pvalue
from sktime_mar._models.mar.estimation.likelihoods.student_t import STUDENT_T
from sktime_mar._models.mar.estimation.noncausality import (
    LeadAdvantage,
)
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.mar.trend.walks import walks_like
from tests.designs import geometric_walk

WALK = geometric_walk(np.random.default_rng(0), n=120)
PLAIN = SplineDetrender(robust=False)


def quick(y=WALK, *args, **kwargs):
    return noncausality_test(y, *args, **{"n_replicates": 19} | kwargs)


@pytest.fixture
def no_walks(monkeypatch):
    """Spare the bootstrap where only the statistic is read."""
    monkeypatch.setattr(LeadAdvantage, "of_walks", lambda *_: [])


def test_the_statistic_is_the_gap_in_the_table_of_orders(no_walks):
    y = WALK.mask(WALK.index == 50)
    auto = AutoMARForecaster(max_order=2, criterion="aic")
    pipeline = SplineDetrender(30, "multiplicative") * auto
    table = pipeline.fit(y).order_table_.set_index(["r", "s"])
    one_size = quick(y, detrender=pipeline.detrender_).statistic
    assert one_size == pytest.approx(
        table.loglik[[(1, 1), (0, 2)]].max() - table.loglik[2, 0]
    )
    gap = table.query("s == 0").aic.min() - table.query("s > 0").aic.min()
    assert quick(y, pipeline).statistic == pytest.approx(gap / 2)


def test_a_stable_forecaster_is_judged_by_its_own_likelihood(no_walks):
    model, y = MARForecaster(0, 1, "stable"), PLAIN.clone().fit_transform(WALK[:60])
    lag, lead = AutoMARForecaster(model, 1, "bic").fit(y).order_table_.loglik
    assert quick(WALK[:60], model, PLAIN).statistic == pytest.approx(lead - lag)


def test_a_lead_is_found_and_its_mirror_is_not():
    y = simulate_mar(200, [], 0.8, df=1.5, random_state=1)
    statistic, p = quick(y, MARForecaster(0, 1))
    assert statistic > 0 and p == 0.05
    assert quick(y.to_numpy()[::-1], MARForecaster(0, 1)).pvalue > 0.9


def test_results_repeat_and_ignore_units():
    steps = MARForecaster(0, 1), PLAIN
    first = quick(WALK, *steps)
    assert quick(1e6 * WALK, *steps) == pytest.approx(first)
    others = [quick(WALK, *steps, random_state=seed) for seed in (1, 2)]
    assert {other.statistic for other in others} == {first.statistic}
    assert len({other.pvalue for other in [first, *others]}) > 1


def test_a_batch_gives_what_its_series_give_alone():
    (rows,) = walks_like(WALK.to_numpy(), 4, np.random.default_rng(0))
    rows[1, :40], rows[2, 70] = rows[1, 40], 5 * rows[2, 70]  # a peg, and a spike
    trend, orders = TrendSettings(24, False, True, False), [(2, 0), (1, 1), (0, 2)]
    advantage = LeadAdvantage(trend, np.arange(120.0), orders, STUDENT_T, "bic")
    assert_allclose(advantage(rows), [advantage(row[None])[0] for row in rows])


@settings(max_examples=6)
@given(st.floats(-0.5, 0.8), st.booleans(), st.integers(0, 99))
def test_walks_keep_drift_autocorrelation_and_volatility(rho, in_logs, seed):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=2000) * np.repeat([0.01, 0.03], 1000)
    path = np.cumsum(0.002 + lfilter([1], [1, -rho], shocks))
    prices = np.exp(path) if in_logs else (path - path.mean()) / np.ptp(path)
    walks = np.vstack(list(walks_like(prices, 50, rng)))
    found = np.diff(np.log(walks) if in_logs else walks * np.abs(prices).max())
    own = np.diff(path if in_logs else prices)
    assert found.mean() == pytest.approx(own.mean(), abs=0.03 * own.std())
    assert np.mean([acf(row, nlags=1)[1] for row in found]) == pytest.approx(
        acf(own, nlags=1)[1], abs=0.02
    )
    for half in (slice(1000), slice(1000, None)):
        assert found[:, half].std() == pytest.approx(own[half].std(), rel=0.1)


def test_the_series_counts_among_its_replicates():
    assert bootstrap_pvalue(2.0, np.array([1.0, 2.0, 3.0])) == 3 / 4
    assert bootstrap_pvalue(4.0, np.array([1.0, 2.0, 3.0])) == 1 / 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": WALK[:29]}, "at least 30"),
        ({"y": WALK[:35], "forecaster": MARForecaster(6, 6)}, "too short"),
        ({"y": pd.Series(np.ones(50))}, "constant"),
        ({"y": pd.Series(np.arange(1.0, 50))}, "smooth trend"),
        ({"y": pd.Series(1.05 ** np.arange(90))}, "smooth trend"),
        ({"y": pd.DataFrame({"a": WALK, "b": WALK})}, "One series"),
        ({"n_replicates": 18}, "n_replicates"),
        ({"random_state": "x"}, "random_state"),
        ({"forecaster": MARForecaster(2, 0)}, "no lead"),
        ({"forecaster": MARForecaster(method="stabel")}, "method must be"),
        ({"forecaster": MARForecaster(exogenous=True)}, "regressors"),
        ({"forecaster": MARForecaster(0, 1, fixed_params={"psi": 0.5})}, "fixed_"),
        ({"forecaster": PriceForecaster()}, "forecaster must be"),
        ({"forecaster": PLAIN * MARForecaster(), "detrender": PLAIN}, "its own"),
        ({"detrender": "spline"}, "detrender must be"),
        (
            {"y": WALK - 100, "detrender": SplineDetrender(model="multiplicative")},
            "pos",
        ),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        quick(**arguments)


def test_the_example_goes_from_a_file_to_a_table(tmp_path, monkeypatch, capsys):
    dates = pd.date_range("2000-01-31", periods=60, freq="ME", name="date")
    prices = pd.DataFrame({"S&P": WALK[:60].values, "a_b": WALK[60:].values}, dates)
    prices.to_csv(tmp_path / "prices.csv")
    arguments = [str(tmp_path / "prices.csv"), *prices, "--replicates", "19"]
    monkeypatch.setattr(sys, "argv", ["latex_table", *arguments])
    example = Path(__file__).parents[1] / "examples" / "latex_table.py"
    runpy.run_path(str(example), run_name="__main__")
    text = capsys.readouterr().out
    assert r"& S\&P & a\_b \\" in text
    shown = re.search(r"Noncausality test, p-value & \S+ & (\S+)", text)[1]
    assert float(shown) == quick(prices["a_b"]).pvalue
