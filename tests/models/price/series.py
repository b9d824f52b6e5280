"""Small series, and the model's view of them, for the tests in this folder."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

from sktime_mar import BubbleDetector, PriceForecaster
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.moves import Moves
from sktime_mar.datasets import load_crude_oil
from tests import designs

OIL = load_crude_oil().to_numpy()
SLOW = designs.slow_bubble()
NO_BUBBLE = Bubble(0, 0)


def walk(seed, n=300, drift=0.004, deviation=0.05, rho=0.0):
    """Return a price whose log returns are a Gaussian AR(1)."""
    noise = np.random.default_rng(seed).normal(0, deviation, n)
    return 100 * np.exp((drift + lfilter([1], [1, -rho], noise)).cumsum())


def with_peg(prices, date, length):
    """Hold the price of a date for so many more dates."""
    return np.insert(prices, date, np.full(length, prices[date]))


def moves_of(prices, per_year=12, **settings):
    return Moves(np.asarray(prices), np.arange(len(prices)) * 1.0, per_year, **settings)


def faded_mean(steps):
    """Return the mean of monthly steps, with the half-life of a price's history."""
    return np.average(steps, weights=0.5 ** (np.arange(len(steps))[::-1] / 180))


def usual_growth(prices):
    """Return that of monthly prices at their last date."""
    history = forecast_of(prices)
    weight = 0.75 * (1 - max(history.moves.correlation[-1], 0)) ** 2
    return np.interp(
        weight, [0, 1], [history.walk.drift[-1], faded_mean(history.moves.steps)]
    )


def filter_of(prices, per_year=12, **model):
    return Filter(moves_of(prices, per_year), PriceModel(**model))


def forecast_of(prices, per_year=12, **model):
    positions = np.arange(len(prices)) * 1.0
    return PriceForecast(PriceModel(**model), prices, positions, per_year)


def monthly(levels):
    dates = pd.period_range("1980", periods=len(levels), freq="M")
    return pd.Series(np.exp(levels), dates)


def detector(y, **settings):
    return BubbleDetector(PriceForecaster(), **settings).fit(y)


def episodes(y, **settings):
    return detector(y, **settings).episodes()


def shock_density(z, df, skew):
    """Return the density of a shock, built from scipy's Student-t."""
    half = stats.t.pdf(0, df) * df / (df - 1)  # E max(T, 0)
    left, right = (1 + skew) ** 2 * half, (1 - skew) ** 2 * half
    x = (left + right) * z + right - left
    return (left + right) * stats.t.pdf(x / np.where(x < 0, 1 + skew, 1 - skew), df)
