"""What regressors add to a series, in the past and over the rows that are given ahead.

With leads, a value depends on all later x. Beyond the last given row, beta'x is taken
to follow its own AR(1): its expected path is added, and its spread widens the errors.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import lfilter

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.forecasting.intercept import Intercept
from sktime_mar._models.mar.process.mar import impulse_response, memory


@dataclass(frozen=True)
class RegressionEffect:
    """A known part of the series, which leaves a plain process when taken off."""

    path: Floats  # at each past date, each step with a given row, and one more
    n_past: int
    added_deviation: float = 0.0  # what unknown rows add to each later error
    slopes: Floats | None = None  # of a regression of steps

    @classmethod
    def through(cls, model: Model, x: Floats | None, n_past: int) -> Self | None:
        """Pass beta'x through the model's filter, if there are regressors."""
        if x is None:
            return None
        signal, process = model.explained(x), model.process
        past = signal[:n_past] - (mean := signal[:n_past].mean())
        rho = np.clip(past[1:] @ past[:-1] / (past[:-1] @ past[:-1] + 1e-300), -1, 1)
        before, after = (memory(a, 1e-6) + 1 for a in (process.phi, process.psi))
        expected = mean + (signal[-1] - mean) * rho ** np.arange(1, after + 1)
        path = process.filter(np.r_[np.full(before, signal[0]), signal, expected])
        # Independent additions of this size move the last value as the AR(1)'s would.
        weights = impulse_response(process.psi, after)
        carried = lfilter([1], [1, -rho], weights[::-1])
        added_deviation = np.std(past[1:] - rho * past[:-1]) * np.linalg.norm(carried)
        return cls(
            path[before:][: len(x) + 1],
            n_past,
            added_deviation / np.linalg.norm(weights),
        )

    @property
    def past(self) -> Floats:
        """The part of the known values."""
        return self.path[: self.n_past]

    @property
    def reach(self) -> int:
        """How many steps ahead have a given row."""
        return len(self.path) - self.n_past - 1

    def beyond(self, intercept: Intercept, s: int, scale: float) -> Intercept:
        """Add to an intercept the noise of the unknown rows, for a model of s leads."""
        noise = self.added_deviation / scale
        return replace(intercept, noise=noise, n_sure=s + self.reach)


def added(effect: RegressionEffect | None, steps: np.ndarray) -> Floats:
    """Return the regressors' part of the values so many steps ahead."""
    return (
        np.zeros(np.shape(steps))
        if effect is None
        else effect.path[effect.n_past - 1 + steps]
    )
