import csv
import gzip
import io
import os
import re
import sys
import warnings
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    DataWarning,
    MARForecaster,
    MarketBubbleDetector,
    PriceForecaster,
    ScanWarning,
    market_report,
    scan_bubbles,
    simulate_mar,
)
from sktime_mar._results.report import rewording, text
from sktime_mar.datasets import load_crude_oil
from tests.market.designs import boom

WHOLE = boom()
PRICES = pd.DataFrame(
    {
        "rising": WHOLE["s0"],
        "burst": WHOLE["s1"].shift(-2),
        "quiet": WHOLE["s4"],
        "ended": WHOLE["s5"][:50],
        "too short": WHOLE["s3"][55:],
    }
)[:60]
NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "BTC_$ / ETH_$",
    '_"東京"\x1b',
    "{{ 7*7 }}",
]


@pytest.fixture(scope="module")
def report():
    return market_report(PRICES, drop=0.1)


@pytest.fixture(scope="module")
def named():
    return market_report(PRICES.set_axis(NAMES, axis=1), drop=0.1)


def assert_equal(one, other):
    for name in (
        "table",
        "market",
        "episodes",
        "market_episodes",
        "probability",
        "status",
    ):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))
    assert str(one) == str(other)


def test_each_status_and_since_when(report):
    table = report.table
    assert table["status"].tolist() == list(PRICES) == report.status.iloc[-1].tolist()
    changed = report.status != report.status.shift()
    began = [changed.index[changed[name]][-1] for name in list(PRICES)[:3]]
    assert table["since"].tolist() == [*began, *PRICES.index[[49, 55]]]
    assert (
        table.at["burst", "off_peak"]
        == 1 - PRICES["burst"].iloc[-1] / PRICES["burst"].max()
    )
    numbers = table.select_dtypes(float).drop(columns=["price", "off_peak"])
    assert numbers[:3].notna().all(axis=None)
    assert numbers[3:].isna().all(axis=None)
    assert "1 is rising like a bubble, 1 has burst, 1 is quiet, 1 has" in report.verdict


def test_an_alarm_is_rising_before_there_is_an_episode():
    oil = load_crude_oil()[:"2008-06"]
    report = market_report(oil)
    assert not report.episodes["ongoing"].any()
    row = report.table.loc[oil.name]
    assert (row["status"], row["pvalue"]) == ("rising", 1)
    assert BubbleFeatures().fit_transform(oil).at[row["since"], "in_bubble"] == 1


def test_the_numbers_are_those_of_the_estimators_with_the_given_model():
    model = PriceForecaster(random_state=1).pretrain(dict(WHOLE[["s3", "s4", "s5"]]))
    detector, y = BubbleDetector(model), PRICES["rising"]
    row = market_report(y, None, 0.2, 3, detector).table.loc["rising"]
    parts = detector.clone().fit(y).decompose().iloc[-1]
    features = BubbleFeatures(detector, columns="all", drop=0.2, years=3).fit_transform(
        y
    )
    forecaster = model.clone().fit(y)
    expected = {
        "probability": parts["probability"],
        "above_base": y.iloc[-1] / parts["base"] - 1,
        "run_up": features["run_up"].iloc[-1],
        "drawdown_probability": features["drawdown_probability"].iloc[-1],
        "quantile_5": forecaster.predict_quantiles([12], alpha=0.05).iat[0, 0],
    }
    odds = forecaster.drawdown_probability([12], 0.2).item()
    assert row["drawdown_probability"] == pytest.approx(odds, abs=0.05)
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert (
        row["quantile_5"] != market_report(y, None, 0.2, 3).table["quantile_5"].item()
    )


def test_the_tests_are_those_of_the_scan_and_of_the_market_detector(report):
    scan, detector = scan_bubbles(PRICES), MarketBubbleDetector().fit(PRICES)
    pd.testing.assert_frame_equal(report.episodes, scan)
    present = scan[scan["ongoing"]].set_index("series")[["pvalue", "qvalue"]]
    assert report.table.loc[present.index, list(present)].equals(present)
    pd.testing.assert_frame_equal(report.market.iloc[:, :4], detector.statistic())
    pd.testing.assert_frame_equal(report.market_episodes, detector.episodes())
    assert report.pvalue == detector.pvalue_


def test_as_of_is_as_if_the_data_ended_there(report):
    later = pd.concat([PRICES, WHOLE[60:].iloc[:, :5].set_axis(list(PRICES), axis=1)])
    later.iloc[-1] = np.inf
    kept = later.copy()
    assert_equal(market_report(later, str(PRICES.index[-1]), drop=0.1), report)
    assert later.equals(kept)


@pytest.mark.parametrize(
    ("as_of", "last"),
    [("1981", "1981-12"), ("1981Q1", "1981-03"), (pd.Period("1981-07"), "1981-06")],
)
def test_as_of_a_period_lasts_to_its_end(as_of, last):
    prices = WHOLE[["s0"]].assign(late=WHOLE["s1"][30:]).to_timestamp(how="end")
    assert f"{market_report(prices, as_of).market.index[-1]:%Y-%m}" == last
    long = prices.unstack().dropna().to_frame("price")
    assert market_report(long, as_of).table.index.tolist() == ["s0"]


def test_the_change_is_from_the_report_of_the_date_before():
    prices = PRICES[["rising", "quiet"]]
    date = market_report(prices, drop=0.1).table.at["rising", "since"]
    before, now = (market_report(prices, day, drop=0.1) for day in (date - 1, date))
    assert now.table["change"].tolist() == ["quiet to rising", ""]
    change = now.table["probability"] - before.table["probability"]
    assert now.table["probability_change"].tolist() == pytest.approx(change)
    assert "rising turned rising" in now.verdict


def test_a_faulty_series_keeps_its_row_and_says_why():
    y = PRICES["quiet"]
    prices = {
        "text": y.astype(str),
        "constant": y * 0 + 1,
        "empty": y * np.nan,
        "split": y.where(np.arange(60) < 40, y / 10),
        "gap": y.drop(y.index[20:30]),
        "spread": y - y.iloc[-1] - 1,
        "late": y[:-1],
    }
    with pytest.warns(ScanWarning, match="2 series .*: 'text', 'constant'"):
        report = market_report(prices, drop=0.1)
    table = report.table
    assert table["status"][:3].tolist() == ["failed", "failed", "too short"]
    causes = ["as text", "constant", "0 prices", "10-for-1", "long gap", "not always"]
    assert all(cause in why for cause, why in zip(causes, table["fault"], strict=False))
    assert table["drawdown_probability"][3:].isna().tolist() == [0, 0, 1, 0]
    assert table.loc["late", ["status", "fault"]].tolist() == ["quiet", ""]
    page = report.to_html()
    assert "10-for-1" in page and "holds its values as text" in page
    assert "read_prices(" in table.at["text", "fault"] and "read_prices" not in page


@pytest.mark.parametrize(("power", "end"), [(0.5, 0), (25, 1)])
def test_odds_that_say_nothing_come_with_a_remedy_that_works(power, end):
    prices = (WHOLE[["s3", "s4"]] / 100) ** power
    drop = 0.05 if end else 0.4
    with pytest.warns(DataWarning, match=f"close to {end}"):
        note = market_report(prices, drop=drop, years=2 + 3 * end).notes[-1]
    advice = {k: float(v) for k, v in re.findall(r"(\w+)=([\d.]*\d)", note)}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Nearly all")
        odds = market_report(prices, **advice).table["drawdown_probability"]
    assert 0.03 < odds.mean() < 0.6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"drop": 40}, "drop must"),
        ({"years": 0}, "years must"),
        ({"as_of": "01/02/1990"}, "two readings"),
        ({"as_of": "1900"}, "before the first price"),
        ({"detector": BubbleDetector(rule="paper")}, "price model"),
        ({"backend": "fast"}, "backend must"),
        ({"prices": PRICES.astype(str)}, "No series has prices"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        market_report(**{"prices": PRICES} | arguments)


def test_it_is_equal_on_dask(report):
    dask = pytest.importorskip("dask")
    with dask.config.set(scheduler="threads"):
        assert_equal(market_report(PRICES, drop=0.1, backend="dask"), report)


def test_the_heat_map_holds_the_probabilities_under_the_breadth(report):
    heat = report.plot()
    assert [label.get_text() for label in heat.get_yticklabels()] == list(PRICES)
    cells = heat.images[0].get_array()
    assert cells[:3, -1].tolist() == pytest.approx(report.table["probability"][:3])
    assert cells.mask[3:, -1].all()
    assert cells.mask[:, :29].all() and not cells.mask[:3, 29:].any()
    key = heat.get_legend().get_patches()[0]
    assert key.get_facecolor() == tuple(heat.images[0].cmap.get_bad())
    breadth = heat.figure.axes[0].patches[0].get_data().values
    assert breadth.tolist() == report.market["breadth"].tolist()
    plt.close(heat.figure)


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(content)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text.append(data.strip())


def test_the_page_stands_alone_and_names_stay_text(named, tmp_path):
    named.to_html(tmp_path / "page.html")
    page = Page(content := (tmp_path / "page.html").read_text("utf-8"))
    assert [tag for tag, _ in page.tags].count("script") == 2  # the data and the code
    assert not [a for _, a in page.tags if {"src", "href"} & set(a)]
    names = {name.strip("\x1b") for name in NAMES}
    assert names | set(named.verdict.splitlines()) <= set(page.text)
    assert Page(named._repr_html_()).tags[0][1]["srcdoc"] == content


@pytest.mark.parametrize("control", "\x1b\x07\x9b\r\u202e\u2028")
def test_control_characters_reach_no_output(control):
    name = f"a{control}[2J"
    prices = {name: PRICES["rising"], f"b{name}": PRICES["quiet"].astype(str)}
    with pytest.warns(ScanWarning) as caught:
        report = market_report(prices, drop=0.1, title=name)
    said = [str(warning.message) for warning in caught]
    for output in (str(report), report.to_csv(), report.to_html(), *said[:1]):
        assert "a [2J" in output and name not in output


def test_nor_do_they_reach_a_summary():
    y = simulate_mar(100, 0.3, 0.8, random_state=0)
    X = pd.DataFrame({"x\x1b\x9b2J": np.cos(np.arange(100))}, y.index)
    paper = MARForecaster(method="student_t", exogenous=True).fit(y, X).summary()
    price = PriceForecaster(exogenous=True).fit(100 + y, X).summary()
    for output in (paper, paper.as_latex(), price, price.as_latex()):
        assert re.search("x +2J", output)


def test_quarters_are_printed_as_quarters():
    prices = WHOLE[["s0", "s1", "s4"]].to_timestamp()
    prices.iloc[40:, 2] /= 10
    prices.iloc[20:30, 1] = np.nan
    report = market_report(prices, drop=0.1)
    assert len(report.market_episodes)
    for output in (str(report), report.to_html()):
        assert "at 1990Q1" in output and "between 1984Q4 and 1987Q3" in output
        assert not re.search(r"19\d\d-\d\d", output)


def test_the_page_names_its_file_and_gives_every_warning_without_code(tmp_path):
    across = WHOLE[["s3", "s4"]].assign(Total=1.0).T.rename_axis("Region")
    across.to_csv(path := tmp_path / "towns.csv")
    report = market_report(path, title="Towns")
    assert len(report.notes) == 2 and "pass drop=" in report.notes[1]
    words = " ".join(Page(report.to_html()).text)
    assert "Towns" in words and "towns.csv" in words and report.notes[0] in words
    assert "would say more." in words and "drop=" not in words


@pytest.mark.parametrize(
    ("message", "flags", "words"),
    [
        ("No. Pass drop=0.1, years=2.", "No. Pass --drop 0.1 --years 2.", "No."),
        (
            "The sheet has none. Use `y.abs()`. Or not.",
            None,
            "The sheet has none. Or not.",
        ),
        ("It's odd. 'a. years=5' and \"b's drop=1\" end.", None, None),
        ("relative_to has 2 series.", "--relative-to has 2 series.", None),
    ],
)
def test_messages_are_reworded_but_not_the_names_in_them(message, flags, words):
    assert rewording.in_flags(message) == (flags or message)
    assert rewording.without_code(message) == (words or message)


@pytest.mark.parametrize("method", ["to_html", "to_csv"])
def test_a_write_that_fails_leaves_the_earlier_file(report, tmp_path, method):
    resource = pytest.importorskip("resource")
    (path := tmp_path / "out").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="out' could not be written"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
            getattr(report, method)(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")
def test_a_write_keeps_links_modes_pipes_and_compression(report, tmp_path):
    file, link, pipe = (tmp_path / name for name in ("file", "link", "pipe"))
    file.touch(0o600)
    link.symlink_to(file)
    report.to_csv(link)
    assert link.is_symlink() and file.stat().st_mode & 0o777 == 0o600
    assert file.read_bytes() == report.to_csv().encode()
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        report.to_csv(pipe)
        assert reader.read() == file.read_bytes()
    report.to_csv(packed := tmp_path / "table.csv.gz")
    assert gzip.decompress(packed.read_bytes()) == file.read_bytes()


def test_a_long_series_is_thinned_but_keeps_its_extremes(monkeypatch):
    monkeypatch.setattr("sktime_mar._results.report.page._MOST_BINS", 20)
    oil = load_crude_oil()
    page = market_report(oil).to_html()
    drawn = list(map(float, re.search(r'"price":\[(.*?)]', page)[1].split(",")))
    assert len(drawn) < len(oil) / 4
    assert {oil.min(), oil.max(), oil.iloc[0], oil.iloc[-1]} <= set(drawn)


def test_without_the_extra_a_line_says_what_to_install(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match="pip install jinja2"):
        report.to_html()
    assert report._repr_html_() is None


def test_the_csv_holds_the_table(named):
    table = pd.read_csv(io.StringIO(named.to_csv()), index_col="series")
    assert table.index.tolist() == [NAMES[0], "'=1+1", *map(text.plain, NAMES[2:])]
    numbers = named.table.select_dtypes(float)
    assert table[list(numbers)].to_numpy() == pytest.approx(numbers, nan_ok=True)


@given(st.text('=+-@\t\r\n ,;"a1', max_size=5))
def test_no_name_becomes_a_formula(report, name):
    table = report.table[:1].set_axis([name]).assign(fault=name)
    written = text.for_sheet(table).to_csv(lineterminator="\r\n")
    _, (first, *_, last, _) = csv.reader(io.StringIO(written, newline=""))
    assert first == last in (text.plain(name), f"'{text.plain(name)}")
    assert not first.lstrip().startswith(tuple("=+-@"))
