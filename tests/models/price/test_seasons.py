import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import BubbleFeatures, PriceForecaster
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.seasons import Seasons
from tests import designs
from tests.designs import with_seasons
from tests.models.price.series import SLOW, episodes, monthly, moves_of, walk, with_peg

DATES = np.arange(480.0)
WAVE = 0.1 * np.sin(2 * np.pi * DATES / 12)


def levels(seed):
    return np.log(walk(seed, 480, deviation=0.02))


def seasons_of(levels, dates=None, per_year=12):
    dates = np.arange(len(levels)) * 1.0 if dates is None else dates
    return Seasons.of(np.diff(levels), dates[:-1], dates[1:], dates[0], per_year)


def ahead(seasons, date, n=12):
    return seasons.added(np.full(n, float(date)), np.arange(1.0, n + 1))


def fitted(y):
    return PriceForecaster().fit(y)


def test_a_planted_season_is_recovered_in_step():
    found = ahead(seasons_of((levels(0) + WAVE)[:-17]), 462, 24)
    assert_allclose(found[:17], WAVE[-17:] - WAVE[-18], atol=0.03)
    assert found[[11, 23]] == pytest.approx(0, abs=1e-12)


@given(st.integers(0, 99), st.sampled_from([2, 4, 12]), st.integers(3, 12))
def test_any_pattern_is_recovered_and_the_drift_is_left(seed, period, years):
    rng, dates = np.random.default_rng(seed), 7 + np.arange(years * period + 1)
    pattern = rng.normal(size=period)
    values = pattern[dates % period] + rng.normal(0.3, 1e-6, len(dates)).cumsum()
    expected = pattern[dates[1 : period + 1] % period] - pattern[7 % period]
    found = ahead(seasons_of(values, dates * 1.0, period), dates[-1], period)
    assert_allclose(found, expected, atol=1e-4)


def test_missing_months_do_not_shift_the_season():
    kept = DATES % 29 != 7
    seasons = seasons_of((levels(1) + WAVE)[kept], DATES[kept])
    assert_allclose(ahead(seasons, 479), WAVE[:12] - WAVE[-1], atol=0.035)


def test_a_year_need_not_be_a_whole_number_of_steps():
    wave = 0.3 * np.sin(2 * np.pi * np.arange(1100) / 52.18)
    values = np.log(walk(0, 1000, deviation=0.005)) + wave[:1000]
    found = ahead(seasons_of(values, per_year=52.18), 999, 100)
    assert_allclose(found, wave[1000:] - wave[999], atol=0.03)


def test_chance_makes_hardly_any_season():
    years = np.array([ahead(seasons_of(levels(seed)), 479) for seed in range(100)])
    # Unshrunk means of 40 steps would have a deviation of 0.003.
    assert np.diff(years).std() < 0.001
    assert (~years.any(axis=1)).mean() > 0.5


@pytest.mark.parametrize(("family", "per_year"), [("stock", 12), ("house", 4)])
def test_a_price_with_no_seasons_keeps_its_steps(family, per_year):
    rng, shares = np.random.default_rng(0), []
    for _ in range(10):
        y = designs.BUBBLE_FREE[family](rng)
        steps = np.diff(np.log(y))
        shares.append(np.var(steps - moves_of(y, per_year).steps) / steps.var())
    assert np.mean(shares) < 0.01


def test_a_price_that_moves_for_half_the_year_gets_no_huge_seasons():
    open_weeks = np.arange(15 * 52) % 52 < 26
    steps = np.random.default_rng(0).normal(0, 0.03, (40, 15 * 52)) * open_weeks
    found = [moves_of(y, 52).seasons for y in np.exp(steps.cumsum(axis=1))]
    assert max(np.ptp(ahead(seasons, 779, 52)) for seasons in found) < 0.1


@given(st.integers(0, 39))
def test_a_year_uses_only_the_years_before_it(year):
    values, start = levels(2) + WAVE, 12 * year
    whole, part = seasons_of(values), seasons_of(values[: start + 1])
    for date in (start, start + 11):
        assert_allclose(ahead(part, date), ahead(whole, date), atol=1e-12)
    assert year >= 3 or not ahead(whole, start + 11).any()


@pytest.mark.parametrize("years", [3, 5, 20])
def test_one_violent_year_makes_no_season(years):
    steps = np.random.default_rng(years).normal(0, 0.01, 12 * years + 1)
    steps[13:25] += np.sin(np.arange(12) * np.pi / 6)
    # Plain means would make a season of 3.7 / years.
    assert np.ptp(ahead(seasons_of(steps.cumsum()), 12 * years)) < 0.01


def test_calm_first_years_do_not_outweigh_the_later_ones():
    prices = with_seasons(SLOW, 0.2).to_numpy()
    noise = np.random.default_rng(0).normal(0, 1e-7, 100)
    seasons = moves_of(np.r_[prices[0] * np.exp(noise), prices]).seasons
    assert 0.2 < np.ptp(ahead(seasons, 579)) < 0.44


def test_an_exact_peg_hides_no_seasons():
    moves = moves_of(with_peg(with_seasons(SLOW, 0.2).to_numpy(), 0, 100))
    assert np.ptp(ahead(moves.seasons, 579)) == pytest.approx(0.4, rel=0.1)


def test_the_steps_are_less_their_seasons():
    kept = DATES % 29 != 7
    moves = Moves(np.exp(levels(0) + WAVE)[kept], DATES[kept], 12)
    left = moves.steps - np.diff(levels(0)[kept])
    assert left[240:].std() < 0.15 * np.diff(WAVE).std()


@pytest.mark.parametrize(("freq", "period"), [("M", 12), ("Q", 4)])
def test_forecasts_follow_the_season(freq, period):
    wave = 0.1 * np.cos(2 * np.pi * DATES / period)
    dates = pd.period_range("1900", periods=480, freq=freq)
    y, steps = pd.Series(np.exp(levels(3) + wave), dates), np.arange(1, period + 1)
    forecaster = fitted(y[:-period])
    moves = np.log(forecaster.predict(steps) / y.iloc[-period - 1]) - 0.004 * steps
    assert_allclose(moves, wave[-period:] - wave[-period - 1], atol=0.04)
    plain = fitted((y / np.exp(wave))[:-period])
    widths = [
        np.ptp(np.log(f.predict_interval([1]).iloc[0])) for f in (forecaster, plain)
    ]
    assert widths[0] == pytest.approx(widths[1], rel=0.2)


def test_a_step_across_missing_months_has_all_their_seasons():
    y = monthly(levels(4) + WAVE)[:-2]
    holed = y.mask(y.index.isin(y.index[-5:-1]))
    assert_allclose(
        fitted(holed).predict([1, 2, 3]), fitted(y).predict([1, 2, 3]), rtol=0.015
    )


def test_a_missing_last_month_is_predicted_in_its_season():
    y = monthly(levels(4) + WAVE)
    unknown = fitted(y.mask(y.index == y.index[-1])).predict([0])
    assert_allclose(unknown, fitted(y[:-1]).predict([1]), rtol=0.005)


def test_a_long_peg_ends_the_seasons():
    y = monthly(np.pad(levels(5) + WAVE, (0, 120), "edge"))
    assert_allclose(fitted(y).predict([1, 4]), y.iloc[-1], rtol=0.015)


def test_the_features_take_a_season_for_no_bubble():
    y = monthly(levels(6) + 2 * WAVE)
    rows = BubbleFeatures(columns=["in_bubble", "drawdown_probability"]).fit_transform(
        y
    )
    assert rows["in_bubble"][120:].mean() < 0.05
    assert rows["drawdown_probability"].iloc[-1] == pytest.approx(
        fitted(y).drawdown_probability([24]).iloc[0], abs=0.08
    )


@pytest.mark.parametrize("size", [0.05, 0.3])
def test_seasons_do_not_hide_a_bubble(size):
    plain, seasonal = episodes(SLOW), episodes(with_seasons(SLOW, size))
    assert abs(seasonal["peak"].item() - plain["peak"].item()).days < 100


@pytest.mark.parametrize(("freq", "per_year"), [("QS", 4), ("ME", 12), ("W", 52)])
def test_seasons_are_not_bubbles(freq, per_year):
    dates = pd.date_range("1950", periods=20 * per_year, freq=freq)
    steps = np.random.default_rng(0).normal(0, 0.2 / per_year**0.5, len(dates))
    y = pd.Series(np.exp(steps.cumsum()), dates)
    assert len(episodes(with_seasons(y, 1.0))) <= len(episodes(y))
