"""Reading large files, and refusing larger ones: python -m tests.benchmarks.reading."""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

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


def by_year_and_month():
    table = long(np.arange(400), 4500)
    year, month = divmod(table.pop("date"), 12)
    return table.assign(year=1990 + year, month=1 + month)


def metatrader():
    table = with_candles(minutes(650_000, "%Y.%m.%d %H:%M"))
    table.insert(1, "time", table["date"].str[11:])
    return table.assign(date=table["date"].str[:10])


TABLES = {
    "long: date, ticker, close": lambda: long(days(5000), 270),
    "long, with candles": lambda: with_candles(long(days(5000), 125)),
    "long, by year and month": by_year_and_month,
    "SDMX, with two keys": sdmx,
    "wide, 1,000 series": lambda: wide(5000, 1000).round(2).reset_index(names="date"),
    "wide, 17 digits": lambda: wide(5000, 350).reset_index(names="date"),
    "dates across": lambda: wide(300, 16_000).round(2).T.reset_index(names="name"),
    "minutes, ISO": lambda: minutes(1_200_000, "%Y-%m-%d %H:%M:%S"),
    "minutes, with an offset": lambda: minutes(1_000_000, "%Y-%m-%d %H:%M:%S+01:00"),
    "minutes, day first": lambda: with_candles(minutes(650_000, "%d/%m/%Y %H:%M")),
    "minutes, milliseconds": lambda: with_candles(minutes(650_000, None)),
    "minutes, date and time apart": metatrader,
}


def cpu_seconds(function, path):
    def once():
        start = time.process_time()
        function(path)
        return time.process_time() - start

    return min(once() for _ in range(3))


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


def packed_text(path):
    with gzip.open(path, "wb", compresslevel=1) as file:
        file.writelines([b"2020-01-01,1.5\n" * 10**6] * 60)


def many_cells(path):
    table = pa.table({f"T{k}": np.ones(100_000) for k in range(100)})
    with pq.ParquetWriter(path, table.schema) as writer:
        for _ in range(30):
            writer.write_table(table)


def sparse_rows(path):
    dates = pd.date_range("1900", periods=40_000)
    table = pd.DataFrame({"ticker": np.arange(40_000) // 2, "close": 1.5}, dates)
    table.to_csv(path)


def far_note(path):
    book = openpyxl.Workbook()
    for row in zip(days(60), walks(60)[:, 0], strict=True):
        book.active.append(row)
    book.active["XFD1048576"] = "note"
    book.save(path)


SMALL_FILES = {
    "900 MB of text, as .gz": packed_text,
    "Parquet, 300 million cells": many_cells,
    "long, 800 million cells once wide": sparse_rows,
    "workbook, with a note in its last cell": far_note,
}
READ = """
import sys, time
from sktime_mar import read_prices
start, outcome = time.process_time(), "read"
try:
    read_prices(sys.argv[1])
except ValueError as error:
    outcome = "refused" if "limit" in str(error) else error
print(time.process_time() - start, outcome)
"""


def limits():
    """Read each file in a process with 2 GB of address space."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices")
        for name, write in SMALL_FILES.items():
            write(path)
            seconds, outcome = subprocess.check_output(
                [sys.executable, "-c", READ, path],
                text=True,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, [2**31] * 2),
            ).split(maxsplit=1)
            rows[name] = [path.stat().st_size / 1e6, outcome.strip(), float(seconds)]
    show("under a cap of 2 GB", rows, ["MB", "outcome", "CPU seconds"], 2)


if __name__ == "__main__":
    main(large_files, limits)
