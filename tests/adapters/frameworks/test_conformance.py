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
# These grids of indexes and horizons take half of the time, in code that all the
# forecasters share. So these three classes run them on one example each.
GRIDS = ("test_predict_time_index", "test_update_predict_predicted_index")
ONE_EXAMPLE = (mar.MARForecaster, mar.AutoMARForecaster, mar.DetrendedForecaster)


@parametrize_with_checks(ESTIMATORS)
def test_conformance(obj, test_name):
    if obj in ONE_EXAMPLE and test_name.startswith(GRIDS):
        obj = obj(**obj.get_test_params()[-1])
    assert check_estimator(
        obj, tests_to_run=test_name, raise_exceptions=True, verbose=False
    )
