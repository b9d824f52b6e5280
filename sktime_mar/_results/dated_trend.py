"""A fitted trend, read at the labels of the user's series."""

from dataclasses import dataclass

import pandas as pd

from sktime_mar._core.arrays import Floats, Record
from sktime_mar._data.calendars import Calendar
from sktime_mar._models.mar.trend.decomposition import Trend


@dataclass(frozen=True, eq=False)
class DatedTrend(Record):
    """A trend with the calendar that it was fitted on, which later rows may change."""

    trend: Trend
    calendar: Calendar

    def positions(self, labels: pd.Index) -> Floats:
        """Return where the labels lie on the trend's axis."""
        return self.calendar.positions(labels)
