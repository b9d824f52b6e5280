"""The price model before it sees a price."""

from dataclasses import dataclass

import numpy as np

from sktime_mar._models.mar.process.tail import Tail
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.parameters import DEFAULTS, Parameters
from sktime_mar._models.price.walk import BURN_IN

TAIL_INDEX = 2.0  # Prior: alpha, which sets the time to a dated bubble's peak.


@dataclass(frozen=True)
class PriceModel:
    """The shared parameters, any fixed rates of the bubble, and the seed."""

    parameters: Parameters = DEFAULTS
    bubble: Bubble = Bubble()  # noqa: RUF009
    seed: int = 0

    def needed(self) -> int:
        """Return the least length of a series."""
        return BURN_IN + 1

    def tail_process(self, growth_time: float, alpha: float | None = None) -> Tail:
        """Return the tail process of a bubble with this growth time."""
        bubble = self.bubble
        psi = float(np.exp(-1 / growth_time)) if bubble.psi is None else bubble.psi
        phi = psi if bubble.phi is None else bubble.phi
        return Tail([phi], [psi], TAIL_INDEX if alpha is None else alpha)
