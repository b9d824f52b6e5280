"""Finding the dates, the header and the rows of prices in a grid of cells."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._reading.date_spellings import (
    MONTH_NAME,
    look_like_dates,
    may_be_dates,
)
from sktime_mar._reading.number_spellings import are_numbers, without_suffix
from sktime_mar._reading.vocabulary import (
    CLOSES,
    DATES,
    TOTALS,
    VAGUE_DATES,
    plain,
)

_PARTS_OF_A_YEAR = {"month": "-", "period": "-", "quarter": "-Q", "day": "-"}
_SAMPLE = 200


def tidy_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Trim the cells, and drop empty rows and columns. The rest keep their numbers."""

    def trimmed(cell: Any) -> Any:
        return (
            (cell.strip(" \t\u00a0\u200b\ufeff") or None)
            if isinstance(cell, str)
            else cell
        )

    values = np.frompyfunc(trimmed, 1, 1)(cells.to_numpy(object))
    cells = pd.DataFrame(values, cells.index, dtype=object)
    cells = cells.dropna(how="all").dropna(axis=1, how="all")
    if cells.shape[1] < 2:
        raise ValueError(
            "The table does not hold dates and prices in separate columns. Check that "
            "it is the right file, and read it with read_prices(path), not with a sep."
        )
    return cells


def turned(cells: pd.DataFrame) -> pd.DataFrame | None:
    """Return a table whose dates run across, with them down the side; else None."""
    if any(look_like_dates(c).sum() > 1 for _, c in cells.iloc[:_SAMPLE, :20].items()):
        return None
    for k, (_, row) in enumerate(cells.head(20).iterrows()):
        first, body = _first_date_across(row), cells.iloc[k + 1 :]
        if not first:
            if row.map(plain).isin(VAGUE_DATES).any():
                return None
            continue
        body = body[body.iloc[:, first:].notna().any(axis=1)]
        body = body[~_as_text(body.iloc[:, 0]).str.fullmatch(TOTALS)]
        names = _names_at_the_side(body.iloc[:, :first])
        table = pd.concat([row.to_frame().T, body]).iloc[:, first:].T.dropna(how="all")
        header = pd.DataFrame([["date", *names]], [-1], table.columns, dtype=object)
        table = pd.concat([header, table])
        return table.set_axis(range(table.shape[1]), axis=1).set_axis(table.index + 1)
    return None


def _first_date_across(row: pd.Series) -> int:
    """Return where the dates of a header begin; 0 if this row is no such header."""
    written = look_like_dates(row)
    if written.sum() >= max(2, row.count() / 3):
        return int(written.argmax())
    # Prices could pass for years, but seldom as three whole numbers in order.
    years = look_like_dates(row, numbers=True)
    if years.sum() < 3:
        return 0
    numbers = _as_text(row).where(years, "").str.split(" ").str[0]
    numbers = pd.to_numeric(numbers, errors="coerce")
    steps = numbers.dropna().diff().dropna()
    in_order = len(steps) >= 2 and abs(np.sign(steps).sum()) == len(steps)
    return int(numbers.notna().argmax()) if in_order and not (steps % 1).any() else 0


def _names_at_the_side(side: pd.DataFrame) -> list[str]:
    """Take the first column that tells the rows apart; words before numbers."""
    columns = sorted((c for _, c in side.items()), key=lambda c: are_numbers(c).all())
    for column in columns:
        if column.is_unique and not column.hasnans:
            return column.map(str).tolist()
    return [", ".join(map(str, row.dropna())) for _, row in side.iterrows()]


def dates_and_columns(
    cells: pd.DataFrame, date_format: str | None
) -> tuple[pd.Series, pd.DataFrame, list[list[str]]]:
    """Return the date cells, the other columns by name, and any lower header rows."""
    where = _date_column(cells.head(_SAMPLE))
    rest = cells.drop(columns=where)
    # pandas numbers the columns of a table that has no names, and 0 is then no date.
    numbered = _as_text(cells.iloc[0]).tolist() == list(map(str, range(cells.shape[1])))
    rows = cells.index[int(numbered) :]
    body = _body(cells.loc[rows, where], rest.loc[rows], date_format)
    above = cells.loc[: body[0]].iloc[:-1]
    names, *lower = _header(above, where)
    rest = _without_side_notes(_without_empty(rest.loc[body], names), names)
    dates = cells.loc[body, where].rename(_label(names, where))
    labels = [_label(names, k) for k in rest]
    below = [[_label(row, k) for k in rest] for row in lower]
    dates, rest = _with_parts(dates, dates.name, rest.set_axis(labels, axis=1))
    return dates, rest, below


def _date_column(top: pd.DataFrame) -> int:
    """Prefer a date's name over dates, then written dates, then a vaguer name."""

    def rank(k: int) -> tuple[bool, ...]:
        names = top[k].head(50).map(plain).astype(object)
        dated = look_like_dates(top[k], numbers=True).any()
        return (
            dated and names.isin(DATES).any(),
            look_like_dates(top[k]).sum() > top[k].count() / 3,
            dated and names.isin(VAGUE_DATES).any(),
        )

    return max(top.columns[:50], key=rank)


def _body(dates: pd.Series, rest: pd.DataFrame, date_format: str | None) -> pd.Index:
    """Return the rows of prices, without titles, notes, totals and repeated headers.

    A row whose date is merely misspelled stays in, so that it is refused by name.
    """
    dated = look_like_dates(dates, numbers=True)
    if date_format is not None:
        parsed = pd.to_datetime(
            dates.map(str), format=date_format, errors="coerce", utc=True
        )
        dated |= parsed.notna()
    if not dated.any():
        raise ValueError(
            f"No column holds dates; the first has cells such as {dates.iloc[-1]!r}. "
            "Name the column of dates 'date', and pass its date_format."
        )
    inside = dated.cummax() & dated[::-1].cummax()[::-1]
    labels = _as_text(dates[~dated].fillna(""))
    priced = pd.Series(
        [are_numbers(row.dropna()).any() for _, row in rest[~dated].iterrows()],
        labels.index,
        bool,
    )
    misspelled = inside[~dated] | may_be_dates(dates[~dated])
    kept = priced & misspelled & ~labels.str.match(TOTALS)
    return dates.index[dated | kept.reindex(dates.index, fill_value=False)]


def _header(above: pd.DataFrame, where: int) -> list[pd.Series]:
    """Return the row that names the columns, and the full rows under it."""
    counts = above.drop(columns=where).notna().sum(axis=1)
    if not counts.any():
        return [pd.Series(index=above.columns, dtype=object)]
    titles = above[where].map(plain).astype(object)
    # yfinance puts "Date" on a row of its own, under the names.
    beside = above.loc[:, above.columns > where].iloc[:, :1].notna().all(axis=1)
    named = titles.isin(DATES + VAGUE_DATES) & (counts > 0) & beside
    full = counts == counts.max()
    first = named[::-1].idxmax() if named.any() else full.idxmax()
    return [above.loc[first], *(row for k, row in above[full].iterrows() if k > first)]


def _label(names: pd.Series, k: int) -> str:
    unnamed = pd.isna(names[k])
    return f"column {names.index.get_loc(k) + 1}" if unnamed else str(names[k])


def _without_empty(rest: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Drop empty columns, but not the only close: the volume would stand in for it."""
    filled = rest.notna().any()
    closes = names[rest.columns].map(plain).isin(CLOSES)
    if not (filled & closes).any():
        filled |= closes
    return rest.loc[:, filled] if filled.any() else rest


def _without_side_notes(rest: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Drop the cells beyond the header, unless an unquoted 1,234.5 pushed them there.

    Such a row runs on with no empty cell, and has a number where others have none.
    """
    last = names.last_valid_index()
    if last is None or not (rest.columns <= last).any():
        return rest
    named = rest.loc[:, rest.columns <= last]
    if last + 1 in rest:
        longer = rest[last + 1].notna()
        pushed = are_numbers(without_suffix(rest[last + 1]))
        split = pd.Series(False, rest.index)
        for _, column in named.items():
            numbers = are_numbers(column)
            if not numbers[~longer].any():
                pushed |= split & numbers
            split |= numbers & ~_as_text(column).str.contains(".", regex=False)
        if (longer & pushed).any():
            raise ValueError(
                f"Row {(longer & pushed).idxmax()} has more cells than the header has "
                "names. Put quotation marks around numbers with commas in them, or "
                "name the column."
            )
    return named


def _with_parts(
    dates: pd.Series, title: str, rest: pd.DataFrame
) -> tuple[pd.Series, pd.DataFrame]:
    """Join a date that is spread over columns: a day and a time, or a year and less."""
    parts = {plain(name): name for name in rest if list(rest).count(name) == 1}
    if "time" in parts:
        times = _as_text(rest[parts["time"]])
        if (
            times.str.fullmatch(r"\d\d?:\d\d.*|\d{5,6}|0").all()
            and (times != "0").any()
        ):
            times = (
                times.str.zfill(6)
                .str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
                .where(times.str.isdigit(), times)
            )
            day = _as_text(dates).str.replace(" 00:00:00", "")
            day = day.str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
            return day + " " + times, rest.drop(columns=parts["time"])
    if plain(title) != "year":
        return dates, rest
    months = [name for name in rest if re.fullmatch(MONTH_NAME, name.lower())]
    if len(months) == 12:
        # A year a row, and a month a column.
        values = rest[months].to_numpy().ravel()
        dates = _as_text(dates).repeat(12) + np.tile(
            [f"-{k + 1}" for k in range(12)], len(dates)
        )
        kept = np.logical_or.accumulate(pd.notna(values)[::-1])[::-1]
        return dates[kept], pd.DataFrame({"value": values}, dates.index)[kept]
    for name, join in _PARTS_OF_A_YEAR.items():
        if name in parts:
            piece = _as_text(rest[parts[name]])
            dates = _as_text(dates) + join + piece.str.lstrip(join)
            rest = rest.drop(columns=parts[name])
    # Statistical offices list the year's average as a thirteenth month.
    kept = ~_as_text(dates).str.contains("M13$|Q05$")
    return dates[kept], rest[kept]


def _as_text(cells: pd.Series) -> pd.Series:
    return cells.map(str).astype(object)
