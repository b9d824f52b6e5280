"""Robust centres and scales along the last axis, of the values that a mask picks.

The results keep that axis, with length 1.
"""

import numpy as np

from sktime_mar._core.arrays import GAUSSIAN_MAD, Bools, Floats

_HUBER = 2.5
_HUBER_VARIANCE = 0.9776  # E min(Z^2, 2.5^2) for a standard normal Z


def masked_means(x: Floats, mask: Bools) -> Floats:
    """Return the means."""
    total = np.where(mask, x, 0).sum(axis=-1, keepdims=True)
    return total / mask.sum(axis=-1, keepdims=True)


def midmeans(x: Floats, mask: Bools) -> Floats:
    """Return the means of the middle half: robust, and rarely equal to a value."""
    counts, ranks = mask.sum(axis=-1, keepdims=True), np.arange(x.shape[-1])
    middle = (ranks >= counts // 4) & (ranks < counts - counts // 4)
    return masked_means(np.sort(np.where(mask, x, np.inf)), middle)


def huber_scales(sizes: Floats, mask: Bools) -> Floats:
    """Return Huber's standard deviations about zero, from absolute values near 1.

    They start from the median, or from the mean if most values are tied.
    """
    counts = mask.sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(mask, sizes, np.inf))
    firsts = np.arange(0, ordered.size, ordered.shape[-1]).reshape(counts.shape)
    low, high = ordered.take([firsts + (counts - 1) // 2, firsts + counts // 2])
    sizes = np.where(mask, sizes, 0)
    typical, mean = low / 2 + high / 2, sizes.sum(axis=-1, keepdims=True) / counts
    deviation = np.where(typical > 1e-9 * mean, typical / GAUSSIAN_MAD, mean)
    for _ in range(2):
        clipped = np.minimum(sizes, _HUBER * deviation)
        squares = (clipped * clipped).sum(axis=-1, keepdims=True)
        deviation = np.sqrt(squares / counts / _HUBER_VARIANCE)
    return np.maximum(deviation, 1e-9)
