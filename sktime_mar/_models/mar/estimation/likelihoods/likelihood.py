"""What estimation and inference need of a family of errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.process.error_distribution import ErrorDistribution


@dataclass(frozen=True)
class Likelihood:
    """A likelihood, conditional on the first r and the last s values of the series.

    It sees residuals in units of their robust scale. A *point* holds their location,
    and then the parameters in `names`, some of them in logs.

    `descend` and `covariance` take the residuals with their derivatives, rows of
    points, r, and the second derivatives that `Residuals.bilinear` gives. `descend`
    returns -2 log L with its gradient and Hessian, in the coefficients and the point;
    `covariance` returns that of the estimates in the first row.
    """

    title: str
    distribution: Callable[..., ErrorDistribution]  # of the location and `names`
    names: tuple[str, ...]
    in_logs: tuple[str, ...]
    lower: Floats
    upper: Floats
    descend: Callable[[Floats, Floats, int, Floats], tuple[Floats, Floats, Floats]]
    covariance: Callable[[Floats, Floats, int, Floats], Floats]
    # Turns the points of Student-t fits into starting points; None for that fit itself.
    from_student_t: Callable[[Floats], Floats] | None = None
    residuals_per_parameter: int = 0  # the fewest that a fit accepts

    def least_residuals(self, n_coefficients: int) -> int:
        """Return how many residuals a fit needs, beside what any method does."""
        return self.residuals_per_parameter * (n_coefficients + 1 + len(self.names))

    def shape(self, point: Floats, unit: float) -> dict[str, float]:
        """Name all of a point but its location, in the units of the series."""
        shape = {
            name: float(np.exp(value) if name in self.in_logs else value)
            for name, value in zip(self.names, point[1:], strict=True)
        }
        return shape | {"scale": unit * shape["scale"]}

    def point(self, location: float, shape: dict[str, float], unit: float) -> Floats:
        """Undo `shape`."""
        shape = shape | {"scale": shape["scale"] / unit}
        values = (
            np.log(shape[n]) if n in self.in_logs else shape[n] for n in self.names
        )
        return np.array([location, *values])

    def slopes(self, shape: dict[str, float]) -> list[float]:
        """Return the derivative of each parameter by its entry in the point."""
        return [shape[name] if name in self.in_logs else 1.0 for name in self.names]


def add_bilinear(hessian: Floats, pull: Floats, r: int, bilinear: Floats) -> None:
    """Add what the product of phi and psi gives; `pull` is d(-log f) / dz by date."""
    if bilinear.size:
        mixed = (bilinear @ pull[:, None, :, None])[..., 0]
        leads = slice(r, r + mixed.shape[2])
        hessian[:, :r, leads] += mixed
        hessian[:, leads, :r] += mixed.swapaxes(1, 2)
