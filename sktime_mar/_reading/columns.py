"""Choosing the columns that hold the prices."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._reading.number_spellings import are_numbers
from sktime_mar._reading.vocabulary import CLOSES, CURRENCY, plain

_SAMPLE = 1000


def price_cells(
    table: pd.DataFrame, lower: list[list[str]], column: Any
) -> pd.DataFrame:
    """Return the cells of the prices. yfinance has two headers: fields and tickers."""
    if isinstance(column, list):
        return pd.concat([price_cells(table, lower, name) for name in column], axis=1)
    fields, tickers = table.columns, pd.Index(lower[0] if lower else table.columns)
    names = _numbered(fields)
    two_headers = (
        not fields.is_unique and pd.Index(zip(fields, tickers, strict=True)).is_unique
    )
    if not two_headers or column in set(names) - set(fields):
        table = table.set_axis(names, axis=1)
        return table[[_price_column(table, list(fields), column)]]
    if any(plain(name) in CLOSES for name in tickers):
        fields, tickers = tickers, fields
    wanted = tickers == column if column in tickers else np.ones(len(tickers), bool)
    field = _price_column(
        table.set_axis(fields, axis=1),
        list(fields),
        None if column in tickers else column,
    )
    return table.set_axis(tickers, axis=1).loc[:, wanted & (fields == field)]


def holds_numbers(cells: pd.Series) -> bool:
    """Whether any of a column's first cells is a number."""
    return bool(are_numbers(cells.dropna().head(_SAMPLE)).any())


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


def _price_column(table: pd.DataFrame, titles: list[str], column: Hashable) -> str:
    """Return the name of the column asked for, or else of the one with the close."""
    names = list(table.columns)
    if column is not None:
        given = str(column).strip()
        found = [n for n in names if n == given] or [
            n for n in names if n.lower() == given.lower()
        ]
    else:
        found = [names[k] for k in _closes(titles)] or [
            n for n, cells in table.items() if len(names) == 1 or holds_numbers(cells)
        ]
    if len(set(found)) != 1:
        problem = (
            "Cannot tell which column holds the prices"
            if column is None
            else f"There is no column {column!r}"
        )
        raise ValueError(
            f"{problem}. Pass column= one of {names[:50]}, or a list of several."
        )
    return found[0]


def _closes(titles: list[str]) -> list[int]:
    """Return the positions of the titles that best name a closing price."""
    ranks = {
        k: (CLOSES.index(plain(bare)), bare != title)
        for k, title in enumerate(titles)
        if plain(bare := re.sub(CURRENCY, "", unicodedata.normalize("NFKC", title)))
        in CLOSES
    }
    best = min(ranks.values(), default=None)
    return [k for k, rank in ranks.items() if rank == best]
