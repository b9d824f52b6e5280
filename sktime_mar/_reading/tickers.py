"""From rows of prices to series: one row a date, and one column a ticker."""

import numpy as np
import pandas as pd

from sktime_mar._core.messages import a_few, warn
from sktime_mar._data.checks import checked
from sktime_mar._reading.columns import holds_numbers
from sktime_mar._reading.vocabulary import TICKERS, plain
from sktime_mar.exceptions import DataWarning

# A ticker may continue another if it starts within so many steps of that one's end,
# and within so many of its recent moves, or this share, of its last price.
_NEAR_STEPS, _NEAR_MOVES, _NEAR_SHARE = 5, 4, 0.05
_RECENT = 20


def one_row_a_date(prices: pd.DataFrame) -> pd.DataFrame:
    """Sort, and drop the rows that merely repeat another."""
    repeated = pd.DataFrame(prices.to_numpy()).assign(date=prices.index).duplicated()
    prices = prices[~repeated.to_numpy()]
    # A dividend or a split gets a row of its own, with no price.
    empty = prices.isna().all(axis=1).to_numpy() & prices.index.duplicated(keep=False)
    prices = prices[~empty].sort_index(kind="stable")
    if not prices.index.is_unique:
        raise ValueError(
            f"{prices.index[prices.index.duplicated()][0]} is a duplicate date, with "
            "different prices. If the table holds several series, give it one column "
            "'ticker' that names them; otherwise correct that date."
        )
    return checked(prices)


def one_column_a_series(
    prices: pd.DataFrame, others: pd.DataFrame
) -> pd.Series | pd.DataFrame:
    """Return a column of prices as a series, or as a frame if `others` name several."""
    tickers = _tickers(others, prices.iloc[:, 0])
    if tickers is None or tickers.nunique() == 1:
        return one_row_a_date(prices).iloc[:, 0]
    parts = prices.groupby(tickers.to_numpy(), sort=False)
    series = {name: one_row_a_date(part).iloc[:, 0] for name, part in parts}
    frame = pd.concat(series, axis=1, sort=True)
    if pairs := _successions(frame):
        old, new = pairs[0]
        text = (
            f"{a_few([f'{a!r} ends where {b!r} starts' for a, b in pairs])}, at about "
            "the same price. They are kept apart. If a ticker was renamed, join the "
            f"two with `prices[{new!r}].combine_first(prices[{old!r}])`."
        )
        warn(None, text, DataWarning)
    return frame


def _tickers(others: pd.DataFrame, prices: pd.Series) -> pd.Series | None:
    """Return the series that each row of a long table belongs to."""
    repeats = not prices.index.is_unique
    candidates = [
        (plain(name) not in TICKERS, cells)
        for name, cells in others.items()
        if plain(name) in TICKERS or (repeats and not holds_numbers(cells))
    ]
    for _, cells in sorted(candidates, key=lambda candidate: candidate[0]):
        if cells.hasnans or not 1 < cells.nunique() < len(cells):
            continue
        rows = pd.DataFrame(
            {
                "ticker": cells.map(str).to_numpy(),
                "date": prices.index,
                "price": prices.to_numpy(),
            }
        )
        if not _clashes(rows).any():
            return _one_spelling(rows)
    return None


def _clashes(rows: pd.DataFrame) -> pd.Series:
    """Mark the rows that give their ticker a second price on one date."""
    return rows.duplicated(["ticker", "date"]) & ~rows.duplicated()


def _one_spelling(rows: pd.DataFrame) -> pd.Series:
    """Read 'abc' as the earlier 'ABC', unless their prices differ on some date."""
    folded = rows["ticker"].str.normalize("NFKC").str.casefold()
    priced = rows.assign(ticker=folded).dropna()
    apart = folded.isin(priced["ticker"][_clashes(priced)])
    return rows["ticker"].where(
        apart, rows["ticker"].groupby(folded).transform("first")
    )


def _successions(frame: pd.DataFrame) -> list[tuple[str, str]]:
    """Return each ticker that ends, with any that then starts near its last price."""
    values, seen = frame.to_numpy(), frame.notna().to_numpy()
    dates = frame.index
    times = (dates if isinstance(dates, pd.DatetimeIndex) else dates.start_time).values
    first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
    openings = values[first, np.arange(len(first))]
    pairs = []
    for k in np.flatnonzero(last < len(seen) - 1):
        recent = values[seen[:, k], k][-_RECENT:]
        move = np.abs(np.diff(recent, prepend=recent[0])).mean()
        near = max(_NEAR_MOVES * move, _NEAR_SHARE * abs(recent[-1]))
        soon = times[last[k]] + _NEAR_STEPS * np.median(np.diff(times))
        follows = (first >= last[k]) & (last > last[k]) & (times[first] <= soon)
        follows &= np.abs(openings - recent[-1]) <= near
        pairs += [(frame.columns[k], name) for name in frame.columns[follows]]
    return pairs
