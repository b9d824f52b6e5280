"""The model's odds of a fall, computed quickly enough for every date to have them."""

import numpy as np
from scipy.special import expit

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.quick_paths import quick_paths

_N_PATHS, _DATES_AT_ONCE = 256, 200
_MOST_BLOCKS = 72
_BLUR = 0.03  # of the threshold, so that few paths still give a smooth answer


def next_step_cdf(history: PriceForecast, dates: Ints, steps: Floats) -> Floats:
    """Return the chance that the level moves by at most this after each date."""
    walk, means, chances = history.next_step(dates)
    starts, still = history.positions[dates], history.repeat_chance[dates]
    misses = steps - history.moves.seasons.added(starts, 1) - means
    odds = sum(chances * walk.parameters.shocks.cdf(misses / walk.scale))
    return np.clip((1 - still) * odds + still * (steps >= 0), 0, 1)


def drawdown_odds(
    history: PriceForecast, dates: Ints, years: float, drop: float
) -> Floats:
    """Return each date's chance of a fall by `drop` from a running high.

    A horizon that ends between two steps gets odds between theirs. A price that is not
    positive has no such fall, and gets 0.
    """
    span = years * history.per_year
    n_steps = max(int(np.ceil(span - 1e-9)), 1)
    n_blocks = min(n_steps, _MOST_BLOCKS)
    beyond = max(n_steps - span, 0) * n_blocks / n_steps  # of the last block
    in_logs, odds = history.moves.in_logs, []
    kind = np.float32 if in_logs else np.float64
    for some in np.split(dates, range(_DATES_AT_ONCE, len(dates), _DATES_AT_ONCE)):
        prices = np.maximum(history.prices[some, None], 1e-120)
        high, fall, deepest = np.zeros((3, len(some), _N_PATHS), kind)
        for level, missed in quick_paths(history, some, n_steps, n_blocks, _N_PATHS):
            np.subtract(np.maximum(high, level, out=high), level, out=fall)
            if np.ndim(missed):
                fall += missed
                np.maximum(high, level + missed, out=high)
            # A fall in levels counts as a share of the high that it left.
            before = deepest
            deepest = np.maximum(before, fall if in_logs else fall / (prices + high))
        enough = float(-np.log1p(-drop)) if in_logs else drop
        ends = np.array([deepest, before] if beyond else [deepest])
        by_end = expit((ends / enough - 1) / _BLUR).mean(axis=2, dtype=float)
        odds.append(by_end[0] + beyond * (by_end[-1] - by_end[0]))
    return np.concatenate(odds) * (history.prices[dates] > 0)


def drawdowns(history: PriceForecast, dates: Ints, years: float) -> Floats:
    """Return the deepest fall from a high that did follow each date, as a share."""
    ends = history.positions[dates] + years * history.per_year + 1e-9
    stops = history.positions.searchsorted(ends, "right")
    spells = (history.prices[a:b] for a, b in zip(dates, stops, strict=True))
    return np.array([1 - (x / np.maximum.accumulate(x)).min() for x in spells])
