"""Reading large files, beside pandas.read_csv: python -m tests.benchmarks.reading."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_mar import read_prices
from tests.benchmarks.common import SEED, main, show

SIZE = 30 * 10**6


def walks(rows, columns=1):
    steps = np.random.default_rng(SEED).normal(0, rows**-0.5, (rows, columns))
    return 100 * np.exp(steps.cumsum(axis=0))


def long(dates, count):
    names = [f"T{k:04}" for k in range(count)]
    return pd.DataFrame(
        {
            "date": np.tile(dates, count),
            "ticker": np.repeat(names, len(dates)),
            "close": walks(len(dates), count).T.ravel().round(2),
        }
    )


def with_candles(table):
    close = table["close"]
    prices = {"open": close + 0.1, "high": close + 0.5, "low": close - 0.5}
    return table.assign(**prices, volume=np.arange(len(table)) % 99_991).round(2)


def days(count):
    return pd.bdate_range("2000", periods=count).strftime("%Y-%m-%d")


def minutes(count, spelling):
    dates = pd.date_range("2015", periods=count, freq="min")
    stamps = dates.strftime(spelling) if spelling else dates.as_unit("ms").asi8
    return pd.DataFrame({"date": stamps, "close": walks(count)[:, 0].round(2)})


def wide(rows, columns):
    return pd.DataFrame(walks(rows, columns), days(rows)).add_prefix("T")


def sdmx():
    quarters = pd.period_range("1975", periods=200, freq="Q").strftime("%Y-Q%q")
    table = long(quarters, 2500)
    return pd.DataFrame(
        {
            "DATAFLOW": "DEMO:HOMES(1.0)",
            "LAST UPDATE": "05/06/15 11:00:00",
            "freq": "Q",
            "unit": "U" + table["ticker"].str[-1],
            "geo": table["ticker"].str[:-1],
            "TIME_PERIOD": table["date"],
            "OBS_VALUE": table["close"],
            "OBS_FLAG": np.where(table["date"] > "2024", "p", ""),
        }
    )


def metatrader():
    table = with_candles(minutes(650_000, "%Y.%m.%d %H:%M"))
    table.insert(1, "time", table["date"].str[11:])
    return table.assign(date=table["date"].str[:10])


TABLES = {
    "long: date, ticker, close": lambda: long(days(5000), 270),
    "long, with candles": lambda: with_candles(long(days(5000), 125)),
    "SDMX, with two keys": sdmx,
    "wide, 1,000 series": lambda: wide(5000, 1000).round(2).reset_index(names="date"),
    "wide, 17 digits": lambda: wide(5000, 350).reset_index(names="date"),
    "dates across": lambda: wide(300, 16_000).round(2).T.reset_index(names="name"),
    "minutes, ISO": lambda: minutes(1_200_000, "%Y-%m-%d %H:%M:%S"),
    "minutes, day first": lambda: with_candles(minutes(650_000, "%d/%m/%Y %H:%M")),
    "minutes, milliseconds": lambda: with_candles(minutes(650_000, None)),
    "minutes, date and time apart": metatrader,
}


def cpu_seconds(function, path):
    def once():
        start = time.process_time()
        function(path)
        return time.process_time() - start

    return min(once() for _ in range(2))


def peak_bytes(function, path):
    tracemalloc.start()
    function(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def large_files():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        for name, table in TABLES.items():
            text = table().to_csv(index=False)
            size = path.write_text(text[: text.rindex("\n", 0, SIZE) + 1])
            ours, theirs = (cpu_seconds(f, path) for f in (read_prices, pd.read_csv))
            rows[name] = [ours, ours / theirs, peak_bytes(read_prices, path) / size]
    show("30 MB file", rows, ["CPU seconds", "times pandas", "memory / size"], 1)


if __name__ == "__main__":
    main(large_files)
