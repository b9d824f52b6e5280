"""A model together with everything that is worked out from it on demand."""

from dataclasses import dataclass
from functools import cached_property

from sktime_mar._core.arrays import Floats, Record
from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.estimation.inference import (
    Inference,
    asymptotic_covariance,
    infer,
)
from sktime_mar._models.mar.process.tail import Tail

# Larger errors mean a flat objective, where the linear reading of them fails.
_MAX_RATE_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class Fit(Record):
    """Keeps a grid search from paying for results that it never reads."""

    model: Model
    seed: int

    @cached_property
    def _asymptotic_covariance(self) -> Floats:
        return asymptotic_covariance(self.model)

    @cached_property
    def inference(self) -> Inference:
        """The standard errors and the specification test."""
        return infer(self.model, self._asymptotic_covariance, self.seed)

    @property
    def coefficient_covariance(self) -> Floats:
        """The covariance of (phi, psi)."""
        p = len(self.model.process.theta)
        return self.inference.covariance[:p, :p]

    @cached_property
    def rate_error(self) -> float:
        """The standard error of sum(phi) or sum(psi), whichever is larger.

        A path's growth or decay per step is about this uncertain.
        """
        r, p = self.model.process.r, len(self.model.process.theta)
        covariance = self._asymptotic_covariance
        sums = float(covariance[:r, :r].sum()), float(covariance[r:p, r:p].sum())
        return min(max(*sums, 0) ** 0.5, _MAX_RATE_ERROR)

    def tail_process(self, alpha: float | None = None) -> Tail:
        """Return the tail process; `alpha` defaults to the errors' tail index."""
        process = self.model.process
        alpha = self.model.error_distribution.tail_index if alpha is None else alpha
        return Tail(process.phi.tolist(), process.psi.tolist(), alpha)
