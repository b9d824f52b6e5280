import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sktime_mar import SplineDetrender, simulate_mar
from sktime_mar.diagnostics import (
    diagnose,
    forward_estimator,
    hill_estimator,
    nlsd_test,
)

PRICES = 100 + 0.5 * np.arange(200) + simulate_mar(200, 0.3, 0.8, random_state=0)


def test_it_describes_the_prices_and_tests_what_the_trend_leaves():
    y = SplineDetrender(robust=False).fit_transform(PRICES)
    z = (PRICES - PRICES.mean()) / PRICES.std(ddof=0)
    normal = stats.kstest(y, stats.norm(y.mean(), y.std(ddof=0)).cdf)
    expected = [
        *PRICES.agg(["count", "mean", "min", "max", "std"]),
        (z**3).mean(),
        (z**4).mean(),
        *stats.shapiro(y),
        *normal,
        nlsd_test(y).statistic,
        nlsd_test(y).pvalue,
        hill_estimator(y).alpha,
        forward_estimator(y, 0.9),
    ]
    table = diagnose(PRICES.rename("oil"), threshold=0.9)
    assert_allclose(table["oil"], expected, rtol=1e-5)
    bare = diagnose(y.tolist(), detrend=False, threshold=0.9)
    assert_allclose(bare[0]["shapiro_statistic":], expected[7:], rtol=1e-5)


def test_each_series_of_a_panel_gets_its_own_column():
    wide = pd.DataFrame({"long": PRICES, "short": PRICES[80:]})
    table = diagnose(wide)
    assert table.loc["n_obs"].to_dict() == {"long": 200, "short": 120}
    assert_allclose(table, diagnose({"long": PRICES, "short": PRICES[80:]}))


@settings(max_examples=8)
@given(st.floats(1e-6, 1e6))
def test_shapes_and_tests_have_no_unit(unit):
    assert_allclose(
        diagnose(PRICES * unit)["skewness":], diagnose(PRICES)["skewness":], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ({"new": PRICES[:8]}, "too short.*the series 'new'"),
        (np.ones(50), "constant"),
        (np.arange(50.0), "trend fits it exactly"),
        ({}, "no series"),
    ],
)
def test_what_cannot_be_diagnosed_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        diagnose(y)
