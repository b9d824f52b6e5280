"""sktime's segments and dense labels, and how far two of them overlap."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.arrays import Bools


def to_segments(spans: list[tuple[int, int]]) -> pd.DataFrame:
    """Return half-open spans of positions in sktime's format."""
    starts, stops = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    return pd.DataFrame(
        {"ilocs": pd.IntervalIndex.from_arrays(starts, stops, closed="left")}
    )


def to_labels(found: pd.DataFrame, n: int) -> Bools:
    """Mark the n positions that lie in a segment, or on a point."""
    labels = np.zeros(n, dtype=bool)
    for start, stop in _spans(found):
        labels[start:stop] = True
    return labels


def overlap(y_true: Any, y_pred: Any) -> tuple[float, float, float]:
    """Return the precision, recall and F1 on dates, of segments, points or labels."""
    lengths = {len(y) for y in (y_true, y_pred) if not _is_sparse(y)}
    if len(lengths) > 1:
        raise ValueError(
            f"The labels have different lengths, {sorted(lengths)}. Give one label for "
            "each date in both."
        )
    ends = [stop for y in (y_true, y_pred) if _is_sparse(y) for _, stop in _spans(y)]
    n = max([*lengths, *ends], default=0)
    if lengths - {n}:
        raise ValueError(
            f"A segment ends at position {n}, beyond the labels. Score both on the "
            "same series."
        )
    true, found = (
        to_labels(y, n) if _is_sparse(y) else _dense(y) for y in (y_true, y_pred)
    )
    hits, n_true, n_found = int((true & found).sum()), int(true.sum()), int(found.sum())
    shares = [(hits, n_found), (hits, n_true), (2 * hits, n_true + n_found)]
    precision, recall, f1 = (part / whole if whole else 1.0 for part, whole in shares)
    return precision, recall, f1


def _is_sparse(y: Any) -> bool:
    return isinstance(y, pd.DataFrame) and "ilocs" in y


def _spans(found: pd.DataFrame) -> list[tuple[int, int]]:
    """Return half-open spans, less those that a column "labels" calls background."""
    if found.index.nlevels > 1:
        raise ValueError(
            "A panel's positions start anew in each series. Score the labels that "
            "transform gives."
        )
    ilocs = found["ilocs"][
        _dense(found["labels"]) if "labels" in found else slice(None)
    ]
    if not isinstance(ilocs.dtype, pd.IntervalDtype):
        return [(point, point + 1) for point in ilocs]
    return [(s.left + s.open_left, s.right + s.closed_right) for s in ilocs]


def _dense(y: Any) -> Bools:
    labels = np.asarray(y)
    if labels.size != len(labels) or not np.isin(labels, (0, 1)).all():
        raise ValueError(
            "Labels must be one column of 0 and 1. Convert others with (labels > 0)."
        )
    return labels.ravel() == 1
