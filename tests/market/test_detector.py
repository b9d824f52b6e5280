import pickle

import numpy as np
import pandas as pd
import pytest

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    DataWarning,
    MarketBubbleDetector,
    PriceForecaster,
)
from sktime_mar.datasets import load_house_prices
from tests.market.designs import boom

PRICES = boom()


@pytest.fixture(scope="module")
def fitted():
    return MarketBubbleDetector().fit(PRICES)


def scores(prices):
    return MarketBubbleDetector().fit(prices).transform_scores(prices)["scores"]


def covers(detector, prices, date):
    return bool(detector.transform(prices).loc[date:date, "labels"].any())


def test_it_dates_the_bubble_and_names_who_took_part_in_the_order_of_their_peaks():
    prices = PRICES.assign(s1=PRICES["s1"].shift(-3), s3=PRICES["s3"][-5:])
    detector = MarketBubbleDetector().fit(prices)
    (episode,) = detector.episodes().itertuples()
    assert episode.pvalue == detector.pvalue_
    assert prices.index[30] < episode.start < prices.index[57] <= episode.end
    assert sorted(episode.series) == ["s0", "s1", "s2"]
    assert episode.first_to_peak == episode.series[0] == "s1"
    labels = detector.transform(prices)["labels"]
    assert labels.index[labels == 1].equals(prices[episode.start : episode.end].index)
    (span,) = detector.predict(prices)["ilocs"]
    assert span.length == episode.duration
    assert detector.predict_scores(prices)["score"].item() == episode.statistic


def test_an_episode_rises_then_bursts_then_is_over():
    stops = (60, 62, 80)
    found = [MarketBubbleDetector(alpha=0.4).fit(PRICES[["s0"]][:n]) for n in stops]
    statuses = [detector.episodes()["status"].iloc[-1] for detector in found]
    assert statuses == ["rising", "burst", "over"]


def test_the_statistic_is_live_and_the_breadth_is_the_share_of_alarms(fitted):
    table = fitted.statistic()
    early = MarketBubbleDetector().fit(PRICES[:55]).statistic()
    pd.testing.assert_frame_equal(early, table[:55])
    features = BubbleFeatures(min_history=30, columns=["in_bubble"])
    alarms = features.fit_transform(PRICES).mean(axis=1)
    assert table["breadth"].to_numpy() == pytest.approx(alarms)
    assert alarms.max() == 0.5


def test_every_layout_gives_one_answer(fitted):
    long = PRICES.unstack().to_frame("price").sample(frac=1, random_state=0)
    stamped = {
        name: y.to_timestamp().shift(k, freq="D")
        for k, (name, y) in enumerate(PRICES.items())
    }
    for prices in (long, dict(PRICES), stamped, PRICES.to_timestamp()):
        assert MarketBubbleDetector().fit(prices).pvalue_ == fitted.pvalue_
    assert len(fitted.transform(long)) == len(PRICES)


def test_long_gaps_and_empty_series_leave_no_hole():
    prices = PRICES[["s0", "s1"]].assign(empty=np.nan, flat=1.0)
    prices.iloc[20:30] = np.nan
    detector = MarketBubbleDetector().fit(prices)
    table = detector.statistic()
    assert np.isfinite(table).all(axis=None)
    assert table["n_series"].iloc[[19, 25, 30]].tolist() == [2, 0, 2]
    assert sorted(detector.episodes()["series"].iloc[-1]) == ["s0", "s1"]


def test_new_dates_continue_the_market_and_other_prices_stand_alone(fitted):
    early = MarketBubbleDetector().fit(PRICES[:50])
    expected = fitted.transform_scores(PRICES)[50:]
    pd.testing.assert_frame_equal(early.transform_scores(PRICES[50:]), expected)
    for other in (boom(seed=1), PRICES[["s4", "s5"]]):
        assert fitted.transform_scores(other)["scores"].equals(scores(other))
    with pytest.warns(DataWarning, match="warm-up"):
        fitted.transform(boom(seed=1)[:10])


def test_an_update_is_a_fit_on_everything(fitted):
    detector = MarketBubbleDetector().fit(PRICES.iloc[:50, :4])
    detector.update(PRICES[45:]).update(PRICES.iloc[:45, 3:])
    assert detector.transform_scores(PRICES).equals(fitted.transform_scores(PRICES))
    rows = PRICES.to_numpy()
    assert (
        detector.fit(rows[:50]).update(rows[50:]).pvalue_ == detector.fit(rows).pvalue_
    )


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (PRICES[50:].assign(s2=np.inf), "infinite.*'s2'"),
        (PRICES[50:].add_prefix("other"), "none of the fitted series"),
        (PRICES[50:].to_timestamp(), "same kind of index"),
        (PRICES[:50] * 0 + 1, "too short"),
    ],
)
def test_a_failed_update_changes_nothing(new, message):
    detector = MarketBubbleDetector().fit(PRICES[:50])
    before = pickle.dumps(detector)
    with pytest.raises(ValueError, match=message):
        detector.update(new)
    assert pickle.dumps(detector) == before


@pytest.mark.parametrize(
    ("settings", "prices", "message"),
    [
        ({"alpha": 5}, PRICES, "alpha must"),
        ({"detector": PriceForecaster()}, PRICES, "detector must"),
        ({}, PRICES[:14], "needs 15 dates"),
        ({}, PRICES[["s0", "s0"]], "its own name"),
        ({}, {}, "no series"),
    ],
)
def test_bad_input_is_refused(settings, prices, message):
    with pytest.raises(ValueError, match=message):
        MarketBubbleDetector(**settings).fit(prices)


def test_it_is_saved_as_plain_data(fitted):
    saved = pickle.dumps(fitted)
    assert b"sktime_mar._" not in saved
    assert pickle.loads(saved).transform(PRICES).equals(fitted.transform(PRICES))


def test_it_watches_its_detectors_direction(fitted):
    down = BubbleDetector(PriceForecaster(), direction="down")
    found = MarketBubbleDetector(down).fit(1 / PRICES)
    assert found.pvalue_ == pytest.approx(fitted.pvalue_, rel=0.5)
    assert found.episodes()["peak"].equals(fitted.episodes()["peak"])


def test_it_sees_the_boom_of_the_metros_as_it_happened():
    houses = load_house_prices()
    detector = MarketBubbleDetector().fit(houses[:"2006"])
    assert detector.pvalue_ < 0.05
    assert covers(detector, houses[:"2006"], "2006Q4")
    assert not covers(detector, houses, "2014")


@pytest.mark.parametrize(
    ("file", "booms", "calm"),
    [
        ("houses_quarterly", ["2004", "2007"], "2012"),
        ("commodities_monthly", ["2007", "2008"], "1998"),
        ("coins_daily", ["2017-12", "2021-04"], "2019"),
    ],
)
def test_it_dates_real_markets(market, file, booms, calm):
    labels = MarketBubbleDetector().fit_transform(market(file))["labels"]
    assert all(labels[date].any() for date in booms)
    assert not labels[calm].any()


def test_pretraining_reaches_the_model_of_the_index(fitted):
    trained = MarketBubbleDetector().pretrain(dict(PRICES.iloc[:, :2])).clone()
    model = PriceForecaster().pretrain(dict(PRICES.iloc[:, :2]))
    named = MarketBubbleDetector(BubbleDetector(model)).fit(PRICES)
    assert trained.fit(PRICES).pvalue_ == named.pvalue_ != fitted.pvalue_
