"""Where the market stands, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools
from sktime_mar._results.drawing import in_years
from sktime_mar._results.report.text import (
    CURRENT,
    STATUSES,
    DateSpelling,
    chance,
    date_spelling,
    listed,
    percent,
    plain,
    pvalue,
    worst_case,
)

_MOST_NAMED, _AT_RISK = 4, 3
# What is said of one series, and of several.
_TURNS = {"burst": "burst", "ended": "ended"}
_STATES = {
    "rising": ("is rising like a bubble", "are rising like a bubble"),
    "burst": ("has burst", "have burst"),
    "quiet": ("is quiet", "are quiet"),
    "ended": ("has ended", "have ended"),
    "too short": ("is too short", "are too short"),
    "failed": ("could not be assessed", "could not be assessed"),
}


def of(report: Any, counted: Bools, index: pd.Series, divisor: str) -> str:
    """Put a report in words, given the row of its index. Only prices count."""
    table, spell = report.table[counted], date_spelling(report.market.index)
    date = spell(report.market.index[-1])
    if len(table) == 1:
        name = f"As of {date}, {plain(table.index[0] or 'the price')}"  # 0 has no name
        standing, whose = on_series(name, table.iloc[0], spell), "its"
    else:
        standing, whose = on_market(date, index, table, spell), "the market's"
    paragraphs = [
        standing + f" All prices are relative to {plain(divisor)}." * bool(divisor),
        on_risk(table, report.drop, report.years),
        on_news(table),
        on_record(report.track_record),
        on_history(whose, report.market_episodes, spell),
    ]
    return "\n".join(filter(None, paragraphs))


def on_series(name: str, row: pd.Series, spell: DateSpelling) -> str:
    """Say where one price stands, and how probable a bubble is."""
    odds = f" The probability of a bubble is {chance(row['probability'])}."
    return on_standing(name, row, spell) + odds * (row["status"] in CURRENT)


def on_standing(name: str, row: pd.Series, spell: DateSpelling) -> str:
    """Say where one price stands, given its row of the table."""
    status, since = row["status"], spell(row["since"])
    if status == "rising":
        return f"{name} is rising like a bubble, and has been since {since}."
    if status == "burst":
        below = f" It is {percent(row['off_peak'])} below its high."
        return f"{name} is in a bust: its bubble burst in {since}." + below * bool(
            row["off_peak"] >= 0.005
        )
    if status == "quiet":
        return f"{name} is quiet: it is not rising like a bubble, nor in a bust."
    return f"{name} {_STATES[status][0]}, so it cannot be checked for a bubble."


def on_market(
    date: str, index: pd.Series, table: pd.DataFrame, spell: DateSpelling
) -> str:
    """Say where the index stands, and count the series by status."""
    counts = table["status"].value_counts()
    states = [
        f"{counts[s]:,} {_STATES[s][int(counts[s] > 1)]}"
        for s in STATUSES
        if s in counts
    ]
    text = f"Of {len(table):,} series, {_joined(states)}."
    if index["status"] != "quiet":
        name = f"As of {date}, the market as a whole"
        return f"{on_standing(name, index, spell)} {text}"
    flagged = counts.get("rising", 0), counts.get("burst", 0)
    if not any(flagged):
        return f"As of {date}, the market is quiet: nothing rises like a bubble. {text}"
    state = "show signs of a bubble" if flagged[0] else "are in the bust of a bubble"
    return f"As of {date}, the market's index is quiet, but parts of it {state}. {text}"


def on_risk(table: pd.DataFrame, drop: float, years: float) -> str:
    """Say how far the prices could fall, and which are the most at risk."""
    odds = table["drawdown_probability"].dropna()
    if not len(odds):
        return ""
    fall = f"The chance of a {100 * drop:g}% fall from a high within {in_years(years)}"
    if len(odds) > 1:
        most = odds.iloc[np.argsort(-odds.to_numpy(), kind="stable")[:_AT_RISK]]
        names = [f"{listed([name], 1)} ({chance(p)})" for name, p in most.items()]
        return (
            f"{fall} is highest for {_joined(names)}. For the median series it is "
            f"{chance(odds.median())}."
        )
    name = f" for {plain(odds.index[0])}" * (len(table) > 1)
    text, worst = f"{fall} is {chance(odds.iloc[0])}{name}.", worst_case(table).median()
    if not worst < 0:
        return text
    tail = f"the price ends that time {percent(-worst)} down or worse"
    return f"{text} One time in twenty, {tail}."


def on_news(table: pd.DataFrame) -> str:
    """Name the series whose status has changed."""
    if not table["status"].isin(CURRENT).any():
        return ""
    changed = table[table["change"] != ""]
    news = [
        f"{listed(names, _MOST_NAMED)} {_TURNS.get(status, 'turned ' + status)}"
        for status in STATUSES
        if (names := list(changed.index[changed["status"] == status]))
    ]
    if not news:
        return "The latest prices have changed no status."
    return f"With the latest prices, {'; '.join(news)}."


def on_record(record: pd.DataFrame) -> str:
    """Say so, if the past odds of these prices did worse than their base rate."""
    if not record.attrs["brier_ratio"] > 1:
        return ""
    predicted = np.average(record["predicted"], weights=record["dates"])
    if max(predicted, record["base_rate"].iloc[0]) < 0.01:  # both would read "<1%"
        return ""
    return (
        "Read the odds with care: for these prices, past odds did worse than the base "
        f"rate. They averaged {chance(predicted)}, and such a fall followed "
        f"{chance(record['base_rate'].iloc[0])} of the dates."
    )


def on_history(whose: str, episodes: pd.DataFrame, spell: DateSpelling) -> str:
    """Give the latest episode, with the verdict's one p-value."""
    if not len(episodes):
        return ""
    last = episodes.iloc[-1]
    kind = "slump" if last["direction"] == "down" else "boom"
    ran = f"peaked in {spell(last['peak'])}"
    if last["status"] == "rising":
        ran = "is still under way"
    return (
        f"In hindsight, {whose} last marked {kind} began in "
        f"{spell(last['start'])} and {ran} (p-value {pvalue(last['pvalue'])})."
    )


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
