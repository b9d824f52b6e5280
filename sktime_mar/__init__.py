"""Find, date and forecast price bubbles with mixed causal-noncausal autoregressions."""

from sktime_mar import datasets, plotting
from sktime_mar._adapters.segments import segment_score
from sktime_mar._adapters.tables import tidy_prices
from sktime_mar._estimators.auto import AutoMARForecaster, order_grid
from sktime_mar._estimators.detector import BubbleDetector
from sktime_mar._estimators.detrender import SplineDetrender
from sktime_mar._estimators.diagnostics import (
    forward_estimator,
    hill_estimator,
    nlsd_test,
)
from sktime_mar._estimators.features import BubbleFeatures
from sktime_mar._estimators.forecaster import MARForecaster
from sktime_mar._estimators.pipelines import DetrendedDetector, DetrendedForecaster
from sktime_mar._estimators.scan import scan_bubbles
from sktime_mar._estimators.simulation import simulate_mar
from sktime_mar._math.tail import TailProcess
from sktime_mar.exceptions import (
    AmbiguousRootsWarning,
    BoundaryWarning,
    ConvergenceWarning,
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
    "DetrendedDetector",
    "DetrendedForecaster",
    "EffectiveSampleWarning",
    "GaussianityWarning",
    "MARForecaster",
    "MARWarning",
    "MomentWarning",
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
    "scan_bubbles",
    "segment_score",
    "simulate_mar",
    "tidy_prices",
]
