"""Composition with sktime's pipelines, searches and metrics."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from sktime.detection.compose import DetectorAsTransformer, DetectorPipeline
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import (
    ForecastingPipeline,
    TransformedTargetForecaster,
    YfromX,
)
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting.probabilistic import (
    CRPS,
    LogLoss,
    PinballLoss,
)
from sktime.split import ExpandingWindowSplitter, SingleWindowSplitter
from sktime.transformations.boxcox import LogTransformer

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    MARWarning,
    PathLogLoss,
    SplineDetrender,
    order_grid,
)
from sktime_mar.datasets import load_crude_oil
from tests.data.test_checks import ESTIMATORS
from tests.designs import one_bubble, random_walk

OIL = load_crude_oil()
CV = ExpandingWindowSplitter([1, 3], initial_window=380, step_length=10)


@pytest.mark.parametrize(
    "pipeline",
    [
        (SplineDetrender() * MARForecaster()).set_params(model_weight=1),
        TransformedTargetForecaster([SplineDetrender(), MARForecaster()]),
    ],
)
def test_grid_search_over_order_and_knots(pipeline):
    grid = [
        {**orders, "SplineDetrender__knot_spacing": [24, 48]}
        for orders in order_grid(1, "MARForecaster")
    ]
    search = ForecastingGridSearchCV(
        pipeline, CV, grid, scoring=PinballLoss(), error_score="raise", backend="None"
    ).fit(OIL)
    assert isinstance(search.best_forecaster_, TransformedTargetForecaster)
    assert search.cv_results_["mean_test_PinballLoss"].nunique() == 4


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_probabilistic_scores_are_right_through_the_pipeline(model):
    pipeline = SplineDetrender(model=model) * MARForecaster()
    scores = evaluate(
        pipeline, CV, OIL, scoring=[CRPS(), LogLoss()], error_score="raise"
    ).iloc[0]
    fitted, truth = pipeline.fit(OIL[:380]), OIL.iloc[[380, 382]].to_numpy()
    paths = fitted.sample_paths([1, 3], 50_000).to_numpy()
    distance = np.abs(paths - truth[:, None])
    assert scores["test_CRPS"] == pytest.approx(
        distance.mean() - np.abs(np.diff(paths)).mean() / 2, rel=0.03
    )
    assert scores["test_LogLoss"] == pytest.approx(
        -np.log((distance < 0.4).mean(axis=1) / 0.8).mean(), abs=0.1
    )
    law, x = (
        pickle.loads(pickle.dumps(fitted.predict_proba([1]))),
        np.linspace(-100, 200, 30_001),
    )
    assert trapezoid(np.exp(law.laws[0, 0].log_pdf(x)), x) == pytest.approx(
        1, abs=0.005
    )
    assert law.iat[0, 0].cdf(fitted.predict([1]).iloc[0]) == pytest.approx(0.5)


def test_pipeline_intervals_cover_random_walks():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        y = random_walk(rng, 212)
        low, high = (
            (SplineDetrender() * MARForecaster())
            .fit(y[:200])
            .predict_interval([1, 12])
            .to_numpy()
            .T
        )
        covered.append((low < y[[200, 211]]) & (y[[200, 211]] < high))
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.12)


TRADED = OIL.set_axis(pd.bdate_range("2020-01-01", periods=397).delete(389))


@pytest.mark.parametrize("metric", [CRPS(), LogLoss(), PathLogLoss()])
@pytest.mark.parametrize("panel", [False, True])
def test_a_fold_across_a_holiday_is_scored_on_the_test_dates(metric, panel):
    y = pd.concat({"b": TRADED, "a": 2 * TRADED}).to_frame() if panel else TRADED
    cv, pipeline = (
        SingleWindowSplitter(range(1, 9)),
        SplineDetrender() * MARForecaster(),
    )
    ((train, test),) = cv.split_series(y)
    law = pipeline.clone().fit(train).predict_proba(range(1, 9))
    assert not law.index.equals(test.index)
    score = evaluate(pipeline, cv, y, scoring=metric, error_score="raise").iat[0, 0]
    assert score == pytest.approx(metric(test.set_axis(law.index), law))


def test_scoring_a_date_that_was_not_forecast_is_refused():
    law = MARForecaster().fit(TRADED[:200]).predict_proba([1])
    with pytest.raises(KeyError, match="no forecast for"):
        CRPS()(TRADED[300:301], law)


def test_the_cutoff_has_the_frequency_that_sktime_would_guess():
    y = OIL.set_axis(pd.DatetimeIndex(OIL.index.to_timestamp(), freq=None))
    ours, naive = (f.fit(y) for f in (MARForecaster(), NaiveForecaster()))
    assert ours.cutoff.freq == naive.cutoff.freq
    assert (
        ForecastingHorizon([1, 2])
        .to_absolute_index(ours.cutoff)
        .equals(ours.predict([1, 2]).index)
    )


def test_a_search_can_swap_a_step_for_one_of_sktimes():
    search = ForecastingGridSearchCV(
        SplineDetrender() * MARForecaster(),
        CV,
        {"MARForecaster": [NaiveForecaster()]},
        scoring=PinballLoss(),
        error_score="raise",
        backend="None",
    ).fit(OIL)
    plain = (SplineDetrender() * NaiveForecaster()).fit(OIL)
    assert search.predict_interval([1]).equals(plain.predict_interval([1]))
    with pytest.raises(ValueError, match="followed by a MAR forecaster"):
        search.best_forecaster_.sample_paths([1])


def test_any_seed_that_sktime_derives_works():
    plain, seeded = (SplineDetrender() * MARForecaster() for _ in range(2))
    paths = seeded.set_random_state(1).fit(OIL).sample_paths([1], 9)
    assert not paths.equals(plain.fit(OIL).sample_paths([1], 9))


def test_a_transformer_pipeline_needs_the_rows_that_it_dropped_again():
    pipeline = (LogTransformer() * SplineDetrender()).fit(OIL[:300])
    with pytest.raises(ValueError, match="Include the rows in between"):
        pipeline.update(OIL[300:310], update_params=False).update(OIL[310:])
    assert_allclose(
        pipeline.update(OIL[300:]).transform(OIL[350:]),
        SplineDetrender().fit_transform(np.log(OIL))[350:],
    )


def test_a_step_after_the_forecaster_is_announced():
    with pytest.warns(MARWarning, match="point forecasts only"):
        (SplineDetrender() * MARForecaster()) * LogTransformer()


def test_the_update_tag_is_true():
    for estimator in ESTIMATORS.values():
        assert estimator.get_tag("capability:update")


def test_further_steps_keep_the_pipelines_own_distribution():
    inner = SplineDetrender() * MARForecaster()
    assert_allclose(
        (LogTransformer() * inner).fit(OIL).predict_interval([3]),
        np.exp(inner.fit(np.log(OIL)).predict_interval([3])),
    )
    detector = SplineDetrender() * BubbleDetector()
    assert (
        (LogTransformer() * detector)
        .fit_predict(np.exp(OIL / 100))
        .equals(detector.fit_predict(OIL))
    )


def test_the_detrender_composes_with_other_estimators():
    assert (SplineDetrender() * NaiveForecaster()).fit(OIL).predict([1]).iloc[
        0
    ] == pytest.approx(OIL.iloc[-1])


def test_the_plain_detector_pipeline_finds_the_same_episodes():
    plain, ours = (
        DetectorPipeline([SplineDetrender(), BubbleDetector()]),
        SplineDetrender() * BubbleDetector(),
    )
    assert isinstance(ours, DetectorPipeline)
    (theirs,), (span,) = (each.fit_predict(OIL)["ilocs"] for each in (plain, ours))
    assert theirs == span
    assert OIL.argmax() in span


@pytest.mark.parametrize(
    "detector", [BubbleDetector(), SplineDetrender() * BubbleDetector()]
)
def test_detector_as_transformer(detector):
    y = one_bubble()
    assert (
        DetectorAsTransformer(detector).fit_transform(y).tolist()
        == detector.fit_transform(y)["labels"].tolist()
    )


def test_features_as_exogenous_data():
    y, X = OIL[:120], OIL.shift(1)[:123].to_frame()
    rows = BubbleFeatures().fit_transform(X)
    piped = (
        ForecastingPipeline([BubbleFeatures(), YfromX.create_test_instance()])
        .fit(y, X[:120])
        .predict([1], X[120:121])
    )
    assert_allclose(
        piped,
        YfromX.create_test_instance().fit(y, rows[:120]).predict([1], rows[120:121]),
    )
