"""Estimating `Parameters` from many prices.

Those that shape one step come from the pooled likelihood. It sees only momentum in a
rise, so those that matter over years come from the scores of forecasts over years. Each
group takes Gauss-Newton steps, one series at a time, so time and memory are linear. A
normal prior around the start decides what a small panel cannot.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import Parameters
from sktime_mar._models.price.scored_events import Busts, Losses
from sktime_mar._models.price.walk import BURN_IN, Walk

MAX_ROUNDS = 30
SPREAD = 0.2  # Prior: how far a market's parameters lie from the shipped ones.

_DIFFERENCE = 1e-3  # large enough for paths in single precision
_TOLERANCE = 0.01  # a step this small on the prior's scale ends the search
_PRECISION = 0.2  # and so does one of this share of each standard error
_DRIFT_UNIT = 0.05  # a year; puts the drift's prior on the scale of the others
_CLUSTER_YEARS = 5

_Link = tuple[Callable[[float], float], Callable[[float], float]]
_SHARE, _SIZE, _SIGNED = (logit, expit), (np.log, np.exp), (np.arctanh, np.tanh)
_DRIFT: _Link = (lambda drift: drift / _DRIFT_UNIT, lambda x: x * _DRIFT_UNIT)
# How each parameter maps to the whole line, and back.
_STEP: dict[str, _Link] = {
    "short_weight": _SHARE,
    "short_half_life": _SIZE,
    "long_half_life": _SIZE,
    "leverage": _SIGNED,
    "df": (lambda df: np.log(df - 2), lambda x: 2 + np.exp(x)),
    "skew": _SIGNED,
    "lasting_weight": _SHARE,
}
_YEARS: dict[str, _Link] = {
    **dict.fromkeys(("drift_mean", "calm_drift"), _DRIFT),
    **dict.fromkeys(("drift_spread", "drift_change", "excess_change"), _SIZE),
    **dict.fromkeys(("lasting_half_life", "return_half_life", "anchor_share"), _SIZE),
}
_BUBBLE: dict[str, _Link] = dict.fromkeys(
    ("fast_rate", "slow_rate", "peak_time"), _SIZE
)
_BUST: dict[str, _Link] = {
    **dict.fromkeys(("bust_odds", "bust_power", "bust_scaling"), _SIZE),
    "momentum_discount": _SHARE,
}

_Panel = Sequence[tuple[PriceForecast, Ints]]
_Progress = Callable[[Iterable[int]], Iterable[int]]


@dataclass(frozen=True)
class Estimate:
    """The estimates, with the standard errors of those that were estimated."""

    parameters: Parameters
    std_errors: dict[str, float]
    converged: bool


@dataclass(frozen=True)
class _Terms:
    """One series' part of an objective, at a point."""

    value: float
    gradients: Floats  # by term and parameter
    clusters: Ints  # by term; those of one cluster may depend on each other
    curvature: Floats


def estimate(
    panel: _Panel, model: PriceModel, progress: _Progress = iter, spread: float = SPREAD
) -> Estimate:
    """Fit to series, each with the year of each of its dates."""
    found = Estimate(model.parameters, {}, True)
    moves = [(history.moves, years) for history, years in panel]
    found = _maximise(_likelihood, moves, _STEP, found, progress, spread)
    groups: list[tuple[type[Losses | Busts], dict[str, _Link]]]
    groups = [(Losses, _YEARS | _BUBBLE), (Busts, _BUST)]
    for kind, links in groups if model.bubble.exists else [(Losses, _YEARS)]:
        model = replace(model, parameters=found.parameters)
        scored = [(kind.of(history, model), years) for history, years in panel]
        scored = [(events, years) for events, years in scored if len(events.origins)]
        found = _maximise(_brier_score, scored, links, found, progress, spread)
    return found


def _log_likelihoods(moves: Moves, parameters: Parameters) -> Floats:
    """Return by move the walk's log density of its one-step return."""
    walk = Walk.of(moves, parameters).at(slice(-1))
    return walk.log_pdf(moves.unit_steps - walk.mean)


def _likelihood(moves: Moves, years: Ints, trials: list[Parameters]) -> _Terms:
    first, *moved = (_log_likelihoods(moves, p)[BURN_IN:] for p in trials)
    scores = (np.array(moved) - first).T / _DIFFERENCE
    return _Terms(first.sum(), scores, years[moves.dates[BURN_IN:]], scores.T @ scores)


def _brier_score(
    events: Losses | Busts, years: Ints, trials: list[Parameters]
) -> _Terms:
    errors, *moved = map(events.errors, trials)
    slopes = (errors - np.array(moved)) / _DIFFERENCE
    return _Terms(
        -(errors**2).sum() / 2,
        np.einsum("poe,oe->op", slopes, errors),
        years[events.origins] // _CLUSTER_YEARS,
        np.einsum("poe,qoe->pq", slopes, slopes),
    )


def _maximise(
    terms_of: Callable[..., _Terms],
    panel: Sequence[tuple],
    links: dict[str, _Link],
    known: Estimate,
    progress: _Progress,
    spread: float,
) -> Estimate:
    """Add the estimates of one group of parameters to those that are known."""
    start, weight = known.parameters, spread**-2

    def at(free: Floats) -> Parameters:
        pairs = zip(links.items(), free, strict=True)
        return replace(
            start, **{name: float(back(x)) for (name, (_, back)), x in pairs}
        )

    origin = np.array([to(getattr(start, name)) for name, (to, _) in links.items()])
    probes = np.vstack([0 * origin, _DIFFERENCE * np.eye(len(origin))])
    point, step, best = origin, 0 * origin, -np.inf
    for _ in progress(range(MAX_ROUNDS)):
        trials = [at(free) for free in point + step + probes]
        value = -weight * ((point + step - origin) ** 2).sum() / 2
        curvature = weight * np.eye(len(point))
        sums: dict[int, Floats] = {}
        for terms in (terms_of(*each, trials) for each in panel):
            value, curvature = value + terms.value, curvature + terms.curvature
            clusters, firsts = np.unique(terms.clusters, return_index=True)
            for k, part in zip(
                clusters, np.add.reduceat(terms.gradients, firsts), strict=True
            ):
                sums[k] = sums.get(k, 0) + part
        if value < best:
            step = step / 2
        else:
            point, best, inverse = point + step, value, np.linalg.inv(curvature)
            by_cluster = np.array([0 * origin, *sums.values()])
            step = inverse @ (by_cluster.sum(axis=0) - weight * (point - origin))
            step = step / max(np.abs(step).max(), 1)
        # Along a flat ridge the steps zigzag, and the longer the larger the panel is.
        enough = np.maximum(_PRECISION * np.sqrt(inverse.diagonal()), _TOLERANCE)
        if converged := bool((np.abs(step) < enough).all()):
            break
    # With few clusters the sandwich is too small, so the plain errors are its floor.
    variances = np.maximum(
        ((by_cluster @ inverse) ** 2).sum(axis=0), inverse.diagonal()
    )
    found, moved = at(point), at(point + _DIFFERENCE)
    errors = {
        name: abs(getattr(moved, name) - getattr(found, name)) / _DIFFERENCE * error
        for name, error in zip(links, np.sqrt(variances).tolist(), strict=True)
    }
    return Estimate(found, known.std_errors | errors, known.converged and converged)
