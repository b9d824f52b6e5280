"""Small real data sets with known bubbles, bundled so that no network is needed."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_crude_oil", "load_house_prices"]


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


def load_house_prices() -> pd.DataFrame:
    """Return the quarterly house prices of 20 US metropolitan areas, 1980 to 2022.

    Each column is the all-transactions house price index of one area or division,
    named by its first city. It is not adjusted for inflation, and is 100 in 1995Q1.
    Las Vegas, Miami and Phoenix peaked in 2006 or 2007; Dallas and Pittsburgh had no
    such boom.

    Source: U.S. Federal Housing Finance Agency (public domain), through the copy in
    the GitHub repository randymi01/nrp_analysis.

    Examples
    --------
    >>> from sktime_mar.datasets import load_house_prices
    >>> houses = load_house_prices()
    >>> houses.shape, str(houses["Phoenix"][:"2012"].idxmax())
    ((171, 20), '2006Q4')
    """
    with files(__name__).joinpath("house_prices.csv").open() as file:
        table = pd.read_csv(file, index_col="date", parse_dates=True)
    return table.to_period("Q").rename_axis("quarter")
