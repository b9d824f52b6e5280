"""Choosing the columns that hold the prices."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools
from sktime_mar._core.messages import a_few
from sktime_mar._reading.cells import distinct, each, is_parsed, spread, text_of, texts
from sktime_mar._reading.date_spellings import look_like_dates, read_dates
from sktime_mar._reading.number_spellings import is_gap, is_number, read_numbers
from sktime_mar._reading.vocabulary import (
    CLOSES,
    COUNTERS,
    CURRENCY,
    DATES,
    FIELDS,
    NOTES,
    NUMBERED,
    PARTS,
    TICKERS,
    UNITS,
    UNNAMED,
    plain,
)

_SAMPLE, _LISTED = 300, 50


def price_cells(
    table: pd.DataFrame, lower: list[list[str]], column: Any, dates: pd.Index
) -> pd.DataFrame:
    """Return the cells of the prices. yfinance has two headers: fields and tickers."""
    if isinstance(column, list):
        chosen = [price_cells(table, lower, name, dates) for name in column]
        return pd.concat(chosen, axis=1)
    fields, tickers = table.columns, pd.Index(lower[0] if lower else table.columns)
    names = _numbered(fields)
    two_headers = (
        not fields.is_unique and pd.Index(zip(fields, tickers, strict=True)).is_unique
    )
    if not two_headers or column in set(names) - set(fields):
        table = table.set_axis(names, axis=1)
        found = _price_columns(table, list(fields), column, dates)
        _check_shared_dates(table, found, dates)
        return table[found]
    if any(plain(name) in CLOSES for name in tickers):
        fields, tickers = tickers, fields
    wanted = tickers == column if column in tickers else np.ones(len(tickers), bool)
    found = _price_columns(
        table.set_axis(fields, axis=1),
        list(fields),
        None if column in tickers else column,
        dates,
    )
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
    return np.array(
        [
            all(re.fullmatch(r"\d+(\.0)?", text_of(c)) for c in spread(cells, _SAMPLE))
            and cells.nunique() <= min(2 * rows.max(), len(cells) / 2)
            for _, cells in table.items()
        ],
        bool,
    )


def _check_shared_dates(
    table: pd.DataFrame, chosen: list[str], dates: pd.Index
) -> None:
    """Refuse series that stand side by side, each behind other dates of its own."""
    between = table.loc[:, : chosen[-1]].iloc[:, 1:-1]
    for name, cells in between.drop(columns=chosen, errors="ignore").items():
        if len(chosen) > 1 or plain(name).rstrip("0123456789") in ("date", "dates"):
            follows_prices = hold_numbers(table.loc[:, :name].iloc[:, -2:-1]).all()
            cells = cells.set_axis(dates).dropna()
            if (
                follows_prices
                and len(cells)
                and look_like_dates(cells.head(9), _is_date_title(name)).all()
            ):
                with suppress(ValueError):
                    if (read_dates(cells, None)[0] == cells.index).all():
                        continue
                raise ValueError(
                    f"The prices to the right of {name!r} have dates of their own. "
                    "Save each series, with its dates, in a file of its own."
                )


def _is_date_title(name: str) -> bool:
    return plain(re.sub(r"\.\d+$", "", name)) in DATES


def _numbered(titles: pd.Index) -> list[str]:
    """Tell equal titles apart as pandas does: Price, Price.1, Price.2."""
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for title in titles:
        name = title
        while name in names or (name != title and name in titles):
            repeats[title] += 1
            name = f"{title}.{repeats[title]}"
        names[name] = None
    return list(names)


def _price_columns(
    table: pd.DataFrame, titles: list[str], column: Any, dates: pd.Index
) -> list[str]:
    """Return the name asked for, or else that of the close, or those of all series."""
    names = list(table.columns)
    if column is not None:
        given = str(column).strip()
        found = [n for n in names if n == given] or [
            n for n in names if n.lower() == given.lower()
        ]
    else:
        found = [names[k] for k in _closes(titles, table)] or names[: len(names) == 1]
    if len(set(found)) == 1:
        return found[:1]
    numeric = table.loc[:, hold_numbers(table)]
    if numeric.empty:
        raise ValueError(
            f"No column holds prices: the columns are {_listed(table, True)}. Write "
            "the prices as plain numbers."
        )
    if column is None and not found:
        numeric = _without_labels(numeric, dates)
        if series := _all_series(numeric, dates):
            return series
    problem = (
        "Cannot tell which column holds the prices"
        if column is None
        else f"There is no column {column!r}"
    )
    raise ValueError(
        f"{problem}. Pass column= one of {_listed(numeric)}, or a list of several."
    )


def _listed(table: pd.DataFrame, samples: bool = False) -> str:
    """List the names, with a first value where they say nothing."""
    names = [repr(name) for name in table.columns]
    for k, (name, cells) in enumerate(table.iloc[:, :_LISTED].items()):
        if samples or re.fullmatch(NUMBERED, name):
            names[k] += (
                f" ({', '.join(texts(cells[~each(is_gap, cells, bool)].head(2)))}, ...)"
            )
    return f"[{a_few(list(dict.fromkeys(names)), _LISTED)}]"


def _without_labels(numeric: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """Drop the numbers that measure nothing: codes, flags, row numbers and the like."""
    labels, days = are_codes(numeric, dates), dates[:_SAMPLE]
    calendar = [getattr(days, part) for part in ("year", "quarter", "month", "day")]
    for k, name in enumerate(numeric):
        title, unnamed = plain(name), bool(re.fullmatch(UNNAMED, name))
        describes = title in TICKERS + NOTES + UNITS or title.endswith("flag")
        labels[k] |= _is_date_title(name)
        if unnamed or describes or title in COUNTERS or title in PARTS:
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
    close = _close_of_candles(numeric.iloc[:, :12], dates)
    if any(re.fullmatch(UNNAMED, name) for name in names):
        return close
    # In a long table, the series are in the rows, and the columns are their fields.
    return [] if close or 1.5 * dates.nunique() < len(dates) else names


def _is_field(name: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(CURRENCY, "", name))
    return plain(name) in FIELDS or plain("".join(words)) in FIELDS


def _close_of_candles(numeric: pd.DataFrame, dates: pd.Index) -> list[str]:
    """Find four columns of which two bound the others: a close, and the next open."""
    rows = numeric.iloc[:_SAMPLE]
    try:
        values = read_numbers(rows, lambda: ["."], None)
    except ValueError:
        return []
    backwards = dates[len(rows) - 1] < dates[0]
    for k in range(values.shape[1] - 3):
        four = values[:: -1 if backwards else 1, k : k + 4]
        four = four[~np.isnan(four).any(axis=1)]
        if len(four) < 3:
            continue
        low, *inner, high = np.argsort(four.sum(axis=0), kind="stable")
        bounded = (four[:, [low]] <= four) & (four <= four[:, [high]])
        if bounded.all(axis=1).mean() < 0.95:
            continue
        for start, end in (inner, inner[::-1]):
            # From one close to the next open is less far than the other way round.
            gap = np.median(np.abs(four[1:, start] - four[:-1, end]))
            span = np.median(np.abs(four[1:, end] - four[:-1, start]))
            if gap < 0.75 * span and np.median(np.ptp(four, axis=1)) < 5 * span:
                return [numeric.columns[k + end]]
    return []


def _closes(titles: list[str], table: pd.DataFrame) -> list[int]:
    """Return the positions of the titles that best name a closing price."""
    ranks = {
        k: (
            not hold_numbers(table.iloc[:, [k]])[0],
            CLOSES.index(plain(bare)),
            bare != title,
        )
        for k, title in enumerate(titles)
        if plain(bare := re.sub(CURRENCY, "", unicodedata.normalize("NFKC", title)))
        in CLOSES
    }
    best = min(ranks.values(), default=None)
    return [k for k, rank in ranks.items() if rank == best]
