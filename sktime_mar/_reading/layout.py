"""Finding the dates, the header and the rows of prices in a grid of cells."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools
from sktime_mar._reading import date_parts
from sktime_mar._reading.cells import (
    Grid,
    each,
    is_parsed,
    place,
    spread,
    text_of,
    texts,
)
from sktime_mar._reading.date_spellings import (
    YEAR,
    evidence_of_numbered_dates,
    look_like_dates,
    may_be_dates,
    read_dates,
)
from sktime_mar._reading.number_spellings import (
    is_gap,
    is_number,
    marks_shown,
    rows_with,
    without_suffix,
)
from sktime_mar._reading.vocabulary import (
    CLOSES,
    DATES,
    DECIMAL_COMMA_NAMES,
    FIELDS,
    NOTES,
    REVISIONS,
    TICKERS,
    TOTALS,
    VAGUE_DATES,
    plain,
)

_SAMPLE = 200


class Table(NamedTuple):
    """The body of a table, labelled by the rows of its file."""

    dates: pd.Series | pd.Index
    times: pd.Series | None
    columns: pd.DataFrame  # all others, by name
    lower: list[list[str]]  # the rows of the header under the names
    marks: list[str]  # the decimal marks that are given, or that its first rows show
    comma_likely: bool  # whether such a file often has a decimal comma
    epoch: pd.Timestamp
    from_text: bool
    turned: bool = False  # its dates ran across, so that each column is a series
    months: np.ndarray | None = None  # the length of each period, if they differ
    total: str = ""  # names the first row that is left out as a sum, and its place

    def with_dates_read(self, date_format: str | None) -> "Table":
        """Return the table with dates in place of the cells that spell them."""
        dates, months = read_dates(self.dates, date_format, self.times, self.epoch)
        return self._replace(dates=dates, times=None, months=months)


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
    names, *lower = _header(top.loc[: first - 1], where, top.loc[first])
    comma_likely = grid.separator == ";" or any(
        plain(name) in DECIMAL_COMMA_NAMES for name in names
    )
    marks = [decimal] if decimal else marks_shown(top.loc[first:].drop(columns=where))
    # The spelling of a code matters, and so does that of 2005.10.
    text = [k for k, name in names.items() if plain(name) in TICKERS + NOTES]
    if not all(text_of(cell).isdigit() for cell in top[where].loc[first:]):
        text.append(where)
    cells = _rows_from(grid, first, text, _mark(marks, comma_likely))
    used = cells.columns[cells.notna().to_numpy().any(axis=0)].union(top.columns)
    names, *lower = (row.reindex(used) for row in (names, *lower))
    labels = _labels(names)
    rest = cells[used.drop(where)]
    dates = cells[where].rename(labels[where])
    dates = dates.astype(object) if dates.dtype == "category" else dates
    dates = date_parts.with_years_repeated(
        dates, rest.set_axis(labels.drop(where), axis=1)
    )
    if not (body := _body(dates, rest, date_format)).all():
        _check_one_header(rest[~body & np.maximum.accumulate(body[::-1])[::-1]], names)
        dates, rest = dates[body], rest[body]
    rest = _without_side_notes(_without_empty(rest, names), names)
    rest = rest.set_axis(pd.Index(labels[columns := rest.columns].tolist()), axis=1)
    dates, others = date_parts.joined(dates, rest)
    times, others = date_parts.times_of_day(dates, others)
    columns = columns[rest.columns.isin(others.columns)]
    intact = len(columns) == others.shape[1]
    below = [_labels(row)[columns].tolist() for row in lower if intact]
    return Table(
        dates,
        times,
        others,
        below,
        marks,
        comma_likely,
        grid.epoch,
        bool(grid.separator),
    )


def _mark(shown: list[str], comma_likely: bool) -> str | None:
    """Return the decimal mark with which pandas may parse a long file, if any."""
    if shown:
        return shown[0] if len(shown) == 1 else None
    return None if comma_likely else "."


def _rows_from(grid: Grid, row: int, text: list[int], mark: str | None) -> pd.DataFrame:
    """Return all rows from one on. Columns that begin with plain numbers are parsed."""
    top = grid.top.loc[row:]
    if grid.below is None:
        return top
    form = re.compile(rf"-?(?:0|[1-9]\d*)(?:[{mark or '.'}]\d+)?(?:[eE][-+]?\d+)?")
    sample = spread(top).drop(columns=text)
    numbers = each(lambda cell: bool(form.fullmatch(str(cell))), sample, bool)
    clean = (numbers | each(is_gap, sample, bool)).all(axis=0)
    # Among many columns of numbers, one that is empty so far is a late series.
    clean &= numbers.any(axis=0) | (numbers.any(axis=0).sum() > 2)
    return grid.below(row, sample.columns[clean].tolist() if mark else [], mark or ".")


def _dates_across(
    top: pd.DataFrame, date_format: str | None
) -> tuple[pd.DataFrame, int] | None:
    """Return the header rows of a table whose dates run across, from its first date."""
    down = look_like_dates(top.iloc[:_SAMPLE, :20], date_format=date_format)
    # Each series may say when it was last revised.
    revised = np.isin(each(plain, top.iloc[0, 1:20]), REVISIONS)
    down[:, 1:][:, revised] = False
    if down.sum(axis=0).max() > 3:
        return None
    by_year = _are_years(top.iloc[:, 0]).sum() > 1
    for k in range(min(20, len(top) - 1)):
        row = top.iloc[k]
        if down[k:].sum(axis=0).max() > 1:
            continue
        # The years may stand in one row, and their quarters or months in the next.
        parts = each(date_parts.named_part, top.iloc[k + 1]).astype(bool)
        years = _are_years(row)
        if parts.sum() > 1 and 0 < years.argmax() <= parts.argmax() and not by_year:
            return top.iloc[k : k + 2, years.argmax() :], top.index[k + 2 :].min()
        first = _first_date_across(row, date_format)
        if first and down.sum(axis=0).max() < row.count():
            return top.iloc[k : k + 1, first:], top.index[k + 1]
        if row.map(plain).isin(VAGUE_DATES).any():
            break
    return None


def _are_years(cells: pd.Series) -> Bools:
    return each(lambda cell: bool(re.fullmatch(YEAR, text_of(cell))), cells, bool)


def _first_date_across(row: pd.Series, date_format: str | None) -> int:
    """Return where the dates of a header begin; 0 if this row is no such header."""
    written = look_like_dates(row, date_format=date_format)
    if written.sum() >= max(2, row.count() / 3):
        # The years may be listed before their quarters.
        return int((written | _are_years(row)).argmax())
    # Prices could pass for years, but seldom as three whole numbers in order.
    years = look_like_dates(row, numbers=True)
    if years.sum() < 3:
        return 0
    numbers = texts(row).where(years, "").str.split(" ").str[0]
    numbers = pd.to_numeric(numbers, errors="coerce")
    steps = numbers.dropna().diff().dropna()
    in_order = len(steps) >= 2 and abs(np.sign(steps).sum()) == len(steps)
    return int(numbers.notna().argmax()) if in_order and not (steps % 1).any() else 0


def _turned(
    grid: Grid,
    header: pd.DataFrame,
    row: int,
    date_format: str | None,
    decimal: str | None,
) -> Table:
    """Return a table whose dates run across, with them down the side."""
    first, comma_likely = header.columns[0], grid.separator == ";"
    marks = [decimal] if decimal else marks_shown(grid.top.loc[row:, first:])
    cells = _rows_from(grid, row, list(range(first)), _mark(marks, comma_likely))
    side, values = (
        cells.loc[:, : first - 1].dropna(axis=1, how="all"),
        cells[header.columns],
    )
    # Rows of units and notes have words and no number. An empty row is a heading.
    priced = rows_with(is_number, values)
    others = values[~priced].to_numpy(object)
    empty, series = np.zeros_like(priced), priced.copy()
    empty[~priced] = pd.isna(others).all(axis=1)
    series[~priced] = each(is_gap, others, bool).all(axis=1)
    series &= ~empty & (priced | side.notna().any(axis=1).to_numpy())
    if side.empty or not series.any():
        raise ValueError(
            f"Row {header.index[0]} has dates, but no row under it has a name and "
            "prices. Write each series' name to the left of its prices."
        )
    totals, total = _totals_below(side, series)
    series &= ~totals
    beyond = cells.loc[series, header.iloc[-1].last_valid_index() + 1 :].iloc[:, :1]
    if 0 < (pushed := rows_with(is_number, beyond)).sum() < len(beyond):
        raise _too_many_cells(beyond.index[pushed][0])
    names = _names_at_the_side(side.astype(object), series, empty)
    labels = pd.Index(header.columns + 1, name="column")
    parsed = all(is_parsed(kind) for kind in values.dtypes)
    values = (values if series.all() else values[series]).to_numpy(
        float if parsed else object
    )
    table = pd.DataFrame(values.T, labels, names, values.dtype, copy=False)
    header = header.T.set_axis(labels).set_axis(
        ["date", "period"][: len(header)], axis=1
    )
    dates = date_parts.with_years_repeated(
        header["date"], header[["period"]] if "period" in header else table
    )
    body = _body(dates, table, date_format)
    dates, _ = date_parts.joined(dates[body], header.iloc[body, 1:])
    table = table if len(dates) == len(table) else table.loc[dates.index]
    return Table(
        dates,
        None,
        table,
        [],
        marks,
        comma_likely,
        grid.epoch,
        bool(grid.separator),
        turned=True,
        total=total,
    )


def _totals_below(side: pd.DataFrame, series: Bools) -> tuple[Bools, str]:
    """Mark the rows that only sum up others, and name the first.

    An office's "Total" is a series.
    """
    totals = texts(side.iloc[:, 0]).str.fullmatch(TOTALS).to_numpy(bool)
    totals = totals & series & side.iloc[:, 1:].isna().all(axis=1).to_numpy()
    totals &= np.cumsum(series & ~totals) > 0
    row = int(totals.argmax())
    first = f"{side.iat[row, 0]!r}, in {place(side.index, row)}"
    return totals, first if totals.any() else ""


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
        rows = cells[series].to_numpy(object)
        names = [", ".join(filter(None, map(text_of, row))) for row in rows]
        if len(set(names)) == len(names):
            break
    return names


def _date_column(top: pd.DataFrame, date_format: str | None) -> int:
    """Prefer a date's name, then written dates, a vaguer name, and likely numbers."""
    ranks: dict[int, tuple[Any, ...]] = {}
    found = {}
    for k in top.columns[:50]:
        cells = top[k].dropna()
        names = list(map(plain, cells.to_numpy()[:50]))
        spelled = look_like_dates(cells, numbers=True, date_format=date_format)
        written = look_like_dates(cells, False, date_format).sum() > len(cells) / 3
        title = ["", *names][: 1 + np.append(spelled, True).argmax()][-1]
        ranks[k] = (
            spelled.any() and not set(names).isdisjoint(DATES),
            written and title not in REVISIONS,
            spelled.any() and not set(names).isdisjoint(VAGUE_DATES),
            written,
        )
        if all(ranks[k][:2]):
            return k
        found[k] = cells[spelled], title
    if not any(max(ranks.values())):
        first = top.columns[0]
        for k, (cells, title) in found.items():
            otherwise = title in TICKERS + CLOSES + FIELDS
            ranks[k] = evidence_of_numbered_dates(cells, k == first, otherwise)
        if not any(max(ranks.values())) and found[first][1] in TICKERS:
            raise _no_dates(top[first])
    return max(ranks, key=ranks.__getitem__)


def _no_dates(cells: pd.Series) -> ValueError:
    last = next(iter(cells.dropna()[::-1]), "")
    return ValueError(
        f"No column holds dates; the first has cells such as {last!r}. Name "
        "the column of dates 'date', and pass its date_format."
    )


def _body(dates: pd.Series, rest: pd.DataFrame, date_format: str | None) -> Bools:
    """Mark the rows of prices, and not titles, notes, totals and repeated headers.

    A row whose date is merely misspelled stays in, so that it is refused by name.
    """
    dated = np.zeros(len(dates), bool)
    if len(dates) > 2 * _SAMPLE:
        # So an inner row that has a number and begins with a digit needs no test.
        dated = rest.select_dtypes("number").notna().any(axis=1).to_numpy(copy=True)
        text = dates.dtype == object
        dated &= (
            np.char.isdigit(dates.to_numpy().astype("U1")) if text else dates.notna()
        )
        dated[:_SAMPLE] = dated[-_SAMPLE:] = False
    dated[~dated] = look_like_dates(
        dates[~dated], numbers=True, date_format=date_format
    )
    if not dated.any():
        raise _no_dates(dates)
    if dated.all():
        return dated
    inside = np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1]
    other = dates[~dated]
    misspelled = inside[~dated] | may_be_dates(other)
    misspelled |= each(date_parts.named_part, other).astype(bool)
    totals = each(lambda cell: bool(re.match(TOTALS, text_of(cell))), other, bool)
    dated[~dated] = rows_with(is_number, rest[~dated]) & misspelled & ~totals
    return dated


def _header(above: pd.DataFrame, where: int, prices: pd.Series) -> list[pd.Series]:
    """Return the row that names the columns, and the full rows under it."""
    k, filled = above.columns.get_loc(where), above.notna().to_numpy()
    counts, after = filled.sum(axis=1) - filled[:, k], filled[:, k + 1 :]
    # A title ends before the dates, and a header goes on to the prices.
    if not counts.any() or (
        any(map(is_number, prices.iloc[k + 1 :])) and not after.any()
    ):
        return [pd.Series(index=above.columns, dtype=object)]
    # yfinance puts "Date" on a row of its own, under the names.
    named = np.isin(each(plain, above[where]), DATES + VAGUE_DATES)
    named &= (counts > 0) & after[:, :1].all(axis=1)
    full = np.flatnonzero(counts == counts.max())
    first = np.flatnonzero(named)[-1] if named.any() else full[0]
    return [above.iloc[row] for row in (first, *full[full > first])]


def _labels(names: pd.Series) -> pd.Series:
    labels = [f"column {k + 1}" if pd.isna(n) else str(n) for k, n in enumerate(names)]
    return pd.Series(labels, names.index, object)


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
    if filled.all():
        return rest
    closes = np.isin(each(plain, names[rest.columns]), CLOSES)
    if not (filled & closes).any():
        filled |= closes
    return rest.loc[:, filled] if filled.any() else rest


def _without_side_notes(rest: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Drop the cells beyond the header, unless an unquoted 1,234.5 pushed them there.

    Such a row runs on with no empty cell, and has a number where others have none.
    """
    last = names.last_valid_index()
    if last is None or not rest.columns[0] <= last < rest.columns[-1]:
        return rest
    named = rest.loc[:, rest.columns <= last]
    if last + 1 in rest:
        longer = rest[last + 1].notna().to_numpy()
        pushed = each(
            lambda cell: is_number(without_suffix(cell)), rest[last + 1], bool
        )
        split = np.zeros(len(rest), bool)
        for _, column in named.items():
            text = texts(column)
            numbers = each(is_number, text, bool)
            if not numbers[~longer].any():
                pushed |= split & numbers
            split |= numbers & each(lambda cell: "." not in cell, text, bool)
        if (longer & pushed).any():
            raise _too_many_cells(rest.index[longer & pushed][0])
    return named


def _too_many_cells(row: int) -> ValueError:
    return ValueError(
        f"Row {row} has more cells than the header has names. Put quotation marks "
        "around numbers with commas in them, or name the column."
    )
