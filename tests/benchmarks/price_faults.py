"""The check of prices: which real series warn, what it catches, and what it costs."""

import timeit

import numpy as np
import pandas as pd

from sktime_mar._data.price_faults import find_faults
from sktime_mar._data.prices import Prices
from tests import designs
from tests.benchmarks.common import main, show

FAULTS = {
    "2:1 split": (0.5, None),
    "3:1 split": (1 / 3, None),
    "4:1 split": (0.25, None),
    "10:1 split": (0.1, None),
    "1:5 reverse split": (5, None),
    "tick x 2": (2, 1),
    "tick x 100": (100, 1),
    "30 rows x 100": (100, 30),
    "crash of 45%": (0.55, None),
}


def markets():
    for path in sorted(designs.MARKETS.glob("*.csv")):
        if path.stem != "famous_bubbles":
            for name, y in designs.market(path.stem).items():
                yield path.stem, name, y.dropna()


def real():
    """List every real series that warns."""
    rows, count = {}, 0
    for file, name, y in markets():
        count += 1
        if faults := find_faults(Prices.read(y)):
            moves = y / y.shift()
            rows[f"{file}: {name}"] = [
                "; ".join(
                    f"{f.place:%Y-%m-%d} {f.kind} x {moves[f.place]:.2f}"
                    if f.place
                    else f.kind
                    for f in faults
                )
            ]
    show(f"{len(rows)} of {count} series warn", rows, ["date, kind and factor"])


def planted():
    """Plant each fault at random dates of real shares; count those named by date."""
    rng, rows = np.random.default_rng(0), {}
    files = {"stocks_daily": 40, "us_shares_monthly": 3, "indexes_monthly": 20}
    for label, (factor, length) in FAULTS.items():
        rows[label] = []
        for file, repeats in files.items():
            named = []
            for y in [y.dropna() for _, y in designs.market(file).items()] * repeats:
                k, dirty = rng.integers(2, len(y) - 32), y.copy()
                dirty.iloc[k : length and k + length] *= factor
                places = [fault.place for fault in find_faults(Prices.read(dirty))]
                named.append(y.index[k] in places)
            rows[label].append(float(np.mean(named)))
    show("share named", rows, list(files), 2)


def speed():
    """Time the check of a clean, volatile price."""
    rows = {}
    for n in (400, 4_000, 40_000):
        moves = 0.07 * np.random.default_rng(0).standard_t(4, n)
        prices = Prices.of(pd.Series(np.exp(moves.cumsum())))
        best = min(timeit.repeat(lambda p=prices: find_faults(p), number=20, repeat=9))
        rows[str(n)] = [1000 * best / 20]
    show("points", rows, ["milliseconds"])


if __name__ == "__main__":
    main(real, planted, speed)
