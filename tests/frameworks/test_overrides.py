"""Each method of sktime that we override, with the fault that the override mends.

A case must hold as the package stands. With the override taken away it must be false,
or raise the very error that it names. When sktime mends a fault its case fails here,
and the override can go.
"""

import numpy as np
import pandas as pd
import pytest
import sktime.exceptions
from pandas.errors import NullFrequencyError
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sktime.detection.base import BaseDetector
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.transformations.base import BaseTransformer
from sktime.transformations.exponent import ExponentTransformer

import sktime_mar as mar
from sktime_mar import BubbleDetector, MARForecaster, PriceForecaster, SplineDetrender
from tests.designs import one_bubble, with_regressors

pytestmark = pytest.mark.usefixtures("few_draws")

Y = (100 + one_bubble(90, at=50)).set_axis(pd.bdate_range("2021-01-04", periods=90))
UNEVEN = Y.drop(Y.index[10])
VALUES = Y.to_numpy()
DETECTOR = BubbleDetector(PriceForecaster())
HOOKS = {
    *("_fit", "_update", "_transform", "_inverse_transform", "get_test_params"),
    *("_predict", "_predict_quantiles", "_predict_interval", "_predict_var"),
    *("_predict_proba", "_predict_scores", "_transform_scores", "__init__"),
    "_pretrain",
}
CASES = {}


def mends(owner, name, error=None, message=None):
    def register(case):
        CASES[f"{owner}.{name}"] = case, error, message
        return case

    return register


def refuses(call, data, message):
    try:
        call(data)
    except (TypeError, ValueError) as error:
        return message in str(error)
    return False


def forecaster(y=Y):
    return MARForecaster(method="student_t").fit(y)


@mends("ForecasterFitMixin", "fit")
def unsorted_dates_get_no_remedy():
    return refuses(MARForecaster().fit, Y[::-1], "sort_index")


@mends("ForecasterFitMixin", "fit_predict")
def fit_predict_goes_around_fit():
    return refuses(
        lambda y: MARForecaster().fit_predict(y, fh=[1]), Y[::-1], "sort_index"
    )


@mends("ForecasterFitMixin", "update")
def an_unsorted_update_gets_no_remedy():
    return refuses(forecaster(Y[:80]).update, Y[80:][::-1], "sort_index")


@mends("ForecasterFitMixin", "update_predict_single")
def update_predict_single_goes_around_update():
    fitted = forecaster(Y[:80])
    return refuses(
        lambda y: fitted.update_predict_single(y, [1]), Y[80:][::-1], "sort_index"
    )


@mends("ForecasterFitMixin", "update_predict", NullFrequencyError, "no freq")
def a_moving_cutoff_needs_a_frequency():
    y = Y.drop(Y.index[87])
    return forecaster(y[:85]).update_predict(y[85:]).index.equals(y.index[86:])


@mends("ForecasterFitMixin", "cutoff")
def an_array_moves_the_cutoff_back():
    return forecaster(VALUES[:80]).update(VALUES[80:]).cutoff[0] == 89


@mends("ForecasterPredictMixin", "predict")
def column_levels_are_lost():
    frame = Y.to_frame(("Close", "ICLN"))
    return forecaster(frame).predict([1]).columns.equals(frame.columns)


@mends("ForecasterPredictMixin", "predict_proba", NotImplementedError, "vectorization")
def a_panel_has_no_distribution():
    return forecaster(pd.DataFrame({"a": Y, "b": Y})).predict_proba([1]).shape == (1, 2)


@mends("ForecasterPredictMixin", "predict_residuals")
def residuals_of_an_array_are_those_of_the_horizon():
    fitted = MARForecaster(1, 0).fit(VALUES[:20], fh=[1])
    dated = MARForecaster(1, 0).fit(Y[:20]).predict_residuals(Y[:20])
    return np.allclose(np.ravel(fitted.predict_residuals(VALUES[:20])), dated)


@mends("ForecasterInternals", "_check_fh", ValueError, "do not coincide")
def a_guessed_frequency_refuses_the_horizon():
    fitted = forecaster(UNEVEN[:-3]).update(UNEVEN[-3:])
    return len(fitted.predict(ForecastingHorizon([1], freq="B"))) == 1


@mends("ForecasterInternals", "_check_X_y")
def the_regressors_of_a_panel_are_paired_by_position():
    y, X = with_regressors(np.random.default_rng(0), 60)
    ordered = pd.concat({"a": X, "b": -X})
    swapped = ordered.loc[["b", "a"]]
    panel, marx = (
        pd.concat({"a": y[:50], "b": y[:50]}).to_frame(),
        MARForecaster(exogenous=True),
    )
    expected = marx.fit(panel, ordered).predict([1], ordered)
    return all(
        marx.fit(panel, first).predict([1], then).equals(expected)
        for first, then in ((ordered, swapped), (swapped, ordered))
    )


@mends("DetectorInterface", "fit")
def a_failed_fit_leaves_half_a_detector():
    fitted = BubbleDetector().fit(Y)
    return refuses(fitted.fit, Y[:3], "too short") and hasattr(fitted, "forecaster_")


@mends("DetectorInterface", "update", TypeError, "update_params")
def a_detector_cannot_update_without_a_refit():
    return (
        len(
            BubbleDetector().fit(Y[:80]).update(Y[80:], update_params=False).statistic()
        )
        == 90
    )


@mends("DetectorInterface", "predict_segments", TypeError, "input must be")
def segments_refuse_what_predict_takes():
    return len(BubbleDetector().fit(Y).predict_segments(list(VALUES))) == 1


@mends("DetectorInterface", "predict_points", TypeError, "input must be")
def points_refuse_what_predict_takes():
    return len(BubbleDetector().fit(Y).predict_points(list(VALUES))) == 1


@mends("DetectorInterface", "transform")
def labels_lose_their_dates():
    return BubbleDetector().fit(Y).transform(Y).index.equals(Y.index)


@mends("DetectorInternals", "_check_X")
def an_array_is_numbered_from_zero():
    def scores(y):
        return (ExponentTransformer(1) * DETECTOR).fit(y[:40]).transform_scores(y[40:])

    return np.allclose(scores(VALUES), scores(Y.reset_index(drop=True)))


@mends("SeriesTransformer", "fit")
def infinity_gets_through():
    return refuses(SplineDetrender().fit, Y.mask(Y.max() == Y, np.inf), "infinite at")


@mends("SeriesTransformer", "transform", ValueError, "labels are of type int64")
def a_test_slice_is_read_as_the_start():
    fitted = SplineDetrender(20).fit(Y[:80])
    return np.allclose(fitted.transform(VALUES[80:]).ravel(), fitted.transform(Y[80:]))


@mends("SeriesTransformer", "update")
def an_update_without_a_refit_is_dropped():
    return (
        len(SplineDetrender().fit(Y[:80]).update(Y[80:], update_params=False).trend_)
        == 90
    )


@mends("SplineDetrender", "inverse_transform", ValueError, "labels are of type int64")
def deviations_are_read_as_the_start():
    fitted = SplineDetrender(20).fit(Y[:80])
    return np.allclose(
        fitted.inverse_transform(np.zeros(10)).ravel(), fitted.trend(Y.index[80:])
    )


@mends("SplineDetrender", "__mul__")
def the_plain_pipeline_hides_its_last_step():
    return hasattr(SplineDetrender().__mul__(BubbleDetector()), "detrender_")


@mends("ScikitLearnTransformer", "reset")
def a_reset_forgets_set_output():
    detrender = clone(SplineDetrender()).set_output(transform="pandas")
    return isinstance(detrender.fit_transform(VALUES[:, None]), pd.DataFrame)


@mends("ScikitLearnTransformer", "check_is_fitted")
def scikit_learn_does_not_know_the_error():
    try:
        SplineDetrender().transform(Y)
    except sktime.exceptions.NotFittedError as error:
        return isinstance(error, NotFittedError)


@mends("ScikitLearnTransformer", "__hash__", TypeError, "unhashable")
def an_estimator_cannot_be_hashed():
    return len({SplineDetrender(), SplineDetrender()}) == 1


def stays_whole(pipeline):
    return any(hasattr(step, "detrender_") for _, step in pipeline.steps_)


@mends("WholeForecasterPipeline", "__rmul__")
def a_first_step_flattens_a_forecaster():
    return stays_whole(ExponentTransformer() * (SplineDetrender() * MARForecaster()))


@mends("WholeForecasterPipeline", "__mul__")
def a_last_step_flattens_a_forecaster():
    return stays_whole((SplineDetrender() * MARForecaster()) * ExponentTransformer())


@mends("BaseMARForecaster", "__rmul__")
def brackets_choose_the_forecast():
    return stays_whole(ExponentTransformer() * SplineDetrender() * MARForecaster())


@mends("TakesSteps", "__rmul__")
def a_first_step_makes_the_plain_pipeline():
    return hasattr(ExponentTransformer() * transformed(), "episodes") and stays_whole(
        ExponentTransformer() * SplineDetrender() * BubbleDetector()
    )


@mends("RefusesPretraining", "pretrain")
def a_pipeline_is_pretrained_on_nothing():
    panel = pd.concat({"a": Y, "b": Y}).to_frame()
    return refuses((SplineDetrender() * MARForecaster()).pretrain, panel, "cannot be")


@mends("PretrainedDetector", "pretrain")
def a_detector_is_pretrained_on_nothing():
    panel = pd.concat({"a": Y, "b": Y}).to_frame()
    return hasattr(BubbleDetector().pretrain(panel), "pretrained_params_")


def transformed():
    return ExponentTransformer(1) * BubbleDetector()


@mends("PriceForecaster", "pretrain", TypeError, "data type")
def pretraining_takes_no_dict():
    return hasattr(PriceForecaster(0, 0).pretrain({"a": Y}), "pretrained_params_")


@mends("KeepsPretraining", "set_params")
def a_grid_search_forgets_the_pretraining():
    trained = PriceForecaster(0, 0).pretrain({"a": Y})
    return hasattr(trained.set_params(r=1), "pretrained_params_")


def is_pretrained_after_a_clone_of_its_pipeline():
    trained = PriceForecaster(0, 0).pretrain({"a": Y})
    pipeline = ExponentTransformer() * mar.BubbleFeatures(BubbleDetector(trained))
    held = pipeline.clone().get_params()["BubbleFeatures__detector__forecaster"]
    return trained.pretrained_params_.equals(vars(held).get("pretrained_params_"))


for name in ("get_config", "set_config"):
    mends("KeepsPretraining", name)(is_pretrained_after_a_clone_of_its_pipeline)


@mends("KeepsPretraining", "reset")
def the_config_carries_the_pretraining_past_a_reset():
    trained = PriceForecaster(0, 0).pretrain({"a": Y})
    return not hasattr(trained.reset(), "pretrained_params_")


@mends("PanelInternals", "_vectorize")
def an_error_does_not_name_its_series():
    return refuses(MARForecaster().fit, pd.DataFrame({"a": Y, "b": 1.0}), "series 'b'")


def overrides():
    """Map "Class.method" to the class, for all that we define over sktime's bases."""
    found = {}
    for public in map(vars(mar).get, mar.__all__):
        for base in (BaseForecaster, BaseDetector, BaseTransformer):
            if not (isinstance(public, type) and issubclass(public, base)):
                continue
            theirs = {name for kind in base.__mro__[:-1] for name in vars(kind)}
            found |= {
                f"{kind.__name__}.{name}": kind
                for kind in public.__mro__
                if kind.__module__.startswith("sktime_mar")
                for name, member in vars(kind).items()
                if name in theirs - HOOKS
                and (callable(member) or isinstance(member, property))
            }
    return found


def test_every_override_has_a_case():
    # Before 1.3, sktime's detectors had no pretrain.
    new = (
        set() if hasattr(BaseDetector, "pretrain") else {"PretrainedDetector.pretrain"}
    )
    assert set(overrides()) == set(CASES) - new


@pytest.mark.parametrize("override", sorted(overrides()))
def test_the_override_mends_a_fault(override, monkeypatch):
    case, error, message = CASES[override]
    assert case()
    monkeypatch.delattr(overrides()[override], override.partition(".")[2])
    if error is None:
        assert not case()
    else:
        with pytest.raises(error, match=message):
            case()
