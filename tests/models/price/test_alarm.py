import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar._models.price.alarm import Rise
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.chain import growth_times
from sktime_mar._models.price.parameters import TYPICAL_VOLATILITY, critical_value
from tests import designs
from tests.models.price.series import OIL, SLOW, moves_of, walk, with_peg

CRITICAL = critical_value("alarm", 0.05)


def statistic(prices, sign=1, strict=False, **rates):
    return Rise(moves_of(prices)).statistic(Bubble(**rates), sign, strict)


@settings(max_examples=15)
@given(st.integers(6, 299), st.sampled_from([1, -1]), st.sampled_from([None, 0, 0.9]))
def test_the_statistic_is_the_direct_formula(date, sign, psi):
    moves = moves_of(with_peg(OIL, 100, 10))
    count, values = moves.counts[date], []
    steps, ages = sign * moves.steps[:count], date - moves.dates[:count]
    sigma = moves.volatility[count] * (1 - moves.correlation[count])
    for time in growth_times(Bubble(psi=psi), 12):
        weights = np.exp(-ages / time)
        rise, largest = weights @ (steps - steps.mean()), max(*weights * steps, 0)
        assert sign * Rise(moves).over(time)[date] == pytest.approx(rise)
        rise = largest if psi == 0 else min(rise, 2 * (rise - largest))
        values.append(rise / np.sqrt(sigma * np.sqrt(time)))
    assert statistic(moves.prices, sign, psi=psi)[date] == pytest.approx(max(values))


def test_the_height_and_its_score_are_the_direct_formula():
    moves = moves_of(with_peg(OIL, 380, 10))
    rises, weights = Rise(moves), np.exp((moves.dates - len(moves.prices) + 1) / 24)
    height = weights @ (moves.steps - moves.steps.mean())
    deviation = moves.volatility[-1] * np.linalg.norm(weights)
    assert rises.score[-1] == pytest.approx(height / deviation)
    assert OIL[-1] - rises.in_prices[-1] == pytest.approx(OIL[-1] / np.exp(height))


@given(st.integers(1, len(OIL)), st.sampled_from([0, -30]), st.booleans())
def test_no_date_uses_a_later_price(n, shift, strict):
    prices = with_peg(OIL, 100, 10) + shift
    early, whole = statistic(prices[:n], 1, strict), statistic(prices, 1, strict)
    assert_allclose(early, whole[:n])
    assert_allclose(Rise(moves_of(prices[:n])).score, Rise(moves_of(prices)).score[:n])


@given(st.floats(-40, 40), st.sampled_from([0, -30]))
def test_the_unit_of_the_price_does_not_matter(log_unit, shift):
    scaled, plain = statistic(np.exp(log_unit) * (OIL + shift)), statistic(OIL + shift)
    assert_allclose(scaled[3:], plain[3:], atol=1e-6)


def test_strict_lowers_the_statistic_only_of_a_volatile_price():
    calm, wild = walk(0, deviation=0.04), walk(0, deviation=0.2)
    assert_allclose(statistic(calm, strict=True)[100:], statistic(calm)[100:])
    yearly = moves_of(wild).volatility[100:] * 12**0.5
    expected = statistic(wild)[100:] * np.sqrt(TYPICAL_VOLATILITY / yearly)
    assert_allclose(statistic(wild, strict=True)[100:], expected)


def test_a_bubble_sounds_it_before_the_peak():
    values = statistic(SLOW)
    assert values[295:301].min() > CRITICAL > values[36:150].max()


@pytest.mark.parametrize("size", [0.5, 1, 3])
@pytest.mark.parametrize("shape", ["spike", "jump", "plateau", "step up"])
def test_a_single_jump_sounds_it_only_for_a_model_with_no_lead(shape, size):
    event = size * designs.SHAPES[shape](np.arange(300) - 200)
    prices = walk(0, deviation=0.025) * np.exp(event)
    assert statistic(prices)[200:].max() < CRITICAL < statistic(prices, psi=0)[200]
