import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import BubbleFeatures, MARForecaster, SplineDetrender
from sktime_mar._math.forecasting.seasons import Seasons

DATES = np.arange(480.0)
WAVE = 0.1 * np.sin(2 * np.pi * DATES / 12)


def walk(seed):
    return np.random.default_rng(seed).normal(0.004, 0.02, 480).cumsum()


def monthly(levels):
    return pd.Series(
        np.exp(levels), pd.period_range("1980", periods=len(levels), freq="M")
    )


def fitted(y):
    return (SplineDetrender() * MARForecaster()).fit(y)


def test_a_planted_season_is_recovered_in_step():
    seasons = Seasons.of((walk(0) + WAVE)[:-17], DATES[:-17], 12)
    assert_allclose(seasons.added(np.arange(1, 18)), WAVE[-17:] - WAVE[-18], atol=0.03)
    assert seasons.added(np.array([12, 24])) == pytest.approx(0, abs=1e-12)


def test_missing_months_do_not_shift_the_season():
    kept = DATES % 29 != 7
    seasons = Seasons.of((walk(1) + WAVE)[kept], DATES[kept], 12)
    assert_allclose(seasons.added(np.arange(1, 13)), WAVE[:12] - WAVE[-1], atol=0.035)


def test_chance_makes_hardly_any_season():
    years = np.array(
        [Seasons.of(walk(seed), DATES, 12).coming[:, -1] for seed in range(100)]
    )
    # Unshrunk means of 40 steps would have a deviation of 0.003.
    assert np.diff(years).std() < 0.001
    assert (~years.any(axis=1)).mean() > 0.5


@given(st.integers(2, 479))
def test_no_date_uses_a_later_price(n):
    whole, part = (Seasons.of((walk(2) + WAVE)[:k], DATES[:k], 12) for k in (480, n))
    assert_allclose(part.past, whole.past[:n], atol=1e-12)
    assert_allclose(part.coming, whole.coming[:, :n], atol=1e-12)


@pytest.mark.parametrize(("freq", "period"), [("M", 12), ("Q", 4)])
def test_forecasts_follow_the_season(freq, period):
    wave = 0.1 * np.cos(2 * np.pi * DATES / period)
    y = pd.Series(
        np.exp(walk(3) + wave), pd.period_range("1900", periods=480, freq=freq)
    )
    forecaster = fitted(y[:-period])
    moves = np.log(forecaster.predict(np.arange(1, period + 1)) / y.iloc[-period - 1])
    assert_allclose(moves, wave[-period:] - wave[-period - 1], atol=0.06)
    low, high = np.log(forecaster.predict_interval([1])).iloc[0]
    assert high - low == pytest.approx(2 * 1.645 * 0.02, rel=0.4)


def test_a_step_across_missing_months_has_all_their_seasons():
    y = monthly(walk(4) + WAVE)[:-2]
    holed = y.mask(y.index.isin(y.index[-5:-1]))
    assert_allclose(
        fitted(holed).predict([1, 2, 3]), fitted(y).predict([1, 2, 3]), rtol=0.015
    )


def test_a_missing_last_month_is_predicted_in_its_season():
    y = monthly(walk(4) + WAVE)
    unknown = fitted(y.mask(y.index == y.index[-1])).predict([0])
    assert_allclose(unknown, fitted(y[:-1]).predict([1]), rtol=0.005)


def test_a_peg_ends_the_seasons():
    y = monthly(np.pad(walk(5) + WAVE, (0, 24), "edge"))
    assert_allclose(fitted(y).predict([1, 4]), y.iloc[-1], rtol=0.015)


def test_the_features_take_a_season_for_no_bubble():
    y = monthly(walk(6) + 2 * WAVE)
    rows = BubbleFeatures(columns="all").fit_transform(y)
    assert rows["in_bubble"][120:].mean() < 0.05
    assert rows["drawdown_probability"].iloc[-1] == pytest.approx(
        fitted(y).drawdown_probability([24]).iloc[0], abs=0.05
    )
