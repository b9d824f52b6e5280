"""Where a price stands: one rule, run forward in time, from a boom through its bust.

- It turns "rising" when the alarm is on, at the highest price of a year.
- It turns "burst" at any new low that lies far below the high of the last boom.
- It turns "quiet" when a boom has had no alarm for years, or a bust no new low, or when
  the price is back above that high with no alarm.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from sktime_mar._core.arrays import Bools, Ints
from sktime_mar._core.episodes import PATIENCE_YEARS
from sktime_mar._models.price.moves import Moves

STATUSES = ("quiet", "rising", "burst")
QUIET, RISING, BURST = range(3)
# Priors: a burst's fall in the unit of risk, and how long a boom outlasts its alarm.
BURST_FALL, BOOM_YEARS = 0.2, 3


class Statuses(NamedTuple):
    """What the rule says on each date."""

    codes: Ints
    peaks: Ints  # the date of the high of the last boom; -1 before the first


def statuses(moves: Moves, alarms: Ints) -> Statuses:
    """Run the rule, given each date's alarm: 1 for a boom, -1 for a slump, else 0."""
    years = ((moves.positions - moves.positions[0]) / moves.year).tolist()
    far = (BURST_FALL * moves.risk_unit[moves.counts]).tolist()
    starts = np.where(alarms > 0, _is_highest(moves, 1), _is_highest(moves, -1))
    levels, rows = moves.levels.tolist(), []
    status, side, peak, low, alarmed = QUIET, 0, -1, -1, 0
    for t, alarm in enumerate(alarms.tolist()):
        alarmed, fall = t if alarm else alarmed, side * (levels[peak] - levels[t])
        is_low = side * (levels[t] - levels[low]) < 0
        low = t if is_low else low
        if is_low and fall > far[t]:
            status = BURST
        elif status == RISING:
            peak, low = (t, t) if fall < 0 else (peak, low)
            status = RISING if years[t] - years[alarmed] < BOOM_YEARS else QUIET
        elif fall < 0 or years[t] - years[low] >= PATIENCE_YEARS:
            status = QUIET
        if status == QUIET and alarm and starts[t]:
            status, side, peak, low = RISING, alarm, t, t
        rows.append((status, peak))
    return Statuses(*np.transpose(rows))


def _is_highest(moves: Moves, sign: int) -> Bools:
    """Mark the prices that none of the year before exceeds, in this direction."""
    n, levels = round(moves.year) + 1, sign * moves.levels
    return levels == maximum_filter1d(levels, n, mode="nearest", origin=(n - 1) // 2)
