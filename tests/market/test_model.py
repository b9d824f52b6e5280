"""The market's test, against sums written out in full."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.recursive_ls import RecursiveLS

from sktime_mar._models.market.bootstrap import (
    GROWTH_YEARS,
    WARM_UP,
    MarketTest,
    persistence,
)
from sktime_mar._models.market.moves import MarketMoves
from tests.market.designs import Design, ragged

SEEDS = st.integers(0, 2**20)


def tested(prices, signs=(1,)):
    return MarketTest.of(prices, np.arange(len(prices)) / 4, signs, seed=0)


tested.__test__ = False


def market(seed, n_series=4, length=40):
    rng = np.random.default_rng(seed)
    return np.exp(ragged(rng, Design(length).logs(rng, n_series)))


def test_a_surprise_is_a_recursive_residual_over_its_deviation_so_far():
    logs = Design(30).logs(np.random.default_rng(0), 1)
    errors = RecursiveLS(np.diff(logs[:, 0]), np.ones(29)).fit().resid_recursive[1:]
    deviations = np.sqrt(np.cumsum(errors**2) / np.arange(1, 29))
    assert MarketMoves.of(np.exp(logs)).moves[2:] == pytest.approx(errors / deviations)


def test_a_return_over_a_gap_is_no_larger_a_surprise():
    logs = np.random.default_rng(0).normal(0.05, 0.01, 4000).cumsum()
    logs[np.arange(4000) % 8 < 3] = np.nan
    after_gaps = MarketMoves.of(np.exp(logs)[:, None]).moves[403::8]
    assert (after_gaps.mean(), after_gaps.std()) == pytest.approx((0, 1), abs=0.15)


def test_the_pvalues_are_those_of_every_choice_of_signs():
    n = WARM_UP + 3
    prices = np.exp(Design(n + 2).logs(np.random.default_rng(3), 3))
    test = tested(prices)
    moves = test.market.moves[2:]
    whitening = np.eye(n) - np.diag(persistence(moves)[1:], -1)
    errors, ages = whitening @ moves, np.subtract.outer(range(n), range(n)) / 4
    signs, scores = np.array(list(product([1, -1], repeat=n))), []
    for time in GROWTH_YEARS:
        rises = (
            signs
            * errors
            @ (np.tril(np.exp(-ages / time)) @ np.linalg.inv(whitening)).T
        )
        scores.append(rises / rises.std(axis=0))
    paths = np.max(scores, axis=0)[:, WARM_UP:]
    assert test.statistic[-3:] == pytest.approx(paths[0])
    assert test.pvalues[-3:] == pytest.approx((paths >= paths[0]).mean(0), abs=0.03)
    highest = paths.max(axis=1)
    assert test.pvalue() == pytest.approx((highest >= highest[0]).mean(), abs=0.03)


def test_the_persistence_finds_that_of_an_autoregression():
    design = Design(3000, autocorrelation=(0.6, 0.6))
    moves = MarketMoves.of(np.exp(design.logs(np.random.default_rng(0), 3))).moves
    assert persistence(moves)[-1] == pytest.approx(0.6, abs=0.06)


@given(SEEDS, st.integers(5, 39))
def test_no_date_uses_a_later_price(seed, stop):
    prices = market(seed)
    prices[stop + 1 :, 0] *= -1
    whole, part = tested(prices), tested(prices[:stop])
    assert np.array_equal(whole.statistic[:stop], part.statistic)
    assert np.array_equal(whole.pvalues[:stop], part.pvalues)


@given(SEEDS)
def test_units_drift_volatility_order_and_copies_change_nothing(seed):
    prices, rng = market(seed), np.random.default_rng(seed)
    growth = np.exp(np.outer(np.arange(len(prices)), rng.normal(0, 0.05, 4)))
    other = rng.uniform(1, 99, 4) * growth * prices ** rng.uniform(0.2, 5, 4)
    other = np.c_[other[:, ::-1], other, np.ones(len(prices)), 1.01 ** np.arange(40)]
    assert tested(other).statistic == pytest.approx(tested(prices).statistic, abs=1e-6)


def test_a_slump_is_the_boom_of_the_inverse():
    prices = market(1)
    up, down = tested(prices), tested(1 / prices, (-1,))
    assert down.pvalues == pytest.approx(up.pvalues)
    both = np.maximum(up.statistic, tested(prices, (-1,)).statistic)
    assert tested(prices, (1, -1)).statistic == pytest.approx(both)


def test_it_seldom_rejects_without_a_bubble_and_mostly_with_a_small_one():
    design = Design(80, correlation=(0.05, 0.15), autocorrelation=(0, 0.3))
    rng, rejected = np.random.default_rng(0), []
    for height in [0] * 40 + [0.6] * 10:
        logs = design.logs(rng, 20) + design.bubble(60, height)[:, None]
        rejected.append(tested(np.exp(ragged(rng, logs))).pvalue() <= 0.05)
    assert sum(rejected[:40]) <= 5
    assert sum(rejected[40:]) >= 7
