import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktime_mar._math.trend.yearly_cycle import yearly_cycle
from tests import designs
from tests.designs import with_seasons
from tests.math.detection.test_price_episodes import SLOW, episodes


def cycle(levels, per_year=12):
    return yearly_cycle(levels, np.arange(len(levels), dtype=float), per_year)


@given(st.integers(0, 99), st.sampled_from([2, 4, 12]), st.integers(50, 200))
def test_any_pattern_is_recovered_across_missing_dates(seed, period, n):
    rng = np.random.default_rng(seed)
    dates = np.delete(np.arange(7, n + 7), rng.choice(n, 5, replace=False))
    seasons = rng.normal(size=period)[dates % period]
    walk = rng.normal(1e-3, 1e-6, len(dates)).cumsum()
    found = yearly_cycle(seasons + walk, dates * 1.0, period)
    # A constant step belongs to the drift.
    assert np.ptp(np.diff(found - seasons)) < 1e-3


def test_a_price_with_no_seasons_is_seldom_given_any():
    rng = np.random.default_rng(0)
    found = [
        cycle(np.log(designs.BUBBLE_FREE[family](rng).to_numpy()), per_year).any()
        for family, per_year in [("stock", 12), ("house", 4)] * 300
    ]
    assert np.mean(found) <= 0.03


@pytest.mark.parametrize("years", [3, 5, 20])
def test_one_violent_year_makes_no_season(years):
    steps = np.random.default_rng(years).normal(0, 0.01, 12 * years + 1)
    steps[13:25] += np.sin(np.arange(12) * np.pi / 6)
    assert np.ptp(cycle(steps.cumsum())) < 0.01


def test_a_price_that_moves_for_half_the_year_gets_no_huge_seasons():
    open_weeks = np.arange(15 * 52) % 52 < 26
    steps = np.random.default_rng(0).normal(0, 0.03, (400, 15 * 52)) * open_weeks
    assert max(np.ptp(cycle(levels, 52)) for levels in steps.cumsum(axis=1)) < 0.1


def test_a_peg_gets_no_seasons():
    levels = np.log(with_seasons(SLOW, 0.2).to_numpy())
    noise = np.random.default_rng(0).normal(0, 1e-7, 100)
    found = cycle(np.r_[levels[0] + noise, levels])
    assert not found[:100].any()
    assert np.ptp(found[100:112]) == pytest.approx(0.4, rel=0.1)


@pytest.mark.parametrize("size", [0.05, 0.3])
def test_seasons_do_not_hide_a_bubble(size):
    plain, seasonal = episodes(SLOW), episodes(with_seasons(SLOW, size))
    assert abs(seasonal["peak"].item() - plain["peak"].item()).days < 100
    assert seasonal["score"].item() == pytest.approx(plain["score"].item(), rel=0.1)


@pytest.mark.parametrize(("freq", "per_year"), [("QS", 4), ("ME", 12), ("W", 52)])
def test_seasons_are_not_bubbles(freq, per_year):
    dates = pd.date_range("1950", periods=70 * per_year, freq=freq)
    steps = np.random.default_rng(0).normal(0, 0.2 / per_year**0.5, len(dates))
    y = pd.Series(np.exp(steps.cumsum()), dates)
    assert len(episodes(with_seasons(y, 1.0))) == len(episodes(y)) <= 1
