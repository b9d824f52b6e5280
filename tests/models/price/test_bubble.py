"""The bubble that a rise may hold, and its probability."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import BubbleDetector, BubbleFeatures, PriceForecaster
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.live.probability import busts
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar.datasets import load_crude_oil, load_house_prices
from tests.designs import BUBBLE_FREE
from tests.models.price.series import (
    OIL,
    SLOW,
    forecast_of,
    monthly,
    moves_of,
    usual_growth,
    walk,
    with_peg,
)

AT_THE_PEAK = SLOW.to_numpy()[:301]


@given(st.integers(10, len(OIL)))
def test_the_heights_and_their_chances_are_the_direct_formula(n):
    history = forecast_of(OIL[:n])
    moves, bubbles = history.moves, history.bubbles.at(-1)
    steps, volatility = moves.steps, moves.volatility[-1]
    weights = np.exp(np.outer([1 / 24, 1 / 72], moves.dates - n + 1))
    heights = (weights @ (steps - usual_growth(OIL[:n]))).clip(0)
    rates = np.array([DEFAULTS.fast_rate, DEFAULTS.slow_rate])
    news = max(volatility * 12**0.5 * (1 - max(moves.correlation[-1], 0)), 0.04)
    fast, slow = -np.expm1(-rates * heights**2 * (0.25 / news) ** 1.5)
    assert_allclose(bubbles.heights, heights, atol=1e-12)
    assert_allclose(bubbles.chances, [fast, (1 - fast) * slow], atol=1e-12)


@pytest.mark.parametrize("inflation", [0.1, 0.5, 2])
def test_steady_growth_is_no_bubble(inflation):
    prices = walk(0, 480, inflation / 12, 0.02)
    assert forecast_of(prices).bubbles.chances[120:].sum(axis=1).mean() < 0.1


def test_a_bubble_ages_while_the_price_stands_still():
    bubbles = forecast_of(with_peg(AT_THE_PEAK, 300, 48)).bubbles
    assert_allclose(bubbles.heights[-1] / bubbles.heights[300], np.exp([-2, -2 / 3]))


def test_the_orders_and_fixed_rates_set_the_shape():
    def shape(**rates):
        bubbles = forecast_of(AT_THE_PEAK, bubble=Bubble(**rates)).bubbles
        return bubbles.shape(np.array(3), np.arange(7)[:, None])[:, 0]

    assert (np.sign(np.diff(shape())) == [1, 1, 1, -1, -1, -1]).all()
    assert_allclose(shape(psi=0, phi=0.8), 0.8 ** np.arange(7))
    assert_allclose(shape(phi=0)[4:], 0, atol=1e-12)
    assert shape(psi=0.999)[1] == pytest.approx(1 / 0.999, abs=1e-5)
    assert not forecast_of(AT_THE_PEAK, bubble=Bubble(0, 0)).bubbles.chances.any()


def test_decompose_hands_over_to_the_live_probability_without_a_jump():
    y = load_crude_oil()[:"2008-06"]
    live = BubbleFeatures(columns=["probability"]).fit_transform(y)["probability"]
    found = BubbleDetector(PriceForecaster()).fit(y).decompose()["probability"]
    # Each month back gives the smoother one part in the mean months to a slow peak.
    gaps = np.abs(found - live).to_numpy()[::-1]
    assert (gaps <= np.arange(len(y)) / (72 * DEFAULTS.peak_time) + 1e-12).all()
    assert live.iloc[-1] > 0.3 and gaps.max() > 0.05


def test_hindsight_tells_a_bubble_from_a_boom_that_lasts():
    rise = np.exp(np.minimum(np.arange(400) - 200, 0) / 20)
    fall = np.exp(-np.maximum(np.arange(400) - 200, 0) / 6)
    burst, lasted = (
        BubbleDetector(PriceForecaster())
        .fit(walk(0, 400, 0, 0.03) * np.exp(x))
        .decompose()
        for x in (rise * fall, rise)
    )
    assert burst["probability"].iloc[200] > 0.95 > 0.5 > lasted["probability"].iloc[200]
    assert burst["base"].iloc[200] < 0.65 * lasted["base"].iloc[200]


@given(st.integers(30, len(OIL)), st.sampled_from(["up", "down", "both"]))
def test_on_the_last_date_the_feature_is_the_probability_of_decompose(n, direction):
    y = monthly(np.log(OIL[:n]))
    detector = BubbleDetector(PriceForecaster(), direction=direction)
    live = BubbleFeatures(detector, columns=["probability"]).fit_transform(y)
    expected = detector.fit(y).decompose()["probability"].iloc[-1]
    assert live.iat[-1, 0] == pytest.approx(expected)


@pytest.mark.parametrize("family", BUBBLE_FREE)
def test_bubble_free_prices_have_a_low_probability(family):
    rng, step = np.random.default_rng(0), BubbleFeatures(columns=["probability"])
    tables = [step.fit_transform(BUBBLE_FREE[family](rng)) for _ in range(10)]
    assert np.mean(tables) < 0.15


@given(st.integers(70, len(OIL)))
def test_the_probability_is_the_direct_formula(n):
    moves, p = moves_of(OIL[:n]), DEFAULTS
    weights = np.exp(np.outer([1 / 72, 1 / 6], moves.dates - n + 1))
    slow, newest = weights @ (moves.steps - usual_growth(OIL[:n]))
    unit = (max(moves.risk[-1] * 12**0.5, 0.04) / 0.25) ** 0.75
    size = max(slow - p.momentum_discount * newest, 0) / unit**p.bust_scaling
    odds, step = (
        p.bust_odds * size**p.bust_power,
        BubbleFeatures(columns=["probability"]),
    )
    found = step.fit_transform(monthly(np.log(OIL[:n]))).iat[-1, 0]
    assert found == pytest.approx(odds / (1 + odds))


@given(st.integers(60, len(OIL) - 61))
def test_the_event_is_a_boom_and_then_a_bust_by_brute_force(date):
    moves = moves_of(OIL)
    unit = moves.risk_unit[date]
    expected = any(
        OIL[high] >= 2**unit * OIL[high - 60] and OIL[low] <= 0.6**unit * OIL[date]
        for high in range(date, date + 61)
        for low in range(high, date + 61)
    )
    found, unknown = busts(moves, np.array([date, len(OIL) - 60]))
    assert found == expected and np.isnan(unknown)


def test_the_probability_comes_true_on_the_metros():
    houses, step = load_house_prices(), BubbleFeatures(columns=["probability"])
    dates = np.arange(40, len(houses) - 20)
    odds = np.ravel([step.fit_transform(y).iloc[dates, 0] for _, y in houses.items()])
    events = np.ravel([busts(moves_of(y, 4), dates) for _, y in houses.items()])
    assert odds.mean() == pytest.approx(events.mean(), abs=0.05)
    assert events[odds > 0.3].mean() > 0.3 > 0.05 > events[odds < 0.1].mean()


def test_the_first_year_of_the_file_does_not_decide():
    y = load_house_prices()["Los Angeles"][:"2005"]
    step = BubbleFeatures(
        columns=["probability", "drawdown_probability"], drop=0.2, years=5
    )
    rows = [
        step.fit_transform(y[first:]).iloc[-1] for first in ("1980", "1985", "1990")
    ]
    assert (np.ptp(rows, axis=0) < 0.15).all()
