"""Detection over many series."""

import copy
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from sktime_mar._core.messages import warn
from sktime_mar._data.calendars import infer_calendar
from sktime_mar._data.panel import Panel, check_backend
from sktime_mar._data.price_faults import check_dates, check_panel, read_members
from sktime_mar._results.panel_episodes import all_episodes
from sktime_mar._sktime.settings import read_rule, read_trend
from sktime_mar.detector import BubbleDetector
from sktime_mar.detector_pipeline import split_detector
from sktime_mar.exceptions import ScanWarning
from sktime_mar.price_forecaster import PriceForecaster

__all__ = ["scan_bubbles"]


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
        The series may have unequal lengths, and their rows any order.
    detector : BubbleDetector or SplineDetrender * BubbleDetector, optional
        None is BubbleDetector(PriceForecaster()).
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
    check_backend(backend)
    detector, panel = _silent(detector), Panel.read(panel)
    if detector._takes_prices:
        check_panel(None, panel)
        if isinstance(detector, BubbleDetector):
            check_dates(None, (prices for _, prices in read_members(panel)))
    results = panel.map(
        partial(_episodes, detector), backend, backend_params, "Scanning"
    )
    named = list(zip(panel.names, results, strict=True))
    failures = {name: reason for name, reason in named if isinstance(reason, str)}
    if failures:
        listed = "; ".join(
            f"{name!r}: {reason}" for name, reason in islice(failures.items(), 10)
        )
        warn(
            None,
            f"{len(failures)} of {len(panel)} series were skipped; attrs['failures'] "
            f"lists them all. {listed}",
            ScanWarning,
        )
    table = all_episodes([pair for pair in named if not isinstance(pair[1], str)])
    table.attrs["failures"] = failures
    return table


def _silent(detector: Any) -> Any:
    """Return a silent detector. A wrong setting is the caller's fault, and raises."""
    first, last = split_detector(
        BubbleDetector(PriceForecaster()) if detector is None else detector
    )
    read_rule(last)
    if (named := last._named_forecaster()) is not None:
        named._model  # noqa: B018
    if first is not None:
        read_trend(first, infer_calendar(pd.date_range("2000", periods=2, freq="ms")))
    return (last if first is None else first * last).clone().set_config(warnings="off")


def _episodes(detector: Any, series: Any) -> pd.DataFrame | str | None:
    """Return the episodes of a series if it has any, or why it failed."""
    try:
        table = copy.copy(detector)._fit_data(series).episodes()
    except Exception as error:  # one series must not cost the others their result
        return str(error)
    return table if len(table) else None
