"""The probability of a bubble and its expected height, as known on each date.

A small bubble cannot be told from the walk, so it counts only by how far its rise
stands above the usual growth, in the walk's noise.
"""

from typing import NamedTuple

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.price.bubble import Bubbles
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.walk import own_drift

# Prior. A rise starts to count at half a deviation of the walk, and in full at two.
COUNTS_FROM, COUNTS_FULLY = 0.5, 2


class LiveBubble(NamedTuple):
    """What the prices up to each date say of a bubble on it. Arrays are by date."""

    probability: Floats
    height: Floats  # expected, with no bubble as 0; negative for a slump
    undecided: Floats  # the chance that a slow bubble has not peaked by the last date


def live_bubble(moves: Moves, model: PriceModel, signs: tuple[int, ...]) -> LiveBubble:
    """Return the bubble in any of these directions, from moves with no hindsight."""
    none, height = np.ones(len(moves.prices)), np.zeros(len(moves.prices))
    for sign in signs:
        turned = moves.facing(sign)
        bubbles = Bubbles.of(turned, model.parameters, model.bubble)
        chances = bubbles.chances * _share_that_counts(turned, bubbles, model)
        none *= (1 - chances.sum(axis=1)).clip(0)
        height += sign * (chances * bubbles.heights).sum(axis=1)
    left = moves.positions[-1] - moves.positions
    return LiveBubble(1 - none, height, np.exp(-left / bubbles.peak_times[-1]))


def _share_that_counts(moves: Moves, bubbles: Bubbles, model: PriceModel) -> Floats:
    """Return it by date and growth time."""
    growth, scores = moves.usual_growth(own_drift(moves, model.parameters)), []
    for height, time in zip(bubbles.heights.T, bubbles.growth_times, strict=True):
        rise = np.minimum(height, moves.rise(time, growth))
        rise = moves.grown(rise, time) if model.bubble.psi is None else rise
        scores.append(rise / moves.noise(time))
    return np.interp(np.column_stack(scores), [COUNTS_FROM, COUNTS_FULLY], [0, 1])
