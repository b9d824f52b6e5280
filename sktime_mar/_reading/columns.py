"""Choosing the columns that hold the prices."""

import io
import re
import unicodedata
from contextlib import suppress
from itertools import filterfalse, islice
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools
from sktime_mar._core.messages import a_few
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import distinct, is_parsed, matching, tell, texts
from sktime_mar._reading.dates.spellings import look_like_dates, read_dates
from sktime_mar._reading.number_spellings import is_gap, is_number, read_numbers
from sktime_mar._reading.vocabulary import CLOSES, CURRENCY, UNSAVED, plain, titled

_SAMPLE, _LISTED = 300, 50


def price_cells(
    table: pd.DataFrame, lower: Any, column: Any, dates: pd.Index
) -> pd.DataFrame:
    """Return the cells of the prices. yfinance has two headers: fields and tickers."""
    if isinstance(column, list):
        return pd.concat([price_cells(table, lower, c, dates) for c in column], axis=1)
    fields = names = table.columns
    tickers = fields if lower is None else pd.Index(list(lower))
    if not fields.is_unique:  # Price, Price.1, Price.2
        names = pd.read_csv(io.StringIO(table[:0].to_csv(index=False))).columns
    two_headers = not fields.is_unique and (fields + "\n" + tickers).is_unique
    if not two_headers or column in set(names) - set(fields):
        table = table.set_axis(names, axis=1)
        found = _price_columns(table, fields, column, dates)
        _check_shared_dates(table, found, dates)
        return table[found]
    if titled(tickers, CLOSES).any():
        fields, tickers = tickers, fields
    wanted = tickers == column if column in tickers else True
    field = None if column in tickers else column
    found = _price_columns(table.set_axis(fields, axis=1), fields, field, dates)
    labels = tickers if len(found) == 1 else fields + ", " + tickers
    return table.set_axis(labels, axis=1).loc[:, wanted & fields.isin(found)]


def hold_numbers(table: pd.DataFrame) -> Bools:
    """Mark the columns in which at least half of the different values are numbers."""

    def holds(cells: pd.Series) -> bool:
        values = distinct(cells)[1]
        values = values[pd.notna(values)]
        sample = set(map(str, values[:: 1 + len(values) // _SAMPLE]))
        kinds = [is_number(value) for value in sample if not is_gap(value)]
        return any(kinds) and 2 * sum(kinds) >= len(kinds)

    return np.array([is_parsed(c.dtype) or holds(c) for _, c in table.items()], bool)


def are_codes(table: pd.DataFrame, dates: pd.Index) -> Bools:
    """Mark the columns of whole numbers with no more values than there are series."""
    if dates.is_unique or (rows := dates.value_counts()).median() < 2:
        return np.zeros(table.shape[1], bool)
    sample = table.iloc[:: 1 + len(table) // _SAMPLE]
    codes: Any = matching(r"\d+(\.0)?", sample).all(axis=0)
    codes[codes] = table.loc[:, codes].nunique() <= min(2 * rows.max(), len(table) / 2)
    return codes


def _check_shared_dates(table: pd.DataFrame, chosen: list[str], dates: Any) -> None:
    """Refuse series that stand side by side, each behind other dates of its own."""
    between = table.loc[:, : chosen[-1]].iloc[:, 1:-1]
    for name, cells in between.drop(columns=chosen, errors="ignore").items():
        if len(chosen) == 1 and not re.fullmatch(r"dates?\d*", plain(name)):
            continue
        cells = cells.set_axis(dates).dropna()
        dated = len(cells) and look_like_dates(cells[:9], _is_date_title(name)).all()
        if dated and hold_numbers(table.loc[:, :name].iloc[:, -2:-1]).all():
            with suppress(ValueError):
                if (read_dates(cells, None) == cells.index).all():
                    continue
            raise ValueError(
                f"The prices to the right of {name!r} have dates of their own. "
                "Save each series, with its dates, in a file of its own."
            )


def _is_date_title(name: str) -> bool:
    return plain(re.sub(r"\.\d+$", "", name)) in words.DATES


def _price_columns(
    table: pd.DataFrame, titles: Any, column: Any, dates: Any
) -> list[str]:
    """Return the name asked for, or else that of the close, or those of all series."""
    names, given = list(table.columns), str(column).strip()
    if column is None:
        found = _closes(table, titles, dates) or names[: len(names) == 1]
    else:
        found = [name for name in names if name.lower() == given.lower()]
        found = [given] if given in found else found
    if len(set(found)) == 1:
        return found[:1]
    numeric = table.loc[:, hold_numbers(table)]
    if numeric.empty:
        raise ValueError(
            f"No column holds prices: the columns are {_listed(table, True)}. Write "
            "the prices as plain numbers."
        )
    problem = "Cannot tell which column holds the prices"
    if column is not None:
        problem = f"There is no column {column!r}"
    elif not found:
        numeric = _without_labels(numeric, dates)
        if series := _all_series(numeric, dates):
            return series
    raise ValueError(
        f"{problem}. Pass column= one of {_listed(numeric)}, or a list of several."
    )


def _listed(table: pd.DataFrame, samples: bool = False) -> str:
    """List the names, with a first value where they say nothing."""
    names = [repr(name) for name in table.columns]
    for k, (name, cells) in enumerate(table.iloc[:, :_LISTED].items()):
        if samples or re.fullmatch(words.NUMBERED, name):
            first = islice(filterfalse(is_gap, texts(cells)), 2)
            names[k] += f" ({', '.join(first)}, ...)"
    return f"[{a_few(list(dict.fromkeys(names)), _LISTED)}]"


def _without_labels(numeric: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """Drop the numbers that measure nothing: codes, flags, row numbers and the like."""
    labels, days = are_codes(numeric, dates), dates[:_SAMPLE]
    calendar = [getattr(days, part) for part in ("year", "quarter", "month", "day")]
    for k, name in enumerate(numeric):
        title, unnamed = plain(name), bool(re.fullmatch(words.UNNAMED, name))
        describes = title in words.TICKERS + words.REMARKS or title.endswith("flag")
        labels[k] |= _is_date_title(name)
        if unnamed or describes or title in words.COUNTERS or title in words.PARTS:
            # ID and MO are states too, so the values must bear a short title out.
            values = pd.to_numeric(texts(numeric.iloc[:_SAMPLE, k]), errors="coerce")
            counts = values.diff().abs().median() == 1
            labels[k] |= not (values % 1).any() and (
                (describes and len(title) > 4)
                or (counts and (values.min() <= 1 or (unnamed and k == 0)))
                or (not unnamed and 4 * values.nunique() <= len(values))
                or any((values == part).all() for part in calendar)
            )
    return numeric if labels.all() or not labels.any() else numeric.loc[:, ~labels]


def _all_series(numeric: pd.DataFrame, dates: pd.Index) -> list[str]:
    """Return all names, unless the columns are, or may be, the fields of one asset."""
    names = list(dict.fromkeys(numeric.columns))
    if len(names) == 1:
        return names
    fields = [name for name in names if _is_field(name)]
    # LOW and OPEN are tickers too.
    shares = all(name.isupper() and len(name) <= 4 for name in fields)
    if not shares or len(fields) > max(1, len(names) / 10):
        return []
    close = _close_of_candles(numeric.iloc[:_SAMPLE, :12], dates)
    if matching(words.UNNAMED, numeric.columns).any():
        return close
    # In a long table, the series are in the rows, and the columns are their fields.
    return [] if close or 1.5 * dates.nunique() < len(dates) else names


def _is_field(name: str) -> bool:
    letters = re.sub(r"\d", "", re.sub(CURRENCY, "", name))
    return plain(name) in words.FIELDS or plain(letters) in words.FIELDS


def _close_of_candles(rows: pd.DataFrame, dates: pd.Index) -> list[str]:
    """Find four columns of which two bound the others: a close, and the next open."""
    try:
        values = read_numbers(rows, lambda: ["."], None)
    except ValueError:
        return []
    values = values[::-1] if dates[len(rows) - 1] < dates[0] else values
    for k in range(values.shape[1] - 3):
        four = values[~np.isnan(values[:, k : k + 4]).any(axis=1), k : k + 4]
        low, *inner, high = np.argsort(four.sum(axis=0), kind="stable")
        bounded = (four[:, [low]] <= four) & (four <= four[:, [high]])
        if len(four) < 3 or bounded.all(axis=1).mean() < 0.95:
            continue
        for start, end in (inner, inner[::-1]):
            # From one close to the next open is less far than the other way round.
            gap = np.median(np.abs(four[1:, start] - four[:-1, end]))
            span = np.median(np.abs(four[1:, end] - four[:-1, start]))
            if gap < 0.75 * span and np.median(np.ptp(four, axis=1)) < 5 * span:
                return [rows.columns[k + end]]
    return []


def _closes(table: pd.DataFrame, titles: pd.Index, dates: pd.Index) -> list[str]:
    """Return the columns that best name a close, of those with most of the prices."""
    ranks = {}
    for name, title in zip(table, titles, strict=True):
        bare = re.sub(CURRENCY, "", unicodedata.normalize("NFKC", title))
        if plain(bare) in CLOSES:
            ranks[name] = (CLOSES.index(plain(bare)), bare != title)
    if not ranks:
        return []
    counts = _counts(table[list(ranks)])
    named = min(ranks, key=lambda name: (not counts[name], ranks[name]))
    best = min(ranks, key=lambda name: (2 * counts[name] < counts.max(), ranks[name]))
    if best == named and 0 < 2 * counts[best] < len(table):
        counts = counts.combine_first(_counts(_without_labels(table, dates)))
    if 0 < 2 * counts[named] < counts.max():
        tell(
            f"{named!r} has only {counts[named]} values, and {counts.idxmax()!r} has "
            f"{counts.max()}. {best!r} is read. For another, pass column= its name."
        )
    elif plain(best) == "value" and dates.is_unique:
        # "Value" may be one series of several, as beside "Growth" and "Quality".
        others = _without_labels(table.loc[:, hold_numbers(table)], dates).columns
        others = [name for name in others if name not in ranks]
        if len(others) > 1 and not any(map(_is_field, others)):
            tell(
                f"{best!r} is read as the price, and {a_few(list(map(repr, others)))} "
                "are left out. If they are prices too, pass column= a list of all."
            )
    return [n for n in ranks if ranks[n] == ranks[best] and (counts[n] or n == best)]


def _counts(table: pd.DataFrame) -> pd.Series:
    """Count the numbers under each name, but not the zeros and codes that fill gaps."""
    counts = [
        (cells.notna() & ~cells.isin([0, *words.MISSING_CODES])).sum()
        if is_parsed(cells.dtype)
        else matching(rf"(?!-9[9.,]+$).*[1-9].*|{UNSAVED}", cells).sum()
        for _, cells in table.items()
    ]
    return pd.Series(counts * hold_numbers(table), table.columns).groupby(level=0).sum()
