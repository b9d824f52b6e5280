"""Find, date and forecast price bubbles with mixed causal-noncausal autoregressions."""

from sktime_mar import datasets, plotting
from sktime_mar._reading.tables import read_prices, tidy_prices
from sktime_mar._saved.format_1 import (
    register_old_names as _register_old_names,
)
from sktime_mar.alarm import BubbleAlarm
from sktime_mar.auto_forecaster import AutoMARForecaster, order_grid
from sktime_mar.detector import BubbleDetector
from sktime_mar.detector_pipeline import DetrendedDetector
from sktime_mar.detrender import SplineDetrender
from sktime_mar.diagnostics import (
    diagnose,
    forward_estimator,
    hill_estimator,
    nlsd_test,
)
from sktime_mar.exceptions import (
    AmbiguousRootsWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EffectiveSampleWarning,
    GaussianityWarning,
    MARWarning,
    MomentWarning,
    PriceWarning,
    ScanWarning,
    SpecificationWarning,
)
from sktime_mar.features import BubbleFeatures
from sktime_mar.forecaster_pipeline import DetrendedForecaster
from sktime_mar.mar_forecaster import MARForecaster
from sktime_mar.market_detector import MarketBubbleDetector
from sktime_mar.metrics import PathLogLoss, segment_score
from sktime_mar.noncausality import noncausality_test
from sktime_mar.price_forecaster import PriceForecaster
from sktime_mar.report import MarketReport, market_report
from sktime_mar.scan import scan_bubbles
from sktime_mar.simulation import simulate_mar
from sktime_mar.tail_process import TailProcess
from sktime_mar.transformed_detector import TransformedDetector

__version__ = "0.2.0"

__all__ = [
    "AmbiguousRootsWarning",
    "AutoMARForecaster",
    "BoundaryWarning",
    "BubbleAlarm",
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
    "MarketBubbleDetector",
    "MarketReport",
    "MomentWarning",
    "PathLogLoss",
    "PriceForecaster",
    "PriceWarning",
    "ScanWarning",
    "SpecificationWarning",
    "SplineDetrender",
    "TailProcess",
    "TransformedDetector",
    "datasets",
    "diagnose",
    "forward_estimator",
    "hill_estimator",
    "market_report",
    "nlsd_test",
    "noncausality_test",
    "order_grid",
    "plotting",
    "read_prices",
    "scan_bubbles",
    "segment_score",
    "simulate_mar",
    "tidy_prices",
]

_register_old_names(globals())
