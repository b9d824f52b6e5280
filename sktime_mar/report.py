"""Where a whole market stands: one table, one picture, one page."""

import html
import io
import os
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._assessment import Assessor
from sktime_mar._core.messages import warn
from sktime_mar._data.layouts import is_long
from sktime_mar._data.panel import Panel, check_backend
from sktime_mar._reading.tables import read_prices
from sktime_mar._results.drawing import in_years, pyplot
from sktime_mar._results.market import Market
from sktime_mar._results.panel_episodes import all_episodes
from sktime_mar._results.report import page, picture, text, verdict
from sktime_mar._results.report.table import (
    FLAGGED,
    LATE_STEPS,
    MIN_PRICES,
    Member,
    build_table,
    in_order,
)
from sktime_mar.exceptions import DataWarning, PriceWarning, ScanWarning
from sktime_mar.market_detector import MarketBubbleDetector

__all__ = ["MarketReport", "market_report"]

# Odds tell the series apart no longer if this share lies so near to 0 or to 1.
_NEARLY_ALL, _NEAR = 0.9, 0.02
_MOST_NAMED, _LINE = 8, 88


@dataclass(frozen=True, eq=False, repr=False)
class MarketReport:
    """What `market_report` returns. Print it, or show it in a notebook.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for every series, by name; see `market_report`.
    market : pandas.DataFrame
        By date, as from `MarketBubbleDetector.statistic`.
    episodes : pandas.DataFrame
        Those of each series, as from `scan_bubbles`.
    market_episodes : pandas.DataFrame
        As from `MarketBubbleDetector.episodes`.
    pvalue : float
        Of the market's whole history; NaN if that is too short to test.
    probability : pandas.DataFrame
        Of a bubble, by date and series, as known on each date.
    drop, years : float
        What the drawdown odds are of.
    verdict : str
        Where the market stands, in a few lines of plain words.
    notes : list of str
        What the report also gave as warnings.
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
    _charts: list[page.Chart] = field(default_factory=list)

    def __repr__(self) -> str:
        paragraphs = [*self.verdict.splitlines(), *self.notes]
        blocks = [textwrap.fill(paragraph, _LINE) for paragraph in paragraphs]
        rows = text.shown(self.table).set_index("series").rename_axis(None)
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
        return self._draw(pyplot().figure())

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report as one page that needs no network; None returns its text."""
        shown, dates = text.shown(self.table), self.market.index
        drawn = self.probability.notna().any(axis=None)
        content = page.render(
            title="Market report" + "".join(f", {text.plain(d)}" for d in dates[-1:]),
            verdict=self.verdict.splitlines(),
            notes=self.notes,
            picture=page.embedded(self._draw) if drawn else None,
            episodes=[_episode_row(row) for row in self.market_episodes.itertuples()],
            columns=list(shown),
            rows=shown.to_numpy().tolist(),
            charts=self._charts,
            faults=dict(text.faults(self.table)),
            drop=f"{100 * self.drop:g}%",
            horizon=in_years(self.years),
            min_prices=MIN_PRICES,
            late_steps=LATE_STEPS,
        )
        if path is None:
            return content
        Path(path).expanduser().write_text(content, encoding="utf-8")
        return None

    def to_csv(self, path: Any = None) -> str | None:
        """Write the table for a spreadsheet; None returns its text.

        A name that could be run as a formula gets an apostrophe before it.
        """
        return text.for_sheet(self.table).to_csv(path, lineterminator="\r\n")

    def _repr_html_(self) -> str | None:
        try:
            content = html.escape(self.to_html() or "")
        except ImportError:
            return None  # the notebook then shows the text
        # A frame keeps the notebook's styles and its typesetting of $...$ away.
        style = "width: 100%; height: 50rem; border: 0"
        return f'<iframe title="Report" style="{style}" srcdoc="{content}"></iframe>'

    def _draw(self, figure: Any) -> Any:
        rows = self.probability.iloc[:, in_order(self.table)]
        return picture.draw(figure, rows, self.market["breadth"], self.market_episodes)


def market_report(
    prices: Any,
    as_of: Any = None,
    drop: float = 0.4,
    years: float = 2,
    detector: Any = None,
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
) -> MarketReport:
    """Say where a market and each of its series stand, and how far they could fall.

    The report's `table` has these columns. A series with one of the last three
    statuses has no numbers beyond its price.

    ========================  ========================================================
    ``status``                that of its present episode, "rising" or "burst"; with
                              none, "rising" if its alarm is on, else "quiet"; "ended"
                              with no price for over two of its steps and five weeks;
                              "too short" under 30 prices; or "failed"
    ``since``                 when that began: for "burst", the peak
    ``date``, ``price``       its last ones
    ``run_up``                the change over two years, as a share
    ``above_base``            the share by which the price exceeds its base
    ``probability``           of a bubble now
    ``drawdown_probability``  of a fall by `drop` from a high, within `years`, as
                              from `BubbleFeatures`
    ``quantile_5``            the 5% quantile of the price after `years`
    ``pvalue``, ``qvalue``    of its present episode; 1 if it has none
    ``change``                "alarm on" or "alarm off", if it switched on this date
    ``probability_change``    since the date before
    ``fault``                 what may be wrong with its prices, or why it failed
    ========================  ========================================================

    Parameters
    ----------
    prices : path, series, wide DataFrame, dict or list of series, or an sktime panel
        A path is read by `read_prices`. Series may start late, end early and have gaps.
    as_of : date, period or str, optional
        Use only the prices up to this date, or to the end of a period such as "2006Q4".
        None is all of them.
    drop : float, default=0.4
        The fall that the drawdown odds are of, as a share above 0 and below 1.
    years : float, default=2
        The horizon of the odds and of the quantile.
    detector : BubbleDetector with a PriceForecaster, optional
        The model and the rule, pretrained or not. None is
        BubbleDetector(PriceForecaster()).
    backend, backend_params : optional
        As for `scan_bubbles`. None runs in this process.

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
    assessor = Assessor.of(detector, drop, years)
    panel = _read(prices, as_of)
    members = panel.map(assessor, backend, backend_params, "Assessing")
    named = list(zip(panel.names, members, strict=True))
    episodes = all_episodes([(name, m.episodes) for name, m in named if m.tested])
    market = _market_of(panel, members, assessor)
    table = build_table(panel.names, members, market, episodes["qvalue"].to_numpy())
    by_date = market.statistic([m.alarms for m in members])
    shared = market.table([m.spans for m in members])
    pvalue = market.test.pvalue() if market.test.is_possible else np.nan
    paragraphs = [
        # One series is no market, and its own status is the answer.
        verdict.on_market(by_date, shared, pvalue, market.alpha)
        if len(table) > 1
        else "",
        verdict.on_series(table),
        verdict.on_risk(table, assessor.drop, assessor.years),
        verdict.on_news(table, market.dates),
    ]
    notes = _notes(table, members, assessor)
    for note, category in notes:
        warn(None, note, category)
    flagged = in_order(table)[: table["status"].isin(FLAGGED).sum()]
    probability = market.spread([m.probabilities for m in members])
    return MarketReport(
        table,
        by_date,
        episodes,
        shared,
        pvalue,
        pd.DataFrame(probability, market.dates, table.index),
        assessor.drop,
        assessor.years,
        "\n".join(filter(None, paragraphs)),
        [note for note, _ in notes],
        [page.Chart.of(members[k]) for k in flagged],
    )


def _read(prices: Any, as_of: Any) -> Panel:
    if isinstance(prices, str | os.PathLike | io.IOBase):
        prices = read_prices(prices)
    panel = Panel.read(prices).require_names()
    if as_of is None:
        return panel
    panel = panel.until(as_of)
    # A long table that ended there would not know of the series that start later.
    known = [(name, rows) for name, rows in panel if not is_long(prices) or len(rows)]
    return Panel(*map(list, zip(*known, strict=True)))


def _market_of(panel: Panel, members: list[Member], assessor: Assessor) -> Market:
    """Return the market that `MarketBubbleDetector` would test, a column a member."""
    read = {k: member.prices for k, member in enumerate(members) if member.prices}
    if not read:
        raise ValueError(
            f"No series has prices that can be used. {text.plain(panel.names[0])}: "
            f"{members[0].faults[0]}"
        )
    frame = Panel([panel.names[k] for k in read], list(read.values())).to_frame()
    frame = frame.set_axis(list(read), axis=1).reindex(columns=range(len(panel)))
    frame = frame.set_axis(pd.Index(panel.names), axis=1)
    return MarketBubbleDetector(assessor.detector)._market(frame)


def _notes(
    table: pd.DataFrame, members: list[Member], assessor: Assessor
) -> list[tuple[str, type[Warning]]]:
    """Return what the reader must know before trusting the table."""
    notes: list[tuple[str, type[Warning]]] = []
    status = table["status"]
    faulty = (table["fault"] != "") & ~status.isin(["failed", "too short"])
    for rows, what, category in (
        (status == "failed", "could not be assessed", ScanWarning),
        (faulty, "may have faults", PriceWarning),
    ):
        if names := list(table.index[rows]):
            note = f"{len(names):,} series {what}: {text.listed(names, _MOST_NAMED)}."
            notes.append((f"{note} The table's faults say why.", category))
    odds = table["drawdown_probability"].to_numpy()
    known = np.flatnonzero(~np.isnan(odds))
    for end in (0, 1) if len(known) else ():
        if np.mean(np.abs(odds[known] - end) < _NEAR) >= _NEARLY_ALL:
            remedy = "another drop or years"
            if advice := assessor.advice([members[k] for k in known]):
                remedy = "drop={:g}, years={:g}".format(*advice)
            note = f"Nearly all the drawdown odds are close to {end}, and say little."
            notes.append((f"{note} For these prices, pass {remedy}.", DataWarning))
    return notes


def _episode_row(episode: Any) -> list[str]:
    return [
        text.plain(episode.start),
        text.plain(episode.peak),
        "ongoing" if episode.ongoing else text.plain(episode.end),
        text.pvalue(episode.pvalue),
        f"{episode.n_series:,}",
        text.listed(episode.series, _MOST_NAMED),
    ]
