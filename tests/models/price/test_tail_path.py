import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import TailProcess
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.tail_path import Path, fit_path
from tests import designs

RATE = st.floats(0.4, 0.97)


def steps_of(phi, psi, height, peak=150, n=300):
    since = np.arange(n + 1) - peak
    return np.diff(height * np.where(since < 0, psi, phi) ** np.abs(since))


@given(RATE, RATE)
def test_a_path_is_that_of_the_tail_process(phi, psi):
    path = Path(10, 2.0, -1 / np.log(psi), -1 / np.log(phi))
    heights = 2 * TailProcess(phi, psi, 2).X(np.arange(-7, 6), 0)
    assert_allclose(path.steps(3, 15), np.diff(heights))


@given(RATE, RATE, st.floats(1e-3, 1e3), st.integers(0, 300))
def test_known_rates_give_the_exact_height(phi, psi, height, peak):
    steps = steps_of(phi, psi, height, peak)
    path = fit_path(steps, peak, Bubble(phi, psi), 72, 72)
    assert path.height == pytest.approx(height)
    assert_allclose(path.steps(0, 300), steps, atol=1e-9 * height)


@given(RATE, RATE, st.floats(1e-3, 1e3))
def test_an_exact_path_is_recovered_to_the_width_of_the_grid(phi, psi, height):
    path = fit_path(steps_of(phi, psi, height), 150, Bubble(), 72, 72)
    assert_allclose([path.rise_time, path.fall_time], -1 / np.log([psi, phi]), rtol=0.1)
    assert path.height == pytest.approx(height, rel=0.05)


def test_a_jump_and_a_crash_are_paths_of_order_zero():
    for phi, psi in ((0.8, 0.0), (0.0, 0.8)):
        steps = steps_of(phi, psi, 2)
        path = fit_path(steps, 150, Bubble(phi, psi), 72, 72)
        assert_allclose(path.steps(0, 300), steps, atol=1e-9)


def test_the_height_is_that_of_least_squares():
    steps = steps_of(0.8, 0.9, 1) + np.random.default_rng(0).normal(0, 0.03, 300)
    path = fit_path(steps, 150, Bubble(), 72, 72)
    shape = steps_of(*np.exp([-1 / path.fall_time, -1 / path.rise_time]), 1)
    assert path.height == pytest.approx(np.linalg.lstsq(shape[:, None], steps)[0][0])


def test_the_fitted_path_is_the_planted_one():
    steps = np.diff(np.log(designs.slow_bubble(height=8).to_numpy())) - 0.003
    path = fit_path(steps, 300, Bubble(), 100, 100)
    assert (path.rise_time, path.fall_time) == pytest.approx((50, 20), rel=0.2)
    assert path.height == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize(("volatility", "level"), [(0.01, 0.05), (1, 1)])
def test_the_span_is_where_the_path_is_above_the_noise_or_half_its_height(
    volatility, level
):
    path = Path(150, 2.0, 16.0, 9.0)
    steps = path.steps(0, 300)
    above = np.flatnonzero(np.r_[0, steps].cumsum() + 2 * np.exp(-150 / 16) > level)
    assert path.span(steps, volatility) == (above[0], above[-1] + 1)
