"""Random walks: telling one from a series with no trend, and drawing more like it."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter
from scipy.stats import rankdata

from sktime_mar._core.arrays import Floats

# Prior. Under 0.2% of random walks have a lower Dickey-Fuller statistic.
REVERTS_BELOW = -4.0

_BATCH_VALUES = 2**14


def has_no_trend(values: Floats) -> bool:
    """Whether a series lies around zero, or reverts to its mean too fast for a walk.

    The test is on ranks, so that neither logs nor one bad price change it.
    """
    lower, upper = np.quantile(values, [0.25, 0.75])
    return bool(lower < 0 < upper or dickey_fuller(rankdata(values)) < REVERTS_BELOW)


def dickey_fuller(x: Floats) -> float:
    """Return the t statistic of the level, beside a constant and one lagged change."""
    changes = np.diff(x)
    others = np.column_stack([np.ones(len(x) - 2), changes[:-1]])
    both = np.column_stack([x[1:-1], changes[1:]])
    level, change = (both - others @ np.linalg.lstsq(others, both, rcond=None)[0]).T
    # Ranks that never turn back leave nothing but rounding error.
    sizes = np.linalg.norm(level) * np.linalg.norm(change) + 1e-9 * (x @ x)
    correlation = level @ change / sizes
    return float(correlation * np.sqrt((len(x) - 5) / (1 - correlation**2)))


def returns_of(prices: Floats) -> Floats:
    """Return the changes of the logs; of the levels, if not all prices are positive."""
    return np.diff(
        np.log(prices) if prices.min() > 0 else prices / np.abs(prices).max()
    )


def walks_like(
    prices: Floats, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield batches of walks with these prices' drift, volatility and autocorrelation.

    This is a wild bootstrap of an AR(1) of the moves: each shock keeps its date and its
    size, and gets a random sign. Where the price stood still, so does each walk.
    """
    steps = returns_of(prices)
    moved = steps != 0
    drift = steps.sum() / max(moved.sum(), 1)
    centred = steps[moved] - drift
    ar = [1.0, -(centred[1:] @ centred[:-1]) / (centred @ centred or 1.0)]
    shocks, size = lfilter(ar, [1.0], centred), max(1, _BATCH_VALUES // len(prices))
    for done in range(0, count, size):
        walks = np.zeros((min(size, count - done), len(prices)))
        signs = np.where(rng.random((len(walks), len(shocks))) < 0.5, -1.0, 1.0)
        walks[:, 1:][:, moved] = drift + lfilter([1.0], ar, signs * shocks)
        walks = walks.cumsum(axis=1)
        # No statistic has units, so each walk takes those in which it cannot overflow.
        if prices.min() > 0:
            walks = np.exp(np.maximum(walks - walks.max(axis=1, keepdims=True), -600))
        yield walks
