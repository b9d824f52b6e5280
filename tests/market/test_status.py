"""The live status, the market's index, and what the report is relative to."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    DataWarning,
    MarketBubbleDetector,
    market_report,
)
from sktime_mar._models.price.live.status import STATUSES, statuses
from sktime_mar.datasets import load_crude_oil, load_house_prices
from tests import designs
from tests.market.designs import boom, ragged
from tests.models.price.series import moves_of

pytestmark = pytest.mark.usefixtures("few_draws")
METROS = load_house_prices()
SOME = METROS[["Dallas", "Las Vegas", "Los Angeles", "Miami"]]


def note(prices, as_of=None, **options):
    return market_report(prices, as_of, 0.2, 5, **options)


@pytest.fixture(scope="module")
def report():
    return note(SOME)


def story(levels, alarmed):
    """Return each change of the status of quarterly log prices, with its date."""
    noise = np.random.default_rng(0).normal(0, 1e-4, len(levels))
    alarms = 1 * np.isin(np.arange(len(levels)), alarmed)
    codes = statuses(moves_of(np.exp(levels + noise), 4), alarms).codes
    return {int(t): STATUSES[codes[t]] for t in 1 + np.flatnonzero(np.diff(codes))}


def path(*corners):
    return np.interp(np.arange(corners[-2] + 1), corners[::2], corners[1::2])


@pytest.mark.parametrize(
    ("levels", "alarmed", "expected"),
    [
        # A calm price bursts 5% off its high, and is quiet two years after its low.
        (
            path(0, 0, 20, 0.4, 30, 0.2, 50, 0.3),
            [15],
            {15: "rising", 23: "burst", 38: "quiet"},
        ),
        (path(0, 0, 50, 1), [15, 20], {15: "rising", 32: "quiet"}),
        (
            path(0, 0, 20, 0.4, 23, 0.34, 30, 0.5),
            [15],
            {15: "rising", 23: "burst", 26: "quiet"},
        ),
        (
            path(0, 0, 20, 0.4, 23, 0.34, 30, 0.5),
            [15, 26],
            {15: "rising", 23: "burst", 26: "rising"},
        ),
        (path(0, 0, 20, 0.4, 40, 0), [22, 25], {}),
    ],
)
def test_the_rule_on_plain_paths(levels, alarmed, expected):
    assert story(levels, alarmed) == expected


def test_a_bust_resumes_at_a_new_low():
    levels = path(0, 0, 20, 0.4, 25, 0.3, 40, 0.33, 50, 0.23)
    assert list(story(levels, [15]).values()) == ["rising", "burst", "quiet", "burst"]


@settings(max_examples=6)
@given(st.integers(0, 99), st.integers(20, 78))
def test_no_later_price_changes_a_status_or_its_since(seed, row):
    prices = boom(seed, 3)
    prices[:] = ragged(np.random.default_rng(seed), prices.to_numpy())
    prices["s0"] = boom(seed, 3)["s0"]
    whole, early = note(prices), note(prices, prices.index[row])
    assert_frame_equal(early.status, whole.status[: row + 1])
    assert early.table["status"].tolist() == whole.status.iloc[row].tolist()
    assert_frame_equal(early.market, whole.market[: row + 1])
    now = early.table.loc["s0"]
    assert (
        whole.status["s0"][now["since"] :][: prices.index[row]] == now["status"]
    ).all()


def test_the_metros_rise_burst_and_rise_again():
    market = note(METROS).market["status"]
    assert market[["2006Q2", "2009Q4", "2015Q1", "2022Q2"]].tolist() == [
        *("rising", "burst", "quiet", "rising")
    ]


@pytest.mark.parametrize(
    ("as_of", "words"),
    [("2006Q2", "is rising like a bubble"), ("2009Q4", "in a bust"), ("1999", "quiet")],
)
def test_the_verdict_opens_with_where_the_market_stands(as_of, words):
    found = note(SOME, as_of)
    first = found.verdict.splitlines()[0].partition(". Of")[0]
    assert words in first and "bubble" in first
    assert found.verdict.count("p-value") <= 1
    most = found.table["drawdown_probability"].nlargest(3).index
    assert re.search(".*".join(most), found.verdict)


def test_the_market_gets_what_its_index_would():
    report = note(SOME)
    index = report.market["index"]
    assert_allclose(np.log(index).diff()[1:], np.log(SOME).diff().mean(axis=1)[1:])
    columns = ["probability", "drawdown_probability"]
    live = BubbleFeatures(columns=columns, drop=0.2, years=5).fit_transform(index)
    assert_allclose(report.market[columns][29:], live[29:])
    own = BubbleDetector().fit(index).episodes()
    shared = ["start", "peak", "end", "pvalue", "status"]
    assert_frame_equal(report.market_episodes[shared], own[shared])
    assert report.market["status"].tolist() == note(index).status.iloc[:, 0].tolist()


def test_each_series_counts_alike_whatever_its_frequency_or_stamps(report):
    dated = SOME.to_timestamp()
    monthly = SOME["Dallas"].resample("M").ffill().to_timestamp()
    monthly = monthly.where(monthly.index.month % 3 == 0, monthly * 1.01)
    mixed = dict(dated) | {"Dallas": monthly, "Miami": dated["Miami"].shift(45, "D")}
    for panel in (mixed, dict(reversed(mixed.items()))):
        found = MarketBubbleDetector().fit(panel).statistic()
        assert_allclose(found["statistic"], report.market["statistic"], atol=1e-9)


def test_a_series_that_publishes_early_does_not_take_over():
    prices = SOME[:"2006Q1"].copy()
    prices.iloc[-1, 1:] = np.nan
    found = note(prices)
    move = np.log(prices["Dallas"]).diff().iloc[-1]
    assert np.log(found.market["index"]).diff().iloc[-1] == pytest.approx(move / 4)
    assert found.market["breadth"].iloc[-2:].tolist() == [0.75, 0.75]
    assert "2005Q4" in str(found).splitlines()[-2]


def test_the_track_record_is_that_of_the_features(report):
    step = BubbleFeatures(min_history=30, drop=0.2, years=5)
    rows = pd.concat(
        step.fit_transform(y).assign(fell=designs.crashes(y, 20, 0.2))
        for _, y in SOME.items()
    ).query("warm_up == 0 and fell == fell")
    record, odds = report.track_record, rows["drawdown_probability"]
    assert record["dates"].sum() == len(rows)
    assert record["dates"] @ record["predicted"] == pytest.approx(odds.sum(), rel=0.1)
    assert record["dates"] @ record["observed"] == pytest.approx(rows["fell"].sum())
    assert_allclose(record["base_rate"], rows["fell"].mean())
    ratio = np.mean((odds - rows["fell"]) ** 2) / rows["fell"].var(ddof=0)
    assert record.attrs["brier_ratio"] == pytest.approx(ratio, abs=0.05)


def test_the_verdict_says_when_the_odds_did_worse_than_the_base_rate():
    for as_of in ("2006", None):
        found = note(SOME, as_of)
        is_worse = found.track_record.attrs["brier_ratio"] > 1
        assert is_worse == ("worse than the base rate" in found.verdict)
    assert note(SOME, "1990").track_record.empty


def test_relative_to_divides_by_one_series_or_by_namesakes():
    level = pd.Series(1.01 ** np.arange(len(SOME)), SOME.index, name="CPI")
    expected = note(SOME.div(level, axis=0), "2006")
    table = pd.DataFrame(dict.fromkeys(SOME.columns[::-1], level))
    ends = level.to_timestamp(how="end").rename("CPI")
    for divisor in (level, table, ends, level.resample("M").ffill()):
        found = note(SOME, "2006", relative_to=divisor)
        assert_frame_equal(found.table, expected.table)
    assert "relative to CPI" in found.verdict
    lacking = note(SOME, "2006", relative_to=table.drop(columns="Miami")).table
    assert lacking.at["Miami", "status"] == "failed"
    assert "no series of this name" in lacking.at["Miami", "fault"]


def test_a_yearly_income_makes_no_steps_and_is_known_only_once_its_year_is_over():
    years = pd.period_range("1975", "2022", freq="Y")
    income = pd.Series(1.04 ** np.arange(len(years)), years)
    index = note(SOME[["Miami"]], relative_to=income).market["index"]
    slower = np.log(SOME["Miami"]).diff() - np.log(index).diff()
    assert_allclose(slower[1:], np.log(1.04) / 4)
    income["2006":] *= 2
    changed = note(SOME[["Miami"]], relative_to=income).market["index"]
    assert_series_equal(changed[:"2006"], index[:"2006"])


@pytest.mark.parametrize(
    ("divisor", "message"),
    [(SOME.diff()["Miami"], "must be positive"), (SOME.add_prefix("x"), "same names")],
)
def test_a_wrong_divisor_is_refused(divisor, message):
    with pytest.raises(ValueError, match=message):
        note(SOME, relative_to=divisor)


@pytest.mark.parametrize(
    ("as_of", "last"),
    [
        ("2008-10-01", 9),
        ("2008-10-30", 9),
        ("2008-10-31", 10),
        ("200810", 10),
        ("Oct 2008", 10),
    ],
)
def test_as_of_knows_only_finished_periods(as_of, last):
    oil = load_crude_oil()["2004":]
    for prices in (oil, oil.to_timestamp()):
        assert market_report(prices, as_of).table["date"].iloc[0].month == last


def test_a_rows_own_label_names_that_row():
    prices = SOME[["Miami"]].to_timestamp()
    assert note(prices, prices.index[50]).table["date"].iloc[0] == prices.index[50]


def test_a_price_that_is_carried_forward_has_ended():
    prices = SOME[["Dallas", "Miami"]].copy()
    prices.loc["2005Q4":, "Miami"] = prices.at["2005Q4", "Miami"]
    found = note(prices)
    row = found.table.loc["Miami"]
    assert (row["status"], str(row["since"])) == ("ended", "2005Q4")
    assert "stood still since 2005Q4" in row["fault"]
    assert_allclose(
        *(np.log(y).diff()[-20:] for y in (found.market["index"], prices["Dallas"]))
    )


def test_what_is_no_price_keeps_its_row_and_stays_out_of_the_verdict(report):
    with pytest.warns(DataWarning, match="stayed out of the verdict.*change"):
        found = note(SOME.assign(change=SOME["Miami"].diff()))
    assert "change" in found.table.index
    assert found.verdict == note(SOME).verdict
    assert_series_equal(found.market["index"], report.market["index"])


def test_a_file_keeps_its_empty_columns_and_its_warnings():
    table = SOME[:"2005"].assign(Denver="#N/A")
    assert note(io.StringIO(table.to_csv())).table.at["Denver", "status"] == "too short"
    across = SOME[:"2005"].assign(Total=SOME.sum(axis=1)).T.rename_axis("Region")
    with pytest.warns(DataWarning, match="Total"):
        assert "Total" in note(io.StringIO(across.to_csv())).notes[0]


@pytest.mark.parametrize("names", [["Dallas", "Miami"], ["Miami"]])
def test_candles_give_their_closes(names):
    close = SOME[names].to_timestamp()
    candles = pd.concat(
        {"Close": close, "High": 1.1 * close, "Volume": close * 0 + 9}, axis=1
    )
    table = note(candles).table
    assert table["price"].to_dict() == close.iloc[-1].to_dict()
