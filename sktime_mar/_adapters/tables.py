"""From a table as a price file gives it to one clean series."""

import warnings
from collections.abc import Hashable
from typing import Any

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from sktime_mar._adapters.checks import checked

_MISSING = ["", ".", "-", "--", "n/a", "#n/a", "na", "nan", "null", "none"]
_CLOSES = ("adj close", "close", "close/last", "price", "value")
_DATES = ("date", "datetime", "time", "timestamp", "observation_date", "month")
_NUMBER = r"[-+]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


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
    prices = _numbers(table.loc[body, _price_column(table.columns, column)])
    return checked(
        prices.set_axis(_dates(dates[body], date_format)).sort_index(kind="stable")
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


def _numbers(column: pd.Series) -> pd.Series:
    if is_numeric_dtype(column):
        return column
    text = column.astype("string").str.replace(r"[$€£¥]", "", regex=True).str.strip()
    text = text.mask(text.str.lower().isin(_MISSING))
    known = text.dropna()
    odd = known[~known.str.fullmatch(_NUMBER)]
    # "1,234" is a thousand or a one, unless some value shows a decimal point.
    if not len(odd) and not known.str.contains(".", regex=False).any():
        odd = known[known.str.contains(",")]
    if len(odd):
        raise ValueError(
            f"Cannot read {odd.iloc[0]!r}, in row {odd.index[0]} of column "
            f"{column.name!r}, as one number. Give pandas.read_csv its decimal, "
            "thousands or na_values."
        )
    return pd.to_numeric(text.str.replace(",", ""))


def _dates(column: pd.Series, date_format: str | None) -> pd.Index:
    if is_datetime64_any_dtype(column) or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column)
    text = column.astype(str).str.strip()
    if date_format is None and text.str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2}\b").any():
        raise ValueError(
            f"The date {text.iloc[0]!r} has no clear year. Pass date_format, such as "
            "'%m/%d/%y'."
        )
    # Offsets that change with the seasons have no one time zone but UTC.
    options: dict[str, Any] = {
        "utc": text.str.extract(r":\d\d([-+]\d\d:?\d\d)$")[0].nunique() > 1,
        "errors": "coerce",
    }
    year_first = date_format is not None or text.str.match(r"\d{4}").all()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        readings = [
            pd.DatetimeIndex(
                pd.to_datetime(text, dayfirst=day_first, format=date_format, **options)
            )
            for day_first in ((False,) if year_first else (False, True))
        ]
    whole = [reading for reading in readings if not reading.hasnans]
    if not whole:
        culprit = text[min(readings, key=lambda reading: reading.isna().sum()).isna()]
        raise ValueError(
            f"Cannot read {culprit.iloc[0]!r}, in row {culprit.index[0]} of column "
            f"{column.name!r}, as a date. Remove that row, or pass date_format."
        )
    if not whole[0].equals(whole[-1]):
        raise ValueError(
            f"Dates such as {text.iloc[-1]!r} could be day first or month first. Pass "
            "date_format, such as '%d/%m/%Y'."
        )
    return whole[0].rename("date")
