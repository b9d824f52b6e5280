"""From a price file, or a table as pandas read it, to clean series."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from sktime_mar._adapters.data.checks import checked
from sktime_mar._adapters.data.containers import from_polars
from sktime_mar._adapters.reading import layout
from sktime_mar._adapters.reading.date_spellings import read_dates
from sktime_mar._adapters.reading.files import read_cells
from sktime_mar._adapters.reading.number_spellings import are_numbers, read_numbers

_CLOSES = (
    *("adjclose", "adjustedclose", "close", "closelast", "closeprice", "closingprice"),
    *("schlusskurs", "price", "last", "value", "obsvalue"),
)
_KEYS = (
    "ticker|symbol|series|seriesid|id|permno|isin|code|asset|name|region|country|geo"
)
_SAMPLE = 1000


def read_prices(
    path: Any,
    column: Hashable | list[Hashable] | None = None,
    date_format: str | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a file of prices as it was downloaded, or saved from a spreadsheet.

    It finds the encoding, the separator, the decimal mark and the spelling of the
    dates, and skips titles, units, notes and totals. Whatever could be read in two
    ways is refused, with the row and the remedy.

    Parameters
    ----------
    path : path or open file
        Delimited text, which may be zipped, or an Excel workbook; at most 500 MB.
    column : label or list of labels, optional
        The prices. None takes the closing price, or else the only column of numbers.
    date_format : str, optional
        A ``strftime`` format, such as "%d/%m/%Y". None infers it.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Sorted, dated and numeric. A file with a column of tickers, or with its dates
        across the top, gives a frame with one series a column. So does a list.

    Examples
    --------
    >>> import io
    >>> from sktime_mar import read_prices
    >>> read_prices(io.StringIO("Monat;Kurs\n2005M01;1.010,5\n2005M02;990")).tolist()
    [1010.5, 990.0]
    """
    cells, separator = read_cells(path)
    return _prices(cells, column, date_format, separator)


def tidy_prices(
    table: pd.DataFrame | pd.Series,
    column: Hashable | list[Hashable] | None = None,
    date_format: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Do what `read_prices` does, to a table that pandas has already read.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        With the dates in the index, in a column, or across the top.
    column, date_format
        As for `read_prices`.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_mar import tidy_prices
    >>> dates = ["02/28/2020", "02/27/2020"]
    >>> table = pd.DataFrame({"Date": dates, "Close": ["$1,010.5", "$990"]})
    >>> tidy_prices(table).tolist()
    [990.0, 1010.5]
    """
    table = from_polars(table)
    if not isinstance(table, pd.DataFrame | pd.Series) or table.empty:
        raise ValueError(
            "tidy_prices takes a table with rows in it. For a file, use read_prices."
        )
    table = pd.DataFrame(table)
    labels = [*table.index.names, *table.columns.get_level_values(0)]
    if any(";" in str(name) for name in labels):
        raise ValueError(
            "The names in this table hold semicolons, so it was read with the wrong "
            "sep. Use read_prices(path)."
        )
    if table.index.name is not None or not is_numeric_dtype(table.index):
        names = [name or "date" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    header = pd.DataFrame(table.columns.to_frame().T.to_numpy(), dtype=object)
    header = header.mask(header.map(lambda name: str(name).startswith("Unnamed: ")))
    cells = pd.concat([header, table.astype(object).set_axis(header.columns, axis=1)])
    return _prices(cells.set_axis(range(1, len(cells) + 1)), column, date_format, ",")


def _prices(
    cells: pd.DataFrame,
    column: Any,
    date_format: str | None,
    separator: str,
) -> pd.Series | pd.DataFrame:
    cells = layout.tidy_cells(cells)
    across = layout.turned(cells)
    dates, table, lower = layout.dates_and_columns(
        cells if across is None else across, date_format
    )
    index = read_dates(dates, date_format)
    everything = across is not None and column is None
    chosen = table if everything else _chosen(table, lower, column)
    if len(twice := chosen.columns[chosen.columns.duplicated()]):
        raise ValueError(
            f"Several series are named {twice[0]!r}. Give each its own name."
        )
    # All cells are read together, so that one can show the decimal mark of the rest.
    flat = pd.Series(chosen.to_numpy().ravel(), chosen.index.repeat(chosen.shape[1]))
    numbers = read_numbers(flat, separator).to_numpy().reshape(chosen.shape)
    prices = pd.DataFrame(numbers, index, chosen.columns)
    if prices.isna().all(axis=None):
        raise ValueError(f"There are no prices under {list(prices)}. Pass column=.")
    if prices.shape[1] > 1 or everything or isinstance(column, list):
        return _one_row_a_date(prices)
    key = _series_names(
        table.drop(columns=prices.columns, errors="ignore"), prices.iloc[:, 0]
    )
    if key is None:
        return _one_row_a_date(prices).iloc[:, 0]
    parts = prices.groupby(key.map(str).to_numpy(), sort=False)
    series = {name: _one_row_a_date(part).iloc[:, 0] for name, part in parts}
    return pd.concat(series, axis=1, sort=True)


def _chosen(table: pd.DataFrame, lower: list[list[str]], column: Any) -> pd.DataFrame:
    """Return the cells of the prices. yfinance has two headers: fields and tickers."""
    if isinstance(column, list):
        return pd.concat([_chosen(table, lower, name) for name in column], axis=1)
    if table.columns.is_unique or not lower:
        return table.loc[:, table.columns == _price_column(table, column)]
    fields, tickers = table.columns, pd.Index(lower[0])
    if any(layout.plain(name) in _CLOSES for name in tickers):
        fields, tickers = tickers, fields
    wanted = tickers == column if column in tickers else np.ones(len(tickers), bool)
    field = _price_column(
        table.set_axis(fields, axis=1), None if column in tickers else column
    )
    return table.set_axis(tickers, axis=1).loc[:, wanted & (fields == field)]


def _price_column(table: pd.DataFrame, column: Hashable | None) -> str:
    names = list(table.columns)
    if column is not None:
        given = str(column).strip()
        found = [n for n in names if n == given] or [
            n for n in names if n.lower() == given.lower()
        ]
    else:
        found = [n for close in _CLOSES for n in names if layout.plain(n) == close][:1]
        if not found:
            found = [
                n
                for n, cells in table.items()
                if len(names) == 1 or _holds_numbers(cells)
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


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(are_numbers(cells.dropna().head(_SAMPLE)).any())


def _series_names(others: pd.DataFrame, prices: pd.Series) -> pd.Series | None:
    """Return the column that says which series each row of a long table belongs to."""
    repeats = not prices.index.is_unique
    candidates = [
        (not re.fullmatch(_KEYS, layout.plain(name)), cells)
        for name, cells in others.items()
        if re.fullmatch(_KEYS, layout.plain(name))
        or (repeats and not _holds_numbers(cells))
    ]
    for _, cells in sorted(candidates, key=lambda candidate: candidate[0]):
        rows = pd.DataFrame(
            {"key": cells.to_numpy(), "date": prices.index, "price": prices.to_numpy()}
        )
        rows = rows.drop_duplicates()
        tells_apart = not rows.duplicated(["key", "date"]).any()
        if tells_apart and not cells.hasnans and 1 < cells.nunique() < len(cells):
            return cells
    return None


def _one_row_a_date(prices: pd.DataFrame) -> pd.DataFrame:
    """Sort, and drop the rows that merely repeat another."""
    repeated = pd.DataFrame(prices.to_numpy()).assign(date=prices.index).duplicated()
    prices = prices[~repeated.to_numpy()]
    # A dividend or a split gets a row of its own, with no price.
    empty = prices.isna().all(axis=1).to_numpy() & prices.index.duplicated(keep=False)
    prices = prices[~empty].sort_index(kind="stable")
    if not prices.index.is_unique:
        raise ValueError(
            f"{prices.index[prices.index.duplicated()][0]} is a duplicate date, with "
            "different prices. If the table holds several series, give it one column "
            "'ticker' that names them; otherwise correct that date."
        )
    return checked(prices)
