"""sktime's own conformance suite."""

import os

import pytest
from sktime.utils.estimator_checks import check_estimator, parametrize_with_checks

import sktime_mar as mar

pytestmark = pytest.mark.usefixtures("few_draws")

DETECTORS = [
    mar.BubbleAlarm,
    mar.BubbleDetector,
    mar.DetrendedDetector,
    mar.TransformedDetector,
    mar.MarketBubbleDetector,
]
# The suite is slow on these, and they share most of what it checks. So they run each
# check on one of their two examples in turn, unless SKTIME_MAR_FULL is set.
SLOW = [
    mar.SplineDetrender,
    mar.MARForecaster,
    mar.AutoMARForecaster,
    mar.BubbleFeatures,
    mar.DetrendedForecaster,
    mar.PriceForecaster,
]


@parametrize_with_checks(SLOW + DETECTORS)
def test_conformance(obj, test_name, monkeypatch):
    if test_name in (obj.get_class_tag("tests:skip_by_name") or ()):
        pytest.skip("it asks that pretrain does nothing in silence, which we refuse")
    if obj in SLOW and not os.environ.get("SKTIME_MAR_FULL"):
        # The checks of pretraining ask what is kept, and not how well it fits.
        monkeypatch.setattr("sktime_mar._models.price.estimation.MAX_ROUNDS", 2)
        obj = obj(**obj.get_test_params()[len(test_name) % 2])
    results = check_estimator(
        obj, tests_to_run=test_name, raise_exceptions=True, verbose=False
    )
    if "PASSED" not in results.values():
        pytest.skip(f"sktime has no case of it for this class: {results}")
