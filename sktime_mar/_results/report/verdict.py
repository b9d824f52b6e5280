"""Where the market stands, in plain words."""

import pandas as pd

from sktime_mar._results.drawing import in_years
from sktime_mar._results.report.table import CURRENT, FLAGGED, STATUSES
from sktime_mar._results.report.text import (
    chance,
    listed,
    percent,
    plain,
    pvalue,
    worst_case,
)

FALSE_DISCOVERIES = 0.1  # the q-value below which the verdict counts a series
_MOST_NAMED = 4


def on_market(
    by_date: pd.DataFrame,
    episodes: pd.DataFrame,
    whole: float,
    alpha: float,
) -> str:
    """Say what the test of the whole market finds; `whole` is its `pvalue_`."""
    if pd.isna(whole):
        return "There are too few prices to test the market as a whole."
    now, date = by_date.iloc[-1], plain(by_date.index[-1])
    today = f"p-value {pvalue(now['pvalue'])} on this date"
    last = episodes.iloc[-1] if len(episodes) else None
    kind = "slump" if last is not None and last["direction"] == "down" else "boom"
    firm = last is not None and last["pvalue"] <= alpha
    weight = "seldom makes" if firm else "could have made"
    if last is not None and last["ongoing"]:
        began = f"a {kind} that began in {plain(last['start'])}"
        state = f"is in {began} ({today})"
        if last["status"] == "burst":
            state = f"is giving back {began} and peaked in {plain(last['peak'])}"
        return (
            f"At {date} the market as a whole {state}.\nA stricter test asks about any "
            f"date in a history this long: chance {weight} a {kind} so strong (p-value "
            f"{pvalue(last['pvalue'])})."
        )
    if now["pvalue"] <= alpha:
        text = (
            f"At {date} the market as a whole has moved unusually far ({today}), but "
            "most histories with no bubble have such a spell."
        )
    else:
        text = f"At {date} the test finds no boom of the market as a whole ({today})."
        # It is slow to believe a sudden boom, and fades as a long one nears its end.
        if now["breadth"] > alpha:
            share = percent(now["breadth"])
            text += f" That is no all-clear: {share} of the series have their alarm on."
    if last is None:
        return f"{text}\nIts history has no episode (p-value {pvalue(whole)})."
    return (
        f"{text}\nIts last {kind} ran from {plain(last['start'])} to "
        f"{plain(last['end'])}; chance {weight} one so strong (p-value "
        f"{pvalue(last['pvalue'])})."
    )


def on_series(table: pd.DataFrame) -> str:
    """Count the series by status, and say how many of the flags are firm."""
    if len(table) == 1:
        row = table.iloc[0]
        since = "" if pd.isna(row["since"]) else f" since {plain(row['since'])}"
        text = f"{plain(table.index[0])}: {row['status']}{since}."
        if row["status"] not in CURRENT:
            return text
        text += f" The probability of a bubble is {chance(row['probability'])}."
        if row["pvalue"] < 1:
            text += f" Its episode has a p-value of {pvalue(row['pvalue'])}."
        return text
    counts = table["status"].value_counts()
    text = ", ".join(f"{counts[s]:,} {s}" for s in STATUSES if s in counts)
    text = f"Of {len(table):,} series: {text}."
    if not (n_flagged := table["status"].isin(FLAGGED).sum()):
        return text
    firm = (table["qvalue"] <= FALSE_DISCOVERIES).sum()
    return (
        f"{text} Of the {n_flagged:,} rising or burst, {firm or 'none'} "
        f"{'are' if firm > 1 else 'is'} hard to put down to chance (a q-value of at "
        f"most {FALSE_DISCOVERIES:g})."
    )


def on_risk(table: pd.DataFrame, drop: float, years: float) -> str:
    """Say how far the prices could fall."""
    table = table[table["drawdown_probability"].notna()]
    if not len(table):
        return ""
    odds, worst = table["drawdown_probability"], worst_case(table).median()
    fall = f"The chance of a {100 * drop:g}% fall from a high within {in_years(years)}"
    tail = f"{percent(abs(worst))} {'down' if worst < 0 else 'up'} or worse"
    if len(table) == 1:
        return (
            f"{fall} is {chance(odds.iloc[0])}. One time in twenty, the price ends "
            f"that time {tail}."
        )
    highest = f", and {chance(odds.max())} for {plain(odds.idxmax())}, the highest"
    return (
        f"{fall} is {chance(odds.median())} for the median series"
        f"{highest * (chance(odds.max()) != chance(odds.median()))}. One time in "
        f"twenty, the median series ends that time {tail}."
    )


def on_news(table: pd.DataFrame, dates: pd.Index) -> str:
    """Name the series whose alarm has switched since the date before."""
    if not table["status"].isin(CURRENT).any():
        return ""
    news = [
        f"the alarm has gone {state} for {listed(names, _MOST_NAMED)}"
        for state in ("on", "off")
        if (names := list(table.index[table["change"] == f"alarm {state}"]))
    ]
    return f"Since {plain(dates[-2])}, {'; '.join(news) or 'no alarm has switched'}."
