import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.chain import growth_times
from sktime_mar._models.price.live.alarm import Rise
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import critical_value
from tests import designs
from tests.models.price.series import (
    OIL,
    SLOW,
    faded_mean,
    forecast_of,
    moves_of,
    usual_growth,
    walk,
    with_peg,
)

CRITICAL = critical_value("alarm", 0.05)


def statistic(prices, sign=1, **rates):
    history = forecast_of(np.asarray(prices))
    return Rise(history.moves).statistic(Bubble(**rates), history.growth, sign)


@settings(max_examples=15)
@given(st.integers(6, 299), st.sampled_from([1, -1]), st.sampled_from([None, 0, 0.9]))
def test_the_statistic_is_the_direct_formula(date, sign, psi):
    moves = moves_of(with_peg(OIL, 100, 10))
    count, values = moves.counts[date], []
    steps, ages = sign * moves.steps[:count], date - moves.dates[:count]
    sigma = moves.volatility[count] * (1 - moves.correlation[count])
    for time in growth_times(Bubble(psi=psi), 12):
        weights = np.exp(-ages / time)
        usual = sign * usual_growth(moves.prices[: date + 1])
        rise, largest = weights @ (steps - usual), max(*weights * steps, 0)
        rise = largest if psi == 0 else min(rise, 2 * (rise - largest))
        values.append(rise / np.sqrt(sigma * np.sqrt(time)))
    assert statistic(moves.prices, sign, psi=psi)[date] == pytest.approx(max(values))


def test_the_height_and_its_score_are_the_direct_formula():
    moves = moves_of(with_peg(OIL, 380, 10))
    rises, weights = Rise(moves), np.exp((moves.dates - len(moves.prices) + 1) / 24)
    height = weights @ (moves.steps - faded_mean(moves.steps))
    deviation = moves.volatility[-1] * np.linalg.norm(weights)
    assert rises.score[-1] == pytest.approx(height / deviation)
    assert OIL[-1] - rises.in_prices[-1] == pytest.approx(OIL[-1] / np.exp(height))


@given(st.integers(1, len(OIL)), st.sampled_from([0, -30]))
def test_no_date_uses_a_later_price(n, shift):
    prices = with_peg(OIL, 100, 10) + shift
    early, whole = statistic(prices[:n]), statistic(prices)
    assert_allclose(early, whole[:n])
    assert_allclose(Rise(moves_of(prices[:n])).score, Rise(moves_of(prices)).score[:n])


@given(st.floats(-40, 40), st.sampled_from([0, -30]))
def test_the_unit_of_the_price_does_not_matter(log_unit, shift):
    scaled, plain = statistic(np.exp(log_unit) * (OIL + shift)), statistic(OIL + shift)
    assert_allclose(scaled[3:], plain[3:], atol=1e-6)


@pytest.mark.parametrize(
    ("per_year", "volatility", "rho"),
    [(12, 0.25, 0.7), (12, 1.0, 0), (4, 0.03, 0.8), (261, 0.3, -0.3)],
)
def test_the_strict_test_holds_its_level(per_year, volatility, rho):
    deviation, shares = volatility * (1 - rho) / per_year**0.5, []
    for seed in range(80):
        moves = moves_of(walk(seed, 600, 0.1 / per_year, deviation, rho), per_year)
        shares.append(np.mean(Rise(moves).test(PriceModel(), 1)[1][60:] < 0.05))
    assert 0 < np.mean(shares) < 0.05


def test_a_long_boom_is_not_its_own_baseline():
    boom = np.r_[np.zeros(120), 0.012 * np.arange(120)]
    rise = Rise(moves_of(walk(0, 240, 0, 0.02) * np.exp(boom)))
    assert np.mean(rise.test(PriceModel(), 1)[1][-24:] < 0.05) > 0.8


def test_a_bubble_sounds_it_before_the_peak():
    values = statistic(SLOW)
    assert values[295:301].min() > CRITICAL > values[36:150].max()


@pytest.mark.parametrize("size", [0.5, 1, 3])
@pytest.mark.parametrize("shape", ["spike", "jump", "plateau", "step up"])
def test_a_single_jump_sounds_it_only_for_a_model_with_no_lead(shape, size):
    event = size * designs.SHAPES[shape](np.arange(300) - 200)
    prices = walk(0, deviation=0.025) * np.exp(event)
    assert statistic(prices)[200:].max() < CRITICAL < statistic(prices, psi=0)[200]
