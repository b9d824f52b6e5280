"""The report's page, as a reader meets it in Chromium."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from sktime_mar import market_report
from sktime_mar._results.report import text
from sktime_mar.datasets import load_crude_oil, load_house_prices

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")

MARKUP = '</script></template><img src=x onerror="window.ran=1"> {{ 7*7 }} &amp;'
LONG = "Riverside-San Bernardino-Ontario, CA"
METROS = load_house_prices()[:"2008"]
PRICES = pd.DataFrame(
    {
        "Miami": METROS["Miami"],
        "São Paulo": METROS["Seattle"],
        "Zone 10": METROS["Dallas"],
        "Zone 9": METROS["Las Vegas"][:-1],
        MARKUP: METROS["Boston"],
        LONG: METROS["Riverside"],
        "ended": METROS["Denver"][:"1999"],
        "short": METROS["Tampa"][-9:],
        "failed": METROS["Tampa"] * 0 + 1,
    }
).to_timestamp()
ROWS = "#series tbody tr"
LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def report():
    return market_report(PRICES, drop=0.2, years=5, title=MARKUP)


@pytest.fixture(scope="module")
def content(report):
    return report.to_html()


@pytest.fixture(scope="class")  # so that it is gone when the example starts its own
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="class")
def tabs(browser):
    """By whether it runs scripts. They are shared, since each takes long to start."""
    return {
        scripts: browser.new_page(offline=True, java_script_enabled=scripts)
        for scripts in (True, False)
    }


@pytest.fixture
def visit(tabs):
    """Open a page. Any error in it, and any request that it makes, fails the test."""
    complaints = []

    def opened(content, viewport=LAPTOP, scripts=True):
        page = tabs[scripts]
        page.goto("about:blank")
        page.emulate_media(media="null")
        page.set_viewport_size(viewport)
        for event in ("pageerror", "console", "request"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.set_content(content)
        return page

    yield opened
    assert complaints == []


@pytest.fixture
def page(visit, content):
    return visit(content)


def names(page):
    return page.locator(f"{ROWS} bdi").all_text_contents()


def header(page, heading):
    return page.locator("#series thead th").filter(has_text=re.compile(f"^{heading}"))


def chart_of(page, name):
    page.locator(ROWS).get_by_text(name, exact=True).click()
    return page.locator("dialog")


def edges(locator):
    box = locator.bounding_box()
    return box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]


class TestInChromium:
    def test_the_first_screen_has_the_verdict_and_the_chart(self, visit):
        report = market_report(METROS[["Miami", "Tampa"]], drop=0.2, years=5)
        page = visit(report.to_html(), viewport=PHONE)
        assert page.inner_text("h1") == report.title
        assert page.inner_text(".headline") == report.verdict.splitlines()[0]
        assert edges(page.locator("#lead svg"))[3] < PHONE["height"]
        page.set_viewport_size(LAPTOP)
        page.wait_for_function(
            "() => document.querySelector('svg').viewBox.baseVal.width > 800"
        )
        assert edges(page.locator("#lead svg"))[3] < LAPTOP["height"]
        boom, bust = (edges(page.locator(f"#lead svg .{k}")) for k in ("boom", "bust"))
        assert boom[0] < boom[2] == pytest.approx(bust[0]) and bust[0] < bust[2]
        shown = re.match(r"2008Q4 · price (\S+)", page.inner_text("#lead .readout"))[1]
        assert float(shown) == pytest.approx(report.market["index"].iloc[-1], abs=0.01)

    def test_every_column_sorts_by_value_with_blanks_last(self, page, report):
        table = report.table
        assert names(page)[0] == table["drawdown_probability"].idxmax()
        assert "20% fall”, descending" in page.inner_text("#order")
        present = table[table["pvalue"] < 1]
        for heading, values in {
            "Status": table["status"].map(text.STATUSES.index),
            "Chance of a 20% fall": table["drawdown_probability"],
            "Chance of a bubble": table["probability"],
            "Since": table["since"],
            "Run-up": table["run_up"],
            "Above base": table["above_base"],
            "Off peak": table["off_peak"],
            "Bad case": table["quantile_5"] / table["price"],
            "p-value": present["pvalue"],
            "q-value": present["qvalue"],
            "Last price": table["date"],
        }.items():
            cell, values, directions = header(page, heading), values.dropna(), set()
            for _ in range(2):
                cell.dispatch_event("click")
                directions.add(direction := cell.get_attribute("aria-sort"))
                expected = sorted(values, reverse=direction == "descending")
                assert values[names(page)[: len(values)]].tolist() == expected
            assert len(directions) == 2
            assert cell.get_attribute("title") in page.inner_text("#order")
        header(page, "Series").click()
        assert names(page)[-4:] == ["São Paulo", "short", "Zone 9", "Zone 10"]

    def test_it_filters_by_name_and_status_and_the_heat_map_follows(self, page, report):
        page.get_by_role("searchbox").fill("PAULO sao")
        assert names(page) == ["São Paulo"]
        page.get_by_role("searchbox").fill("zone")
        page.get_by_role("button", name=re.compile("^burst")).click()
        assert names(page) == ["Zone 9"]
        assert page.inner_text("#order").startswith("1 of 9 series")
        expect(page.locator("#heat .name")).to_have_text(["Zone 9"])
        page.get_by_role("searchbox").fill("")
        page.get_by_role("button", name=re.compile("^ended")).click()
        wanted = report.table.query("status in ['burst', 'ended']").index
        assert sorted(names(page)) == sorted(wanted)
        page.get_by_role("searchbox").fill(".*")
        assert names(page) == [] and "No series matches" in page.inner_text("#order")

    def test_a_series_opens_its_chart_with_its_numbers(self, page, report):
        dialog, row = chart_of(page, "Miami"), report.table.loc["Miami"]
        sentence = dialog.locator(".standing").inner_text()
        assert f"burst in {row['since'].to_period('Q')}" in sentence
        assert f"5 years is {row['drawdown_probability']:.0%}" in sentence
        for line in ("base", "boom", "bust", "median", "probability"):
            expect(dialog.locator(f"svg .{line}")).to_be_visible()
        drawn = dialog.locator("svg [data-status]").all()
        statuses = report.status["Miami"]
        assert [each.get_attribute("data-status") for each in drawn] == list(
            statuses[statuses != statuses.shift()]
        )

        def read_off(selector, y):
            """Return the value at a height, by the labels of the axis."""
            labels = dialog.locator(selector).all()
            heights = [float(each.get_attribute("y")) - 4 for each in labels]
            logs = np.log([float(each.text_content()) for each in labels])
            return np.exp(np.polyval(np.polyfit(heights, logs, 1), y))

        def heights(selector):
            path = dialog.locator(selector).first.get_attribute("d")
            return np.array(re.findall(r",([-\d.]+)", path), float)

        prices = read_off("svg .value", heights("svg .price"))
        assert prices == pytest.approx(PRICES["Miami"], rel=0.002)
        fan = read_off("svg .value", heights("svg .fan"))
        assert fan[len(fan) // 2 - 1] == pytest.approx(row["quantile_5"], rel=0.002)
        tick = dialog.locator("svg .date", has_text="2000")
        page.mouse.move(sum(edges(tick)[::2]) / 2, edges(tick)[1] - 150)
        price = PRICES.at["2000-01-01", "Miami"]
        expect(dialog.locator(".readout")).to_contain_text(f"2000Q1 · price {price:g} ")
        dialog.get_by_role("button", name="5 years").click()
        assert len(heights("svg .price")) == 21

    def test_every_kind_of_series_opens(self, page, report):
        order = names(page)
        dialog = chart_of(page, order[0])
        for name in order:
            assert dialog.locator("h2").text_content() == name
            assert dialog.locator("svg .price").count() == 1
            is_current = report.table.at[name, "status"] in text.CURRENT
            assert dialog.locator("svg .median").count() == is_current
            assert "NaN" not in dialog.inner_html()
            page.keyboard.press("ArrowRight")
        assert "The series is constant" in dialog.inner_text()

    def test_the_keyboard_does_it_all(self, page):
        press = page.keyboard.press
        page.get_by_role("searchbox").focus()
        page.keyboard.type("zone")
        for _ in range(page.locator(".filters button").count() + 2):
            press("Tab")
        press("Enter")
        assert names(page) == ["Zone 9", "Zone 10"]
        for _ in range(page.locator("#series thead th").count()):
            press("Tab")
        press("ArrowDown")
        press("Enter")
        expect(page.locator("dialog h2")).to_have_text("Zone 10")
        press("ArrowLeft")
        expect(page.locator("dialog h2")).to_have_text("Zone 9")
        for _ in range(page.locator("dialog button").count() + 1):
            press("Tab")
        for keys, start in [
            (["ArrowLeft"], "2008Q2 · price"),
            (["Home"], "1980Q1 · price"),
            (["End", "ArrowRight"], "2008Q4 · forecast"),
            (["ArrowRight"] * 12, "2013Q3 · forecast"),
        ]:
            for key in keys:
                press(key)
            assert page.inner_text("dialog .readout").startswith(start)
        press("Escape")
        expect(page.locator("dialog")).to_be_hidden()
        expect(page.get_by_role("button", name="Zone 9")).to_be_focused()

    def test_names_with_markup_stay_text(self, page):
        assert page.title() == page.inner_text("h1") == MARKUP
        page.get_by_role("searchbox").fill("<img")
        assert names(page) == [MARKUP]
        expect(page.locator("#heat .name")).to_have_text([re.compile("^</script>")])
        page.locator("#heat image").click()
        assert page.inner_text("dialog h2") == MARKUP
        assert page.locator("img").count() == 0 and not page.evaluate("window.ran")

    def test_the_heat_map_is_grey_where_prices_are_too_few(self, page, report):
        row = names(page).index("ended")
        pixels = page.evaluate(
            """async (row) => {
                const source = document.querySelector("#heat image");
                await source.decode();
                const width = Math.round(source.width.baseVal.value);
                const pen = new OffscreenCanvas(width, 20).getContext("2d");
                pen.drawImage(source, 0, 0);
                return [...pen.getImageData(0, row, width, 1).data];
            }""",
            row,
        )
        key = page.locator(".key.blank").evaluate("e => getComputedStyle(e).background")
        grey = list(map(int, re.findall(r"\d+", key)[:3]))
        colours = np.reshape(pixels, (-1, 4))[:, :3]
        middles = (np.arange(len(PRICES)) + 0.5) * len(colours) // len(PRICES)
        is_grey = (colours[middles.astype(int)] == grey).all(axis=1)
        assert is_grey.tolist() == report.probability["ended"].isna().tolist()

    def test_on_a_phone_a_name_and_its_odds_are_in_view_together(self, visit, content):
        page = visit(content, viewport=PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert edges(header(page, "Chance of a 20% fall"))[2] < 390
        labels = page.locator("#heat .name")
        boxes = labels.evaluate_all("all => all.map(e => e.getBoundingClientRect())")
        assert len(boxes) == 9 and all(b["x"] >= 0 and b["height"] >= 12 for b in boxes)
        name = page.locator(f"{ROWS} th").first
        left = edges(name)[0]
        header(page, "Last price").scroll_into_view_if_needed()
        assert edges(header(page, "Status"))[2] < 0 and edges(name)[0] == left
        dialog = chart_of(page, LONG)
        assert dialog.evaluate("e => e.scrollWidth") <= 390
        assert dialog.locator("svg .date").first.bounding_box()["height"] >= 12

    def test_nothing_is_cut_off_on_a4(self, page):
        pdfium = pytest.importorskip("pypdfium2")
        page.add_style_tag(content="body { font-family: 'DejaVu Sans' }")
        sheets = [s.get_textpage() for s in pdfium.PdfDocument(page.pdf(format="A4"))]
        printed = " ".join(" ".join(s.get_text_range() for s in sheets).split())
        assert "its date" in printed and "Find a series" not in printed
        assert re.search(r"Zone 9 burst .* 2008Q3", printed)
        # A browser shrinks a page that is too wide, so also measure it before that.
        page.emulate_media(media="print")
        page.set_viewport_size({"width": round(186 / 25.4 * 96), "height": 1000})
        assert edges(page.locator("#series table"))[2] <= page.viewport_size["width"]
        chart_of(page, "Miami")
        (sheet,) = pdfium.PdfDocument(page.pdf(format="A4"))
        assert sheet.get_textpage().get_text_range().startswith("Miami")

    def test_a_long_table_has_all_its_rows_when_scrolled_or_printed(self, visit):
        # Series that are too short cost no time.
        prices = {f"s{k}": METROS["Miami"][:3] for k in range(150)}
        page = visit(market_report(prices).to_html())
        assert len(names(page)) < 150
        page.get_by_role("searchbox").fill("s149")
        assert names(page) == ["s149"]
        page.get_by_role("searchbox").fill("")
        for _ in range(2):
            count = len(names(page))
            page.locator(ROWS).last.scroll_into_view_if_needed()
            expect(page.locator(ROWS)).not_to_have_count(count)
        assert names(page) == list(prices)
        heading, frame = header(page, "Series"), page.locator("#series .scroll")
        assert edges(heading)[1] == pytest.approx(edges(frame)[1], abs=2)
        heading.click()
        page.pdf(format="A4")
        assert names(page) == list(prices)

    def test_it_reads_with_scripts_off(self, visit, content, report):
        page = visit(content, scripts=False)
        words = page.inner_text("body")
        assert all(line in words for line in report.verdict.splitlines() + report.notes)
        assert sorted(names(page)) == sorted(PRICES)
        assert page.locator("button:visible, input:visible").count() == 0
        expect(page.locator("#lead svg .price")).to_be_visible()
        record = report.track_record
        assert page.locator("#record .observed").all_text_contents() == [
            f"{share:.0%}" for share in record["observed"]
        ]
        is_worse = record.attrs["brier_ratio"] > 1
        assert page.inner_text("#record b") == ("worse" if is_worse else "better")

    def test_it_works_in_a_notebooks_frame(self, visit, report):
        frame = visit(report._repr_html_()).frame_locator("iframe")
        expect(chart_of(frame, "Miami").locator("svg .price")).to_be_visible()

    def test_one_series_gets_a_page_about_itself(self, visit):
        report = market_report(oil := load_crude_oil())
        page = visit(report.to_html())
        assert page.locator("#series, #heat, dialog").count() == 0
        assert "market" not in page.inner_text("main")
        assert f"price {oil.iloc[-1]:g} " in page.inner_text(".readout")
        starts = page.locator("#episodes td:first-child").all_text_contents()
        assert starts == list(map(str, report.episodes["start"])) != []

    @pytest.mark.parametrize(
        ("index", "last"),
        [
            (pd.RangeIndex(40), "39"),
            (pd.bdate_range("2020", periods=40, tz="Asia/Tokyo"), "2020-02-25"),
            (pd.date_range("2020", periods=40, freq="h"), "2020-01-02 15:00"),
        ],
    )
    def test_any_kind_of_dates_has_an_axis(self, visit, index, last):
        spread = pd.Series(np.sin(np.arange(40.0) ** 2), index)
        page = visit(market_report(spread, years=0.1).to_html())
        assert page.inner_text(".readout").startswith(f"{last} · price")
        assert min(page.locator(f"svg .{k}").count() for k in ("date", "value")) > 2
        # However far the forecast reaches, the prices keep their room.
        widths = (
            page.locator(k).bounding_box()["width"] for k in ("svg .price", "svg")
        )
        assert next(widths) > next(widths) / 5


def test_the_example_photographs_the_page(tmp_path, monkeypatch, few_draws):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "report.png")])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/plot_report.py"))
    assert plt.imread(tmp_path / "report.png").std() > 0
