import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from scipy.special import gamma

from sktime_mar._models.mar.process.generalized_t import GeneralizedT
from sktime_mar._models.mar.process.stable import Stable
from sktime_mar._models.mar.process.stable_density import (
    MAX_ALPHA,
    MAX_BETA,
    MIN_ALPHA,
    StableDensity,
)

ALPHAS, BETAS = st.floats(MIN_ALPHA, MAX_ALPHA), st.floats(-MAX_BETA, MAX_BETA)
LEVELS = np.array([0.001, 0.02, 0.3, 0.6, 0.9, 0.999])


@pytest.fixture
def scipy_stable(monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    return stats.levy_stable


@pytest.mark.parametrize("alpha", [0.6, 0.9, 1.1, 1.5, 1.9, MAX_ALPHA])
@pytest.mark.parametrize("beta", [0, -0.6, 0.9])
def test_density_matches_scipy(scipy_stable, alpha, beta):
    x = np.array([-80, -11, -3, 0.2, 1.4, 2.5, 6, 15, 200])
    assert_allclose(
        Stable(1.0, 2.0, alpha, beta).log_pdf(x),
        scipy_stable.logpdf(x, alpha, beta, 1, 2),
        atol=1e-4,
    )


def test_density_matches_the_closed_forms():
    x = np.sinh(np.linspace(-30, 30, 301))
    assert_allclose(Stable(0, 1, 1, 0).log_pdf(x), stats.cauchy.logpdf(x), atol=1e-5)
    x = np.geomspace(0.2, 1e9, 50)
    levy = Stable(1, 1, 0.5, 1 - 1e-6)
    assert_allclose(levy.log_pdf(x), stats.levy.logpdf(x), atol=1e-4)
    x = np.linspace(-4, 4, 17)
    normal = Stable(0, 1, 2 - 1e-6, 0.5)
    assert_allclose(normal.log_pdf(x), stats.norm.logpdf(x, 0, 2**0.5), atol=1e-4)


def test_density_is_continuous_at_alpha_one():
    x = np.linspace(-300, 300, 41)
    below, at, above = (Stable(0, 1, a, 0.7).log_pdf(x) for a in (0.9999, 1, 1.0001))
    assert_allclose(at, (below + above) / 2, atol=1e-6)


@given(ALPHAS, BETAS)
def test_density_integrates_to_one_and_has_pareto_tails(alpha, beta):
    distribution, v = Stable(0, 1, alpha, beta), np.linspace(-60, 60, 12_001)
    density = np.exp(distribution.log_pdf(np.sinh(v)))
    assert trapezoid(density * np.cosh(v), v) == pytest.approx(1, abs=1e-6)
    constant = alpha * gamma(alpha) * np.sin(np.pi * alpha / 2) / np.pi
    assert_allclose(
        distribution.log_pdf(np.array([-1e15, 1e15])),
        np.log(constant * np.array([1 - beta, 1 + beta]) * 1e15 ** (-1 - alpha)),
        atol=2e-3,
    )


@given(ALPHAS, st.floats(-0.9, 0.9))
def test_derivatives_match_differences(alpha, beta):
    density, x = StableDensity(alpha, beta), np.array([-1e7, -9, -1.1, 0.4, 3, 1e5])
    step = 1e-6 * (1 + np.abs(x))
    for order in (0, 1):
        rise = (density(x + step)[order] - density(x - step)[order])[:, 0]
        assert_allclose(density(x)[order + 1][:, 0], rise / (2 * step), rtol=1e-3)


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.6, 0.9), (1.2, 0), (1.6, -MAX_BETA), (MAX_ALPHA, 0.3)]
)
def test_quantiles_and_the_mixture_match_scipy(scipy_stable, alpha, beta):
    distribution = Stable(0, 1, alpha, beta)
    x = distribution.quantiles(LEVELS)
    labels = distribution.label_edges(25)[:-1] + 0.5
    weights = np.exp(distribution.label_log_density(labels))
    mixed = stats.norm.cdf(x[:, None], *distribution.components(labels)) @ weights
    assert_allclose(mixed, LEVELS, atol=1e-3)
    # scipy's distribution function loses the far tails.
    exact = scipy_stable.cdf(x[1:-1], alpha, beta)
    assert_allclose(exact, LEVELS[1:-1], atol=1e-5)


@pytest.mark.parametrize(("df", "skew"), [(0.5, 0), (200, 0), (3, 0.7)])
def test_quantiles_of_the_t_family_match_scipy(df, skew):
    exact = stats.nct(df, skew, 1, 2) if skew else stats.t(df, 1, 2)
    found = GeneralizedT(1.0, 2.0, df, skew).quantiles(LEVELS)
    assert_allclose(found, exact.ppf(LEVELS), rtol=1e-3)
