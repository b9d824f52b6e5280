"""Running studies on fresh seeds, and printing their tables."""

import argparse
import time
import warnings
import zlib

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

SEED = 731_000


def repeat(label, function, count, *args):
    """Return function(rng, *args) for `count` generators seeded by `label`."""
    seeds = [[SEED, zlib.crc32(str(label).encode()), k] for k in range(count)]
    return np.array(
        each(lambda seed: function(np.random.default_rng(seed), *args), seeds),
        dtype=float,
    )


def each(function, items):
    def quiet(item):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return function(item)

    return Parallel(n_jobs=-1)(delayed(quiet)(item) for item in items)


def seconds(function, *args):
    start = time.perf_counter()
    function(*args)
    return time.perf_counter() - start


def by_step(values, digits=2):
    return " / ".join(f"{value:.{digits}f}" for value in values)


def show(title, rows, columns, digits=3):
    """Print a dict of rows as a Markdown table."""
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    lines = [[title, *columns], ["---"] * (len(columns) + 1)]
    lines += [
        [name, *(f"{v:.{digits}f}" if isinstance(v, float) else v for v in row)]
        for name, *row in table.itertuples()
    ]
    print(
        "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines),
        end="\n\n",
        flush=True,
    )


def show_bins(title, odds, events, edges):
    """Print how often an event happened, in bins of its predicted chance."""
    table = pd.DataFrame({"odds": odds, "events": events * 1.0}).dropna()
    bins = pd.cut(table["odds"], edges, include_lowest=True)
    rows = {
        f"{max(span.left, 0):g} to {span.right:g}": [
            len(part),
            *(f"{mean:.2g}" for mean in part.mean()),
        ]
        for span, part in table.groupby(bins, observed=True)
    }
    show(title, rows, ["dates", "predicted", "observed"])


def main(*studies):
    """Run the studies named on the command line, or all of them."""
    named = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", help=", ".join(named))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().studies or named:
        named[name]()
