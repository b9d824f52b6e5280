"""Estimators for the tails of a sample: Hill's index and the forward estimator."""

import numpy as np

from sktime_mar._core.arrays import Floats

MIN_EXTREMES = 5
TAILS = ("both", "upper", "lower")


def tail_sizes(x: Floats, tail: str) -> Floats:
    """Return the values turned so that the tail of interest is the positive one."""
    return np.abs(x) if tail == "both" else x if tail == "upper" else -x


def hill_path(sizes: Floats) -> Floats:
    """Return Hill's tail index from the k largest positive values, k = 1, 2, ..."""
    logs = np.log(np.sort(sizes[sizes > 0])[::-1])
    excess = np.cumsum(logs[:-1] - logs[0]) / np.arange(1, len(logs)) - (
        logs[1:] - logs[0]
    )
    return np.divide(1, excess, out=np.full(len(excess), np.inf), where=excess > 1e-12)


def choose_k(sizes: Floats) -> int:
    """Return the k whose Pareto distribution is nearest to the k largest values.

    The distance is Kolmogorov's, as Clauset, Shalizi and Newman propose. k stays
    between the square root of the sample size and a fifth of it, where the body
    of the distribution begins.
    """
    ordered, indexes = np.sort(sizes[sizes > 0])[::-1], hill_path(sizes)
    least = min(max(MIN_EXTREMES, int(len(ordered) ** 0.5)), len(indexes))
    candidates = np.unique(
        np.geomspace(least, max(least, len(ordered) // 5), 40).round().astype(int)
    )

    def distance(k: int) -> float:
        if np.isinf(indexes[k - 1]):
            return np.inf
        survival = (ordered[k] / ordered[:k]) ** indexes[k - 1]
        return float(np.abs(survival - (np.arange(k) + 0.5) / k).max()) + 0.5 / k

    return int(min(candidates, key=distance))


def forward_ratios(y: Floats, threshold: float, horizon: int) -> Floats:
    """Return y_{t+horizon} / y_t at the dates where y_t exceeds the threshold."""
    dates = np.flatnonzero(y[: max(len(y) - horizon, 0)] > threshold)
    return y[dates + horizon] / y[dates]
