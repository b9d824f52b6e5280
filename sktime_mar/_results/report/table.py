"""A row for every series, and its status on every date."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._models.price.live import status as rule
from sktime_mar._results.market.dates import MarketDates
from sktime_mar._results.market.series import MIN_PRICES
from sktime_mar._results.report.account import Account
from sktime_mar._results.report.text import CURRENT, STATUSES, date_spelling

_ENDED, _TOO_SHORT, _FAILED = map(STATUSES.index, ("ended", "too short", "failed"))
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
    "off_peak": float,
}


def statuses_by_price(account: Account) -> Ints:
    """Return the place in `STATUSES` that a series had at each of its prices."""
    if account.prices is None:
        return np.empty(0, dtype=np.int64)
    rows = account.prices.rows
    codes = np.full(len(rows), _FAILED)
    if account.statuses is not None:
        places = np.array([STATUSES.index(name) for name in rule.STATUSES])
        has_moved = np.logical_or.accumulate(rows != rows[0])
        codes[has_moved] = places[account.statuses.astype(int)][has_moved]
    codes[: MIN_PRICES - 1] = _TOO_SHORT
    return codes


def statuses_by_date(accounts: Sequence[Account], dates: MarketDates) -> Ints:
    """Return the same by date and series."""
    codes = np.full(dates.latest.shape, _TOO_SHORT)
    for k, account in enumerate(accounts):
        if account.prices is not None:
            codes[:, k] = np.r_[statuses_by_price(account), _TOO_SHORT][
                dates.latest[:, k]
            ]
        elif account.failed:
            codes[:, k] = _FAILED
    return np.where((codes < len(CURRENT)) & ~dates.is_current, _ENDED, codes)


def build_table(
    index: pd.Index,
    accounts: Sequence[Account],
    dates: MarketDates,
    codes: Ints,
    qvalues: Floats,
) -> pd.DataFrame:
    """Describe each series. The `qvalues` are those of all their episodes, in order."""
    ends = np.cumsum([0 if a.episodes is None else len(a.episodes) for a in accounts])
    latest = np.r_[1.0, qvalues][ends]
    rows = [
        {"status": STATUSES[codes[-1, k]], "change": "", "fault": " ".join(a.faults)}
        | _row(a, dates, k, codes[:, k], latest[k])
        for k, a in enumerate(accounts)
    ]
    table = pd.DataFrame(rows, index, list(_COLUMNS), dtype=object).astype(_COLUMNS)
    labels = {name: [row.get(name) for row in rows] for name in _DATES}
    # Row numbers stay whole, though some are missing.
    kind = "Int64" if dates.labels.dtype.kind in "iu" else None
    return table.assign(**{k: pd.Series(v, index, kind) for k, v in labels.items()})


def index_row(statuses: pd.Series, index: Account) -> pd.DataFrame:
    """Describe the market's index as `build_table` does a series, but for its news."""
    first = np.flatnonzero(statuses != statuses.iloc[-1]).max(initial=-1) + 1
    row = {"status": statuses.iloc[-1], "since": statuses.index[first], "change": ""}
    row |= {"price": index.prices.rows[-1] if index.prices else np.nan, "fault": ""}
    return pd.DataFrame([row | index.numbers], ["the market"], list(_COLUMNS))


def _row(
    account: Account, dates: MarketDates, column: int, codes: Ints, qvalue: float
) -> dict[str, Any]:
    if (prices := account.prices) is None or codes[-1] == _FAILED:
        return {}
    row = {"date": prices.index[-1], "price": prices.rows[-1]}
    if codes[-1] == _ENDED:
        return row | _ended(account, prices.to_series(), codes)
    own = statuses_by_price(account)
    row["since"] = prices.index[np.flatnonzero(own != own[-1]).max(initial=-1) + 1]
    if account.probabilities is None:
        return row
    # News is since the date before its latest one, since a series may publish late.
    date = dates.of_prices(column)[-1]
    before = dates.latest[date - 1, column] if date else -1
    row |= {"pvalue": 1.0, "qvalue": 1.0, "change": _change(codes[: date + 1])}
    if account.episodes is not None and account.episodes["ongoing"].iloc[-1]:
        row |= {"pvalue": account.episodes["pvalue"].iloc[-1], "qvalue": qvalue}
    moved = account.probabilities[-1] - account.probabilities[before]
    return row | account.numbers | {"probability_change": moved}


def _ended(account: Account, prices: pd.Series, codes: Ints) -> dict[str, Any]:
    last = np.flatnonzero(np.diff(prices, prepend=np.nan))[-1]
    row = {"since": prices.index[last], "change": _change(codes)}
    if last < len(prices) - 1:
        still = (
            f"It has stood still since {date_spelling(prices.index)(row['since'])}, as "
            "if it were delisted or pegged."
        )
        row["fault"] = " ".join([*account.faults, still])
    return row


def _change(codes: Ints) -> str:
    before, now = np.r_[_TOO_SHORT, codes][-2:]
    return "" if before == now else f"{STATUSES[before]} to {STATUSES[now]}"
