"""Stretches where a price is pegged or administered, and says nothing of its noise."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from sktime_mar._core.arrays import Bools, Floats

_SHORTEST = 9  # moves in a row; odd, so that the filters are centred
_TINY = 0.02  # of the moves of the series' liveliest tenth


def pegged(moves: Floats) -> Bools:
    """Mark the runs of moves that are all zero, or tiny for this series."""
    sizes = np.abs(moves)
    lively = np.quantile(sizes, 0.9)
    still = maximum_filter1d(sizes, _SHORTEST, mode="nearest") <= _TINY * lively
    return maximum_filter1d(still, _SHORTEST, mode="nearest")
