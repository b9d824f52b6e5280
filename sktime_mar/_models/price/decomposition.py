"""A price split in hindsight into its bubble and its base."""

from dataclasses import replace

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.price.filter import Filter, PriceModel
from sktime_mar._models.price.walk import Moves


def decompose(
    moves: Moves, model: PriceModel, signs: tuple[int, ...]
) -> dict[str, Floats]:
    """Return by date the chance of a bubble in these directions, and the base."""
    none, heights = np.ones(1), np.zeros(1)
    for sign in signs:
        smoothed = Filter(replace(moves, sign=sign), model).smoothed
        none = none * (1 - smoothed.probability[moves.counts])
        heights = heights + sign * smoothed.height[moves.counts]
    base = moves.prices * np.exp(-heights) if moves.in_logs else moves.prices - heights
    return {"probability": 1 - none, "base": base}
