"""Workbooks, as spreadsheets and other programs save them."""

import io
import re
import sys
import zipfile
from datetime import time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from sktime_mar._reading import workbooks
from tests.reading.test_files import DAYS, MONTHS, PRICES, holds, read
from tests.reading.test_offices import all_hold, workbook

pytestmark = pytest.mark.filterwarnings("error::sktime_mar.DataWarning")

ROWS = [("Date", "Close"), *zip(DAYS, PRICES, strict=True)]
SHEET = "xl/worksheets/sheet1.xml"


def edited(content, pattern, new, part=SHEET):
    """Return the workbook as another program would have written it."""
    source = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: source.read(name).decode() for name in source.namelist()}
    parts[part], count = re.subn(pattern, new, parts[part])
    assert count
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name, text in parts.items():
            target.writestr(name, text)
    return file.getvalue()


def with_cells(rows, **cells):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows)))
    for place, value in cells.items():
        book.active[place] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def old_workbook(rows, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for row, cells in enumerate(rows):
        for k, cell in enumerate(cells):
            sheet.write(row, k, cell, *[dated] * isinstance(cell, pd.Timestamp))
    book.save(file := io.BytesIO())
    return file.getvalue()


NAMES = ["000001", "0700", 7203]
PANEL = pd.DataFrame(np.outer(PRICES, [1, 2, 3]), DAYS.rename("Date"), NAMES)
LAYOUTS = {
    "wide": [("Date", *NAMES), *PANEL.itertuples()],
    "across": [("Code", *DAYS), *PANEL.T.itertuples()],
    "long": [(*key, price) for key, price in PANEL.stack().items()],
}


@pytest.mark.parametrize("save", [lambda rows: workbook(Data=rows), old_workbook])
@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_tickers_of_digits_stay_as_they_were_saved(rows, save):
    assert all_hold(read(save(rows)), ["000001", "0700", "7203"], DAYS)


@pytest.mark.parametrize("epoch", ["1904", "1899-12-30"])
def test_an_old_workbook_says_what_its_day_numbers_count_from(epoch):
    rows = zip(map(int, (DAYS - pd.Timestamp(epoch)).days), PRICES, strict=True)
    assert holds(read(old_workbook(rows, epoch == "1904")))


def test_dates_before_a_workbooks_first_day():
    dates = pd.date_range("1899-06-01", periods=14, freq="MS")
    rows = [(day, price, -1.5) for day, price in zip(dates, PRICES, strict=True)]
    for epoch in (None, openpyxl.utils.datetime.MAC_EPOCH):
        content = workbook(epoch, Data=[("Date", "Close", "Change"), *rows])
        assert holds(read(content), dates)


def test_times_of_day_and_errors():
    rows = [(day, time(9, 30), price) for day, price in ROWS[1:]]
    content = with_cells([("Date", "Time", "Close"), *rows], C2="#DIV/0!")
    prices = read(content)
    assert prices.index.equals(DAYS + pd.Timedelta("9h30min"))
    np.testing.assert_array_equal(prices, [np.nan, *PRICES[1:]])


def test_errors_in_place_of_the_last_dates_lose_no_rows():
    rows = [*ROWS[:9], *(("#REF!", price) for price in PRICES[8:])]
    for content in (workbook(Data=rows), "\n".join(f"{a},{b}" for a, b in rows)):
        with pytest.raises(ValueError, match="in row 10, as a date"):
            read(content)


def test_an_empty_style():
    content = edited(
        workbook(Data=ROWS), "</fills>", "<fill/></fills>", "xl/styles.xml"
    )
    assert holds(read(content))


ADJUSTED = [("Date", "Close", "Adj Close"), *((*row, "=1+1") for row in ROWS[1:])]
UNSAVED = {
    "the adjusted close": ADJUSTED,
    "the last dates": [*ROWS[:9], *(("=A2+1", price) for price in PRICES[8:])],
    "all dates": [ROWS[0], *(("=A1+1", price) for price in PRICES)],
    "the last row": [*ROWS, ("=A15+1", "=B15")],
    "one price": [*ROWS[:5], (DAYS[4], "=B5"), *ROWS[6:]],
    "one of two series": [("Date", "A", "B"), *ADJUSTED[1:]],
    "a name": [("Date", "=Z1"), *ROWS[1:]],
    "dates across": [("Name", *MONTHS[:9], *["=B1+1"] * 5), ("A", *PRICES)],
    "a row across": [("Name", *MONTHS), ("A", *PRICES), ("B", *["=B2"] * 14)],
}


@pytest.mark.parametrize("rows", UNSAVED.values(), ids=UNSAVED)
def test_formulas_with_no_saved_value_are_refused_where_they_count(rows):
    with pytest.raises(ValueError, match=r"no saved value.*save it"):
        read(workbook(Data=rows))


@pytest.mark.parametrize(
    "cell", ["><f>1+1</f><v>0</v>", '><f t="shared" si="0"/>', ' t="str"><f>1+1</f>']
)
def test_other_ways_to_save_no_value(cell):
    content = edited(workbook(Data=ADJUSTED), r"><f>1\+1</f><v ?(/|></v)>", cell)
    with pytest.raises(ValueError, match="no saved value"):
        read(content)
    assert holds(read(content, column="Close"))


def test_formulas_are_read_if_saved_and_skipped_if_they_do_not_count():
    empty, content = r"><f>1\+1</f><v ?(/|></v)>", workbook(Data=ADJUSTED)
    assert (read(edited(content, empty, "><f>1+1</f><v>2</v>")) == 2).all()
    assert holds(read(edited(content, empty, ' t="str"><f>""</f><v></v>')))
    returns = [("Date", "Close", "Return"), *ADJUSTED[1:], ("Mean", "=B2")]
    assert holds(read(workbook(Data=returns)))


@given(st.integers(4, 16_384), st.integers(1, 1_048_576))
def test_a_far_note_is_skipped_and_its_distance_is_not_filled(column, row):
    place = f"{openpyxl.utils.get_column_letter(column)}{row}"
    sizes, opened = [], workbooks._sheet

    def measured(book, name):
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        sizes.append(sheet.height * sheet.width)
        return opened(book, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workbooks, "_sheet", measured)
        assert holds(read(with_cells(ROWS, **{place: "note"}, XFD1048576="end")))
    assert 0 < max(sizes) < 100


def test_a_far_note_leaves_the_rows_their_numbers():
    with pytest.raises(ValueError, match="'1O1', in row 6"):
        read(with_cells([(), (), *ROWS], B6="1O1", XFD1048576="note"))


def test_cells_that_do_not_say_where_they_are():
    assert holds(read(edited(workbook(Data=ROWS), r' r="[A-Z]+\d+"', "")))


def test_a_workbook_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="'excel' extra"):
        read(workbook(Data=ROWS))
