"""Where a whole market stands: one table, one picture, one page."""

import html
import os
import textwrap
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.messages import warn
from sktime_mar._data.panel import Panel, check_backend, for_each
from sktime_mar._data.prices import Prices
from sktime_mar._report_input import Source, relative
from sktime_mar._results.market.dates import MarketDates
from sktime_mar._results.market.index import Market
from sktime_mar._results.market.series import MIN_PRICES, SeriesModel, after_warm_up
from sktime_mar._results.panel_episodes import all_episodes
from sktime_mar._results.report import notes, odds, page, picture, text, verdict
from sktime_mar._results.report.account import Account, account_of
from sktime_mar._results.report.table import (
    build_table,
    index_row,
    statuses_by_date,
    statuses_by_price,
)
from sktime_mar._results.report.writing import write_whole
from sktime_mar.detector_pipeline import price_dating

__all__ = ["MarketReport", "market_report"]

_LINE = 88


@dataclass(frozen=True, eq=False, repr=False)
class MarketReport:
    """What `market_report` returns. Print it, or show it in a notebook.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for every series, by name; see `market_report`.
    market : pandas.DataFrame
        By date, as from `MarketBubbleDetector.statistic`; and the market as one series:
        its index, status, probability and drawdown_probability.
    episodes : pandas.DataFrame
        Those of each series, as from `scan_bubbles`.
    market_episodes : pandas.DataFrame
        As from `MarketBubbleDetector.episodes`.
    pvalue : float
        The least of those episodes'; 1 with none, and NaN if the market is too short.
    probability : pandas.DataFrame
        Of a bubble, by date and series, as known on each date.
    drop, years : float
        What the drawdown odds are of.
    verdict : str
        Where the market stands, in a few lines of plain words.
    notes : list of str
        What the report also gave as warnings.
    status : pandas.DataFrame
        By date and series, as known on each date.
    track_record : pandas.DataFrame
        How the past drawdown odds of these series came true, in bins of the odds:
        dates; predicted, their mean odds; observed, the share that such a fall
        followed; and base_rate, that share among all dates. ``attrs["brier_ratio"]`` is
        the squared error of the odds over that of the base rate.
    title : str
    """

    table: pd.DataFrame
    market: pd.DataFrame
    episodes: pd.DataFrame
    market_episodes: pd.DataFrame
    pvalue: float
    probability: pd.DataFrame
    drop: float
    years: float
    verdict: str
    notes: list[str]
    status: pd.DataFrame
    track_record: pd.DataFrame
    title: str
    _accounts: list[Account]  # by series, and last the index's
    _file: str

    def __repr__(self) -> str:
        paragraphs = [*self.verdict.splitlines(), *self.notes]
        blocks = [textwrap.fill(paragraph, _LINE) for paragraph in paragraphs]
        table, dates = self.table.iloc[text.by_risk(self.table)], self.market.index
        rows = text.shown(table, text.date_spelling(dates), dates[-1])
        with pd.option_context("display.unicode.east_asian_width", True):
            blocks.append(rows.to_string())
        if faults := text.faults(self.table):
            blocks.append("\n".join(f"{name}: {fault}" for name, fault in faults))
        return "\n\n".join(blocks)

    def plot(self) -> Any:
        """Draw each series' probability by date, under the market's breadth.

        Returns
        -------
        matplotlib.axes.Axes
            The heat map, on a new figure. The series that matter most are at the top.
        """
        rows = self.probability.iloc[:, text.by_status(self.table)]
        return picture.draw(rows, self.market["breadth"], self.market_episodes)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report as one page that needs no network; None returns its text.

        A write that fails leaves an earlier file as it was.
        """
        content = page.render(self, self._accounts, self._file)
        if path is None:
            return content
        write_whole(path, lambda draft: draft.write_text(content, encoding="utf-8"))
        return None

    def to_csv(self, path: Any = None) -> str | None:
        """Write the table for a spreadsheet; None returns its text.

        A name that could be run as a formula gets an apostrophe before it.
        """
        write = partial(text.for_sheet(self.table).to_csv, lineterminator="\r\n")
        if not isinstance(path, str | os.PathLike) or "://" in str(path):
            return write(path)
        write_whole(path, write)
        return None

    def _repr_html_(self) -> str | None:
        try:
            content = html.escape(self.to_html() or "")
        except ImportError:
            return None  # the notebook then shows the text
        # A frame keeps the notebook's styles and its typesetting of $...$ away.
        return (
            f'<iframe title="Report" sandbox="allow-scripts" srcdoc="{content}" '
            'style="width: 100%; height: 50rem; border: 0"></iframe>'
        )


def market_report(
    prices: Any,
    as_of: Any = None,
    drop: float = 0.4,
    years: float = 2,
    detector: Any = None,
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
    relative_to: Any = None,
    title: str | None = None,
) -> MarketReport:
    """Say where a market and each of its series stand, and how far they could fall.

    The report's `table` has these columns. A series with one of the last three
    statuses has no numbers beyond its price.

    ========================  ========================================================
    ``status``                "rising", "burst" or "quiet", from the prices so far;
                              "ended" with no price for over two of its steps and five
                              weeks, or after a long standstill; "too short" under 30
                              prices; or "failed"
    ``since``                 when that began
    ``date``, ``price``       its last ones
    ``run_up``                the change over two years, as a share
    ``above_base``            the share by which the price exceeds its base
    ``probability``           of a bubble now
    ``drawdown_probability``  of a fall by `drop` from a high, within `years`, as
                              from `BubbleFeatures`
    ``quantile_5``            the 5% quantile of the price after `years`
    ``pvalue``, ``qvalue``    of its present episode; 1 if it has none
    ``change``                such as "rising to burst", if its latest price changed it
    ``probability_change``    since the date before
    ``fault``                 what may be wrong with its prices, or why it failed
    ``off_peak``              the share below the high of its last boom, if any
    ========================  ========================================================

    Parameters
    ----------
    prices : path, series, wide DataFrame, dict or list of series, or an sktime panel
        A path is read by `read_prices`. Series may start late, end early and have gaps.
    as_of : date, period or str, optional
        Use only the prices up to this date, or to the end of a period such as "2006Q4".
        The price of a month or a quarter counts once that has ended. None is all.
    drop : float, default=0.4
        The fall that the drawdown odds are of, as a share above 0 and below 1.
    years : float, default=2
        The horizon of the odds and of the quantile.
    detector : BubbleDetector, optional
        The price model and the rule, pretrained or not. None is ``BubbleDetector()``.
    backend, backend_params : optional
        As for `scan_bubbles`. None runs in this process.
    relative_to : path, series or table, optional
        A price level, an income or a rent, by which the prices are divided: one series
        for all, or a table that is matched by name. None takes them as they are.
    title : str, optional
        Of the page. None is the name of the file, or of a single series.

    Returns
    -------
    MarketReport

    Examples
    --------
    >>> from sktime_mar import market_report
    >>> from sktime_mar.datasets import load_house_prices
    >>> houses = load_house_prices()[["Dallas", "Miami"]]
    >>> report = market_report(houses, as_of="2006Q2", drop=0.2, years=5)
    >>> report.table["status"].tolist()
    ['quiet', 'rising']
    """
    check_backend(backend)
    model = SeriesModel(
        price_dating(detector),
        parameters.number("drop", drop, 0, 1),
        parameters.number("years", years, 0, 100),
    )
    source = Source.read(prices).until(as_of)
    names, said = source.panel.names, list(source.notes)
    jobs: list[tuple[Any, ...]] = [(series,) for series in source.panel.series]
    divisor = ""
    if relative_to is not None:
        other = Source.read(relative_to).until(as_of)
        jobs = list(zip(source.panel.series, other.deflators(names), strict=True))
        divisor = other.title or "another series"
        said += [(f"In {divisor!r}: {note}", kind) for note, kind in other.notes]
    assess = partial(_assess, model)
    accounts = for_each(assess, names, jobs, backend, backend_params, "Assessing")
    market = Market(MarketDates.of(_on_shared_dates(names, accounts)), model)
    index = _assess(model, (market.index.to_series(),))
    report = _report(names, accounts, index, market, title or source.title, source.name)
    said += notes.of(report.table, accounts, market)
    for note, category in said:
        warn(None, text.plain(note), category)
    row = index_row(report.market["status"], index).iloc[0]
    words = verdict.of(report, market.counted, row, divisor)
    return replace(report, verdict=words, notes=[text.plain(note) for note, _ in said])


def _assess(model: SeriesModel, job: tuple[Any, ...]) -> Account:
    """Assess a series, relative to any second one, or say why that failed."""
    series, *deflator = job
    prices = None
    try:
        given = Prices.read(series).to_series().dropna() if np.size(series) else ()
        if not len(given):
            return Account(faults=[f"It has 0 prices, and needs {MIN_PRICES}."])
        prices = relative(Prices.of(given), *deflator) if deflator else Prices.of(given)
        return account_of(prices, model)
    except Exception as error:  # one series must not cost the others their result
        return Account(prices, [str(error)], failed=True)


def _on_shared_dates(names: list[Any], accounts: list[Account]) -> pd.DataFrame:
    """Return the prices that could be read, with a column for every series."""
    read = {k: account.prices for k, account in enumerate(accounts) if account.prices}
    if not read:
        raise ValueError(
            f"No series has prices that can be used. {text.plain(names[0])!r}: "
            f"{accounts[0].faults[0]}"
        )
    frame = Panel([names[k] for k in read], list(read.values())).to_frame()
    frame = frame.set_axis(list(read), axis=1).reindex(columns=range(len(names)))
    return frame.set_axis(pd.Index(names), axis=1)


def _report(
    names: list[Any],
    accounts: list[Account],
    index: Account,
    market: Market,
    title: str,
    file: str,
) -> MarketReport:
    """Return all the tables, with no words yet."""
    dates, model, series = market.dates, market.model, pd.Index(names)
    series = series if series.nlevels > 1 else series.rename("series")
    pairs = zip(names, accounts, strict=True)
    episodes = all_episodes([(name, a.episodes) for name, a in pairs if a.tested])
    codes = statuses_by_date(accounts, dates)
    counted = [a for a, counts in zip(accounts, market.counted, strict=True) if counts]
    probabilities = [
        None if a.probabilities is None else after_warm_up(a.probabilities)
        for a in accounts
    ]
    date = text.date_spelling(dates.labels)(dates.labels[-1])
    return MarketReport(
        build_table(series, accounts, dates, codes, episodes["qvalue"].to_numpy()),
        market.statistic([a.alarms for a in accounts]).assign(**_live(market, index)),
        episodes,
        market.table([a.spans for a in accounts]),
        market.pvalue,
        pd.DataFrame(dates.spread(probabilities), dates.labels, series),
        model.drop,
        model.years,
        "",
        [],
        pd.DataFrame(np.array(text.STATUSES, object)[codes], dates.labels, series),
        odds.track_record([a.past_odds for a in counted if a.past_odds is not None]),
        title or f"Market report, {date}",
        [*accounts, index],
        file,
    )


def _live(market: Market, index: Account) -> dict[str, Any]:
    """Return by date the columns of the market as one series."""
    codes = market.by_date(statuses_by_price(index), text.STATUSES.index("too short"))
    chances = ["probability", "drawdown_probability"]
    live = market.model.live(market.index, chances)
    return {
        "index": market.by_date(market.index.rows),
        "status": np.array(text.STATUSES, object)[codes.astype(int)],
        **{name: market.by_date(after_warm_up(live[name])) for name in chances},
    }
