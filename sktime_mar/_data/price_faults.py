"""Warning of what is probably wrong in a series of prices. Nothing is ever altered."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.messages import a_few, warn
from sktime_mar._data.jumps import Jump, find_jumps
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar.exceptions import PriceWarning

# A series with more values at or below zero than this share is no price, but a spread.
_FEW = 0.05
_FIRST_YEAR, _YEARS_AHEAD = 1600, 10
_MOST_TOLD, _MOST_NAMED = 3, 10
_NAN = "float('nan')"


@dataclass(frozen=True)
class Fault:
    """A probable fault. Two are the same if they have one kind and one place."""

    kind: str
    place: Hashable
    text: str = field(compare=False)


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
    before = {} if known is None else dict(_members(known))
    found = [
        (name, faults[0])
        for name, prices in _members(panel)
        if (faults := find_faults(prices, before.get(name)))
    ]
    if found:
        told = [f"{len(found)} series may have faults. Below, y stands for one series."]
        told += [f"{name!r}: {fault.text}" for name, fault in found[:_MOST_TOLD]]
        rest = [repr(name) for name, _ in found[_MOST_TOLD:]]
        others = f"The others are {a_few(rest, _MOST_NAMED)}. " if rest else ""
        told.append(f"{others}Fit a series alone to see all its faults.")
        _warn(owner, told, known is not None)


def find_faults(prices: Prices, known: Prices | None = None) -> list[Fault]:
    """Return the faults of a series that the `known` part of it did not show."""
    values, faults = prices.values, _years(prices)
    positive = _is_positive_price(values)
    # However many they are, values that end a fitted model's logs must be told.
    if positive or (known is not None and (known.values > 0).all()):
        faults += _not_positive(prices)
    if positive:
        faults += [_described(prices, jump) for jump in find_jumps(values)]
    old = set(find_faults(known)) if faults and known is not None else set()
    return [fault for fault in faults if fault not in old]


def _warn(owner: Any, lines: list[str], updating: bool) -> None:
    last = ["After a remedy, call fit with the whole series."] if updating else []
    warn(owner, "\n".join(lines + last), PriceWarning)


def _members(panel: Any) -> Iterator[tuple[Hashable, Prices]]:
    for name, series in Panel.read(panel):
        with suppress(TypeError, ValueError):  # its own fit will say what is wrong
            yield name, Prices.read(series)


def _is_positive_price(values: Floats) -> bool:
    """Whether few values are zero or less, apart from one code for a missing price."""
    low = values[values <= 0]
    coded = np.unique(low, return_counts=True)[1].max() if len(low) else 0
    n_positive = len(values) - len(low)
    return bool(n_positive and len(low) - coded <= _FEW * n_positive)


def _not_positive(prices: Prices) -> list[Fault]:
    rows = np.flatnonzero(prices.rows <= 0)
    if not len(rows):
        return []
    # The latest come first, since in an update those are the news.
    shown = zip(prices.rows[rows], _labels(prices, rows), strict=True)
    listed = [f"{value:g} at {label}" for value, label in shown][::-1]
    text = (
        f"The price is {a_few(listed)}. The price model takes logs only if every value "
        "is positive, so it reads this series in levels: a bubble can be missed, and a "
        "forecast can be negative. If such a value is a code for a missing price, an "
        f"error or a one-off, mark it as missing: `y = y.astype(float); y[y <= 0] = "
        f"{_NAN}`."
    )
    if len(prices.long_gaps(prices.index[prices.rows > 0])):
        text += " That leaves a long gap, so set bridge_gaps=True too."
    return [Fault("not positive", prices.index[rows[-1]], text)]


def _years(prices: Prices) -> list[Fault]:
    index = prices.index
    if index.dtype.kind not in "iu" or not prices.labelled or len(index) < 2:
        return []
    first = 1000 if "year" in str(index.name).lower() else _FIRST_YEAR
    if not first <= index[0] < index[-1] <= date.today().year + _YEARS_AHEAD:
        return []
    text = (
        f"The index runs from {index[0]} to {index[-1]} and looks like years, but a "
        "series with no dates is read as monthly. If they are years, say so: `y = "
        "y.set_axis(pd.PeriodIndex(y.index.astype(str), freq='Y'))`. If they are row "
        "numbers, start them at zero with reset_index(drop=True)."
    )
    return [Fault("years", None, text)]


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
    text = (
        f"{move}{cause}. If the move is real, ignore this. Otherwise mend it: "
        f"`y = y.astype(float); {remedy}`."
    )
    return Fault(kind, prices.index[rows[1]], text)


def _labels(prices: Prices, rows: Ints) -> list[str]:
    """Spell labels so that `loc` finds each alone: with the time, if rows have one."""
    labels = prices.index[rows]
    if isinstance(labels, pd.DatetimeIndex) and prices.index.is_normalized:
        return list(labels.strftime("%Y-%m-%d"))
    # pandas prints a week as its first and last day, but finds it by either alone.
    return [str(label).partition("/")[0] for label in labels]
