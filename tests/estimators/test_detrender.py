from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import LSQUnivariateSpline

from sktime_mar import SplineDetrender
from sktime_mar.datasets import load_crude_oil
from tests.designs import one_bubble

OIL = load_crude_oil()[:241]


@pytest.mark.parametrize(
    "spacing",
    [
        None,
        24,
        "2Y",
        "24M",
        "8 quarters",
        "730D",
        timedelta(730),
        pd.DateOffset(years=2),
    ],
)
def test_least_squares_matches_fitpack(spacing):
    x = np.arange(241)
    expected = LSQUnivariateSpline(x, OIL, np.arange(24, 240, 24))(x)
    assert_allclose(
        SplineDetrender(spacing, robust=False).fit(OIL).trend_, expected, rtol=1e-8
    )


@given(
    st.sampled_from(["additive", "multiplicative"]),
    st.booleans(),
    st.integers(3, 300),
    st.integers(20, 200),
)
def test_inverse_is_exact_in_and_out_of_sample(model, robust, spacing, n):
    detrender = SplineDetrender(spacing, model, robust).fit(OIL[:n])
    pd.testing.assert_series_equal(
        detrender.inverse_transform(detrender.transform(OIL)), OIL
    )


def test_the_cubic_is_never_continued():
    y = pd.Series(np.arange(50.0) ** 3)
    assert_allclose(
        SplineDetrender(robust=False).fit(y).trend([-5, 60]), [0, 49**3], atol=1e-3
    )
    assert_allclose(
        SplineDetrender(robust=False, extrapolation="linear").fit(y).trend([59]),
        49**3 + 30 * 49**2,
        rtol=1e-7,
    )


def test_multiplicative_gives_ratios_to_a_log_trend():
    y = pd.Series(np.exp(0.05 * np.arange(100)))
    assert_allclose(
        SplineDetrender(model="multiplicative").fit_transform(y), 1, rtol=1e-6
    )


def test_a_peak_does_not_drag_the_robust_trend():
    line = np.linspace(0, 30, 300)
    robust, plain = (
        np.abs(
            SplineDetrender(robust=r).fit(line + one_bubble(size=200)).trend_ - line
        ).max()
        for r in (True, False)
    )
    assert robust < 6 < 30 < plain


def test_update_refits_or_only_remembers():
    detrender = SplineDetrender().fit(OIL[:200])
    before = detrender.trend(OIL.index)
    assert (
        detrender.update(OIL[200:220], update_params=False)
        .trend(OIL.index)
        .equals(before)
    )
    assert detrender.update(OIL[220:]).trend_.equals(SplineDetrender().fit(OIL).trend_)


def test_arrays_are_placed_in_time():
    values = OIL.to_numpy()
    labelled, bare = (
        SplineDetrender(24).fit(OIL[:200]),
        SplineDetrender(24).fit(values[:200]),
    )
    for part in (slice(200, None), slice(50, 90), slice(None)):
        expected = labelled.transform(OIL[part])
        assert_allclose(bare.transform(values[part]), expected)
        assert_allclose(bare.inverse_transform(expected.to_numpy()), values[part])
    with pytest.raises(ValueError, match="pandas Series"):
        bare.inverse_transform(np.zeros(200))
    assert_allclose(bare.update(values[200:]).trend_, labelled.update(OIL[200:]).trend_)


def test_renamed_series_and_unbalanced_panels_work_by_value():
    detrender = SplineDetrender().fit(OIL)
    assert detrender.transform(OIL.rename("other")).equals(detrender.transform(OIL))
    panel = pd.concat({"a": OIL, "b": OIL[60:]}).to_frame()
    wide = pd.DataFrame({"a": OIL, "b": OIL[60:]})
    alone = SplineDetrender().fit_transform(OIL[60:])
    assert_allclose(SplineDetrender().fit_transform(panel).loc["b"].iloc[:, 0], alone)
    assert_allclose(
        SplineDetrender()
        .fit(wide[:100])
        .update(wide[100:])
        .transform(wide)["b"]
        .dropna(),
        alone,
    )
