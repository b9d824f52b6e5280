"""The saved format: public classes and plain data, so that internals can move.

Each of our records is saved as a dict of its fields, under a name from `RECORDS`.
Those names, the fields and the estimators' fitted attributes are the format. A new
field needs a default; any other change needs a new version and a migration.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from sktime_mar._core.episodes import Rule
from sktime_mar._data import calendars
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.gcov_transforms import Transforms
from sktime_mar._models.mar.estimation.order_selection import Candidate
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import Process
from sktime_mar._models.mar.trend.decomposition import Trend, TrendSettings
from sktime_mar._models.mar.trend.spline import Spline
from sktime_mar._results.dated_trend import DatedTrend

FORMAT_VERSION = 5
TAG = "sktime_mar record"
RECORDS: dict[str, Any] = {
    "prices": Prices,
    "integer calendar": calendars.Integers,
    "year calendar": calendars.Years,
    "period calendar": calendars.Periods,
    "even calendar": calendars.Even,
    "elapsed calendar": calendars.Elapsed,
    "session calendar": calendars.Sessions,
    "month calendar": calendars.Months,
    "started calendar": calendars.Started,
    "offset calendar": calendars.Offsets,
    "dated trend": DatedTrend,
    "trend": Trend,
    "trend settings": TrendSettings,
    "spline": Spline,
    "fit": Fit,
    "model": Model,
    "process": Process,
    "gcov": GCov,
    "transforms": Transforms,
    "candidate": Candidate,
    "rule": Rule,
}
_NAMES = {kind: name for name, kind in RECORDS.items()}


def to_plain(value: Any) -> Any:
    """Turn a record into plain data, without what it has cached."""
    if type(value) not in _NAMES:
        return value
    content = {each.name: getattr(value, each.name) for each in fields(value)}
    return {TAG: _NAMES[type(value)], **map_values(to_plain, content)}


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    if not (isinstance(value, dict) and TAG in value):
        return value
    content = map_values(from_plain, value)
    return RECORDS[content.pop(TAG)](**content)


def map_values(convert: Callable[[Any], Any], items: dict[str, Any]) -> dict[str, Any]:
    """Return a dict with each value converted."""
    return {name: convert(value) for name, value in items.items()}
