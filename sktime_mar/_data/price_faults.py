"""Warning of what is probably wrong in a series of prices. Nothing is ever altered."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Ints, is_price
from sktime_mar._core.messages import a_few, warn
from sktime_mar._data.jumps import Jump, find_jumps
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar._data.sampling import interpolation_stride
from sktime_mar.exceptions import DataWarning, PriceWarning

_MOST_TOLD, _MOST_NAMED = 3, 10
_NAN = "float('nan')"


@dataclass(frozen=True)
class Fault:
    """A probable fault. Two are the same if they have one kind and one place."""

    kind: str
    place: Hashable
    what: str = field(compare=False)  # in words that need no Python
    remedy: str = field(default="", compare=False)

    @property
    def text(self) -> str:
        """Both."""
        return f"{self.what} {self.remedy}".strip()


def check_prices(owner: Any, prices: Prices, known: Prices | None = None) -> None:
    """Warn once of the faults in a series.

    In an update, `prices` is the joined series and `known` is what it was before.
    Only what the new rows reveal is then reported.
    """
    if faults := find_faults(prices, known):
        told = [fault.text for fault in faults[:_MOST_TOLD]]
        if rest := [str(fault.place) for fault in faults[_MOST_TOLD:]]:
            told.append(f"There are other suspect jumps at {a_few(rest, _MOST_NAMED)}.")
        _warn(owner, told, known is not None)


def check_panel(owner: Any, panel: Any, known: Any = None) -> None:
    """Warn once for all the series of a panel, a wide frame or a dict.

    `known` is the panel before an update, as for `check_prices`.
    """
    before = {} if known is None else dict(read_members(known))
    found = [
        (name, faults[0])
        for name, prices in read_members(panel)
        if (faults := find_faults(prices, before.get(name)))
    ]
    if found:
        told = [f"{len(found)} series may have faults. Below, y stands for one series."]
        told += [f"{name!r}: {fault.text}" for name, fault in found[:_MOST_TOLD]]
        rest = [repr(name) for name, _ in found[_MOST_TOLD:]]
        others = f"The others are {a_few(rest, _MOST_NAMED)}. " if rest else ""
        told.append(f"{others}Fit a series alone to see all its faults.")
        _warn(owner, told, known is not None)


NO_DATES = (
    "The prices have no dates, so they are read as monthly. The volatility, the odds "
    "and the episodes depend on that. To set the frequency, pass a pandas Series with "
    "dates, such as pd.Series(y, pd.bdate_range('2000', periods=len(y))) for weekdays."
)


def check_dates(owner: Any, series: Iterable[Prices]) -> None:
    """Say what is assumed of series whose results depend on the length of a year."""
    if any(prices.clock.step is None for prices in series):
        warn(owner, NO_DATES, DataWarning)


def find_faults(prices: Prices, known: Prices | None = None) -> list[Fault]:
    """Return the faults of a series that the `known` part of it did not show."""
    values, faults = prices.values, list[Fault]()
    positive = bool(len(values) and is_price(values)[-1])
    # However many they are, values that end a fitted model's logs must be told.
    if positive or (known is not None and is_price(known.values)[-1:].all()):
        faults += _not_positive(prices, positive)
    if positive:
        faults += [_described(prices, jump) for jump in find_jumps(values)]
        faults += _interpolated(prices)
    old = set(find_faults(known)) if faults and known is not None else set()
    return [fault for fault in faults if fault not in old]


def _warn(owner: Any, lines: list[str], updating: bool) -> None:
    last = ["After a remedy, call fit with the whole series."] if updating else []
    warn(owner, "\n".join(lines + last), PriceWarning)


def read_members(panel: Any) -> Iterator[tuple[Hashable, Prices]]:
    """Yield the series of a panel that can be read."""
    for name, series in Panel.read(panel):
        with suppress(TypeError, ValueError):  # its own fit will say what is wrong
            yield name, Prices.read(series)


def _not_positive(prices: Prices, few: bool) -> list[Fault]:
    rows = np.flatnonzero(prices.rows <= 0)
    if not len(rows):
        return []
    # The latest come first, since in an update those are the news.
    shown = zip(prices.rows[rows], _labels(prices, rows), strict=True)
    listed = [f"{value:g} at {label}" for value, label in shown][::-1]
    what = f"The price is {a_few(listed)}. " + (
        "Such a value has no log, so the price model leaves it out."
        if few
        else "With so many values of zero or less, the price model reads the series in "
        "levels, like a spread."
    )
    remedy = "The paper's model takes it as it is. " * few + (
        "If that is a code or an error, mark it as missing: "
        f"`y = y.astype(float); y[y <= 0] = {_NAN}`."
    )
    if len(prices.long_gaps(prices.index[prices.rows > 0])):
        remedy += " That leaves a long gap, so set bridge_gaps=True too."
    return [Fault("not positive", prices.index[rows[-1]], what, remedy)]


def _interpolated(prices: Prices) -> list[Fault]:
    if (stride := interpolation_stride(prices.positive.values)) == 1:
        return []
    text = (
        "The price is too smooth for a market, and looks interpolated. The price model "
        f"dates its bubbles on one row in {stride}. An interpolated row knows the next "
        "real price, so forecasts and features mislead: pass the real prices alone."
    )
    return [Fault("interpolated", None, text)]


def _described(prices: Prices, jump: Jump) -> Fault:
    """Name a jump's likely cause, by how long the price stays at its new level."""
    values, start, count = prices.values, jump.start, len(prices.values)
    stop = count if jump.stop is None else jump.stop
    rows = np.flatnonzero(prices.observed)[[start - 1, start, stop - 1]]
    before, first, last = _labels(prices, rows)
    move = f"The price goes from {values[start - 1]:g} to {values[start]:g} at {first}"
    if prices.labelled:
        quote = str if prices.index.dtype.kind in "iu" else repr
        earlier = f"y.loc[:{quote(before)}]"
        stretch = f"y.loc[{quote(first)}:{quote(last)}]"
    else:
        earlier, stretch = f"y[:{rows[1]}]", f"y[{rows[1]}:{rows[2] + 1}]"
    ratio = max(jump.factor, 1 / jump.factor)
    times, over = (f"{sign}= {ratio:g}" for sign in ("*/" if jump.factor > 1 else "/*"))
    split = (
        f"{ratio:g}-for-1 split"
        if jump.factor < 1
        else f"1-for-{ratio:g} reverse split"
    )
    if start == 1 and jump.stop is None:
        kind, remedy = "first tick", f"{earlier} = {_NAN}"
        cause = f". The first price, at {before}, may be a bad tick"
    elif jump.stop is None and start == count - 1:
        kind, remedy = "last tick", f"{stretch} = {_NAN}"
        cause = f", the last price. It may be a bad tick or, if it stays, a {split}"
    elif jump.stop is None:
        kind, remedy = "split", f"{earlier} {times}"
        cause = f", and stays there. That may be a {split}, or a change of unit"
    elif stop - start == 1 or not float(f"{ratio:g}").is_integer():
        kind, remedy = "tick", f"{stretch} = {_NAN}"
        cause = f", and then back to {values[stop]:g}. That may be a bad tick"
    else:
        kind, remedy = "unit", f"{stretch} {over}"
        cause = f", and back after {last}. Those may be bad ticks, or in another unit"
    remedy = (
        "If the move is real, ignore this. Otherwise mend it: "
        f"`y = y.astype(float); {remedy}`."
    )
    return Fault(kind, prices.index[rows[1]], f"{move}{cause}.", remedy)


def _labels(prices: Prices, rows: Ints) -> list[str]:
    """Spell labels so that `loc` finds each alone: with the time, if rows have one."""
    labels = prices.index[rows]
    if isinstance(labels, pd.DatetimeIndex) and prices.index.is_normalized:
        return list(labels.strftime("%Y-%m-%d"))
    # pandas prints a week as its first and last day, but finds it by either alone.
    return [str(label).partition("/")[0] for label in labels]
