"""Brackets and sktime's own wrappers never choose the model."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.pipeline import make_pipeline
from sktime.detection.compose import DetectorPipeline
from sktime.forecasting.compose import MultiplexForecaster, TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.transformations.dropna import DropNA
from sktime.transformations.impute import Imputer

from sktime_mar import BubbleDetector as B
from sktime_mar import BubbleFeatures, diagnose
from sktime_mar import MARForecaster as M
from sktime_mar import PriceForecaster as P
from sktime_mar import SplineDetrender as S
from sktime_mar.datasets import load_crude_oil

pytestmark = pytest.mark.usefixtures("few_draws")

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
    own = detector.steps_[-1][1]
    alone = own.clone().fit(OIL)
    assert detector.fit_transform(OIL).equals(alone.transform(OIL))
    for method in (
        *("predict", "predict_segments", "predict_points", "predict_scores"),
        *("transform_scores", "episodes", "statistic"),
    ):
        expected = getattr(alone, method)(OIL)
        pd.testing.assert_frame_equal(getattr(detector, method)(OIL), expected)
    early, late = OIL[:"2008-03"], OIL["2008-04":"2008-11"]
    expected = own.clone().fit(early).update_predict(late)
    assert len(expected) == 1
    assert detector.fit(early).update_predict(late).equals(expected)


def test_the_price_detector_is_the_same_in_sktimes_pipeline():
    plain = DetectorPipeline([Imputer(), B(P())]).fit_predict(OIL)
    assert plain["ilocs"].equals(B(P()).fit_predict(OIL)["ilocs"])


@pytest.mark.parametrize("switch", ["inner", "detrended", "admissible"])
def test_no_config_changes_what_is_refused(switch):
    with pytest.raises(ValueError, match="gap"):
        M().set_config(**{switch: True}).fit(OIL.drop(OIL.index[100:130]))


@pytest.mark.parametrize("container", [pd.Series.copy, pd.Series.to_numpy])
def test_results_stay_on_the_given_rows_when_a_step_drops_some(container):
    y = container(OIL.mask(OIL.index.year < 1990))
    alone, behind = B(P()).fit(y), (DropNA() * B(P())).fit(y)
    for method in ("predict", "transform", "transform_scores", "decompose"):
        assert getattr(behind, method)(y).equals(getattr(alone, method)(y))
    assert behind.score(y, alone.transform(y)) == 1 > behind.score(y, np.ones(len(y)))


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
@pytest.mark.parametrize("last", [B(), B(M(0, 1)), B(P())], ids=repr)
def test_a_detector_sees_what_the_step_before_it_gives_in_any_container(last, model):
    spline, oil = (
        S(48, model),
        OIL * np.where(OIL.index.year == 2008, OIL / 70, 1).clip(1),
    )
    expected = last.clone().fit_transform(spline.fit_transform(oil))
    assert expected["labels"]["2008-06"]
    assert (spline * last).fit_transform(oil).equals(expected)
    assert make_pipeline(spline, last.clone()).fit_transform(oil).equals(expected)
    assert (
        DetectorPipeline([spline, last])
        .fit_predict(oil)
        .equals((spline * last).fit_predict(oil))
    )


def test_scikit_learns_global_settings_break_nothing():
    with sklearn.config_context(enable_metadata_routing=True):
        for step in (S(), BubbleFeatures(), B(P()), Imputer() * B(P())):
            assert len(step.fit_transform(OIL)) == len(OIL)
    expected = diagnose(OIL)
    with sklearn.config_context(transform_output="polars"):
        assert diagnose(OIL).equals(expected)


def test_pretraining_takes_the_regressors_of_each_series_by_name():
    x = {k: np.log(OIL[k : k + 99]).to_frame("x") for k in (0, 200)}
    noise = np.random.default_rng(0).normal(0, 0.01, 99).cumsum()
    y = pd.concat({k: np.exp(rows["x"] + noise) for k, rows in x.items()}).to_frame()
    X = pd.concat(x)
    used, shuffled, ignored, absent = (
        P(0, 0, exogenous=exogenous).pretrain(y, rows).pretrained_params_
        for exogenous, rows in ((True, X), (True, X[::-1]), (False, X), (False, None))
    )
    assert used.equals(shuffled) and ignored.equals(absent) and not used.equals(absent)
    with pytest.raises(ValueError, match="X has no rows for 200"):
        P(exogenous=True).pretrain(y, X.loc[[0]])


def test_a_model_with_nothing_to_pretrain_still_fits():
    panel = pd.concat({"a": OIL, "b": OIL}).to_frame()
    assert M().pretrain(panel).fit(OIL).params_.equals(M().fit(OIL).params_)


def test_a_second_fit_forgets_the_regressors_of_the_first():
    X = np.sin(pd.DataFrame({"x": range(len(OIL))}, OIL.index))
    fitted = M(exogenous=True).fit(OIL, X)
    assert "z" in fitted.fit(OIL, X.set_axis(["z"], axis=1)).params_
    assert len(fitted.fit(OIL).params_) == 2


def test_the_limit_on_paths_counts_every_step_to_the_horizon():
    with pytest.raises(ValueError, match=r"n_paths, at this horizon.* 10,000"):
        P().fit(OIL).sample_paths([10_000], 10**6)
