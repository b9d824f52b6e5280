"""One checked series with its calendar, and how new data joins it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._adapters.data.calendars import Calendar, infer_calendar
from sktime_mar._adapters.data.checks import checked, is_panel
from sktime_mar._math.arrays import Bools, Floats, Ints, Record

_MAX_MISSING_STEPS = 5
_MAX_MISSING_TIME = pd.Timedelta(weeks=5)
_MIN_INTERIOR_MATCH = 5


@dataclass(frozen=True, eq=False)
class Prices(Record):
    """The rows of a series, NaN included. The mathematics sees `values` only."""

    index: pd.Index
    rows: Floats
    name: Any = None
    labelled: bool = True  # False for an array, whose index says nothing

    @classmethod
    def of(cls, series: pd.Series, labelled: bool = True) -> "Prices":
        """Wrap a series that has been through `checked`."""
        return cls(
            series.index,
            series.to_numpy(dtype=float, na_value=np.nan, copy=True),
            series.name,
            labelled,
        )

    @classmethod
    def read(cls, data: Any) -> "Prices":
        """Check a user's data, and refuse anything but a single series."""
        if isinstance(data, Prices):
            return data
        data = checked(data)
        if is_panel(data) or (data.ndim == 2 and data.shape[1] > 1):
            got = "a panel" if is_panel(data) else f"{data.shape[1]} columns"
            raise ValueError(
                f"One series is needed, but got {got}. Select one column, such as "
                "prices['Close'], or use scan_bubbles for many series."
            )
        if isinstance(data, np.ndarray):
            return cls.of(pd.Series(data.ravel()), labelled=False)
        return cls.of(data if data.ndim == 1 else data.iloc[:, 0])

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def observed(self) -> Bools:
        """Which rows have a value."""
        return ~np.isnan(self.rows)

    @cached_property
    def values(self) -> Floats:
        """The values that are not missing."""
        return self.rows[self.observed]

    @cached_property
    def calendar(self) -> Calendar:
        """The calendar of all the rows."""
        return infer_calendar(self.index)

    @cached_property
    def slots(self) -> Ints:
        """The step of the calendar that each row falls on."""
        return self.calendar.slots(self.index)

    def spread(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Put one result per value back on the rows."""
        rows = np.full((len(self), *values.shape[1:]), fill, dtype=values.dtype)
        rows[self.observed] = values
        return rows

    def repeats(self, other: "Prices") -> bool:
        """Whether both have exactly the same labels and values."""
        return self.index.equals(other.index) and np.array_equal(
            self.rows, other.rows, equal_nan=True
        )

    def to_series(self) -> pd.Series:
        """Return the rows as the user would hold them."""
        return pd.Series(self.rows, self.index, name=self.name, copy=True)

    def require(self, n: int, purpose: str, varying: bool = True) -> "Prices":
        """Refuse a series that is too short, constant, or has a long gap."""
        if len(self.values) < n:
            raise ValueError(
                f"The series is too short: {purpose} needs at least {n} observations, "
                f"and it has {len(self.values)}. Pass a longer series."
            )
        if varying and np.ptp(self.values) <= 1e-14 * np.abs(self.values).max():
            raise ValueError(
                f"The series is constant, and {purpose} needs one that varies. Check "
                "the column that you passed."
            )
        gaps = self._long_gaps(self.slots[self.observed])
        if len(gaps):
            before, after = self.index[self.observed][gaps[0] : gaps[0] + 2]
            raise ValueError(
                f"The series has a long gap, with no values between {before} and "
                f"{after}. Fill the gap, or keep one side of it, such as the part from "
                f"{after} on."
            )
        return self

    def _long_gaps(self, slots: Ints) -> Ints:
        gaps = np.flatnonzero(np.diff(slots) > _MAX_MISSING_STEPS + 1)
        step = self.calendar.step if len(gaps) else None
        return (
            gaps
            if step is None
            else gaps[np.diff(slots)[gaps] > _MAX_MISSING_TIME / step]
        )

    def same_kind(self, labels: pd.Index) -> bool:
        """Whether the labels can be compared with this series' own."""
        if isinstance(self.index, pd.DatetimeIndex):
            return isinstance(labels, pd.DatetimeIndex) and (labels.tz is None) == (
                self.index.tz is None
            )
        return labels.dtype == self.index.dtype or (
            labels.dtype.kind in "iu" and self.index.dtype.kind in "iu"
        )

    def align(self, labels: pd.Index) -> pd.Index:
        """Return the labels in this series' time zone; refuse another kind of label."""
        if not self.same_kind(labels):
            raise ValueError(
                f"The labels are of type {labels.dtype}, but the estimator was fitted "
                f"on {self.index.dtype}. Use the same kind of index throughout."
            )
        return (
            labels.tz_convert(self.index.tz) if getattr(labels, "tz", None) else labels
        )

    def slots_of(self, labels: pd.Index) -> Ints:
        """Return the steps of any labels on this series' calendar."""
        return self.calendar.slots(self.align(labels))

    def following(self, steps: Ints) -> pd.Index:
        """Return the labels that lie these many steps after the last row."""
        return self.calendar.labels(self.slots[-1] + steps).rename(self.index.name)

    def place(self, rows: Floats, own: Floats | None = None) -> pd.Index:
        """Label an array: as the stretch of this series that it repeats, else as next.

        An array that begins with the whole series continues it. `own` stands in
        for this series' rows in the comparison.
        """
        own = self.rows if own is None else own
        n = min(len(rows), len(own))
        starts = [len(own) - n, 0]
        # Prices recur, so a short array can match the interior by chance.
        if n >= _MIN_INTERIOR_MATCH:
            starts += np.flatnonzero(_same(own[: len(own) - n], rows[0]))[::-1].tolist()
        for start in starts:
            if _same(own[start : start + n], rows[:n]).all():
                known = self.index[start : start + n]
                more = np.arange(len(rows) - n) + 1
                return known.append(self.following(more)) if len(more) else known
        return self.following(np.arange(len(rows)) + 1)

    def extend(self, new: "Prices") -> "Prices":
        """Add an update. It may repeat and revise rows, but not skip or go back."""
        labels = (
            self.align(new.index)
            if new.labelled
            else self.following(np.arange(len(new)) + 1)
        )
        last = self.index[-1]
        if labels[-1] < last:
            raise ValueError(
                f"The update goes back in time: it ends at {labels[-1]}, before the "
                f"last known date {last}. Pass newer observations, or call fit to "
                "start again."
            )
        later = labels[labels > last]
        if (
            len(later)
            and self.slots_of(later[:1])[0] - self.slots[-1] > 1 + self.closure
        ):
            raise ValueError(
                f"The update leaves a gap: the last known date is {last}, and the next "
                f"one is {later[0]}. Include the rows in between (NaN "
                "if they have no value), or call fit."
            )
        return self._merge(labels, new).require(1, "an update", varying=False)

    @property
    def closure(self) -> int:
        """The most steps in a row that a market closure can explain."""
        holiday = self.calendar.holiday
        return holiday and max(holiday, np.diff(self.slots).max(initial=1) - 1)

    def _connects(self, labels: pd.Index) -> bool:
        """Whether the labels follow the last row with no long gap."""
        ends = np.r_[self.slots[-1], self.slots_of(labels[:1])]
        return labels[0] > self.index[-1] and not len(self._long_gaps(ends))

    def context(self, new: "Prices") -> "tuple[Prices, Ints] | None":
        """Join data that repeats, revises or continues this series; say where it lies.

        Returns None for another series: one whose first value on a known date differs,
        or whose dates do not connect.
        """
        # Dates that differ only in having a time zone are a mistake, and are refused.
        both_dated = type(new.index) is type(self.index) is pd.DatetimeIndex
        if not new.labelled:
            labels = self.place(new.rows)
        elif both_dated or self.same_kind(new.index):
            labels = self.align(new.index)
        else:
            return None
        known = self.index.get_indexer(labels)
        old, later = known >= 0, labels[known < 0]
        ours, theirs = self.rows[known[old]], new.rows[old]
        # The tolerance lets through a copy in single precision.
        if not _same(ours, theirs, 1e-6)[new.observed[old]][:1].all():
            return None
        if old.all() and _same(ours, theirs).all():
            return self, known
        if len(later) and not self._connects(later):
            return None
        # What followed a revised stretch no longer belongs to it.
        stop = None if len(later) else known[-1] + 1
        kept = Prices(self.index[:stop], self.rows[:stop], self.name)
        joined = kept._merge(labels, new).require(1, "new data", varying=False)
        return joined, joined.index.get_indexer(labels)

    def surround(self, new: "Prices") -> "tuple[Prices, Ints]":
        """Return the series to read new data in, and where its values lie there."""
        whole, rows = self.context(new) or (
            new.require(1, "detection", varying=False),
            np.arange(len(new)),
        )
        return whole, (np.cumsum(whole.observed) - 1)[rows[new.observed]]

    def _merge(self, labels: pd.Index, new: "Prices") -> "Prices":
        index = self.index.union(labels).rename(self.index.name)
        freq = getattr(self.index, "freq", None)
        if isinstance(index, pd.DatetimeIndex) and index.freq != freq:
            # pandas guesses a frequency for a union, or drops the one there was.
            regular = freq is not None and index[len(self) - 1 :].equals(
                pd.date_range(self.index[-1], index[-1], freq=freq)
            )
            index = pd.DatetimeIndex(
                index, freq=freq if regular and index[0] == self.index[0] else None
            )
        rows = np.full(len(index), np.nan)
        rows[index.get_indexer(self.index)] = self.rows
        rows[index.get_indexer(labels)[new.observed]] = new.values
        return Prices(
            index, rows, new.name if new.labelled else self.name, self.labelled
        )


def _same(left: Floats, right: Floats, tolerance: float = 0.0) -> Bools:
    return np.isclose(left, right, rtol=tolerance, atol=0, equal_nan=True)
