"""Damped Newton descent in a box, from many starting points at once.

scipy's optimisers take one start a call. On a few hundred observations the cost
of a call is all overhead, so running the starts in one array is several times faster.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Bools, Floats, Ints

# Maps rows of points to their values, gradients and (approximate) Hessians.
Objective = Callable[[Floats], tuple[Floats, Floats, Floats]]
# The same for several problems, given the number of the one that each row belongs to.
Objectives = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

_MAX_ITERATIONS = 150
_MAX_STEP = 0.5


@dataclass(frozen=True)
class Minima:
    """Where each start ended, best first."""

    points: Floats
    values: Floats
    converged: Bools


def minimize(
    objective: Objective, starts: Floats, lower: Floats, upper: Floats, tolerance: float
) -> Minima:
    """Do as `minimize_each` for one problem, whose starts are the rows of `starts`."""
    (found,) = minimize_each(
        lambda x, _: objective(x), starts[None], lower, upper, tolerance
    )
    return found


def minimize_each(
    objectives: Objectives,
    starts: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = 1e-6,
    learn_curvature: bool = False,
    trust_last_step: bool = False,
) -> list[Minima]:
    """Descend from each start until a step promises less than `tolerance`.

    `starts` has a block of rows for each problem. The objectives are in chi-square
    units. With `learn_curvature`, the Hessians that they return are first guesses,
    refined by BFGS updates. With `trust_last_step`, a short last step is taken
    unchecked, which saves an evaluation; the values are then those before it.
    """
    n_problems, n_starts, width = starts.shape
    problems = np.arange(n_problems).repeat(n_starts)
    x = np.minimum(np.maximum(starts.reshape(-1, width), lower), upper)
    value, gradient, hessian = objectives(x, problems)
    radius = np.full(len(x), _MAX_STEP)
    step, promise = np.zeros_like(x), np.full(len(x), np.inf)
    live = np.isfinite(value)
    rows = live.nonzero()[0]
    for _ in range(_MAX_ITERATIONS):
        # Only the rows that have moved need a new step.
        slope = gradient[rows]
        step[rows] = down = _newton_step(x[rows], slope, hessian[rows], lower, upper)
        promise[rows] = (slope * down).sum(axis=1) / -2
        converged = (promise < tolerance) | (radius < 1e-9)
        live &= ~converged
        if live.any():
            best = value.reshape(-1, n_starts).argmin(axis=1)[problems]
            live &= ~_outrun(x, value, hessian, promise, best + n_starts * problems)
        rows = live.nonzero()[0]
        if not len(rows):
            break
        length = np.abs(step[rows]).max(axis=1)
        taken = np.minimum(length, radius[rows])
        trial = x[rows] + step[rows] * (taken / length)[:, None]
        trial = np.minimum(np.maximum(trial, lower), upper)
        new_value, new_gradient, new_hessian = objectives(trial, problems[rows])
        if learn_curvature:
            new_hessian = _bfgs(
                hessian[rows],
                new_hessian,
                trial - x[rows],
                new_gradient - gradient[rows],
            )
        better = new_value < value[rows]
        radius[rows] = np.where(
            better, np.minimum(2 * radius[rows], 2 * _MAX_STEP), taken / 4
        )
        rows = rows[better]
        x[rows], value[rows] = trial[better], new_value[better]
        gradient[rows], hessian[rows] = new_gradient[better], new_hessian[better]
    if trust_last_step:
        short = converged & (np.abs(step).max(axis=1) < 1e-3)
        x[short] = np.minimum(np.maximum(x[short] + step[short], lower), upper)
    orders = np.lexsort((value, problems)).reshape(-1, n_starts)
    return [Minima(x[order], value[order], converged[order]) for order in orders]


def _newton_step(
    x: Floats, gradient: Floats, hessian: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Solve for the step, holding coordinates that press against the box."""
    held = np.where(gradient > 0, x <= lower, x >= upper)
    if held.any():
        gradient = gradient * ~held
        hessian = hessian * (~held[:, :, None] & ~held[:, None, :])
    curvature, axes = np.linalg.eigh(hessian)
    # Absolute eigenvalues turn a saddle into a direction of descent.
    curvature = np.abs(curvature)
    curvature += 1e-13 * curvature.max(axis=1, keepdims=True) + 1e-9
    along = (gradient[:, None] @ axes)[:, 0] / curvature
    return -(axes @ along[:, :, None])[:, :, 0]


def _outrun(
    x: Floats, value: Floats, hessian: Floats, promise: Floats, best: Ints
) -> Bools:
    """Mark starts that have joined their problem's best, or settled far above it."""
    apart = x - x[best]
    joined = np.abs(apart[:, None] @ hessian[best] @ apart[:, :, None])[:, 0, 0] < 0.2
    joined &= np.abs(apart).max(axis=1) < 0.02
    return (value > value[best]) & (joined | (value - value[best] > 60 * promise))


def _bfgs(old: Floats, guess: Floats, step: Floats, change: Floats) -> Floats:
    """Update the Hessians; restart from `guess` after a long or concave step."""
    bend = (step * change).sum(axis=1)
    base = np.where((np.abs(step).max(axis=1) > 0.03)[:, None, None], guess, old)
    pushed = (base @ step[:, :, None])[:, :, 0]
    expected = (step * pushed).sum(axis=1)
    valid = (bend > 1e-200) & (expected > 1e-200)
    bend, expected = np.where(valid, bend, np.inf), np.where(valid, expected, np.inf)
    return (
        base
        + change[:, :, None] * (change / bend[:, None])[:, None]
        - pushed[:, :, None] * (pushed / expected[:, None])[:, None]
    )
