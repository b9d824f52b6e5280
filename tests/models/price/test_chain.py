import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import TailProcess
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.chain import (
    LARGEST,
    SLOWEST_YEARS,
    SPEED_RATIO,
    YEARS_BETWEEN,
    chain_of,
    growth_times,
)
from sktime_mar._models.price.model import TAIL_INDEX

RATE = st.sampled_from([None, 0.0]) | st.floats(1e-9, 0.999)
YEAR = st.sampled_from([0.1, 1, 4, 12, 52.18, 366])


@given(RATE, RATE, YEAR)
def test_each_row_is_a_distribution_and_every_bubble_ends(phi, psi, year):
    transition = chain_of(Bubble(phi, psi), year).transition
    assert transition.min() >= 0
    assert_allclose(transition.sum(axis=1), 1)
    assert_allclose(
        np.linalg.solve(
            np.eye(len(transition) - 1) - transition[1:, 1:], transition[1:, 0]
        ),
        1,
    )


@given(st.floats(0.05, 0.98))
def test_the_time_to_the_peak_is_that_of_the_tail_process(psi):
    chain, steps = chain_of(Bubble(0.5, psi), 12), np.arange(1, 30)
    stays = chain.transition[np.ix_(chain.growing, chain.growing)]
    alive = [np.linalg.matrix_power(stays, k).sum(axis=1) for k in range(30)]
    tail = TailProcess(0.5, psi, TAIL_INDEX)
    for by_rung in -np.diff(alive, axis=0).T:
        assert_allclose(by_rung, tail.time_to_peak_pmf(steps), atol=1e-12)
    waits = np.linalg.inv(np.eye(len(stays)) - stays).sum(axis=1)
    assert_allclose(waits, tail.expected_time_to_peak())


@given(st.floats(0.3, 0.98), st.floats(0.3, 0.98))
def test_heights_grow_by_one_over_psi_and_decay_by_phi(phi, psi):
    chain = chain_of(Bubble(phi, psi), 12)
    up, down = np.flatnonzero(chain.growing), np.flatnonzero(~chain.growing)[1:]
    # From the far end of the grid no shift is cut short.
    for states, start, factor in ((up, up[0], 1 / psi), (down, down[-1], phi)):
        assert_allclose(chain.after[states] / chain.before[states], factor)
        logs = np.log(chain.after[states] / chain.after[start])
        mean = np.average(logs, weights=chain.transition[start, states])
        assert mean == pytest.approx(np.log(factor))


def test_a_decay_starts_at_the_peak_and_never_grows_again():
    chain = chain_of(Bubble(), 12)
    decaying = ~chain.growing & (chain.after > 0)
    peaks, falls = np.nonzero(chain.transition * np.outer(chain.growing, decaying))
    assert set(peaks) == set(np.flatnonzero(chain.growing))
    assert_allclose(chain.before[falls], chain.after[peaks])
    assert not chain.transition[np.ix_(decaying, chain.growing)].any()
    assert not chain.transition[0, decaying].any()


@pytest.mark.parametrize("year", [1, 4, 12, 52.18, 366])
def test_the_growth_times_and_the_births_follow_the_calendar(year):
    times, chain = growth_times(Bubble(), year), chain_of(Bubble(), year)
    assert times[0] == pytest.approx(SLOWEST_YEARS * year)
    assert_allclose(times[:-1] / times[1:], SPEED_RATIO)
    assert 2 <= times[-1] < 2 * SPEED_RATIO
    for time in times:
        births = chain.transition[0, chain.growing & (chain.growth_time == time)].sum()
        assert births * year == pytest.approx(1 / YEARS_BETWEEN)


def test_with_no_lead_a_bubble_is_born_at_its_peak():
    chain = chain_of(Bubble(0.8, 0), 12)
    assert_allclose(chain.before[chain.growing], 0, atol=1e-100)
    assert not chain.transition[np.ix_(chain.growing, chain.growing)].any()


def test_with_no_lag_a_bubble_ends_in_one_step():
    chain = chain_of(Bubble(0, 0.8), 12)
    assert_allclose(chain.after[~chain.growing], 0, atol=1e-100)
    assert_allclose(chain.transition[~chain.growing][1:, 0], 1)


def test_with_neither_there_is_only_the_walk():
    chain = chain_of(Bubble(0, 0), 12)
    assert chain.transition.tolist() == [[1]]
    assert chain.changes(np.ones(1), True).tolist() == [[0]]


def test_heights_are_proportional_to_the_volatility_but_bounded_in_logs():
    chain, volatility = chain_of(Bubble(), 12), np.array([1e-6, 10])
    plain, bounded = (chain.heights(volatility, in_logs) for in_logs in (False, True))
    assert_allclose(plain, np.outer(volatility, chain.after))
    assert_allclose(bounded[0], plain[0], rtol=1e-6)
    assert bounded.max() == pytest.approx(LARGEST)
