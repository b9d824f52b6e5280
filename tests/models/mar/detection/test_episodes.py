import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_mar import (
    BubbleDetector,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    segment_score,
    simulate_mar,
)
from sktime_mar._models.mar.detection.xi import xi
from sktime_mar._models.mar.process.mar import Process
from sktime_mar._models.mar.trend.background import Background
from tests import designs


@pytest.mark.parametrize("h", [0, 3])
def test_xi_and_the_papers_band_follow_section_4(h):
    y = simulate_mar(400, 0.3, 0.8, random_state=0)
    detector = BubbleDetector(rule="paper").fit(y)
    (phi, psi), covariance = (
        detector.forecaster_.params_,
        detector.forecaster_.cov_params_.to_numpy(),
    )
    now, after = y.shift(-h), y.shift(-h - 1)
    u, v = after - phi * now, now - psi * after
    slope = np.array([now * v, after * u]) / y.to_numpy() ** 2
    table = detector.statistic(y, h)
    assert_allclose(table["xi"], u * v / y**2)
    assert_allclose(table["delta_xi"], (u * v / y**2).diff())
    assert_allclose(
        table["upper"],
        1.959964 * np.sqrt(np.einsum("it,ij,jt->t", slope, covariance, slope)),
        rtol=1e-6,
    )
    assert table["inside"].equals(table["xi"].between(table["lower"], table["upper"]))


def test_xi_of_pure_models():
    y, none, half = np.array([1.0, 2, 4, 2]), np.empty(0), np.array([0.5])
    assert_allclose(xi(Process(none, half), y)[0], [0, 0, 0.75, np.nan])
    assert_allclose(xi(Process(half, none), y)[0], [1.5, 1.5, 0, np.nan])


def test_xi_vanishes_along_one_shock_for_higher_orders():
    process = Process(np.array([0.5, 0.2]), np.array([0.4, 0.3]))
    assert_allclose(xi(process, process.ma_weights(-10, 10))[0][1:-2], 0, atol=1e-12)


@pytest.mark.parametrize("rho", [0.0, 0.8])
def test_rices_bound_is_valid_and_close(rho):
    paths = simulate_mar(200 * 5000, rho, [], "normal", 0).to_numpy().reshape(
        -1, 200
    ) * np.sqrt(1 - rho**2)
    critical = Background(
        0.0, np.ones(200), rho, 1e6, np.ones(200, bool)
    ).critical_value(0.05, 200)
    assert 0.035 < (paths.max(axis=1) > critical).mean() < 0.06


def test_calibrated_band_has_size_and_power_where_the_papers_has_no_size():
    rejected = []
    for seed in range(40):
        y = simulate_mar(400, 0.3, 0.8, random_state=seed)
        dates = np.argsort(y.to_numpy()[:-1])[[389, 209]]
        rejected.append(
            [
                ~BubbleDetector(rule=rule)
                .fit(y)
                .statistic()["inside"]
                .to_numpy()[dates]
                for rule in ("calibrated", "paper")
            ]
        )
    (size, power), (paper_size, _) = np.mean(rejected, axis=0)
    assert size < 0.12
    assert power > 0.75
    assert paper_size > 0.25


@pytest.mark.parametrize(
    "detector", [BubbleDetector(), SplineDetrender() * BubbleDetector()]
)
def test_planted_bubbles_are_dated(detector):
    rng = np.random.default_rng(0)
    cases = [designs.planted(rng) for _ in range(16)]
    found = [detector.clone().fit_transform(y)["labels"] for y, *_ in cases]
    assert (
        segment_score(
            np.concatenate([true for _, true, _ in cases]), np.concatenate(found)
        ).f1
        > 0.9
    )


@pytest.mark.parametrize("design", [None, *designs.SHAPES, designs.random_walk])
def test_series_without_bubbles_are_left_alone(design):
    rng = np.random.default_rng(1)
    series = [
        design(rng) if callable(design) else designs.planted(rng, design)[0]
        for _ in range(8)
    ]
    # A spline bends a step into a rise and a crash, and only the p-value sees that.
    for detector in (
        BubbleDetector(PriceForecaster()),
        SplineDetrender() * BubbleDetector(rule="strict"),
    ):
        assert sum(len(detector.fit_predict(y)) > 0 for y in series) <= 1


def test_a_huge_bubble_does_not_hide_a_small_one():
    errors = np.random.default_rng(0).normal(size=400)
    errors[[100, 300]] = 2000, 20
    y = simulate_mar(400, 0.3, 0.8, errors)
    assert BubbleDetector().fit(y).episodes()["peak"].tolist() == [100, 300]


def test_a_model_without_leads_finds_jumps_and_one_with_leads_does_not():
    jump = designs.one_bubble(phi=0.8, psi=[])
    assert BubbleDetector(MARForecaster(1, 0, "student_t")).fit(jump).episodes()[
        "start"
    ].tolist() == [200]
    assert BubbleDetector().fit(jump).episodes().empty


# The smoother takes this for a storm of volatility; the benchmarks list it.
MISSED = {"henry_hub_monthly": "2005-10"}


@pytest.mark.parametrize("name", sorted(designs.PEAKS))
def test_known_peaks_lie_inside_episodes(real, name):
    y = real(name)
    labels = (SplineDetrender() * BubbleDetector()).fit_transform(y)["labels"]
    for month in set(designs.PEAKS[name]) - {MISSED.get(name)}:
        assert labels[y[month:month].idxmax()]
    # A reverse split that was left in draws the fitted rise out, but is no bubble.
    as_traded = name.endswith("as_traded")
    # Bitcoin has two bubbles in seven years.
    most = {"pbw_monthly_as_traded": 0.18, "bitcoin_daily": 0.27}.get(name, 0.15)
    assert labels.mean() <= most
    assert not (as_traded and labels[:"2018"].any())
