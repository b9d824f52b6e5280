"""The probability of a bubble, and a price split into its bubble and its base.

A small bubble cannot be told from the walk, so it counts only by how far it stands
above the walk's noise. In hindsight, Bayes' rule weighs each date's bubbles by how well
their paths fit the prices that followed. On the last date nothing has followed.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.bubble import Bubbles
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves

# Prior. A rise starts to count at one deviation of the walk, and counts in full at 2.5.
COUNTS_FROM, COUNTS_FULLY = 1, 2.5
SUREST = 0.95  # Prior: no rise makes a bubble certain, so hindsight can overrule it.
BLOCK_DF = 4  # Prior: the tails of a sum over months.

_GRID = np.arange(33) / 8  # the growth times after a date at which the price is read
_DATES_AT_ONCE = 512


def live_probability(moves: Moves, model: PriceModel, signs: tuple[int, ...]) -> Floats:
    """Return by date the chance of a bubble in these directions, as known then."""
    chances = [_counted(_turned(moves, sign), model)[1].sum(axis=1) for sign in signs]
    return 1 - np.prod(1 - np.array(chances), axis=0)


def decompose(
    moves: Moves, model: PriceModel, signs: tuple[int, ...]
) -> dict[str, Floats]:
    """Return by date that chance given all the prices, and the base."""
    none, heights = np.ones(len(moves.prices)), np.zeros(len(moves.prices))
    for sign in signs:
        turned = _turned(moves, sign)
        bubbles, chances = _counted(turned, model)
        live = np.flatnonzero(chances.any(axis=1))
        for dates in np.split(live, range(_DATES_AT_ONCE, len(live), _DATES_AT_ONCE)):
            prior = np.c_[(1 - chances[dates].sum(axis=1)).clip(0), chances[dates]]
            evidence = np.c_[0 * dates, _log_bayes_factors(turned, bubbles, dates)]
            with np.errstate(divide="ignore"):
                chances[dates] = softmax(np.log(prior) + evidence, axis=1)[:, 1:]
        none *= (1 - chances.sum(axis=1)).clip(0)
        heights += sign * (chances * bubbles.heights).sum(axis=1)
    base = moves.prices * np.exp(-heights) if moves.in_logs else moves.prices - heights
    return {"probability": 1 - none, "base": base}


def _turned(moves: Moves, sign: int) -> Moves:
    same = moves.sign == sign and not moves.hindsight
    return moves if same else replace(moves, sign=sign, hindsight=False)


def _counted(moves: Moves, model: PriceModel) -> tuple[Bubbles, Floats]:
    """Return the bubbles, and by date and growth time the chance of one that counts."""
    bubbles = Bubbles.of(moves, model.parameters, model.bubble)
    noise = np.column_stack([moves.noise(time) for time in bubbles.growth_times])
    heights = bubbles.heights
    if model.bubble.psi is None:
        # A bubble grows: it counts for at most twice its height less its largest step.
        logs = np.log(np.maximum(moves.on_dates(moves.steps), 1e-300))[:, None]
        ages = (moves.positions - moves.positions[0])[:, None] / bubbles.growth_times
        largest = np.exp(np.maximum.accumulate(logs + ages) - ages)
        heights = np.minimum(heights, 2 * (heights - largest))
    counts = np.interp(heights / noise, [COUNTS_FROM, COUNTS_FULLY], [0, SUREST])
    return bubbles, bubbles.chances * counts


def _log_bayes_factors(moves: Moves, bubbles: Bubbles, dates: Ints) -> Floats:
    """Return by date and growth time how much better than the walk a bubble fits.

    Sums over months are Student-t, with the walk's long-run volatility as their scale.
    Were they normal, one crash would make a bubble certain for years before it.
    """
    times, positions = np.outer(_GRID, bubbles.growth_times), moves.positions
    shapes = np.diff(bubbles.shape(times[:-1], times[:, None]), axis=0)  # block, peak
    peak_chances, counts = bubbles.peak_chances(times[:-1]), moves.counts[dates, None]
    levels, factors = moves.on_dates(moves.steps).cumsum(), []
    variance = np.maximum(moves.volatility[counts], moves.volatility[-1]) ** 2
    for k, block in enumerate(times[1]):
        ends = np.minimum(positions[dates, None] + times[:, k], positions[-1])
        spans = np.diff(ends)
        returns = np.diff(np.interp(ends, positions, levels))
        returns -= moves.steady_growth[-1] * spans
        widths = np.sqrt(BLOCK_DF * variance * spans + 1e-300)
        paces = bubbles.heights[dates, k, None] * spans / block / widths
        walk = (returns / widths)[..., None]  # by date, block and peak
        misses = walk - paces[..., None] * shapes[..., k]
        fits = np.log((1 + walk**2) / (1 + misses**2)).sum(axis=1) * (BLOCK_DF + 1) / 2
        factors.append(logsumexp(fits, axis=1, b=peak_chances[:, k]))
    return np.column_stack(factors)
