"""The bubble that a rise may hold, and its probability."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import BubbleDetector, BubbleFeatures, PriceForecaster
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar.datasets import load_crude_oil
from tests.designs import BUBBLE_FREE
from tests.models.price.series import (
    OIL,
    SLOW,
    forecast_of,
    monthly,
    walk,
    with_peg,
)

AT_THE_PEAK = SLOW.to_numpy()[:301]


@given(st.integers(10, len(OIL)))
def test_the_heights_and_their_chances_are_the_direct_formula(n):
    history = forecast_of(OIL[:n])
    moves, bubbles = history.moves, history.bubbles.at(-1)
    steps, volatility = moves.steps, moves.volatility[-1]
    t = steps.mean() * len(steps) ** 0.5 / volatility
    weights = np.exp(np.outer([1 / 24, 1 / 72], moves.dates - n + 1))
    heights = (weights @ (steps - steps.mean() * max(1 - 9 / t**2, 0))).clip(0)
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
