"""What forecasts and diagnostics need of a distribution of the errors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from sktime_mar._core.arrays import Floats

MIN_DF = 0.3  # the heaviest tails that a user may fix
# The standardised errors sinh(sinh(v)) are fine in the body, and reach 1e32.
_BENT = np.linspace(-5, 5, 499)


@dataclass(frozen=True)
class ErrorDistribution(ABC):
    """The distribution of location + scale X, where X is a mixture of normals.

    A real number, the label, says which component an error comes from. Given their
    labels the errors are Gaussian, which is what lets a forecast meet the constraints
    of any number of leads.
    """

    location: float
    scale: float

    @property
    @abstractmethod
    def name(self) -> str:
        """The family, as a reader knows it."""

    @property
    @abstractmethod
    def tail_index(self) -> float:
        """The a for which the chance of an error beyond x falls as x^-a."""

    @abstractmethod
    def log_pdf(self, x: Floats) -> Floats:
        """Return the log density of any number of errors."""

    @abstractmethod
    def components(self, labels: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of X, given each label."""

    @abstractmethod
    def label_quantiles(self, logits: Floats) -> Floats:
        """Return the labels' quantiles at the probabilities with these logits."""

    @abstractmethod
    def label_log_density(self, labels: Floats) -> Floats:
        """Return the log density of the labels."""

    @abstractmethod
    def label_edges(self, log_size: float) -> Floats:
        """Cut the labels into cells of like components, for X up to exp(log_size)."""

    def quantiles(self, levels: Floats) -> Floats:
        """Return the quantiles of the errors, by integrating their density."""
        inner = np.sinh(_BENT)
        logs = self.log_pdf(self.location + self.scale * np.sinh(inner))
        masses = self.scale * np.exp(logs) * np.cosh(inner) * np.cosh(_BENT)
        fine = np.linspace(_BENT[0], _BENT[-1], 20 * len(_BENT))
        cdf = np.maximum.accumulate(CubicSpline(_BENT, masses).antiderivative()(fine))
        bent = np.interp(levels, cdf / cdf[-1], fine)
        return self.location + self.scale * np.sinh(np.sinh(bent))
