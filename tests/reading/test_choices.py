"""Which column, series, cell or date is taken, where a table offers several."""

import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktime_mar import DataWarning, tidy_prices
from sktime_mar._reading import cells
from sktime_mar._reading.dates.spellings import read_date
from sktime_mar._reading.tables import read_file
from tests.reading.test_files import DAYS, MONTHS, PRICES, QUARTERS, holds, read, table
from tests.reading.test_offices import WIDE, all_hold, archive, rows, workbook

pytestmark = pytest.mark.filterwarnings("error::sktime_mar.DataWarning")

CLOSE = pd.Series(PRICES, DAYS.rename("Date"))


@pytest.fixture(params=["all at the top", "most below it"])
def any_length(request, monkeypatch):
    if request.param == "most below it":
        monkeypatch.setattr(cells, "TOP_BYTES", 1)
        monkeypatch.setattr(cells, "TOP_ROWS", 6)


@pytest.mark.parametrize("gap", ["", "#N/A", 0, -99.99])
@pytest.mark.parametrize("names", [("Last", "Settle"), ("Adj Close", "Close")])
def test_a_nearly_empty_close_gives_way_to_a_full_one(names, gap, any_length):
    thin = CLOSE.astype(object).where(np.arange(14) < 3, gap)
    text = pd.DataFrame(dict(zip(names, [thin, CLOSE], strict=True))).to_csv()
    with pytest.warns(
        DataWarning, match=f"{names[0]!r} has only 3.*{names[1]!r} is read"
    ):
        assert holds(read(text))


def test_a_nearly_empty_close_beside_an_unknown_column_is_told_of():
    text = pd.DataFrame({"Last": CLOSE[:3], "Fixing": CLOSE}).to_csv()
    with pytest.warns(DataWarning, match="'Fixing' has 14. 'Last' is read"):
        assert read(text).count() == 3
    assert holds(read(text, column="Fixing"))
    idle = pd.DataFrame({"Close": CLOSE[:3], "Volume": [5] * 3 + [0] * 11}, CLOSE.index)
    assert read(idle.to_csv()).count() == 3


def test_series_that_give_way_to_one_named_like_a_price_are_told_of():
    text = WIDE.assign(Value=3 * WIDE["A"]).to_csv()
    with pytest.warns(DataWarning, match="'Value' is read.*'A', 'B' are left out"):
        assert read(text).name == "Value"
    names = ["A", "B", "Value"]
    assert all_hold(read(text, column=names), names, QUARTERS)


def test_a_settlement_price_is_the_close_if_there_is_no_other():
    frame = pd.DataFrame({"Open": CLOSE - 1, "Settle": CLOSE, "Volume": 9})
    assert holds(read(frame.to_csv()))
    assert read(frame.assign(Last=CLOSE + 1).to_csv()).name == "Last"


@pytest.mark.parametrize("code", [-99.99, -99, -999, -9999.9, -9.99])
def test_a_code_for_no_price_is_missing(code, any_length):
    coded = WIDE.assign(B=WIDE["B"].mask(np.arange(14) % 5 == 0, code))
    with pytest.warns(DataWarning, match=f"'B'.* {code} stands for no price"):
        assert read(coded.to_csv()).count().tolist() == [14, 11]


def test_a_true_negative_value_is_no_code():
    for values in (np.arange(14) - 105.0, np.r_[[0.1] * 7, [-0.1] * 7]):
        assert read(table(None, values)).tolist() == values.tolist()


@pytest.mark.parametrize(
    ("title", "values"), [("Units", [1, 2] * 7), ("Unit", range(200, 214))]
)
def test_a_count_is_no_unit(title, values):
    assert holds(read(CLOSE.to_frame("Close").assign(**{title: values}).to_csv()))


def test_a_unit_may_be_a_number():
    frame = CLOSE.to_frame("Close").assign(UNIT_MULT=[0] * 9 + [3] * 5)
    with pytest.warns(DataWarning, match="'UNIT_MULT' changes"):
        read(frame.to_csv())


@pytest.mark.parametrize(
    ("start", "zone"), [("2022-10-30", "Europe/Berlin"), ("2022-11-06", "US/Central")]
)
@pytest.mark.parametrize(
    ("form", "head"),
    [
        ("{d:%F %H:%M},{p}", "Time,Price"),
        ("{d:%F,%H:%M},{p}", "Date,Time,Price"),
        ("{d:%F %H:%M},{d:%Z},{p}", "Time,Time Zone,Price"),
    ],
)
def test_the_repeated_hour_of_autumn_is_named(start, zone, form, head):
    hours = pd.date_range(start, periods=14, freq="h", tz=zone)
    with pytest.raises(ValueError, match=r"clocks went back.*in UTC"):
        read(rows(form, hours, head=head))
    utc = hours.tz_convert(None)
    assert holds(read(rows(form.replace("{d:%Z}", "UTC"), utc, head=head)), utc)


@pytest.mark.parametrize("sep", ",;")
def test_a_stray_number_beside_whole_rows_is_skipped(sep, any_length):
    lines = WIDE.to_csv().splitlines()
    lines[0] += ",,"
    lines[-2] += ",2080.5,"
    assert all_hold(read("\n".join(lines).replace(",", sep)), ["A", "B"], QUARTERS)
    across = WIDE.T.to_csv().rstrip() + ",7.5"
    assert all_hold(read(across.replace(",", sep)), ["A", "B"], QUARTERS)


@pytest.mark.parametrize(
    "row", ["A,1,5,2.5", "A,1.5,2,345.5", "A,B,1.5,2.5", "A,,1.5,2.5", "A,1.5,2,5"]
)
def test_a_row_that_a_separator_has_shifted_is_still_refused(row):
    text = rows("{d:%F},A,1.5,{p}", DAYS, head="Date,Name,Open,Close")
    with pytest.raises(ValueError, match="Row 16 has more cells"):
        read(f"{text}2005-04-07,{row}\n")


HOURS = pd.date_range("2005-03-18 05:00", periods=14, freq="h")


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        (DAYS, "{0:%F} - {1:%F}"),
        (DAYS, "{0:%F}/{1:%F}"),
        (DAYS, "{0:%d.%m.%Y} \N{EN DASH} {1:%d.%m.%Y}"),
        (DAYS, "{0:%d %b %Y} to {1:%d %b %Y}"),
        (DAYS, "{0:%b} {0.day} - {1:%b} {1.day}, {1:%Y}"),
        (MONTHS, "{0:%b %Y} - {1:%b %Y}"),
        (HOURS, "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}"),
        (HOURS, "{0:%F %H:%M} - {1:%H:%M}"),
        (HOURS, "{0:%F %H:%M}-{1:%H:%M}"),
        (HOURS, "{0:%F};{0:%H:%M}-{1:%H:%M}"),
    ],
)
def test_a_range_is_dated_by_its_start(dates, form):
    spelled = [form.format(date, date + dates.freq) for date in dates]
    assert holds(read(table(spelled, sep=";", head="")), dates)


def test_a_range_above_single_dates_is_a_title():
    prices = read("2005-03-18 - 2005-04-06\n" + table())
    assert holds(prices) and prices.name == "Close"


@pytest.mark.parametrize("version", [114, 118])
def test_statas_business_dates_are_no_days(version):
    def saved(**others):
        days = pd.Timestamp("1960") + pd.to_timedelta(1500 + np.arange(14), "D")
        frame = pd.DataFrame({"date": days, "close": PRICES, **others})
        kinds = {"date": "td"} | dict.fromkeys(others, "tc")
        frame.to_stata(
            file := io.BytesIO(),
            convert_dates=kinds,
            version=version,
            write_index=False,
        )
        return file.getvalue().replace(b"%td\0\0\0\0", b"%tbnyse")

    with pytest.raises(ValueError, match=r"'date' holds business dates.*dofb"):
        read(saved())
    assert holds(read(saved(day=DAYS)))


@pytest.mark.parametrize("space", ["\u3000", "\u2003", "\u202f", "\u00a0", " "])
def test_any_space_around_a_ticker_is_dropped(space, any_length):
    text = rows("{d:%F},{name},{p}", DAYS, "AB", "date,ticker,close")
    assert all_hold(read(text.replace("04-05,B", f"04-05,B{space}")), ["A", "B"], DAYS)


@pytest.mark.parametrize("title", ["ticker", "stock"])
def test_tickers_of_digits_stay_text(title, any_length):
    names = ["7203", "0700", "000001"]
    text = rows("{d:%F},{name},{p}", DAYS, names, f"date,{title},close")
    assert all_hold(read(text), names, DAYS)


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_series_with_no_common_date_stay_apart_under_any_title(seed, in_turns):
    rng = np.random.default_rng(seed)
    which = np.arange(60) % 3 if in_turns else np.arange(60) // 20
    walk = np.exp(rng.normal(0, 0.01, 60).cumsum())
    frame = pd.DataFrame(
        {
            "Town": np.array(["Ayr", "Bath", "Cork"])[which],
            "Date": pd.date_range("2005", periods=60, freq="MS"),
            "Price": walk * np.array([100, 170, 60])[which],
        }
    )
    assert tidy_prices(frame).count().to_dict() == {"Ayr": 20, "Bath": 20, "Cork": 20}
    direction = np.where(np.diff(walk, prepend=0) > 0, "up", "down")
    assert tidy_prices(frame.assign(Town=direction, Price=walk)).tolist() == list(walk)


def test_a_price_that_runs_through_an_unknown_column_is_told_of():
    text = CLOSE.to_frame("Close").assign(Source=["old"] * 7 + ["new"] * 7).to_csv()
    with pytest.warns(DataWarning, match="'Source' changes.*call it 'ticker'"):
        assert holds(read(text))
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert list(read(text.replace("Source", "ticker"))) == ["old", "new"]


def test_years_written_once_are_repeated_across_blank_rows():
    text = "Year,Month,Price\n2019,Nov,1.1\n\n,Dec,1.2\n\n2020,Jan,1.3\n\n,Feb,1.4\n"
    assert read(text + "\n,Source: us\n").index.month.tolist() == [11, 12, 1, 2]


def test_a_file_in_an_archive_that_needs_an_encoding_is_named():
    czech, notes = table(head="Date,Plzeň\n").encode("cp1250"), "Title,Id\nHomes,18\n"
    for content in (czech, gzip.compress(czech), archive(data=czech, notes=notes)):
        with pytest.raises(ValueError, match=r"not text in Unicode.*encoding="):
            read(content)
        assert read(content, encoding="cp1250").name == "Plzeň"
    with pytest.warns(DataWarning, match="'other.csv' is not read"):
        assert holds(read(archive(data=table(), other=czech)))


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_too_many_typed_cells_are_refused_before_they_are_read(writer, monkeypatch):
    pytest.importorskip("pyarrow")
    getattr(WIDE.reset_index(), writer)(file := io.BytesIO())
    monkeypatch.setattr(cells, "MAX_CELLS", 41)
    monkeypatch.delattr(pd, writer.replace("to_", "read_"))
    with pytest.raises(ValueError, match="14 rows and 3 columns, and the limit"):
        read(file.getvalue())


@pytest.mark.parametrize("gap", ["#N/A", None, ".."])
def test_the_names_of_empty_series_are_kept(gap, any_length):
    frame = WIDE.assign(C=gap, Notes=None)
    sheet = workbook(Data=[("date", *frame), *frame.itertuples()])
    for content in (frame.to_csv().encode(), sheet):
        reading = read_file(io.BytesIO(content))
        assert all_hold(reading.prices, ["A", "B"], QUARTERS) and reading.empty == ["C"]
        assert read_file(io.BytesIO(content), "A").empty == []
    one_asset = frame.rename(columns={"A": "Close"}).to_csv()
    assert read_file(io.StringIO(one_asset)).empty == []


@pytest.mark.parametrize(
    ("dates", "frequency"),
    [
        (QUARTERS.to_period("Q"), "Q"),
        (MONTHS.strftime("%Y%m"), "M"),
        (MONTHS.strftime("%b %Y"), "M"),
        (range(2005, 2019), "Y"),
        (QUARTERS.strftime("%F"), None),
        (None, None),
    ],
)
def test_the_periods_that_dates_are_spelled_as(dates, frequency):
    assert read_file(io.StringIO(table(dates))).frequency == frequency


@pytest.mark.parametrize(
    ("text", "span"),
    [
        *((text, pd.Period("2006-12")) for text in ("200612", "Dec 2006", "2006M12")),
        *((text, pd.Period("2006Q4")) for text in ("2006Q4", "2006-Q4", " q4 2006")),
        *((text, pd.Period("2006-12-31")) for text in ("31.12.2006", "20061231")),
        ("2006", pd.Period("2006")),
        ("2006H2", pd.Period("2006Q3", "2Q")),
        ("2006-W05", pd.Period("2006-01-30", "W")),
        ("2008-10-01", pd.Period("2008-10-01")),
        ("2008-10-01 00:00", pd.Timestamp("2008-10-01")),
    ],
)
def test_one_date_names_its_span(text, span):
    assert read_date(text) == span


@pytest.mark.parametrize("text", ["01/02/2006", "Dec 06", "200613", "soon", "", "12"])
def test_one_unclear_date_is_refused(text):
    with pytest.raises(ValueError, match=f"{text!r} .* Write it as 2006-12-31"):
        read_date(text)
