from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes import filter as filter_module
from sktime_mar._models.price.episodes.chain import LARGEST
from sktime_mar._models.price.episodes.filter import Filter, forward
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar._models.price.walk import BURN_IN
from tests.models.price.series import (
    NO_BUBBLE,
    OIL,
    SLOW,
    filter_of,
    moves_of,
    shock_density,
    walk,
)


def filtered(seen):
    counts = np.arange(len(seen.moves.dates) + 1)
    return np.vstack([states for _, states in seen.filtered(counts)])


def densities(seen):
    """Return each move's density in each state, from the equation of the walk."""
    state, chain, rows = seen.walk, seen.chain, []
    for t, step in enumerate(seen.moves.steps):
        before, after = seen.moves.volatility[t] * np.array([chain.before, chain.after])
        if seen.moves.in_logs:
            before, after = LARGEST * np.tanh(np.array([before, after]) / LARGEST)
        rho, sigma = state.correlation[t], state.scale[t]
        mean = state.mean[t] + (1 - rho) * (after - before)
        skew = DEFAULTS.skew * seen.moves.in_logs
        rows.append(shock_density((step - mean) / sigma, DEFAULTS.df, skew) / sigma)
    return np.array(rows)


@given(st.integers(0, 999))
def test_the_forward_recursion_is_the_sum_over_all_paths(seed):
    rng = np.random.default_rng(seed)
    start, *transition = rng.dirichlet(np.ones(3), 4)
    transition, logs = np.array(transition), rng.normal(0, 3, (5, 2, 3))
    _, states, terms = forward(start, transition, logs)
    paths = np.array(list(product(range(3), repeat=6)))
    prior = start[paths[:, 0]] * transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    for batch in range(2):
        joint = prior * np.exp(logs[np.arange(5), batch, paths[:, 1:]].sum(axis=1))
        assert terms[:, batch].sum() == pytest.approx(np.log(joint.sum()))
        assert_allclose(
            states[-1, batch], np.bincount(paths[:, -1], joint) / joint.sum()
        )


@pytest.mark.parametrize("shift", [0, -110])
@pytest.mark.parametrize("bubble", [Bubble(0.5, 0.7), Bubble(0, 0.8), Bubble(0.6, 0)])
def test_the_filter_and_the_smoother_are_sums_over_all_paths(bubble, shift):
    steps = [0, 0.02, 0.03, -0.01, -0.02, 0.01, 0.08, 0.15, 0.25, -0.3, -0.1]
    seen = filter_of(100 * np.exp(np.cumsum(steps)) + shift, 1, bubble=bubble)
    transition, by_state = seen.chain.transition, densities(seen)
    by_state[:BURN_IN] = 1
    paths, joint, size = np.zeros((1, 1), int), np.ones(1), len(transition)
    for t, density in enumerate(by_state):
        rows, following = np.nonzero(transition[paths[:, -1]])
        joint = (
            joint[rows] * transition[paths[rows, -1], following] * density[following]
        )
        paths = np.column_stack([paths[rows], following])
        assert seen.log_likelihoods[: t + 1].sum() == pytest.approx(np.log(joint.sum()))
        chances = np.bincount(following, joint, size) / joint.sum()
        assert_allclose(seen.state(t + 1), chances, atol=1e-12)
    joint /= joint.sum()
    heights = seen.moves.volatility * seen.chain.after[paths]
    heights = heights if shift else LARGEST * np.tanh(heights / LARGEST)
    assert seen.smoothed.probability.max() > 0.1
    assert_allclose(seen.smoothed.probability, joint @ (paths > 0), atol=1e-12)
    assert_allclose(seen.smoothed.height, joint @ heights, atol=1e-12)


def test_the_whole_chain_agrees_with_a_textbook_smoother():
    seen = filter_of(walk(0, 200, rho=0.5))
    chain, by_state = seen.chain, densities(seen)
    by_state[:BURN_IN] = 1
    states = [np.eye(len(chain.after))[0]]
    for density in by_state:
        joint = states[-1] @ chain.transition * density
        states.append(joint / joint.sum())
    assert_allclose(filtered(seen), states, atol=1e-12)
    # Kim's recursion, which needs no densities.
    smoothed = [states[-1]]
    for state in states[-2::-1]:
        ratios = smoothed[0] / (state @ chain.transition + 1e-300)
        smoothed.insert(0, state * (chain.transition @ ratios))
    smoothed = np.array(smoothed)
    assert_allclose(seen.smoothed.probability, 1 - smoothed[:, 0], atol=1e-10)
    growing = smoothed[1:] * chain.growing
    logs = growing @ np.log(chain.growth_time) / growing.sum(axis=1)
    assert_allclose(seen.smoothed.growth_time[1:], np.exp(logs))
    assert_allclose(np.ravel(seen.latest), np.array(seen.smoothed)[:, -1])


def test_the_walk_alone_has_the_likelihood_of_its_shocks():
    seen = filter_of(OIL[:100], bubble=NO_BUBBLE)
    expected = np.log(densities(seen)[BURN_IN:, 0])
    assert_allclose(seen.log_likelihoods, np.r_[np.zeros(BURN_IN), expected])
    assert not seen.smoothed.probability.any()


@pytest.mark.parametrize("block", [1, 3, 50, 100])
def test_blocks_change_nothing(block, monkeypatch):
    def results():
        seen = filter_of(walk(1, 101))
        states = [seen.state(count) for count in (100, 3, 51, 50, 0)]
        return seen.log_likelihoods, filtered(seen), states, *seen.smoothed

    whole = results()
    monkeypatch.setattr(filter_module, "_BLOCK", block)
    for found, expected in zip(results(), whole, strict=True):
        assert_allclose(found, expected, atol=1e-13)


@settings(max_examples=6)
@given(st.integers(1, len(OIL)))
def test_the_filter_uses_no_later_price(n):
    early, whole = filter_of(OIL[:n]), filter_of(OIL)
    count = len(early.moves.dates)
    assert_allclose(early.log_likelihoods, whole.log_likelihoods[:count], atol=1e-12)
    assert_allclose(filtered(early), filtered(whole)[: count + 1], atol=1e-12)


@settings(max_examples=6)
@given(st.floats(-60, 60), st.sampled_from([0, -40]))
def test_the_unit_of_the_price_does_not_matter(log_unit, shift):
    plain, scaled = (filter_of((OIL + shift) * np.exp(x)) for x in (0, log_unit))
    jacobian = log_unit if shift else 0
    assert_allclose(
        scaled.log_likelihoods[BURN_IN:] + jacobian,
        plain.log_likelihoods[BURN_IN:],
        atol=1e-6,
    )
    assert_allclose(scaled.smoothed.probability, plain.smoothed.probability, atol=1e-6)
    assert_allclose(
        scaled.smoothed.height / np.exp(jacobian), plain.smoothed.height, atol=1e-5
    )


def test_the_other_direction_expects_of_the_price_what_this_one_does():
    turned = Filter(moves_of(OIL, sign=-1), PriceModel(bubble=NO_BUBBLE))
    plain = filter_of(OIL, bubble=NO_BUBBLE)
    assert_allclose(turned.walk.mean, -plain.walk.mean)
    assert_allclose(turned.log_likelihoods, plain.log_likelihoods)


def test_the_smoother_finds_a_planted_bubble_and_no_other():
    probability, height, growth_time = filter_of(SLOW).smoothed
    assert probability[290:310].min() > 0.9
    assert np.r_[probability[:100], probability[420:]].mean() < 0.25
    assert height.argmax() == pytest.approx(300, abs=10)
    assert 20 < growth_time[290] <= 72
