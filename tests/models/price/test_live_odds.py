import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import toeplitz

from sktime_mar._models.price.live.odds import drawdown_odds, next_step_cdf
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar._models.price.quick_paths import _block_memory
from tests.models.price.series import (
    NO_BUBBLE,
    OIL,
    forecast_of,
    shock_density,
    walk,
    with_peg,
)


def plain_odds(seen, n_steps, drop, n=6000):
    """Count the falls among the forecaster's own paths."""
    paths = seen.paths(np.arange(n_steps) + 1, n, 0)[0]
    highs = np.maximum(np.maximum.accumulate(paths), seen.prices[-1])
    return (paths < (1 - drop) * highs).any(axis=0).mean()


def last_odds(seen, drop=0.4):
    return drawdown_odds(seen, np.array([len(seen.moves.prices) - 1]), 2, drop).item()


def test_the_cdf_of_the_walk_alone_is_the_integral_of_its_density():
    seen, steps = forecast_of(walk(0, 30), bubble=NO_BUBBLE), np.linspace(-4, 1, 10_001)
    mean, sigma = seen.walk.mean[-1], seen.walk.scale[-1]
    density = shock_density((steps - mean) / sigma, DEFAULTS.df, DEFAULTS.skew) / sigma
    found = next_step_cdf(seen, np.full(len(steps), 29), steps)
    assert_allclose(found, cumulative_trapezoid(density, steps, initial=0), atol=1e-4)


def test_the_cdf_jumps_at_zero_by_the_chance_of_standing_still():
    seen = forecast_of(with_peg(walk(0, 100), 99, 12))
    odds = next_step_cdf(seen, np.full(4, 111), np.array([-99, -1e-12, 0, 99]))
    assert odds[[0, 3]] == pytest.approx([0, 1], abs=1e-9)
    assert odds[2] - odds[1] == pytest.approx(seen.repeat_chance[-1])


def test_the_odds_of_a_date_use_no_later_price():
    prices = with_peg(OIL, 100, 20)[:200]
    dates, steps = np.arange(200), np.full(200, -0.05)
    below = next_step_cdf(forecast_of(prices), dates, steps)
    falls = drawdown_odds(forecast_of(prices), dates, 2, 0.4)
    for date in (0, 32, 33, 110, 128, 199):
        early = forecast_of(prices[: date + 1])
        assert next_step_cdf(early, dates[[date]], steps[:1]) == pytest.approx(
            below[date]
        )
        assert last_odds(early) == pytest.approx(falls[date])


@pytest.mark.parametrize("shift", [0, -20])
@pytest.mark.parametrize("date", [200, 269, 340])
def test_the_quick_drawdown_odds_agree_with_a_plain_simulation(date, shift):
    seen = forecast_of(OIL[: date + 1] + shift)
    assert last_odds(seen) == pytest.approx(plain_odds(seen, 24, 0.4), abs=0.05)


@pytest.mark.parametrize("per_year", [4, 52, 261])
def test_they_agree_on_any_calendar(per_year):
    seen = forecast_of(walk(0, 800, 0.05 / per_year, 0.3 / per_year**0.5), per_year)
    expected = plain_odds(seen, 2 * per_year, 0.4, 3000)
    assert 0.1 < expected < 0.9
    assert last_odds(seen) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("rho", [-0.6, 0.6])
def test_they_agree_when_a_block_sums_correlated_returns(rho):
    seen = forecast_of(walk(0, 400, 0, 0.3 / 52**0.5 * (1 - rho), rho), 52)
    assert last_odds(seen) == pytest.approx(plain_odds(seen, 104, 0.4), abs=0.05)


@pytest.mark.parametrize("stride", [1, 2, 7])
@pytest.mark.parametrize("rho", [-0.8, 0, 0.5])
def test_a_block_has_the_variance_and_the_echo_of_its_steps(rho, stride):
    keep, carried = _block_memory(np.array(rho), stride)
    variance = toeplitz(rho ** np.arange(stride)).sum() / (1 - rho**2)
    shocks = stride * ((1 - keep) / (1 - rho)) ** 2
    assert shocks / (1 - keep**2) == pytest.approx(variance)
    assert carried * keep / (1 - keep) == pytest.approx(rho / (1 - rho))


def test_they_agree_for_a_seasonal_price_that_often_stands_still():
    prices = walk(0, 400, deviation=0.08) * np.exp(
        0.2 * np.sin(np.arange(400) * np.pi / 6)
    )
    seen = forecast_of(with_peg(prices, 399, 4))
    assert last_odds(seen) == pytest.approx(plain_odds(seen, 24, 0.4), abs=0.07)


def test_a_deeper_fall_is_less_likely_and_a_negative_price_has_none():
    odds = [last_odds(forecast_of(OIL), drop) for drop in (0.1, 0.3, 0.5, 0.9)]
    assert (np.diff([1, *odds, 0]) < 0).all()
    assert last_odds(forecast_of(OIL - 200)) == 0


def test_blocks_of_days_do_not_overstate_the_falls_between_their_ends(monkeypatch):
    monkeypatch.setattr("sktime_mar._models.price.live.odds._N_PATHS", 1024)
    prices = [walk(seed, 600, 0.05 / 261, 0.35 / 261**0.5) for seed in range(3)]
    seen = [forecast_of(each, 261) for each in prices]
    errors = [last_odds(each) - plain_odds(each, 522, 0.4, 4096) for each in seen]
    assert abs(np.mean(errors)) < 0.018


def test_a_horizon_between_two_steps_has_odds_between_theirs():
    seen, last = forecast_of(OIL[::12], 1), np.array([len(OIL[::12]) - 1])
    odds = [drawdown_odds(seen, last, years, 0.2).item() for years in (0.5, 1, 1.5, 2)]
    assert (np.diff([0, *odds]) > 0.02).all()
    assert odds[2] == pytest.approx((odds[1] + odds[3]) / 2, abs=0.02)
