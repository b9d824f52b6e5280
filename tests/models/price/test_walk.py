from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import acf

from sktime_mar._core.arrays import fading_sum
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import DEFAULTS, QUIET_VOLATILITY
from sktime_mar._models.price.walk import Walk, drift_prior, repeat_chance
from tests.models.price.series import OIL, faded_mean, moves_of, walk, with_peg

FIELDS = (
    "drift",
    "correlation",
    "last",
    "trend",
    "short",
    "long",
    "lasting",
    "mean",
    "scale",
)


def table(state):
    return np.array([getattr(state, name) for name in FIELDS])


def walk_of(prices, per_year=12):
    return Walk.of(moves_of(prices, per_year), DEFAULTS)


def weighted_mean(values, half_life):
    return np.average(values, weights=0.5 ** (np.arange(len(values))[::-1] / half_life))


@settings(max_examples=10)
@given(st.integers(0, 999), st.floats(-0.5, 0.9), st.booleans())
def test_the_state_is_a_plain_loop_of_the_equations(seed, rho, in_logs):
    prices = walk(seed, 35, rho=rho)  # too short for seasons
    prices = prices if in_logs else prices - prices.mean()
    steps, p = np.diff(np.log(prices) if in_logs else prices), DEFAULTS
    state, last, errors, news = walk_of(prices), 0, [], []
    for t, step in enumerate(steps):
        r, mu = state.correlation[t], state.drift[t]
        trend = weighted_mean(steps[:t], 6 * np.log(2)) if t else mu
        usual = mu + state.momentum[t] * (trend - mu)
        assert state.mean[t] == pytest.approx(r * last + (1 - r) * usual)
        errors.append(step - r * last - (1 - r) * usual)
        news.append(abs(errors[-1]) - in_logs * p.leverage * errors[-1])
        short = weighted_mean(news, p.short_half_life)
        long = weighted_mean(np.abs(errors), p.long_half_life)
        lasting = weighted_mean(np.abs(errors), 12 * p.lasting_half_life)
        slow = p.lasting_weight * lasting + (1 - p.lasting_weight) * long
        sigma, last = p.short_weight * short + (1 - p.short_weight) * slow, step
        assert state.scale[t + 1] == pytest.approx(sigma)


@pytest.mark.parametrize("echo", [-0.4, 0, 0.4])
def test_the_anchor_of_days_sees_what_a_month_of_them_adds(echo):
    # An echo after three days hides from the autocorrelation of neighbours.
    z = 0.01 * DEFAULTS.shocks.ppf(np.random.default_rng(0).random(20_003))
    state = walk_of(np.exp(np.cumsum(z[3:] + echo * z[:-3])), 261)
    of_a_month = 0.01 * np.sqrt(1 + echo**2 + 2 * echo * 18 / 21)
    assert state.anchor[2000:].mean() / DEFAULTS.anchor_share == pytest.approx(
        of_a_month, rel=0.06
    )


@pytest.mark.parametrize("momentum", [0, 0.5, 0.8])
def test_the_momentum_of_a_long_series_is_recovered(momentum):
    steps, trend = [0.0], 0.0
    for shock in np.random.default_rng(0).normal(0, 0.001, 20_000):
        steps.append(0.5 * steps[-1] + 0.5 * momentum * trend + shock)
        trend += -np.expm1(-1 / 6) * (steps[-1] - trend)
    state = Walk.of(moves_of(np.exp(np.cumsum(steps)), hindsight=True), DEFAULTS)
    # The autocorrelation comes first, and takes up a part of the momentum.
    pull = state.correlation[-1] + (1 - state.correlation[-1]) * state.momentum[-1]
    assert pull == pytest.approx(0.5 + 0.5 * momentum, abs=0.1)
    assert (state.momentum[-1] > 0.1) == (momentum > 0)


@pytest.mark.parametrize("drift", [-0.02, 0.004, 0.03])
def test_the_drift_is_the_posterior_mean_by_quadrature(drift):
    moves, n = moves_of(walk(0, 121, drift)), 120
    v, rho = moves.volatility[n] * 12**0.5, max(moves.correlation[n], 0)
    reward = min(v * (1 - rho) / 0.2, 1) ** 2
    mean, weights = faded_mean(moves.steps), 0.5 ** (np.arange(n) / 180)
    usual = DEFAULTS.drift_mean / 12 * reward * (1 - (v / 0.6) ** 2)
    usual += DEFAULTS.calm_drift / 12 * rho**2
    grid = np.linspace(-0.2, 0.2, 4001)
    prior = sum(
        width**-DEFAULTS.df
        * stats.norm.pdf(grid, usual, width * DEFAULTS.drift_spread / 12)
        for width in 4.0 ** np.arange(6)
    )
    noise = moves.volatility[n] / (1 - moves.momentum[n]) * np.linalg.norm(weights)
    error = np.hypot(noise / weights.sum(), (mean - usual) / n)
    weights = prior * stats.norm.pdf(mean, grid, error)
    expected, state = np.average(grid, weights=weights), Walk.of(moves, DEFAULTS)
    assert state.drift[n] == pytest.approx(expected, rel=1e-4)
    variance = np.average((grid - expected) ** 2, weights=weights)
    assert state.drift_error[n] == pytest.approx(variance**0.5, rel=1e-4)


@given(st.lists(st.floats(0, 500), min_size=1, max_size=30), st.floats(0.5, 50))
def test_a_fading_sum_is_the_direct_one_at_any_times(gaps, time):
    times, x = np.cumsum(gaps), np.cos(np.arange(len(gaps)))
    weights = np.tril(np.exp(-np.abs(np.subtract.outer(times, times)) / time))
    assert_allclose(fading_sum(x, times, time), weights @ x, atol=1e-9)


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_a_walk_seen_on_few_dates_has_the_same_drift_and_volatility(share):
    prices = walk(0, 20_000, 0.002, 0.01)
    seen = np.flatnonzero(np.random.default_rng(1).random(len(prices)) < share)
    moves = Moves(prices[seen], seen * 1.0, 261)
    assert moves.volatility[-1] == pytest.approx(0.01, rel=0.05)
    assert Walk.of(moves, DEFAULTS).drift[-1] == pytest.approx(0.002, rel=0.1)


def test_a_sure_drift_is_kept_and_a_doubtful_one_is_shrunk():
    def drift(deviation):
        noise = np.random.default_rng(0).normal(0, deviation, 60)
        return walk_of(np.exp(np.r_[0, 0.05 + noise - noise.mean()].cumsum())).drift[-1]

    assert drift(0.02) == pytest.approx(0.05, abs=0.02 / 60**0.5)  # its standard error
    assert 0 < drift(0.3) < 0.015


def test_a_long_history_without_a_drift_lowers_the_prior():
    drifts = [walk_of(walk(seed, 480, 0, 0.06)).drift[-1] for seed in range(20)]
    centre = drift_prior(DEFAULTS, 0.06 * 12**0.5, 0.06 * 12**0.5, 0)
    assert 0 < 12 * np.mean(drifts) < 0.8 * centre


def test_old_history_fades():
    calm = walk(0, 1200, 0.002, 0.01)
    wild = np.r_[walk(1, 240, 0.02, 0.03)[:-1], 1e4 * calm]
    wild[:239] *= wild[239] / wild[238] / 1.02
    for name in ("mean", "volatility"):
        alone, after = (getattr(moves_of(y), name)[-1] for y in (calm, wild))
        assert after == pytest.approx(alone, rel=0.08)


def test_the_reward_grows_with_the_variance_until_the_price_is_wild():
    def prior(volatility, risk, rho=0):
        return drift_prior(DEFAULTS, volatility, risk, rho)

    assert_allclose(prior(0.3, 0.2), 4 * prior(0.3, 0.1))
    assert_allclose(prior(0.3, 0.2), prior(0.3, 0.3))
    assert prior(0.8, 0.8) == prior(0, 0) == prior(0, 0, -0.5) == 0
    assert prior(0.1, 0, 1) == DEFAULTS.calm_drift > 0


@pytest.mark.parametrize(("rho", "momentum"), [(0, 0), (0.7, 0), (0.7, 0.6)])
def test_a_change_of_the_bubble_moves_the_price_by_itself_in_the_end(rho, momentum):
    start = replace(
        walk_of(walk(0)).at(slice(-1, None)), correlation=rho, momentum=momentum
    )

    def total(push):
        state, steps = start, []
        for each in [push, *[0] * 600]:
            state = state.after(np.zeros(1), each)
            steps.append(state.last.item())
        return sum(steps)

    assert total(-0.4) - total(0) == pytest.approx(-0.4)


def test_days_and_their_month_ends_have_the_same_anchor():
    # Volatility doubles halfway, so an anchor with another memory would differ.
    noise = np.random.default_rng(0).normal(size=(8, 21 * 240))
    ratios = []
    for steps in noise * np.repeat([0.01, 0.02], 21 * 120):
        prices = np.exp(np.r_[0, steps].cumsum())
        days = Walk.of(Moves(prices, np.arange(len(prices)) * 1.0, 252), DEFAULTS)
        months, weight = walk_of(prices[::21]), DEFAULTS.lasting_weight
        slow = (1 - weight) * months.long[-1] + weight * months.lasting[-1]
        deviation = (
            days.anchor[-1]
            / DEFAULTS.anchor_share
            * DEFAULTS.shocks.deviation
            * 21**0.5
        )
        ratios.append(deviation / (slow * (np.pi / 2) ** 0.5))
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("rho", [-0.4, 0, 0.3, 0.8])
def test_the_autocorrelation_and_the_long_run_deviation_are_recovered(rho):
    prices = walk(0, 6000, 0, 0.01, rho)
    moves, plain = (
        moves_of(prices, hindsight=True),
        acf(np.diff(np.log(prices)), nlags=1)[1],
    )
    assert moves.correlation[-1] == pytest.approx(plain, abs=0.03)
    assert moves.correlation[-1] == pytest.approx(rho, abs=0.05)
    assert moves.volatility[-1] == pytest.approx(0.01 / (1 - rho), rel=0.2)


def test_one_huge_step_does_not_decide_the_autocorrelation():
    prices = walk(0, 600, 0, 0.01, 0.6) * np.where(np.arange(600) < 300, 1, 3)
    assert acf(np.diff(np.log(prices)), nlags=1)[1] < 0.15
    assert moves_of(prices).correlation[-1] > 0.4


@given(st.integers(1, len(OIL)), st.sampled_from([0, -30]))
def test_a_state_uses_no_later_price(n, shift):
    prices = with_peg(OIL, 100, 30) + shift
    early, whole = moves_of(prices[:n]), moves_of(prices)
    known = slice(len(early.dates) + 1)
    assert_allclose(table(walk_of(prices[:n])), table(walk_of(prices).at(known)))
    assert_allclose(early.unit, whole.unit[known])
    assert_allclose(repeat_chance(early, DEFAULTS), repeat_chance(whole, DEFAULTS)[:n])


@given(st.integers(0, 99), st.integers(1, 500))
def test_a_peg_stops_the_clock(date, length):
    prices = walk(0, 100)
    # Yearly prices have no seasons, which would follow the calendar.
    pegged = with_peg(prices, date, length)
    assert_allclose(table(walk_of(pegged, 1)), table(walk_of(prices, 1)))
    assert np.ptp(moves_of(pegged).counts[date : date + length + 1]) == 0


def test_rounding_error_is_no_move():
    prices = np.array([0.3, 0.1 + 0.2, 0.3, 0.3 + 1e-9])
    assert moves_of(prices).dates.tolist() == [3]


def test_the_chance_of_standing_still_is_an_exponentially_weighted_mean():
    prices, p = with_peg(walk(0, 50), 39, 20), DEFAULTS
    chances, still = repeat_chance(moves_of(prices), p), np.diff(prices) == 0
    assert not chances[:40].any()
    for date in range(40, 70):
        short = weighted_mean(still[:date], p.short_half_life)
        long = weighted_mean(still[:date], p.long_half_life)
        expected = p.short_weight * short + (1 - p.short_weight) * long
        assert chances[date] == pytest.approx(expected)
    assert_allclose(repeat_chance(moves_of(np.ones(4)), p), [0, 1 / 2, 2 / 3, 3 / 4])


def test_a_series_in_levels_has_no_favoured_direction():
    prices = OIL - 30
    up, down = walk_of(prices), walk_of(-prices)
    assert_allclose(down.mean, -up.mean)
    assert_allclose(down.scale, up.scale)


def test_the_unit_of_height_shrinks_only_for_a_quiet_price():
    quiet = moves_of(walk(0, 2000, 0, QUIET_VOLATILITY / 2 / 12**0.5))
    assert quiet.unit[-1] == pytest.approx(0.5, rel=0.15)
    assert moves_of(OIL).unit[-1] == 1


def test_regressors_are_taken_off_the_steps():
    prices, explained = walk(0), np.log(walk(1))
    moves = moves_of(prices * np.exp(explained), explained=explained)
    assert_allclose(moves.steps, moves_of(prices).steps, atol=1e-12)


@given(st.lists(st.floats(-0.5, 0.5), min_size=1, max_size=10))
def test_a_state_moves_ahead_by_the_same_equations(steps):
    state = first = walk_of(OIL).at(slice(-1, None))
    logs = first.log_densities(np.array(steps), np.full(len(steps), 0.01))
    keep_short, keep_long = DEFAULTS.memories
    keep_long *= 0.5 ** (1 / 12 / DEFAULTS.return_half_life)
    for step, log_density in zip(steps, logs, strict=True):
        error = step - state.mean - (1 - state.correlation) * 0.01
        assert log_density == pytest.approx(state.log_pdf(error).item())
        news = abs(error) - DEFAULTS.leverage * error
        expected = replace(
            first,
            last=np.array([step]),
            trend=step + np.exp(-1 / 6) * (state.trend - step),
            short=keep_short * state.short + (1 - keep_short) * news,
            long=keep_long * state.long + (1 - keep_long) * first.anchor,
            lasting=first.anchor,
        )
        state = state.after(error, 0.01)
        assert_allclose(table(state), table(expected), atol=1e-15)


def test_a_path_that_stands_still_keeps_its_state():
    state, errors = walk_of(OIL).at(np.array([100, 200])), np.array([0.3, 0.3])
    found = table(state.after(errors, 0, np.array([False, True])))
    assert_allclose(found[:, 0], table(replace(state, lasting=state.anchor))[:, 0])
    assert_allclose(found[:, 1], table(state.after(errors))[:, 1])


@pytest.mark.parametrize("rho", [-0.3, 0, 0.4])
def test_days_and_their_month_ends_have_the_same_risk_and_drift(rho):
    prices = walk(0, 21 * 600, 0.0002, 0.009 * (1 - rho), rho)
    days, months = moves_of(prices, 252), moves_of(prices[::21])
    assert days.risk[-1] * 21**0.5 == pytest.approx(months.risk[-1], rel=0.06)
    drifts = [Walk.of(each, DEFAULTS).drift[-1] for each in (days, months)]
    assert 252 * drifts[0] == pytest.approx(12 * drifts[1], abs=0.01)
