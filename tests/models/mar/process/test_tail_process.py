import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sktime_mar import TailProcess, forward_estimator, hill_estimator, simulate_mar

root, index = st.floats(0.05, 0.95), st.floats(0.5, 4)


@pytest.mark.parametrize(
    ("parameters", "mean", "h", "probability", "conditional"),
    [
        ((0.24, 0.70, 1.3), -1.510, -3, 0.233, 2.70),
        ((0.07, 0.89, 1.7), -4.553, -5, 0.371, 5.56),
        ((0.32, 0.62, 1.15), -0.995, -3, 0.166, 2.36),
    ],
)
def test_the_papers_three_series(parameters, mean, h, probability, conditional):
    tail = TailProcess(*parameters)
    assert (tail.mean(), tail.cdf(h)) == pytest.approx((mean, probability), abs=1e-3)
    assert tail.expected_time_to_peak() == pytest.approx(conditional, abs=0.005)


@given(root, root, index)
def test_distribution_of_n_matches_the_closed_forms(phi, psi, alpha):
    tail, a, b, h = TailProcess(phi, psi, alpha), phi**alpha, psi**alpha, np.arange(8)
    total = 1 / (1 - a) + 1 / (1 - b) - 1
    assert_allclose(
        [tail.pmf(h), tail.pmf(-h)], [a**h / total, b**h / total], atol=1e-12
    )
    assert_allclose(
        [tail.cdf(-h), tail.sf(h)],
        [b**h / (1 - b) / total, a ** (h + 1) / (1 - a) / total],
        atol=1e-12,
    )
    assert tail.mean() == pytest.approx(
        (a / (1 - a) ** 2 - b / (1 - b) ** 2) / total, abs=1e-9
    )
    ahead = stats.geom(1 - b)
    assert tail.expected_time_to_peak() == pytest.approx(ahead.mean())
    assert_allclose(tail.time_to_peak_pmf(h), ahead.pmf(h), atol=1e-12)
    assert tail.time_to_peak_interval(0.9) == ahead.interval(0.9)


@given(root, index)
def test_pure_models_are_geometric(coefficient, alpha):
    law, jump = (
        stats.geom(1 - coefficient**alpha, loc=-1),
        TailProcess(coefficient, [], alpha),
    )
    assert (jump.mean(), jump.var()) == pytest.approx((law.mean(), law.var()))
    assert jump.interval(0.9) == law.interval(0.9)
    assert jump.ppf(0.43) == law.ppf(0.43)
    assert TailProcess(0, coefficient, alpha).mean() == pytest.approx(-law.mean())


@given(root, root, st.integers(-6, 6))
def test_paths_match_propositions_2_and_3(phi, psi, n):
    tail, h = TailProcess(phi, psi, 1), np.arange(-5, 6)
    before, now = tail.X(h - 1, n), tail.X(h, n)
    assert tail.X(0, n) == 1
    assert_allclose(now, np.where(n <= -h, before / psi, before * phi))
    assert_allclose(tail.U(h, n), (1 / psi - phi) * before * (n <= -h))
    assert_allclose(tail.V(h, n), (1 - phi * psi) * now * (n > -h - 1))


def test_distribution_of_n_matches_a_simulated_path():
    errors = stats.pareto(0.8).rvs(400_000, random_state=0)
    y = simulate_mar(len(errors), [0.3], [0.3, 0.2], errors).to_numpy()
    dates = 40 + np.flatnonzero(y[40:-40] > np.quantile(y, 0.99))
    since = 40 - np.array([errors[t - 40 : t + 41].argmax() for t in dates])
    h, tail = np.arange(-4, 4), TailProcess([0.3], [0.3, 0.2], 0.8)
    assert_allclose((since[:, None] <= h).mean(axis=0), tail.cdf(h), atol=0.04)
    assert tail.rvs(20_000, random_state=0).mean() == pytest.approx(
        tail.mean(), abs=0.1
    )


def test_a_tiny_root_with_light_tails_peaks_next_step():
    assert TailProcess(0.5, 1e-4, 200).expected_time_to_peak() == 1


def test_tail_process_refuses():
    jump = TailProcess(0.5, 0, 2)
    for call, message in [
        (jump.expected_time_to_peak, "never ahead"),
        (lambda: jump.X(1, -2), "probability zero"),
        (lambda: jump.ppf(2), "between"),
        (lambda: TailProcess(0.5, 0.5, 0), "alpha"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_hill_is_the_pareto_maximum_likelihood_estimate():
    x = np.sort(stats.pareto(1.5).rvs(500, random_state=0))
    expected = stats.pareto.fit(x[-50:], floc=0, fscale=x[-51])[0]
    assert hill_estimator(x, k=50).alpha == pytest.approx(expected)
    assert hill_estimator(-x, k=50, tail="lower").alpha == pytest.approx(expected)


@pytest.mark.parametrize("df", [1, 2, 3])
def test_hill_chooses_a_usable_k(df):
    found = [
        hill_estimator(stats.t(df).rvs(5000, random_state=seed)).alpha
        for seed in range(20)
    ]
    assert np.median(found) == pytest.approx(df, rel=0.2)


def test_forward_estimator_finds_the_chance_of_further_growth():
    y = simulate_mar(400_000, [], 0.7, "cauchy", 0)
    assert forward_estimator(y, 0.995) == pytest.approx(0.7, abs=0.03)
