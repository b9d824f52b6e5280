"""Files as they are downloaded or saved, and the spellings in them."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktime_mar import read_prices, scan_bubbles, tidy_prices
from sktime_mar._reading import files
from sktime_mar.datasets import load_crude_oil

PRICES = np.round(995.25 + 3.5 * np.arange(14), 2)
DAYS = pd.bdate_range("2005-03-18", periods=14)
MONTHS = pd.date_range("2005-01-01", periods=14, freq="MS")
QUARTERS = pd.date_range("2005-01-01", periods=14, freq="QS")


def table(dates=None, prices=PRICES, sep=",", head="Date{0}Close\n", foot=""):
    dates = DAYS.strftime("%Y-%m-%d") if dates is None else dates
    rows = "".join(f"{d}{sep}{p}\n" for d, p in zip(dates, prices, strict=True))
    return head.format(sep) + rows + foot


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_prices(io.BytesIO(content), **options)


def picker(rng):
    return lambda *options: options[rng.integers(len(options))]


def holds(series, dates=DAYS):
    return list(series.index) == list(dates) and np.array_equal(series, PRICES)


DATES = {
    **{
        spelling: (MONTHS, MONTHS.strftime(spelling))
        for spelling in [
            *("%Y%m", "%Y.%m", "%YM%m", "%Y-M%m", "%Y-%m", "%Y:%m", "%m/%Y"),
            *("%b %Y", "%b-%Y", "%B %Y"),
        ]
    },
    **{
        spelling: (DAYS, DAYS.strftime(spelling))
        for spelling in [
            *("%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y 00:00", "%Y/%m/%d"),
            *("%d-%b-%Y", '"%b %d, %Y"', "%Y%m%d0000", "%Y-%m-%dT00:00:00"),
        ]
    },
    "year and month name": (MONTHS, [f"{d.year} {d:%b}".upper() for d in MONTHS]),
    "Chinese": (DAYS, [f"{d.year}年{d.month}月{d.day}日" for d in DAYS]),
    "October as .1": (MONTHS, [d.year + d.month / 100 for d in MONTHS]),
    "fractions": (MONTHS, [f"{d.year + (d.month - 0.5) / 12:.3f}" for d in MONTHS]),
    "quarter fractions": (QUARTERS, 2005 + np.arange(14) / 4),
    **{
        spelling: (QUARTERS, [spelling.format(d.year, d.quarter) for d in QUARTERS])
        for spelling in ("{}:Q{}", "{}Q{}", "{}.{}", "Q{1} {0}", "{1}Q{0}")
    },
    "years": (pd.date_range("2005", periods=14, freq="YS"), range(2005, 2019)),
    "weeks": (
        pd.date_range("2005-01-03", periods=14, freq="7D"),
        [f"2005-W{k:02}" for k in range(1, 15)],
    ),
    "seconds": (DAYS, DAYS.as_unit("s").asi8),
    "milliseconds": (DAYS, DAYS.as_unit("ms").asi8),
    "a change of unit": (
        DAYS,
        np.r_[DAYS[:9].as_unit("ms").asi8, DAYS[9:].as_unit("us").asi8],
    ),
    "spreadsheet days": (DAYS, (DAYS - pd.Timestamp("1899-12-30")).days),
    "European offsets": (DAYS, DAYS.tz_localize("Europe/Berlin").astype(str)),
}


@pytest.mark.parametrize(("dates", "spelled"), DATES.values(), ids=DATES)
def test_date_spellings(dates, spelled):
    text = table(spelled)
    assert holds(read(text), dates)
    assert holds(tidy_prices(pd.read_csv(io.StringIO(text))), dates)


def test_hours_across_a_clock_change_stay_apart():
    hours = pd.date_range("2021-10-31", periods=14, freq="h", tz="Europe/Berlin")
    assert holds(read(table(hours.astype(str))), hours)


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from([".", ".,", ",", ",.", ", ", ".'"]),
    st.sampled_from(["{}", "€{}", "{} USD", "{} p", "{} be"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_encodings_separators_and_number_spellings(encoding, sep, marks, dress, end):
    swap = str.maketrans({".": marks[0], ",": marks[1:]})
    prices = [f'"{dress.format(f"{p:,.2f}".translate(swap))}"' for p in PRICES]
    text = table(None, prices, sep, "Datum{0}Kurs €\n").replace("\n", end)
    named = encoding if encoding == "cp1252" else None
    assert holds(read(text.encode(encoding), encoding=named))


@pytest.mark.parametrize(
    "options",
    [
        {"head": ""},
        {"head": "sep=;\nDate;Close\n", "sep": ";"},
        {"head": "Prices 2005\nSource,Exchange\n\nDate,Close\n,($/mt)\n"},
        {"head": "# made on 2024-01-02, by a script\n,Close\n"},
        {"foot": "Total,14000\n\nSource: the exchange, 2005\n"},
        {"foot": ",14000\n"},
        {"foot": "Date,Close\n2005-03-18,995.25\n"},
        {"sep": "   "},
        {"head": "Date,Close,Note\n", "foot": "2005-03-21,,0.19 Dividend\n"},
    ],
)
def test_titles_units_notes_totals_and_repeats_are_skipped(options):
    assert holds(read(table(**options)))


def test_a_date_spread_over_columns():
    text = table(MONTHS.strftime("X,%Y,M%m"), head="Series ID,Year,Period,Value\n")
    assert holds(read(text), MONTHS)
    assert holds(read(text + "X,2005,M13,7\n"), MONTHS)
    quarters = [f"{day.year},Q0{day.quarter}" for day in QUARTERS]
    assert holds(read(table(quarters, head="Year,Period,Value\n")), QUARTERS)
    grid = pd.DataFrame(
        np.r_[PRICES, [np.nan] * 10].reshape(2, 12),
        pd.Index([2005, 2006], name="Year"),
        MONTHS[:12].strftime("%b"),
    )
    assert holds(read(grid.assign(Annual=1).to_csv()), MONTHS)
    stooq = table(
        DAYS.strftime("X,%Y%m%d,093000"), head="<TICKER>,<DATE>,<TIME>,<CLOSE>\n"
    )
    for bars in (read(stooq), tidy_prices(pd.read_csv(io.StringIO(stooq)))):
        assert holds(bars, DAYS + pd.Timedelta("9h30min"))
    bars = read(table(DAYS.strftime("%Y-%m-%d,09:30"), head="Date,Time,Close\n"))
    assert holds(bars, DAYS + pd.Timedelta("9h30min"))


def test_archives_workbooks_and_paths(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table().encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", table())
    pd.Series(PRICES, DAYS, name="Close").to_excel(tmp_path / "a.xlsx", startrow=2)
    for path in tmp_path.iterdir():
        assert holds(read_prices(str(path)))


WIDE = pd.DataFrame({"North": PRICES, "South": 2 * PRICES}, MONTHS.rename("date"))
LONG = WIDE.rename_axis(columns="market").stack().rename("close").reset_index()


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_csv(index=False),
        LONG.assign(volume=7).iloc[:, ::-1].to_csv(),
        WIDE.T.to_csv(),
        "A title\n\n" + WIDE.to_period().T.reset_index().to_csv(),
        WIDE.set_axis(MONTHS.strftime("%Y%m")).T.to_csv(),
        pd.concat({"Close": WIDE, "Open": WIDE + 1}, axis=1).to_csv(),
        pd.concat({"Close": WIDE, "Open": WIDE + 1}, axis=1).swaplevel(axis=1).to_csv(),
    ],
)
def test_long_and_dates_across_tables_give_a_wide_frame(text):
    frame = read(text)
    assert list(frame) == ["North", "South"]
    assert holds(frame["North"], MONTHS)
    assert holds(frame["South"] / 2, MONTHS)


def test_columns_are_picked_by_name():
    assert read(WIDE.to_csv(), column=["South", "North"]).equals(
        read(WIDE.T.to_csv())[["South", "North"]]
    )
    fields = pd.concat({"Close": WIDE, "Open": WIDE + 1}, axis=1).to_csv()
    assert holds(read(fields, column="North"), MONTHS)
    with pytest.raises(ValueError, match="no column 'East'"):
        read(WIDE.to_csv(), column="East")


def test_the_world_banks_years():
    text = "Country,Code,2000 [YR2000],2001 [YR2001],2002 [YR2002]\nPeru,PER,1.5,..,3\n"
    assert read(text)["Peru"].dropna().rename(lambda day: day.year).to_dict() == {
        2000: 1.5,
        2002: 3,
    }


def test_two_digit_years_lie_in_the_past():
    years = read(
        "d,x\n1/2/68,1\n1/2/69,2\n1/2/05,3\n", date_format="%m/%d/%y"
    ).index.year
    assert years.tolist() == [1968, 1969, 2005]


def test_tickers_on_different_dates_are_not_spliced():
    rows = LONG.rename(columns={"market": "ticker"}).iloc[[0, 2, 5, 7]]
    assert tidy_prices(rows).count().to_dict() == {"North": 2, "South": 2}


def test_a_long_polars_table_goes_on_to_a_scan():
    oil = load_crude_oil().to_timestamp()
    long = pl.concat(
        pl.DataFrame(
            {"date": oil.index.to_numpy(), "ticker": name, "close": oil.to_numpy()}
        )
        for name in "ab"
    )
    assert scan_bubbles(tidy_prices(long))["series"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\x00\x01" * 9, "not text"),
        (b"PK\x03\x04abc", "cut short"),
        (b"\x1f\x8babc", "cannot be unpacked"),
        ("Date,Close\n", "no prices"),
        ("<html>429 Too many requests</html>", "No column holds dates"),
        (table(foot='2005-04-07,"1\n'), "quotation mark"),
        (table(foot="2005-04-O7,1\n"), "'2005-04-O7', in row 16"),
        (table(foot="2005-02-30,1\n"), "'2005-02-30', in row 16"),
        (table(foot=",5\n2005-04-08,1\n"), "in row 16, as a date"),
        (table(foot="2005-04-07,1O1\n"), "'1O1', in row 16"),
        (table(foot="2005-04-07,1,010.5\n"), "Row 16 has more cells"),
        (table(foot="2005-04-06,1\n"), "duplicate date, with different prices"),
        (table(MONTHS.strftime("%b-%y")), "no clear year"),
        (table(DAYS.strftime("%y%m%d")), "no clear year"),
        (table(MONTHS.strftime("%d/%m/%Y")), "day first or month first"),
        ("d,x\n2005.1,1\n2005.2,2\n", "months, quarters or fractions"),
        ("d;x\n2005-01;1.010\n2005-02;990\n", "decimal mark or a thousands mark"),
        ("d,x\n2005-01,1.010\n2005-02,990\n", "decimal mark or a thousands mark"),
        ("d;x\n2005-01;1,5\n2005-02;1.5\n", "as a price like the others"),
    ],
)
def test_what_has_no_one_reading_is_refused_by_name(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%b-%y", "%y%m%d", "%d%m%Y"])
def test_the_advised_date_format_works(spelling):
    text = table(MONTHS.strftime(spelling), foot="Total,1\n")
    assert holds(read(text, date_format=spelling), MONTHS)


def test_the_size_limit_holds_after_unpacking_and_no_url_is_opened(monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="the limit"):
        read(gzip.compress(table().encode() * 100))
    with pytest.raises(ValueError, match="no URL"):
        read_prices("file:///prices.csv")
