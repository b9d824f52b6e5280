"""The global search for the coefficients, by GCov, a likelihood or OLS."""

from collections.abc import Callable, Sequence

import numpy as np

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.likelihoods import student_t
from sktime_mar._models.mar.estimation.likelihoods.likelihood import Likelihood
from sktime_mar._models.mar.estimation.partial_autocorrelations import (
    BOUND,
    to_coefficients,
    to_partial,
)
from sktime_mar._models.mar.estimation.regression import Instruments
from sktime_mar._models.mar.estimation.residuals import Residuals, ResidualStack
from sktime_mar._models.mar.estimation.starting_points import grid_minima
from sktime_mar._models.mar.newton import Minima, Objectives, minimize_each

_MAX_ALLOCATIONS = 20
_SAME_BASIN = 0.02  # in partial autocorrelations


def search_gcov(
    residuals: Residuals,
    gcov: GCov,
    starts: Floats | None = None,
    instruments: Instruments | None = None,
) -> Minima:
    """Minimise the GCov objective over partial autocorrelations."""
    if starts is None:
        # Huge errors, and transforms other than the robust ones, roughen the landscape.
        smooth = gcov.transforms.family == "robust" and residuals.largest_error < 30
        n_extra = 1 if smooth else 12
        starts = _starts(residuals, gcov.value, n_extra)

    def descend(theta: Floats, _: Floats, __: Ints) -> tuple[Floats, Floats, Floats]:
        z = residuals(theta)
        if instruments is None:
            return gcov.descend(z)
        value, gradient, hessian = map(np.add, gcov.descend(z), instruments.descend(z))
        return value, gradient, hessian

    edge = np.full(residuals.p, BOUND)
    return minimize_each(
        _in_box(residuals, descend),
        starts[None],
        -edge,
        edge,
        1e-4,
        learn_curvature=True,
        trust_last_step=True,
    )[0]


def search_likelihood(
    each: Sequence[Residuals], likelihood: Likelihood
) -> list[Minima]:
    """Minimise -2 log L over partial autocorrelations, beta and the errors' shape.

    Several series must share their order and length, and have no regressors. The
    Student-t likelihood is the cheapest, so it finds the basins for any other.
    """
    starts = np.array([_student_t_starts(residuals) for residuals in each])
    found = _descend_likelihood(each, student_t.STUDENT_T, starts)
    if likelihood.from_student_t is None:
        return found
    refined = []
    for residuals, minima in zip(each, found, strict=True):
        points = _one_a_basin(minima.points, residuals.p)
        starts = np.hstack([points[:, :-3], likelihood.from_student_t(points[:, -3:])])
        refined += _descend_likelihood([residuals], likelihood, starts[None])
    return refined


def _student_t_starts(residuals: Residuals) -> Floats:
    def score(z: Floats) -> Floats:
        return student_t.deviance(z[:, 0], student_t.START[None])

    starts = _starts(residuals, score, 3)
    others = np.concatenate([np.zeros(residuals.k), student_t.START])
    return np.hstack([starts, np.tile(others, (len(starts), 1))])


def _one_a_basin(points: Floats, p: int) -> Floats:
    """Drop each row whose coefficients repeat those of an earlier one."""
    apart = np.abs(points[:, None, :p] - points[:, :p]).max(axis=2)
    return points[~np.tril(apart < _SAME_BASIN, -1).any(axis=1)]


def _descend_likelihood(
    each: Sequence[Residuals], likelihood: Likelihood, starts: Floats
) -> list[Minima]:
    first, stack = each[0], ResidualStack(each)

    def descend(
        theta: Floats, rest: Floats, series: Ints
    ) -> tuple[Floats, Floats, Floats]:
        z, bilinear = stack(theta, series)
        moved = first.moved(z, rest[:, : first.k])
        return likelihood.descend(moved, rest[:, first.k :], first.r, bilinear)

    edge = np.r_[np.full(first.p, BOUND), np.full(first.k, np.inf)]
    lower, upper = np.r_[-edge, likelihood.lower], np.r_[edge, likelihood.upper]
    return minimize_each(_in_box(first, descend, copies=2), starts, lower, upper)


def search_ols(residuals: Residuals) -> Minima:
    """Regress a pure model on its lags or leads and a constant."""
    z = residuals(np.zeros((1, residuals.p)))[0]
    z -= z.mean(axis=1, keepdims=True)
    theta = np.linalg.lstsq(-z[1:].T, z[0], rcond=None)[0]
    return Minima(to_partial(theta)[None], np.zeros(1), np.ones(1, dtype=bool))


def _starts(
    residuals: Residuals, score: Callable[[Floats], Floats], n_extra: int
) -> Floats:
    def score_rows(partial: Floats) -> Floats:
        theta = to_coefficients(partial, residuals.r)[0]
        return np.concatenate(
            [score(residuals(rows, False)) for rows in residuals.batches(theta)]
        )

    allocations = residuals.allocations
    if len(allocations) > _MAX_ALLOCATIONS:
        allocations = allocations[
            np.argsort(score_rows(allocations))[:_MAX_ALLOCATIONS]
        ]
    return np.vstack([allocations, grid_minima(score_rows, residuals.p, n_extra)])


def _in_box(
    residuals: Residuals,
    descend: Callable[[Floats, Floats, Ints], tuple[Floats, Floats, Floats]],
    copies: int = 1,
) -> Objectives:
    """Express an objective of the coefficients in partial autocorrelations."""
    p = residuals.p

    def evaluate(points: Floats, series: Ints) -> tuple[Floats, Floats, Floats]:
        if max(residuals.r, residuals.s) == 1:
            return descend(points[:, :p], points[:, p:], series)
        theta, jacobian = to_coefficients(points[:, :p], residuals.r)
        value, gradient, hessian = descend(theta, points[:, p:], series)
        gradient[:, :p] = (gradient[:, None, :p] @ jacobian)[:, 0]
        hessian[:, :, :p] = hessian[:, :, :p] @ jacobian
        hessian[:, :p] = jacobian.swapaxes(1, 2) @ hessian[:, :p]
        return value, gradient, hessian

    def objective(points: Floats, series: Ints) -> tuple[Floats, Floats, Floats]:
        batches = (residuals.batches(rows, copies) for rows in (points, series))
        parts = list(map(evaluate, *batches))
        if len(parts) == 1:
            return parts[0]
        value, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
        return value, gradient, hessian

    return objective
