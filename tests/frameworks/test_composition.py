"""Brackets and sktime's own wrappers never choose the model."""

import pandas as pd
import pytest
from sktime.detection.compose import DetectorPipeline
from sktime.forecasting.compose import MultiplexForecaster, TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.transformations.impute import Imputer

from sktime_mar import BubbleDetector as B
from sktime_mar import MARForecaster as M
from sktime_mar import PriceForecaster as P
from sktime_mar import SplineDetrender as S
from sktime_mar.datasets import load_crude_oil

OIL = load_crude_oil()


def quantiles(forecaster):
    fitted = forecaster.fit(OIL[:"2008-06"])
    return fitted.predict_quantiles([12], alpha=[0.05, 0.5, 0.95]).to_numpy()


def test_the_price_forecaster_is_the_same_in_any_wrapper():
    wrapped = [
        Imputer() * P(),
        TransformedTargetForecaster([P()]),
        MultiplexForecaster([P()]),
        ForecastingGridSearchCV(P(), SingleWindowSplitter(1), {"r": [1]}, backend=None),
    ]
    alone = quantiles(P())
    for forecaster in wrapped:
        assert quantiles(forecaster) == pytest.approx(alone)


def test_brackets_do_not_change_a_forecast():
    expected = quantiles(S() * M())
    for forecaster in (Imputer() * S() * M(), Imputer() * (S() * M())):
        assert quantiles(forecaster) == pytest.approx(expected)


def test_a_first_step_can_fill_a_gap_that_ours_would_refuse():
    holed = OIL.mask(OIL.index.year == 1995)
    flat, nested = Imputer() * S() * M(), Imputer() * (S() * M())
    for forecaster in (flat, nested):
        forecaster.fit(holed[:-2]).update(holed[-2:])
    assert flat.predict([1]).equals(nested.predict([1]))
    assert flat.detrender_ is flat.forecaster_.detrender_
    assert not hasattr(flat, "phi_")


@pytest.mark.parametrize("last", [M(), B()], ids=repr)
def test_a_step_behind_a_transformer_keeps_its_parameter_names(last):
    name = "MARForecaster__r" if isinstance(last, M) else "BubbleDetector__min_duration"
    pipeline = Imputer() * S() * last
    pipeline.set_params(**{name: 2, "SplineDetrender__knot_spacing": 30})
    detrender, step = pipeline.clone().fit(OIL).steps_[-1][1].named_steps.values()
    assert (detrender.knot_spacing, getattr(step, name.partition("__")[2])) == (30, 2)


@pytest.mark.parametrize(
    "detector",
    [Imputer() * S() * B(), Imputer() * (S() * B()), Imputer() * B(P())],
    ids=["flat", "brackets", "price model"],
)
def test_a_detector_behind_a_transformer_gives_all_its_results(detector):
    alone = (S() * B()).fit(OIL)
    assert detector.fit_transform(OIL).equals(alone.transform(OIL))
    for method in (
        *("predict", "predict_segments", "predict_points", "predict_scores"),
        *("transform_scores", "episodes", "decompose"),
    ):
        expected = getattr(alone, method)(OIL)
        pd.testing.assert_frame_equal(getattr(detector, method)(OIL), expected)
    early, late = OIL[:"2008-03"], OIL["2008-04":"2008-09"]
    expected = (S() * B()).fit(early).update_predict(late)
    assert len(expected) == 1
    assert detector.fit(early).update_predict(late).equals(expected)


def test_the_price_detector_is_the_same_in_sktimes_pipeline():
    plain = DetectorPipeline([Imputer(), B(P())]).fit_predict(OIL)
    assert plain["ilocs"].equals(B(P()).fit_predict(OIL)["ilocs"])


@pytest.mark.parametrize("switch", ["inner", "detrended", "admissible"])
def test_no_config_changes_what_is_refused(switch):
    with pytest.raises(ValueError, match="gap"):
        M().set_config(**{switch: True}).fit(OIL.drop(OIL.index[100:130]))
