"""A forecast read at the labels of one horizon, date by date or as a path."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.interfaces import Predictive
from sktime_mar._core.marginal import Marginal
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.prices import LONGEST_CLOSURE, Prices
from sktime_mar._data.regressors import on_given_dates, whole_path
from sktime_mar._results.horizon import check_reach, resolve
from sktime_mar.exceptions import EffectiveSampleWarning

_MIN_EFFECTIVE_SIZE = 100


@dataclass(frozen=True, eq=False)
class DatedForecast:
    """The labels in the sample come first, then those ahead."""

    forecast: Predictive
    prices: Prices
    labels: pd.Index
    n_known: Ints  # the values before each label in the sample
    steps: Ints  # of the clock, from the last value to each label ahead
    closure: int  # the steps in a row that can pass with no observation
    quiet: bool
    guessed: bool  # whether a holiday could move the labels

    @classmethod
    def of(
        cls,
        forecast: Callable[[Floats | None], Predictive],
        prices: Prices,
        fh: ForecastingHorizon,
        quiet: bool,
        regressors: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    ) -> "DatedForecast":
        """Read a forecast at a horizon, given any regressors so far and ahead."""
        labels, steps = resolve(fh, prices)
        observed, past, x = prices.observed, steps <= 0, None
        if regressors is not None:
            counted = fh.is_relative and fh.to_pandas().dtype.kind in "iu"
            labels = on_given_dates(prices, regressors[1].index, labels, steps, counted)
        ahead = prices.steps_to(labels[~past])
        if regressors is not None:
            # Here a step is a row of the regressors, so a holiday is none.
            x, dates = whole_path(prices, *regressors)
            ahead = prices.steps_to(dates).searchsorted(ahead, "right").clip(1)
        check_reach(int(ahead.max(initial=1)))
        n_known: Ints = (np.cumsum(observed) - observed)[steps[past] - 1]
        # A horizon of dates may skip a closure, and still hold every observation.
        closure = 0 if fh.is_relative or x is not None else prices.closure
        guessed = fh.is_relative and x is None and prices.calendar.holiday > 0
        return cls(forecast(x), prices, labels, n_known, ahead, closure, quiet, guessed)

    @cached_property
    def marginals(self) -> list[Marginal]:
        """The distribution at each label."""
        past = progress(self.n_known.tolist(), len(self.n_known), "Predicting")
        distinct, where = np.unique(self.steps, return_inverse=True)
        ahead, size = self.forecast.marginals(distinct)
        self._check_size(size)
        return [*map(self.forecast.in_sample, past), *(ahead[k] for k in where)]

    def quantiles(self, levels: Floats | float) -> Floats:
        """Return the quantiles by label, and by level if there are several."""
        return np.array([marginal.ppf(levels) for marginal in self.marginals])

    def paths(self, n: int, stream: int = 0) -> Floats:
        """Return joint draws by label and path; each `stream` gives other ones."""
        self.require_future()
        distinct, where = np.unique(self.steps, return_inverse=True)
        paths, size = self.forecast.paths(distinct, n, stream)
        self._check_size(size)
        return paths[where]

    def log_density(self, values: Floats) -> float:
        """Return the joint log density of one value a label; NaN ones are skipped."""
        self.require_future()
        if (np.diff(self.steps, prepend=0) > 1 + self.closure).any():
            raise ValueError(
                "A joint density needs every step from the cutoff on, and this horizon "
                f"skips some. Use fh=range(1, {self.steps.max() + 1})."
            )
        known = values[~np.isnan(values)]
        return self.forecast.log_density(known) if len(known) else 0.0

    def stands_for(self, dates: pd.Index) -> bool:
        """Whether the dates are these labels, or those as a closure has delayed them.

        Steps are counted in trading days, and their labels only guess the holidays.
        """
        if not self.prices.labelled or dates.equals(self.labels):
            return True
        if len(dates) != len(self.labels) or not self.guessed:
            return False
        delays = self.prices.slots_after(dates) - self.prices.slots_after(self.labels)
        closures = np.diff(delays, prepend=0)
        longest = LONGEST_CLOSURE / self.prices.calendar.step
        return bool(((closures >= 0) & (closures <= longest)).all())

    def require_future(self) -> None:
        """Refuse labels in the sample."""
        if len(self.n_known):
            raise ValueError(
                f"This horizon must lie after the cutoff, {self.prices.index[-1]}. "
                "Use steps of 1 or more."
            )

    def _check_size(self, size: float) -> None:
        if size < _MIN_EFFECTIVE_SIZE and not self.quiet:
            warn(
                None,
                f"This forecast rests on {size:.0f} effective draws, because the last "
                "values are very unlikely under the model. Compare several "
                "random_state values, or use a smaller s.",
                EffectiveSampleWarning,
            )
