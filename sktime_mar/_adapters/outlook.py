"""A predictive law read at the labels of one horizon, date by date or as a path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sktime_mar._adapters.messages import progress, warn
from sktime_mar._math.arrays import Floats, Ints
from sktime_mar._math.forecasting.marginal import Marginal
from sktime_mar._math.forecasting.predictive_law import Forecast
from sktime_mar._math.forecasting.price_law import PriceForecast
from sktime_mar.exceptions import EffectiveSampleWarning

Law = Forecast | PriceForecast

_MIN_EFFECTIVE_SIZE = 100


@dataclass(frozen=True, eq=False)
class Outlook:
    """The labels in the sample come first, then those ahead."""

    law: Law
    labels: pd.Index
    n_known: Ints  # the values before each label in the sample
    steps: Ints  # from the last value to each label ahead
    closure: int  # the steps in a row that can pass with no observation
    quiet: bool

    @cached_property
    def laws(self) -> list[Marginal]:
        """The law at each label."""
        past = progress(self.n_known.tolist(), len(self.n_known), "Predicting")
        distinct, where = np.unique(self.steps, return_inverse=True)
        ahead, size = self.law.marginals(distinct)
        check_effective_size(size, self.quiet)
        return [*map(self.law.in_sample, past), *(ahead[k] for k in where)]

    def paths(self, n: int, stream: int = 0) -> Floats:
        """Return joint draws by label and path; each `stream` gives other ones."""
        self._require_future()
        distinct, where = np.unique(self.steps, return_inverse=True)
        paths, size = self.law.paths(distinct, n, stream)
        check_effective_size(size, self.quiet)
        return paths[where]

    def log_density(self, values: Floats) -> float:
        """Return the joint log density of one value a label; NaN ones are skipped."""
        self._require_future()
        if (np.diff(self.steps, prepend=0) > 1 + self.closure).any():
            raise ValueError(
                "A joint density needs every step from the cutoff on, and this horizon "
                f"skips some. Use fh=range(1, {self.steps.max() + 1})."
            )
        known = values[~np.isnan(values)]
        return self.law.log_density(known) if len(known) else 0.0

    def _require_future(self) -> None:
        if len(self.n_known):
            raise ValueError(
                "A joint law covers only dates after the cutoff. Use steps from 1 on."
            )


def check_effective_size(size: float, quiet: bool) -> None:
    """Warn of a forecast that rests on few draws."""
    if size < _MIN_EFFECTIVE_SIZE and not quiet:
        warn(
            None,
            f"This forecast rests on {size:.0f} effective draws, because the last "
            "values are very unlikely under the model. Compare several "
            "random_state values, or use a smaller s.",
            EffectiveSampleWarning,
        )
