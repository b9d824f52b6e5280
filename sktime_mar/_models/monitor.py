"""Walk-forward features: the price model's, with the paper's xi or its whole alarm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.interfaces import Observations
from sktime_mar._models.mar.detection.paper_rule import Alarms, sequential_alarms
from sktime_mar._models.mar.detection.xi import xi
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.price.live.columns import MIN_MOVES, PriceColumns, PriceMonitor

FEATURES = (
    *("in_bubble", "score", "xi", "height", "age", "crash_probability", "time_to_peak"),
    *("warm_up", "run_up", "volatility", "drawdown_probability", "probability"),
)
ADVISED = (
    *("in_bubble", "probability", "drawdown_probability", "run_up", "volatility"),
    *("score", "age", "warm_up"),
)
SHARES_OF_A_PRICE = ("run_up", "volatility", "drawdown_probability")


def empty_row(names: Sequence[str]) -> Floats:
    """Return the row of a date before the first price."""
    return np.array([float(name == "warm_up") for name in names])


@dataclass(frozen=True)
class _Columns(PriceColumns):
    trend: TrendSettings
    fit_mar: Callable[[Floats], Fit]

    @property
    def height(self) -> Floats:
        """As a share of the moving average, if the trend is multiplicative."""
        heights, prices = super().height, self.series.values[self.start :]
        return heights / (prices - heights) if self.trend.multiplicative else heights

    @property
    def xi(self) -> Floats:
        """That of a MAR model of the rise."""
        values, rises = np.zeros(len(self.series.values)), self.rise.of_two_years
        # Its fits are the dearest part of all features, so the history doubles between.
        for seen, first, stop in self.settings.stretches(self.start, len(rises), 2):
            # A peg that has not ended yet has no model; it waits for the next refit.
            if self.moves.counts[seen - 1] < MIN_MOVES or not np.ptp(rises[:seen]):
                continue
            process = self.fit_mar(rises[:seen]).model.process
            # xi needs the values after its date, so the latest one lies a little back.
            back = max(process.s, 1)
            recent = rises[first - back - process.r : stop]
            values[first:stop] = xi(process, recent)[0][process.r : -back]
        return np.nan_to_num(values[self.start :])


class _PaperColumns(_Columns):
    @property
    def in_bubble(self) -> Bools:
        return self._alarms.on[self.start :]

    @property
    def time_to_peak(self) -> Floats:
        return self._alarms.time_to_peak[self.start :]

    @property
    def xi(self) -> Floats:
        return np.nan_to_num(self._alarms.xi[self.start :])

    @cached_property
    def _alarms(self) -> Alarms:
        return sequential_alarms(
            self.series, self.trend, self.fit_mar, self.rule, self.stretches
        )


@dataclass(frozen=True)
class Monitor(PriceMonitor):
    """The live features, with the price model's alarm."""

    trend: TrendSettings
    fit_mar: Callable[[Floats], Fit]

    _kind = _Columns

    def _columns(self, series: Observations, start: int) -> PriceColumns:
        settings = self.model, self.rule, self.settings, self.trend, self.fit_mar
        return self._kind(series, start, *settings)


class PaperMonitor(Monitor):
    """The same, with the paper's test for an alarm, repeated as data arrives."""

    _kind = _PaperColumns
