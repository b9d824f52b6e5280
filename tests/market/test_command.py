import os
import runpy
import sys

import pandas as pd
import pytest

from sktime_mar import market_report
from sktime_mar.__main__ import main
from tests.market.designs import boom


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = boom()[["s0", "s4"]].to_timestamp().rename_axis(index="date")
    long = prices.rename_axis(columns="ticker").stack().rename("close")
    long.to_csv("prices.csv")
    return tmp_path / "prices.csv"


def test_it_prints_the_report_and_writes_the_page_and_the_table(file, capsys):
    flags = "--as-of 1994 --drop 0.1 --years 3 --html out.html --csv out.csv"
    assert main([str(file), *flags.split()]) == 0
    report = market_report(file, "1994", 0.1, 3)
    assert capsys.readouterr() == (f"{report}\n", "")
    table = pd.read_csv("out.csv", index_col="series")
    assert table["status"].to_dict() == {"s0": "rising", "s4": "quiet"}
    assert file.with_name("out.html").read_text("utf-8") == report.to_html()


def test_it_runs_as_a_module_and_gives_its_advice_in_flags(file, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(file), "--as-of", "1988"])
    monkeypatch.delitem(sys.modules, "sktime_mar.__main__")
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_module("sktime_mar", run_name="__main__")
    assert "pass --drop 0." in " ".join(capsys.readouterr().out.split())


def test_names_are_not_turned_into_flags(file, capsys):
    boom()[["s4"]].assign(**{"years=5": 1.0}).to_csv(file)
    assert main([str(file)]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "assessed: 'years=5'." in out and "pass --drop" in out
    assert main([str(file), "--column", "years=5"]) == 1
    assert "assessed. 'years=5':" in capsys.readouterr().err


def test_a_fault_in_the_file_of_relative_to_has_a_remedy_that_works(file, capsys):
    level = pd.Series(
        range(100, 120), pd.date_range("1980-02", periods=20, freq="12MS")
    )
    level.rename_axis("date").to_csv("level.csv", date_format="%d/%m/%Y")
    arguments = [str(file), "--relative-to", "level.csv"]
    assert main(arguments) == 1
    error = capsys.readouterr().err
    assert "file of --relative-to" in error and "--date-format" not in error
    level.rename("cpi").rename_axis("date").to_csv("level.csv")
    assert main(arguments) == 0
    assert "relative to level." in " ".join(capsys.readouterr().out.split())


def test_the_flag_that_an_error_names_works(file, capsys):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, prices in boom()[["s0", "s4"]].to_timestamp().items():
            prices.rename_axis("date").to_excel(book, sheet_name=name)
    assert main(["book.xlsx"]) == 1
    assert "Pass --sheet one of ['s0', 's4']" in capsys.readouterr().err
    assert main(["book.xlsx", "--sheet", "s4"]) == 0
    assert capsys.readouterr().out.startswith("As of 1999Q4, s4 is ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "no file 'missing.csv'"),
        ("junk.csv", "sktime-mar: "),
        ("prices.csv --column nothing", "nothing"),
        ("prices.csv --drop 40", "--drop must be"),
        ("prices.csv --years soon", "--years"),
        ("prices.csv --as-of yesterday", "--as-of must be"),
        ("prices.csv --as-of 1981", "has 8 prices, and needs 30"),
        ("prices.csv --jobs 0", "--jobs"),
        ("prices.csv --colour", "--colour"),
        ("prices.csv --csv ./prices.csv", "over the input"),
        ("prices.csv --html link.csv", "over the input"),
        ("prices.csv --html out --csv out", "over the file of --html"),
        ("prices.csv --csv no/out.csv", "folder that exists"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(file, capsys, arguments, message):
    file.with_name("junk.csv").write_bytes(bytes(range(256)))
    os.link(file, "link.csv")
    before = {path: path.read_bytes() for path in file.parent.iterdir()}
    with pytest.raises(SystemExit, match=r"^[12]$"):
        sys.exit(main(arguments.split()))
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert {path: path.read_bytes() for path in file.parent.iterdir()} == before
