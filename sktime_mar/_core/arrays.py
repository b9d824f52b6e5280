"""Array types and small helpers that the other modules share."""

from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

GAUSSIAN_MAD = 0.6744897501960817
_STRETCH = 200
_FEW = 0.05  # prior: with more faults than this share, a series is a spread
_N_TAIL = 20  # replicates


class Record:
    """Base of dataclasses that hold arrays and must compare by value.

    sktime compares fitted attributes with ``==``, which a generated ``__eq__``
    cannot answer for arrays. Declare subclasses with ``eq=False``.
    """

    def __eq__(self: Any, other: Any) -> bool:
        return type(self) is type(other) and all(
            _equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
            if field.compare
        )


def _equal(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray):
        return np.array_equal(left, right, equal_nan=True)
    return bool(np.all(left == right))


def median(x: Floats) -> float:
    """Return the median, without the overhead that dominates ``np.median`` in a fit."""
    low, high = (len(x) - 1) // 2, len(x) // 2
    ordered = np.partition(x, (low, high))
    return float(ordered[low] / 2 + ordered[high] / 2)


def robust_scale(deviations: Floats) -> float:
    """Estimate a Gaussian standard deviation from the median absolute deviation.

    Falls back on the mean absolute deviation when most values are tied.
    """
    size = np.abs(deviations)
    typical, mean = median(size), float(size.mean())
    return typical / GAUSSIAN_MAD if typical > 1e-9 * mean else mean


def bootstrap_pvalue(statistic: float, replicates: Floats) -> float:
    """Return the share of the replicates, with the data itself, that reach it."""
    return float(1 + np.count_nonzero(replicates >= statistic)) / (1 + len(replicates))


def tail_share(statistic: Floats, by_chance: Floats) -> Floats:
    """Return the share of the sorted replicates that are as high.

    Among the top few and beyond them, it is read from an exponential tail.
    """
    n, threshold = len(by_chance), by_chance[-_N_TAIL - 1]
    rank = (n - by_chance.searchsorted(statistic) + 1) / (n + 1)
    # Allowing for the error in its scale turns the exponential into a power.
    excess = max((by_chance[-_N_TAIL:] - threshold).sum(), 1.0)
    tail = (1 + np.maximum(statistic - threshold, 0) / excess) ** -_N_TAIL
    return np.where(statistic > threshold, (_N_TAIL + 1) / (n + 1) * tail, rank)


def is_price(values: Floats) -> Bools:
    """Say after each value whether those so far are prices, with a few faults at most.

    A fault is zero or less. One such value may stand for all missing prices.
    """
    low = np.flatnonzero(values <= 0)
    order = np.argsort(values[low], kind="stable")
    alike, repeats = values[low][order], np.zeros(len(values))
    repeats[low[order]] = np.arange(len(low)) - alike.searchsorted(alike) + 1
    n_positive = np.cumsum(values > 0)
    faults: Floats = np.cumsum(values <= 0) - np.maximum.accumulate(repeats)
    return (n_positive > 0) & (faults <= _FEW * n_positive)


def runs(mask: Bools) -> Ints:
    """Return the start and the exclusive stop of each run of True, one run a row."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2)


def run_around(mask: Bools, first: int, member: int) -> slice:
    """Return the run of True that holds a position; the mask begins at `first`."""
    spans = first + runs(mask)
    return slice(*spans[np.searchsorted(spans[:, 1], member, side="right")].tolist())


def positive_inverse(matrix: Floats) -> Floats:
    """Invert a Hessian, reading flat or concave directions as very uncertain ones."""
    sizes, axes = np.linalg.eigh(matrix)
    floor = 1e-14 * np.abs(sizes).max() + 1e-12
    return axes / np.maximum(np.abs(sizes), floor) @ axes.T


def exponential_sum(x: Floats, time: float) -> Floats:
    """Sum the values up to each date, with a weight that falls by e in this time."""
    taps = np.array([1, -np.exp(-1 / time)], x.dtype)
    return lfilter(taps[:1], taps, x)


def fading_sum(x: Floats, times: Floats, time: float) -> Floats:
    """Do the same for values at these increasing times, which may be uneven."""
    ages, sums = (times - times[:1]) / time, np.empty(len(x))
    # Within a stretch the weights stay in the range of a float.
    stretches = ages // _STRETCH
    starts = 1 + np.flatnonzero(stretches[1:] > stretches[:-1])
    for start, stop in pairwise([0, *starts, len(x)] if len(x) else []):
        growth = np.exp(ages[start:stop] - ages[start])
        carried = start and sums[start - 1] * np.exp(ages[start - 1] - ages[start])
        sums[start:stop] = (carried + (x[start:stop] * growth).cumsum()) / growth
    return sums


def neighbours_sum(x: Floats, time: float) -> Floats:
    """Sum the values on both sides of each date likewise, without its own."""
    decay = np.exp(-1 / time)
    both = lfilter([0, decay], [1, -decay], np.stack([x, x[::-1]]))
    return both[0] + both[1, ::-1]


def exponential_mean(x: Floats, time: float) -> Floats:
    """Average the values up to each date likewise."""
    return exponential_sum(x, time) / exponential_sum(np.ones(len(x)), time)


def mean_so_far(x: Floats) -> Floats:
    """Average the values up to each date, with equal weights."""
    return x.cumsum() / np.arange(1, len(x) + 1)


def lagged(x: Floats) -> Floats:
    """Return the value before each, and 0 for the first."""
    return np.r_[0, x][:-1]
