import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from sktime_mar import (
    AutoMARForecaster,
    BoundaryWarning,
    BubbleDetector,
    MARForecaster,
    simulate_mar,
)
from sktime_mar._models.mar.estimation.likelihoods import stable
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.process.stable import Stable
from tests.designs import one_bubble, with_regressors

Y = simulate_mar(400, 0.3, 0.8, "stable", 0, alpha=1.6, beta=0.5, scale=2) + 50
STABLE = MARForecaster(method="stable")


@pytest.fixture(scope="module")
def fitted():
    return STABLE.clone().fit(Y)


def log_likelihood(params, y):
    phi, psi, intercept, alpha, beta, scale = params
    errors = (1 + phi * psi) * y[1:-1] - phi * y[:-2] - psi * y[2:]
    return Stable(intercept, scale, alpha, beta).log_pdf(errors).sum()


@pytest.mark.parametrize(("r", "s", "alpha"), [(0, 1, 1.0), (2, 1, 1.7)])
def test_the_derivatives_match_differences(r, s, alpha):
    residuals, p = Residuals(Y.to_numpy()[:60], r, s), r + s

    def deviance(point):
        location, alpha, beta, log_scale = point[p:]
        z = residuals(point[None, :p], False)[0, 0]
        return -2 * Stable(location, np.exp(log_scale), alpha, beta).log_pdf(z).sum()

    point = np.r_[[0.4, -0.1, 0.7][:p], 0.2, alpha, -0.4, 0.3]
    value, gradient, hessian = stable.descend(
        residuals(point[None, :p]), point[None, p:], r, residuals.bilinear()
    )
    assert value[0] == pytest.approx(deviance(point))
    numeric = approx_fprime(point, deviance, centered=True)
    assert_allclose(gradient[0], numeric.ravel(), rtol=1e-4, atol=1e-3)
    assert_allclose(hessian[0], approx_hess(point, deviance), rtol=5e-3, atol=0.1)


def test_the_likelihood_is_scipys_and_no_nearby_point_is_higher(monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    short = STABLE.clone().fit(Y[:100])
    p = short.params_
    assert list(p.index) == ["phi_1", "psi_1", "intercept", "alpha", "beta", "scale"]
    logs = stats.levy_stable.logpdf(short.residuals_, p.alpha, p.beta, 0, p.scale)
    # scipy moves values within 0.005 of one point onto it.
    assert short.loglik_ == pytest.approx(logs.sum(), abs=0.01)
    for move in np.r_[np.eye(6), -np.eye(6)] * 1e-3:
        assert log_likelihood(p + move, Y.to_numpy()[:100]) < short.loglik_


def test_the_errors_are_those_of_the_hessian_when_many_dates_count(fitted):
    hessian = approx_hess(fitted.params_.to_numpy(), log_likelihood, args=(Y.values,))
    plain = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert_allclose(fitted.std_errors_[3:], plain[3:], rtol=0.01)
    assert_allclose(fitted.std_errors_[:3], plain[:3], rtol=0.15)


def test_one_date_that_decides_a_coefficient_gives_it_that_errors_interval():
    errors = np.random.default_rng(0).uniform(-1, 1, 300)
    errors = np.tan(np.pi / 2 * 0.995 * errors)  # Cauchy, without rival extremes
    errors[150] = 1e6
    # With psi = 0 the huge value is a regressor on one date only.
    fit = MARForecaster(0, 1, "stable").fit(pd.Series(errors))
    p = fit.params_
    low, high = Stable(0, p.scale, p.alpha, p.beta).quantiles(np.array([0.025, 0.975]))
    width = fit.conf_int().loc["psi_1"].diff().iloc[1]
    assert width * 1e6 == pytest.approx(high - low, rel=0.05)


@settings(max_examples=3)
@given(st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_the_fit_follows_units_signs_and_the_direction_of_time(fitted, power, shift):
    factor = 10**power
    mirrored = STABLE.clone().fit(pd.Series(-factor * (Y.to_numpy()[::-1] + shift)))
    expected = fitted.params_[["psi_1", "phi_1", "alpha", "beta", "scale"]]
    assert_allclose(
        mirrored.params_.drop("intercept"), expected * [1, 1, 1, -1, factor], rtol=2e-3
    )


def test_the_southern_oscillation_has_its_published_coefficients(real):
    fit = MARForecaster(0, 2, "stable").fit(real("soi_monthly"))
    assert_allclose(fit.psi_, [0.4476, 0.2750], atol=0.005)
    assert fit.conf_int().loc["beta", "lower"] == -1
    assert "beta is at a limit" in fit.summary()


def test_alpha_is_the_tail_index_and_all_is_saved(fitted):
    assert fitted.tail_process().alpha == fitted.params_["alpha"]
    loaded = pickle.loads(pickle.dumps(fitted))
    assert loaded.summary() == fitted.summary()
    assert loaded.predict_interval([2]).equals(fitted.predict_interval([2]))


def test_orders_are_ranked_by_the_stable_likelihood():
    auto = AutoMARForecaster(STABLE, max_order=2, criterion="bic").fit(Y)
    assert (auto.r_, auto.s_) == (1, 1)
    common = STABLE.clone().fit(Y[1:-1])
    row = auto.order_table_.query("selected").iloc[0]
    assert (row.loglik, row.bic) == pytest.approx((common.loglik_, common.bic_))


def test_the_detector_dates_a_bubble():
    assert BubbleDetector(STABLE).fit(one_bubble()).episodes()["peak"].tolist() == [200]


def test_regressors_are_estimated_and_may_not_take_a_parameters_name():
    y, X = with_regressors(np.random.default_rng(0))
    model = MARForecaster(method="stable", exogenous=True)
    assert_allclose(model.fit(y, X).params_[["rent", "oil"]], [1, -0.5], atol=0.15)
    with pytest.raises(ValueError, match="'beta' of X"):
        model.fit(y, X.rename(columns={"oil": "beta"}))


def test_too_short_a_series_is_refused():
    assert STABLE.clone().fit(Y[:32]).std_errors_.gt(0).all()
    with pytest.raises(ValueError, match="at least 32"):
        STABLE.clone().fit(Y[:31])


def test_tied_residuals_get_a_warning():
    with pytest.warns(BoundaryWarning, match="flat stretch"):
        STABLE.clone().fit(Y[:120].mask(Y.index[:120] > 40, 50))
