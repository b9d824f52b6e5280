"""From rows of prices to series: one row a date, and one column a name."""

from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats
from sktime_mar._core.messages import a_few
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import check_cells, distinct, each, place, tell, text_of
from sktime_mar._reading.columns import are_codes, hold_numbers
from sktime_mar._reading.dates.spellings import read_dates
from sktime_mar._reading.vocabulary import NOTES, SEGMENTS, TICKERS, plain, titled

# A ticker may continue another if it starts within so many steps of that one's end,
# and within so many of its recent moves, or this share, of its last price.
_NEAR_STEPS, _NEAR_MOVES, _NEAR_SHARE = 5, 4, 0.05
_RECENT = 20
# The share of their changes at which the prices of several series may run on by chance.
_SELDOM = 1 / 3
_SMALL_HOURS = (23, 0, 1, 2, 3)  # in which clocks go back
_SPANS = {12: "years", 6: "half-years", 3: "quarters", 1: "months", 0: "days"}


class Rows(NamedTuple):
    """The rows of a table, each with its date, its prices and its other cells."""

    dates: pd.Index  # sorted and unique
    when: np.ndarray  # each row's position in `dates`
    prices: Floats
    cells: pd.DataFrame  # the prices as they are written
    others: pd.DataFrame
    months: np.ndarray | None  # the length of each row's period, if they differ


class Names(NamedTuple):
    """The series of a table, the columns that name them, and the one in each row."""

    labels: list[str]
    columns: list[int]
    which: np.ndarray


def series_in(rows: Rows) -> tuple[Rows, Names]:
    """Return the rows that count, and the series that each belongs to."""
    names = _names(rows)
    for choose in (_finest, _latest):
        if (kept := choose(rows, names.which)) is not None:
            when, used = pd.factorize(rows.when[kept], sort=True)
            tables = (rows.prices[kept], rows.cells[kept], rows.others[kept])
            rows = Rows(rows.dates[used], when, *tables, None)
            names = Names(names.labels, names.columns, names.which[kept])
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
    kept = slice(None) if priced.all() else priced
    if len(clashes := _clashes(cells[kept], rows.prices[kept])):
        second = np.flatnonzero(priced)[clashes[0]]
        raise _duplicate(rows, [((cells == cells[second]) & priced).argmax(), second])
    prices = np.full((len(rows.dates) * count, width), np.nan)
    prices[cells[kept]] = rows.prices[kept]
    return prices.reshape(len(rows.dates), -1)


def _duplicate(rows: Rows, pair: list[Any]) -> ValueError:
    first, second = each(text_of, rows.others.iloc[pair].astype(object))
    differ = a_few([repr(name) for name in rows.others.columns[first != second]], 5)
    where = " and ".join(place(rows.others.index, k) for k in pair)
    date = rows.dates[rows.when[pair[0]]]
    remedy = "correct that date, or delete one of the two"
    if date.hour in _SMALL_HOURS and np.ptp(rows.dates.hour.to_numpy()):
        remedy += ". If the clocks went back then, write the times in UTC"
    return ValueError(
        f"{date} is a duplicate date, with different prices, in {where}"
        f"{differ and ', which also differ in '}{differ}. If the table holds several "
        "series, give it one column 'ticker' that names them in every row; otherwise "
        f"{remedy}."
    )


def _repeats(cells: np.ndarray) -> int:
    ordered = np.sort(cells, kind="stable")  # which is quick on sorted runs
    return int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def _clashes(cells: np.ndarray, prices: Floats) -> np.ndarray:
    """Return the positions of the rows that give their cell a second price."""
    if not _repeats(cells):
        return cells[:0]
    twice = np.flatnonzero(pd.Index(cells).duplicated(keep=False))
    same = pd.DataFrame(prices[twice]).assign(cell=cells[twice]).duplicated()
    return twice[pd.Index(cells[twice]).duplicated() & ~same.to_numpy()]


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.astype(np.int64, copy=False) * (int(second.max()) + 1) + second


def _combined(codes: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda a, b: pd.factorize(_paired(a, b))[0], codes)


def _names(rows: Rows) -> Names:
    """Find the column that names the series, or else the fewest that do so together."""
    when, repeats = rows.when, len(rows.when) - len(rows.dates)
    codes, titles = _candidates(rows, repeats), list(map(plain, rows.others))
    for k, which in codes.items():
        left = _repeats(cells := _paired(when, which))
        # The rows of a few cells mostly show a clash, at a fraction of the cost.
        some = (np.isin(cells, cells[:5]), slice(None)) if left else ()
        if any(len(_clashes(cells[part], rows.prices[part])) for part in some):
            continue
        if left < repeats or _are_apart(rows, which, rows.others.iloc[:, k]):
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
    others, named = rows.others, titled(rows.others, TICKERS)
    text = ~hold_numbers(others)
    # A flag tells apart the odd revised row, too.
    flags = NOTES if 2 * repeats < len(rows.dates) else ()
    possible = named | text | are_codes(others, pd.Index(rows.when))
    possible &= ~titled(others, (*words.PARTS, *words.REVISIONS, *flags))
    codes = {}
    order = np.lexsort([~text & ~named, ~named, titled(others, SEGMENTS)])
    for k in order[possible[order]].tolist():
        first, found = distinct(cells := others.iloc[:, k])
        second, values = pd.factorize(each(text_of, found))
        # In a wide table, GEO or ID is a series, and seldom has a value twice.
        most = len(cells) - 1 if text[k] or repeats else len(cells) / 2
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


def _are_apart(rows: Rows, which: np.ndarray, cells: pd.Series) -> bool:
    """Whether a column names series with no common date, or a price runs through it."""
    known = np.flatnonzero(~np.isnan(rows.prices[:, 0]))
    order = known[np.argsort(rows.when[known], kind="stable")]
    prices, changes = pd.Series(rows.prices[order, 0]), np.diff(which[order]) != 0
    move = prices.groupby(which[order]).diff().abs().mean()
    runs_on = (prices.diff().abs() <= _near(prices, move))[1:][changes].mean()
    if (title := plain(cells.name)) in TICKERS:
        comes_back = which.max() < changes.sum() < len(order) / 4
        segments = runs_on > 0.5 and (title in SEGMENTS or comes_back)
        return changes.all() or not segments
    # Under any other title, names have letters, and most are on several rows.
    lettered = any(map(str.isalpha, str(cells.iloc[0])))
    lasting = np.mean(np.bincount(which) > 1) > 0.5
    if title in SEGMENTS + words.REMARKS or not (lettered and lasting):
        return False
    if runs_on >= _SELDOM and (np.diff(which) >= 0).all():
        tell(
            f"The prices run on where {cells.name!r} changes, and are read as one "
            "series. If that column names several, call it 'ticker'."
        )
    return runs_on < _SELDOM


def _near(price: Any, move: Any) -> Any:
    return np.fmax(_NEAR_MOVES * move, _NEAR_SHARE * abs(price))


def _named(rows: Rows, columns: list[int], which: np.ndarray) -> Names:
    """Label the series; 'abc.' is the earlier 'ABC', unless their prices differ."""
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
    cells = rows.others.iloc[firsts, columns].to_numpy(object)
    labels = pd.Series([", ".join(map(text_of, row)) for row in cells], dtype=object)
    folded = labels.str.normalize("NFKC").str.casefold()
    folded = pd.factorize(folded.str.replace(r"\.(?=, |$)", "", regex=True))[0]
    if folded.max() < len(labels) - 1:
        priced = ~np.isnan(rows.prices).all(axis=1)
        groups, prices = folded[which][priced], rows.prices[priced]
        apart = groups[_clashes(_paired(rows.when[priced], groups), prices)]
        first = labels.groupby(folded).transform("first")
        merged, labels = pd.factorize(labels.where(np.isin(folded, apart), first))
        which = merged[which]
    return Names(labels.tolist(), columns, which)


def _finest(rows: Rows, which: np.ndarray) -> Bools | None:
    """Mark the shortest periods of each series that lists longer ones too."""
    if rows.months is None:
        return None
    months = pd.Series(rows.months)
    mixed = pd.Series(_paired(rows.when, which)).duplicated() | (months == 12)
    finest = months.groupby(which).transform("min")
    coarse = (months > finest) & mixed.groupby(which).transform("any")
    if not coarse.any():
        return None
    kept, left = (m[coarse].map(_SPANS).unique() for m in (finest, months))
    tell(
        f"The dates mix periods of several lengths. The {' and '.join(kept)} are read, "
        f"and the {' and '.join(left)} are left out. To read those, delete the others."
    )
    return ~coarse.to_numpy()


def _latest(rows: Rows, which: np.ndarray) -> Bools | None:
    """Mark the last release of each value, in a table that lists its revisions."""
    releases = rows.others.loc[:, titled(rows.others, words.REVISIONS)].dropna(axis=1)
    values = _paired(rows.when, which)
    clash = releases.size and len(_clashes(values, rows.prices))
    for title, cells in releases.items() if clash else ():
        with suppress(ValueError):
            released = pd.Series(read_dates(cells, None))
            latest = released == released.groupby(values).transform("max")
            if not latest.all():
                tell(f"Of a date's several values, the latest by {title!r} is read.")
                return latest.to_numpy()
    return None


def warn_of_renamings(frame: pd.DataFrame) -> None:
    """Warn of each ticker that ends where another starts, near its last price."""
    values, seen = frame.to_numpy(), frame.notna().to_numpy()
    times = frame.index.asi8
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    openings = values[first, np.arange(len(first))]
    ended = np.flatnonzero(last < len(seen) - 1)
    wait = _NEAR_STEPS * np.median(np.diff(times)) if len(ended) else 0
    pairs = []
    for k in ended:
        recent = values[seen[:, k], k][-_RECENT:]
        move = np.abs(np.diff(recent, prepend=recent[0])).mean()
        follows = (first >= last[k]) & (last > last[k])
        follows &= times[first] <= times[last[k]] + wait
        follows &= np.abs(openings - recent[-1]) <= _near(recent[-1], move)
        pairs += [(frame.columns[k], name) for name in frame.columns[follows]]
    if pairs:
        old, new = pairs[0]
        tell(
            f"{a_few([f'{a!r} ends where {b!r} starts' for a, b in pairs])}, at about "
            "the same price. They are kept apart. If a ticker was renamed, join the "
            f"two with `prices[{new!r}].combine_first(prices[{old!r}])`."
        )
