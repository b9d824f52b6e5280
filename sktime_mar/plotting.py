"""Pictures of prices, episodes and forecasts. They need the `plot` extra.

Each function draws on the matplotlib axes `ax`, or on a new figure, and returns them.
"""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._core import parameters
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.process.tail_index import hill_path, tail_sizes
from sktime_mar._results.drawing import (
    BLUE,
    GREY,
    INK,
    RED,
    axis_dates,
    in_years,
    literal,
    log_scale,
    pyplot,
    shorten_dates,
)
from sktime_mar.diagnostics import hill_estimator
from sktime_mar.tail_process import TailProcess

__all__ = [
    "plot_components",
    "plot_density",
    "plot_episodes",
    "plot_forecast",
    "plot_hill",
    "plot_monitor",
    "plot_residuals",
    "plot_rolling_variance",
    "plot_statistic",
    "plot_time_to_peak",
]


def plot_episodes(
    detector: Any, y: Any = None, ax: Any = None, log: bool = False
) -> Any:
    """Draw prices, and shade the episodes of a fitted detector, with their p-values.

    The price model adds the base and, on a second scale at the right, the probability
    of a bubble. A MAR behind a `SplineDetrender` adds the trend. None for `y` is the
    series that the detector has seen. `log` puts the prices on a log scale, where equal
    rises in percent look equal.
    """
    detection, ax = detector._detection(y), _axes(ax)
    prices, odds = detection.given, []
    _scale(ax, log, prices.values.min())
    dates = _places(ax, prices.index)
    _draw_prices(ax, prices)
    parts = detection.on_rows(detection.search.parts)[prices.present]
    seen = dates[prices.present]
    if "trend" in parts:
        ax.plot(seen, parts["trend"], color=BLUE, ls="--", lw=0.8, label="trend")
    if "base" in parts:
        ax.plot(seen, parts["base"], color=BLUE, lw=1, label="without the bubble")
        odds = _draw_odds(
            ax, seen, parts["probability"], "probability of a bubble", GREY
        )
    for k, (episode, rows) in enumerate(detection.episodes):
        span = dates[rows[0]], dates[rows[-1]]
        ax.axvspan(*span, color=RED, alpha=0.2, lw=0, label=None if k else "bubble")
        if np.isfinite(p := detection.search.measure(episode, episode.peak).pvalue):
            text = f"p = {p:.2f}" if p >= 0.005 else "p < 0.01"
            place = {
                "transform": ax.get_xaxis_transform(),
                "rotation": 90,
                "ha": "right",
            }
            ax.text(span[0], 0.98, text, color=RED, va="top", size="small", **place)
    return _finish(ax, "Bubble episodes" + ": none" * (not detection.episodes), *odds)


def plot_monitor(
    features: Any, y: Any = None, ax: Any = None, log: bool = False
) -> Any:
    """Draw prices, the live alarm and the drawdown odds, as known on each date.

    `features` is a `BubbleFeatures`, whose settings are used. None for `y` is the
    series that it has seen. The odds go on a second scale, at the right. `log` puts
    the prices on a log scale.
    """
    prices = features._series if y is None else Prices.read(y)
    series, ax = prices.to_series(), _axes(ax)
    _scale(ax, log, prices.values.min())
    columns = ["in_bubble", "drawdown_probability", "warm_up"]
    features = features.clone().set_params(columns=columns)
    table = features.set_output(transform="default").fit_transform(series)
    dates = _places(ax, series.index)
    known = table["drawdown_probability"].mask(table["warm_up"] == 1)
    fall = f"{100 * features.drop:g}% fall in {in_years(features.years)}"
    odds = _draw_odds(ax, dates, known, f"chance of a {fall}", BLUE)
    _draw_prices(ax, prices)
    on = table["in_bubble"].to_numpy() == 1
    ax.plot(dates[on], prices.rows[on], "o", color=RED, ms=4, label="alarm")
    return _finish(ax, "As known on each date", *odds)


def plot_statistic(
    detector: Any,
    y: Any = None,
    horizon: int = 0,
    ax: Any = None,
    difference: bool = False,
) -> Any:
    """Draw xi and its band, or its first `difference`.

    The scale is cut off, because xi is unbounded near the centre.
    """
    table, ax = detector.statistic(y, horizon).dropna(subset="xi"), _axes(ax)
    dates, inside = _places(ax, table.index), table["inside"].to_numpy()
    if difference:
        ax.plot(dates, table["delta_xi"], ".", color=INK, ms=3)
        if (reach := table["delta_xi"].abs().quantile(0.8)) > 0:
            ax.set_ylim(-reach, reach)
        return _finish(ax, rf"The difference $\Delta\xi$({horizon})")
    _draw_band(ax, dates, table["lower"], table["upper"], "band")
    ax.plot(
        dates[~inside], table["xi"][~inside], ".", color=GREY, ms=3, label="outside"
    )
    ax.plot(dates[inside], table["xi"][inside], ".", color=RED, ms=4, label="inside")
    reach = max(2 * table["upper"].median(), table["xi"].abs().quantile(0.8))
    if reach > 0:
        ax.set_ylim(-reach, reach)
    return _finish(ax, rf"The statistic $\xi$({horizon})")


def plot_components(forecaster: Any, ax: Any = None) -> Any:
    """Draw the components u and v of a fitted forecaster."""
    if not hasattr(forecaster, "components"):
        raise TypeError(
            "u and v belong to the paper's model. For the price model's bubble, use "
            "plot_episodes on BubbleDetector(PriceForecaster())."
        )
    table, ax = forecaster.components(), _axes(ax)
    for name, color, meaning in (("u", BLUE, "run-up"), ("v", RED, "decline")):
        known = table[name].dropna()
        ax.plot(
            _places(ax, known.index),
            known,
            color=color,
            lw=1,
            label=f"{name} ({meaning})",
        )
    return _finish(ax, "Causal and noncausal components")


def plot_rolling_variance(y: Any, window: int = 5, ax: Any = None) -> Any:
    """Draw the variance over a trailing window, which rises during a bubble."""
    series = Prices.read(y).to_series().dropna()
    variance = series.rolling(
        parameters.integer("window", window, 2, len(series))
    ).var()
    ax = _axes(ax)
    ax.plot(_places(ax, series.index), variance, color=INK, lw=1.2)
    return _finish(ax, f"Rolling variance over {window} observations")


def plot_forecast(
    forecaster: Any,
    fh: Any = None,
    n_history: int = 60,
    ax: Any = None,
    X: Any = None,
    log: bool = False,
) -> Any:
    """Draw `n_history` past values, the median and 50%, 80% and 95% intervals.

    `log` puts the prices on a log scale.
    """
    prices = forecaster._series
    quantiles = forecaster.predict_quantiles(
        fh, X, alpha=[0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
    )
    past = slice(-parameters.integer("n_history", n_history, 1, 10**9), None)
    ax, values = _axes(ax), quantiles.to_numpy()
    dates = _places(ax, quantiles.index)
    _scale(ax, log, min(prices.values[past].min(), values.min()))
    _draw_prices(ax, prices, past)
    for k, coverage in enumerate((95, 80, 50)):
        low, high = values[:, k], values[:, -1 - k]
        _draw_band(ax, dates, low, high, f"{coverage}%", alpha=0.15 + 0.1 * k)
    ax.plot(dates, values[:, 3], ".-", color=BLUE, ms=3, label="median")
    return _finish(ax, "Forecast")


def plot_density(forecaster: Any, steps: Any = 1, ax: Any = None, X: Any = None) -> Any:
    """Draw the predictive density at one or more steps ahead: two humps in a bubble."""
    fh = ForecastingHorizon(np.atleast_1d(steps), is_relative=True)
    prices, dated = forecaster._series, forecaster._dated_forecast(fh, X)
    ends = dated.quantiles(np.array([0.003, 0.997]))
    edges, ax = np.linspace(ends.min(), ends.max(), 120), _axes(ax)
    for label, marginal in zip(dated.labels.astype(str), dated.marginals, strict=True):
        density = np.diff(marginal.cdf(edges)) / np.diff(edges)
        ax.plot((edges[1:] + edges[:-1]) / 2, density, label=label)
    ax.axvline(prices.values[-1], color=GREY, ls=":", label="last value")
    ax.set(xlabel=_name(prices), ylabel="density", ylim=(0, None))
    return _finish(ax, "Predictive density")


def plot_time_to_peak(tail: TailProcess, ax: Any = None) -> Any:
    """Draw the distribution of the steps left to the peak of a growing bubble."""
    steps, ax = np.arange(1, max(tail.time_to_peak_interval(0.99)[1], 5) + 1), _axes(ax)
    ax.bar(steps, tail.time_to_peak_pmf(steps), color=BLUE)
    mean = tail.expected_time_to_peak()
    ax.axvline(mean, color=RED, label=f"mean {mean:.1f}")
    ax.set(xlabel="steps to the peak", ylabel="probability")
    ax.locator_params(axis="x", integer=True)
    return _finish(ax, "Time to peak")


def plot_hill(x: Any, tail: str = "both", ax: Any = None) -> Any:
    """Draw Hill's tail index against the number k of extremes, and the chosen k."""
    chosen, ax = hill_estimator(x, tail=tail), _axes(ax)
    path = hill_path(tail_sizes(Prices.read(x).values, tail))
    k = np.arange(3, max(len(path) // 3, chosen.k) + 1)
    index = np.where(np.isfinite(path[k - 1]), path[k - 1], np.nan)
    margin = 1.96 * index / np.sqrt(k)
    _draw_band(ax, k, index - margin, index + margin, "95%")
    ax.plot(k, index, color=BLUE)
    ax.plot(
        chosen.k,
        chosen.alpha,
        "o",
        color=RED,
        label=f"{chosen.alpha:.2f} at k={chosen.k}",
    )
    ax.set(xlabel="k", ylabel="tail index", ylim=(0, 3 * chosen.alpha))
    return _finish(ax, "Hill plot")


def plot_residuals(forecaster: Any, axes: Any = None) -> Any:
    """Draw residuals, their Q-Q plot, autocorrelations and Hill plot on four axes.

    The Q-Q plot is against the fitted distribution of the errors.
    """
    name = _name(forecaster._series)
    while hasattr(forecaster, "forecaster_"):
        forecaster = forecaster.forecaster_
    residuals = forecaster.residuals_
    if axes is None:
        axes = pyplot().subplots(2, 2, figsize=(10, 6), layout="constrained")[1]
    series, quantiles, lagged, hill = np.ravel(axes)
    series.plot(_places(series, residuals.index), residuals, color=INK, lw=0.8)
    series.set(ylabel=name)
    _finish(series, "Residuals")

    levels = (np.arange(len(residuals)) + 0.5) / len(residuals)
    expected, family = forecaster._residual_quantiles(levels)
    quantiles.plot(expected, np.sort(residuals), ".", color=INK, ms=3)
    quantiles.plot(expected, expected, color=RED, lw=1)
    _finish(quantiles, f"Against {family} quantiles")

    lags = np.arange(1, min(20, len(residuals) // 2) + 1)
    for shift, values, color, label in (
        (-0.2, residuals, BLUE, "residuals"),
        (0.2, residuals.abs(), RED, "their sizes"),
    ):
        lagged.bar(
            lags + shift,
            [values.autocorr(lag) for lag in lags],
            0.4,
            color=color,
            label=label,
        )
    lagged.axhspan(
        *(1.96 / np.sqrt(len(residuals)) * np.array([-1, 1])),
        color=GREY,
        alpha=0.2,
        lw=0,
    )
    lagged.locator_params(axis="x", integer=True)
    _finish(lagged, "Autocorrelations")
    plot_hill(residuals, ax=hill)
    return axes


def _places(ax: Any, index: pd.Index) -> pd.Index:
    """Return where labels lie; on axes that pandas drew, that is a count of periods."""
    dates = axis_dates(index)
    if not (getattr(ax, "freq", None) and isinstance(dates, pd.DatetimeIndex)):
        return dates
    ax.set_autoscalex_on(True)  # pandas has fixed the range to its own dates
    return pd.Index(ax.xaxis.convert_units(dates))


def _draw_prices(ax: Any, prices: Prices, part: slice = slice(None)) -> None:
    dates = _places(ax, prices.dates[part])
    ax.plot(dates, prices.values[part], color=INK, lw=1.2, label=_name(prices))


def _draw_band(
    ax: Any, x: Any, low: Any, high: Any, label: str, alpha: float = 0.2
) -> None:
    ax.fill_between(x, low, high, color=BLUE, alpha=alpha, lw=0, label=label)


def _draw_odds(
    ax: Any, dates: pd.Index, odds: pd.Series, label: str, color: str
) -> list[Any]:
    """Fill a probability behind the axes, on a second scale; return it for a legend."""
    right = ax.twinx()
    right.fill_between(dates, odds, color=color, alpha=0.2, lw=0, label=label)
    right.set_ylim(0, 1)
    right.set_ylabel(label, color=color)
    right.spines["top"].set_visible(False)
    ax.set(zorder=right.get_zorder() + 1, facecolor="none")
    return list(right.collections)


def _scale(ax: Any, log: bool, lowest: float) -> None:
    """Put the prices on a log scale if asked, with plain numbers at the ticks."""
    if not parameters.flag("log", log):
        return
    if lowest <= 0:
        raise ValueError(
            f"A log scale needs positive prices, but the picture goes down to "
            f"{lowest:g}. Use log=False."
        )
    log_scale(ax)


def _axes(ax: Any) -> Any:
    return (
        pyplot().subplots(figsize=(9, 3.6), layout="constrained")[1]
        if ax is None
        else ax
    )


def _name(prices: Prices) -> str:
    return "series" if prices.name is None else literal(prices.name)


def _finish(ax: Any, title: str, *others: Any) -> Any:
    ax.set_title(title, loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    shorten_dates(ax)
    if handles := [*ax.get_legend_handles_labels()[0], *others]:
        ax.legend(handles=handles, fontsize="small", framealpha=0.9)
    return ax
