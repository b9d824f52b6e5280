"""sktime's own conformance suite, with no check excluded."""

from sktime.utils.estimator_checks import check_estimator, parametrize_with_checks

import sktime_mar as mar

ESTIMATORS = [
    mar.SplineDetrender,
    mar.MARForecaster,
    mar.AutoMARForecaster,
    mar.PriceForecaster,
    mar.BubbleDetector,
    mar.BubbleFeatures,
    mar.DetrendedForecaster,
    mar.DetrendedDetector,
    mar.TransformedDetector,
]


@parametrize_with_checks(ESTIMATORS)
def test_conformance(obj, test_name):
    check_estimator(obj, tests_to_run=test_name, raise_exceptions=True, verbose=False)
