"""The ordinary fluctuations of a series, and how high they can reach by chance."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from sktime_mar._core.arrays import Bools, Floats, neighbours_sum
from sktime_mar._models.mar.trend.robust import huber_scales, masked_means, midmeans

# Set by simulation, to hold false alarms on Gaussian backgrounds near their level.
MIN_BANDWIDTH = 48
MIN_DF, MAX_DF = 10.0, 40.0

_BANDWIDTH_IN_MEMORIES = 10
_MAX_ROUNDS = 6
_MAX_LEVEL = 0.49  # any higher, and the critical score need not be positive
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Background(NamedTuple):
    """A Gaussian process with a slowly moving scale, measured on the calm dates.

    That of many series has a row for each in every field, and gives only scores.
    """

    centre: Any
    scale: Floats
    correlation: Any  # between neighbouring dates
    df: Any  # of the Student-t distribution that allows for the error in the scale
    calm: Bools

    def score(self, x: Floats) -> Floats:
        """Return the heights of the series in background standard deviations."""
        return (x - self.centre) / self.scale

    def pvalue(self, height: float, n: int) -> float:
        """Bound the chance that n dates of background reach this score.

        The bound is Rice's: the chance of starting above it, plus the expected
        number of upcrossings.
        """
        heights, correlations, dfs = np.array([[height], [self.correlation], [self.df]])
        return float(_rice(heights, correlations, dfs, n)[0])

    def critical_value(self, alpha: float, n: int) -> float:
        """Return the score that n dates of background reach with chance alpha."""
        root = brentq(
            lambda log_c: self.pvalue(np.exp(log_c), n) - min(alpha, _MAX_LEVEL),
            -9,
            150,
            xtol=1e-9,
        )
        return float(np.exp(root))


def fit_background(x: Floats, alpha: float = 0.05) -> Background:
    """Return the background of one series."""
    found = fit_backgrounds(x[None], np.ones((1, len(x)), dtype=bool), alpha)
    centre, scale, correlation, df, calm = found
    return Background(centre.item(), scale[0], correlation.item(), df.item(), calm[0])


def fit_backgrounds(
    x: Floats, calm: Bools, alpha: float = 0.05, rounds: int = _MAX_ROUNDS
) -> Background:
    """Measure each background, set significant excursions aside, and measure again.

    This step-down keeps a large bubble from hiding a smaller one. It changes
    nothing until one excursion is significant, so it adds no false alarm.
    """
    found = _measure(x, calm.copy())
    for _ in range(rounds):
        calm = ~_excursions(found, x, alpha)
        again = (calm != found.calm).any(axis=1) & (2 * calm.sum(axis=1) >= x.shape[1])
        if not again.any():
            break
        for old, new in zip(found, _measure(x[again], calm[again]), strict=True):
            old[again] = new
    return found


def _rice(heights: Floats, correlations: Floats, dfs: Floats, n: int) -> Floats:
    half_angles, df = np.arccos(correlations) / 2, dfs[:, None]
    secants = np.cos(half_angles[:, None] * (_NODES + 1) / 2) ** -2
    tails = (1 + np.maximum(heights, 0)[:, None] ** 2 * secants / df) ** (-df / 2)
    crossings = (n - 1) * half_angles * (tails @ _WEIGHTS) / (2 * np.pi)
    return np.minimum(stdtr(dfs, -heights) + crossings, 1.0)


def _excursions(found: Background, x: Floats, alpha: float) -> Bools:
    """Mark the stretches beyond one deviation, on either side, that are significant."""
    z, n = found.score(x), x.shape[1]
    sides = (z > 1).astype(int) - (z < -1)
    begins = np.ones(x.shape, dtype=bool)
    begins[:, 1:] = sides[:, 1:] != sides[:, :-1]
    starts = np.flatnonzero(begins)
    peaks = np.maximum.reduceat(np.abs(z).ravel(), starts)
    marked = peaks > 1
    rows = starts[marked] // n
    pvalues = _rice(peaks[marked], found.correlation[rows, 0], found.df[rows, 0], n)
    marked[marked] = pvalues < min(alpha, _MAX_LEVEL)
    return marked[begins.cumsum() - 1].reshape(x.shape)


def _measure(x: Floats, calm: Bools) -> Background:
    centre = midmeans(x, calm)
    span = np.abs(x - centre).max(axis=1, keepdims=True)
    span[span == 0] = 1
    x = (x - centre) / span
    moves = np.abs(x - np.concatenate([x[:, 1:2], x[:, :-1]], axis=1))
    counted = calm.copy()
    counted[:, 1:] &= calm[:, :-1]
    counted |= ~counted.any(axis=1, keepdims=True)
    sizes, used = np.array([np.abs(x), moves]), np.array([calm, counted])
    # In units of its correlation time, a daily series looks like a monthly one.
    memory = 1 / (1 - _correlation(*huber_scales(sizes, used)))
    bandwidths = np.maximum(MIN_BANDWIDTH, _BANDWIDTH_IN_MEMORIES * memory)
    shape, local = _scale_shape(moves, counted, bandwidths)
    deviation, move = huber_scales(sizes / shape, used)
    rho = _correlation(deviation, move)
    # The information that correlated dates hold about their variance.
    information = calm.sum(axis=1, keepdims=True) * (1 - rho**2) / (1 + rho**2)
    df = np.where(local, MIN_DF, information.clip(MIN_DF, MAX_DF))
    return Background(centre, span * deviation * shape, rho, df, calm)


def _correlation(deviation: Floats, move: Floats) -> Floats:
    return (1 - (move / deviation) ** 2 / 2).clip(0.0, 1 - 1e-6)


def _scale_shape(
    moves: Floats, counted: Bools, bandwidths: Floats
) -> tuple[Floats, Bools]:
    """Return the local size of the moves, and the rows where it beats one size of 1.

    Each date is left out of its own average, so the two fits compete fairly.
    """

    def smoothed(rows: Floats) -> Floats:
        return np.array(list(map(neighbours_sum, rows, bandwidths[:, 0])))

    overall = masked_means(moves, counted)
    # Where nothing moves, any sizes will do: the row is not local.
    moving = overall > 0
    moves, overall = np.where(moving, moves, 1.0), np.where(moving, overall, 1.0)
    weights = smoothed(counted * 1.0) + 1e-9
    local = smoothed(moves * counted) / weights + 1e-4 * overall
    # The second pass clips moves that would be most unusual in the first.
    local = smoothed(np.minimum(moves, 4 * local) * counted) / weights + 1e-4 * overall
    flat = masked_means(np.minimum(moves, 4 * overall), counted)

    def loss(size: Floats) -> Floats:
        """Minus the log-likelihood of t(5) moves with this mean absolute value."""
        return masked_means(
            np.log(size) + 3 * np.log1p((moves / size) ** 2 / 5.55), counted
        )

    better = moving & (loss(local) < loss(flat))
    return np.where(better, local / flat, 1.0), better
