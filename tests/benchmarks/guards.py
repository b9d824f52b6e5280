"""What each part of the dating rule buys: python -m tests.benchmarks.guards."""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from sktime_mar._models.price.episodes import dating, peaks
from sktime_mar._models.price.episodes.dating import PriceSearch
from tests import designs
from tests.benchmarks.common import each, main, repeat, show
from tests.benchmarks.dating import (
    FURTHER_PEAKS,
    GREAT,
    _episodes,
    _marked,
    _near,
    great_peaks,
)

FIT_PATH = peaks.fit_path


def _uncapped(steps, top, bubble, _, slowest):
    return FIT_PATH(steps, top, bubble, slowest, slowest)


def _never(*_):
    return False


WITHOUT = {
    "the whole rule": None,
    "without the joint level": (peaks, "JOINT_LEVEL", 1e-12),
    "without peaks by size": (peaks.Side, "great_peaks", lambda *_: []),
    "without the cap by the climb": (peaks, "fit_path", _uncapped),
    "without the least gain": (PriceSearch, "_had_no_boom", _never),
    "without the largest step": (PriceSearch, "_jumped", _never),
    "without the need to burst": (PriceSearch, "_was_kept", _never),
    "without the least fall": (dating, "LEAST_FALL", 0),
    "without the check for a rally": (PriceSearch, "_is_rally", _never),
}


def _tables(y):
    for change in WITHOUT.values():
        with patch.object(*change) if change else nullcontext():
            yield _episodes(y)


def _variants(y):
    """Return the dates that each variant of the rule marks."""
    return np.array([_marked(y, table) for table in _tables(y)])


def _count(y):
    return [len(table) for table in _tables(y.dropna())]


def _peak(case):
    _, y, peak = case
    marks = _variants(y)
    return marks[:, _near(y, peak)].any(axis=1), marks.mean(axis=1)


def _great(y):
    tops = great_peaks(y, *GREAT["us_shares_monthly"])
    return _variants(y)[:, tops].sum(axis=1) if tops else np.zeros(len(WITHOUT))


def _decoy(rng):
    return _variants(designs.planted(rng, rng.choice(list(designs.SHAPES)))[0]).any(1)


def _one_sided(rng):
    """A boom that is kept, or the same backwards, which is a crash with no boom."""
    y = designs.BUBBLE_FREE["index"](rng)
    boom = 1.5 * np.exp(np.minimum(np.arange(len(y)) - 240, 0) / 12)
    return _variants(y * np.exp(boom[:: rng.choice([-1, 1])]))[:, 240]


def _bubble_free(rng):
    family = rng.choice(["stock", "index", "averaged", "house"])
    return _variants(designs.BUBBLE_FREE[family](rng)).any(axis=1)


def guards():
    cases = [*designs.famous_bubbles(), *designs.famous_bubbles(FURTHER_PEAKS)]
    found, shares = np.moveaxis(each(_peak, cases), 1, 0)
    shares_great = each(_great, designs.unbroken("us_shares_monthly"))
    files = "crypto_daily", "stocks_daily"
    daily = [y for file in files for _, y in designs.market(file).items()]
    columns = {
        f"peaks found of {len(cases)}": found.sum(axis=0).astype(int),
        "their series' dates flagged": shares.mean(axis=0),
        "great booms of shares": np.sum(shares_great, axis=0).astype(int),
        "episodes in 12 daily series": np.sum(each(_count, daily), axis=0),
    }
    for name, design in (
        ("decoys", _decoy),
        ("kept booms and bare crashes", _one_sided),
        ("bubble-free", _bubble_free),
    ):
        columns[name] = repeat(("guards", name), design, 200).mean(axis=0)
    rows = dict(zip(WITHOUT, zip(*columns.values(), strict=True), strict=True))
    show("rule", rows, list(columns))


if __name__ == "__main__":
    main(guards)
