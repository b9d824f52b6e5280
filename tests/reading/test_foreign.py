"""Files from other countries and programs, and tables in random spellings."""

import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sktime_mar import DataWarning, read_prices, tidy_prices
from tests.reading.test_files import DAYS, MONTHS, PRICES, holds, picker, read, table

pytestmark = pytest.mark.filterwarnings("error::sktime_mar.DataWarning")


def brazilian(prices, change="0,54%"):
    rows = [f'"{p:,}","{change}"'.replace(",", ".", p > 999) for p in prices]
    days = DAYS[: len(rows)].strftime("%d.%m.%Y")
    return table(days, rows, head="Data,Último,Var%\n")


CROSSING, HIGH = [981, 996, 1000, 1007, 999, 1020], [104_215, 105_870, 103_004]


@pytest.mark.parametrize("prices", [CROSSING, HIGH])
@pytest.mark.parametrize("other", ["0,54%", "12,3K", "1.204.300", "-7,5"])
def test_other_columns_settle_the_decimal_mark(prices, other):
    assert read(brazilian(prices, other)).tolist() == prices


def test_other_columns_can_show_a_decimal_point_too():
    rows = "Date;Close;Change\n2020-01-01;{};0.5%\n"
    assert read(rows.format("1.234")).tolist() == [1.234]
    assert read(rows.format("1,234")).tolist() == [1234]


@pytest.mark.parametrize("other", ["7", '0,5","0.5'])
def test_a_mark_that_nothing_settles_is_refused(other):
    with pytest.raises(ValueError, match="decimal mark or a thousands mark"):
        read(brazilian(HIGH, other).replace("Var%", "a,b"))


def test_thousands_that_pandas_took_for_decimals():
    def parsed(prices, other="0,54%", **options):
        text = io.StringIO(brazilian(prices, other))
        return tidy_prices(pd.read_csv(text, dtype={"Data": str}, **options)).tolist()

    assert parsed(CROSSING) == CROSSING
    for doubtful in ((HIGH,), (CROSSING, "7")):
        with pytest.warns(DataWarning, match="may stand for (104215|1000),"):
            assert min(parsed(*doubtful)) < 105
        assert parsed(*doubtful, decimal=",", thousands=".") == doubtful[0]
    cents = pd.DataFrame({"Close": [13.78, 13.4], "Var": "0,5%"}, DAYS[:2])
    assert tidy_prices(cents).tolist() == [13.78, 13.4]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(
    ("start", "freq"),
    [
        *(("1960", "5YS"), ("1875", "YS"), ("1969-10", "MS"), ("1970", "MS")),
        *(("1970-07", "MS"), ("1969-12-25", "D"), ("1957", "YS"), ("1970", "4YS")),
    ],
)
def test_times_since_1970_keep_every_row(start, freq, unit):
    dates = pd.date_range(start, periods=14, freq=freq)
    assert holds(read(table(dates.as_unit(unit).asi8)), dates)


def test_the_numbers_that_pandas_gives_to_columns_are_no_row():
    frame = pd.DataFrame({0: DAYS.as_unit("s").asi8, 1: PRICES})
    assert holds(tidy_prices(frame))


@pytest.mark.parametrize(
    "cell", ["Kwi 2005", "(86400)", "0", "2005-4-7?", "7 kwi 2005"]
)
@pytest.mark.parametrize(
    "dates", [None, DAYS.as_unit("s").asi8], ids=["ISO", "seconds"]
)
def test_an_odd_date_at_either_end_is_refused_and_not_dropped(cell, dates):
    for end in ({"foot": f"{cell},9\n"}, {"head": f"Date,Close\n{cell},9\n"}):
        with pytest.raises(ValueError, match=r"in row (2|16), as a date"):
            read(table(dates, **end))


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez", "{} {}"),
        ("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.", "1 {} {}"),
        ("ene feb marzo abr mayo jun jul agosto sep oct nov dic", "1 de {} de {}"),
        ("1 2 3 4 5 6 7 8 9 10 11 12", "{1}년 {0}월 1일"),
    ],
)
def test_months_in_other_languages(names, form):
    dates = [form.format(names.split()[day.month - 1], day.year) for day in MONTHS]
    assert holds(read(table(dates)), MONTHS)


HEADERS = [
    ("gbk", "日期,开盘,收盘"),
    ("gbk", "交易日期,开盘价(元),收盘价(元)"),
    ("big5", "日期,開盤價,收盤價"),
    ("shift_jis", "日付,始値,終値"),
    ("euc_kr", "날짜,시가,종가"),
    ("cp1251", "Дата,Открытие,Закрытие"),
    ("cp1250", "Data,Otwarcie,Zamknięcie"),
    ("cp1252", "Date,Ouverture,Clôture"),
    ("cp1252", "Datum,Eröffnung,Schlusskurs in EUR"),
    ("ascii", "Dates,PX_VOLUME,PX_LAST"),
]


@pytest.mark.parametrize(("encoding", "header"), HEADERS)
def test_the_close_is_found_in_its_language_and_code_page(encoding, header):
    text = table(None, [f"7,{p}" for p in PRICES], head=header + "\n")
    content = text.encode(encoding)
    for prices in (read(text), read(content, encoding=encoding)):
        assert holds(prices)
        assert prices.name == header.split(",")[-1]


def test_a_code_page_is_never_guessed():
    content = table(None, [f"7,{p}" for p in PRICES], head="d,铜,铝\n").encode("gbk")
    with pytest.raises(ValueError, match=r"not text in Unicode.*encoding="):
        read(content, column="铝")
    assert holds(read(gzip.compress(content), column="铝", encoding="gbk"))
    for wrong in ("utf-8", "no such", 5):
        with pytest.raises(ValueError, match="cannot be read with encoding="):
            read(content, encoding=wrong)


@pytest.mark.parametrize("gap", ["#N/A N/A", "#N/A Field Not Applicable"])
def test_bloomberg(gap):
    head = "Security,X US Equity\nStart Date,3/18/2005\n\nDate,PX_LAST,PX_VOLUME\n"
    rows = [f"{p},{gap}" for p in (gap, *PRICES[1:])]
    prices = read(table(DAYS.strftime("%m/%d/%Y"), rows, head=head))
    np.testing.assert_array_equal(prices, [np.nan, *PRICES[1:]])


@pytest.mark.parametrize("head", [",,,Real\n{}\n", "{}\n", "{}\n,USD,index,USD\n"])
def test_columns_of_one_name_are_numbered(head):
    rows = [f"{p},3,{2 * p}" for p in PRICES]
    text = table(None, rows, head=head.format("Date,Price,CPI,Price"))
    with pytest.raises(ValueError, match=r"\['Price', 'CPI', 'Price.1'\]"):
        read(text)
    assert holds(read(text, column="Price"))
    assert holds(read(text, column="Price.1") / 2)


@pytest.mark.parametrize("note", [",checked", ",,see 2004", ",,42", ",2 for 1 split"])
def test_notes_beside_the_table_are_skipped(note):
    rows = [f"12,{p}{note * (k % 5 == 1)}" for k, p in enumerate(PRICES)]
    assert holds(read(table(None, rows, head="Date,Open,Close,,\n")))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,,\n2020-01-01,990,,note\n2020-01-02,1,234.5,\n",
        "Date,Close,Unit\n2020-01-01,990,USD\n2020-01-02,1,234.5,USD\n",
        "Date,Close,Unit\n2020-01-01,1,200.5,USD\n2020-01-02,1,234.5,USD\n",
    ],
)
def test_an_unquoted_number_is_no_note(text):
    with pytest.raises(ValueError, match="more cells than the header"):
        read(text)


def test_no_other_column_stands_in_for_an_empty_close():
    rows = [f",{p}" for p in PRICES]
    assert holds(read(table(None, rows, head="Date,Adj Close,Close\n")))
    with pytest.raises(ValueError, match=r"no prices under \['Close'\]"):
        read(table(None, rows, head="Date,Close,Volume\n"))


def long_table(tickers, prices=PRICES, dates=DAYS):
    rows = [f"{ticker},{p}" for ticker, p in zip(tickers, prices, strict=True)]
    return table(dates.strftime("%Y-%m-%d"), rows, head="date,ticker,close\n")


def test_a_ticker_that_changes_case_is_one_series_unless_prices_differ():
    assert holds(read(long_table(["ABC"] * 7 + ["abc"] * 7)))
    both = read(long_table(["ABC"] * 7 + ["abc"] * 7, dates=DAYS[:7].append(DAYS[:7])))
    assert both.count().to_dict() == {"ABC": 7, "abc": 7}


def test_a_renamed_ticker_is_kept_apart_with_a_warning():
    tickers = ["ABC"] * 7 + ["XYZ"] * 7
    with pytest.warns(DataWarning, match="'ABC' ends where 'XYZ' starts") as caught:
        prices = read(long_table(tickers))
    assert holds(eval(str(caught[0].message).split("`")[1], {"prices": prices}))
    other_price = long_table(tickers, PRICES * np.repeat([1, 2], 7))
    later = long_table(tickers, dates=DAYS[:7].append(DAYS[7:] + pd.Timedelta(days=70)))
    assert list(read(other_price)) == list(read(later)) == ["ABC", "XYZ"]


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        ("to_stata", {"version": 114}),
        ("to_stata", {"version": 118, "convert_dates": {"date": "td"}}),
        ("to_parquet", {}),
        ("to_feather", {}),
    ],
)
def test_typed_files(writer, options, tmp_path):
    if writer != "to_stata":
        pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"date": DAYS, "close": np.float32(PRICES / 100)})
    getattr(frame, writer)(path := tmp_path / "prices", **options)
    assert holds((100 * read_prices(path)).round(9))
    with pytest.raises(ValueError, match="Download it again"):
        read(path.read_bytes()[:200])


def test_parquet_without_its_extra_says_what_to_install(monkeypatch):
    for engine in ("pyarrow", "fastparquet"):
        monkeypatch.setitem(sys.modules, engine, None)
    with pytest.raises(ImportError, match=r"^[^\n]*pip install pyarrow[^\n]*$"):
        read(b"PAR1\x15\x00PAR1")


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1))
def test_a_random_table_is_read_right_or_refused_with_its_cause(seed):
    pick = picker(rng := np.random.default_rng(seed))
    n, places, sep = pick(3, 8, 30), pick(0, 2, 3), pick(*",;\t|")
    dates = pd.date_range(
        pick("1931", "1969-12", "2021"), periods=n, freq=pick("B", "MS")
    )
    form = pick("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "s", "ms")
    days = dates.strftime(form) if "%" in form else dates.as_unit(form).asi8
    prices = pick(2, 60, 995, 120_000) * np.exp(0.01 * rng.normal(size=n).cumsum())
    prices = np.array([float(f"{p:.{places}f}") for p in prices])
    point, group = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", " "))
    swap = str.maketrans({".": point, ",": group})
    encoding, header = pick(*HEADERS[: -1 if point == "," else None])
    date_name, other_name, close_name = header.split(",")
    # With nothing to show a decimal comma, a point is a decimal point.
    others = pick(*([0.54] if group == "." else [0.54, 7]))
    cells = [
        [str(day), f"{others}%".translate(swap), f"{p:,.{places}f}".translate(swap)]
        for day, p in zip(days, prices, strict=True)
    ][:: pick(1, -1)]
    cells[1] += pick([], ["a note"], ["", "see 12"])
    rows = [
        *pick([], [["Prices, as of 2024"], []]),
        [date_name, other_name, close_name],
    ]
    text = pick("\n", "\r\n").join(
        sep.join(f'"{cell}"' if "," in cell else cell for cell in row)
        for row in rows + cells + pick([], [["Total", "", "9"]])
    )
    try:
        saved = pick(encoding, "utf-8", "utf-16")
        found = read(text.encode(saved), encoding=saved if saved == encoding else None)
    except ValueError as error:
        if "day first or month first" in str(error):
            assert form[1] in "dm" and dates.day.max() <= 12
        else:
            assert "decimal mark or a thousands mark" in str(error)
            assert others == 7
    else:
        assert list(found.index) == list(dates)
        np.testing.assert_array_equal(found, prices)
