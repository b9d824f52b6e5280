import json
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_trapezoid, trapezoid

from sktime_mar._models.price.parameters import Shocks, critical_value
from tests.models.price.series import shock_density

DF, SKEW = st.floats(2.2, 60), st.floats(-0.8, 0.8)
Z = np.sinh(np.linspace(-16, 16, 40_001))


@given(DF, SKEW)
def test_the_density_has_mass_one_mean_zero_and_size_one_about_its_mode(df, skew):
    density = np.exp(Shocks(df, skew).log_pdf(Z))
    assert trapezoid(density, Z) == pytest.approx(1, abs=1e-5)
    assert trapezoid(Z * density, Z) == pytest.approx(0, abs=1e-5)
    mode = Z[density.argmax()]
    assert trapezoid(np.abs(Z - mode) * density, Z) == pytest.approx(1, abs=2e-3)


@given(st.floats(3, 60), SKEW)
def test_the_deviation_agrees_with_quadrature(df, skew):
    shocks = Shocks(df, skew)
    variance = trapezoid(Z**2 * np.exp(shocks.log_pdf(Z)), Z)
    assert shocks.deviation == pytest.approx(variance**0.5, rel=1e-4)


@given(DF, SKEW)
def test_the_cdf_and_the_quantiles_agree_with_quadrature(df, skew):
    shocks, levels = Shocks(df, skew), np.r_[1e-3, np.linspace(0.02, 0.98, 25), 0.999]
    below = cumulative_trapezoid(np.exp(shocks.log_pdf(Z)), Z, initial=0)
    assert_allclose(shocks.cdf(Z), below, atol=1e-5 * (1 + abs(skew)), rtol=0)
    assert_allclose(np.interp(shocks.ppf(levels), Z, below), levels, atol=5e-6)


@given(DF, SKEW)
def test_the_density_is_two_halves_of_student_t(df, skew):
    z = np.linspace(-20, 20, 81)
    assert_allclose(np.exp(Shocks(df, skew).log_pdf(z)), shock_density(z, df, skew))


@pytest.mark.parametrize("df", [2.5, 4, 30])
def test_with_no_skew_the_shocks_are_student_t(df):
    shocks, t = (
        Shocks(df, 0),
        stats.t(df, scale=1 / trapezoid(abs(Z) * stats.t.pdf(Z, df), Z)),
    )
    z, levels = np.linspace(-30, 30, 121), (np.arange(1000) + 0.5) / 1000
    assert_allclose(shocks.log_pdf(z), t.logpdf(z), rtol=1e-6)
    assert_allclose(shocks.cdf(z), t.cdf(z), atol=1e-5)
    assert_allclose(shocks.ppf(levels), t.ppf(levels), atol=1e-6)


def test_a_huge_shock_has_a_finite_log_density():
    shocks, z = Shocks(5, 0.1), np.array([-1e300, 1e300])
    assert np.isfinite(shocks.log_pdf(z)).all()
    assert_allclose(shocks.cdf(z), [0, 1], atol=1e-12)


@pytest.mark.parametrize("statistic", ["episode", "alarm"])
def test_critical_values_pass_through_their_table_and_fall_beyond_it(statistic):
    text = (files("sktime_mar._models.price") / "defaults.json").read_text("utf-8")
    table = json.loads(text)["critical_values"]
    found = [critical_value(statistic, level) for level in table["levels"]]
    assert_allclose(found, table[statistic])
    values = [critical_value(statistic, a) for a in np.geomspace(1e-12, 0.99, 40)]
    assert (np.diff(np.r_[values, 0]) < 0).all()
