"""The wandering intercept, against Gaussian linear algebra on whole matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.intercept import Intercept
from sktime_mar._models.mar.forecasting.predictive import Forecast
from sktime_mar._models.mar.process.generalized_t import GeneralizedT
from sktime_mar._models.mar.process.mar import Process

NORMAL = GeneralizedT(0.0, 1.0, 1e6)
WANDERING = Intercept(
    np.array([0.5, 0.02]), np.array([[0.4, 0.01], [0.01, 0.002]]), 0.3
)


def moments(intercept, n):
    j = np.arange(n)
    line = np.array([np.ones(n), j])
    covariance = line.T @ intercept.covariance @ line
    covariance += intercept.step**2 * np.minimum.outer(j, j)
    noise = np.diag(intercept.noise**2 * (j >= intercept.n_sure))
    return intercept.mean @ line, covariance + noise


def test_the_covariance_and_the_draws_are_those_of_the_definition():
    intercept = Intercept(WANDERING.mean, WANDERING.covariance, 0.3, 0.7, 2)
    covariance = moments(intercept, 6)[1]
    assert_allclose(intercept.covariance_with(np.eye(6)), covariance)
    draws = intercept.draw(np.random.default_rng(0), 40_000, 6)
    assert_allclose(np.cov(draws.T), covariance, atol=0.04)


@given(st.integers(0, 999), st.integers(1, 30))
def test_the_density_of_normal_errors_is_the_multivariate_normal(seed, n):
    mean, covariance = moments(WANDERING, n)
    law = stats.multivariate_normal(mean, covariance + np.eye(n))
    errors = np.atleast_1d(law.rvs(random_state=seed))
    assert WANDERING.after(errors, NORMAL)[1] == pytest.approx(
        law.logpdf(errors), abs=1e-3
    )


@pytest.mark.parametrize("psi", [[], [0.7], [0.5, 0.2]])
def test_a_gaussian_forecast_is_the_conditional_normal(psi):
    process, n, s = Process(np.empty(0), np.array(psi)), 120, len(psi)
    if not s:
        process = Process(np.array([0.0]), np.empty(0))
    history = np.array([1.0, 4.0])
    fit = Fit(Model(process, history, "fixed", None, 0.0, 0.0), 0)
    vars(fit)["rate_error"] = 0.0
    forecast = Forecast(fit, history, NORMAL, 0.0, None, WANDERING)
    # The values from s - 1 dates before the last, as sums of the errors from then on.
    filters, (mean, covariance) = (
        process.filter(np.eye(n)).T[: s + 3],
        moments(WANDERING, n),
    )
    mean, covariance = filters @ mean, filters @ (covariance + np.eye(n)) @ filters.T
    gain = covariance[s:, :s] @ np.linalg.inv(covariance[:s, :s])
    law = stats.multivariate_normal(
        mean[s:] + gain @ (history[2 - s :] - mean[:s]),
        covariance[s:, s:] - gain @ covariance[:s, s:],
    )
    steps, deviations = np.arange(3) + 1, np.sqrt(np.diag(law.cov))
    quantiles = [m.ppf(stats.norm.cdf([0, 1])) for m in forecast.marginals(steps)[0]]
    assert_allclose(quantiles, np.c_[law.mean, law.mean + deviations], atol=0.06)
    paths = forecast.paths(steps, 20_000, 0)[0]
    assert_allclose(paths.mean(axis=1), law.mean, atol=0.08)
    assert_allclose(np.cov(paths), law.cov, rtol=0.06, atol=0.04)
    values = law.mean + deviations
    assert forecast.log_density(values) == pytest.approx(law.logpdf(values), abs=0.08)
