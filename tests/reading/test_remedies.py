"""Each remedy is taken from the error's own words, and followed."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from tests.reading.test_files import DAYS, MONTHS, PRICES, holds, read, table
from tests.reading.test_offices import WIDE, archive, rows, workbook


def refusal(content, **options):
    with pytest.raises(ValueError) as caught:
        read(content, **options)
    return str(caught.value)


def advised(content, option, **options):
    """Return the result for each value of an option that the error names."""
    message = refusal(content, **options)
    listed = re.search(rf"{option}= one of \[(.*)\]", message)
    pattern = r"'[^']*'" if listed else rf"(?<={option}=)'[^']*'"
    values = map(
        ast.literal_eval, re.findall(pattern, listed[1] if listed else message)
    )
    return [read(content, **{**options, option: value}) for value in values]


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y", '"%b %d, %y"', "%b-%y", "%d%m%Y", "%m/%d/%Y %I:%M %p"]
)
def test_one_of_the_advised_date_formats_is_right_and_all_read(spelling):
    dates = MONTHS + pd.Timedelta(hours=15 * (":" in spelling))
    results = advised(table(dates.strftime(spelling)), "date_format")
    assert any(holds(prices, dates) for prices in results)


def test_a_date_format_serves_times_in_another_cell_and_dates_across():
    dates = MONTHS + pd.Timedelta("15h")
    text = rows("{d:%d/%m/%Y,%H:%M},{p}", dates, head="Date,Time,Close")
    assert holds(advised(text, "date_format")[0], dates)
    assert holds(read(text, date_format="%d/%m/%Y %H:%M"), dates)
    turned = pd.DataFrame([PRICES], ["A"], MONTHS.strftime("%b-%y")).to_csv()
    assert holds(advised(turned, "date_format")[0]["A"], MONTHS)


def test_dates_in_an_unknown_spelling():
    text = rows("A,{d:%Y day %j},{p}", DAYS, head="asset,when,close")
    assert "Name the column of dates 'date', and pass its date_format" in refusal(text)
    assert holds(read(text.replace("when", "date"), date_format="%Y day %j"))


def test_the_advised_decimal_marks():
    text = "Title\n\nDatum;Kurs\n18.03.2005;1.010\n21.03.2005;990\n"
    results = [prices.tolist() for prices in advised(text, "decimal")]
    assert results == [[1.01, 990], [1010, 990]]
    assert "decimal must be" in refusal(text, decimal=";")


@pytest.mark.parametrize(
    "text",
    [
        rows("{name},{d:%Y},{d.month},{p},7.5", MONTHS, "AB", "state,yr,month,nsa,sa"),
        rows("{d:%F},X,{p},7.5", MONTHS, head="date,name,bid,ask"),
        rows("{d:%F},X,{p},7.5", MONTHS),
    ],
)
def test_every_advised_column_reads(text):
    first, second = advised(text, "column")
    assert holds(pd.DataFrame(first).iloc[:, 0], MONTHS)
    assert (np.asarray(second) == 7.5).all()


def test_a_list_of_columns_shows_values_for_names_and_says_that_it_is_cut():
    assert "'column 2' (995.25, 998.75, ...)" in refusal(rows("{d:%F},{p},7.5", DAYS))
    many = pd.DataFrame(1.5, DAYS, range(60)).add_prefix("S").to_csv()
    assert "'S49' and 10 more]" in refusal(many, column="S60")


def test_the_advised_sheets():
    sheets = {name: [("date", name), *WIDE[name].items()] for name in WIDE}
    texts = {name: WIDE[name].to_csv() for name in WIDE}
    for content in (workbook(**sheets, Help=[["Ask", "us"]]), archive(**texts)):
        assert "no sheet 'C'. Pass sheet= one of" in refusal(content, sheet="C")
        found = advised(content, "sheet")
        assert [prices.tolist() for prices in found] == WIDE.T.to_numpy().tolist()
        assert read(content, column="B").tolist() == WIDE["B"].tolist()


def test_numbered_periods_that_could_be_months_or_quarters():
    text = "year,period,x\n2005,1,1.5\n2005,2,2.5\n2005,3,3.5\n"
    assert "Name that column 'month', 'quarter'" in refusal(text)
    assert read(text.replace("period", "quarter")).index.month.tolist() == [1, 4, 7]


def test_a_column_of_tickers_mends_duplicate_dates():
    assert "one column 'ticker'" in refusal(rows("{d:%F},{p}", DAYS, "AB", "date,x"))
    text = rows("{d:%F},{p},{name}", DAYS, "12", "date,x,ticker")
    assert holds(read(text)["1"])


def test_a_bad_cell_is_named_by_its_column_where_dates_run_across():
    text = "name,2005-01,2005-02\nA,1.5,2.5\nB,3.5,4?\n"
    assert "'4?', in column 3 of 'B'," in refusal(text)
