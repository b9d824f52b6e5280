"""Estimating `Parameters` from many prices, by pooled maximum likelihood.

The steps are those of Berndt, Hall, Hall and Hausman. A weak normal prior around the
start decides what a small panel cannot.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import expit, logit

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.bubble import Bubble, chain_of
from sktime_mar._models.price.filter import BURN_IN, blocks, forward, log_densities
from sktime_mar._models.price.parameters import Parameters
from sktime_mar._models.price.walk import Moves, Walk

MAX_ROUNDS = 30
_DIFFERENCE = 1e-6
_TOLERANCE = 0.05  # the gain in log-likelihood that is not worth another round
_DRIFT_UNIT = 0.05  # a year; puts the drift's prior on the scale of the others

_Progress = Callable[[Iterable[int]], Iterable[int]]


@dataclass(frozen=True)
class Estimate:
    """The result of the pooled likelihood."""

    parameters: Parameters
    std_errors: Parameters
    loglik: float
    converged: bool


def estimate(
    panel: Sequence[tuple[Moves, Ints]],
    bubble: Bubble,
    start: Parameters,
    progress: _Progress = iter,
) -> Estimate:
    """Fit to series, each with the year of each of its dates.

    Markets move together, so the standard errors allow any dependence within a year.
    """
    origin = _to_free(start)
    probes = np.vstack([np.zeros(len(origin)), _DIFFERENCE * np.eye(len(origin))])
    point, step, best, converged = origin, 0 * origin, -np.inf, False
    for _ in progress(range(MAX_ROUNDS)):
        trials = [_from_free(free) for free in point + step + probes]
        terms = np.vstack([_terms(moves, bubble, trials) for moves, _ in panel])
        value = terms[:, 0].sum() - ((point + step - origin) ** 2).sum() / 2
        if value < best:
            step = step / 2
            continue
        point, best, loglik = point + step, value, float(terms[:, 0].sum())
        scores = (terms[:, 1:] - terms[:, :1]) / _DIFFERENCE
        inverse = np.linalg.inv(scores.T @ scores + np.eye(len(point)))
        gradient = scores.sum(axis=0) - (point - origin)
        step = inverse @ gradient
        if converged := bool(gradient @ step / 2 < _TOLERANCE):
            break
        step = step / max(np.abs(step).max(), 1)
    years = np.concatenate([years[moves.dates] for moves, years in panel])
    clusters = np.unique(years, return_inverse=True)[1]
    by_year = np.array([np.bincount(clusters, score) for score in scores.T])
    # With few years the sandwich is too small, so the plain errors are its floor.
    variances = np.maximum(((inverse @ by_year) ** 2).sum(axis=1), inverse.diagonal())
    values, moved = (np.array(astuple(_from_free(point + d))) for d in (0, _DIFFERENCE))
    errors = np.abs(moved - values) / _DIFFERENCE * np.sqrt(variances)
    return Estimate(_from_free(point), Parameters(*errors.tolist()), loglik, converged)


def _terms(moves: Moves, bubble: Bubble, trials: list[Parameters]) -> Floats:
    """Return each move's log-likelihood under each trial, in one pass of the filter."""
    chain, walks = chain_of(bubble, moves.year), [Walk.of(moves, p) for p in trials]
    state, terms = np.eye(1, len(chain.after)), []
    for rows in blocks(moves):
        steps = moves.steps[rows]
        changes = chain.changes(moves.volatility[rows], moves.in_logs)
        logs = np.stack(
            [log_densities(w.at(rows), steps, changes) for w in walks], axis=1
        )
        logs[: max(BURN_IN - rows.start, 0)] = 0
        _, states, part = forward(state, chain.transition, logs)
        state = states[-1]
        terms.append(part)
    return np.vstack(terms)


def _to_free(p: Parameters) -> Floats:
    return np.array(
        [
            logit(p.short_weight),
            np.log(p.short_half_life),
            np.log(p.long_half_life),
            np.arctanh(p.leverage),
            np.log(p.df - 2),
            np.arctanh(p.skew),
            p.drift_mean / _DRIFT_UNIT,
            np.log(p.drift_spread),
        ]
    )


def _from_free(free: Floats) -> Parameters:
    weight, short, long, leverage, df, skew, mean, spread = free
    values = [
        expit(weight),
        np.exp(short),
        np.exp(long),
        np.tanh(leverage),
        2 + np.exp(df),
        np.tanh(skew),
        mean * _DRIFT_UNIT,
        np.exp(spread),
    ]
    return Parameters(*map(float, values))
