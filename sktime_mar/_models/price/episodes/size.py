"""The size of a boom and bust, which no volatility discounts.

A *summit* is a level above both its neighbours. Its rise and its fall reach to the
lowest level on each side, within `YEARS` and no further than a higher level. Its *size*
is their geometric mean, so it needs both.

``python -m tests.benchmarks.dating critical_sizes`` writes sizes.json.
"""

import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import find_peaks
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, Ints

YEARS = 6  # a prior: the slowest growth time of a bubble

_TABLE = json.loads((files(__package__) / "sizes.json").read_text("utf-8"))


class Summits(NamedTuple):
    """The summits of a series, by summit."""

    places: Ints
    sizes: Floats
    climbs: Ints  # the steps since the low before


def summits(levels: Floats, year: float) -> Summits:
    """Return the summits of levels that have so many steps in a year."""
    window = 2 * max(round(YEARS * year), 1) + 1
    places, found = find_peaks(levels, prominence=0, wlen=window)
    before, after = found["left_bases"], found["right_bases"]
    rises, falls = levels[places] - levels[before], levels[places] - levels[after]
    return Summits(places, np.sqrt(rises) * np.sqrt(falls), places - before)


def critical_size(alpha: float) -> float:
    """Return the size that this share of bubble-free prices reach."""
    # On these scales the table is nearly a line, which goes on beyond its ends.
    line = make_interp_spline(ndtri(_TABLE["levels"]), np.log(_TABLE["sizes"]), k=1)
    return float(np.exp(line(ndtri(alpha))))
