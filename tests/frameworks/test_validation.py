"""Purged splits, labels of a panel, and features in sktime's reductions."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy.stats import levy_stable
from sklearn.linear_model import LinearRegression
from sktime.forecasting.compose import make_reduction
from sktime.transformations.compose import Id

import sktime_mar as mar
from sktime_mar import BubbleDetector, BubbleFeatures, SplineDetrender

HOUSES = mar.datasets.load_house_prices()
VEGAS = HOUSES["Las Vegas"]
PANEL = HOUSES[["Dallas", "Las Vegas"]][:"2012"].unstack().to_frame("price")
PANEL.index.names = "city", "quarter"
DATES = PANEL.index.get_level_values(-1)


@pytest.mark.parametrize("end", ["2001", "2002"])
def test_a_purge_gap_keeps_the_bubble(end):
    test = VEGAS["2004":"2012"]
    unbroken = BubbleDetector().fit(VEGAS[:"2003"]).transform(test)
    purged = BubbleDetector().fit(VEGAS[:end]).transform(test)
    assert mar.segment_score(unbroken, purged).f1 > 0.9
    assert unbroken["labels"].sum() > 20


def test_a_fold_in_a_hole_of_the_training_data_has_its_history():
    test = VEGAS["2004":"2008"]
    step = BubbleFeatures(bridge_gaps=True)
    expected = step.clone().fit_transform(VEGAS).loc[test.index]
    assert_frame_equal(step.fit(VEGAS.drop(test.index)).transform(test), expected)


def test_a_long_gap_within_the_new_data_is_still_refused():
    with pytest.raises(ValueError, match="long gap"):
        BubbleDetector().fit(VEGAS[:"1999"]).transform(
            pd.concat([VEGAS["2002":"2004"], VEGAS["2008":]])
        )


@pytest.mark.parametrize(
    "detector",
    [BubbleDetector(), SplineDetrender() * BubbleDetector(), Id() * BubbleDetector()],
    ids=["alone", "detrended", "transformed"],
)
def test_a_panel_gets_the_results_of_each_series_in_the_order_of_its_rows(detector):
    by_date, y = PANEL.sort_index(level=-1), VEGAS[:"2012"]
    pooled, alone = detector.clone().fit(by_date), detector.clone().fit(y)
    assert pooled.transform(by_date).index.equals(by_date.index)
    assert alone.transform(y)["labels"].any()
    for method in ("transform", "transform_scores", "predict", "episodes", "statistic"):
        found = getattr(pooled, method)(by_date).loc["Las Vegas"]
        assert_frame_equal(found, getattr(alone, method)(y), check_index_type=False)


def test_a_detector_of_a_panel_takes_updates_and_unseen_series():
    expected = BubbleDetector().fit(PANEL)
    first = PANEL[DATES.year < 2005].loc[["Las Vegas"]]
    fitted = BubbleDetector().fit(first)
    assert_frame_equal(fitted.transform(PANEL), expected.transform(PANEL))
    fitted.update(PANEL.drop(first.index))
    assert_frame_equal(fitted.decompose().sort_index(), expected.decompose())
    with pytest.raises(ValueError, match="fit saw a panel"):
        fitted.transform(VEGAS)
    assert len(fitted.fit(VEGAS).transform(VEGAS)) == len(VEGAS)


def test_a_step_before_the_market_detector_keeps_its_results():
    boom = HOUSES.iloc[:, :6][:"2008"]
    behind, alone = Id() * mar.MarketBubbleDetector(), mar.MarketBubbleDetector()
    assert_frame_equal(behind.fit_transform(boom), alone.fit_transform(boom))
    assert_frame_equal(behind.episodes(), alone.episodes())


@given(st.integers(1, 5), st.integers(40, 150))
def test_a_lag_gives_the_rows_of_earlier_dates(lag, n):
    columns = ["score", "run_up"]
    expected = BubbleFeatures(columns=columns).fit_transform(VEGAS).shift(lag)
    lagged = BubbleFeatures(columns=columns, lag=lag).fit(VEGAS[:n])
    assert_frame_equal(lagged.transform(VEGAS[n:]), expected[n:])


def reduction(lag):
    seen = []

    class Spy(LinearRegression):
        def fit(self, X, y):
            seen.append(np.asarray(X)[-1, -1])
            return super().fit(X, y)

        def predict(self, X):
            seen.append(np.asarray(X)[-1, -1])
            return super().predict(X)

    steps = [BubbleFeatures(columns=["run_up"], lag=lag)]
    model = make_reduction(
        Spy(), transformers=steps, window_length=None, pooling="global"
    )
    model.fit(PANEL, fh=[1]).predict()
    return seen


def test_a_reduction_learns_and_predicts_from_the_prices_before_the_target():
    y = VEGAS[:"2012"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", mar.PriceWarning)  # of sktime's placeholder
        assert np.allclose(reduction(1), y.pct_change(8)[-2:])
    with pytest.raises(ValueError, match="lag=1"):
        reduction(0)


def test_segment_score_reads_labelled_segments_and_points():
    spans = pd.IntervalIndex.from_breaks([0, 2, 4, 6], closed="left")
    truth = pd.DataFrame({"ilocs": spans, "labels": [0, 1, 0]})
    assert mar.segment_score(truth, [0, 0, 1, 1, 0, 0]).f1 == 1
    assert mar.segment_score(truth, pd.DataFrame({"ilocs": [3]}))[:2] == (1, 0.5)


def test_a_warning_points_at_the_users_line():
    with pytest.warns(mar.PriceWarning) as caught:
        mar.PriceForecaster().fit(VEGAS.mask(VEGAS.index == "2000Q1", 0))
    assert caught[0].filename == __file__


def test_stable_errors_ignore_scipys_switch(monkeypatch):
    def simulated():
        return mar.simulate_mar(20, 0.3, 0.8, "stable", 0, beta=0.8)

    expected = simulated()
    monkeypatch.setattr(levy_stable, "parameterization", "S0")
    assert simulated().equals(expected)


def test_results_that_come_out_of_order_go_to_their_own_series(monkeypatch):
    expected = mar.scan_bubbles(HOUSES.iloc[:, :4])
    monkeypatch.setattr(
        "sktime_mar._data.panel.parallelize",
        lambda run, batches, *_: [run(batch, None) for batch in batches][::-1],
    )
    assert_frame_equal(mar.scan_bubbles(HOUSES.iloc[:, :4]), expected)


def test_feature_names_must_be_those_of_fit():
    fitted = SplineDetrender().fit(HOUSES[["Dallas", "Miami"]])
    with pytest.raises(ValueError, match="feature_names_in_"):
        fitted.get_feature_names_out(["Miami", "Dallas"])
