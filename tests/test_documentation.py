"""The README, the manual and the examples run."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sktime_mar
from sktime_mar.datasets import load_crude_oil

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    plt.close("all")
    for target, anchor in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            linked = (page.parent / target).read_text(encoding="utf-8").lower()
            titles = re.findall(r"^#+ (.*)", re.sub(r"[?,']", "", linked), re.MULTILINE)
            assert anchor in [title.replace(" ", "-") for title in titles]


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        name
        for name in sktime_mar.__all__ + sktime_mar.plotting.__all__
        if f"`{name}" not in manual
    ] == []


@pytest.fixture
def run(monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run_example


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quickstart", r"Best[\s\S]*2008-06[\s\S]*200\dQ\d 2006Q4[\s\S]*bubble"),
        ("scan_panel", r"oil_since_2000[\s\S]*pegged"),
        ("classify_crashes", r"by date[\s\S]*by city[\s\S]*bubble features +0\.[7-9]"),
    ],
)
def test_examples(run, name, expected):
    assert re.search(expected, run(name))


def test_credit_that_foretells_the_busts_lifts_the_auc(run, tmp_path):
    returns = np.random.default_rng(0).normal(0, 0.05, (130, 6))
    quarters = pd.date_range("1975", periods=130, freq="QS")
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), quarters, [*"abcdef"])
    debt = 100 - np.log(prices).shift(-18)  # it knows the coming falls
    for name, table in {"prices": prices, "debt": debt}.items():
        table.to_csv(tmp_path / f"{name}.csv")
    printed = run("add_credit", tmp_path / "prices.csv", tmp_path / "debt.csv")
    alone, both = map(float, re.findall(r"a logit on \D+([\d.]+)", printed))
    assert both > alone + 0.1


def test_the_picture_examples(run, tmp_path):
    run("plot_houses", tmp_path / "houses.png")
    run("plot_market", tmp_path / "market.png")
    run("plot_tutorial", tmp_path)
    run("plot_rule", tmp_path / "rule.png")
    assert {path.name for path in tmp_path.iterdir()} == {
        path.name for path in ROOT.glob("docs/*.png")
    } - {"report.png"}  # which needs a browser: see tests/market/test_page.py
    assert all(plt.imread(path).std() > 0 for path in tmp_path.iterdir())
    plt.close("all")


def test_the_replication_example(run, tmp_path):
    load_crude_oil().to_timestamp().rename_axis("date").rename("value").to_csv(
        tmp_path / "renixx_monthly.csv"
    )
    assert re.search(
        r"T +266 +396[\s\S]*2008-\d\d to 2008-\d\d[\s\S]*is missing",
        run("replicate_paper", tmp_path),
    )
