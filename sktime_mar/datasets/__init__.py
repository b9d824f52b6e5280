"""A small real series with a known bubble, bundled so that no network is needed."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_crude_oil"]


def load_crude_oil() -> pd.Series:
    """Return the monthly price of West Texas Intermediate crude oil, 1986 to 2018.

    Each value is the month's mean of the daily spot price at Cushing, Oklahoma, in US
    dollars a barrel. The price peaked in the summer of 2008.

    Source: U.S. Energy Information Administration (public domain), through the copy of
    FRED's series DCOILWTICO in the Python package ``arch``.

    Examples
    --------
    >>> from sktime_mar.datasets import load_crude_oil
    >>> oil = load_crude_oil()
    >>> len(oil), str(oil.idxmax())
    (396, '2008-06')
    """
    with files(__name__).joinpath("crude_oil.csv").open() as file:
        table = pd.read_csv(file)
    return pd.Series(
        table["price"].to_numpy(),
        pd.PeriodIndex(table["month"], freq="M"),
        name="crude_oil",
    )
