"""No price is dropped, moved to another date or given to another series in silence."""

import io

import numpy as np
import pandas as pd
import pytest

from sktime_mar import DataWarning, tidy_prices
from tests.reading.test_files import MONTHS, PRICES, QUARTERS, holds, read, table
from tests.reading.test_offices import QUARTER_HEADER, across, all_hold, rows, workbook

pytestmark = pytest.mark.filterwarnings("error::sktime_mar.DataWarning")

CROP = pd.date_range("2019-09-01", periods=12, freq="MS").strftime("%b")


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Price\n2019,Nov,1.1\n,Dec,1.2\n,Jan,1.3\n,Feb,1.4\n",
        "Month,Price\nNov 2019,1.1\nDec,1.2\nJan,1.3\nFeb,1.4\n",
        "Month,Price\nJan 2019,1.1\nDec,1.2\nNov,1.3\n",
        "Year,Quarter,Price\n2019,3,1.1\n2019,4,1.2\n2019,1,1.3\n2019,2,1.4\n",
        "Fiscal Year,Quarter,Price\n2019,Q1,1.1\n2019,Q2,1.2\n",
        "Year,Month,Price\n2019-20,Nov,1.1\n2019-20,Dec,1.2\n",
        f"Year,{','.join(CROP)}\n2019{',1.5' * 12}\n2020{',2.5' * 12}\n",
    ],
)
def test_the_parts_of_a_year_that_is_no_calendar_year_are_refused(text):
    with pytest.raises(ValueError, match=r"'2019.*New Year.*calendar date"):
        read(text)


def test_missing_shuffled_or_reversed_quarters_keep_their_year():
    header, *lines = rows("{d:%Y},{q},{p}", QUARTERS, head="year,qtr,x").splitlines()
    orders = [np.random.default_rng(k).permutation(14) for k in range(20)]
    for order in [np.arange(14)[::-1], np.r_[:5, 7:14], *orders]:
        found = read("\n".join([header, *np.array(lines)[order]]))
        assert found.to_dict() == dict(zip(QUARTERS[order], PRICES[order], strict=True))


@pytest.mark.parametrize("flag", [" [r]", " (p)", "*"])
def test_the_last_dates_may_be_flagged(flag):
    dates = [f"{day:%b %Y}{flag * (day.year > 2005)}" for day in MONTHS]
    assert holds(read(table(dates)), MONTHS)
    assert holds(read(f"Region,{','.join(dates)}\n" + across("A"))["A"], MONTHS)


def test_a_last_date_with_an_unknown_note_is_refused():
    dates = [*MONTHS[:-1].strftime("%b %Y"), "Feb 2006 first estimate"]
    with pytest.raises(ValueError, match="'Feb 2006 first estimate', in row 15"):
        read(table(dates))


def test_an_offices_total_is_a_series_and_a_sum_below_is_told_of():
    text = f"Index,{QUARTER_HEADER}\n" + across("Total") + across("Land", times=2)
    assert all_hold(read(text), ["Total", "Land"], QUARTERS)
    text = (
        f"kind,geo,{QUARTER_HEADER}\n" + across("NEW,AT") + across("TOTAL,AT", times=2)
    )
    assert all_hold(read(text), ["NEW", "TOTAL"], QUARTERS)
    text = f"Index,{QUARTER_HEADER}\n" + across("A") + across("Total", times=2)
    with pytest.warns(DataWarning, match="'Total', in row 3.* another name"):
        assert list(read(text)) == ["A"]
    assert all_hold(read(text.replace("Total", "All")), ["A", "All"], QUARTERS)


def test_a_sum_below_is_told_of_once_and_only_in_the_sheet_that_is_read():
    def sheet(*names):
        header = ["Index", *QUARTER_HEADER.split(",")]
        return [header, *([name, *PRICES] for name in names)]

    book = workbook(First=sheet("A", "Total"), Second=sheet("B", "C"))
    assert list(read(book, column=["B", "C"])) == ["B", "C"]
    with pytest.warns(DataWarning, match="'Total', in row 3") as caught:
        assert list(read(book, column=["A"])) == ["A"]
    assert len(caught) == 1


def test_a_column_of_revision_dates_does_not_hide_the_dates_across():
    lines = [
        across(f"{name},28/02/2024", times=k + 1) for k, name in enumerate("ABCDE")
    ]
    text = f"Libellé,Dernière mise à jour,{QUARTER_HEADER}\n" + "".join(lines)
    assert all_hold(read(text), list("ABCDE"), QUARTERS)


@pytest.mark.parametrize(
    ("dates", "form", "head"),
    [
        ("30min", "{d:%F},{d.hour},{d.minute},{p}", "Date,Hour,Minute,Price"),
        ("YS", "Y{d:%Y},{p}", "Year,Price"),
    ],
)
def test_other_parts_and_marks_of_a_date(dates, form, head):
    dates = pd.date_range("2005", periods=14, freq=dates)
    assert holds(read(rows(form, dates, head=head)), dates)


def test_halves_and_a_few_named_months_are_no_series():
    halves = read("Year,Half,Price\n2019,H1,1.1\n2019,H2,1.2\n2020,H1,1.3\n")
    assert halves.index.strftime("%Y-%m").tolist() == ["2019-01", "2019-07", "2020-01"]
    months = read("time,label,value\n2024,Januar,1.1\n2024,Februar,1.2\n")
    assert months.index.month.tolist() == [1, 2]


def test_a_table_that_pandas_numbered_reads_as_its_file():
    text = rows("{name},{d:%Y},{q},{p}", QUARTERS, "AB")
    found = tidy_prices(pd.read_csv(io.StringIO(text), header=None))
    assert all_hold(found, ["A", "B"], QUARTERS)


def test_short_day_numbers_count_from_their_formats_epoch():
    days = pd.date_range("1975-03-03", periods=14)
    frame = pd.DataFrame({"date": (days - pd.Timestamp("1960")).days, "close": PRICES})
    frame.to_stata(file := io.BytesIO(), write_index=False)
    assert holds(read(file.getvalue()), days)


def test_the_number_of_a_trade_is_not_its_time():
    times = pd.date_range("2021-03-15", periods=14, freq="61s")
    stamps = (times - pd.Timestamp(0)) // pd.Timedelta("1ms")
    text = "".join(
        f"{1_300_000_000 + k},{price},{stamp}\n"
        for k, (price, stamp) in enumerate(zip(PRICES, stamps, strict=True))
    )
    assert holds(read(text, column="column 2"), times)


def test_areas_stay_apart_although_their_dates_do_not_meet():
    text = "REF_AREA,TIME_PERIOD,OBS_VALUE\nAT,2019-Q1,1.1\nAT,2019-Q2,1.2\n"
    assert list(read(text + "BE,2019-Q3,9.1\nBE,2019-Q4,9.2\n")) == ["AT", "BE"]


@pytest.mark.parametrize("title", ["Currency Code", "Währung", "curcdd"])
def test_a_change_of_the_currency_is_told_of(title):
    text = f"Date,Price,{title}\n2022-12-30,754.2,HRK\n2023-01-02,100.3,EUR\n"
    with pytest.warns(DataWarning, match="'HRK', 'EUR'"):
        read(text)


def test_numbered_flags_beside_each_series_are_no_series():
    frame = pd.DataFrame({"A": PRICES, "A flag": [0, 1] * 7, "B": 2 * PRICES}, MONTHS)
    assert all_hold(read(frame.to_csv()), ["A", "B"], MONTHS)


def test_the_remedy_for_times_with_a_zone_works():
    text = "Date,Time,Price\n2021-03-15,09:30 Ohio,1.1\n2021-03-15,09:31 Ohio,1.2\n"
    with pytest.raises(ValueError, match="times as 09:30, with no zone"):
        read(text)
    assert read(text.replace(" Ohio", "")).index.minute.tolist() == [30, 31]
