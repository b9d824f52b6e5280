import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sktime_mar._models.price.episodes.pvalue import PeakTest, peak_scores, tail_share
from tests import designs
from tests.models.price.series import OIL, SLOW, filter_of, walk

EVERYWHERE = slice(None)


def least_pvalue(prices, per_year=12):
    return PeakTest(filter_of(prices, per_year), (1,)).pvalue(EVERYWHERE, 1)


@given(st.floats(0.3, 500), st.integers(1, 40))
def test_the_scores_are_the_direct_formula(time, n):
    u = np.random.default_rng(n).normal(size=(2, n))
    lags = np.subtract.outer(np.arange(n), np.arange(n))
    weights = np.where(lags >= 0, 1, -1) * np.exp(-np.abs(lags + (lags < 0)) / time)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    assert_allclose(*peak_scores(u, np.array([time])), u @ weights.T, atol=1e-10)


@given(st.floats(0.3, 2500), st.integers(1, 60), st.sampled_from(["f4", "f8"]))
def test_each_score_has_variance_one(time, n, dtype):
    # The scores of unit shocks are the weights, whose squares sum to the variance.
    *_, scores = peak_scores(np.eye(n, dtype=dtype), np.array([7, time]))
    variances = (scores**2).sum(axis=0)
    assert_allclose(variances, 1, rtol=1e-4)


@given(st.integers(0, 999), st.floats(1e-3, 100), st.integers(0, 3))
def test_the_tail_share_falls_from_one_and_stays_positive(seed, scale, digits):
    replicates = np.sort(
        np.random.default_rng(seed).gumbel(0, scale, 400).round(digits)
    )
    grid = np.sort(np.r_[replicates, scale * np.linspace(-5, 100, 500), -np.inf])
    shares = tail_share(grid, replicates)
    assert shares[0] == 1
    assert shares[-1] > 0
    assert (np.diff(shares) <= 0).all()


def test_below_the_tail_the_share_is_the_rank_among_the_replicates():
    replicates = np.sort(np.random.default_rng(0).normal(size=400))
    values = np.r_[replicates[:380:7], replicates[:379:7] + 1e-9]
    expected = [(1 + (replicates >= value).sum()) / 401 for value in values]
    assert_allclose(tail_share(values, replicates), expected)


@pytest.mark.parametrize("known", [stats.expon(), stats.gumbel_r(3, 2)])
def test_the_tail_share_is_right_for_a_known_distribution(known):
    replicates = known.ppf((np.arange(400) + 0.5) / 400)
    levels = np.array([0.5, 0.2, 0.05, 0.02, 0.01])
    assert_allclose(tail_share(known.isf(levels), replicates), levels, atol=1 / 400)
    # Beyond the replicates it errs on the safe side.
    assert 1e-3 < tail_share(known.isf(1e-3), replicates) < 2e-3


def test_a_planted_bubble_is_rejected_at_its_peak_and_in_its_direction():
    test = PeakTest(filter_of(SLOW), (1, -1))
    assert test.pvalue(slice(290, 310), 1) < 0.01
    assert test.pvalue(slice(290, 310), -1) > 0.5
    assert test.pvalue(slice(0, 150), 1) > 0.05


def test_a_stretch_has_the_least_pvalue_of_its_moves():
    test = PeakTest(filter_of(SLOW), (1,))
    for moves in (slice(50, 51), slice(0, 150), slice(280, 320)):
        least = test.pvalues(1)[moves].min()
        assert test.pvalue(moves, 1) == pytest.approx(least, rel=1e-12, abs=0)


def assert_size_holds(pvalues):
    """Fail 99 times in 100 if the true size at the 5% level is 20%."""
    most = stats.binom.ppf(0.01, len(pvalues), 0.2) - 1
    assert stats.binom.cdf(most, len(pvalues), 0.05) > 0.98
    assert (np.array(pvalues) <= 0.05).sum() <= most


def test_a_turbulent_era_does_not_pass_for_a_bubble():
    rng, sizes = np.random.default_rng(0), np.where(np.arange(225) < 75, 0.12, 0.03)
    paths = np.exp((sizes * rng.normal(size=(100, 225))).cumsum(axis=1))
    assert_size_holds([least_pvalue(y, 3) for y in paths])


def test_the_replicates_keep_spells_of_turbulence():
    # The same shocks either come in spells of four years, or alternate.
    spells = np.where(np.arange(480) // 48 % 2, 3.0, 1.0)
    normals = np.random.default_rng(0).normal(size=(1000, 480))
    tests = [PeakTest(filter_of(SLOW), (1,)) for _ in range(2)]
    signs = np.resize([1, 1, -1, -1], 480)
    for test, sizes in zip(tests, (spells, np.resize([1.0, 3.0], 480)), strict=True):
        vars(test)["shocks"] = sizes * signs
    critical = np.quantile(tests[0]._statistics(spells * normals).max(axis=1), 0.9)
    clustered, spread = (tail_share(critical, test._by_chance) for test in tests)
    assert clustered == pytest.approx(0.1, abs=0.04)
    assert spread < 0.05


def test_watching_both_directions_costs_up_to_a_factor_of_two():
    one, both = (PeakTest(filter_of(OIL), signs) for signs in [(1,), (1, -1)])
    assert 1.2 < both.pvalue(EVERYWHERE, 1) / one.pvalue(EVERYWHERE, 1) < 2.5


def test_the_shocks_of_a_persistent_price_are_uncorrelated():
    shocks = PeakTest(filter_of(walk(0, 2000, 0, 0.01, 0.7)), (1,)).shocks
    assert np.corrcoef(shocks[1:], shocks[:-1])[0, 1] == pytest.approx(0, abs=0.06)


def test_bubble_free_prices_seldom_have_small_pvalues():
    rng, kinds = (
        np.random.default_rng(0),
        [("stock", 12, 120), ("averaged", 12, 120), ("house", 4, 100)],
    )
    pvalues = [
        least_pvalue(piece, per_year)
        for family, per_year, length in kinds * 10
        for piece in designs.BUBBLE_FREE[family](rng).to_numpy().reshape(-1, length)
    ]
    assert_size_holds(pvalues)
    assert np.mean(pvalues) == pytest.approx(0.5, abs=0.12)
