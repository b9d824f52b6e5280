"""Finding the dates, the header and the rows of prices in a grid of cells."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import Grid, each, matching, place, spread, text_of
from sktime_mar._reading.dates import parts, spellings
from sktime_mar._reading.dates.spellings import YEAR, look_like_dates
from sktime_mar._reading.number_spellings import (
    is_gap,
    is_number,
    marks_shown,
    rows_with_numbers,
    without_suffix,
)
from sktime_mar._reading.vocabulary import UNSAVED, plain, titled

_SAMPLE = 200


class Table(NamedTuple):
    """The body of a table, labelled by the rows of its file."""

    dates: pd.Series | pd.Index
    columns: pd.DataFrame  # all others, by name
    marks: list[str]  # the decimal marks that are given, shown at the top, or likely
    separator: str | None
    epoch: pd.Timestamp
    times: pd.Series | None = None
    lower: Any = None  # a second row of names
    empty: tuple[str, ...] = ()  # the names that have nothing but gaps under them
    turned: bool = False  # its dates ran across, so that each column is a series
    total: str = ""  # names the first row that is left out as a sum, and its place
    months: np.ndarray | None = None  # the length of each period, if they differ
    frequency: str | None = None

    def with_dates_read(self, date_format: str | None) -> "Table":
        """Return the table with dates in place of the cells that spell them."""
        dates = spellings.read_dates(self.dates, date_format, self.times, self.epoch)
        months = None if date_format else spellings.mixed_months(self.dates)
        periods = (dates[:_SAMPLE].day == 1).all()
        frequency = spellings.frequency_of(self.dates) if periods else None
        return self._replace(dates=dates, months=months, frequency=frequency)


def table_in(grid: Grid, date_format: str | None, decimal: str | None) -> Table:
    """Return the table in a grid, with its dates down the side."""
    filled = grid.top.notna().to_numpy(bool)
    top = grid.top.iloc[filled.any(axis=1), filled.any(axis=0)]
    if top.shape[1] < 2:
        raise ValueError(
            "The table does not hold dates and prices in separate columns. Check that "
            "it is the right file, and read it with read_prices(path), not with a sep."
        )
    if across := _dates_across(top, date_format):
        return _turned(grid, *across, date_format, decimal)
    where = _date_column(top.head(_SAMPLE), date_format)
    # pandas numbers the columns of a table that has no names, and 0 is then no date.
    numbered = top.iloc[0].map(str).tolist() == list(map(str, range(top.shape[1])))
    rows = top.iloc[int(numbered) :]
    first = rows.index[_body(rows[where], rows.drop(columns=where), date_format)][0]
    header = _header(top.loc[: first - 1], where, top.loc[first])
    names = header.iloc[0]
    comma = grid.separator == ";" or titled(names, words.DECIMAL_COMMA_NAMES).any()
    marks = _marks(top.loc[first:].drop(columns=where), decimal, comma)
    # The spelling of a code matters, and so does that of 2005.10.
    text = titled(names, words.TICKERS + words.NOTES)
    text |= (names.index == where) & ~matching(r"\d+", top.loc[first:, where]).all()
    cells = _rows_from(grid, first, names.index[text], marks)
    used = cells.columns[cells.notna().to_numpy().any(axis=0)].union(top.columns)
    names, labels = names.reindex(used), _labels(header.reindex(columns=used))
    dates, rest = cells[where].rename(labels.at[0, where]), cells[used.drop(where)]
    dates = dates.astype(object) if dates.dtype == "category" else dates
    dates = parts.with_years_repeated(dates, rest.rename(columns=labels.loc[0]))
    if not (body := _body(dates, rest, date_format)).all():
        _check_one_header(rest[~body & np.maximum.accumulate(body[::-1])[::-1]], names)
        dates, rest = dates[body], rest[body]
    ended = rest.loc[:, each(is_gap, rest.tail(1), bool).all(axis=0)]
    empty = [k for k, column in ended.items() if all(map(is_gap, column.unique()))]
    rest = _without_side_notes(_without_empty(rest, names), names)
    labels = labels[rest.columns]
    dates, others = parts.joined(dates, rest.set_axis(labels.loc[0].tolist(), axis=1))
    times, others = parts.times_of_day(dates, others)
    lower = labels.iloc[:2, labels.loc[0].isin(others.columns).to_numpy()].iloc[-1]
    lower = lower if len(lower) == others.shape[1] else None
    gaps = tuple(map(str, names[empty].dropna()))
    return Table(dates, others, marks, grid.separator, grid.epoch, times, lower, gaps)


def _marks(cells: pd.DataFrame, decimal: str | None, comma_likely: Any) -> list[str]:
    return (
        [decimal] if decimal else marks_shown(cells) or [".", ","] * bool(comma_likely)
    )


def _rows_from(grid: Grid, row: int, text: Any, marks: list[str]) -> pd.DataFrame:
    """Return all rows from one on. Columns that begin with plain numbers are parsed."""
    if grid.below is None:
        return grid.top.loc[row:]
    sample, mark = spread(grid.top.loc[row:]).drop(columns=text), [*marks, "."][0]
    numbers = matching(rf"-?(?:0|[1-9]\d*)(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?", sample)
    clean = (numbers | each(is_gap, sample, bool)).all(axis=0) & (len(marks) < 2)
    # Among many columns of numbers, one that is empty so far is a late series.
    clean &= numbers.any(axis=0) | (numbers.any(axis=0).sum() > 2)
    # Codes that repeat stay text, since 0700 may follow 7203.
    whole = sample.loc[:, matching(r"\d{4,}", sample).all(axis=0)]
    codes = whole.columns[2 * whole.nunique() < len(sample)]
    return grid.below(row, sample.columns[clean].difference(codes).tolist(), mark)


def _dates_across(
    top: pd.DataFrame, date_format: str | None
) -> tuple[pd.DataFrame, int] | None:
    """Return the header rows of a table whose dates run across, from its first date."""
    down = look_like_dates(top.iloc[:_SAMPLE, :20], date_format=date_format)
    # Each series may say when it was last revised.
    down[:, 1:] &= ~titled(top.iloc[0, 1:20], words.REVISIONS)
    if down.sum(axis=0).max() > 3:
        return None
    by_year = matching(YEAR, top.iloc[:, 0]).sum() > 1
    for k in range(min(20, len(top) - 1)):
        row = top.iloc[k]
        if down[k:].sum(axis=0).max() > 1:
            continue
        # The years may stand in one row, and their quarters or months in the next.
        named = each(parts.named_part, top.iloc[k + 1]).astype(bool)
        year = matching(YEAR, row).argmax()
        if named.sum() > 1 and 0 < year <= named.argmax() and not by_year:
            return top.iloc[k : k + 2, year:], top.index[k + 2 :].min()
        first = _first_date_across(row, date_format)
        if first and down.sum(axis=0).max() < row.count():
            return top.iloc[k : k + 1, first:], top.index[k + 1]
        if titled(row, words.VAGUE_DATES).any():
            break
    return None


def _first_date_across(row: pd.Series, date_format: str | None) -> int:
    """Return where the dates of a header begin; 0 if this row is no such header."""
    written = look_like_dates(row, date_format=date_format)
    if written.sum() >= max(2, row.count() / 3):
        # The years may be listed before their quarters.
        return int((written | matching(YEAR, row)).argmax())
    # Prices could pass for years, but seldom as three whole numbers in order.
    numbers = each(lambda cell: text_of(cell).split(" ")[0], row)
    numbers = pd.to_numeric(numbers, errors="coerce")
    years = np.flatnonzero(look_like_dates(row, numbers=True) & ~np.isnan(numbers))
    steps = np.diff(numbers[years])
    in_order = len(steps) >= 2 and abs(np.sign(steps).sum()) == len(steps)
    return int(years[0]) if in_order and not (steps % 1).any() else 0


def _turned(
    grid: Grid, header: pd.DataFrame, row: int, date_format: Any, decimal: Any
) -> Table:
    """Return a table whose dates run across, with them down the side."""
    first, last = header.columns[0], header.iloc[-1].last_valid_index()
    marks = _marks(grid.top.loc[row:, first:], decimal, grid.separator == ";")
    cells = _rows_from(grid, row, grid.top.loc[:, : first - 1].columns, marks)
    side = cells.loc[:, : first - 1].dropna(axis=1, how="all").astype(object)
    values = cells[header.columns]
    # Rows of units and notes have words and no number. An empty row is a heading.
    series = rows_with_numbers(values)
    empty = values.isna().all(axis=1).to_numpy()
    gaps = ~series & ~empty & side.notna().any(axis=1).to_numpy()
    series[gaps] = each(is_gap, values[gaps], bool).all(axis=1)
    if side.empty or not series.any():
        raise ValueError(
            f"Row {header.index[0]} has dates, but no row under it has a name and "
            "prices. Write each series' name to the left of its prices."
        )
    # An office's "Total" is a series: it comes first, or has another name too.
    totals = series & matching(words.TOTALS, side.iloc[:, 0])
    totals &= side.iloc[:, 1:].isna().all(axis=1).to_numpy()
    totals &= np.cumsum(series & ~totals) > 0
    sums = np.flatnonzero(totals)
    total = "".join(f"{side.iat[k, 0]!r}, in {place(side.index, k)}" for k in sums[:1])
    series &= ~totals
    if last + 1 in cells and not rows_with_numbers(cells.loc[series, [last + 1]]).all():
        _check_not_shifted(cells.loc[series, first:last], cells.loc[series, last + 1])
    labels = pd.Index(header.columns + 1, name="column")
    values = (values if series.all() else values[series]).to_numpy().T
    names = _names_at_the_side(side, series, empty)
    table = pd.DataFrame(values, labels, names, values.dtype, copy=False)
    titles = ["date", "period"][: len(header)]
    header = pd.DataFrame(header.to_numpy().T, labels, titles, object)
    beside = header[["period"]] if "period" in header else table
    dates = parts.with_years_repeated(header["date"], beside)
    body = _body(dates, table, date_format)
    dates, _ = parts.joined(dates[body], header.iloc[body, 1:])
    table = table if len(dates) == len(table) else table.loc[dates.index]
    return Table(
        dates, table, marks, grid.separator, grid.epoch, turned=True, total=total
    )


def _names_at_the_side(side: pd.DataFrame, series: Bools, headings: Bools) -> list[str]:
    """Take the first column that tells the rows apart; words before numbers."""
    columns = (column for _, column in side[series].items())
    for column in sorted(columns, key=lambda c: all(map(is_number, c))):
        if column.is_unique and not column.hasnans:
            return column.map(str).tolist()
    # Else take all; failing that, with what is written once, above or in a heading.
    own = side.astype("string")
    above = own.ffill().where(own.bfill(axis=1).notna())
    heading = own.iloc[:, 0].where(headings).ffill()
    for cells in (own, above, pd.concat([heading, above], axis=1)):
        names = [", ".join(filter(None, row)) for row in each(text_of, cells[series])]
        if len(set(names)) == len(names):
            break
    return names


def _date_column(top: pd.DataFrame, date_format: str | None) -> int:
    """Prefer a date's name, then written dates, a vaguer name, and likely numbers."""
    ranks: dict[int, tuple[Any, ...]] = {}
    for k in top.columns[:50]:
        cells, first = top[k].dropna(), k == top.columns[0]
        names = list(map(plain, cells.to_numpy()[:50]))
        spelled = look_like_dates(cells, numbers=True, date_format=date_format)
        written = look_like_dates(cells, False, date_format).sum() > len(cells) / 3
        title = ["", *names][: 1 + np.append(spelled, True).argmax()][-1]
        signs = (
            spelled.any() and not set(names).isdisjoint(words.DATES),
            written and title not in words.REVISIONS,
            spelled.any() and not set(names).isdisjoint(words.VAGUE_DATES),
            written,
        )
        if all(signs[:2]):
            return k
        other = title in words.TICKERS + words.CLOSES + words.FIELDS
        numbers = spellings.evidence_of_numbered_dates(cells[spelled], first, other)
        ranks[k] = signs if any(signs) else (*signs, *numbers)
        if first:
            codes = title in words.TICKERS
    if codes and not any(max(ranks.values())):
        raise _no_dates(top.iloc[:, 0])
    return max(ranks, key=ranks.__getitem__)


def _no_dates(cells: pd.Series) -> ValueError:
    last = next(iter(cells.dropna()[::-1]), "")
    return ValueError(
        f"No column holds dates; the first has cells such as {last!r}. Name "
        "the column of dates 'date', and pass its date_format."
    )


def _body(dates: pd.Series, rest: pd.DataFrame, date_format: str | None) -> Bools:
    """Mark the rows of prices, and not titles, notes, totals and repeated headers."""
    # An inner row that has a number and begins with a digit needs no test.
    dated = rest.select_dtypes("number").notna().any(axis=1).to_numpy(bool, copy=True)
    dated &= dates.notna().to_numpy()
    if dates.dtype == object:
        dated &= np.char.isdigit(dates.to_numpy().astype("U1"))
    dated[:_SAMPLE] = dated[-_SAMPLE:] = False
    dated[~dated] = look_like_dates(dates[~dated], True, date_format)
    if not dated.any():
        raise _no_dates(dates)
    # A row whose date is merely misspelled stays in, so that it is refused by name.
    inside = np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1]
    other = each(spellings.date_text, dates[~dated])
    misspelled = inside[~dated] | matching(f"{spellings.NEARLY_DATES}|{UNSAVED}", other)
    misspelled |= each(parts.named_part, other).astype(bool)
    totals = matching(f"(?s){words.TOTALS}.*", other)
    dated[~dated] = rows_with_numbers(rest[~dated]) & misspelled & ~totals
    return dated


def _header(above: pd.DataFrame, where: int, prices: pd.Series) -> pd.DataFrame:
    """Return the row that names the columns, and the full rows under it."""
    k, filled = above.columns.get_loc(where), above.notna().to_numpy()
    counts, after = filled.sum(axis=1) - filled[:, k], filled[:, k + 1 :]
    # A title ends before the dates, and a header goes on to the prices.
    title = any(map(is_number, prices.iloc[k + 1 :])) and not after.any()
    if title or not counts.any():
        return above.reindex([0])
    # yfinance puts "Date" on a row of its own, under the names.
    named = titled(above[where], words.DATES + words.VAGUE_DATES)
    named &= (counts > 0) & after[:, :1].all(axis=1)
    full = np.flatnonzero(counts == counts.max())
    first = np.flatnonzero(named)[-1] if named.any() else full[0]
    return above.iloc[[first, *full[full > first]]]


def _labels(header: pd.DataFrame) -> pd.DataFrame:
    numbers = [f"column {k + 1}" for k in range(header.shape[1])]
    labels = np.where(header.isna(), numbers, each(str, header))
    return pd.DataFrame(labels, columns=header.columns, dtype=object)


def _check_one_header(skipped: pd.DataFrame, names: pd.Series) -> None:
    """Refuse a second header that has the same names in other places."""
    names = names[skipped.columns]
    moved = skipped.isin(names.dropna().tolist()) & (skipped.astype(object) != names)
    if (rows := moved.sum(axis=1) > 1).any():
        raise ValueError(
            f"Row {rows.idxmax()} names the columns again, in another order. Save each "
            "table in a file of its own."
        )


def _without_empty(rest: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Drop empty columns, but not the only close: the volume would stand in for it."""
    filled = rest.notna().to_numpy().any(axis=0)
    closes = titled(names[rest.columns], words.CLOSES)
    filled |= closes & ~(filled & closes).any()
    return rest.loc[:, filled] if 0 < filled.sum() < len(filled) else rest


def _without_side_notes(rest: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    last = names.last_valid_index()
    if last is None or not rest.columns[0] <= last < rest.columns[-1]:
        return rest
    if last + 1 in rest:
        _check_not_shifted(rest.loc[:, :last], rest[last + 1])
    return rest.loc[:, :last]


def _check_not_shifted(named: pd.DataFrame, beyond: pd.Series) -> None:
    """Refuse a row that runs past the header because a separator split a cell.

    A number is then out of place, or two cells together are one, as 1 and 234.5 are.
    """
    longer = beyond.notna().to_numpy()
    text = each(without_suffix, pd.concat([named[longer], beyond[longer]], axis=1))
    numbers, pairs = each(is_number, text, bool), text[:, :-1] + "," + text[:, 1:]
    intact = (map(without_suffix, c.unique()) for _, c in named[~longer].items())
    misplaced = numbers[:, :-1] != [any(map(is_number, cells)) for cells in intact]
    split = matching(r"\D*\d+(\.\d{3})*,(\d{1,3}|\d{3}[.,]\d+)\D*", pairs)
    shifted = numbers[:, -1] & ((split | misplaced).any(axis=1) | (longer.mean() > 0.5))
    # What is pushed out may be a word, such as a unit.
    after_whole = numbers[:, :-2] & matching(r"[^.]*", text[:, :-2])
    shifted |= (after_whole & (numbers[:, :-1] & misplaced)[:, 1:]).any(axis=1)
    if shifted.any():
        raise ValueError(
            f"Row {named.index[longer][shifted][0]} has more cells than the header has "
            "names. Put quotation marks around numbers with commas in them, or give "
            "that column a name."
        )
