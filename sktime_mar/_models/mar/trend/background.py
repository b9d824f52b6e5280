"""The ordinary fluctuations of a series, and how high they can reach by chance."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr

from sktime_mar._core.arrays import (
    Bools,
    Floats,
    Record,
    huber_scale,
    midmean,
    neighbours_sum,
)

# Set by simulation, to hold false alarms on Gaussian backgrounds near their level.
MIN_BANDWIDTH = 48
MIN_DF, MAX_DF = 10.0, 40.0

_BANDWIDTH_IN_MEMORIES = 10
_MAX_ROUNDS = 6
_MAX_LEVEL = 0.49  # any higher, and the critical score need not be positive
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True, eq=False)
class Background(Record):
    """A Gaussian process with a slowly moving scale, measured on the calm dates."""

    centre: float
    scale: Floats
    correlation: float  # between neighbouring dates
    df: float  # of the Student-t distribution that allows for the error in the scale
    calm: Bools

    def score(self, x: Floats) -> Floats:
        """Return the heights of the series in background standard deviations."""
        return (x - self.centre) / self.scale

    def pvalue(self, height: float, n: int) -> float:
        """Bound the chance that n dates of background reach this score.

        The bound is Rice's: the chance of starting above it, plus the expected
        number of upcrossings.
        """
        return float(self.pvalues(np.array([height]), n)[0])

    def pvalues(self, heights: Floats, n: int) -> Floats:
        """Return `pvalue` for many scores."""
        half_angle = np.arccos(self.correlation) / 2
        secants = np.cos(half_angle * (_NODES + 1) / 2) ** -2
        squares = np.maximum(heights, 0)[:, None] ** 2
        tails = (1 + squares * secants / self.df) ** (-self.df / 2)
        crossings = (n - 1) * half_angle * (tails @ _WEIGHTS) / (2 * np.pi)
        return np.minimum(stdtr(self.df, -heights) + crossings, 1.0)

    def critical_value(self, alpha: float, n: int) -> float:
        """Return the score that n dates of background reach with chance alpha."""
        root = brentq(
            lambda log_c: self.pvalue(np.exp(log_c), n) - min(alpha, _MAX_LEVEL),
            -9,
            150,
            xtol=1e-9,
        )
        return float(np.exp(root))


def fit_background(
    x: Floats, alpha: float = 0.05, calm: Bools | None = None, rounds: int = _MAX_ROUNDS
) -> Background:
    """Measure the background, set significant excursions aside, and measure again.

    This step-down keeps a large bubble from hiding a smaller one. It changes
    nothing until one excursion is significant, so it adds no false alarm.
    """
    background = _measure(x, np.ones(len(x), dtype=bool) if calm is None else calm)
    for _ in range(rounds):
        calm = ~_excursions(background, background.score(x), alpha)
        if np.array_equal(calm, background.calm) or calm.mean() < 0.5:
            break
        background = _measure(x, calm)
    return background


def _excursions(background: Background, z: Floats, alpha: float) -> Bools:
    """Mark the stretches beyond one deviation, on either side, that are significant."""
    sides = (z > 1).astype(int) - (z < -1)
    starts = np.flatnonzero(np.concatenate([[True], sides[1:] != sides[:-1]]))
    peaks = np.maximum.reduceat(np.abs(z), starts)
    marked = peaks > 1
    marked[marked] = background.pvalues(peaks[marked], len(z)) < min(alpha, _MAX_LEVEL)
    return marked.repeat(np.append(starts[1:], len(z)) - starts)


def _measure(x: Floats, calm: Bools) -> Background:
    centre = midmean(x[calm])
    span = float(np.abs(x - centre).max()) or 1.0
    x = (x - centre) / span
    moves = np.abs(x - np.concatenate([x[1:2], x[:-1]]))
    counted = calm & np.concatenate([[True], calm[:-1]])
    counted |= not counted.any()
    # In units of its correlation time, a daily series looks like a monthly one.
    memory = 1 / (1 - _correlation(moves[counted], huber_scale(x[calm])))
    shape = _scale_shape(
        moves, counted, max(MIN_BANDWIDTH, _BANDWIDTH_IN_MEMORIES * memory)
    )
    local = shape is not None
    if shape is None:
        shape = np.ones(len(x))
    deviation = huber_scale((x / shape)[calm])
    rho = _correlation((moves / shape)[counted], deviation)
    # The information that correlated dates hold about their variance.
    information = calm.sum() * (1 - rho**2) / (1 + rho**2)
    df = MIN_DF if local else min(max(information, MIN_DF), MAX_DF)
    return Background(centre, span * deviation * shape, rho, float(df), calm)


def _correlation(moves: Floats, deviation: float) -> float:
    return min(max(1 - (huber_scale(moves) / deviation) ** 2 / 2, 0.0), 1 - 1e-6)


def _scale_shape(moves: Floats, counted: Bools, bandwidth: float) -> Floats | None:
    """Return the local size of the moves, or None if one size fits as well.

    Each date is left out of its own average, so the two fits compete fairly.
    """
    overall = float(moves[counted].mean())
    if not overall:
        return None
    weights = neighbours_sum(counted * 1.0, bandwidth) + 1e-9
    local, flat = np.full(len(moves), np.inf), np.inf
    # The second pass clips moves that would be most unusual in the first.
    for _ in range(2):
        clipped = np.minimum(moves, 4 * local) * counted
        local = neighbours_sum(clipped, bandwidth) / weights + 1e-4 * overall
        flat = np.minimum(moves, 4 * flat)[counted].mean()

    def loss(size: Floats | float) -> float:
        """Minus the log-likelihood of t(5) moves with this mean absolute value."""
        return float(
            (np.log(size) + 3 * np.log1p((moves / size) ** 2 / 5.55))[counted].sum()
        )

    return local / flat if loss(local) < loss(flat) else None
