"""Finding the moves of a positive price that look like faults in the data.

A fault is a jump far beyond the moves around it, with nothing leading up to it and no
decay after it. The constants are priors about markets; docs/data.md states them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_mar._core.arrays import GAUSSIAN_MAD, Floats, Ints

# The least factors of a bad tick, of a split (2:1, less a day's move), of a jump that
# need not be a whole number, and of one that no market makes.
_TICK, _SPLIT, _ANY_RATIO, _IMPOSSIBLE = np.log([1.25, 1.9, 5, 30])
# In standard deviations of the nearby moves: a jump, and the most that noise explains.
_OUTSIZED, _NOISE = 8, 3
_ORDINARY = 0.05  # a move that even a calm price makes now and then
_NEARBY = 20  # moves on each side
_LONGEST_TICK = 3  # prices
# As shares of a jump: what its return may leave, the largest move next to it, and what
# a run-up or a decay covers.
_LEFT_OVER, _ADJACENT, _GRADUAL = 0.2, 0.25, 0.5


@dataclass(frozen=True)
class Jump:
    """The values from `start` on are `factor` times too large, up to `stop` if any."""

    start: int
    stop: int | None
    factor: float


def find_jumps(values: Floats) -> list[Jump]:
    """Return the suspect jumps, among the moves between positive values."""
    moves = np.diff(np.log(np.where(values > 0, values, np.nan)))
    # An administered or stale price is judged by its changes, not by its flat spells.
    rows = np.flatnonzero(np.abs(moves) > 0) + 1
    moves = moves[rows - 1]
    large = np.flatnonzero(np.abs(moves) >= _TICK)
    if not len(large):
        return []
    noise = np.zeros(len(moves))
    noise[large] = _nearby_noise(moves, large)
    sizes = np.abs(moves[large])
    outsized = large[(sizes > _OUTSIZED * noise[large]) | (sizes >= _IMPOSSIBLE)]
    returns = _returns(moves, outsized.tolist())
    jumps = []
    for k in sorted({*outsized.tolist()} - {*returns.values()}):
        back = returns.get(k)
        end = back if back is not None and back - k <= _LONGEST_TICK else k
        before, after = moves[:k][::-1], moves[end + 1 :]
        way = _GRADUAL * abs(moves[k])
        real = (
            not (end > k or _is_ratio(abs(moves[k]), noise[k]))
            or _is_stirred(before, moves[k], noise[k], way)
            # However high a spike is, it has decayed once the price has halved.
            or _is_stirred(after, moves[k], noise[k], min(way, np.log(2)))
        )
        if abs(moves[k]) >= _IMPOSSIBLE or not real:
            stop = None if back is None else int(rows[back])
            jumps.append(Jump(int(rows[k]), stop, _rounded(moves[k], noise[k])))
    return jumps


def _nearby_noise(moves: Floats, where: Ints) -> Floats:
    """Return the robust standard deviation of the moves around each of these."""
    width = min(2 * _NEARBY + 1, len(moves))
    starts = np.clip(where - _NEARBY, 0, len(moves) - width)
    windows = sliding_window_view(moves, width)[starts]
    # The moves are measured from zero, so a steady trend counts as noise.
    return np.median(np.abs(windows), axis=1) / GAUSSIAN_MAD


def _returns(moves: Floats, jumps: list[int]) -> dict[int, int]:
    """Pair each jump with the next, if that undoes it."""
    pairs: dict[int, int] = {}
    undone = None
    for out, back in pairwise(jumps):
        if out != undone and abs(moves[out] + moves[back]) < _LEFT_OVER * abs(
            moves[out]
        ):
            pairs[out] = undone = back
    return pairs


def _is_stirred(side: Floats, jump: float, noise: float, way: float) -> bool:
    """Whether the moves on one side of a jump, nearest first, show that it was real.

    Real news moves the next price too; and the run-up to a crash, like the decay of a
    spike, covers the `way` towards the level beyond the jump.
    """
    side = side[:_NEARBY]
    # Another jump is a matter of its own, unless an unbroken run joins it to this one.
    large = np.abs(side) > max(_TICK, _OUTSIZED * noise)
    side = np.where(large & ~np.logical_and.accumulate(large), 0, side)
    back = -np.sign(jump) * np.cumsum(side)
    chance = _NOISE * noise * np.sqrt(np.arange(len(side)) + 1)
    shaken = np.abs(side[:1]) > np.maximum(chance[:1], _ADJACENT * abs(jump))
    return bool(shaken.any() or (back > np.maximum(chance, way)).any())


def _is_ratio(size: float, noise: float) -> bool:
    """Whether a jump could be a split or a change of unit, with an ordinary move."""
    whole = _is_near(size, round(np.exp(min(size, _ANY_RATIO))), noise)
    return bool(size >= _ANY_RATIO or (size >= _SPLIT and whole))


def _rounded(jump: float, noise: float) -> float:
    """Return the roundest factor that is an ordinary move away from the jump."""
    ratio = float(np.exp(abs(jump)))
    candidates = (10.0 ** round(np.log10(ratio)), float(f"{ratio:.1g}"), round(ratio))
    near = (c for c in candidates if c > 1 and _is_near(abs(jump), c, noise))
    return float(next(near, float(f"{ratio:.3g}")) ** np.sign(jump))


def _is_near(size: float, factor: float, noise: float) -> bool:
    return bool(abs(size - np.log(float(factor))) <= max(_NOISE * noise, _ORDINARY))
