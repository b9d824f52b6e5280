"""sktime's own conformance suite, with no check excluded."""

import os

from sktime.utils.estimator_checks import check_estimator, parametrize_with_checks

import sktime_mar as mar

ESTIMATORS = [
    mar.SplineDetrender,
    mar.MARForecaster,
    mar.AutoMARForecaster,
    mar.BubbleFeatures,
    mar.DetrendedForecaster,
    mar.PriceForecaster,
    mar.BubbleDetector,
    mar.DetrendedDetector,
    mar.TransformedDetector,
]
# The suite is slow, and the classes share most of what it checks. So these run each
# check on one of their two examples in turn, unless SKTIME_MAR_FULL is set.
IN_TURN = () if os.environ.get("SKTIME_MAR_FULL") else ESTIMATORS[:5]


@parametrize_with_checks(ESTIMATORS)
def test_conformance(obj, test_name):
    if obj in IN_TURN:
        obj = obj(**obj.get_test_params()[len(test_name) % 2])
    assert check_estimator(
        obj, tests_to_run=test_name, raise_exceptions=True, verbose=False
    )
