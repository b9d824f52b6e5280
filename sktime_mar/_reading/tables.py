"""From a price file, or a table as pandas read it, to clean series."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few
from sktime_mar._data.checks import checked
from sktime_mar._data.containers import unpacked
from sktime_mar._reading import misreadings, tickers
from sktime_mar._reading import vocabulary as words
from sktime_mar._reading.cells import Grid, Sheets, grid_of, tell
from sktime_mar._reading.columns import hold_numbers, price_cells
from sktime_mar._reading.files import sheets_of
from sktime_mar._reading.layout import Table, table_in
from sktime_mar._reading.number_spellings import marks_shown, read_numbers
from sktime_mar._reading.vocabulary import REVISIONS, UNSAVED, plain, titled

_MAX_SHEETS = 50


class Reading(NamedTuple):
    """The prices of a table, and what else it says of them."""

    prices: pd.Series | pd.DataFrame
    empty: list[str]  # the series of a wide table that have a name, but no price
    frequency: str | None  # 'Y', '2Q', 'Q' or 'M', if dates are spelled as such periods


def read_prices(
    path: Any,
    column: Hashable | list[Hashable] | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a file of prices as it was downloaded, or saved from a spreadsheet.

    It finds the separator, the decimal mark and the spelling of the dates, and skips
    titles, units, notes and totals. Whatever could be read in two ways is refused,
    with the row and the remedy.

    Parameters
    ----------
    path : path or open file
        Delimited text, or a Parquet, Feather or Stata file, any of which may be
        zipped; or an Excel workbook. At most 500 MB.
    column : label or list of labels, optional
        The prices. None takes the closing price, or else every column of numbers.
        The second of two columns named "Price" is "Price.1".
    date_format : str, optional
        A ``strftime`` format, such as "%d/%m/%Y". None infers it.
    encoding : str, optional
        That of a text file, such as "cp1252" or "gbk". None is Unicode.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. None infers it.
    sheet : str, optional
        A sheet of a workbook, or a file in an archive. None takes the only one that
        holds dated prices.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Sorted, dated and numeric. A table of several series gives a frame with one
        series a column. So do dates across the top, and a list as `column`.

    Examples
    --------
    >>> import io
    >>> from sktime_mar import read_prices
    >>> read_prices(io.StringIO("Monat;Kurs\n2005M01;1.010,5\n2005M02;990")).tolist()
    [1010.5, 990.0]
    """
    return read_file(path, column, date_format, encoding, decimal, sheet).prices


def read_file(
    path: Any,
    column: Any = None,
    date_format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Reading:
    """Return what `read_prices` does, and what else the file says of the prices."""
    _check_options(column, date_format, decimal)
    grid = _sheet(sheets_of(path, encoding), sheet, column, date_format)
    unsaved = grid.top.isin([UNSAVED]).any(axis=None)
    try:
        table = table_in(grid, date_format, decimal)
        del grid  # and with it, the text of a large file
        table = table.with_dates_read(date_format)
        return _reading(table, column, decimal)
    except ValueError as error:
        if not unsaved:
            raise
        raise ValueError(
            f"{error} Some formulas have no saved value: open the workbook in a "
            "spreadsheet program and save it, or pass column= to leave them out."
        ) from None


def tidy_prices(
    table: pd.DataFrame | pd.Series,
    column: Hashable | list[Hashable] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Do what `read_prices` does, to a table that pandas has already read.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        With the dates in the index, in a column, or across the top.
    column, date_format, decimal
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
    _check_options(column, date_format, decimal)
    table = unpacked(table)
    if not isinstance(table, pd.DataFrame | pd.Series) or table.empty:
        raise ValueError(
            "tidy_prices takes a table with rows in it. For a file, use read_prices."
        )
    table = pd.DataFrame(table)
    labels = [*table.index.names, *table.columns.get_level_values(0)]
    middle = table.iloc[len(table) // 2]
    if all(";" in str(cells) for cells in (labels, (middle.name, middle.iloc[0]))):
        raise ValueError(
            "The names and cells of this table hold semicolons, so it was read with "
            "the wrong sep. Use read_prices(path)."
        )
    found = table_in(grid_of(table), date_format, decimal)
    return _reading(found.with_dates_read(date_format), column, decimal).prices


def _check_options(column: Any, date_format: Any, decimal: Any) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.', ',' or None; got {decimal!r}.")
    if not isinstance(date_format, str | None):
        raise TypeError(f"date_format must be text, such as '%Y'; got {date_format!r}.")
    if isinstance(column, list) and not column:
        raise ValueError("column is an empty list. Name a column, or leave it out.")


def _sheet(sheets: Sheets, name: Any, column: Any, date_format: str | None) -> Grid:
    """Return the sheet asked for, or else the only one with the prices."""
    if name is not None:
        if isinstance(name, str) and name in sheets:
            return sheets[name]()
        others = a_few([repr(each) for each in sheets if each], _MAX_SHEETS)
        remedy = f"Pass sheet= one of [{others}]" if others else "Leave sheet out"
        raise ValueError(f"The file has no sheet {name!r}. {remedy}.")
    if len(sheets) == 1:
        return next(iter(sheets.values()))()
    wanted = set(map(plain, column if isinstance(column, list) else [column]))
    grids, ranks, unread = {}, {}, []
    for title, read in sheets.items() if len(sheets) <= _MAX_SHEETS else ():
        try:
            grids[title] = read()
            ranks[title] = [grids[title].top.shape[1] > 1, False]
            table = table_in(grids[title], date_format, None)
            # A table of contents may list when each series starts.
            if table.dates.nunique() > 1 and plain(table.dates.name) not in REVISIONS:
                named = wanted <= set(map(plain, table.columns))
                ranks[title] = [True, hold_numbers(table.columns).any(), named]
        except UnicodeError as error:
            unread.append(f"{title!r} is not read. {error}")
        except ValueError:
            continue
    best = [title for title in ranks if ranks[title] == max(ranks.values())]
    if unread and not (best and ranks[best[0]][1]):
        raise ValueError(unread[0])
    if len(best) != 1:
        titles = a_few(list(map(repr, best or sheets)), _MAX_SHEETS)
        raise ValueError(
            f"Cannot tell which of the file's {len(sheets)} tables holds the prices. "
            f"Pass sheet= one of [{titles}]."
        )
    if unread:
        tell(f"The prices are those of {best[0]!r}. {unread[0]}")
    return grids[best[0]]


def _reading(table: Table, column: Any, decimal: str | None) -> Reading:
    dates, cells = pd.Index(table.dates), table.columns
    everything = table.turned and column is None
    if table.total:
        tell(
            f"{table.total}, is taken to sum up the rows above, and is left out. To "
            "read it, give it another name."
        )
    chosen = cells if everything else price_cells(cells, table.lower, column, dates)
    if len(twice := chosen.columns[chosen.columns.duplicated()]):
        raise ValueError(
            f"Several series are named {twice[0]!r}. Give each its own name."
        )
    numbers = read_numbers(chosen, lambda: marks_shown(cells) or table.marks, decimal)
    if np.isnan(numbers).all():
        raise ValueError(
            f"There are no prices under [{a_few(list(map(repr, chosen)))}]. Download "
            "the file again, or pass column= if another has them."
        )
    others = cells.loc[:, ~cells.columns.isin(chosen.columns) & (not table.turned)]
    if dates.is_monotonic_increasing and dates.is_unique:
        when, index = np.arange(len(dates)), dates
    else:
        when, index = dates.factorize(sort=True)
    rows = tickers.Rows(
        index.rename(dates.name), when, numbers, chosen, others, table.months
    )
    rows, names = tickers.series_in(rows)
    values = tickers.one_row_a_date(rows, names)
    misreadings.check_currencies(rows.cells, names.which)
    misreadings.warn_of_units(rows.others, names.which)
    labels = chosen.columns
    if len(names.labels) > 1:
        fields = [f", {title}" for title in labels] if len(labels) > 1 else [""]
        labels = pd.Index([name + field for name in names.labels for field in fields])
    if any(UNSAVED in label for label in labels):
        raise ValueError("The name of a series is a formula.")
    misreadings.mend_negatives(values, list(chosen), labels)
    parsed_blindly = not (table.separator and table.marks) and decimal != "."
    if parsed_blindly and _has_parsed_fractions(chosen):
        misreadings.mend_thousands(values, (table.marks or marks_shown(cells)) == [","])
    # The extremes of each date show any value that no estimator could take.
    for extreme in (np.fmin, np.fmax):
        checked(pd.Series(extreme.reduce(values, axis=1), rows.dates, copy=False))
    prices = pd.DataFrame(values, rows.dates, labels, copy=False)
    if len(names.columns) == chosen.shape[1] == 1:
        tickers.warn_of_renamings(prices)
    single = len(labels) == 1 and not (everything or isinstance(column, list))
    wide = column is None and not (names.labels or titled(chosen, words.CLOSES).any())
    known = words.CLOSES + words.FIELDS + words.REMARKS
    empty = [
        n for n in table.empty if wide and n not in labels and plain(n) not in known
    ]
    return Reading(prices.iloc[:, 0] if single else prices, empty, table.frequency)


def _has_parsed_fractions(cells: pd.DataFrame) -> bool:
    text = cells.select_dtypes(exclude="number").to_numpy().ravel()
    return any(kind.kind == "f" for kind in cells.dtypes) or any(
        isinstance(cell, float) and cell % 1 > 0 for cell in text
    )
