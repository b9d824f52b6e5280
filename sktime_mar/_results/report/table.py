"""A row for every series, and the one rule that gives its status."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats
from sktime_mar._core.episodes import Episode
from sktime_mar._data.prices import LONGEST_CLOSURE, Prices
from sktime_mar._models.price.live.columns import MIN_HISTORY
from sktime_mar._results.market import Market

MIN_PRICES = MIN_HISTORY  # the shortest that `BubbleFeatures` takes
LATE_STEPS = 2  # that publication may lag, before a series counts as ended
STATUSES = ("rising", "burst", "quiet", "ended", "too short", "failed")
FLAGGED, CURRENT = STATUSES[:2], STATUSES[:3]

_DATES = ("since", "date")
_COLUMNS = {
    "status": str,
    **dict.fromkeys(_DATES, object),
    "price": float,
    "run_up": float,
    "above_base": float,
    "probability": float,
    "drawdown_probability": float,
    "quantile_5": float,
    "pvalue": float,
    "qvalue": float,
    "change": str,
    "probability_change": float,
    "fault": str,
}


@dataclass
class Member:
    """What the estimators say of one series. The arrays are indexed by its prices."""

    prices: Prices | None = None  # with no missing value; None if there are none
    faults: list[str] = field(default_factory=list)
    failed: bool = False
    tested: bool = False  # for episodes
    episodes: pd.DataFrame | None = None
    spans: list[Episode] = field(default_factory=list)  # the same, by position
    numbers: dict[str, float] = field(default_factory=dict)  # at its last price
    alarms: Floats | None = None
    probabilities: Floats | None = None
    base: Floats | None = None


def build_table(
    names: Sequence[Hashable],
    members: Sequence[Member],
    market: Market,
    qvalues: Floats,
) -> pd.DataFrame:
    """Describe each series. The `qvalues` are those of all their episodes, in order."""
    ends = np.cumsum([0 if m.episodes is None else len(m.episodes) for m in members])
    latest = np.r_[1.0, qvalues][ends]
    rows = [
        {"change": "", "fault": " ".join(member.faults)}
        | _row(member, market, k, latest[k])
        for k, member in enumerate(members)
    ]
    index = pd.Index(names)
    index = index if index.nlevels > 1 else index.rename("series")
    table = pd.DataFrame(rows, index, list(_COLUMNS), dtype=object).astype(_COLUMNS)
    labels = {name: [row.get(name) for row in rows] for name in _DATES}
    # Row numbers stay whole, though some are missing.
    kind = "Int64" if market.dates.dtype.kind in "iu" else None
    return table.assign(**{k: pd.Series(v, index, kind) for k, v in labels.items()})


def in_order(table: pd.DataFrame) -> np.ndarray:
    """Return the positions of the rows, with those that matter most first."""
    ranks = table["status"].map(STATUSES.index).to_numpy(int)
    return np.lexsort((-table["probability"].to_numpy(), ranks))


def _row(member: Member, market: Market, column: int, qvalue: float) -> dict[str, Any]:
    prices, episodes = member.prices, member.episodes
    if prices is None or member.failed:
        return {"status": "failed" if member.failed else "too short"}
    row = {"date": prices.index[-1], "price": prices.values[-1]}
    if member.alarms is None or member.probabilities is None:
        return row | {"status": "too short", "since": prices.index[0]}
    last = market.dates_of(column)[-1]
    is_new = last == len(market.dates) - 1
    if not is_new and _is_stale(prices, *market.dates[[last, -1]]):
        return row | {"status": "ended", "since": prices.index[-1]}
    before, on = member.alarms[-2:] == 1
    latest = "over" if episodes is None else episodes["status"].iloc[-1]
    row |= {"status": "rising" if on else "quiet", "pvalue": 1.0, "qvalue": 1.0}
    if episodes is not None and latest != "over":
        row |= {
            "status": latest,
            "pvalue": episodes["pvalue"].iloc[-1],
            "qvalue": qvalue,
        }
    return row | {
        **member.numbers,
        "since": prices.index[_since(member, latest)],
        "change": ("alarm on" if on else "alarm off")
        if is_new and on != before
        else "",
        "probability_change": np.diff(member.probabilities[-2:]).item() * is_new,
    }


def _since(member: Member, latest: str) -> int:
    """Return where the present status began, given that of the latest episode."""
    if latest != "over":
        return member.spans[-1].peak if latest == "burst" else member.spans[-1].start
    on = np.asarray(member.alarms) == 1
    switched = np.flatnonzero(on != on[-1]).max(initial=-1) + 1
    return max([int(switched), *(episode.stop for episode in member.spans)])


def _is_stale(prices: Prices, last: Any, now: Any) -> bool:
    """Whether more time has passed than late publication or a closure explains."""
    if (step := prices.calendar.step) is None:
        return bool(now - last > LATE_STEPS * np.diff(prices.index).min())
    if isinstance(now, pd.Period):
        last, now = last.start_time, now.start_time
    return bool(now - last > max((LATE_STEPS + 0.5) * step, LONGEST_CLOSURE))
