"""What the reader of a report must know before trusting its table."""

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few
from sktime_mar._data.price_faults import NO_DATES
from sktime_mar._results.drawing import in_years
from sktime_mar._results.market.index import Market
from sktime_mar._results.report.account import Account
from sktime_mar._results.report.odds import advice
from sktime_mar._results.report.text import plain
from sktime_mar.exceptions import DataWarning, PriceWarning, ScanWarning

Note = tuple[str, type[Warning]]

# Odds tell the series apart no longer if this share lies so near to 0 or to 1.
_NEARLY_ALL, _NEAR = 0.9, 0.02
_MOST_NAMED = 8


def of(table: pd.DataFrame, accounts: list[Account], market: Market) -> list[Note]:
    """Return the notes, each with the kind of its warning."""
    notes: list[Note] = []
    if market.dates.step is None and len(market.dates.labels) > 1:
        notes.append((NO_DATES, DataWarning))
    status, counted = table["status"], market.counted
    faulty = (table["fault"] != "") & ~status.isin(["failed", "too short"]) & counted
    for rows, what, category in (
        (status == "failed", "could not be assessed", ScanWarning),
        (~counted, "stayed out of the verdict and the index", DataWarning),
        (faulty, "may have faults", PriceWarning),
    ):
        if names := [repr(plain(name)) for name in table.index[rows]]:
            note = f"{len(names):,} series {what}: {a_few(names, _MOST_NAMED)}."
            notes.append((f"{note} The faults say why.", category))
    odds = table["drawdown_probability"].to_numpy()
    known = np.flatnonzero(~np.isnan(odds) & counted)
    for end in (0, 1) if len(known) else ():
        if np.mean(np.abs(odds[known] - end) < _NEAR) >= _NEARLY_ALL:
            series = list(filter(None, (accounts[k].prices for k in known)))
            remedy = "Another fall or horizon may say more."
            if better := advice(series, market.model):
                drop, years = better
                remedy = (
                    f"A fall of {drop:.0%} within {in_years(years)} would say more. "
                    f"For that, pass drop={drop:g}, years={years:g}."
                )
            note = f"Nearly all the drawdown odds are close to {end}, and say little."
            notes.append((f"{note} {remedy}", DataWarning))
    return notes
