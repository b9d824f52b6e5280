"""How often a bubble-free price scores as high: the same shocks, dealt anew.

A copy has the series' drift, autocorrelation, pegs, and calm and turbulent eras. Its
errors are the series' own, which keeps the fat tails, with random signs. They are
shuffled in blocks, which keeps the clusters of volatility but not their dates: left
in place, the turbulence of a bubble would raise that bubble's own bar.
"""

import numpy as np

from sktime_mar._math.arrays import Floats, Ints, fading_sum
from sktime_mar._math.detection.scan import Scan

# Copies that differ only in their signs share their variances, which saves filters.
_N_ORDERS, _N_SIGNS = 40, 5
_BLOCK, _ERA = 1 / 3, 3.0  # in roots of the number of moves
_N_TAIL = 10
_BATCH_CELLS = 2**15


def chance_scores(scan: Scan, signs: tuple[int, ...], seed: int) -> Floats:
    """Return the highest evidence in each bubble-free copy, in increasing order."""
    rng, walk = np.random.default_rng(seed), scan.walk
    n, errors = len(walk.errors), walk.errors[walk.moving]
    sizes = _era_sizes(errors)
    at_once, highest = max(_BATCH_CELLS // (_N_SIGNS * n), 1), []
    for done in range(0, _N_ORDERS, at_once):
        count = min(at_once, _N_ORDERS - done)
        orders = np.array([[block_order(len(errors), rng)] for _ in range(count)])
        # Single precision is ample for copies, and quicker.
        dealt = walk.with_errors((sizes * (errors / sizes)[orders]).astype(np.float32))
        flips = rng.integers(2, size=(count, _N_SIGNS, n), dtype=np.int8)
        copies, judge = dealt.with_signs(2 * flips - 1), Scan(dealt, scan.speeds)
        evidence = [judge.evidence(copies, sign) for sign in signs]
        highest.append(np.max(evidence, axis=(0, -1)).ravel())
    return np.sort(np.concatenate(highest)).astype(float)


def pvalue(evidence: float, by_chance: Floats) -> float:
    """Return the share of the copies that score as high.

    Among the top few and beyond them, it is read from an exponential tail.
    """
    n, threshold = len(by_chance), by_chance[-_N_TAIL - 1]
    if evidence <= threshold:
        return float((by_chance >= evidence).sum() + 1) / (n + 1)
    # Allowing for the error in its scale turns the exponential into a power.
    excess = max((by_chance[-_N_TAIL:] - threshold).sum(), 1.0)
    tail = (1 + (evidence - threshold) / excess) ** -_N_TAIL
    return float((_N_TAIL + 1) / (n + 1) * tail)


def block_order(n: int, rng: np.random.Generator) -> Ints:
    """Shuffle n dates in blocks, which are cut from a random date on."""
    length = max(int(_BLOCK * n**0.5), 1)
    blocks = rng.permutation(-(-n // length))
    order = (length * blocks[:, None] + np.arange(length)).ravel()
    return (order[order < n] + rng.integers(n)) % n


def _era_sizes(errors: Floats) -> Floats:
    """Return the mean size of the errors in the years on both sides of each."""
    time = _ERA * len(errors) ** 0.5
    terms = np.array([np.abs(errors), np.ones(len(errors))])
    sums, counts = fading_sum(terms, time) + fading_sum(terms[:, ::-1], time)[:, ::-1]
    return sums / counts + 1e-12
