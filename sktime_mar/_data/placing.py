"""Where new rows lie in time, beside the fitted series.

An array has no dates, and gets those of the stretch that it repeats.
"""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools, Floats, Ints
from sktime_mar._core.messages import warn
from sktime_mar._data.prices import Prices
from sktime_mar.exceptions import DataWarning

_ROUNDING = 1e-6  # lets a copy in single precision through
_ENOUGH_ROWS, _PROBE, _REPEATED = 5, 16, 0.8
_SMALL_SEAM, _LARGE_SEAM = 3, 8  # in usual moves
_SEAM_ROWS = 12


def place(
    owner: Any, own: Prices, rows: Floats, like: Floats | None = None
) -> pd.Index:
    """Label an array: as the stretch of the series that it overlaps, else as next.

    `like` stands in for the series' rows in the comparison.
    """
    offset = _offset(own.rows if like is None else like, rows)
    if offset is None:
        if like is None:
            _check_seam(owner, own.values, rows[~np.isnan(rows)])
        offset = len(own)
    steps = offset + np.arange(len(rows))
    before, after = steps[steps < 0], steps[steps >= len(own)]
    labels = own.index[max(offset, 0) : max(offset + len(rows), 0)]
    if len(before):
        labels = own.calendar.labels(own.slots[0] + before).append(labels)
    if len(after):
        later = own.following(after - len(own) + 1)
        labels = labels.append(later) if len(labels) else later
    return labels.rename(own.index.name)


def place_update(owner: Any, own: Prices, rows: Floats) -> pd.Index:
    """Label an array as what follows the series; warn if it repeats a stretch of it."""
    offset = _offset(own.rows, rows) if len(rows) >= _ENOUGH_ROWS else None
    if offset is not None and len(own) - offset >= _ENOUGH_ROWS:
        text = (
            "This array repeats a stretch of the fitted series, but an update with no "
            "dates is added after its end. Pass only the new rows, or call fit."
        )
        warn(owner, text, DataWarning)
    return own.following(np.arange(len(rows)) + 1)


def check_history(owner: Any, own: Prices, labels: pd.Index) -> None:
    """Warn a walk-forward transformer that it lacks the prices before these rows."""
    if not own.same_kind(labels):
        return
    first = own.align(labels[:1])
    if first[0] <= own.index[0] or first[0] in own.index:
        return
    skipped = own.slots_after(first)[0] - 1
    if first[0] < own.index[-1] or skipped > own.closure:
        name = type(owner).__name__
        text = (
            f"X starts at {first[0]} and does not follow on from the fitted series, "
            f"which ends at {own.index[-1]}. So its features are not those of the "
            "whole history. Pass the prices in between to update first. To validate "
            "with a gap, compute the features on all dates and split afterwards, or "
            f"put FrozenEstimator({name}().fit(all_prices)) in the pipeline: they "
            "never look ahead."
        )
        warn(owner, text, DataWarning)


def _offset(own: Floats, rows: Floats) -> int | None:
    """Return the position in `own` of the first of the rows, if they overlap."""
    n = min(len(rows), len(own))
    offsets = [len(own) - n, 0, *_likely_starts(own, rows), *-_likely_starts(rows, own)]
    for k, offset in enumerate(offsets):
        ours = own[max(offset, 0) : offset + len(rows)]
        same = equal_values(ours, rows[max(-offset, 0) :][: len(ours)])
        at_an_end = offset + len(ours) == len(own) or offset <= 0
        # Prices recur, so a short or flat stretch can match by chance.
        telling = len(np.unique(ours[same])) >= (2 if at_an_end else _ENOUGH_ROWS)
        if (k < 2 and same.all()) or (telling and same.mean() >= _REPEATED):
            return int(offset)
    return None


def _likely_starts(series: Floats, part: Floats) -> Ints:
    """Return where the first values of `part` recur most often, the latest first."""
    votes = np.zeros(len(series), dtype=np.int64)
    for k, value in enumerate(part[: min(_PROBE, len(series))]):
        votes[: len(series) - k] += equal_values(series[k:], value)
    best = len(series) - 1 - np.argsort(-votes[::-1], kind="stable")[:_PROBE]
    return best[votes[best] > 1]


def _check_seam(owner: Any, own: Floats, new: Floats) -> None:
    """Warn if an array that is read as what follows does not look like it."""
    if len(own) < _ENOUGH_ROWS or not len(new):
        return
    forward, backward = _seam(own, new), _seam(new, own)
    if forward > (_SMALL_SEAM if backward < _SMALL_SEAM else _LARGE_SEAM):
        text = (
            f"This array is read as what follows the fitted series, but it starts at "
            f"{new[0]:g} where that ended at {own[-1]:g}. If it is earlier data or "
            "another series, pass pandas objects with dates, or split with "
            "TimeSeriesSplit."
        )
        warn(owner, text, DataWarning)


def _seam(first: Floats, second: Floats) -> float:
    """Return the move from one stretch to the next, in the usual moves around it."""
    moves = np.r_[np.diff(first[-_SEAM_ROWS:]), np.diff(second[:_SEAM_ROWS])]
    return float(abs(second[0] - first[-1]) / (np.abs(moves).mean() + 1e-120))


def equal_values(left: Floats, right: Any) -> Bools:
    """Mark the values that are equal, to single precision."""
    return np.isclose(left, right, rtol=_ROUNDING, atol=0, equal_nan=True)
