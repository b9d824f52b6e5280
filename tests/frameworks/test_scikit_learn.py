import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

from sktime_mar import BubbleDetector, BubbleFeatures, SplineDetrender
from tests.designs import one_bubble

pytestmark = pytest.mark.usefixtures("few_draws")

X = pd.DataFrame(
    {"price": one_bubble(120, 90, 50), "other": one_bubble(120, 40, seed=1)}
).set_axis(pd.bdate_range("2020-01-01", periods=120))
TARGET = X["price"].shift(-1, fill_value=0)
STEPS = [
    (SplineDetrender(), {"step__knot_spacing": [20, 40]}),
    (BubbleDetector(), {"step__alpha": [0.01, 0.1]}),
    (
        SplineDetrender(40) * BubbleDetector(),
        {"step__BubbleDetector__alpha": [0.01, 0.1]},
    ),
    (BubbleFeatures(refit_every=30), {"step__min_history": [30, 50]}),
]


@pytest.mark.parametrize(("step", "grid"), STEPS)
@pytest.mark.parametrize("data", [X[["price"]], X[["price"]].to_numpy()])
def test_grid_search_with_a_time_series_split(step, grid, data):
    pipeline = Pipeline([("step", step), ("model", Ridge())])
    search = GridSearchCV(
        pipeline, grid, cv=TimeSeriesSplit(2), error_score="raise"
    ).fit(data, TARGET)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.predict(data).shape == (120,)


@pytest.mark.parametrize("step", [step for step, _ in STEPS])
def test_column_transformer_names_and_output(step):
    columns = ColumnTransformer(
        [("step", step, ["price"])], remainder="passthrough"
    ).set_output(transform="pandas")
    table, alone = columns.fit_transform(X), clone(step).fit_transform(X[["price"]])
    assert (
        list(table)
        == list(columns.get_feature_names_out())
        == [*("step__" + alone.columns), "remainder__other"]
    )
    assert table.index.equals(X.index)
    assert np.array_equal(table.iloc[:, :-1], alone)


@pytest.mark.parametrize("step", [step for step, _ in STEPS])
def test_clone_and_set_output(step):
    fresh = clone(clone(step).set_output(transform="pandas"))
    with pytest.raises(NotFittedError):
        check_is_fitted(fresh)
    table = fresh.fit_transform(X[["price"]].to_numpy())
    check_is_fitted(fresh)
    assert list(table) == list(fresh.get_feature_names_out())


@pytest.mark.parametrize("step", [SplineDetrender(), BubbleFeatures(refit_every=60)])
def test_several_columns(step):
    table = clone(step).fit_transform(X)
    assert list(table) == list(clone(step).fit(X).get_feature_names_out())
    assert np.array_equal(
        table.iloc[:, -1], clone(step).fit_transform(X[["other"]]).iloc[:, -1]
    )


def test_a_detector_ends_a_pipeline_and_can_be_tuned():
    labels = make_pipeline(SplineDetrender(40), BubbleDetector()).fit_transform(
        X[["price"]]
    )
    assert labels["labels"].iloc[90] == 1
    search = GridSearchCV(
        BubbleDetector(), {"min_duration": [50, 1]}, cv=TimeSeriesSplit(2)
    ).fit(X[["price"]], labels)
    assert search.best_params_ == {"min_duration": 1}


def test_set_output_matches_columns_by_name():
    detrender = SplineDetrender().fit(X)
    expected = detrender.transform(X)
    swapped = detrender.set_output(transform="pandas").transform(X[["other", "price"]])
    assert swapped[["price", "other"]].equals(expected)


@pytest.mark.parametrize("container", ["pandas", "polars"])
@pytest.mark.parametrize("step", [step for step, _ in STEPS])
def test_set_output_does_not_change_a_result(step, container):
    values = X[["price"]].to_numpy()
    plain = make_pipeline(SimpleImputer(), clone(step))
    wrapped = clone(plain).set_output(transform=container)
    table = wrapped.fit(values[:80]).transform(values[80:])
    assert type(table).__module__.startswith(container)
    assert np.array_equal(
        table.to_numpy(), plain.fit(values[:80]).transform(values[80:])
    )


ORDERED = "Each row's result depends on the rows around it in time."
INTERVALS = "predict gives sktime's table of intervals, which the check cannot compare."
EXPECTED_FAILURES = {
    "check_fit1d": "A 1-D array is one series.",
    "check_methods_sample_order_invariance": ORDERED,
    "check_methods_subset_invariance": ORDERED,
}
OF_THE_DETECTOR = {
    "check_fit_score_takes_y": "score needs labels of 0 and 1; the check gives 2 too.",
    "check_estimators_pickle": INTERVALS,
    "check_fit_idempotent": INTERVALS,
    "check_n_features_in_after_fitting": "The check needs several columns.",
    "check_transformer_general": "The check needs several columns.",
    "check_transformer_data_not_an_array": "The check needs several columns.",
    "check_fit2d_1feature": "The check's ten rows are too few for a model.",
    "check_fit2d_predict1d": "A 1-D array is one series.",
}


@pytest.mark.parametrize(
    "step", [SplineDetrender(), BubbleDetector(), BubbleFeatures()]
)
def test_scikit_learns_own_checks(step, monkeypatch):
    expected = EXPECTED_FAILURES
    if isinstance(step, BubbleDetector):
        expected = expected | OF_THE_DETECTOR

        # For an estimator of one series the checks make X 1-D, then index it as 2-D.
        def one_column(estimator, X, X_test=None, **_):
            return X[:, :1] if X_test is None else (X[:, :1], X_test[:, :1])

        monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", one_column)
    results = estimator_checks.check_estimator(
        step, expected_failed_checks=expected, on_fail=None, on_skip=None
    )
    assert len(results) > 35
    assert [r["check_name"] for r in results if r["status"] == "failed"] == []
