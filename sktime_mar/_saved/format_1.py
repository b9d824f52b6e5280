"""Opening format 1, whose pickles name private modules that have since moved.

pickle imports those names before any code of ours sees the file. So stand-ins are
registered under them, and `migrate` turns what they collect into format 2.
"""

import sys
from dataclasses import fields
from types import ModuleType
from typing import Any

from sktime_mar._saved.format import RECORDS, TAG, map_values

_PUBLIC = {
    "_estimators.auto": ["AutoMARForecaster"],
    "_estimators.detector": ["BubbleDetector"],
    "_estimators.detrender": ["SplineDetrender"],
    "_estimators.features": ["BubbleFeatures"],
    "_estimators.forecaster": ["MARForecaster"],
    "_estimators.pipelines": ["DetrendedDetector", "DetrendedForecaster"],
    "_math.tail": ["TailProcess"],
}
# Each private class, with its name in format 2. None marks a cached result.
_RECORDS: dict[str, dict[str, str | None]] = {
    "_adapters.calendar": {
        "_Even": "even calendar",
        "_Integers": "integer calendar",
        "_Months": "month calendar",
        "_Offsets": "offset calendar",
        "_Periods": "period calendar",
        "_Sessions": "session calendar",
    },
    "_adapters.series": {"Prices": "prices"},
    "_math.error_law": {"ErrorLaw": None},
    "_math.fit": {"Fit": "fit"},
    "_math.gcov": {"GCov": "gcov", "ChiSquareTest": None},
    "_math.inference": {"Inference": None},
    "_math.model": {"Model": "model"},
    "_math.order": {"Candidate": "candidate"},
    "_math.process": {"Process": "process"},
    "_math.rule": {"Rule": "rule"},
    "_math.spline": {"Spline": "spline"},
    "_math.transforms": {"Transforms": "transforms"},
    "_math.trend": {"Trend": "trend", "TrendSettings": "trend settings"},
}
# A detector's model kept one of these functions in its config; now, the rule's name.
_MODEL_TESTS = {"makes_bubbles": "calibrated", "in_paper": "paper"}


class _StandIn:
    """Collects the attributes of one saved record."""

    record: str


def register_old_names(public: dict[str, Any]) -> None:
    """Let pickle find format 1's names. Call it once all real modules are loaded."""
    for folder in ("_adapters", "_estimators", "_math"):
        _register(folder, {"__path__": []})
    for module, names in _PUBLIC.items():
        _register(module, {name: public[name] for name in names})
    for module, records in _RECORDS.items():
        _register(
            module,
            {
                name: type(name, (_StandIn,), {"record": record})
                for name, record in records.items()
            },
        )
    _register("_math.rule", _MODEL_TESTS)


def _register(module: str, members: dict[str, Any]) -> None:
    name = f"sktime_mar.{module}"
    vars(sys.modules.setdefault(name, ModuleType(name))).update(members)


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of an estimator in format 2."""
    state = map_values(_to_plain, state)
    if "_trend" in state:
        state["_trend"] = {
            TAG: "dated trend",
            "trend": state["_trend"],
            "calendar": state.pop("_calendar"),
        }
    return state


def _to_plain(value: Any) -> Any:
    if not isinstance(value, _StandIn):
        return value
    kept = {field.name for field in fields(RECORDS[value.record])}
    content = {name: item for name, item in vars(value).items() if name in kept}
    return {TAG: value.record, **map_values(_to_plain, content)}
