"""How often a bubble-free price scores as high: the same shocks, with random signs.

Each copy keeps the series' drift, autocorrelation and pegs, and the size of every
shock in its place, and with that its fat tails and its clusters of volatility. If
ups and downs are equally likely, the series is just one more such copy.
"""

import numpy as np
from scipy.stats import rankdata

from sktime_mar._math.arrays import Floats
from sktime_mar._math.detection.scan import Scan

_N_COPIES = 199
_N_TAIL = 10
# On each test's rank. Chance makes sharp peaks easily, so they count for less.
_HANDICAPS = np.array([[1.0], [3.5]])
_BATCH_CELLS = 2**15


def chance_scores(scan: Scan, signs: tuple[int, ...], seed: int) -> Floats:
    """Return the highest evidence, by test and bubble-free copy."""
    rng, n = np.random.default_rng(seed), len(scan.walk.shocks)
    size, highest = max(_BATCH_CELLS // n, 8), []
    for done in range(0, _N_COPIES, size):
        flips = rng.integers(2, size=(min(size, _N_COPIES - done), n), dtype=np.int8)
        copies = scan.walk.with_signs(2 * flips.astype(np.float32) - 1)
        highest.append(
            np.max([scan.evidence(copies, sign).max(axis=-1) for sign in signs], axis=0)
        )
    return np.hstack(highest).astype(float)


def pvalue(evidence: Floats, by_chance: Floats) -> float:
    """Return the share of the copies whose better test ranks as well as the series'.

    Beyond the highest copy the chance falls off, at half the rate of the top few.
    """
    tests = np.column_stack([evidence, by_chance])
    best = (_HANDICAPS * rankdata(-tests, "max", axis=1)).min(axis=0)
    top = np.sort(by_chance)[:, -_N_TAIL - 1 :]
    scales = np.maximum((top[:, 1:] - top[:, :1]).mean(axis=1), 0.1)
    beyond = np.clip(((evidence - top[:, -1]) / scales).max(), 0, 30) / 2
    return float((best <= best[0]).mean() * np.exp(-beyond))
