"""From a price file, or a table as pandas read it, to clean series."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from sktime_mar._data.containers import from_polars
from sktime_mar._reading import layout
from sktime_mar._reading.columns import price_cells
from sktime_mar._reading.date_spellings import read_dates
from sktime_mar._reading.files import Grid, cells_of, read_cells
from sktime_mar._reading.lost_thousands import with_thousands
from sktime_mar._reading.number_spellings import read_numbers
from sktime_mar._reading.tickers import one_column_a_series, one_row_a_date
from sktime_mar._reading.vocabulary import DECIMAL_COMMA_NAMES, plain


def read_prices(
    path: Any,
    column: Hashable | list[Hashable] | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a file of prices as it was downloaded, or saved from a spreadsheet.

    It finds the encoding, the separator, the decimal mark and the spelling of the
    dates, and skips titles, units, notes and totals. Whatever could be read in two
    ways is refused, with the row and the remedy.

    Parameters
    ----------
    path : path or open file
        Delimited text, or a Parquet, Feather or Stata file, any of which may be
        zipped; or an Excel workbook. At most 500 MB.
    column : label or list of labels, optional
        The prices. None takes the closing price, or else the only column of numbers.
        The second of two columns named "Price" is "Price.1".
    date_format : str, optional
        A ``strftime`` format, such as "%d/%m/%Y". None infers it.
    encoding : str, optional
        That of a text file, such as "gbk" or "shift_jis". None tries Unicode, then
        the code page in which the columns have known names, then Windows-1252.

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
    grid = read_cells(path, encoding)
    try:
        return _prices(grid, column, date_format)
    except ValueError as error:
        if grid.guessed_encoding is None:
            raise
        raise ValueError(
            f"{error} The text was read as {grid.guessed_encoding}; if it is garbled, "
            "pass encoding=, such as 'gbk', 'shift_jis' or 'cp1251'."
        ) from None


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
    return _prices(cells_of(table), column, date_format)


def _prices(
    grid: Grid, column: Any, date_format: str | None
) -> pd.Series | pd.DataFrame:
    cells = layout.tidy_cells(grid.cells)
    across = layout.turned(cells)
    dates, table, lower = layout.dates_and_columns(
        cells if across is None else across, date_format
    )
    index = read_dates(dates, date_format)
    everything = across is not None and column is None
    chosen = table if everything else price_cells(table, lower, column)
    if len(twice := chosen.columns[chosen.columns.duplicated()]):
        raise ValueError(
            f"Several series are named {twice[0]!r}. Give each its own name."
        )
    # All cells are read together, so that one can show the decimal mark of the rest.
    flat = pd.Series(chosen.to_numpy().ravel(), chosen.index.repeat(chosen.shape[1]))
    comma_likely = grid.separator == ";" or any(
        plain(name) in DECIMAL_COMMA_NAMES for name in table
    )
    numbers = read_numbers(flat, table, comma_likely).to_numpy().reshape(chosen.shape)
    prices = pd.DataFrame(numbers, index, chosen.columns)
    if prices.isna().all(axis=None):
        raise ValueError(f"There are no prices under {list(prices)}. Pass column=.")
    if prices.shape[1] > 1 or everything or isinstance(column, list):
        result = one_row_a_date(prices)
    else:
        others = table.drop(columns=prices.columns, errors="ignore")
        result = one_column_a_series(prices, others)
    typed = any(isinstance(cell, float) and cell % 1 > 0 for cell in flat.to_numpy())
    return with_thousands(result, table) if typed else result
