from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from scipy.signal import lfilter

from sktime_mar._math.forecasting import price_walk
from sktime_mar._math.forecasting.drawdown import drawdown_probability
from sktime_mar._math.forecasting.local_trend import follow_trend
from sktime_mar._math.forecasting.price_walk import PriceWalk
from sktime_mar._math.process.mar import Process
from sktime_mar.datasets import load_crude_oil

OIL = load_crude_oil().to_numpy()
WALK = PriceWalk.of(OIL, 12)
PEAK = WALK.at(np.array([OIL.argmax()]))


def moves(walk, n_steps, n=40_000):
    return np.array(list(islice(walk.simulate(n, np.random.default_rng(0)), n_steps)))


def test_the_shocks_are_the_quantiles_of_student_t():
    assert_allclose(
        price_walk._even_shocks(1000)[0],
        stats.t.ppf((np.arange(1000) + 0.5) / 1000, 4),
        atol=1e-6,
    )


def test_the_density_the_cdf_and_the_paths_are_one_law():
    x = np.linspace(-3, 0.02, 20_001)
    below = PEAK.cdf(x[-1:])[0]
    assert trapezoid(np.exp(PEAK.log_pdf(x)), x) == pytest.approx(below, abs=1e-4)
    paths = moves(PEAK, 2, 400_000)
    assert (paths[0] <= x[-1]).mean() == pytest.approx(below, abs=1e-3)
    steps = np.array([0.05, -0.03])
    near = (np.abs(np.diff(paths, axis=0, prepend=0).T - steps) < 0.01).all(axis=1)
    assert near.mean() / 0.02**2 == pytest.approx(
        np.exp(PEAK.log_density(steps)), rel=0.08
    )


@given(st.integers(2, 395))
def test_a_state_uses_no_later_price(n):
    early, whole = PriceWalk.of(OIL[:n], 12), WALK.at(slice(n))
    assert np.array_equal(early.next_step(), whole.next_step())


def test_paths_keep_the_autocorrelation_of_the_past():
    returns = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(0, 0.005, 2000))
    walk = PriceWalk.of(np.exp(returns.cumsum()), 12).at(slice(-1, None))
    steps = np.diff(moves(walk, 24), axis=0)
    assert stats.spearmanr(steps[-1], steps[-2])[0] == pytest.approx(0.7, abs=0.08)


def test_volatility_reverts():
    wild = replace(PEAK, sizes=PEAK.sizes * [[4], [4], [1]], height=np.zeros(1))
    sizes = np.median(np.abs(np.diff(moves(wild, 60), axis=0)), axis=1)
    assert sizes[-1] < 0.6 * sizes[0]


@pytest.mark.parametrize("shift", [0, -20])
@pytest.mark.parametrize("date", [200, 269, 340])
def test_the_quick_drawdown_odds_agree_with_brute_force(date, shift):
    prices = OIL[: date + 1] + shift
    walk = PriceWalk.of(prices, 12).at(slice(-1, None))
    moved = np.vstack([np.zeros(40_000), moves(walk, 24)])
    paths = prices[-1] * np.exp(moved) if walk.in_logs else prices[-1] + moved
    fell = (paths < 0.6 * np.maximum.accumulate(paths)).any(axis=0)
    assert drawdown_probability(walk, prices[-1:], 2, 0.4, np.zeros((1, 1)))[
        0
    ] == pytest.approx(fell.mean(), abs=0.04)


def test_the_local_trend_of_a_line_is_that_line():
    process, line = Process(np.array([0.3]), np.array([0.5])), 5 + 0.2 * np.arange(200)
    errors = np.random.default_rng(0).normal(0, 1e-3, 198)
    trend = follow_trend(process, line, errors, 24)
    assert_allclose(trend.at(np.array([0, 10])), [44.8, 46.8], atol=0.05)
