import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_mar import BubbleDetector, SplineDetrender
from sktime_mar._math.detection import pvalue, speeds
from sktime_mar._math.detection.dating import fit_path
from sktime_mar._math.detection.returns import fit_walk
from sktime_mar._math.detection.scan import Scan
from sktime_mar._math.detection.xi import path_band, xi
from sktime_mar._math.process.mar import Process
from sktime_mar.datasets import load_crude_oil
from tests import designs

SLOW = designs.slow_bubble()


def fitted(y, trend=None, **settings):
    return (SplineDetrender(**(trend or {})) * BubbleDetector(**settings)).fit(y)


def episodes(y, trend=None, **settings):
    return fitted(y, trend, **settings).episodes()


@given(st.floats(0.5, 40), st.integers(0, 29), st.sampled_from([1, 2]))
def test_the_filters_are_the_weighted_sums(time, t, power):
    x, decay = np.random.default_rng(0).normal(size=30), np.exp(-1 / time)
    weights = ((1 - decay) * decay ** np.arange(30)) ** power
    assert speeds.before(x, time, power)[t] == pytest.approx(
        weights[: t + 1] @ x[t::-1]
    )
    assert speeds.after(x, time, power)[t] == pytest.approx(
        weights[: 29 - t] @ x[t + 1 :]
    )


def test_the_run_up_is_a_z_score_under_chance():
    walk = fit_walk(np.random.default_rng(0).normal(size=50_000).cumsum())
    scores = Scan(walk, speeds.Speeds(12))._run_up(walk)
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.05)


def test_a_steady_climb_is_more_evidence_than_a_steady_slide():
    def evidence(steps, seed):
        noise = np.random.default_rng(seed).normal(0, 0.04, 300)
        walk = fit_walk((np.pad(steps, 138) + noise).cumsum())
        return Scan(walk, speeds.Speeds(12)).evidence(walk, 1)[149]

    # The other scores treat the two sides of a peak almost alike.
    climb = np.r_[np.full(12, 0.06), np.zeros(12)]
    gains = [evidence(climb, seed) - evidence(-climb[::-1], seed) for seed in range(20)]
    assert np.mean(gains) > 2


def test_the_fitted_path_is_the_planted_one():
    y = np.log(designs.slow_bubble(height=8).to_numpy())
    walk = fit_walk(y)
    path = fit_path(walk, 1, 300, 100, 24)
    assert (path.rise_time, path.fall_time) == pytest.approx((50, 20), rel=0.2)
    assert path.height * walk.volatility == pytest.approx(8, rel=0.15)


def test_the_band_of_a_path_holds_its_noisy_steps_and_no_more():
    process = Process(np.array([0.5]), np.array([0.8]))
    band = path_band(process, np.array([10.0, 0]), 0.5, 0)[0]
    sizes = [abs(xi(process, np.array([10, 12.5 + e]))[0][0]) for e in (-0.5, 0.5)]
    assert max(sizes) == pytest.approx(band)


def test_a_rank_among_copies_is_uniform_under_chance():
    draws = np.random.default_rng(0).gumbel(size=(8000, 201))
    values = np.array([pvalue.pvalue(draw[0], np.sort(draw[1:])) for draw in draws])
    for level in (0.002, 0.01, 0.05, 0.2):
        assert (values <= level).mean() == pytest.approx(level, abs=0.04 * level**0.5)


@given(st.integers(1, 3000), st.integers(0, 99))
def test_a_shuffle_deals_each_date_once_and_keeps_most_neighbours(n, seed):
    order = pvalue.block_order(n, np.random.default_rng(seed))
    assert sorted(order) == list(range(n))
    if n >= 400:
        assert 0.8 < (np.diff(order) == 1).mean() < 0.99


def test_a_walk_is_rebuilt_from_its_own_errors():
    returns = lfilter([1], [1, -0.5], np.random.default_rng(0).standard_t(4, 300))
    walk = fit_walk(np.r_[np.zeros(40), returns.cumsum()])
    rebuilt = walk.with_errors(walk.errors[walk.moving])
    assert_allclose(rebuilt.shocks, walk.shocks, atol=1e-12)
    assert_allclose(rebuilt.returns, walk.returns, atol=1e-12)


def test_a_turbulent_era_does_not_pass_for_a_bubble():
    rng, sizes = np.random.default_rng(0), np.where(np.arange(900) < 300, 0.12, 0.03)
    paths = np.exp((sizes * rng.normal(size=(60, 900))).cumsum(axis=1))
    least = np.array([episodes(pd.Series(y))["pvalue"].min() for y in paths])
    assert (least <= 0.05).mean() <= 0.12 < (least <= 1).mean()


def test_a_slow_bubble_is_dated_with_its_run_up():
    detector = fitted(SLOW)
    (episode,) = detector.episodes().itertuples()
    assert abs(episode.peak - SLOW.index[300]) < pd.Timedelta(days=200)
    assert SLOW.index[180] < episode.start < SLOW.index[255]
    assert episode.rise == pytest.approx(SLOW[episode.peak] / SLOW[episode.start] - 1)
    assert episode.fall == pytest.approx(1 - SLOW[300:380].min() / SLOW.max(), abs=0.25)
    assert episode.growth_rate == pytest.approx(1 / 50, rel=0.5)
    assert episode.pvalue < 0.01
    assert detector.statistic()["inside"][episode.start : episode.end].mean() > 0.8


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("boom", [np.full(24, 0.05), 0.02 * 1.12 ** np.arange(40)])
def test_a_boom_that_is_kept_is_no_episode(boom, seed):
    steps = np.r_[np.zeros(100), boom, np.zeros(200)]
    steps += np.random.default_rng(seed).normal(0, 0.01, len(steps))
    assert episodes(pd.Series(np.exp(steps.cumsum()))).empty


def test_the_time_to_the_peak_follows_the_speed():
    slow = episodes(SLOW[:300])["time_to_peak"].item()
    fast = episodes(100 + designs.one_bubble()[:200])["time_to_peak"].item()
    assert 1 < fast < 5 < 10 < slow < 60


def test_explicit_knots_make_slower_moves_trend():
    assert episodes(SLOW, {"knot_spacing": "1Y"})["duration"].sum() < 24


@settings(max_examples=5)
@given(st.floats(-30, 30), st.sampled_from(["additive", "multiplicative"]))
def test_prices_are_judged_in_proportion(log_unit, model):
    unit, expected = np.exp(log_unit), episodes(SLOW)
    table = episodes(unit * SLOW, {"model": model})
    assert table[["start", "peak", "end"]].equals(expected[["start", "peak", "end"]])
    assert_allclose(table["height"] / unit, expected["height"])
    assert_allclose(table[["rise", "fall"]], expected[["rise", "fall"]])


def test_a_negative_bubble_is_the_mirror_image():
    columns = ["start", "peak", "end"]
    down, up = episodes(1 / SLOW, direction="down"), episodes(SLOW)
    assert down[columns].equals(up[columns])
    assert down["pvalue"].item() == pytest.approx(up["pvalue"].item(), rel=0.01)


def test_the_default_annotates_and_strict_tests():
    oil = load_crude_oil()
    (episode,) = episodes(oil).itertuples()
    assert str(episode.peak) == "2008-06"
    assert episode.pvalue > 0.05
    assert episodes(oil, rule="strict").empty
    assert episodes(SLOW, rule="strict").equals(episodes(SLOW))


def test_a_threshold_narrows_an_episode():
    assert 1 <= episodes(SLOW, threshold=0.98)["duration"].item() <= 10


def test_shares_of_a_negative_price_are_missing():
    table = episodes(designs.one_bubble() - 100)
    assert table["peak"].tolist() == [200]
    assert table[["rise", "fall"]].isna().all(axis=None)


def test_bubble_free_prices_seldom_have_small_pvalues():
    rng = np.random.default_rng(0)
    least = np.array(
        [
            episodes(designs.BUBBLE_FREE[family](rng))["pvalue"].min()
            for family in ("stock", "index", "averaged", "house") * 25
        ]
    )
    assert (least <= 0.05).mean() <= 0.08
    assert 0.05 < (least <= 1).mean() <= 0.3


@pytest.mark.parametrize("seed", range(3))
def test_a_peg_changes_neither_the_episodes_nor_the_trend(seed):
    y = designs.geometric_walk(np.random.default_rng(seed), n=289)
    free, pegged = fitted(y), fitted(pd.Series(np.r_[np.full(696, y[0]), y]))
    assert (pegged.episodes()["peak"] - 696).tolist() == free.episodes()[
        "peak"
    ].tolist()
    gap = pegged.detrender_.trend_.to_numpy()[696:] - free.detrender_.trend_
    assert gap[48:].abs().max() < 0.03 * y.mean()


def test_the_pipeline_never_asks_for_a_detrender():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detector = fitted(
            designs.BUBBLE_FREE["daily stock"](np.random.default_rng(0))[:400]
        )
    assert "SplineDetrender" not in detector.summary()


def test_famous_peaks_are_found(market):
    found = {}
    for _, y, peak in designs.famous_bubbles():
        near = np.abs(y.index.to_period("M").asi8 - peak.ordinal) <= 3
        found[y.name, peak.year, len(y)] = fitted(y).transform(y)["labels"][near].any()
    assert np.mean(list(found.values())) >= 0.8
    named = [
        hit
        for key, hit in found.items()
        if key[:2] in {("nikkei225", 1989), ("US", 2006)}
    ]
    assert len(named) >= 2
    assert all(named)


@pytest.mark.parametrize("end", ["2019", "2022", "2024"])
def test_bitcoin_shows_2017_wherever_the_file_ends(market, end):
    y = market("crypto_daily")["BTC"].dropna()["2016":end]
    assert fitted(y).transform(y)["labels"]["2017-12-16"] == 1


@pytest.mark.parametrize("n", [120, 400, 2000])
@pytest.mark.parametrize("freq", ["QS", "W", "B", "h"])
def test_a_sharp_bubble_is_found_on_any_calendar(n, freq):
    n = min(n, 1000) if freq == "QS" else n
    y = 100 + designs.one_bubble(n, at=2 * n // 3)
    y.index = pd.date_range("1900", periods=n, freq=freq)
    assert episodes(y)["peak"].tolist() == [y.index[2 * n // 3]]
