import warnings
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import hmean

from sktime_mar import BubbleDetector, PriceForecaster, SplineDetrender
from sktime_mar._core.episodes import Rule
from sktime_mar._models.price.episodes import peaks
from sktime_mar._models.price.episodes.dating import PriceSearch
from sktime_mar._models.price.episodes.size import local_highs
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS, critical_value
from sktime_mar.datasets import load_crude_oil
from tests import designs
from tests.models.price.series import SLOW, detector, episodes, monthly, moves_of, walk

DATES = ["start", "peak", "end"]


def with_event(shape):
    event = designs.SHAPES[shape](np.arange(300) - 200)
    return monthly(np.log(walk(0, deviation=0.02)) + event)


def test_a_slow_bubble_is_dated_with_its_run_up():
    (episode,) = episodes(SLOW).itertuples()
    assert abs(episode.peak - SLOW.index[300]) < pd.Timedelta(days=200)
    assert SLOW.index[140] < episode.start < SLOW.index[255]
    low, high = SLOW[[episode.low_before, episode.peak]]
    assert episode.rise == pytest.approx(high / low - 1)
    assert episode.fall == pytest.approx(1 - SLOW[300:380].min() / SLOW.max(), abs=0.25)
    assert episode.growth_rate == pytest.approx(1 / 50, rel=0.5)
    assert episode.pvalue < 0.01


@pytest.mark.parametrize("shape", designs.SHAPES)
def test_what_did_not_grow_is_no_episode(shape):
    assert episodes(with_event(shape)).empty


@pytest.mark.parametrize(("rise", "n_episodes"), [(0.4, 0), (1.5, 1)])
def test_a_crash_is_a_bubbles_only_if_the_rise_matches_it(rise, n_episodes):
    since = np.arange(300) - 200
    event = rise * np.exp(np.minimum(since, 0) / 6) - 2 * (since > 0)
    y = monthly(np.log(walk(0, deviation=0.02)) + event)
    assert len(episodes(y)) == n_episodes


def test_a_bounce_cannot_claim_the_rise_of_the_peak_before_it():
    def bump(peak, height, rise_time, fall_time):
        since = np.arange(300) - peak
        return height * np.exp(-abs(since) / np.where(since < 0, rise_time, fall_time))

    shoulder = 0.8 * np.interp(np.arange(300), [190, 200], [0, 1])
    event = (
        bump(200, 1.5, 4, 2) + bump(212, shoulder, np.inf, 12) + bump(212, 0.4, 3, 12)
    )
    y = monthly(np.log(walk(2, deviation=0.02)) + event)
    assert episodes(y)["peak"].tolist() == [y.index[200]]


def test_a_pause_cannot_claim_the_fall_of_the_peak_after_it(market):
    tops = episodes(market("crypto_daily")["BTC"].dropna())["peak"]
    assert tops[tops.between("2020-10", "2021-06")].dt.month.tolist() == [4]


def test_a_rally_does_not_cut_a_bust_short(market):
    table = episodes(market("crypto_daily")["BTC"].dropna())
    (bust,) = table[table["peak"].between("2017-12", "2019")].itertuples()
    assert f"{bust.peak:%Y-%m} to {bust.low_after:%Y-%m}" == "2017-12 to 2018-12"


def test_a_model_with_no_lead_dates_a_jump():
    y = with_event("jump")
    table = BubbleDetector(PriceForecaster(s=0)).fit(y).episodes()
    assert table["peak"].tolist() == [y.index[200]]


def test_the_time_to_the_peak_follows_the_speed():
    slow = episodes(SLOW[:300])["time_to_peak"].item()
    fast = episodes(100 + designs.one_bubble()[:200])["time_to_peak"].item()
    assert 1 < fast < 10 < slow < 60


@settings(max_examples=3)
@given(st.floats(-30, 30), st.sampled_from([None, "additive", "multiplicative"]))
def test_prices_are_judged_in_proportion(log_unit, model):
    detector = BubbleDetector(PriceForecaster())
    if model:
        detector = SplineDetrender(120, model) * BubbleDetector()
    unit = np.exp(log_unit)
    expected, table = (detector.fit(k * SLOW).episodes() for k in (1, unit))
    assert len(table)
    assert table[DATES].equals(expected[DATES])
    assert_allclose(table["height"] / unit, expected["height"], rtol=1e-4)
    assert_allclose(table[["rise", "fall"]], expected[["rise", "fall"]])


def test_a_slump_is_a_bubble_of_the_mirrored_model():
    p = DEFAULTS
    mirrored = replace(p, drift_mean=-p.drift_mean, calm_drift=-p.calm_drift)
    mirrored = replace(mirrored, leverage=-p.leverage, skew=-p.skew)

    def search(y, parameters, direction):
        rule = Rule("calibrated", 0.05, None, direction, 1)
        moves = moves_of(y.to_numpy(), hindsight=True)
        return PriceSearch(moves, PriceModel(parameters), rule)

    down, up = search(1 / SLOW, p, "down"), search(SLOW, mirrored, "up")
    (slump,), (bubble,) = down.episodes, up.episodes
    assert (slump.start, slump.stop) == (bubble.start, bubble.stop)
    assert slump.pvalue == pytest.approx(bubble.pvalue)
    assert_allclose(-down.scores, up.scores, rtol=1e-6)
    assert not np.allclose(-down.scores, search(SLOW, p, "up").scores, rtol=0.01)


def wild(seed=0, height=4.0):
    """Return a price as wild as a coin's, whose boom is wilder still."""
    bump = np.exp(-np.abs(np.arange(144) - 80) / 10)
    noise = np.random.default_rng(seed).normal(0, 0.3 + 0.4 * bump)
    return monthly(noise.cumsum() + height * bump)


def test_size_speaks_alone_and_the_pvalue_says_that_chance_could_have_done_it(
    monkeypatch,
):
    y = wild(3)
    table = episodes(y)
    (episode,) = table[table["peak"] == y.idxmax()].itertuples()
    assert episode.pvalue > 0.1
    assert episodes(y, rule="strict").empty
    monkeypatch.setattr(peaks.Side, "_beyond", lambda *_: [])
    assert episodes(y).empty


@given(st.integers(0, 999), st.integers(3, 60), st.sampled_from([0.25, 1, 12]))
def test_a_local_highs_size_is_that_of_brute_force(seed, n, year):
    x, reach = np.random.default_rng(seed).normal(size=n).cumsum(), round(6 * year)
    tops = [t for t in range(1, n - 1) if x[t - 1] < x[t] > x[t + 1]]

    def depth(t, way):
        near = x[t::way][: reach + 1]
        return x[t] - min(takewhile(lambda level: level <= x[t], near))

    found = local_highs(x, year)
    assert found.places.tolist() == tops
    assert_allclose(found.sizes, [hmean([depth(t, 1), depth(t, -1)]) for t in tops])


@pytest.mark.parametrize("name", ["size", "yearly_size"])
def test_the_critical_size_falls_as_alpha_grows(name):
    alphas = 1e-9, 0.001, 0.05, 0.07, 0.5, 0.99
    sizes = [float(critical_value(name, alpha)) for alpha in alphas]
    assert sizes == sorted(set(sizes), reverse=True)
    assert sizes[-1] > 0


@pytest.mark.parametrize(("still", "rising"), [(0, True), (2, True), (36, False)])
def test_a_bubble_ages_while_the_price_stands_still(still, rising):
    levels = np.log(walk(1, 120, deviation=0.03))
    levels[100:] += 1.2 * np.linspace(0, 1, 20) ** 2
    table = episodes(monthly(np.r_[levels, np.full(still, levels[-1])]))
    assert (table["status"] == "rising").any() == rising
    assert (table["time_to_peak"] > 0).any() == rising


@pytest.mark.parametrize(
    ("name", "peak", "fall"),
    [
        ("Japan", 1991, 0.49),
        ("Estonia", 2007, 0.54),
        ("Norway", 1987, 0.44),
        ("Spain", 2007, 0.45),
    ],
)
def test_housing_busts_are_dated_and_measured_whole(data_folder, name, peak, fall):
    file = data_folder / "bis_houses_quarterly.csv"
    table = episodes(pd.read_csv(file, index_col=0, parse_dates=True)[name].dropna())
    (found,) = table["fall"][table["peak"].dt.year == peak]
    assert found == pytest.approx(fall, abs=0.015)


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


def test_a_peg_changes_neither_the_episodes_nor_the_base():
    y = pd.Series(SLOW.to_numpy())
    free, pegged = detector(y), detector(pd.Series(np.r_[np.full(696, y[0]), y]))
    assert (pegged.episodes()[DATES] - 696).equals(free.episodes()[DATES])
    assert_allclose(pegged.decompose()[696:], free.decompose(), rtol=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_peg_leaves_the_trend_of_a_pipeline_alone(seed):
    y = designs.geometric_walk(np.random.default_rng(seed), n=289)
    free, pegged = (
        (SplineDetrender() * BubbleDetector()).fit(prices)
        for prices in (y, pd.Series(np.r_[np.full(696, y[0]), y]))
    )
    gap = pegged.detrender_.trend_.to_numpy()[696:] - free.detrender_.trend_
    assert gap[48:].abs().max() < 0.06 * y.mean()


def test_neither_the_price_model_nor_the_pipeline_asks_for_a_detrender():
    y = designs.BUBBLE_FREE["daily stock"](np.random.default_rng(0))[:400]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        both = detector(y), (SplineDetrender() * BubbleDetector()).fit(y)
    for fitted in both:
        assert "SplineDetrender" not in fitted.summary()


@pytest.mark.parametrize(
    ("file", "name", "peak"),
    [
        ("indexes_monthly", "nikkei225", "1989-12"),
        ("houses_quarterly", "US", "2006-12"),
    ],
)
def test_famous_peaks_are_found(market, file, name, peak):
    y = market(file)[name].dropna()
    near = np.abs(y.index.to_period("M").asi8 - pd.Period(peak, "M").ordinal) <= 3
    assert detector(y).transform(y)["labels"][near].any()


@pytest.mark.parametrize("end", ["2019", "2024"])
def test_bitcoin_shows_2017_wherever_the_file_ends(market, end):
    y = market("crypto_daily")["BTC"].dropna()["2016":end]
    assert detector(y).transform(y)["labels"]["2017-12-16"] == 1


@pytest.mark.parametrize("n", [120, 600])
@pytest.mark.parametrize("freq", ["QS", "W", "B", "h"])
def test_a_sharp_bubble_is_found_on_any_calendar(n, freq):
    y = 100 + designs.one_bubble(n, at=2 * n // 3)
    y.index = pd.date_range("1900", periods=n, freq=freq)
    assert episodes(y)["peak"].tolist() == [y.index[2 * n // 3]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("boom", [np.full(24, 0.05), 0.02 * 1.12 ** np.arange(40)])
def test_a_boom_that_is_kept_is_no_episode(boom, seed):
    steps = np.r_[np.zeros(100), boom, np.zeros(200)]
    steps += np.random.default_rng(seed).normal(0, 0.01, len(steps))
    assert episodes(pd.Series(np.exp(steps.cumsum()))).empty
