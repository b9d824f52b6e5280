import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sktime_mar import BubbleDetector, MARForecaster, SplineDetrender, simulate_mar
from sktime_mar._core.episodes import Rule
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.detection.paper_rule import sequential_alarms
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar.datasets import load_crude_oil

POWERS = MARForecaster(transforms="power")
FIXED = MARForecaster(fixed_params={"phi": [0.3], "psi": [0.8]})
PRICES = 100 + 0.2 * np.arange(120) + simulate_mar(120, 0.3, 0.8, random_state=2)


def by_hand(y, inside, level):
    """Label the dates from the first pass of each high stretch to its last."""
    high = y > y.quantile(level)
    tested, passed = high | high.shift(fill_value=False), inside & (y > 0)
    passed.iloc[-1] = passed.iloc[-2] and y.iloc[-1] > 0
    stretch = (~(tested | passed) | (y <= 0)).cumsum()
    passed &= (tested & passed).groupby(stretch).transform("any")
    return passed.groupby(stretch).cummax() & passed[::-1].groupby(stretch).cummax()


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([0.8, 0.9, 0.975]))
def test_an_episode_runs_from_the_first_pass_of_a_high_stretch_to_the_last(seed, level):
    y = simulate_mar(200, 0.3, 0.7, random_state=seed)
    fitted = BubbleDetector(rule="paper", threshold=level).fit(y)
    expected = by_hand(y, fitted.statistic()["inside"], level)
    assert_array_equal(fitted.transform(y)["labels"], expected)


def test_an_episode_bridges_dates_outside_the_band_and_mirrors_downwards():
    y = simulate_mar(400, 0.3, 0.8, random_state=2)
    up = BubbleDetector(rule="paper", threshold=0.9).fit(y)
    assert (up.transform(y)["labels"].eq(1) & ~up.statistic()["inside"]).any()
    down = up.clone().set_params(direction="down")
    assert down.fit_transform(-y).equals(up.transform(y))


def test_renixx_is_dated_within_a_month_of_the_paper(real):
    detector = SplineDetrender(robust=False) * BubbleDetector(rule="paper")
    last = detector.fit(real("renixx_monthly")).episodes().iloc[-1]
    for name, published in (("start", "2020-12"), ("end", "2021-03")):
        assert abs((last[name].to_period("M") - pd.Period(published)).n) <= 1


def test_an_episode_that_reaches_the_last_xi_is_ongoing_with_a_time_to_the_peak():
    detector, oil = SplineDetrender() * BubbleDetector(rule="paper"), load_crude_oil()
    assert not detector.fit(oil[:"2009-07"]).episodes()["ongoing"].any()
    last = detector.fit(oil[:"2008-07"]).episodes().iloc[-1]
    assert (last["ongoing"], str(last["end"])) == (True, "2008-07")
    model = detector.estimator_.forecaster_
    survival = model.psi_[0] ** model.tail_process().alpha
    assert last["time_to_peak"] == pytest.approx(1 / (1 - survival))


def test_fixed_parameters_have_no_band():
    with pytest.raises(ValueError, match="needs estimated parameters"):
        BubbleDetector(FIXED, rule="paper").fit(PRICES).statistic()
    with pytest.raises(ValueError, match="needs estimated parameters"):
        walk(PRICES, model=FIXED)


def walk(prices, start=0, every=30, model=POWERS, trend=None, **changes):
    n = len(prices)
    rule = {"alpha": 0.05, "threshold": 0.6, "direction": "up", "min_duration": 1}
    schedule = [
        (seen, max(seen - 1, start), min(seen - 1 + every, n))
        for seen in range(60, n + 1, every)
        if seen - 1 + every > start
    ]
    return sequential_alarms(
        Observations(np.asarray(prices, float), np.arange(n) * 1.0, 12),
        trend or TrendSettings(12, False, False, False),
        model._model.fit,
        Rule("paper", **rule | changes),
        schedule,
    )


def test_refitting_each_step_is_the_detector_with_the_level_spent():
    prices, first = PRICES, 100
    trend = TrendSettings(60, False, False, False)
    alarms = walk(prices, first, every=1, trend=trend, alpha=0.4)
    expected, unadjusted = np.zeros((2, len(prices)), bool)
    for date in range(first, len(prices)):
        y = SplineDetrender(60, robust=False).fit_transform(prices[: date + 1])
        fitted = BubbleDetector(rule="paper", alpha=0.4, threshold=0.6).fit(y)
        table, high = fitted.statistic(), y > y.quantile(0.6)
        tested = high | high.shift(fill_value=False)
        became_high = y.index[tested & ~tested.shift(fill_value=False)][-1]
        k = np.maximum(y.index.to_numpy() - became_high + 1, 1)
        widening = stats.norm.isf(0.2 / k / (k + 1)) / stats.norm.isf(0.2)
        inside = table["xi"].abs() <= widening * table["upper"]
        expected[date] = by_hand(y, inside, 0.6).iloc[-1]
        unadjusted[date] = fitted.episodes()["ongoing"].any()
        assert alarms.xi[date] == pytest.approx(table["xi"].iloc[-2])
        steps = fitted.forecaster_.tail_process().expected_time_to_peak()
        assert alarms.time_to_peak[date] == pytest.approx(steps * expected[date])
    assert_array_equal(alarms.on, expected)
    assert expected.sum() > unadjusted.sum()


@settings(max_examples=4)
@given(st.integers(60, 119))
def test_a_row_sees_no_later_price_and_is_the_same_after_an_update(cut):
    whole, before, after = walk(PRICES), walk(PRICES[:cut]), walk(PRICES, start=cut)
    assert whole.on.any()
    for column, old, new in zip(whole, before, after, strict=True):
        assert_array_equal(column, np.r_[old, new[cut:]])


def test_the_work_of_a_date_is_bounded():
    lengths = []

    class Counted(TrendSettings):
        def fit(self, positions, prices):
            lengths.append(len(prices))
            return super().fit(positions, prices)

    y = simulate_mar(600, 0.3, 0.8, random_state=0)
    walk(y, every=600, trend=Counted(12, False, False, False))
    assert sum(lengths) < 100 * len(y)


def test_the_alarm_follows_the_rules_settings():
    up = walk(PRICES).on
    down = walk(PRICES, direction="down").on
    assert_array_equal(walk(-PRICES, direction="down").on, up)
    assert_array_equal(walk(PRICES, direction="both").on, up | down)
    lasting = walk(PRICES, min_duration=3).on
    assert (lasting <= up).all()
    assert 0 < lasting.sum() < up.sum()


@pytest.mark.parametrize("multiplicative", [False, True])
def test_units_do_not_matter_and_a_peg_has_no_model(multiplicative):
    trend = TrendSettings(12, multiplicative, False, False)
    small, large = (walk(PRICES * unit, trend=trend) for unit in (1e-6, 1e6))
    assert small.on.any()
    assert_array_equal(small.on, large.on)
    pegged = walk(np.r_[np.full(70, 100.0), PRICES], trend=trend)
    assert np.isnan(pegged.xi[:89]).all()
    assert np.isfinite(pegged.xi[89:]).all()


def test_a_model_outside_the_paper_is_refused():
    with pytest.raises(ValueError, match="paper's rule covers"):
        walk(PRICES, model=MARForecaster(2, 1))


def test_the_recipe_of_the_manual_gives_a_huge_bubbles_survival():
    page = (Path(__file__).parents[4] / "docs/replication.md").read_text("utf-8")
    recipe = {"pd": pd}
    exec(re.search(r"def chance_still_on.*?\n\n\n", page, re.DOTALL)[0], recipe)
    errors = np.random.default_rng(0).standard_cauchy(1000)
    errors[-1] = 1e5
    y = simulate_mar(1000, [], 0.8, errors=errors)[:-1]
    model = MARForecaster(0, 1, "student_t")
    detector = BubbleDetector(model, rule="paper").fit(y)
    chance = recipe["chance_still_on"](detector, y, 4, 150)
    # It grows on with chance psi^alpha a step, and xi is 1 at the peak of a MAR(0,1).
    assert_allclose(chance, 0.8 ** np.arange(2, 6), atol=0.12)
