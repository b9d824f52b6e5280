import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid

from sktime_mar import MARForecaster, simulate_mar
from sktime_mar._core.marginal import Marginal
from sktime_mar._models.mar.process.generalized_t import (
    GeneralizedT,
    fit_generalized_t,
)
from tests.designs import cauchy_cdf, cauchy_forecaster


@pytest.mark.parametrize("psi", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("u", [-100, 0, 30, 1e5])
def test_cauchy_distribution_matches_the_closed_form(u, psi):
    forecaster, steps = cauchy_forecaster(u, psi), [1, 4, 12]
    laws, crashes = (
        forecaster.predict_proba(steps).laws[:, 0],
        forecaster.crash_probability(steps),
    )
    for h, law, crash in zip(steps, laws, crashes, strict=True):
        x, exact = cauchy_cdf(u, psi, h)
        assert np.abs(law.cdf(x) - exact).max() < 0.01
        below = np.interp(u / 2, x, exact)
        assert crash == pytest.approx(below if u >= 0 else 1 - below, abs=0.01)


@pytest.mark.parametrize("u", [5, 1000])
def test_paths_carry_the_closed_form_through_a_causal_part(u):
    forecaster = cauchy_forecaster(u, 0.8, phi=0.5)
    paths = forecaster.sample_paths([1, 2, 3], 20_000).to_numpy()
    x, exact = cauchy_cdf(u, 0.8, 3)
    assert (
        stats.kstest(
            paths[2] - 0.5 * paths[1], lambda v: np.interp(v, x, exact)
        ).statistic
        < 0.015
    )
    assert (
        stats.kstest(paths[2], forecaster.predict_proba([3]).laws[0, 0].cdf).statistic
        < 0.015
    )


def test_cauchy_moments_match_gourieroux_and_zakoian():
    law = cauchy_forecaster(50, 0.8).predict_proba([1])
    assert law.mean().iat[0, 0] == pytest.approx(50, rel=0.01)
    assert law.var().iat[0, 0] == pytest.approx(
        50**2 / 0.8 + 1 / (0.8 * 0.2) - 50**2, rel=0.03
    )


@pytest.mark.parametrize(
    ("phi", "psi"), [([0.5], []), ([0.3], [0.8]), ([0.5, -0.3], [0.4, 0.32])]
)
def test_gaussian_errors_give_the_forecast_of_a_plain_autoregression(phi, psi):
    from statsmodels.tsa.arima.model import ARIMA

    y, steps = simulate_mar(50, phi, psi, "normal", 0) + 10, [1, 2, 12, 70]
    gain = (1 - sum(phi)) * (1 - sum(psi))
    known = {"phi": phi, "psi": psi, "intercept": 10 * gain, "scale": 1, "df": 1e6}
    forecaster = MARForecaster(len(phi), len(psi), fixed_params=known).fit(y)
    ar = -np.convolve([1, *-np.array(phi)], [1, *-np.array(psi)])[1:]
    exact = (
        ARIMA(y.to_numpy(), order=(len(ar), 0, 0)).filter([10, *ar, 1]).get_forecast(70)
    )
    rows = np.array(steps) - 1
    assert_allclose(
        forecaster.predict_interval(steps), exact.conf_int(alpha=0.1)[rows], atol=0.06
    )
    assert_allclose(
        forecaster.predict_var(steps).iloc[:, 0], exact.var_pred_mean[rows], rtol=0.03
    )
    assert forecaster.predict_var([1, 2], cov=True).iat[0, 1] == pytest.approx(
        ar[0], abs=0.05
    )


def test_two_leads_match_brute_force_conditioning():
    psi = [0.4, 0.32]
    y = simulate_mar(4_000_000, [], psi, random_state=0).to_numpy()
    dates = 1 + np.flatnonzero(
        (np.abs(y[:-3] - 4) < 0.25) & (np.abs(y[1:-2] - 5) < 0.25)
    )
    forecaster = MARForecaster(
        0, 2, fixed_params={"psi": psi, "scale": 1, "df": 3}
    ).fit(pd.Series([0, 4.0, 5.0]))
    for h, law in enumerate(forecaster.predict_proba([1, 2]).laws[:, 0], 1):
        assert stats.kstest(y[dates + h], law.cdf).statistic < 0.035


def test_skewed_errors_give_calibrated_forecasts():
    y = simulate_mar(40_000, 0.3, 0.8, stats.nct(3, 1.5), 0)
    forecaster, levels = MARForecaster().fit(y[:5000]), []
    for origin in range(5200, 40_000, 200):
        law = forecaster.update(
            y[forecaster.cutoff[0] + 1 : origin], update_params=False
        ).predict_proba([2])
        levels.append(law.laws[0, 0].cdf(y[origin + 1]))
    assert stats.kstest(levels, "uniform").pvalue > 0.01


def test_error_distribution_holds_the_noncentral_t():
    x, law = np.linspace(-6, 30, 50), GeneralizedT(1.0, 2.0, 3.0, 0.7)
    assert_allclose(law.log_density(x)[0], stats.nct(3, 0.7, 1, 2).logpdf(x), atol=1e-5)
    fitted = fit_generalized_t(stats.nct(3, 0.7, 1, 2).rvs(50_000, random_state=0))
    assert_allclose(
        [fitted.location, fitted.scale, fitted.df, fitted.skew],
        [1, 2, 3, 0.7],
        rtol=0.12,
    )


def test_marginal_matches_the_normal_distribution():
    law = Marginal.from_draws(
        stats.norm.ppf((np.arange(2**15) + 0.5) / 2**15), 50
    ).affine(3, 2)
    x = np.linspace(-1, 7, 9)
    assert_allclose(np.exp(law.log_pdf(x)), stats.norm(3, 2).pdf(x), rtol=0.15)
    assert (law.mean(), law.var(), law.energy()) == pytest.approx(
        (3, 4, 4 / np.pi**0.5), rel=0.005
    )
    assert law.energy(4.0) == pytest.approx(
        stats.foldnorm(0.5, scale=2).mean(), rel=0.005
    )
    assert law.pdf_norm(2) == pytest.approx(1 / (4 * np.pi**0.5), rel=0.005)
    assert np.isfinite(law.log_pdf(1e9))


def test_crps_is_right_even_without_a_mean():
    forecaster = MARForecaster(
        1, 0, fixed_params={"phi": [0.5], "scale": 1, "df": 1}
    ).fit(pd.Series([1.0, 0.0]))
    law, x = (
        forecaster.predict_proba([1]).laws[0, 0],
        np.sinh(np.linspace(-15, 15, 200_001)),
    )
    exact = trapezoid((stats.cauchy.cdf(x) - (x >= 2)) ** 2, x)
    assert law.energy(2.0) - law.energy() / 2 == pytest.approx(exact, rel=0.02)
