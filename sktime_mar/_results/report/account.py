"""All that a report says of one series."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Floats, is_price
from sktime_mar._core.episodes import Episode
from sktime_mar._core.interfaces import MAX_STEPS
from sktime_mar._data.price_faults import find_faults
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.odds import drawdown_odds, drawdowns
from sktime_mar._results.market.series import (
    MIN_PRICES,
    SeriesModel,
    after_warm_up,
    spans_by_row,
)
from sktime_mar._results.report.text import as_periods, plain

FAN_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_BY_ROW = ["in_bubble", "probability", "status", "off_peak"]
_SHARES = ["run_up", "drawdown_probability"]
_MOST_FAULTS, _FAN_STEPS = 3, 8


@dataclass
class Account:
    """The arrays are indexed by its prices. A series that is too short has none."""

    prices: Prices | None = None  # with no missing value; None if there are none
    faults: list[str] = field(default_factory=list)
    failed: bool = False
    tested: bool = False  # for episodes
    episodes: pd.DataFrame | None = None
    spans: list[Episode] = field(default_factory=list)  # the same, by position
    numbers: dict[str, float] = field(default_factory=dict)  # at its last price
    alarms: Floats | None = None
    probabilities: Floats | None = None
    statuses: Floats | None = None  # places in the model's STATUSES
    base: Floats | None = None
    fan: pd.DataFrame | None = None  # quantiles of the price, by years ahead and level
    past_odds: Floats | None = None  # a row of odds and outcome for some past dates


def account_of(prices: Prices, model: SeriesModel) -> Account:
    """Assess a series that has no empty rows."""
    account = Account(prices, _faults(prices))
    if detection := model.detection(prices):
        # A short series has no numbers, but counts among the tests as in a scan.
        account.tested, account.spans = True, spans_by_row(detection)
        account.episodes = detection.table() if account.spans else None
    if len(prices) < MIN_PRICES:
        count = f"{len(prices)} prices" if len(prices) > 1 else "one price"
        account.faults.append(f"It has {count}, and needs {MIN_PRICES}.")
        return account
    prices.require(1, "a report")
    live = model.live(prices, _BY_ROW)
    account.alarms, account.statuses = after_warm_up(live["in_bubble"]), live["status"]
    account.probabilities = live["probability"]
    account.numbers = {name: live[name][-1] for name in ("probability", "off_peak")}
    history = PriceForecast.of(model.dating.model, prices.positive.observations)
    last = prices.rows[-1]
    account.base = detection.decomposition()["base"].to_numpy() if detection else None
    if last > 0:
        at_last = model.live(prices, _SHARES, len(prices) - 1)
        account.numbers |= {name: column[0] for name, column in at_last.items()}
        if account.base is not None and account.base[-1] > 0:
            account.numbers["above_base"] = last / account.base[-1] - 1
    if history.moves.in_logs:
        account.past_odds = _past_odds(history, model)
    if (steps := model.years * history.per_year) <= MAX_STEPS:
        account.fan = _fan(history, steps)
        account.numbers["quantile_5"] = account.fan.iat[-1, 0]
    else:
        most = 0.9 * model.years * MAX_STEPS / steps
        account.faults.append(
            f"It has no quantile, since the horizon is {steps:,.0f} of its steps. That "
            f"needs a horizon of {most:.2g} years or less."
        )
    return account


def _fan(history: PriceForecast, span: float) -> pd.DataFrame:
    """Return quantiles up to a horizon, which may end between two steps."""
    last = max(int(np.ceil(span - 1e-9)), 1)
    steps = np.r_[np.linspace(0, 1, _FAN_STEPS + 1) ** 2 * last, last - 1]
    steps = np.unique(np.ceil(steps)).astype(int)
    marginals, _ = history.marginals(steps[1:])
    rows = np.array(
        [history.prices[-1] + 0 * FAN_LEVELS, *(m.ppf(FAN_LEVELS) for m in marginals)]
    )
    rows[-1] += (last - span) * (rows[-2] - rows[-1])
    return pd.DataFrame(rows, np.minimum(steps, span) / history.per_year, FAN_LEVELS)


def _past_odds(history: PriceForecast, model: SeriesModel) -> Floats:
    """Return the odds and the outcome of a date a month, where that is known."""
    ends = history.positions + model.years * history.per_year
    known = np.flatnonzero(ends <= history.positions[-1])
    dates = known[MIN_PRICES - 1 :: max(round(history.per_year / 12), 1)]
    if not len(dates):
        return np.empty((0, 2))
    odds = drawdown_odds(history, dates, model.years, model.drop)
    return np.column_stack([odds, drawdowns(history, dates, model.years) > model.drop])


def _faults(prices: Prices) -> list[str]:
    found = find_faults(replace(prices, index=as_periods(prices.index)))
    texts = [fault.what for fault in found[:_MOST_FAULTS]]
    if len(found) > _MOST_FAULTS:
        texts.append(f"It has {len(found) - _MOST_FAULTS} more suspect jumps.")
    if not is_price(prices.rows)[-1]:
        texts.append(
            "It is not always positive, so it is read as a spread or a change, and not "
            "as a price. Shares of it mean little."
        )
    if len(gaps := prices.long_gaps()):
        before, after = map(plain, as_periods(prices.dates)[gaps[-1] : gaps[-1] + 2])
        which = f"{len(gaps)} long gaps, the last" if len(gaps) > 1 else "a long gap"
        texts.append(f"It has {which} between {before} and {after}, which is bridged.")
    return texts
