"""The alpha-stable likelihood. A point is (location, alpha, beta, log scale)."""

from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, positive_inverse
from sktime_mar._models.mar.estimation.likelihoods import student_t
from sktime_mar._models.mar.estimation.likelihoods.likelihood import (
    Likelihood,
    add_bilinear,
)
from sktime_mar._models.mar.process.stable import Stable
from sktime_mar._models.mar.process.stable_density import (
    MAX_ALPHA,
    MAX_BETA,
    MIN_ALPHA,
    StableDensity,
)

LOWER = np.array([-np.inf, MIN_ALPHA, -MAX_BETA, student_t.LOWER[1]])
UPPER = np.array([np.inf, MAX_ALPHA, MAX_BETA, np.inf])

# Central differences in (alpha, beta): the places, and the weights that turn values
# there into the two first derivatives and the matrix of second ones.
_STEP = 1e-4
_PLACES = _STEP * np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])
_FIRST = np.array([[0, 1, -1, 0, 0, 0, 0], [0, 0, 0, 1, -1, 0, 0]]) / (2 * _STEP)
_CROSS = [1, -0.5, -0.5, -0.5, -0.5, 0.5, 0.5]
_SECOND = (
    np.array([[[-2, 1, 1, 0, 0, 0, 0], _CROSS], [_CROSS, [-2, 0, 0, 1, 1, 0, 0]]])
    / _STEP**2
)
# The likelihood is integrated over sinh(v) standard errors on either side.
_BENT = np.linspace(0, 8, 61)
_LEVEL = 0.95


@lru_cache(maxsize=4)
def _densities(alpha: float, beta: float) -> StableDensity:
    return StableDensity(alpha + _PLACES[0], beta + _PLACES[1])


def descend(
    z: Floats, points: Floats, r: int, bilinear: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return -2 log L with its gradient and Hessian, for each row."""
    values, scores, hessians, pulls = zip(*map(_terms, z, points), strict=True)
    hessian = np.array(hessians)
    add_bilinear(hessian, np.array(pulls), r, bilinear)
    return 2 * np.array(values), 2 * np.array(scores).sum(axis=2), 2 * hessian


def _terms(z: Floats, point: Floats) -> tuple[float, Floats, Floats, Floats]:
    """Return -log L, its scores by date, its Hessian, and its derivatives by z."""
    (location, alpha, beta, log_scale), m = point, len(z) - 1
    precision = np.exp(-log_scale)
    x = (z[0] - location) * precision
    logs, slopes, bends = _densities(alpha, beta)(x)
    pull, shape = -slopes[:, 0], slice(m + 1, m + 3)

    dx = np.zeros((m + 4, len(x)))
    dx[:m], dx[m], dx[-1] = z[1:] * precision, -precision, -x
    scores = dx * pull
    # Every derivative of x is proportional to the precision.
    by_scale = scores.sum(axis=1)
    hessian = -(dx * bends[:, 0]) @ dx.T
    hessian[-1] -= by_scale
    hessian[:-1, -1] -= by_scale[:-1]
    mixed = -dx @ slopes @ _FIRST.T
    hessian[:, shape] += mixed
    hessian[shape] += mixed.T
    hessian[shape, shape] = -(_SECOND @ logs.T).sum(axis=2)
    scores[shape] = -_FIRST @ logs.T
    scores[-1] += 1
    return len(x) * log_scale - logs[:, 0].sum(), scores, hessian, pull * precision


def covariance(z: Floats, points: Floats, r: int, bilinear: Floats) -> Floats:
    """Return the covariance of the estimates in the first row.

    It is the inverse of the observed information, with two changes. On a limit of alpha
    or beta the likelihood need not be concave, so that parameter is held, and judged by
    the sum of its squared scores. And the errors of phi and psi are stretched.
    """
    information, point = descend(z, points, r, bilinear)[2][0] / 2, points[0]
    held = np.flatnonzero(np.isclose(point, LOWER) | np.isclose(point, UPPER)) - 4
    information[held], information[:, held] = 0, 0
    information[held, held] = (_terms(z[0], point)[1][held] ** 2).sum(axis=1)
    inverse, stretches = _inverse(information), np.ones(len(information))
    given_shape = _inverse(information[:-3, :-3])
    for k in range(r + bilinear.shape[1]):
        # Near the peak the others follow along the ridge. In the tails they stay put.
        ridge = given_shape[k] / np.sqrt(given_shape[k, k])
        lines = ridge, ridge * (np.arange(len(ridge)) == k)
        stretches[k] = max(_stretch(z[0], point, line, bilinear) for line in lines)
    return inverse * np.outer(stretches, stretches)


def _inverse(information: Floats) -> Floats:
    """Invert in units of the diagonal, which huge errors spread over many powers."""
    units = np.sqrt(np.abs(information.diagonal())) + 1e-12
    sizes = np.outer(units, units)
    return positive_inverse(information / sizes) / sizes


def _stretch(z: Floats, point: Floats, line: Floats, bilinear: Floats) -> float:
    """Return how much wider the likelihood is than its curvature says.

    With heavy tails a few dates decide a coefficient, and the likelihood has the tails
    of their errors: a normal interval is far too short. So this finds the interval that
    holds 95% of its mass. `line` is the move of the coefficients and the location that
    goes with one standard error of that coefficient.
    """
    (location, alpha, beta, log_scale), (r, s) = point, bilinear.shape[:2]
    slope = line[:-1] @ z[1:] - line[-1]
    bend = np.einsum("i,j,ijn->n", line[:r], line[r : r + s], bilinear)
    density, distances = StableDensity(alpha, beta), np.sinh(_BENT)

    def log_likelihoods(moves: Floats) -> Floats:
        errors = z[0] - location + moves * (slope + moves * bend)
        logs = density(errors.ravel() / np.exp(log_scale))[0]
        return logs.reshape(errors.shape).sum(axis=1)

    moves = np.r_[distances, -distances][:, None]
    batches = np.array_split(moves, min(len(moves), 1 + len(slope) // 100))
    logs = np.concatenate(list(map(log_likelihoods, batches))).reshape(2, -1)
    heights = np.exp(logs - logs.max()).sum(axis=0) * np.cosh(_BENT)
    masses = cumulative_trapezoid(heights, _BENT, initial=0)
    reach = np.sinh(np.interp(_LEVEL * masses[-1], masses, _BENT))
    return float(reach / ndtri((1 + _LEVEL) / 2))


def _from_student_t(points: Floats) -> Floats:
    """Interpolate between the members that both families hold: Cauchy and normal."""
    location, log_scale, log_df = points.T
    alpha = 2 / (1 + np.exp(-log_df))
    scale = log_scale - np.log(alpha) / 2
    return np.column_stack([location, alpha, np.zeros(len(points)), scale])


STABLE = Likelihood(
    "stable maximum likelihood",
    Stable,
    ("alpha", "skew", "scale"),
    ("scale",),
    LOWER,
    UPPER,
    descend,
    covariance,
    _from_student_t,
    # With three or fewer, an exact fit of some dates has an unbounded likelihood.
    residuals_per_parameter=5,
)
