"""Reading prices that are written as text."""

import pandas as pd
from pandas.api.types import is_numeric_dtype

_MISSING = ["", ".", "-", "--", "n/a", "#n/a", "na", "nan", "null", "none"]
_NUMBER = r"[-+]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def read_numbers(column: pd.Series) -> pd.Series:
    """Return the numbers of a column, and refuse one with two readings."""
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
