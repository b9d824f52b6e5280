"""The probability of a bubble: that of a boom and bust, as known on each date.

With u the unit of the price's risk, the *event* is that within `YEARS` the log price
falls `BUST` u below today's, from a high that is `BOOM` u above the price of `YEARS`
before that high. Today's price may be the high. The odds are a power of the rise.
"""

from typing import NamedTuple

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.moves import TREND_YEARS, Moves

# At the typical volatility the price doubles, and then loses 40%.
YEARS, BOOM, BUST = 5, np.log(2), -np.log(0.6)


class LiveBubble(NamedTuple):
    """What the prices up to each date say of a bubble on it. Arrays are by date."""

    probability: Floats
    height: Floats  # expected, with no bubble as 0; negative for a slump
    undecided: Floats  # the chance that a slow bubble has not peaked by the last date


def live_bubble(history: PriceForecast, signs: tuple[int, ...]) -> LiveBubble:
    """Return the bubble in any of these directions."""
    moves, model, growth = history.moves, history.model, history.growth
    p, slow = model.parameters, model.bubble.growth_times(moves.per_year)[-1]
    probability, height = np.zeros((2, len(moves.prices)))
    rise = moves.rise(slow, growth)
    # The newest part of a rise tends to go on, so a bust has further to fall.
    newest = moves.rise(min(TREND_YEARS * moves.per_year, slow), growth)
    unit = moves.risk_unit[moves.counts] ** (p.bust_scaling if moves.in_logs else 1)
    size = (rise - p.momentum_discount * newest) / unit
    for sign in signs:
        odds = p.bust_odds * (sign * size).clip(0) ** p.bust_power
        probability += odds / (1 + odds)
        height += sign * odds / (1 + odds) * (sign * rise).clip(0)
    left = moves.positions[-1] - moves.positions
    return LiveBubble(probability, height, np.exp(-left / (p.peak_time * slow)))


def busts(moves: Moves, dates: np.ndarray) -> Floats:
    """Return whether the event followed each date; NaN if its years have not passed."""
    levels, positions, span = moves.levels, moves.positions, YEARS * moves.per_year
    booms = levels - np.interp(positions - span, positions, levels)
    happened = np.full(len(dates), np.nan)
    for k in np.flatnonzero(positions[dates] + span <= positions[-1]):
        date, unit = dates[k], moves.risk_unit[moves.counts[dates[k]]]
        ahead = slice(date, positions.searchsorted(positions[date] + span, "right"))
        boomed = np.maximum.accumulate(booms[ahead]) >= BOOM * unit
        happened[k] = (boomed & (levels[ahead] <= levels[date] - BUST * unit)).any()
    return happened
