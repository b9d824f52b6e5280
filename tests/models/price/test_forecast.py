from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid

from sktime_mar._models.price.live.odds import next_step_cdf
from sktime_mar._models.price.parameters import DEFAULTS
from tests.models.price.series import NO_BUBBLE, OIL, SLOW, forecast_of, walk, with_peg

LEVELS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
WAVE = np.exp(0.1 * np.sin(np.arange(200) * np.pi / 6))
HISTORIES = {
    "at a peak": SLOW.to_numpy()[:301],
    "in levels": OIL[: OIL.argmax() + 1] - 30,
    "seasonal": walk(0, 200, deviation=0.02, rho=0.6) * WAVE,
}
EACH = pytest.mark.parametrize("prices", HISTORIES.values(), ids=HISTORIES)


def exact_cdf(forecast, values):
    last, in_logs = forecast.prices[-1], forecast.prices.min() > 0
    steps = np.log(values / last) if in_logs else values - last
    dates = np.full(len(steps), len(forecast.prices) - 1)
    return next_step_cdf(forecast, dates, steps)


def log_steps(forecast, n_steps, n=8000):
    paths = forecast.paths(np.arange(1, n_steps + 1), n, 0)[0]
    return np.diff(np.log(paths), axis=0, prepend=np.log(forecast.prices[-1]))


@EACH
def test_the_quantiles_of_one_step_are_those_of_the_exact_cdf(prices):
    forecast = forecast_of(prices)
    (marginal,), _ = forecast.marginals(np.array([1]))
    assert_allclose(exact_cdf(forecast, marginal.ppf(LEVELS)), LEVELS, atol=0.012)


@EACH
def test_the_density_of_one_step_integrates_to_the_exact_cdf(prices):
    forecast = forecast_of(prices)
    ends = forecast.marginals(np.array([1]))[0][0].ppf(np.array([0.02, 0.9]))
    grid = np.linspace(*ends, 60)
    density = np.exp([forecast.log_density(x[None]) for x in grid])
    mass = np.diff(exact_cdf(forecast, ends)).item()
    assert trapezoid(density, grid) == pytest.approx(mass, abs=5e-4)


@settings(max_examples=15)
@given(st.integers(7, 199), st.sampled_from(list(HISTORIES)))
def test_the_density_of_one_step_is_the_term_of_the_likelihood(n, name):
    prices = with_peg(HISTORIES[name], 100, 30)
    n += n == 101  # the first pause has no chance to go by
    # Only the density allows for the error in the drift, which is slight in one step.
    term = forecast_of(prices).log_likelihoods[n - 1]
    assert forecast_of(prices[:n]).log_density(prices[n : n + 1]) == pytest.approx(
        term, abs=0.03
    )


@EACH
def test_the_joint_density_is_that_of_the_paths(prices):
    forecast = forecast_of(prices)
    paths = forecast.paths(np.array([1, 2]), 200_000, 0)[0]
    steps = np.diff(paths, axis=0, prepend=prices[-1])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    for levels in ([0.03, 0.2], [0.7, 0.9]):
        low, high = np.quantile(steps, levels, axis=1)
        share = ((low < steps.T) & (high > steps.T)).all(axis=1).mean()
        first, second = (low + np.outer(nodes + 1, high - low) / 2).T
        logs = [
            [forecast.log_density(prices[-1] + np.array([a, a + b])) for a in first]
            for b in second
        ]
        mass = weights @ np.exp(logs) @ weights * np.prod((high - low) / 2)
        assert share == pytest.approx(mass, rel=0.05)


def test_marginals_and_paths_agree_at_later_steps():
    forecast, steps = forecast_of(HISTORIES["at a peak"]), np.array([3, 12])
    paths = forecast.paths(steps, 8000, 1)[0]
    for marginal, draws in zip(forecast.marginals(steps)[0], paths, strict=True):
        assert_allclose(marginal.cdf(np.quantile(draws, LEVELS)), LEVELS, atol=0.03)
    assert_allclose(forecast.paths(np.arange(1, 13), 8000, 1)[0][[2, 11]], paths)


def test_the_mean_path_is_that_of_an_autoregression_around_the_bubble():
    forecast = forecast_of(HISTORIES["at a peak"])
    state, bubbles = forecast.walk.at(slice(-1, None)), forecast.bubbles.at(-1)
    peaks, times = np.arange(2000)[:, None], bubbles.growth_times
    chances = stats.geom.pmf(peaks + 1, -np.expm1(-1 / (DEFAULTS.peak_time * times)))
    expected, before = [], bubbles.heights
    for step in range(1, 25):
        top = 1.25 - 0.25 * np.exp(-4 * np.minimum(step, peaks) / times)
        shapes = top * np.exp(-4 * np.maximum(step - peaks, 0) / times)
        now = bubbles.heights * (chances * shapes).sum(axis=0)
        state, before = state.after(np.zeros(1), bubbles.chances @ (now - before)), now
        season = forecast.moves.seasons.added(np.array(299.0 + step), 1)
        expected.append(state.last.item() + season)
    alone = forecast_of(forecast.prices, bubble=NO_BUBBLE)
    found = log_steps(forecast, 24).mean(axis=1)
    assert_allclose(found.cumsum(), np.cumsum(expected), atol=0.01)
    assert found.sum() < log_steps(alone, 24).mean(axis=1).sum() - 0.03


def test_the_density_of_a_long_path_integrates_over_its_bubbles():
    forecast = forecast_of(HISTORIES["at a peak"])
    alone = forecast_of(forecast.prices, bubble=NO_BUBBLE)
    paths = forecast.paths(np.arange(1, 25), 300, 0)[0].T
    ratios = np.exp([alone.log_density(x) - forecast.log_density(x) for x in paths])
    # On a model's own paths, another density over its own has the mean 1.
    assert ratios.mean() == pytest.approx(1, abs=3 * stats.sem(ratios))
    assert np.log(ratios).mean() < -0.1


def test_paths_allow_for_the_error_in_the_drift():
    forecast = forecast_of(walk(0, 120, 0, 0.002), bubble=NO_BUBBLE)
    steps = log_steps(forecast, 600, 4000)
    halves = steps[:300].mean(axis=0), steps[300:].mean(axis=0)
    error = np.hypot(forecast.walk.drift_error, forecast.walk.drift_change)[-1]
    assert np.cov(halves)[0, 1] == pytest.approx(error**2, rel=0.2)


def test_paths_keep_the_autocorrelation_of_the_past():
    steps = log_steps(forecast_of(walk(0, 2000, 0, 0.005, 0.7)), 24)
    assert stats.spearmanr(steps[-1], steps[-2])[0] == pytest.approx(0.7, abs=0.08)


def test_volatility_reverts():
    steps = np.r_[np.diff(np.log(walk(0, 400, 0, 0.02))), [0.2, 0.2, -0.2, -0.2] * 2]
    sizes = np.median(
        np.abs(log_steps(forecast_of(np.exp(steps.cumsum())), 60)), axis=1
    )
    assert sizes[-1] < 0.6 * sizes[0]


def test_a_pegged_price_stands_still_as_often_as_the_model_says():
    forecast = forecast_of(with_peg(walk(0, 100), 99, 12))
    chance = forecast.repeat_chance[-1]
    still = np.abs(log_steps(forecast, 2)) < 0.002
    assert 0.3 < chance < 0.9
    assert still.mean(axis=1) == pytest.approx(chance, abs=0.04)
    assert still.all(axis=0).mean() == pytest.approx(chance**2, abs=0.04)


@settings(max_examples=3)
@given(st.integers(0, 999), st.floats(0.01, 2))
def test_a_positive_price_stays_positive_and_finite(seed, deviation):
    forecast, steps = forecast_of(walk(seed, 60, -0.05, deviation)), np.array([1, 36])
    values = [m.ppf(np.array([1e-9, 1 - 1e-9])) for m in forecast.marginals(steps)[0]]
    values = np.hstack([values, forecast.paths(steps, 4000, 0)[0]])
    assert ((values > 0) & (values < np.inf)).all()
    assert forecast.log_density(np.array([1.0, 0.0])) == -np.inf


@settings(max_examples=6)
@given(st.floats(-40, 40), st.sampled_from(list(HISTORIES)))
def test_a_forecast_is_in_the_unit_of_the_price(log_unit, name):
    prices, unit, steps = HISTORIES[name], np.exp(log_unit), np.array([1, 4])
    plain, scaled = forecast_of(prices), forecast_of(unit * prices)
    paths = plain.paths(np.array([1, 2]), 5, 0)[0]
    assert_allclose(
        scaled.paths(steps, 5, 0)[0] / unit, plain.paths(steps, 5, 0)[0], 1e-6
    )
    assert scaled.log_density(unit * paths[:, 0]) + 2 * log_unit == pytest.approx(
        plain.log_density(paths[:, 0]), abs=1e-5
    )


@pytest.mark.parametrize("n", [10, 60, 150])
def test_an_in_sample_forecast_is_that_of_the_prices_before_it(n):
    prices = HISTORIES["seasonal"]
    quantiles = forecast_of(prices).in_sample(n).ppf(LEVELS)
    assert_allclose(exact_cdf(forecast_of(prices[:n]), quantiles), LEVELS, atol=0.012)


def test_a_regressor_shifts_the_forecast_by_its_slope():
    x = np.log(walk(1, 301))[:, None]
    x[-1] = x[-2] + 0.2
    own = walk(0, 300, deviation=0.005)
    plain = forecast_of(own, bubble=NO_BUBBLE)
    driven = replace(plain, prices=own * np.exp(0.5 * x[:-1, 0]), regressors=x)
    moved = [log_steps(forecast, 1).mean() for forecast in (driven, plain)]
    assert moved[0] - moved[1] == pytest.approx(0.5 * 0.2, abs=0.006)
