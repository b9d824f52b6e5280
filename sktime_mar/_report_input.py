"""From what a report is given to a panel: a file, a past date, and a deflator."""

import io
import os
import re
import warnings
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._data.calendars import YEAR, instants
from sktime_mar._data.containers import unpacked
from sktime_mar._data.layouts import is_long
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar._reading import vocabulary
from sktime_mar._reading.dates.spellings import read_date
from sktime_mar._reading.tables import read_file, tidy_prices
from sktime_mar._results.market.dates import LATE_STEPS, spans_of
from sktime_mar.exceptions import MARWarning

_WEEK, _MONTH = pd.Timedelta(days=6), 0.9 * YEAR / 12


@dataclass(frozen=True)
class Source:
    """A panel, with the name of its file and what the reader said of it."""

    panel: Panel
    name: str = ""
    notes: list[tuple[str, type[Warning]]] = field(default_factory=list)
    is_long: bool = False

    @classmethod
    def read(cls, data: Any, *options: Any) -> Self:
        """Read a file with the options of `read_prices`, or take any panel."""
        if isinstance(data, cls):
            return data
        name, empty = "", list[str]()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MARWarning)
            if isinstance(data, str | os.PathLike | io.IOBase):
                name = "" if isinstance(data, io.IOBase) else Path(data).name
                data, empty, _ = read_file(data, *options)
            elif _holds_candles(data):
                data = _closes(data)
        ours = [w for w in caught if issubclass(w.category, MARWarning)]
        for w in (w for w in caught if w not in ours):
            warnings.warn_explicit(w.message, w.category, w.filename, w.lineno)
        panel = Panel.read(data)
        nothing = [panel.series[0][:0] for _ in empty]
        panel = Panel(panel.names + empty, panel.series + nothing).require_names()
        notes = list({str(w.message): w.category for w in ours}.items())
        return cls(panel, name, notes, is_long(data))

    @property
    def title(self) -> str:
        """The name of its file, or else of its only series, if that has one."""
        first, *others = self.panel.names
        only = first if isinstance(first, str) and not others else ""
        return Path(self.name).stem or only

    def until(self, as_of: Any) -> Self:
        """Return the prices that were known at a date, or at the end of a period."""
        if as_of is None:
            return self
        cut = [(name, _until(rows, as_of)) for name, rows in self.panel]
        if not any(np.size(rows) for _, rows in cut):
            raise ValueError(
                f"as_of={as_of!r} lies before the first price. Pass a later date."
            )
        # A long table that ended there would not know of the series that start later.
        known = [pair for pair in cut if not self.is_long or len(pair[1])]
        return replace(self, panel=Panel(*map(list, zip(*known, strict=True))))

    def deflators(self, names: list[Any]) -> list[Prices | None]:
        """Return what to divide each series by: the only one, or its namesake."""
        read = dict(zip(self.panel.names, self.panel.map(_deflator), strict=True))
        if len(read) == 1:
            return [*read.values()] * len(names)
        if not read.keys() & set(names):
            raise ValueError(
                f"relative_to has {len(read)} series, and none is named like a price, "
                f"such as {names[0]!r}. Pass one series for all, or use the same names."
            )
        return [read.get(name) for name in names]


def _holds_candles(data: Any) -> bool:
    """Whether a frame's columns are a close and other fields of the same quotes."""
    if not isinstance(data, pd.DataFrame) or is_long(data):
        return False
    levels = map(data.columns.get_level_values, range(data.columns.nlevels))
    return any(
        vocabulary.titled(names, vocabulary.CLOSES).any()
        and vocabulary.titled(names, vocabulary.FIELDS).any()
        for names in levels
    )


def _closes(candles: pd.DataFrame) -> Any:
    closes = tidy_prices(candles)
    if closes.ndim == 1 and candles.columns.nlevels == 2:
        # One ticker alone comes back under the name of its field.
        columns = candles.dropna(axis=1, how="all").columns
        names = min(map(columns.unique, range(2)), key=len)
        return closes.rename(names[0])
    return closes


def _until(rows: Any, as_of: Any) -> Any:
    if isinstance(rows, list | np.ndarray) and np.ndim(rows) == 1:
        rows = pd.Series(rows)
    rows = unpacked(rows)
    if not isinstance(rows, pd.Series | pd.DataFrame):
        return rows  # it is refused when it is read
    return rows[_is_known(rows.index, as_of)]


def _is_known(index: pd.Index, as_of: Any) -> Bools:
    """Mark the dates up to `as_of`, and the periods that had ended by then."""
    if index.dtype.kind in "iu":
        if not re.fullmatch(r"-?\d+", str(as_of)):
            raise ValueError(
                f"as_of={as_of!r} is no row number, and the prices have no dates. Give "
                "them a DatetimeIndex or a PeriodIndex, or pass a whole number."
            )
        return np.asarray(index <= int(as_of))
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return np.ones(len(index), dtype=bool)
    end = _last_moment(as_of)
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.end_time.normalize() <= end.tz_localize(None))
    if end.tz is None or index.tz is None:
        index, end = index.tz_localize(None), end.tz_localize(None)
    # The first day of a month or a quarter stands for all of it, but a row's own label
    # still names that row.
    return np.asarray((_last_days(index) <= end) | (index == end))


def _last_days(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    months = np.diff(12 * index.year + index.month)
    if not (months.any() and index.is_normalized and (index.day == 1).all()):
        return index
    return index + pd.DateOffset(months=int(np.gcd.reduce(months)), days=-1)


def _last_moment(as_of: Any) -> pd.Timestamp:
    """Read a date as a file's would be: "2006" lasts to the end of that year."""
    try:
        if not isinstance(as_of, datetime | np.datetime64 | pd.Period):
            as_of = read_date(str(as_of))
        end = as_of.end_time if isinstance(as_of, pd.Period) else pd.Timestamp(as_of)
        if end is pd.NaT:
            raise ValueError("It is missing.")
    except ValueError as error:
        raise ValueError(
            f"as_of must be a date, best with its year first. {error}"
        ) from None
    return end


def _deflator(series: Any) -> Prices:
    prices = Prices.read(series)
    prices = Prices.of(prices.to_series().dropna())
    if (prices.rows <= 0).any():
        raise ValueError(
            f"relative_to must be positive, but is {prices.rows.min():g} at "
            f"{prices.index[prices.rows.argmin()]}. Pass a level, not a rate of change."
        )
    return prices


def relative(prices: Prices, deflator: Prices | None) -> Prices:
    """Divide prices by what was known of another series on their dates."""
    if deflator is None:
        raise ValueError("The table that it is relative to has no series of this name.")
    if len(deflator) < 2 or len(prices) < 2:
        raise ValueError("It, or the series that it is relative to, is too short.")
    if len({each.index.dtype.kind in "iu" for each in (prices, deflator)}) > 1:
        raise ValueError(
            "It and the series that it is relative to must both have dates."
        )
    ratios = prices.rows / _on_dates(deflator, prices)
    if np.isnan(ratios).all():
        raise ValueError("It shares no date with the series that it is relative to.")
    known = ~np.isnan(ratios)
    return replace(prices, index=prices.index[known], rows=ratios[known])


def _on_dates(deflator: Prices, prices: Prices) -> Floats:
    """Return the mean of each price's own period, where the deflator is as frequent.

    A slower one is interpolated between its finished periods, and so lags by one.
    """
    if prices.index.dtype.kind in "iu":
        return deflator.to_series().reindex(prices.index).to_numpy()
    ours, theirs = (
        pd.DatetimeIndex(getattr(p.index, "start_time", p.index)).tz_localize(None)
        for p in (prices, deflator)
    )
    own, other = (pd.Series(index).diff().median() for index in (ours, theirs))
    is_slower = other > 1.2 * own and other > _MONTH
    step = max(own, other)
    wanted, spans = (
        spans_of(index, step)
        if step > _WEEK
        else instants(index) // (step.value // 1000)
        for index in (ours, theirs)
    )
    means = deflator.to_series().groupby(spans).mean()
    if is_slower:
        months = 12 * ours.year + ours.month - 1 + (ours.day - 1) / ours.days_in_month
        # A period's value is reached when the period after it has ended.
        places = months / round(12 * step / YEAR) - 2
        logs = np.interp(places, means.index, np.log(means), left=np.nan)
        is_stale = wanted > means.index[-1] + LATE_STEPS
        return np.where(is_stale, np.nan, np.exp(logs))
    # Daily prices may have to wait over a closure.
    reach = LATE_STEPS if step > _WEEK else max(LATE_STEPS, _WEEK // step)
    return means.reindex(wanted, method="ffill", tolerance=reach).to_numpy()
