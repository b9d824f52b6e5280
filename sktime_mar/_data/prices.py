"""One checked series with its calendar."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints, Record, is_price
from sktime_mar._core.interfaces import Observations
from sktime_mar._data.calendars import Calendar, infer_calendar, infer_clock
from sktime_mar._data.checks import checked, is_panel
from sktime_mar._data.containers import has_labels
from sktime_mar._data.sampling import Filling, interpolation_stride

_MAX_MISSING_STEPS = 5
LONGEST_CLOSURE = pd.Timedelta(weeks=5)


@dataclass(frozen=True, eq=False)
class Prices(Record):
    """The rows of a series, NaN included. The mathematics sees `values` only.

    A *date* is a row with a price that is not merely filled forward from the last.
    """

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
        labelled, data = has_labels(data), checked(data)
        if is_panel(data) or (data.ndim == 2 and data.shape[1] > 1):
            got = "a panel" if is_panel(data) else f"{data.shape[1]} columns"
            raise ValueError(
                f"One series is needed, but got {got}. Select one column, such as "
                "prices['Close']. For many series, label the rows by series and date "
                "with prices.stack().swaplevel(), or use scan_bubbles."
            )
        if isinstance(data, np.ndarray):
            return cls.of(pd.Series(data.ravel()), labelled=False)
        return cls.of(data if data.ndim == 1 else data.iloc[:, 0], labelled)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def present(self) -> Bools:
        """Which rows have a value."""
        return ~np.isnan(self.rows)

    @cached_property
    def observed(self) -> Bools:
        """Which rows are dates."""
        observed = self.present.copy()
        if self._filling:
            observed[self.present] = self._filling.dates(*self.without_nan)
        return observed

    @cached_property
    def date_of_row(self) -> Ints:
        """The latest date by each row; -1 before the first."""
        return np.cumsum(self.observed) - 1

    @cached_property
    def values(self) -> Floats:
        """The value of each date."""
        return self.rows[self.observed]

    @cached_property
    def without_nan(self) -> tuple[pd.Index, Floats]:
        """The labels and the values of the rows that have one."""
        index = self.index if self.present.all() else self.index[self.present]
        return index, self.rows[self.present]

    @cached_property
    def _filling(self) -> Filling | None:
        return Filling.of(*self.without_nan)

    @cached_property
    def positive(self) -> "Prices":
        """The same, less the few values of a price that have no log."""
        if (self.values > 0).all() or not is_price(self.values)[-1]:
            return self
        return replace(self, rows=np.where(self.rows > 0, self.rows, np.nan))

    @cached_property
    def thinned(self) -> "Prices":
        """The same, with as few dates as an interpolated series has news on."""
        if (stride := interpolation_stride(self.values)) == 1:
            return self
        kept = self.observed & (self.date_of_row % stride == 0)
        return replace(self, rows=np.where(kept, self.rows, np.nan))

    @cached_property
    def calendar(self) -> Calendar:
        """The calendar of all the rows, whose steps an integer horizon counts."""
        return infer_calendar(self.index)

    @cached_property
    def slots(self) -> Ints:
        """The step of the calendar that each row falls on."""
        return self.calendar.slots(self.index)

    @cached_property
    def dates(self) -> pd.Index:
        """The label of each date."""
        return self.index if self.observed.all() else self.index[self.observed]

    @cached_property
    def clock(self) -> Calendar:
        """The calendar of those dates, on which the models count time."""
        if self._filling:
            return self._filling.calendar
        is_plain = self.observed.all() and not isinstance(self.index, pd.PeriodIndex)
        if is_plain or len(self.dates) < 2:
            return self.calendar
        return infer_clock(self.dates)

    @cached_property
    def observations(self) -> Observations:
        """The series as the models see it."""
        positions = self.clock.positions(self.dates)
        return Observations(self.values, positions, self.clock.per_year)

    def walk_forward(
        self, rows_from: Callable[[Calendar, Observations, int], Floats], first: int = 0
    ) -> list[Floats]:
        """Return in blocks a result for each row with a value, from the `first` on.

        `rows_from` gives those of a series' dates, from one of them on. Each row is
        read on the clock that the series had shown by then.
        """
        blocks = []
        for clock, series, dates in self._as_known():
            if len(dates := dates[first:]):
                blocks.append(rows_from(clock, series, dates[0])[dates - dates[0]])
                first += len(dates)
        return blocks

    def _as_known(self) -> list[tuple[Calendar, Observations, Ints]]:
        """Return ever longer starts of the series, with each row's latest date."""
        values, known = self.without_nan[1], list[tuple[Calendar, Observations, Ints]]()
        for clock, positions, observed in self._clocks():
            series = Observations(
                values[: len(observed)][observed], positions, clock.per_year
            )
            if known and known[-1][1].per_year == series.per_year:
                before = np.diff(known[-1][1].positions)
                same_dates = observed[: len(known[-1][2])].sum() == len(before) + 1
                if same_dates and np.array_equal(
                    before, np.diff(positions)[: len(before)]
                ):
                    known.pop()
            known.append((clock, series, observed.cumsum() - 1))
        return known

    def _clocks(self) -> Iterator[tuple[Calendar, Floats, Bools]]:
        """Yield a clock, and the positions and the rows of the dates that it serves.

        It is inferred again when the rows have doubled, unless they all fit it.
        """
        (index, values), n, gaps = self.without_nan, 1, np.zeros(0)
        if isinstance(index, pd.DatetimeIndex):
            index = pd.DatetimeIndex(index, freq=None)
        while n <= len(values):
            if filling := Filling.of(index[:n], values[:n]):
                stop = filling.holds_for(index[: 2 * n - 1], values[: 2 * n - 1])
                rows = filling.dates(index[:stop], values[:stop])
                yield (
                    filling.calendar,
                    filling.calendar.positions(index[:stop][rows]),
                    rows,
                )
            else:
                stop = min(2 * n - 1, len(values))
                if n == 1 and isinstance(index, pd.DatetimeIndex):  # no frequency
                    clock = infer_calendar(pd.RangeIndex(1))
                    positions: Floats = np.zeros(1)
                elif n <= 2 or (gaps[: n - 1] != 1).any():
                    clock = infer_clock(index[:n])
                    gaps = np.diff(positions := clock.positions(index))
                yield clock, positions[:stop], np.ones(stop, dtype=bool)
            n = stop + 1

    def steps_to(self, labels: pd.Index) -> Ints:
        """Return the steps of the clock from the last value to later labels."""
        slots = self.clock.slots(self.dates[-1:].append(self.align(labels)))
        return np.maximum(slots[1:] - slots[0], 1)

    def spread(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Put one result per date back on the rows."""
        rows = np.full((len(self), *values.shape[1:]), fill, dtype=values.dtype)
        rows[self.observed] = values
        return rows

    def repeats(self, other: "Prices") -> bool:
        """Whether both have exactly the same labels and values."""
        return self.index.equals(other.index) and np.array_equal(
            self.rows, other.rows, equal_nan=True
        )

    def before(self, n: int) -> "Prices":
        """Return the same without its last n rows, but at least its first."""
        kept = slice(max(len(self) - n, 1))
        return replace(self, index=self.index[kept], rows=self.rows[kept])

    def to_series(self) -> pd.Series:
        """Return the rows as the user would hold them."""
        return pd.Series(self.rows, self.index, name=self.name, copy=True)

    def require(self, n: int, purpose: str, varying: bool = True) -> "Prices":
        """Refuse a series that is too short, or constant."""
        if len(self.values) < n:
            filled = "Rows that repeat a price do not count. " * bool(self._filling)
            raise ValueError(
                f"The series is too short: {purpose} needs at least {n} observations, "
                f"and it has {len(self.values)} sample(s). {filled}Pass a longer "
                "series."
            )
        if varying and np.ptp(self.values) <= 1e-14 * np.abs(self.values).max():
            raise ValueError(
                f"The series is constant, and {purpose} needs one that varies. Check "
                "the column that you passed."
            )
        return self

    def long_gaps(self, labels: pd.Index | None = None) -> Ints:
        """Return which of these labels a long gap follows; None is the dates."""
        labels = self.dates if labels is None else labels
        steps = np.diff(self.clock.slots(labels)) if len(labels) else np.empty(0)
        gaps = np.flatnonzero(steps > _MAX_MISSING_STEPS + 1)
        step = self.clock.step if len(gaps) else None
        return gaps if step is None else gaps[steps[gaps] > LONGEST_CLOSURE / step]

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

    def slots_after(self, labels: pd.Index) -> Ints:
        """Return the steps of the calendar from the last row to any labels."""
        return self.calendar.slots(self.align(labels)) - self.slots[-1]

    def following(self, steps: Ints) -> pd.Index:
        """Return the labels that lie these many steps after the last row."""
        return self.calendar.labels(self.slots[-1] + steps).rename(self.index.name)

    @property
    def closure(self) -> int:
        """The most steps in a row that a market closure like the past ones explains."""
        holiday = self.calendar.holiday
        return holiday and max(holiday, np.diff(self.slots).max(initial=1) - 1)
