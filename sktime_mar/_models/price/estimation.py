"""Estimating `Parameters` from many prices.

The walk's come from the pooled likelihood of single steps. That likelihood sees only
momentum in a rise, so the bubble's come from the score of forecasts over years. Both
take Gauss-Newton steps, one series at a time, so time and memory are linear. A weak
normal prior around the start decides what a small panel cannot.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.bubble import Bubble, Bubbles
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar._models.price.parameters import Parameters
from sktime_mar._models.price.quick_paths import quick_paths
from sktime_mar._models.price.walk import BURN_IN, Walk

MAX_ROUNDS = 30
# Forecasts are scored once a year, at these horizons in quarters. They start after so
# many years, or halfway through a shorter series, since the first years cannot tell a
# rise from steady growth.
FIRST_YEARS, HORIZONS = 10, np.array([4, 8, 20])
# The events: the loss, and the largest fall from a high, pass these of the walk's
# quantiles. Prior: they overlap, so beside the prior each counts as this much of one.
LEVELS, EVENT_WEIGHT = np.array([0.5, 0.75, 0.9, 0.97]), 0.25

# By event. A year lies in five forecasts of five years, and must not count five times.
_WEIGHTS = np.tile((1 / HORIZONS / np.mean(1 / HORIZONS)).repeat(len(LEVELS)), 2)
_CLUSTER_YEARS = HORIZONS[-1] // 4
_N_PATHS = 64
_PEAKS = np.array([0, 0.2, 0.5, 1, 2])  # edges, in growth times
_DIFFERENCE = 1e-6
_TOLERANCE = 0.01  # a step this small on the prior's scale ends the search
_PRECISION = 0.2  # and so does one of this share of each standard error
_DRIFT_UNIT = 0.05  # a year; puts the drift's prior on the scale of the others

_Link = tuple[Callable[[float], float], Callable[[float], float]]
_SHARE, _SIZE, _SIGNED = (logit, expit), (np.log, np.exp), (np.arctanh, np.tanh)
_DRIFT: _Link = (lambda drift: drift / _DRIFT_UNIT, lambda x: x * _DRIFT_UNIT)
# How each parameter maps to the whole line, and back.
_WALK: dict[str, _Link] = {
    "short_weight": _SHARE,
    "short_half_life": _SIZE,
    "long_half_life": _SIZE,
    "leverage": _SIGNED,
    "df": (lambda df: np.log(df - 2), lambda x: 2 + np.exp(x)),
    "skew": _SIGNED,
    "drift_mean": _DRIFT,
    "drift_spread": _SIZE,
    "lasting_weight": _SHARE,
    "lasting_half_life": _SIZE,
    "calm_drift": _DRIFT,
}
_BUBBLE: dict[str, _Link] = dict.fromkeys(
    ("fast_rate", "slow_rate", "peak_time"), _SIZE
)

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
    panel: _Panel,
    model: PriceModel,
    progress: _Progress = iter,
    held: Collection[str] = (),
    precision: float = _PRECISION,
) -> Estimate:
    """Fit to series, each with the year of each of its dates; keep what is `held`."""
    moves = [(history.moves, years) for history, years in panel]
    links = {name: link for name, link in _WALK.items() if name not in held}
    walk = _maximise(_likelihood, moves, links, model.parameters, progress, precision)
    if not model.bubble.exists:
        return walk
    model = replace(model, parameters=walk.parameters)
    scored = [(_Forecasts.of(replace(h, model=model), years),) for h, years in panel]
    both = _maximise(
        _Forecasts.score, scored, _BUBBLE, walk.parameters, progress, precision
    )
    errors = walk.std_errors | both.std_errors
    return Estimate(both.parameters, errors, walk.converged and both.converged)


def _log_likelihoods(moves: Moves, parameters: Parameters) -> Floats:
    """Return by move the walk's log density of its one-step return."""
    walk = Walk.of(moves, parameters).at(slice(-1))
    return walk.log_pdf(moves.unit_steps - walk.mean)


def _likelihood(moves: Moves, years: Ints, trials: list[Parameters]) -> _Terms:
    first, *moved = (_log_likelihoods(moves, p)[BURN_IN:] for p in trials)
    scores = (np.array(moved) - first).T / _DIFFERENCE
    return _Terms(first.sum(), scores, years[moves.dates[BURN_IN:]], scores.T @ scores)


@dataclass(frozen=True)
class _Forecasts:
    """One series' forecasts of events, in each case of its bubble."""

    bubbles: Bubbles  # by origin
    odds: Floats  # by case, origin and event; 0 if the outcome is unknown
    happened: Floats  # by origin and event
    clusters: Ints  # by origin

    @classmethod
    def of(cls, history: PriceForecast, years: Ints) -> "_Forecasts":
        moves, n_blocks = history.moves, HORIZONS[-1]
        ages = (moves.positions - moves.positions[0]) / moves.per_year
        first = min(FIRST_YEARS, ages[-1] / 2)
        origins = np.unique(ages.searchsorted(np.arange(first, ages[-1] - 0.99)))
        n_steps = max(round(n_blocks / 4 * moves.per_year), 1)
        count = min(n_blocks, n_steps)
        ends = np.arange(1, count + 1) * n_steps / count
        horizons = (HORIZONS * count // n_blocks - 1).clip(0)

        levels = moves.levels - moves.explained
        later = moves.positions[origins] + ends[:, None]
        seen = _losses(
            np.interp(later, moves.positions, levels) - levels[origins], horizons
        )
        known = np.tile(later[horizons] <= moves.positions[-1], (2, 1))[..., None]
        alone = replace(history, model=replace(history.model, bubble=Bubble(0, 0)))
        walked = np.array(
            [x for x, _ in quick_paths(alone, origins, n_steps, count, _N_PATHS)]
        )
        thresholds = np.sort(_losses(walked, horizons))[
            ..., (LEVELS * _N_PATHS).astype(int)
        ]
        bubbles = history.bubbles.at(origins)
        changes = (
            bubbles.cases(_edges(bubbles), ends)[0].swapaxes(1, 2).astype(walked.dtype)
        )
        odds = [
            (
                _losses(walked + change[..., None], horizons)[:, :, None]
                >= thresholds[..., None]
            ).mean(axis=-1)
            for change in changes
        ]
        events = np.array([*odds, seen[..., None] >= thresholds]) * known
        events = np.concatenate(events.swapaxes(0, 1), axis=-1)
        return cls(bubbles, events[:-1], events[-1], years[origins] // _CLUSTER_YEARS)

    def score(self, trials: list[Parameters]) -> _Terms:
        """Return minus half the Brier score."""
        chances = [
            self.bubbles.under(p).case_chances(_edges(self.bubbles)) for p in trials
        ]
        odds = np.einsum("tco,coe->toe", chances, self.odds)
        errors, *moved = (self.happened - odds) * np.sqrt(EVENT_WEIGHT * _WEIGHTS)
        slopes = (errors - np.array(moved)) / _DIFFERENCE
        return _Terms(
            -(errors**2).sum() / 2,
            np.einsum("poe,oe->op", slopes, errors),
            self.clusters,
            np.einsum("poe,qoe->pq", slopes, slopes),
        )


def _edges(bubbles: Bubbles) -> Floats:
    return np.outer(_PEAKS, bubbles.growth_times)


def _losses(levels: Floats, horizons: Ints) -> Floats:
    """Return the loss at each horizon, and then the largest fall from a high by it."""
    falls = np.maximum.accumulate(np.maximum(levels, 0)) - levels
    return np.concatenate([-levels[horizons], np.maximum.accumulate(falls)[horizons]])


def _maximise(
    terms_of: Callable[..., _Terms],
    panel: Sequence[tuple],
    links: dict[str, _Link],
    start: Parameters,
    progress: _Progress,
    precision: float,
) -> Estimate:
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
        value, curvature = -((point + step - origin) ** 2).sum() / 2, np.eye(len(point))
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
            step = inverse @ (by_cluster.sum(axis=0) - (point - origin))
            step = step / max(np.abs(step).max(), 1)
        # Along a flat ridge the steps zigzag, and the longer the larger the panel is.
        enough = np.maximum(precision * np.sqrt(inverse.diagonal()), _TOLERANCE)
        if converged := bool((np.abs(step) < enough).all()):
            break
    # With few clusters the sandwich is too small, so the plain errors are its floor.
    variances = np.maximum(
        ((by_cluster @ inverse) ** 2).sum(axis=0), inverse.diagonal()
    )
    found, moved = at(point), at(point + _DIFFERENCE)
    errors = {
        name: abs(getattr(moved, name) - getattr(found, name)) / _DIFFERENCE * spread
        for name, spread in zip(links, np.sqrt(variances).tolist(), strict=True)
    }
    return Estimate(found, errors, converged)
