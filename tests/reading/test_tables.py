import datetime
from decimal import Decimal
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from sktime_mar import BubbleDetector, SplineDetrender, tidy_prices

FILES = {
    "FRED": "DATE,INDEX\n2020-02-13,1000.5\n2020-02-14,.\n2020-02-18,990\n",
    "Nasdaq": "Date, Close/Last, Volume\n02/18/2020, $990, 7\n02/14/2020, N/A, 8\n"
    '02/13/2020,"$1,000.5", 9\n',
    "yfinance": "Price,Close,High\nTicker,X,X\nDate,,\n"
    "2020-02-13,1000.5,1\n2020-02-14,,1\n2020-02-18,990,1\n",
    "day first": "Day,Last\n13.02.2020,1000.5\n14.02.2020,\n18.02.2020,990\n,\n",
    "compact dates": "when,x\n20200213,1000.5\n20200214,\n20200218,990\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_files_as_downloaded(text):
    table = pd.read_csv(StringIO(text))
    prices = tidy_prices(table)
    assert prices.index.strftime("%Y-%m-%d").tolist() == [
        "2020-02-13",
        "2020-02-14",
        "2020-02-18",
    ]
    np.testing.assert_array_equal(prices, [1000.5, np.nan, 990])
    assert table.equals(pd.read_csv(StringIO(text)))


def test_dates_in_the_index_and_two_column_levels():
    expected = tidy_prices(pd.read_csv(StringIO(FILES["yfinance"])))
    for options in (
        {"index_col": 0},
        {"index_col": 0, "header": [0, 1], "parse_dates": True},
    ):
        assert tidy_prices(pd.read_csv(StringIO(FILES["yfinance"]), **options)).equals(
            expected
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d,x\n01/02/2020,1\n01/03/2020,2\n", "day first or month first"),
        ("d,x\n01/02/20,1\n", "no clear year"),
        ('d,x\n2020-01-01,"1,234"\n', "decimal"),
        ("d,bid,ask\n2020-01-01,1,2\n", "column="),
        ("d;x\n2020-01-01;1\n", "sep"),
        ("d;x\n2020-01-01;1,5\n", "sep"),
        ("d,x\n2020-01-01,1\n2020-01-01,2\n", "duplicate"),
    ],
)
def test_doubtful_files_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        tidy_prices(pd.read_csv(StringIO(text)))


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("fred_dot_NASDAQCOM", 15793.71),
        ("yfinance_multiheader_ICLN", 14.63),
        ("nasdaqcom_AAPL", 273.36),
    ],
)
def test_real_downloads_are_one_step_from_a_result(data_folder, name, last):
    table, detector = (
        pd.read_csv(data_folder / f"{name}.csv"),
        SplineDetrender() * BubbleDetector(),
    )
    with pytest.raises(ValueError, match="tidy_prices"):
        detector.fit(table)
    prices = tidy_prices(table)
    assert prices.iloc[-1] == pytest.approx(last)
    assert detector.fit_transform(prices).index.equals(prices.index)


@pytest.mark.parametrize(
    "cell", [pd.Timestamp("2020-05-01"), datetime.time(1, 5), True, np.True_, [1.5]]
)
def test_a_price_that_a_spreadsheet_made_something_else_is_refused(cell):
    prices = pd.Series([1.25, cell, 1.75], pd.date_range("2020", periods=3), object)
    with pytest.raises(ValueError, match="in row 3, as a price"):
        tidy_prices(prices)


def test_typed_numbers_and_blanks_of_any_kind_are_read():
    cells = [Decimal("1.5"), np.float32(2), 3, None, pd.NA, pd.NaT, "4.5"]
    prices = tidy_prices(pd.Series(cells, pd.date_range("2020", periods=7), object))
    assert prices.dropna().tolist() == [1.5, 2, 3, 4.5]
