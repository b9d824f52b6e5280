"""Simulated series with known answers, shared by the tests and the benchmarks."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import find_peaks, lfilter

from sktime_mar import MARForecaster, simulate_mar
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar._models.price.walk import drift_prior
from sktime_mar.datasets import load_house_prices

# Real series belong to their publishers and are not part of the project.
DATA = Path(os.environ.get("SKTIME_MAR_DATA", "no such folder"))
MARKETS = Path(os.environ.get("SKTIME_MAR_MARKETS", "no such folder"))
PEAKS = {
    "renixx_monthly": ["2007-12", "2021-01"],
    "icln_monthly": ["2021-01"],
    "icln_daily": ["2021-01"],
    "pbw_monthly": ["2021-01"],
    "pbw_monthly_as_traded": ["2021-01"],
    "nasdaq_monthly_1973_2005": ["2000-02"],
    "bitcoin_daily": ["2017-12", "2021-04"],
    "wti_daily": ["2008-07"],
    "henry_hub_monthly": ["2005-10", "2008-06"],
    "gas_europe_monthly": ["2022-08"],
    "cotton_monthly": ["2011-03"],
}
PANELS = {
    "industries": ("industries_monthly", "1950"),
    "commodities": ("commodities_monthly", "1973"),
    "indexes": ("indexes_monthly", None),
}
KINDS = PANELS | {
    "US shares": ("us_shares_monthly", None),
    "US cities": ("us_cities_monthly", None),
    "houses": ("houses_quarterly", None),
}
PRICE_TABLES = [
    *(file for file, _ in KINDS.values()),
    *("fx_monthly", "sp500_monthly", "houses_annual", "us_price_rent_quarterly"),
    *(
        "coins_daily",
        "crypto_daily",
        "indexes_daily",
        "stocks_daily",
        "uk_shares_daily",
    ),
]
SHAPES = {
    "spike": lambda d: d == 0,
    "jump": lambda d: (d >= 0) * 0.8 ** np.abs(d),
    "plateau": lambda d: (d >= 0) & (d < 12),
    "step up": lambda d: d >= 0,
    "step down": lambda d: -1.0 * (d >= 0),
}


def real(name):
    return pd.read_csv(DATA / f"{name}.csv", index_col=0, parse_dates=True).iloc[:, 0]


def one_bubble(n=300, at=200, size=30.0, seed=0, phi=0.3, psi=0.8):
    errors = np.random.default_rng(seed).normal(size=n)
    errors[at] = size
    return simulate_mar(n, phi, psi, errors=errors)


def planted(rng, shape="bubble", n=400):
    """Return a Gaussian MAR(1,1) with one to three events, their dates and their peaks.

    Events are 8 to 25 background deviations high. The true dates are those where
    the planted part exceeds two deviations.
    """
    phi, psi = rng.uniform(0, 0.6), rng.uniform(0.65, 0.9)
    background = simulate_mar(n, phi, psi, "normal", rng)
    count = 0 if shape is None else rng.integers(1, 4)
    peaks = rng.permutation([n // 5, n // 2, 4 * n // 5])[:count] + rng.integers(
        -20, 21, count
    )
    part, sd = np.zeros(n), background.std()
    for peak in peaks:
        d = np.arange(n) - peak
        profile = (
            np.where(d < 0, psi, phi) ** np.abs(d)
            if shape == "bubble"
            else SHAPES[shape](d)
        )
        part += rng.uniform(8, 25) * sd * profile
    return background + part, part > 2 * sd, peaks


def random_walk(rng, n=400):
    return pd.Series(rng.normal(size=n).cumsum())


def geometric_walk(rng, volatility=0.05, n=400):
    return 100 * np.exp(volatility * random_walk(rng, n) + 0.003 * np.arange(n))


def garch_walk(rng, n=400):
    variance, steps = 1.0, []
    for z in rng.normal(size=n + 100):
        steps.append(variance**0.5 * z)
        variance = 0.05 + 0.1 * steps[-1] ** 2 + 0.85 * variance
    return pd.Series(np.cumsum(steps[100:]))


def explosive_episode(rng, n=400):
    """A random walk that explodes for 10-20% of the sample, then falls back at once.

    The parameters are those of Phillips, Shi and Yu's simulations.
    """
    start = rng.integers(n // 4, 3 * n // 5)
    stop = start + rng.integers(n // 10, n // 5)
    y = np.full(n, 100.0)
    for t, noise in enumerate(6.79 * rng.normal(size=n - 1), 1):
        if t == start:
            y[:t] += 100 - y[t - 1]
        base = y[start - 1] if t == stop else y[t - 1]
        y[t] = base * (1 + n**-0.6 * (start <= t < stop)) + noise
    dates = np.arange(n)
    return pd.Series(y), (dates >= start) & (dates < stop)


def collapsing_bubbles(rng, n=400):
    """Evans' periodically collapsing bubbles on a random-walk fundamental."""
    rate, survival, restart, bubble = 1.05, 0.85, 0.5, [0.5]
    for _ in range(n - 1):
        last, noise = bubble[-1], np.exp(0.05 * rng.normal() - 0.05**2 / 2)
        goes_on = rng.random() < survival
        late = restart + goes_on * rate / survival * (last - restart / rate)
        bubble.append((rate * last if last <= 1 else late) * noise)
    dividends = 1.3 + np.cumsum(0.0373 + 0.1574**0.5 * rng.normal(size=n))
    return pd.Series(20 * dividends + 20 * np.array(bubble)), np.array(bubble) > 2


def cauchy_forecaster(u, psi, phi=None, seed=None):
    """Return a forecaster with known Cauchy parameters, whose last u_t is `u`."""
    known = {"phi": [] if phi is None else [phi], "psi": [psi], "scale": 1, "df": 1}
    y = pd.Series([0.0, 1.0, 2.0, u + 2.0 * (phi or 0)])
    return MARForecaster(
        r=len(known["phi"]), fixed_params=known, random_state=seed
    ).fit(y)


def cauchy_cdf(u, psi, h):
    """Return points x and P(u_{T+h} <= x | u_T = u), by integrating the closed form."""
    inner, outer = (1 - psi**h) / (1 - psi), 1 / (1 - psi)
    spread = np.sinh(np.linspace(-30, 30, 20001))
    x = np.unique(np.r_[outer * spread, (u + inner * spread) / psi**h])
    density = stats.cauchy.pdf(u - psi**h * x, scale=inner) * stats.cauchy.pdf(
        x, scale=outer
    )
    density /= stats.cauchy.pdf(u, scale=outer)
    return x, np.r_[0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2)]


def market(file):
    """Return a wide table of real prices, one series a column."""
    if file == "metros":
        return load_house_prices().to_timestamp()
    return pd.read_csv(MARKETS / f"{file}.csv", index_col=0, parse_dates=True)


def unbroken(file, since=None):
    """Return each monthly series of a table, from its last missing month on."""
    tails = [
        y[: y.last_valid_index()] for _, y in market(file)[since:].items() if y.count()
    ]
    tails = [y[y.isna()[::-1].cumsum()[::-1] == 0] for y in tails]
    return [y for y in tails if len(y) >= 60]


def held_out(file, since=None):
    """Return every second monthly series: those that had no part in any estimate."""
    names = list(market(file))[1::2]
    return [y for y in unbroken(file, since) if y.name in names]


def estimated_on(file, since=None):
    """Return the others."""
    names = list(market(file))[::2]
    return [y for y in unbroken(file, since) if y.name in names]


def crashes(y, steps=24, drop=0.4):
    """Mark the dates after which the price fell so far from a high; NaN if unknown."""
    ahead = np.lib.stride_tricks.sliding_window_view(np.asarray(y), steps + 1)
    fell = (ahead < (1 - drop) * np.maximum.accumulate(ahead, axis=1)).any(axis=1)
    return np.r_[fell, np.full(steps, np.nan)]


def famous_bubbles(path=MARKETS / "famous_bubbles.csv"):
    """Yield the file, the series and the month of each famous peak (model-labelled)."""
    table = pd.read_csv(path, dtype=str)
    for file, rows in table.groupby("file", sort=False):
        prices = market(file)
        for row in rows.itertuples():
            since = None if pd.isna(row.since) else row.since
            yield file, prices[row.series].dropna()[since:], pd.Period(row.peak, "M")


def _garch(rng, n, reaction, memory, df, deviation):
    shocks = rng.standard_t(df, n + 200) * np.sqrt(1 - 2 / df)
    variance, returns = 1.0, []
    for shock in shocks.tolist():
        returns.append(variance**0.5 * shock)
        variance = (
            1 - reaction - memory + reaction * returns[-1] ** 2 + memory * variance
        )
    return deviation * np.array(returns[200:])


def _price(returns, freq):
    dates = pd.date_range("1975-01-01", periods=len(returns), freq=freq)
    return pd.Series(100 * np.exp(np.cumsum(returns)), dates)


def _monthly_averages(rng):
    daily = np.exp(np.cumsum(rng.normal(0, 0.07 / 21**0.5, 480 * 21)))
    return _price(np.zeros(480), "ME") * daily.reshape(480, 21).mean(axis=1)


def _house_price(rng):
    return _price(0.004 + lfilter([1], [1, -0.7], rng.normal(0, 0.013, 250))[50:], "QE")


# Prices with no bubble: walks with the drift, tails and volatility of real markets.
BUBBLE_FREE = {
    "stock": lambda rng: _price(0.008 + _garch(rng, 480, 0.1, 0.85, 5, 0.09), "ME"),
    "index": lambda rng: _price(0.006 + _garch(rng, 480, 0.1, 0.85, 5, 0.05), "ME"),
    "averaged": _monthly_averages,
    "house": _house_price,
    "daily stock": lambda rng: _price(
        4e-4 + _garch(rng, 2500, 0.08, 0.9, 5, 0.02), "B"
    ),
    "daily coin": lambda rng: _price(1e-3 + _garch(rng, 2500, 0.08, 0.9, 4, 0.04), "D"),
}


def model_paths(rng, count, n, parameters=DEFAULTS, volatility=0.25):
    """Return monthly prices from the price model's walk, a column each.

    Each price draws its drift from the prior, and has no autocorrelation. The lasting
    mean of its errors' sizes stays at the given volatility.
    """
    p = parameters
    centre = drift_prior(p, volatility, volatility, 0)
    drift = (centre + p.drift_spread * rng.normal(size=count)) / 12
    short = long = lasting = np.full(count, volatility / (12 * np.pi / 2) ** 0.5)
    keep_short, keep_long = 0.5 ** (1 / np.array([p.short_half_life, p.long_half_life]))
    steps = []
    for _ in range(n):
        slow = p.lasting_weight * lasting + (1 - p.lasting_weight) * long
        sigma = p.short_weight * short + (1 - p.short_weight) * slow
        errors = sigma * p.shocks.ppf(rng.random(count))
        news = np.abs(errors)
        short = keep_short * short + (1 - keep_short) * (news - p.leverage * errors)
        long = keep_long * long + (1 - keep_long) * news
        steps.append(drift + errors)
    dates = pd.period_range("1900-01", periods=n, freq="M")
    return pd.DataFrame(100 * np.exp(np.cumsum(steps, axis=0)), dates)


def house_booms(y):
    """Return the highs that rose by half and fell by a quarter, in ten years each."""
    levels = np.log(y.to_numpy())
    steps = round(10 * len(y) / (y.index[-1].year - y.index[0].year + 1))
    tops, found = find_peaks(levels, prominence=0, wlen=2 * steps + 1)
    rises, falls = (
        levels[tops] - levels[found[f"{k}_bases"]] for k in ("left", "right")
    )
    return y.index[tops[(rises > np.log(1.5)) & (falls > -np.log(0.75))]]


def with_noise(rng, y, deviation=0.04):
    return y * np.exp(rng.normal(0, deviation, len(y)))


def with_seasons(y, size):
    return y * np.exp(size * np.sin(2 * np.pi * y.index.dayofyear / 365.25))


def slow_bubble(seed=0, n=480, peak=300, rise_time=50, height=1.6):
    """Return a monthly price whose bubble takes about a decade, on a calm walk."""
    steps = np.arange(n) - peak
    path = height * np.exp(-np.abs(steps) / np.where(steps < 0, rise_time, 20))
    noise = np.random.default_rng(seed).normal(0.003, 0.02, n)
    return _price(noise + np.diff(path, prepend=0), "ME")


def with_regressors(rng, n=412, phi=0.3, psi=0.8, df=3):
    """Return a MARX with beta = (1, -0.5) and intercept 2, and its two regressors."""
    length = n + 300
    x = np.column_stack(
        [
            lfilter([1], [1, -0.7], rng.normal(size=length)),
            5 + 2 * rng.normal(size=length),
        ]
    )
    errors = 2 + x @ [1, -0.5] + rng.standard_t(df, length)
    y = simulate_mar(length, phi, psi, errors=errors)[150:-150].reset_index(drop=True)
    return y, pd.DataFrame(x[150:-150], columns=["rent", "oil"])
