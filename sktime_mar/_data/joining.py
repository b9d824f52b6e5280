"""Whether new data repeats, revises or continues a fitted series, or is another.

Two values *agree* if they differ by less than a tenth of the series' usual move. Data
is the *same series* if it agrees on most of the dates that both have. An array has no
dates, so it is first given those of the stretch that it repeats, or else the next ones.
"""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Bools, Ints, exponential_mean
from sktime_mar._core.messages import warn
from sktime_mar._data.placing import equal_values, place, place_update
from sktime_mar._data.prices import LONGEST_CLOSURE, Prices
from sktime_mar.exceptions import DataWarning

_TOLERANCE, _MOVE_TIME = 0.1, 12
# Fewer dates than this, or a share of agreement between these, settle nothing.
_ENOUGH_DATES, _DOUBTFUL = 5, (0.3, 0.7)
_MOST_GAPS_NAMED = 100


def check_gaps(owner: Any, prices: Prices, since: Any = None) -> Prices:
    """Refuse the long gaps from a label on, unless the estimator bridges them."""
    parameters.flag("bridge_gaps", getattr(owner, "bridge_gaps", False))
    gaps, dates = prices.long_gaps(), prices.dates
    if len(gaps) and since is not None:
        gaps = gaps[dates[gaps] >= since]
    if len(gaps) and not bridges(owner):
        named = "; ".join(
            f"{dates[k]} and {dates[k + 1]}" for k in gaps[:_MOST_GAPS_NAMED]
        )
        raise ValueError(
            f"The series has {len(gaps)} long gap(s), with no values between {named}. "
            "Set bridge_gaps=True on the estimator, or on the detrender, detector or "
            "forecaster that it is given, to read the "
            f"values on both sides as neighbours, or keep the part from "
            f"{dates[gaps[-1] + 1]} on."
        )
    return prices


def bridges(owner: Any) -> bool:
    """Whether a parameter of the estimator, or of one of its parts, says so."""
    return any(
        value
        for name, value in owner.get_params().items()
        if name.endswith("bridge_gaps")
    )


def extend(owner: Any, own: Prices, new: Prices) -> Prices:
    """Add an update. It may repeat and revise rows, but not skip or go back."""
    labels = (
        own.align(new.index) if new.labelled else place_update(owner, own, new.rows)
    )
    last = own.index[-1]
    if labels[-1] < last:
        raise ValueError(
            f"The update goes back in time: it ends at {labels[-1]}, before the last "
            f"known date {last}. Pass newer observations, or call fit to start again."
        )
    later = labels[labels > last]
    _check_frequency(owner, own, later)
    skipped = own.slots_after(later[:1])[0] - 1 if len(later) else 0
    if skipped > own.closure and not bridges(owner):
        gap = f"The update leaves a gap between {last} and {later[0]}"
        closed = own.calendar.holiday and later[0] - last <= LONGEST_CLOSURE
        if not closed:
            raise ValueError(
                f"{gap}. Include the rows in between (NaN if they have no value), set "
                "bridge_gaps=True, or call fit."
            )
        text = (
            f"{gap}, which is read as a closure. If rows are missing, pass them again."
        )
        warn(owner, text, DataWarning)
    agree = _agreement(own, labels, new)
    if not len(agree):
        _check_name(owner, own, new)
    if len(agree) >= _ENOUGH_DATES and agree.mean() <= 0.5 and labels[0] > own.index[0]:
        text = (
            f"The update differs from the fitted series on {(~agree).sum()} of their "
            f"{len(agree)} common dates, and is spliced in as a revision. For another "
            "series, or after a split, call fit with the whole history."
        )
        warn(owner, text, DataWarning)
    return check_gaps(owner, _merge(own, labels, new), own.dates.max())


def context(owner: Any, own: Prices, new: Prices) -> tuple[Prices, Ints]:
    """Return the series to read new data in, and its rows there.

    That is the fitted series with the data joined to it, also across the gap that a
    purged split leaves. For another series, or an earlier one, it is the data alone.
    """
    if new.labelled and own.repeats(new):
        return own, np.arange(len(new))
    # Dates that differ only in having a time zone are a mistake, and are refused.
    both_dated = type(new.index) is type(own.index) is pd.DatetimeIndex
    if new.labelled and not (both_dated or own.same_kind(new.index)):
        return check_gaps(owner, new), np.arange(len(new))
    labels = own.align(new.index) if new.labelled else place(owner, own, new.rows)
    known = own.index.get_indexer(labels)
    later = labels[known < 0]
    if not is_same_series(owner, own, labels, new) or not _joins(own, labels, later):
        return check_gaps(owner, new), np.arange(len(new))
    if not len(later) and equal_values(own.rows[known], new.rows).all():
        return own, known
    _check_frequency(owner, own, later[later > own.index[-1]])
    since = own.dates[-1:].append(labels[new.present][:1]).max()
    joined = check_gaps(owner, _merge(own, labels, new), since)
    return joined, joined.index.get_indexer(labels)


def is_same_series(owner: Any, own: Prices, labels: pd.Index, new: Prices) -> bool:
    """Whether the data agrees on most common dates; warn if that settles nothing."""
    agree = _agreement(own, labels, new)
    if not len(agree):
        _check_name(owner, own, new)
        return True
    same = agree.mean() > 0.5
    few = len(agree) < _ENOUGH_DATES and not agree.all()
    if few or _DOUBTFUL[0] < agree.mean() < _DOUBTFUL[1]:
        text = (
            f"The data agrees with the fitted series on {agree.sum()} of their "
            f"{len(agree)} common dates, and is read as "
            f"{'a revision' if same else 'another series'}. To be explicit, call "
            "update for a revision, and fit for another series."
        )
        warn(owner, text, DataWarning)
    return bool(same)


def _check_name(owner: Any, own: Prices, new: Prices) -> None:
    """Warn of another name, which is all there is to go by with no common date."""
    if isinstance(own.name, str) and isinstance(new.name, str) and own.name != new.name:
        text = (
            f"{new.name!r} has no date in common with the fitted {own.name!r}, and is "
            "read as more of it. Rename it if that is so; otherwise call fit."
        )
        warn(owner, text, DataWarning)


def _check_frequency(owner: Any, own: Prices, later: pd.Index) -> None:
    """Warn of new rows that lie closer together than the series' steps."""
    if len(later) and len(own) >= _ENOUGH_DATES:
        crowded = np.diff(own.slots_after(later), prepend=0) < 1
        if crowded.any():
            text = (
                f"{later[crowded][0]} falls in the same step of the fitted series as "
                "the row before it, but is counted as a new step. Resample the data to "
                "the frequency and the dates of that series, or call fit."
            )
            warn(owner, text, DataWarning)


def _agreement(own: Prices, labels: pd.Index, new: Prices) -> Bools:
    """Say, for each date on which both have a value, whether the two agree."""
    known = own.index.get_indexer(labels)
    common = (known >= 0) & new.present & own.present[known]
    if not common.any():
        return np.empty(0, dtype=bool)
    moves = np.abs(np.diff(own.values, prepend=own.values[:2][-1]))
    usual = exponential_mean(moves, _MOVE_TIME)[own.date_of_row[known[common]]]
    ours, theirs = own.rows[known[common]], new.rows[common]
    return equal_values(ours, theirs) | (np.abs(ours - theirs) < _TOLERANCE * usual)


def _joins(own: Prices, labels: pd.Index, unknown: pd.Index) -> bool:
    """Whether any unknown labels follow the series, or all lie in a hole of it."""
    fills_a_hole = len(unknown) == len(labels)
    return not len(unknown) or bool(unknown[0] > own.index[0 if fills_a_hole else -1])


def _merge(own: Prices, labels: pd.Index, new: Prices) -> Prices:
    index = own.index.union(labels).rename(own.index.name)
    freq = getattr(own.index, "freq", None)
    if isinstance(index, pd.DatetimeIndex) and index.freq != freq:
        # pandas guesses a frequency for a union, or drops the one there was.
        regular = freq is not None and index[len(own) - 1 :].equals(
            pd.date_range(own.index[-1], index[-1], freq=freq)
        )
        index = pd.DatetimeIndex(
            index, freq=freq if regular and index[0] == own.index[0] else None
        )
    rows = np.full(len(index), np.nan)
    rows[index.get_indexer(own.index)] = own.rows
    rows[index.get_indexer(labels)[new.present]] = new.rows[new.present]
    return Prices(index, rows, new.name if new.labelled else own.name, own.labelled)
