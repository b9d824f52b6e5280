"""From rows of prices to series: one row a date, and one column a name."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.messages import a_few, warn
from sktime_mar._reading.cells import check_cells, distinct, each, place, text_of
from sktime_mar._reading.columns import are_codes, hold_numbers
from sktime_mar._reading.date_spellings import read_dates
from sktime_mar._reading.vocabulary import (
    NOTES,
    PARTS,
    REVISIONS,
    SEGMENTS,
    TICKERS,
    plain,
)
from sktime_mar.exceptions import DataWarning

# A ticker may continue another if it starts within so many steps of that one's end,
# and within so many of its recent moves, or this share, of its last price.
_NEAR_STEPS, _NEAR_MOVES, _NEAR_SHARE = 5, 4, 0.05
_RECENT = 20
_SPANS = {12: "years", 6: "half-years", 3: "quarters", 1: "months", 0: "days"}


class Rows(NamedTuple):
    """The rows of a table, each with its date, its prices and its other cells."""

    dates: pd.Index  # sorted and unique
    when: np.ndarray  # each row's position in `dates`
    prices: Floats
    cells: pd.DataFrame  # the prices as they are written
    others: pd.DataFrame
    months: np.ndarray | None  # the length of each row's period, if they differ

    def only(self, kept: Bools) -> "Rows":
        """Return some of the rows, and the dates that they have."""
        when, used = pd.factorize(self.when[kept], sort=True)
        tables = (self.prices[kept], self.cells[kept], self.others[kept])
        return Rows(self.dates[used], when, *tables, None)


class Names(NamedTuple):
    """The series of a table, the columns that name them, and the one in each row."""

    labels: list[str]
    columns: list[int]
    which: np.ndarray


def series_in(rows: Rows) -> tuple[Rows, Names]:
    """Return the rows that count, and the series that each belongs to."""
    names = _names(rows)
    for kept in (_finest, _latest):
        if (mask := kept(rows, names)) is not None:
            rows, names = rows.only(mask), Names(*names[:2], names.which[mask])
    return rows, names


def one_row_a_date(rows: Rows, names: Names) -> Floats:
    """Return the prices by date and series, without the rows that repeat another."""
    count, width = max(len(names.labels), 1), rows.prices.shape[1]
    check_cells(len(rows.dates), count * width)
    cells = rows.when * count + names.which
    if np.array_equal(cells, np.arange(len(rows.dates) * count)):
        return rows.prices.reshape(len(rows.dates), -1)
    # A dividend or a split gets a row of its own, with no price.
    priced = ~np.isnan(rows.prices).all(axis=1)
    kept = slice(None) if priced.all() else np.flatnonzero(priced)
    if len(clashes := _clashes(cells[kept], rows.prices[kept])):
        second = np.arange(len(cells))[kept][clashes[0]]
        raise _duplicate(rows, ((cells == cells[second]) & priced).argmax(), second)
    prices = np.full((len(rows.dates) * count, width), np.nan)
    prices[cells[kept]] = rows.prices[kept]
    return prices.reshape(len(rows.dates), -1)


def _duplicate(rows: Rows, first: Any, second: Any) -> ValueError:
    pair = each(text_of, rows.others.iloc[[first, second]].astype(object))
    differ = [repr(name) for name in rows.others.columns[pair[0] != pair[1]]]
    where = " and ".join(place(rows.others.index, k) for k in (first, second))
    return ValueError(
        f"{rows.dates[rows.when[first]]} is a duplicate date, with different prices, "
        f"in {where}{f', which also differ in {a_few(differ, 5)}' if differ else ''}. "
        "If the table holds several series, give it one column 'ticker' that names "
        "them in every row; otherwise correct that date, or delete one of the two."
    )


def _repeats(cells: np.ndarray) -> int:
    ordered = np.sort(cells)
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def _clashes(cells: np.ndarray, prices: Floats) -> np.ndarray:
    """Return the positions of the rows that give their cell a second price."""
    if not _repeats(cells):
        return cells[:0]
    twice = np.flatnonzero(pd.Index(cells).duplicated(keep=False))
    same = pd.DataFrame(prices[twice]).assign(cell=cells[twice]).duplicated()
    return twice[pd.Index(cells[twice]).duplicated() & ~same.to_numpy()]


def _has_clashes(cells: np.ndarray, prices: Floats) -> bool:
    # The rows of a few cells mostly show it, at a fraction of the cost.
    few = np.isin(cells, cells[:5])
    return any(len(_clashes(cells[k], prices[k])) for k in (few, slice(None)))


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.astype(np.int64, copy=False) * (int(second.max()) + 1) + second


def _combined(codes: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda a, b: pd.factorize(_paired(a, b))[0], codes)


def _names(rows: Rows) -> Names:
    """Find the column that names the series, or else the fewest that do so together."""
    when, repeats = rows.when, len(rows.when) - len(rows.dates)
    codes = _candidates(rows, repeats)
    if not codes:
        return Names([], [], 0 * when)
    titles = [plain(name) for name in rows.others]
    for k, which in codes.items():
        cells = _paired(when, which)
        left = _repeats(cells)
        if left and _has_clashes(cells, rows.prices):
            continue
        if left < repeats:
            return _named(rows, [k], which)
        if titles[k] in TICKERS and not _changes_within(rows, which, titles[k]):
            return _named(rows, [k], which)
    codes = {k: which for k, which in codes.items() if titles[k] not in NOTES}
    # Years and their months are no two series, unless some column says so.
    for periods in (
        [when] if rows.months is None else [when, _paired(when, rows.months)]
    ):
        columns = _fewest(periods, codes)
        which = _combined([codes[k] for k in columns]) if columns else 0 * when
        if not _repeats(_paired(periods, which)):
            break
    if 0 < which.max() < len(when) / 1.5:
        # By title, so that a name does not depend on the order of the columns.
        return _named(rows, sorted(columns, key=titles.__getitem__), which)
    return Names([], [], 0 * when)


def _candidates(rows: Rows, repeats: int) -> dict[int, np.ndarray]:
    """Return the coded cells of the columns that could be names, likeliest first."""
    titles = [plain(name) for name in rows.others]
    possible = titled = np.isin(titles, TICKERS)
    if not (repeats or titled.any()):
        return {}
    words = ~hold_numbers(rows.others)
    if repeats:
        # A flag tells apart the odd revised row, too.
        never = (*PARTS, *REVISIONS, *(NOTES if 2 * repeats < len(rows.dates) else ()))
        numeric = are_codes(rows.others, pd.Index(rows.when))
        possible = (titled | words | numeric) & ~np.isin(titles, never)
    codes = {}
    order = np.lexsort([~words & ~titled, ~titled, np.isin(titles, SEGMENTS)])
    for k in order[possible[order]].tolist():
        cells = rows.others.iloc[:, k]
        first, found = distinct(cells)
        second, values = pd.factorize(each(text_of, found))
        # In a wide table, GEO or ID is a series, and seldom has a value twice.
        most = len(cells) - 1 if words[k] or repeats else len(cells) / 2
        if 1 < len(values) <= most and not cells.hasnans:
            codes[k] = second.astype(np.int32)[first]
    return codes


def _fewest(when: np.ndarray, codes: dict[int, np.ndarray]) -> list[int]:
    """Return the columns that are needed to tell apart the rows of each date."""
    columns: list[int] = []
    cells, left = when, _repeats(when)
    for k, which in codes.items():
        if left and (fewer := _repeats(finer := _paired(cells, which))) < left:
            columns, cells, left = [*columns, k], pd.factorize(finer)[0], fewer
    for k in columns[-2::-1]:
        if _repeats(_combined([when, *(codes[c] for c in columns if c != k)])) == left:
            columns.remove(k)
    return sorted(columns)


def _changes_within(rows: Rows, which: np.ndarray, title: str) -> bool:
    """Whether one series runs on through a column's values, as through segments."""
    known = np.flatnonzero(~np.isnan(rows.prices[:, 0]))
    order = known[np.argsort(rows.when[known], kind="stable")]
    prices, changes = rows.prices[order, 0], np.diff(which[order]) != 0
    comes_back = which.max() < changes.sum() < len(order) / 4
    if not (title in SEGMENTS or comes_back) or changes.all() or not changes.any():
        return False
    moves = np.abs(np.diff(prices))
    near = np.maximum(
        _NEAR_MOVES * moves[~changes].mean(), _NEAR_SHARE * np.abs(prices[1:])
    )
    return bool((moves <= near)[changes].mean() > 0.5)


def _named(rows: Rows, columns: list[int], which: np.ndarray) -> Names:
    """Label the series; 'abc.' is the earlier 'ABC', unless their prices differ."""
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
    cells = rows.others.iloc[firsts, columns].to_numpy(object)
    labels = pd.Series([", ".join(map(text_of, row)) for row in cells], dtype=object)
    folded = pd.factorize(
        labels.str.normalize("NFKC")
        .str.casefold()
        .str.replace(r"\.(?=, |$)", "", regex=True)
    )[0]
    if folded.max() < len(labels) - 1:
        priced = ~np.isnan(rows.prices).all(axis=1)
        groups = folded[which][priced]
        apart = groups[
            _clashes(_paired(rows.when[priced], groups), rows.prices[priced])
        ]
        first = labels.groupby(folded).transform("first")
        merged, labels = pd.factorize(labels.where(np.isin(folded, apart), first))
        which = merged[which]
    return Names(labels.tolist(), columns, which)


def _finest(rows: Rows, names: Names) -> Bools | None:
    """Mark the shortest periods of each series that lists longer ones too."""
    if rows.months is None:
        return None
    months = pd.Series(rows.months)
    mixed = pd.Series(_paired(rows.when, names.which)).duplicated() | (months == 12)
    finest = months.groupby(names.which).transform("min")
    coarse = (months > finest) & mixed.groupby(names.which).transform("any")
    if not coarse.any():
        return None
    kept, left = (
        " and ".join(m[coarse].map(_SPANS).unique()) for m in (finest, months)
    )
    text = (
        f"The dates mix periods of several lengths. The {kept} are read, and the "
        f"{left} are left out. To read those, delete the other rows."
    )
    warn(None, text, DataWarning)
    return ~coarse.to_numpy()


def _latest(rows: Rows, names: Names) -> Bools | None:
    """Mark the last release of each value, in a table that lists its revisions."""
    for title, cells in rows.others.items():
        if plain(title) in REVISIONS and not cells.hasnans:
            values = _paired(rows.when, names.which)
            if not len(_clashes(values, rows.prices)):
                return None
            try:
                released = pd.Series(read_dates(cells, None)[0])
            except ValueError:
                continue
            latest = (released == released.groupby(values).transform("max")).to_numpy()
            if not latest.all():
                text = (
                    f"Some dates have several values. The latest by {title!r} is read."
                )
                warn(None, text, DataWarning)
                return latest
    return None


def warn_of_renamings(frame: pd.DataFrame) -> None:
    """Warn of each ticker that ends where another starts, near its last price."""
    values, seen = frame.to_numpy(), frame.notna().to_numpy()
    dates = frame.index
    times = (dates if isinstance(dates, pd.DatetimeIndex) else dates.start_time).values
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    openings = values[first, np.arange(len(first))]
    ended = np.flatnonzero(last < len(seen) - 1)
    wait = _NEAR_STEPS * np.median(np.diff(times)) if len(ended) else 0
    pairs = []
    for k in ended:
        recent = values[seen[:, k], k][-_RECENT:]
        move = np.abs(np.diff(recent, prepend=recent[0])).mean()
        near = max(_NEAR_MOVES * move, _NEAR_SHARE * abs(recent[-1]))
        follows = (first >= last[k]) & (last > last[k])
        follows &= times[first] <= times[last[k]] + wait
        follows &= np.abs(openings - recent[-1]) <= near
        pairs += [(frame.columns[k], name) for name in frame.columns[follows]]
    if pairs:
        old, new = pairs[0]
        text = (
            f"{a_few([f'{a!r} ends where {b!r} starts' for a, b in pairs])}, at about "
            "the same price. They are kept apart. If a ticker was renamed, join the "
            f"two with `prices[{new!r}].combine_first(prices[{old!r}])`."
        )
        warn(None, text, DataWarning)
