"""Tables as statistics offices and exchanges serve them, with made-up values."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sktime_mar import DataWarning, tidy_prices
from tests.reading.test_files import DAYS, MONTHS, PRICES, QUARTERS, holds, read, table

pytestmark = pytest.mark.filterwarnings("error::sktime_mar.DataWarning")

HOURS = pd.date_range("2005-03-18 18:00", periods=14, freq="h")


def rows(form, dates, names=("",), head=""):
    """Write a row for each name and date; the kth name has k times the prices."""
    lines = [
        form.format(d=day, q=day.quarter, name=name, p=(k + 1) * price)
        for k, name in enumerate(names)
        for day, price in zip(dates, PRICES, strict=True)
    ]
    return "\n".join([head] * bool(head) + lines) + "\n"


def across(label, cell="{}", times=1, sep=","):
    return sep.join([label, *(cell.format(times * price) for price in PRICES)]) + "\n"


def all_hold(frame, names, dates):
    return list(frame) == names and all(
        holds(frame[name] / (k + 1), dates) for k, name in enumerate(names)
    )


def workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(list(line))
    book.save(file := io.BytesIO())
    return file.getvalue()


def archive(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        for name, text in files.items():
            zipped.writestr(f"{name}.csv", text)
    return file.getvalue()


WIDE = pd.DataFrame({"A": PRICES, "B": 2 * PRICES}, QUARTERS.rename("date"))
KEYS = [("NEW", "AA"), ("NEW", "BB"), ("ALL", "AA"), ("ALL", "BB")]
SDMX = rows(
    "DEMO(1.0),05/06/15 11:00:00,Q,{name[0]},I15,{name[1]},{d:%Y}-Q{q},{p},",
    QUARTERS,
    KEYS,
    "DATAFLOW,LAST UPDATE,freq,purchase,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
)
BY_QUARTER = "{name},{d:%Y},{q},{p}"
QUARTER_HEADER = ",".join(f"{day.year}-Q{day.quarter}" for day in QUARTERS)
YEARS_ONCE = [str(day.year) * (day.quarter == 1) for day in QUARTERS]
PANELS = {
    "wide": WIDE.to_csv(),
    "wide, with row numbers": WIDE.reset_index().to_csv(),
    "wide, with units": WIDE.to_csv().replace("B\n", 'B\nUnit,"2015=100",EUR/m2\n'),
    "wide, with flags": WIDE.assign(f="p", status=[0, 1] * 7)[
        ["A", "f", "B", "status"]
    ].to_csv(),
    "wide, with a note": WIDE.assign(
        x=["revised", "see below", "2", *[""] * 11]
    ).to_csv(),
    "wide, with the year": WIDE.assign(year=QUARTERS.year).to_csv(),
    "wide, by year and quarter": WIDE.set_axis(
        pd.MultiIndex.from_arrays(
            [YEARS_ONCE, QUARTERS.quarter], names=["Jahr", "Quartal"]
        )
    ).to_csv(sep=";", decimal=","),
    "FHFA": rows(BY_QUARTER, QUARTERS, "AB", "state,yr,qtr,index").replace(",", "\t"),
    "FHFA, no header": rows(BY_QUARTER, QUARTERS, "AB"),
    "FHFA, numbered periods": rows(BY_QUARTER, QUARTERS, "AB", "place,yr,period,index"),
    "FHFA, with codes": rows(
        "{name[0]},{name[1]},{d:%Y},{q},{p}", QUARTERS, [("A", 10180), ("B", 10420)]
    ),
    "FHFA, with a title": "House prices\n"
    + rows("{name},{d:%Y}.0,{q}.0,{p}", QUARTERS, "AB"),
    "BIS": rows(
        "Q,{name},R,628,{d:%Y}-Q{q},{p},4",
        QUARTERS,
        "AB",
        "FREQ,REF_AREA,VALUE,UNIT_MEASURE,TIME_PERIOD:Time,OBS_VALUE:Observation,X",
    ),
    "OECD": rows(
        "{name},HPI,IDX,Q,{d:%Y}-Q{q},{p},",
        QUARTERS,
        "AB",
        "LOCATION,INDICATOR,MEASURE,FREQUENCY,TIME,Value,Flag Codes",
    ),
    "StatCan, long": rows(
        '{d:%Y-%m},{name},"Index, 2016=100",347,units,{p},,1',
        QUARTERS,
        "AB",
        "REF_DATE,GEO,UOM,UOM_ID,SCALAR_FACTOR,VALUE,STATUS,DECIMALS",
    ),
    "StatCan, across": f'Title\n\nComponent,{QUARTER_HEADER}\n,"Index, 2016=100"\n'
    + across("A", "{}r")
    + across("B", "{}E", 2)
    + '\nSymbol legend:\nE,"use with caution"\n',
    "Eurostat, tabs": f"geo\\TIME_PERIOD,{QUARTER_HEADER}\n".replace(",", " \t")
    + across("A", "{} p", sep="\t")
    + across("B", "{} ", 2, "\t"),
    "Eurostat, flags beside": "Last updated:,05/06/2015 11:00\n\n"
    + f"TIME,{QUARTER_HEADER.replace(',', ',,')},\nGEO (Labels)\n"
    + across("A", "{},p")
    + across("B", "{},", 2)
    + "\nSpecial value\n:,not available\n",
    "years over quarters": f",{','.join(YEARS_ONCE)}\n"
    + f",{','.join(f'Q{q}' for q in QUARTERS.quarter)}\n"
    + across("A")
    + across("B", times=2),
    "years repeated over quarters": f"Year,{','.join(map(str, QUARTERS.year))}\n"
    + f"Quarter,{','.join(['I', 'II', 'III', 'IV'][q - 1] for q in QUARTERS.quarter)}\n"
    + across("A")
    + across("B", times=2),
    "an archive with notes": archive(data=WIDE.to_csv(), notes="Title,Id\nHomes,18\n"),
    "ABS": workbook(
        Index=[
            ["Description", "Series ID", "Series Start", "Series End", "No. Obs."],
            ["A", "A1X", QUARTERS[0], QUARTERS[-1], 14],
            ["B", "A2X", QUARTERS[1], QUARTERS[-1], 13],
        ],
        Data1=[
            [None, "A", "B"],
            ["Unit", "Index Numbers", "Index Numbers"],
            ["Collection Month", 3, 3],
            ["Series Start", QUARTERS[0], QUARTERS[0]],
            ["No. Obs", 14, 14],
            ["Series ID", "A1X", "A2X"],
            *WIDE.itertuples(),
        ],
        Help=[["Help", "Ask the office"]],
        Empty=[],
    ),
}


@pytest.mark.parametrize("content", PANELS.values(), ids=PANELS)
def test_a_table_of_series_gives_them_all(content):
    assert all_hold(read(content), ["A", "B"], QUARTERS)


def test_several_columns_name_a_series_together():
    names = [", ".join(key) for key in KEYS]
    flagged = SDMX.replace(",\n", ",p\n", 3).replace("AA,2006", "aa.,2006")
    mirrored = pd.read_csv(io.StringIO(SDMX)).iloc[:, ::-1]
    for frame in (read(flagged), tidy_prices(mirrored)):
        assert all_hold(frame, [f"{geo}, {kind}" for kind, geo in KEYS], QUARTERS)
    text = f"Kind,Place,{QUARTER_HEADER}\n" + "".join(
        across(f"{kind * (place == 'AA')},{place}", times=k + 1)
        for k, (kind, place) in enumerate([*KEYS, ("OLD", "AA"), ("OLD", "BB")])
    )
    assert all_hold(read(text), [*names, "OLD, AA", "OLD, BB"], QUARTERS)
    headed = f"Place,{QUARTER_HEADER}\n" + "".join(
        f"{kind}\n" * (place == "AA") + across(place, times=k + 1)
        for k, (kind, place) in enumerate(KEYS)
    )
    assert all_hold(read(headed), names, QUARTERS)


def test_a_list_of_columns_in_a_long_table_gives_each_for_each_series():
    text = rows(BY_QUARTER + ",7.5", QUARTERS, "AB", "state,yr,qtr,nsa,sa")
    frame = read(text, column=["nsa", "sa"])
    assert list(frame) == ["A, nsa", "A, sa", "B, nsa", "B, sa"]
    assert holds(frame["B, nsa"] / 2, QUARTERS)


def test_the_fields_of_one_asset_are_no_series_but_shares_may_have_their_names():
    for names in (["Bid", "Ask"], ["Gold", "Volume"], ["OPEN", "HIGH"]):
        with pytest.raises(ValueError, match="Cannot tell which column"):
            read(WIDE.set_axis(names, axis=1).to_csv())
    for names in (["HD", "LOW"], ["DAY", "UNIT"], ["USA", "PRC"]):
        assert all_hold(read(WIDE.set_axis(names, axis=1).to_csv()), names, QUARTERS)


@pytest.mark.parametrize("name", ["ID", "MO", "NO"])
def test_a_series_of_whole_numbers_may_have_the_name_of_a_label(name):
    years = pd.RangeIndex(2005, 2019, name="Year")
    frame = pd.DataFrame({"A": PRICES, name: np.r_[100, 100:113]}, years)
    assert read(frame.to_csv()).to_numpy().tolist() == frame.to_numpy().tolist()
    assert read(frame.to_csv(), column="A").tolist() == PRICES.tolist()


def test_a_series_may_have_the_name_of_a_month():
    years = pd.date_range("2005", periods=14, freq="YS")
    text = rows("{d:%Y},{name},{p}", years, ["M1", "M2"], "year,aggregate,value")
    assert all_hold(read(text), ["M1", "M2"], years)


def test_a_month_that_has_no_year_above_it_is_refused_and_not_dropped():
    with pytest.raises(ValueError, match="'Dec', in row 2"):
        read("date,x\nDec,1.5\n2005 Jan,2.5\nFeb,3.5\n")


def test_an_unquoted_number_is_refused_where_dates_run_across():
    with pytest.raises(ValueError, match="Row 3 has more cells"):
        read("name,2005-01,2005-02\nA,1.5,2.5\nB,1,003.5,990\n")


@pytest.mark.parametrize(
    "segments", [["EQ"] * 5 + ["BE"] * 4 + ["EQ"] * 5, ["EQ"] * 9 + ["BE"] * 5]
)
def test_a_segment_that_changes_is_no_name(segments):
    def shares(*names):
        return pd.concat(
            pd.DataFrame(
                {"series": segments[:: 1 - 2 * k], "Symbol": name}, DAYS
            ).assign(close=(k + 1) * PRICES)
            for k, name in enumerate(names)
        ).to_csv()

    assert holds(read(shares("A")))
    assert all_hold(read(shares("A", "B")), ["A", "B"], DAYS)
    apart = pd.DataFrame({"series": segments, "close": PRICES}, DAYS)
    apart.loc[apart["series"] == "BE", "close"] *= 3
    assert list(read(apart.to_csv())) == ["EQ", "BE"]


def test_a_repeated_row_makes_no_name_of_a_weekday():
    text = rows("{d:%F},{d:%a},{p}", DAYS, head="date,weekday,close")
    assert holds(read(text + text.splitlines()[1]))


def once(cells):
    """Blank each cell that repeats the one above."""
    return [c * (c != above) for above, c in zip(["", *cells], cells, strict=False)]


SPREAD = {
    "MetaTrader": (HOURS, rows("{d:%Y.%m.%d,%H:%M},{p}", HOURS)),
    "a German clock": (
        HOURS,
        rows("{d:%d.%m.%Y;%H:%M};{p}", HOURS, head="Datum;Uhrzeit;Kurs"),
    ),
    "hours and minutes": (
        HOURS,
        rows("{d:%Y%m%d,%H%M},{p}", HOURS, head="Date,Time,Close"),
    ),
    "hours": (HOURS, rows("{d:%F},{d.hour},{p}", HOURS, head="Date,Hour,Price")),
    "AM and PM": (
        HOURS,
        rows("{d:%m/%d/%Y,%I:%M %p},{p}", HOURS, head="Date,Time,Close"),
    ),
    "a day written once": (
        HOURS,
        table(
            map("{},{:%H:%M}".format, once(list(HOURS.strftime("%F"))), HOURS),
            head="Date,Time,Close\n",
        ),
    ),
    "a last trade's time": (
        DAYS,
        rows("{d:%F},17:3{q},{p}", DAYS, head="Date,At,Close"),
    ),
    "month names": (MONTHS, rows("{d:%Y,%B},{p}", MONTHS, head="Year,Month,Index")),
    "month first": (MONTHS, rows("{d:%m,%Y},{p}", MONTHS, head="mes,año,precio")),
    "months, no header": (MONTHS, rows("{d:%Y,%m},{p}", MONTHS)),
    "days, no header": (DAYS, rows("{d:%Y,%m,%d},{p}", DAYS)),
    "days": (DAYS, rows("{d:%d,%m,%Y},{p}", DAYS, head="Day,Month,Year,Close")),
    "a year written once": (
        MONTHS,
        table(
            map("{},{:%b}".format, once(list(MONTHS.strftime("%Y"))), MONTHS),
            head="Year,Month,Index\n",
        ),
    ),
    "a year written once, no names": (
        QUARTERS,
        table(map("{},Q{}".format, YEARS_ONCE, QUARTERS.quarter), head=",,Index\n"),
    ),
    "a year once in the same cell": (
        QUARTERS,
        table(map("{} Q{}".format, YEARS_ONCE, QUARTERS.quarter)),
    ),
    "a year on its own row": (
        MONTHS,
        table([f"{d.year},\n" * (d.month == 1) + f"{d:%b}" for d in MONTHS]),
    ),
    "a column a quarter": (
        QUARTERS,
        pd.DataFrame(
            np.r_[PRICES, np.nan, np.nan].reshape(4, 4),
            pd.RangeIndex(2005, 2009, name="Year"),
            ["Q1", "Q2", "Q3", "Q4"],
        ).to_csv(),
    ),
}


@pytest.mark.parametrize(("dates", "text"), SPREAD.values(), ids=SPREAD)
def test_a_date_in_several_cells(dates, text):
    assert holds(read(text), dates)


def test_a_frequency_says_what_its_periods_count():
    text = rows(
        "{name},monthly,{d:%Y,%m},{p}", MONTHS, "A", "place,frequency,yr,period,x"
    )
    frame = read(text + rows("B,quarterly,{d:%Y},{q},{p}", QUARTERS))
    assert holds(frame["A"].dropna(), MONTHS) and holds(frame["B"].dropna(), QUARTERS)


def test_of_years_quarters_and_months_the_finest_are_read():
    head = (
        '"Title","INDEX"\n"Release date","17-01-2013"\n2005,7\n2005 Q1,8\n2005 Q2,9\n'
    )
    with pytest.warns(DataWarning, match="months are read, and the years and quarters"):
        assert holds(
            read(table(MONTHS.strftime("%Y %b").str.upper(), head=head)), MONTHS
        )
    assert len(read("d,x\n2004Q3,1\n2004Q4,2\n2005-01,3\n2005-02,4\n")) == 4
    with pytest.raises(ValueError, match="'2005', in row 16"):
        read(table(foot="2005,7\n"))


@pytest.mark.parametrize("head", ["PERMNO,DlyCalDt,DlyPrc", "firm,when,x", ""])
def test_an_identifier_is_no_date(head):
    text = rows("{name},{d:%Y%m%d},{p}", DAYS, ["31007", "42113"], head)
    assert all_hold(read(text), ["31007", "42113"], DAYS)
    with pytest.raises(ValueError, match="No column holds dates"):
        read("PERMNO,close\n31007,1.5\n42113,2.5\n")


def test_day_numbers_count_from_the_epoch_of_their_format():
    def numbered(epoch):
        return pd.DataFrame(
            {"date": (DAYS - pd.Timestamp(epoch)).days, "close": PRICES}
        )

    for epoch in ("1960", "1899-12-30"):
        numbered(epoch).to_stata(file := io.BytesIO(), write_index=False)
        assert holds(read(file.getvalue()))
    mac = numbered("1904").itertuples(index=False)
    assert holds(read(workbook(openpyxl.utils.datetime.MAC_EPOCH, Data=mac)))
    with pytest.warns(DataWarning, match="as in Stata") as caught:
        prices = read(numbered("1960").to_csv(index=False))
    assert holds(eval(str(caught[0].message).split("`")[1], {"prices": prices}))
    pytest.importorskip("pyarrow")
    assert holds(read(numbered("1970").to_parquet()))


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "{}-20{:02}", "FY{}"])
def test_a_fiscal_year_is_no_month(form):
    years = pd.date_range("2000", periods=14, freq="YS")
    with pytest.warns(DataWarning, match="fiscal years") as caught:
        prices = read(table([form.format(y, y % 100 + 1) for y in years.year]))
    assert holds(prices, years)
    shifted = eval(str(caught[0].message).split("`")[1], {"prices": prices})
    assert holds(shifted, years + pd.DateOffset(months=3))


def test_offsets_in_whole_hours():
    closes = (DAYS + pd.Timedelta("17h30min")).tz_localize("Europe/Berlin")
    assert holds(read(table(closes.astype(str).str[:-3])), closes.tz_localize(None))


@pytest.mark.parametrize("name", ['"Oil; Brent"', "Oil; Brent", '"a|b"'])
def test_a_separator_within_names(name):
    assert holds(read(rows("{d:%F},{p},{name}", DAYS, [name], "Date,Close,Name")))


def test_semicolons_in_the_names_of_a_table():
    names = ["Index ; North ;", "Index ; South ;"]
    assert all_hold(tidy_prices(WIDE.set_axis(names, axis=1)), names, QUARTERS)


@pytest.mark.parametrize(("order", "step"), [("ohlc", 1), ("lhoc", -1), ("ochl", 1)])
def test_candles_without_names_are_told_by_their_shape(order, step):
    opens = np.r_[990, PRICES[:-1]]
    parts = {"o": opens, "h": PRICES + 2, "l": opens - 1, "c": PRICES}
    candles = pd.DataFrame({k: parts[k] for k in order}, HOURS.as_unit("ms").asi8)
    candles = candles.assign(volume=np.arange(14) ** 2, end=candles.index + 3_599_999)
    assert holds(read(candles[::step].to_csv(header=False)), HOURS)


def test_a_flag_against_a_number():
    flags = ["", "p", "r", "E", "*", "(p)", " [r]", " e", "ᵖ"]
    assert holds(
        read(table(None, [f"{p}{flags[k % 9]}" for k, p in enumerate(PRICES)]))
    )


@pytest.mark.parametrize("size", ["M", "B", "b"])
def test_a_multiplier_is_no_flag(size):
    with pytest.raises(ValueError, match="as a price like the others"):
        read(table(foot=f"2005-04-07,1.5{size}\n"))


@pytest.mark.parametrize("pair", [("{} USD", "{} EUR"), ("${}", "€{}"), ("£{}", "{}p")])
def test_two_currencies_in_one_series_are_refused(pair):
    with pytest.raises(ValueError, match=r"two currencies: .* row 2 and .* row 7"):
        read(table(None, [pair[k == 5].format(p) for k, p in enumerate(PRICES)]))
    text = "date,ticker,close\n" + "".join(
        rows(f"{{d:%F}},{name}," + form.format("{p}"), DAYS)
        for name, form in zip("AB", pair, strict=True)
    )
    assert holds(read(text)["B"])


def test_one_currency_in_two_spellings():
    forms = ["${}", "{} USD", "US${}", "{}"]
    assert holds(
        read(table(None, [forms[k % 4].format(p) for k, p in enumerate(PRICES)]))
    )


def test_a_unit_that_changes_within_a_series_gets_a_warning():
    frame = pd.DataFrame({"close": PRICES, "Currency": ["DEM"] * 9 + ["EUR"] * 5}, DAYS)
    with pytest.warns(DataWarning, match=r"'Currency' changes .* row 11: 'DEM', 'EUR'"):
        assert holds(read(frame.to_csv()))


def test_a_minus_that_marks_a_quote():
    signed = PRICES * np.resize([-1, 1, 1, 1], 14)
    with pytest.warns(DataWarning, match="midpoint of bid and ask"):
        assert holds(read(table(None, signed, head="date,PRC\n")))
    with pytest.warns(DataWarning, match=r"It is kept.*prices.abs\(\)"):
        assert read(table(None, signed)).tolist() == signed.tolist()
    spread = PRICES - 1010
    assert read(table(None, spread)).tolist() == spread.tolist()


def test_of_revisions_the_latest_is_read():
    releases = [
        pd.DataFrame({"realtime_start": day, "date": MONTHS, "value": PRICES + change})
        for day, change in (("2007-01-05", 0), ("2006-06-05", 1))
    ]
    with pytest.warns(DataWarning, match="latest by 'realtime_start'"):
        assert holds(tidy_prices(pd.concat(releases, ignore_index=True)), MONTHS)


def test_a_flag_makes_no_series_of_a_revised_row():
    text = rows("{d:%F},{p},A", DAYS, head="date,value,OBS_STATUS") + "2005-03-18,9,P\n"
    with pytest.raises(
        ValueError, match=r"row 2 and row 16, .* differ in 'OBS_STATUS'"
    ):
        read(text)


def test_a_second_header_in_another_order_is_refused():
    with pytest.raises(ValueError, match="Row 9 names the columns again"):
        read(WIDE[:7].to_csv() + WIDE[7:][["B", "A"]].to_csv())


def test_single_precision_with_a_gap():
    pytest.importorskip("pyarrow")
    close = pd.array([60.04, None, 61.1], "Float32")
    prices = read(pd.DataFrame({"date": DAYS[:3], "close": close}).to_parquet())
    np.testing.assert_array_equal(prices, [60.04, np.nan, 61.1])


@pytest.mark.parametrize("column", [None, "B"])
def test_series_side_by_side_must_share_their_dates(column):
    text = rows("{d:%F},{p},{d:%F},7.5", DAYS, head="Date,A,Date,B")
    assert read(text, column=column).index.equals(DAYS)
    with pytest.raises(ValueError, match="dates of their own"):
        read(text.replace(",2005-03-18,", ",2005-03-17,"), column=column)
