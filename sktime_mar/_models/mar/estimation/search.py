"""The global search for the coefficients, by GCov, Student-t likelihood or OLS."""

from collections.abc import Callable

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.estimation import likelihood
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.partial_autocorrelations import (
    BOUND,
    to_coefficients,
    to_partial,
)
from sktime_mar._models.mar.estimation.regression import Instruments
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.estimation.starting_points import grid_minima
from sktime_mar._models.mar.newton import Minima, Objective, minimize

_MAX_ALLOCATIONS = 20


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

    def descend(z: Floats, _: Floats) -> tuple[Floats, Floats, Floats]:
        if instruments is None:
            return gcov.descend(z)
        value, gradient, hessian = map(np.add, gcov.descend(z), instruments.descend(z))
        return value, gradient, hessian

    objective = _in_box(residuals, descend)
    edge = np.full(residuals.p, BOUND)
    return minimize(
        objective, starts, -edge, edge, 1e-4, learn_curvature=True, trust_last_step=True
    )


def search_student_t(residuals: Residuals) -> Minima:
    """Minimise -2 log L over partial autocorrelations, beta and the errors' shape."""

    def score(z: Floats) -> Floats:
        return likelihood.deviance(z[:, 0], likelihood.START[None])

    def descend(z: Floats, rest: Floats) -> tuple[Floats, Floats, Floats]:
        moved, distribution = residuals.moved(z, rest[:, :-3]), rest[:, -3:]
        return likelihood.descend(moved, distribution, residuals.r, bilinear)

    starts, bilinear = _starts(residuals, score, 3), residuals.bilinear()
    others = np.r_[np.zeros(residuals.k), likelihood.START]
    starts = np.hstack([starts, np.tile(others, (len(starts), 1))])
    edge = np.r_[np.full(residuals.p, BOUND), np.full(residuals.k, np.inf)]
    lower, upper = np.r_[-edge, likelihood.LOWER], np.r_[edge, likelihood.UPPER]
    return minimize(_in_box(residuals, descend), starts, lower, upper)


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
    descend: Callable[[Floats, Floats], tuple[Floats, Floats, Floats]],
) -> Objective:
    """Express an objective of the coefficients in partial autocorrelations."""
    p = residuals.p

    def evaluate(points: Floats) -> tuple[Floats, Floats, Floats]:
        if max(residuals.r, residuals.s) == 1:
            return descend(residuals(points[:, :p]), points[:, p:])
        theta, jacobian = to_coefficients(points[:, :p], residuals.r)
        value, gradient, hessian = descend(residuals(theta), points[:, p:])
        gradient[:, :p] = (gradient[:, None, :p] @ jacobian)[:, 0]
        hessian[:, :, :p] = hessian[:, :, :p] @ jacobian
        hessian[:, :p] = jacobian.swapaxes(1, 2) @ hessian[:, :p]
        return value, gradient, hessian

    def objective(points: Floats) -> tuple[Floats, Floats, Floats]:
        parts = [evaluate(rows) for rows in residuals.batches(points)]
        if len(parts) == 1:
            return parts[0]
        value, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
        return value, gradient, hessian

    return objective
