import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.arima_process import arma_pacf

from sktime_mar import simulate_mar
from sktime_mar._models.mar.estimation.partial_autocorrelations import (
    to_coefficients,
    to_partial,
)
from sktime_mar._models.mar.process.mar import Process, lag_polynomial, persistence

partials = st.lists(st.floats(-0.9, 0.9), max_size=3)


def process_of(causal, noncausal):
    return Process.from_vector(
        to_coefficients(np.array([causal + noncausal], float), len(causal))[0][0],
        len(causal),
    )


@given(partials, partials)
def test_residuals_recover_the_errors(causal, noncausal):
    process, errors = (
        process_of(causal, noncausal),
        np.random.default_rng(0).standard_t(3, 60),
    )
    assert_allclose(
        process.residuals(process.filter(errors)),
        errors[process.r : 60 - process.s],
        atol=1e-8,
    )


@given(partials, partials)
def test_ma_weights_are_the_fourier_coefficients_of_the_filter(causal, noncausal):
    process, n = (
        process_of([0.7 * k for k in causal], [0.7 * k for k in noncausal]),
        4096,
    )
    response = (
        np.fft.fft(lag_polynomial(process.phi), n)
        * np.fft.fft(lag_polynomial(process.psi), n).conj()
    )
    assert_allclose(
        process.ma_weights(-9, 9),
        np.fft.ifft(1 / response).real[np.arange(-9, 10)],
        atol=1e-9,
    )


@given(partials.filter(len))
def test_partial_autocorrelations_match_statsmodels(partial):
    phi = process_of(partial, []).phi
    assert persistence(phi) < 1
    assert_allclose(
        arma_pacf(lag_polynomial(phi), [1], len(phi) + 1)[1:], partial, atol=1e-7
    )
    assert_allclose(to_partial(phi), partial, atol=1e-9)


def test_jacobian_of_the_partial_autocorrelations():
    point = np.array([0.5, -0.3, 0.2, 0.7, 0.4])
    up, down = (
        to_coefficients(point + step * np.eye(5), 3)[0] for step in (1e-6, -1e-6)
    )
    assert_allclose(
        to_coefficients(point[None], 3)[1][0], (up - down).T / 2e-6, atol=1e-8
    )


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"df": 4, "scale": 2}, stats.t(4, scale=2)),
        ({"errors": "cauchy"}, stats.cauchy()),
        ({"errors": "stable", "alpha": 0.5, "beta": 1}, stats.levy()),
        ({"errors": stats.laplace()}, stats.laplace()),
        ({"errors": lambda rng, size: rng.exponential(size=size)}, stats.expon()),
    ],
)
def test_simulated_errors_have_the_distribution_asked_for(options, law):
    y = simulate_mar(3000, [0.5, -0.2], 0.7, random_state=1, **options)
    errors = Process(np.array([0.5, -0.2]), np.array([0.7])).residuals(y.to_numpy())
    assert stats.kstest(errors, law.cdf).pvalue > 0.001


def test_simulation_is_stationary_at_both_ends():
    ends = np.array([simulate_mar(2, 0.9, 0.9, "normal", seed) for seed in range(800)])
    assert_allclose(ends.var(axis=0), (1 + 0.81) / (1 - 0.81) ** 3, rtol=0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((10, 1.0, 0.5), "stationary"),
        ((10, 0.3, "a"), "finite number"),
        ((0, 0.3, 0.5), "n must"),
        ((10**12, 0.3, 0.5), "n must"),
        ((10, 0.3, 0.5, "gamma"), "errors must"),
        ((10, 0.3, 0.5, [1.0]), "10 finite numbers"),
    ],
)
def test_simulation_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate_mar(*arguments)
