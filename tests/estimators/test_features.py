import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    MARWarning,
    PriceForecaster,
    SplineDetrender,
)
from sktime_mar.datasets import load_crude_oil, load_house_prices
from tests.designs import BUBBLE_FREE, one_bubble, slow_bubble

Y = (100 + one_bubble(110, at=90)).set_axis(
    pd.period_range("2000-01", periods=110, freq="M")
)
Y.iloc[70] = np.nan
ALL = BubbleFeatures(columns="all")
ROWS = ALL.clone().fit_transform(Y)


def assert_same_rows(left, right):
    # On the oldest numpy, the last digits of the fit behind xi can vary between runs.
    assert_frame_equal(left, right, rtol=1e-9, atol=1e-12)
    assert left.drop(columns="xi").equals(right.drop(columns="xi"))


@given(st.integers(1, 109), st.integers(0, 99))
def test_later_data_never_changes_a_row(t, seed):
    changed = Y.copy()
    changed.iloc[t:] = 100 * np.random.default_rng(seed).standard_cauchy(110 - t)
    for y in (Y[:t], changed):
        assert_same_rows(ALL.clone().fit_transform(y)[:t], ROWS[:t])


@settings(max_examples=3)
@given(st.integers(40, 100), st.booleans())
def test_one_row_at_a_time_equals_the_batch(t, update_params):
    features = ALL.clone().fit(Y[:t])
    for k in range(t, len(Y)):
        features.update(Y[k : k + 1], update_params=update_params)
    assert_same_rows(features.transform(Y), ROWS)


def test_a_test_slice_continues_the_training_data():
    assert_frame_equal(ALL.clone().fit(Y[:80]).transform(Y[80:]), ROWS[80:])
    assert np.array_equal(
        ALL.clone().fit(Y.to_numpy()[:80]).transform(Y.to_numpy()[80:]), ROWS[80:]
    )


def test_a_revised_past_is_walked_again():
    revised = Y.where(Y.index != Y.index[85], 90.0)
    assert_frame_equal(
        ALL.clone().fit(Y).update(revised[80:]).transform(revised),
        ALL.clone().fit_transform(revised),
    )


def test_the_rows_mean_what_they_say():
    assert ROWS["warm_up"].tolist() == [1] * 59 + [0] * 51
    sooner = ALL.clone().set_params(min_history=30).fit_transform(Y)
    assert sooner.drop(columns=["warm_up", "xi"]).equals(
        ROWS.drop(columns=["warm_up", "xi"])
    )
    assert ROWS["volatility"].min() > 0
    assert ROWS.iloc[70].equals(ROWS.iloc[69])
    assert ROWS["in_bubble"].iloc[87:91].all()
    assert not ROWS["in_bubble"].iloc[95:].any()
    assert ROWS["age"].diff().iloc[88:91].ge(1).all()
    assert ROWS["crash_probability"].between(0, 1).all()
    assert ROWS["time_to_peak"].ge(1).equals(ROWS["in_bubble"] == 1)


def test_each_column_follows_its_definition():
    y, row = Y.dropna(), ROWS.iloc[90]
    returns = np.log(y[: row.name]).diff().dropna().to_numpy()
    months = y[: row.name].index.asi8
    weights, durations = np.exp((months[1:] - months[-1]) / 24), np.diff(months)
    faded = 0.5 ** ((months[-1] - months[1:]) / 180)
    gap = weights @ (returns - faded @ returns / (faded @ durations) * durations)
    assert row["height"] == pytest.approx(y[row.name] * (1 - np.exp(-gap)), rel=0.005)
    assert row["run_up"] == pytest.approx(y[row.name] / Y[row.name - 24] - 1)
    assert row["volatility"] == pytest.approx(
        np.sqrt(12 * (weights**2 @ returns**2) / (weights**2 @ durations)), rel=1e-3
    )
    in_ratios = BubbleFeatures(
        SplineDetrender(model="multiplicative") * BubbleDetector(rule="paper"),
        columns=["height"],
    )
    assert in_ratios.fit_transform(Y)["height"].iloc[90] == pytest.approx(
        np.expm1(gap), rel=0.005
    )


def test_columns_are_chosen_by_name_and_the_new_ones_have_no_unit():
    advised = "in_bubble probability drawdown_probability run_up volatility score age"
    assert_frame_equal(
        BubbleFeatures().fit_transform(1000 * Y), ROWS[[*advised.split(), "warm_up"]]
    )
    assert ROWS.shape[1] == 12
    names = ["drawdown_probability", "age", "volatility", "run_up", "score"]
    chosen = BubbleFeatures(columns=names)
    assert_frame_equal(chosen.fit_transform(1000 * Y), ROWS[names])
    assert list(chosen.get_feature_names_out()) == names


@pytest.mark.parametrize(
    ("y", "steps", "drop", "years"),
    [
        (load_crude_oil()[:"2008-06"], 24, 0.4, 2),
        (load_crude_oil()[:"2014-06"] - 15, 24, 0.4, 2),
        (load_crude_oil()[:20], 6, 0.2, 0.5),
        (load_house_prices()["Phoenix"][:"2007"], 20, 0.2, 5),
        (BUBBLE_FREE["daily stock"](np.random.default_rng(0))[:800], 522, 0.4, 2),
    ],
)
def test_the_drawdown_odds_are_the_forecasters(y, steps, drop, years):
    features = ALL.clone().set_params(drop=drop, years=years).fit_transform(y)
    expected = PriceForecaster().fit(y).drawdown_probability([steps], drop).iloc[0]
    assert 0.05 < expected < 0.95
    assert features["drawdown_probability"].iloc[-1] == pytest.approx(
        expected, abs=0.05
    )


def test_shares_of_a_price_that_is_not_positive_are_announced():
    with pytest.warns(MARWarning, match="not positive"):
        table = ALL.clone().fit_transform(Y - 101)
    assert not table["drawdown_probability"][Y <= 101].any()
    assert np.isfinite(table).all(axis=None)


def alarms(y, **options):
    features = BubbleFeatures(BubbleDetector(**options), columns=["in_bubble"])
    return features.fit_transform(y)["in_bubble"] == 1


def test_the_detectors_settings_apply():
    usual = alarms(Y)
    # A price is expected to rise, so the mirror image differs a little.
    assert (alarms(1 / Y, direction="down") != usual).sum() <= 1
    assert alarms(1 / Y, direction="both")[89:91].all()
    assert 0 < alarms(Y, alpha=0.02).sum() < usual.sum()
    assert not alarms(Y, min_duration=200).any()
    oil = load_crude_oil()
    twice = Y.iloc[-1] * Y.set_axis(Y.index + 110) / 100
    both = pd.concat([Y * np.where(Y > 110, Y / 110, 1), twice])
    assert alarms(both, threshold=0.99)[150:].sum() < alarms(both)[150:].sum()
    assert alarms(oil, rule="strict").sum() < alarms(oil).sum()


def test_a_jump_is_an_alarm_only_for_a_model_with_no_leads():
    y = one_bubble(200, at=150, phi=0.8, psi=[]) + 100
    assert not alarms(y)[150:].any()
    assert alarms(y, forecaster=PriceForecaster(1, 0))[150]


def test_the_alarm_sees_a_slow_boom_and_a_daily_spike():
    assert alarms(slow_bubble(rise_time=80, height=2.2))[288:301].sum() >= 3
    calm = BUBBLE_FREE["daily stock"](np.random.default_rng(1))[:700]
    assert alarms(calm * np.exp(1.5 * 0.85 ** np.arange(700)[::-1])).iloc[-1]


@pytest.mark.parametrize("family", BUBBLE_FREE)
def test_bubble_free_prices_rarely_sound_the_alarm(family):
    rng = np.random.default_rng(0)
    prices = [BUBBLE_FREE[family](rng) for _ in range(6)]
    # The default alarm goes by size too, and a coin's walk makes huge rises.
    assert np.mean([alarms(y) for y in prices]) < (0.2 if "coin" in family else 0.1)
    assert np.mean([alarms(y, rule="strict") for y in prices]) < 0.05


@pytest.mark.parametrize("noise", [0, 0.02])
def test_compound_growth_is_no_bubble(noise):
    returns = np.random.default_rng(0).normal(0.01, noise, (8, 600))
    assert (
        np.mean([alarms(pd.Series(y)) for y in np.exp(returns.cumsum(axis=1))]) < 0.03
    )


def test_the_alarm_is_on_before_the_peak_of_us_houses(market):
    assert alarms(market("houses_quarterly")["US"].dropna()[:"2006"])["2006"].any()


def test_the_alarm_uses_the_detectors_price_model():
    slow = PriceForecaster(fixed_params={"psi": [0.97]})
    table = BubbleFeatures(BubbleDetector(slow), columns="all").fit_transform(
        y := slow_bubble()
    )
    expected = slow.fit(y).tail_process().expected_time_to_peak()
    assert table.query("in_bubble == 1")["time_to_peak"].tolist()[0] == pytest.approx(
        expected
    )
    assert expected == pytest.approx(1 / (1 - 0.97**2))


@pytest.mark.parametrize(
    "detector", [SplineDetrender() * BubbleDetector(), BubbleDetector(MARForecaster())]
)
def test_a_step_that_would_be_ignored_is_refused(detector):
    with pytest.raises(ValueError, match=r"no detrender.*Pass BubbleDetector\(\)"):
        BubbleFeatures(detector).fit(Y)


def test_the_papers_rule_walks_forward_too():
    y = 100 + one_bubble(130, at=110, size=60)
    paper = BubbleFeatures(
        SplineDetrender(40) * BubbleDetector(rule="paper"), columns="all"
    )
    table = paper.clone().fit_transform(y)
    assert table["in_bubble"][100:111].any()
    assert not table["in_bubble"].equals(BubbleFeatures().fit_transform(y)["in_bubble"])
    for t in (90, 108):
        assert_same_rows(paper.clone().fit_transform(y[:t]), table[:t])


@pytest.mark.parametrize("name", ["renixx_monthly", "icln_monthly", "pbw_monthly"])
def test_the_alarm_is_on_in_january_2021(real, name):
    assert (
        BubbleFeatures().fit_transform(real(name)[:"2021-01"])["in_bubble"].iloc[-1]
        == 1
    )


def test_a_recurring_price_is_not_taken_for_its_earlier_date():
    prices = Y.to_numpy()[:90].copy()
    prices[20] = prices[-1]
    fitted, expected = (
        BubbleFeatures().fit(prices[:-1]),
        BubbleFeatures().fit_transform(prices)[-1:],
    )
    assert np.array_equal(fitted.transform(prices[-1:]), expected)
    assert np.array_equal(fitted.update(prices[-1:]).transform(prices[-1:]), expected)


def test_rounded_prices_connect_and_other_data_is_announced():
    fitted = BubbleFeatures().fit(Y[:88])
    assert fitted.transform(Y[85:91].astype("float32"))["in_bubble"].equals(
        ROWS["in_bubble"][85:91]
    )
    with pytest.warns(MARWarning, match="does not connect"):
        fitted.transform(Y[88:].to_timestamp())
