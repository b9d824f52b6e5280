"""A long file is parsed by pandas, and must read as it would cell by cell."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sktime_mar import DataWarning, tidy_prices
from sktime_mar._reading import cells
from tests.reading.test_files import picker, read


def outcome(text, top_bytes):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(cells, "TOP_BYTES", top_bytes)
        warnings.simplefilter("ignore", DataWarning)
        try:
            return read(text).to_csv()
        except ValueError as error:
            return str(error)


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_what_lies_below_the_top_is_read_as_at_the_top(seed):
    pick = picker(rng := np.random.default_rng(seed))
    sep, mark = pick(",.", ";,", "\t.", ";.")
    dates = pd.bdate_range("2005", periods=34).strftime(
        pick("%F", "%Y%m%d", "%d.%m.%Y")
    )
    values = (100 * rng.lognormal(size=(34, 4))).round(pick(0, 2, 14))
    wide = pd.DataFrame(values, dates.rename("date")).rename(columns="{:03}X".format)
    wide = wide.map(lambda value: str(value).replace(".", mark))
    wide.iloc[:31, 1] = ""
    wide.iloc[32, pick(0, 1)] = pick(
        "", ".", "n.a.", "7 p", " 7 ", "1O1", "1.234,5", "7"
    )
    long = wide.iloc[:, :3].rename(columns=lambda name: name[:3]).unstack()
    text = pick(
        wide.to_csv(sep=sep),
        wide.set_axis([f"S{k}" for k in range(34)])
        .set_axis(dates[:4], axis=1)
        .to_csv(sep=sep),
        long.rename_axis(["ticker", "date"]).rename("close").to_csv(sep=sep),
    )
    text = pick("", "A title\n\n") + text + pick("", "\nSource: us\n", f"Total{sep}9\n")
    assert outcome(text, 1) == outcome(text, 10**9)


MINUTES = pd.date_range("2021-03-27 20:00", periods=1020, freq="47min")
ZONED = MINUTES.tz_localize("UTC").tz_convert("Europe/Berlin")


@pytest.mark.parametrize(
    ("dates", "spelled"),
    [
        (MINUTES, MINUTES.strftime("%FT%T")),
        (MINUTES, MINUTES.strftime("%d/%m/%Y %H:%M")),
        (MINUTES, MINUTES.as_unit("ms").asi8),
        (ZONED, ZONED.astype(str)),
    ],
    ids=["ISO", "day first", "milliseconds", "offsets"],
)
def test_many_dates_are_read_at_once(dates, spelled):
    frame = pd.DataFrame({"date": spelled, "close": np.arange(1020) + 0.5})
    prices = read(frame.to_csv(index=False))
    assert (prices.index == dates).all()
    assert prices.tolist() == frame["close"].tolist()


def test_a_long_table_keeps_its_types_and_is_left_as_it_was(monkeypatch):
    monkeypatch.setattr(cells, "TOP_CELLS", 1)
    columns = {"date": ZONED[:40].repeat(2), "ticker": ["A ", "B"] * 40}
    frame = pd.DataFrame(columns).assign(close=np.arange(80) + 0.5)
    before = frame.copy()
    prices = tidy_prices(frame)
    assert prices.index.equals(ZONED[:40]) and frame.equals(before)
    assert prices["A"].tolist() == frame["close"][::2].tolist()


def test_an_odd_date_among_many_is_still_named():
    frame = pd.DataFrame({"date": MINUTES.strftime("%F %T"), "close": 1.5})
    frame.iloc[701, 0] = "2021"
    with pytest.raises(ValueError, match="'2021', in row 703"):
        read(frame.to_csv(index=False))


def test_a_late_row_with_more_cells_is_refused():
    rows = [f"{day},990.5" for day in MINUTES.astype(str)]
    rows[-9] = rows[-9].replace("990", "1,000")
    assert "Row 1013 has more cells" in outcome("\n".join(["date,close", *rows]), 1)


def test_a_table_far_larger_than_its_file_is_refused(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 500)
    sparse = pd.DataFrame({"ticker": np.arange(60) // 2, "close": 1.5}, MINUTES[:60])
    with pytest.raises(ValueError, match="60 rows and 30 columns, and the limit"):
        tidy_prices(sparse)
    with pytest.raises(ValueError, match="the limit is 500 cells"):
        read("1,2\n" * 50 + "," * 50)
