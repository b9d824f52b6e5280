"""Find, date and forecast price bubbles with mixed causal-noncausal autoregressions."""

from sktime_mar import datasets, plotting
from sktime_mar._adapters.frameworks.sktime_metric import PathLogLoss
from sktime_mar._adapters.frameworks.sktime_segments import segment_score
from sktime_mar._adapters.reading.tables import read_prices, tidy_prices
from sktime_mar._adapters.saving.format_1 import (
    register_old_names as _register_old_names,
)
from sktime_mar._estimators.auto_forecaster import AutoMARForecaster, order_grid
from sktime_mar._estimators.detector import BubbleDetector
from sktime_mar._estimators.detector_pipeline import DetrendedDetector
from sktime_mar._estimators.detrender import SplineDetrender
from sktime_mar._estimators.features import BubbleFeatures
from sktime_mar._estimators.forecaster import MARForecaster
from sktime_mar._estimators.forecaster_pipeline import DetrendedForecaster
from sktime_mar._functions.diagnostics import (
    forward_estimator,
    hill_estimator,
    nlsd_test,
)
from sktime_mar._functions.scan import scan_bubbles
from sktime_mar._functions.simulation import simulate_mar
from sktime_mar._math.process.tail_process import TailProcess
from sktime_mar.exceptions import (
    AmbiguousRootsWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EffectiveSampleWarning,
    GaussianityWarning,
    MARWarning,
    MomentWarning,
    ScanWarning,
    SpecificationWarning,
)

__version__ = "0.1.0"

__all__ = [
    "AmbiguousRootsWarning",
    "AutoMARForecaster",
    "BoundaryWarning",
    "BubbleDetector",
    "BubbleFeatures",
    "ConvergenceWarning",
    "DataWarning",
    "DetrendedDetector",
    "DetrendedForecaster",
    "EffectiveSampleWarning",
    "GaussianityWarning",
    "MARForecaster",
    "MARWarning",
    "MomentWarning",
    "PathLogLoss",
    "ScanWarning",
    "SpecificationWarning",
    "SplineDetrender",
    "TailProcess",
    "datasets",
    "forward_estimator",
    "hill_estimator",
    "nlsd_test",
    "order_grid",
    "plotting",
    "read_prices",
    "scan_bubbles",
    "segment_score",
    "simulate_mar",
    "tidy_prices",
]

# A pickle names a class by its module, which must be one that never moves.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
_register_old_names(globals())
