"""An episode's whole boom and bust, and its status, from every kind of detector."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sktime.transformations.boxcox import BoxCoxTransformer, LogTransformer
from sktime.transformations.compose import Id
from sktime.transformations.exponent import ExponentTransformer
from sktime.transformations.func_transform import FunctionTransformer

from sktime_mar import BubbleDetector, PriceForecaster, SplineDetrender, scan_bubbles
from sktime_mar._core.episodes import Episode
from sktime_mar.datasets import load_crude_oil
from sktime_mar.exceptions import DataWarning
from tests.designs import one_bubble

OIL, Y = load_crude_oil(), 100 + one_bubble()
PRICE = BubbleDetector(PriceForecaster())
PAPER = SplineDetrender() * BubbleDetector(rule="paper")
NEW = ["status", "low_before", "low_after"]


def zigzag(*corners):
    dates, levels = np.transpose(corners)
    return np.interp(np.arange(dates[-1] + 1), dates, levels)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_lows_pass_a_brief_bounce_but_not_a_long_recovery(sign):
    levels = zigzag(
        (0, 1), (20, 0), (30, 5), (35, 2), (38, 3), (45, 1), (60, 4), (80, -1), (99, 1)
    )
    episode = Episode(28, 30, 33, sign)
    assert episode.lows(sign * levels, 10) == (20, 45)
    assert episode.lows(sign * levels, 50) == (20, 80)
    assert episode.lows(sign * levels, 50, [Episode(58, 60, 62, sign)]) == (20, 45)


def test_a_bust_at_the_end_does_not_turn_the_earlier_growth_into_a_boom():
    # The bust lowers the mean return below that of the calm years.
    levels = zigzag((0, 0), (100, 1), (110, 2), (130, 0.5))
    assert Episode(102, 110, 120, 1).lows(levels, 24) == (100, 130)


def test_steady_growth_is_no_part_of_a_boom():
    levels = 0.1 * np.arange(200) + zigzag(
        (0, 0.5), (100, 0), (110, 5), (120, 0), (199, 0.5)
    )
    assert Episode(106, 110, 114, 1).lows(levels, 24) == (100, 120)


@given(st.integers(0, 999), st.integers(1, 80), st.integers(0, 30))
def test_no_level_between_the_lows_is_lower_or_above_the_peak(seed, n, patience):
    rng = np.random.default_rng(seed)
    levels = rng.normal(rng.normal(), 1, n).cumsum()
    start, last = np.sort(rng.integers(n, size=2))
    peak = start + levels[start : last + 1].argmax()
    before, after = Episode(start, peak, last + 1, 1).lows(levels, patience)
    assert levels[before] == levels[min(before, start) : peak + 1].min()
    assert levels[after] == levels[peak : max(after, last) + 1].min()
    assert levels[peak] == levels[before : after + 1].max()


@pytest.mark.parametrize("detector", [PRICE, PAPER, Id() * PRICE])
def test_the_rise_and_the_fall_run_between_the_lows(detector):
    table = detector.clone().fit(OIL).episodes()
    assert list(table)[-5:] == ["rise", "fall", *NEW]
    before, peak, after = (
        OIL[table[name]].to_numpy() for name in ("low_before", "peak", "low_after")
    )
    assert_allclose(table[["rise", "fall"]].T, [peak / before - 1, 1 - after / peak])
    assert (
        table.set_index("peak")["low_after"]["2008-06"] == OIL["2008":"2010"].idxmin()
    )


def test_the_papers_rule_has_a_status_too():
    def status(detector, y):
        return detector.clone().fit(y).episodes()["status"].iloc[-1]

    assert status(PAPER, OIL[:"2008-07"]) == "rising"
    assert status(PAPER, OIL[:"2009-07"]) == "over"
    y = 100 + one_bubble(240, size=60, phi=0.8)[:206]
    assert status(BubbleDetector(rule="paper"), y) == "burst"


@pytest.mark.parametrize("detector", [PRICE, BubbleDetector()])
def test_the_status_follows_a_bubble_through_its_life(detector):
    y = 100 + one_bubble(240, size=60, phi=0.8)
    peak = y.idxmax()
    rising, burst, over = (
        detector.clone().fit(y[:end]).episodes().iloc[-1]
        for end in (peak - 1, peak + 5, 240)
    )
    assert [row["status"] for row in (rising, burst, over)] == [
        "rising",
        "burst",
        "over",
    ]
    assert rising["time_to_peak"] > burst["time_to_peak"] == 0
    assert rising["low_after"] == rising["peak"]


def test_the_lows_may_lie_outside_the_rows_that_are_asked_for():
    fitted, columns = PRICE.clone().fit(OIL), ["rise", "fall", *NEW]
    whole, part = fitted.episodes(), OIL["2008-04":"2008-09"]
    assert fitted.episodes(part)[columns].equals(whole[columns].reset_index(drop=True))
    (row,) = fitted.episodes(part.to_numpy()).itertuples()
    assert part.index[0] + row.low_before == whole["low_before"].item()
    assert part.index[0] + row.low_after == whole["low_after"].item()


def test_a_boom_holds_no_borrowed_price():
    y = 110 + one_bubble(40, at=8, seed=4).to_numpy()
    (row,) = (
        BubbleDetector()
        .fit(Y.set_axis(pd.period_range("1990", periods=300, freq="M")))
        .episodes(pd.Series(y))
        .itertuples()
    )
    assert (row.low_before, row.rise) == (y[:8].argmin(), y[8] / y[:8].min() - 1)


def test_a_scan_has_the_same_columns_when_it_finds_nothing():
    busy, quiet = scan_bubbles({"oil": OIL}), scan_bubbles({"oil": OIL[:30]})
    assert quiet.empty
    assert list(quiet) == list(busy)
    assert busy["low_before"].dtype == busy["low_after"].dtype == OIL.index.dtype


@pytest.mark.parametrize(
    ("step", "detector", "warns"),
    [
        (LogTransformer(), PRICE, True),
        (LogTransformer(scale=1e-3), SplineDetrender() * BubbleDetector(), False),
        (BoxCoxTransformer(method="fixed", lambda_fixed=0.2), PRICE, True),
        (FunctionTransformer(np.log10), Id() * PRICE, True),
        (FunctionTransformer(lambda x: x.clip(upper=40) / 7), PRICE, False),
        (
            FunctionTransformer(lambda x: x.rolling(3, min_periods=1).mean()),
            PRICE,
            False,
        ),
        (ExponentTransformer(2), PRICE, False),
        (LogTransformer(), BubbleDetector(), True),
        (LogTransformer(), PAPER, False),
    ],
)
def test_logs_are_not_taken_twice_in_silence(step, detector, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        (step * detector).fit(OIL[100:200])
    assert any("takes logs" in str(each.message) for each in caught) == warns
