from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_mar import MARForecaster, SplineDetrender, simulate_mar
from tests.designs import BUBBLE_FREE
from tests.models.price.series import monthly

STEPS, LEVELS = np.array([1, 3]), np.linspace(0.05, 0.95, 10)


def mixture_of(y):
    return (
        (SplineDetrender() * MARForecaster())
        .set_params(model_weight=None)
        .fit(y)
        ._forecast(None)
    )


@pytest.fixture(scope="module")
def mixture():
    """A MAR around a level that ends far below it, where the two models differ most."""
    errors = np.random.default_rng(0).standard_t(3, 400)
    errors[-1] = -25
    y = 300 + simulate_mar(400, 0.3, 0.5, errors=errors)
    return mixture_of(monthly(np.log(y.to_numpy())))


@pytest.fixture(scope="module")
def parts(mixture):
    return [replace(mixture, given_weight=w).marginals(STEPS)[0] for w in (0, 1)]


def test_a_weight_of_zero_is_the_price_model(mixture):
    alone, price = replace(mixture, given_weight=0), mixture.price
    following = price.prices[-2:]
    assert alone.marginals(STEPS) == price.marginals(STEPS)
    assert_allclose(alone.paths(STEPS, 50, 1)[0], price.paths(STEPS, 50, 1)[0])
    assert alone.log_density(following) == price.log_density(following)
    assert alone.in_sample(100) == price.in_sample(100)


def test_a_weight_of_one_is_the_papers_model(mixture, parts):
    alone, paper = replace(mixture, given_weight=1), mixture.paper
    following = paper.prices[-1:]
    paths = paper.paths(STEPS, 4000, 0)[0]
    for marginal, draws in zip(parts[1], paths, strict=True):
        assert_allclose(marginal.cdf(np.quantile(draws, LEVELS)), LEVELS, atol=0.04)
    assert alone.log_density(following) == pytest.approx(
        paper.log_density(following), abs=0.02
    )


@pytest.mark.parametrize("weight", [0.2, 0.7])
def test_the_cdf_and_the_paths_are_the_weighted_sums(mixture, parts, weight):
    mixed = replace(mixture, given_weight=weight)
    marginals, paths = mixed.marginals(STEPS)[0], mixed.paths(STEPS, 4000, 0)[0]
    for marginal, draws, price, paper in zip(marginals, paths, *parts, strict=True):
        x = marginal.ppf(LEVELS)
        assert np.abs(price.cdf(x) - paper.cdf(x)).max() > 0.2
        expected = (1 - weight) * price.cdf(x) + weight * paper.cdf(x)
        assert_allclose(expected, LEVELS, atol=0.015)
        assert_allclose((draws[:, None] <= x).mean(axis=0), LEVELS, atol=0.04)


def test_the_joint_density_is_the_weighted_sum(mixture):
    weight = 0.1
    mixed = replace(mixture, given_weight=weight)
    for path in mixed.paths(np.array([1, 2]), 2, 0)[0].T:
        logs = mixture.price.log_density(path), mixture.paper.log_density(path)
        expected = np.exp(logs) @ [1 - weight, weight]
        assert np.exp(mixed.log_density(path)) == pytest.approx(expected)
    assert mixed.log_density(np.array([300.0, -1])) == -np.inf


def test_the_evidence_favours_the_model_that_made_the_series(mixture):
    assert mixture.weight == pytest.approx(0.9, abs=0.01)
    assert mixture_of(BUBBLE_FREE["stock"](np.random.default_rng(0))).weight < 0.5


def test_the_evidence_does_not_depend_on_the_unit(mixture):
    scaled = mixture_of(monthly(np.log(1e6 * mixture.price.prices)))
    assert scaled.log_odds == pytest.approx(mixture.log_odds, abs=0.01)
