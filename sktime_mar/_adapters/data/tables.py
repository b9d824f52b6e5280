"""From a table as a price file gives it to one clean series."""

from collections.abc import Hashable

import pandas as pd
from pandas.api.types import is_numeric_dtype

from sktime_mar._adapters.data.checks import checked
from sktime_mar._adapters.data.date_spellings import read_dates
from sktime_mar._adapters.data.number_spellings import read_numbers

_CLOSES = ("adj close", "close", "close/last", "price", "value")
_DATES = ("date", "datetime", "time", "timestamp", "observation_date", "month")


def tidy_prices(
    table: pd.DataFrame | pd.Series,
    column: Hashable | None = None,
    date_format: str | None = None,
) -> pd.Series:
    """Turn a table from ``pandas.read_csv`` into a sorted, dated, numeric series.

    It parses the dates, drops the extra header rows of yfinance files, strips currency
    signs and thousands commas, reads "." and the like as missing, and sorts. Whatever
    could be read in two ways is refused.

    Parameters
    ----------
    table : pandas.DataFrame or pandas.Series
        With the dates in the index, in a column named like "Date", or in the first one.
    column : label, optional
        The prices. None takes the only other column, or else the closing price.
    date_format : str, optional
        A ``strftime`` format, such as "%d/%m/%Y". None infers it.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_mar import tidy_prices
    >>> dates = ["02/28/2020", "02/27/2020"]
    >>> table = pd.DataFrame({"Date": dates, "Close": ["$1,010.5", "$990"]})
    >>> tidy_prices(table).tolist()
    [990.0, 1010.5]
    """
    if not isinstance(table, pd.DataFrame | pd.Series) or table.empty:
        raise ValueError(
            "tidy_prices takes a table with rows in it, such as pandas.read_csv(path)."
        )
    table = pd.DataFrame(table).dropna(how="all")
    table.columns = [str(name).strip() for name in table.columns.get_level_values(0)]
    if not is_numeric_dtype(table.index):
        table = table.reset_index(
            names=table.index.name or "date", allow_duplicates=True
        )
    if table.shape[1] < 2 or any(";" in str(name) for name in table.columns):
        raise ValueError(
            f"The columns {list(table.columns)} do not hold dates and prices apart. If "
            "the file is not separated by commas, give pandas.read_csv its sep."
        )
    where = next(
        (k for k, name in enumerate(table.columns) if str(name).lower() in _DATES), 0
    )
    dates, table = table.iloc[:, where], table.drop(columns=table.columns[where])
    body = ~dates.isin(["Ticker", "Date", "Datetime"])
    prices = read_numbers(table.loc[body, _price_column(table.columns, column)])
    return checked(
        prices.set_axis(read_dates(dates[body], date_format)).sort_index(kind="stable")
    )


def _price_column(names: pd.Index, column: Hashable | None) -> str:
    if column is None:
        matches = [name for close in _CLOSES for name in names if name.lower() == close]
        column = names[0] if len(names) == 1 else next(iter(matches), None)
    if list(names).count(str(column).strip()) != 1:
        raise ValueError(
            "Cannot tell which column holds the prices. Pass column= one of "
            f"{list(names)}, each named once."
        )
    return str(column).strip()
