"""The size of a boom and bust, as it is and in the series' own surprises.

A *local high* is a level above both its neighbours. Its rise and its fall reach to the
lowest level on each side, within `YEARS` and no further than a higher level. Its *size*
is their harmonic mean, so it needs both.

Means of a year are the same however a price was sampled, and shed most of its noise. So
their local highs are measured too, in units of the series' own yearly surprises.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from sktime_mar._core.arrays import GAUSSIAN_MAD, Floats, Ints, median

YEARS = 6  # a prior: the slowest growth time of a bubble
LEAST_SURPRISE = 0.04  # a prior: a calmer price counts as having this


class LocalHighs(NamedTuple):
    """The local highs of a series."""

    places: Ints
    sizes: Floats
    climbs: Ints  # the steps since the low before


def local_highs(levels: Floats, year: float) -> LocalHighs:
    """Return the local highs of levels that have so many steps in a year."""
    window = 2 * max(round(YEARS * year), 1) + 1
    places, found = find_peaks(levels, prominence=0, wlen=window)
    before, after = found["left_bases"], found["right_bases"]
    rises, falls = levels[places] - levels[before], levels[places] - levels[after]
    return LocalHighs(places, 2 / (1 / rises + 1 / falls), places - before)


def yearly_highs(levels: Floats, year: float) -> LocalHighs:
    """Return the local highs of the moving means of a year, over the usual surprise.

    A *surprise* is the change of a yearly return. Noise in the level adds 6 / k of its
    variance to that of a surprise in means of k steps, and takes its variance off the
    steps' autocovariance at lag 1, but not at lag 2.
    """
    k, steps = max(round(year), 1), np.diff(levels)
    means = uniform_filter1d(levels, k, mode="nearest")
    places, sizes, climbs = local_highs(means, year)
    if len(levels) <= (YEARS + 2) * k:
        return LocalHighs(places, 0 * sizes, climbs)
    surprises = means[2 * k :] - 2 * means[k:-k] + means[: -2 * k]
    variance = (median(np.abs(surprises)) / GAUSSIAN_MAD) ** 2
    steps = steps - steps.mean()
    noise = max(steps[2:] @ (steps[:-2] - steps[1:-1]) / len(steps), 0)
    surprise = np.sqrt(max(variance - 6 / k * noise, LEAST_SURPRISE**2))
    return LocalHighs(places, sizes / surprise, climbs)
