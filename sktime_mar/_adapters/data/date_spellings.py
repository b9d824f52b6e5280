"""Reading dates that are written as text or numbers."""

import warnings
from typing import Any

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype


def read_dates(column: pd.Series, date_format: str | None) -> pd.Index:
    """Return the dates of a column, and refuse any with two readings."""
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
