"""Detection over many series."""

from collections.abc import Hashable, Iterator
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control
from sktime.utils.parallel import parallelize

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.calendars import infer_calendar
from sktime_mar._data.panels import each_series
from sktime_mar._data.price_faults import check_panel
from sktime_mar._results.episode_table import DATE_COLUMNS, EPISODE_COLUMNS
from sktime_mar._sktime.mar_base import estimate_with
from sktime_mar.detector import (
    BubbleDetector,
    has_price_model,
    paper_forecaster,
    rule_of,
)
from sktime_mar.detector_pipeline import split_detector
from sktime_mar.detrender import SplineDetrender, trend_settings
from sktime_mar.exceptions import ScanWarning

__all__ = ["scan_bubbles"]

_BACKENDS = ("None", "loky", "multiprocessing", "threading", "joblib", "dask", "ray")
_MAX_BATCH = 25
_Named = tuple[Hashable, Any]


def scan_bubbles(
    panel: Any,
    detector: Any = None,
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
) -> pd.DataFrame:
    """Fit a detector to each series of a panel, and list all the episodes.

    Parameters
    ----------
    panel : wide DataFrame, dict or list of series, or an sktime panel or hierarchy
        The series may have unequal lengths.
    detector : BubbleDetector or SplineDetrender * BubbleDetector, optional
        None is SplineDetrender() * BubbleDetector(), which dates by the price model.
    backend : str, optional
        One of sktime's parallel back ends: "loky", "multiprocessing", "threading",
        "joblib", "dask" or "ray". None runs in this process.
    backend_params : dict, optional
        Passed to the back end, such as ``{"n_jobs": 2}``.

    Returns
    -------
    pandas.DataFrame
        A column "series" with the name, then those of ``episodes``, then "qvalue":
        among the series with an episode of ``qvalue <= q``, the expected share with no
        bubble is at most q. A series that
        fails is named in a `ScanWarning`, and ``attrs["failures"]`` maps its name to
        the reason.

    Examples
    --------
    >>> from sktime_mar import scan_bubbles
    >>> from sktime_mar.datasets import load_crude_oil
    >>> oil = load_crude_oil()
    >>> table = scan_bubbles({"all": oil, "since 2000": oil["2000":]})
    >>> table["series"].unique().tolist()
    ['all', 'since 2000']
    """
    if backend is not None:
        parameters.choice("backend", backend, _BACKENDS)
    first, last = split_detector(
        SplineDetrender() * BubbleDetector() if detector is None else detector
    )
    detector = last if first is None else first * last
    _check_settings(first, last)
    if first is not None or has_price_model(last):
        check_panel(None, panel)
    count, members = each_series(panel)
    tasks = _batches(
        iter(progress(members, count, "Scanning")), min(max(count // 16, 1), _MAX_BATCH)
    )
    meta = {"detector": detector.clone().set_config(warnings="off")}
    results = parallelize(_scan_batch, tasks, meta, backend, backend_params)

    failures = {name: reason for _, failed, _ in results for name, reason in failed}
    if failures:
        listed = "; ".join(
            f"{name!r}: {reason}" for name, reason in islice(failures.items(), 10)
        )
        warn(
            None,
            f"{len(failures)} of {count} series were skipped; attrs['failures'] lists "
            f"them all. {listed}",
            ScanWarning,
        )
    tables = [table for found, *_ in results for table in found]
    empty = pd.DataFrame(columns=["series", *DATE_COLUMNS, *EPISODE_COLUMNS]).astype(
        EPISODE_COLUMNS
    )
    table = pd.concat(tables, ignore_index=True) if tables else empty
    least = [pvalue for *_, pvalues in results for pvalue in pvalues]
    table["qvalue"] = _qvalues(table["pvalue"].to_numpy(), np.sort(least))
    table.attrs["failures"] = failures
    return table


def _qvalues(pvalues: Floats, least: Floats) -> Floats:
    """Return the false discovery rate of keeping the series with so small a p-value.

    This is Benjamini and Hochberg's rule on the `least` p-value of each series.
    """
    kept = least.searchsorted(pvalues, "right")
    further = np.r_[false_discovery_control(least), 1.0][kept]
    return np.minimum(pvalues * len(least) / kept, further)


def _check_settings(
    detrender: SplineDetrender | None, detector: BubbleDetector
) -> None:
    """Raise for a wrong setting, which is the caller's fault and not each series'."""
    if detrender is not None:
        trend_settings(
            detrender, infer_calendar(pd.date_range("2000", periods=2, freq="ms"))
        )
    rule_of(detector)
    estimate_with(
        paper_forecaster(detector), np.random.default_rng(0).standard_t(3, 100)
    )


def _batches(members: Iterator[_Named], size: int) -> Iterator[SimpleNamespace]:
    while batch := list(islice(members, size)):
        # Dask would search a list for tasks, and mistake some names for keys.
        yield SimpleNamespace(members=batch)


def _scan_batch(
    batch: SimpleNamespace, meta: dict[str, Any]
) -> tuple[list[pd.DataFrame], list[tuple[Hashable, str]], list[float]]:
    tables, failures, least = [], [], []
    for name, series in batch.members:
        try:
            table = meta["detector"].clone().fit(series).episodes()
        except Exception as error:  # one series must not cost the others their result
            failures.append((name, str(error)))
            continue
        least.append(min(table["pvalue"], default=1.0))
        if len(table):
            table.insert(0, "series", [name] * len(table))
            tables.append(table)
    return [pd.concat(tables)] if tables else [], failures, least
