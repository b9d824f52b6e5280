"""Transformers on pooled panels: the order of rows, other assets, and gaps."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sktime_mar import BubbleFeatures, DataWarning, SplineDetrender
from sktime_mar.datasets import load_crude_oil

pytestmark = pytest.mark.usefixtures("few_draws")

OIL = load_crude_oil().to_timestamp()
DATES = OIL.index[:70].rename("date")
WIDE = pd.DataFrame(
    {
        name: OIL.to_numpy()[k : k + 70]
        for name, k in zip("zam", (0, 230, 300), strict=True)
    },
    DATES,
).rename_axis(columns="asset")
BY_ASSET = WIDE.unstack().to_frame("price")
BY_DATE = BY_ASSET.sort_index(level=1)
# Unequal lengths, and one name under two parents.
HIERARCHY = pd.concat(
    {"west": BY_ASSET.loc[["z"]], "east": BY_ASSET.loc[["z", "a"]].iloc[8:] * 2},
    names=["region"],
).assign(other=lambda table: 300 - table["price"])
FELL = (WIDE.shift(-6) < WIDE).unstack()
FEATURES = BubbleFeatures(min_history=30, columns=["height", "age", "run_up"])
STEPS = [SplineDetrender(), FEATURES]
each_step = pytest.mark.parametrize("step", STEPS, ids=["detrender", "features"])


@pytest.fixture(autouse=True)
def silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        yield


def dates_of(panel):
    return panel.index.get_level_values(-1)


def one_by_one(step, panel):
    """Transform each series with no panel in sight."""
    names = panel.index.droplevel(-1)
    blocks = [
        pd.concat(
            step.clone().fit_transform(column[names == name].set_axis(dates))
            for name in names.unique()
            for dates in [dates_of(panel)[names == name]]
        )
        for _, column in panel.items()
    ]
    return pd.concat(blocks, axis=1).set_axis(panel.index)


@each_step
@pytest.mark.parametrize("panel", [BY_ASSET, HIERARCHY], ids=["panel", "hierarchy"])
def test_rows_follow_their_input(step, panel):
    expected = one_by_one(step, panel)

    @settings(max_examples=3)
    @given(st.integers(0, 2**32), st.sampled_from(["default", "pandas", "polars"]))
    def check(seed, container):
        rng = np.random.default_rng(seed)

        def shuffled(table):
            return table.sample(frac=1, random_state=rng)

        def assert_follows(result, X, values):
            assert container == "polars" or result.index.equals(X.index)
            assert_allclose(result.to_numpy(), values.loc[X.index], atol=1e-9)

        fitted, X = step.clone().set_output(transform=container), shuffled(panel)
        before = X.copy()
        assert_follows(fitted.fit_transform(X), X, expected)
        assert_frame_equal(X, before)
        early = dates_of(panel) < DATES[50]
        fitted.fit(shuffled(panel[early])).update(shuffled(panel[~early]))
        X = shuffled(panel).iloc[: 100 if isinstance(step, SplineDetrender) else None]
        assert_follows(fitted.transform(X), X, expected)
        if isinstance(step, SplineDetrender):
            deviations = expected.loc[X.index]
            assert_follows(fitted.inverse_transform(deviations), X, panel)

    check()


@each_step
def test_a_panel_may_be_a_series_or_have_categories_for_names(step):
    expected = step.clone().fit_transform(BY_DATE)
    assert list(expected) == list(step.clone().fit(BY_DATE).get_feature_names_out())
    found = step.clone().fit_transform(BY_DATE["price"])
    assert isinstance(found, pd.Series) == isinstance(step, SplineDetrender)
    assert_frame_equal(pd.DataFrame(found), expected)
    table = BY_DATE.reset_index().astype({"asset": "category"})
    some = table[table["asset"] != "a"].set_index(["asset", "date"])
    assert_allclose(step.clone().fit_transform(some), expected.drop("a", level=0))


def classifier(features=FEATURES):
    return make_pipeline(features, StandardScaler(), LogisticRegression())


def test_a_pipeline_learns_the_same_by_date_as_by_asset():
    by_asset, by_date = (
        classifier(FEATURES.clone()).fit(X, FELL[X.index]).predict_proba(BY_ASSET)
        for X in (BY_ASSET, BY_DATE)
    )
    assert_allclose(by_asset, by_date, atol=1e-6)


def test_validation_by_asset_equals_that_on_ready_features():
    split = {"groups": BY_DATE.index.get_level_values(0), "cv": GroupKFold(3)}
    scores = [
        cross_val_score(model, X, FELL[X.index], scoring="neg_log_loss", **split)
        for model, X in [
            (classifier(), BY_DATE),
            (
                classifier("passthrough"),
                one_by_one(FEATURES, BY_ASSET).loc[BY_DATE.index],
            ),
        ]
    ]
    assert_allclose(*scores, equal_nan=False)


@pytest.mark.parametrize("names", [["m"], ["a"], ["m", "z"]])
def test_features_take_unseen_assets_and_subsets(names):
    fitted, X = FEATURES.clone().fit(BY_ASSET.loc[["z", "a"]]), BY_ASSET.loc[names]
    assert_frame_equal(fitted.transform(X), one_by_one(FEATURES, X))
    assert list(fitted.transformers_.index) == ["z", "a"]
    wide = FEATURES.clone().fit(WIDE[["z", "a"]]).transform(WIDE[names])
    every = FEATURES.clone().fit_transform(WIDE)
    assert_frame_equal(wide, every[[c for n in names for c in every if c[0] == n]])


def test_only_the_features_take_a_list_of_other_series():
    frames = [WIDE[[name]].set_axis(["price"], axis=1) for name in WIDE]
    (found,) = FEATURES.clone().fit(frames[:2]).transform(frames[2:])
    assert_allclose(found, FEATURES.clone().fit_transform(frames[2]))
    with pytest.raises(ValueError, match="no names"):
        SplineDetrender().fit(frames[:2]).transform(frames[2:])


def test_the_columns_of_a_nested_panel_are_matched_by_name():
    def nested(rows, names):
        return pd.DataFrame({n: [WIDE[n][rows], 2 * WIDE[n][rows]] for n in names})

    fitted = SplineDetrender().fit(nested(slice(50), "za"))
    found = fitted.update(nested(slice(50, 70), "az")).transform(
        nested(slice(70), "az")
    )
    assert list(found) == ["a", "z"]
    assert_allclose(found.iat[0, 0], SplineDetrender().fit_transform(WIDE["a"]))


def test_the_detrender_takes_a_subset_but_no_unseen_asset():
    long, wide = (
        SplineDetrender().fit(X) for X in (BY_ASSET.loc[["z", "a"]], WIDE[["z", "a"]])
    )
    alone = SplineDetrender().fit_transform(WIDE["a"])
    assert_allclose(long.transform(BY_ASSET.loc[["a"]])["price"], alone)
    assert_frame_equal(wide.transform(WIDE[["a"]]), WIDE[["a"]].assign(a=alone))
    assert_series_equal(wide.inverse_transform(alone), WIDE["a"])
    for fitted, X in ((long, BY_ASSET.loc[["a", "m"]]), (wide, WIDE[["m"]])):
        for method in (fitted.transform, fitted.inverse_transform, fitted.update):
            with pytest.raises(ValueError, match="such as 'm'"):
                method(X)


def test_set_output_never_gives_a_column_anothers_name():
    fitted = FEATURES.clone().set_output(transform="pandas").fit(WIDE[["z", "a"]])
    with pytest.raises(ValueError, match="such as 'm'"):
        fitted.transform(WIDE[["z", "m"]])


@pytest.mark.parametrize("panel", [BY_ASSET, HIERARCHY], ids=["panel", "hierarchy"])
def test_an_update_may_leave_out_one_asset_and_list_another(panel):
    names = panel.index.droplevel(-1)
    first, second, third = (names == name for name in names.unique())
    early, last = dates_of(panel) < DATES[50], dates_of(panel) == DATES[-1]
    fitted = FEATURES.clone().fit(panel[(first & early) | (second & ~last)])
    fitted.update(panel[((first & ~early) | third) & ~last])
    assert list(fitted.transformers_.index) == list(names.unique())
    found = pickle.loads(pickle.dumps(fitted)).transform(panel[last])
    assert_allclose(found, one_by_one(FEATURES, panel)[last])


def test_a_failed_update_changes_no_series():
    fitted = SplineDetrender().fit(WIDE[:50].unstack())
    with pytest.raises(ValueError, match="leaves a gap"):
        fitted.update(WIDE[50:].unstack().drop(("m", DATES[50])))
    assert [len(each.trend_) for each in fitted.transformers_.iloc[:, 0]] == [50] * 3


@pytest.mark.parametrize("gap", [1, 12, 24])
@pytest.mark.parametrize("X", [BY_DATE, WIDE, WIDE["a"]], ids=["long", "wide", "one"])
def test_a_gap_is_announced_and_each_remedy_gives_the_right_features(X, gap):
    train, test = dates_of(X) < DATES[40], dates_of(X) >= DATES[40 + gap]
    whole, fitted = FEATURES.clone().fit(X), FEATURES.clone().fit(X[train])
    expected = whole.transform(X)[test]
    with pytest.warns(DataWarning) as caught:
        assert not fitted.transform(X[test]).equals(expected)
    assert "FrozenEstimator(BubbleFeatures()" in str(caught[0].message)
    frozen = make_pipeline(FrozenEstimator(whole), "passthrough").fit(X[train])
    assert_frame_equal(frozen[0].transform(X[test]), expected)
    assert_frame_equal(fitted.update(X[~train & ~test]).transform(X[test]), expected)


def test_a_frozen_transformer_is_validated_like_ready_features():
    dates, y = dates_of(BY_DATE), FELL[BY_DATE.index]
    cv = [(np.flatnonzero(dates < DATES[45]), np.flatnonzero(dates >= DATES[57]))]
    whole = FEATURES.clone().fit(BY_DATE)
    scores = [
        cross_val_score(classifier(step), X, y, cv=cv, scoring="neg_log_loss")
        for step, X in [
            (FrozenEstimator(whole), BY_DATE),
            ("passthrough", whole.transform(BY_DATE)),
        ]
    ]
    assert_allclose(*scores, equal_nan=False)


@each_step
def test_a_panel_of_the_wrong_shape_is_refused(step):
    twice = pd.concat([BY_DATE, BY_DATE.iloc[[5]]])
    fitted = step.clone().fit(BY_ASSET)
    for method, X, message in [
        (step.clone().fit, BY_DATE.swaplevel(), "swaplevel"),
        (step.clone().fit, BY_DATE.rename({"a": np.nan}), "NaN for the name"),
        (step.clone().fit, twice, "duplicate"),
        (fitted.transform, BY_DATE.iloc[:0], "empty"),
        (fitted.update, BY_DATE.assign(volume=1.0), "2 features"),
        (fitted.transform, twice, "duplicate"),
        (fitted.transform, BY_ASSET.loc["a"], r"loc\[\[name\]\]"),
        (fitted.update, HIERARCHY[["price"]], "3 index level"),
        (step.clone().fit(WIDE["a"]).transform, BY_ASSET, "2 index level"),
    ]:
        with pytest.raises(ValueError, match=message):
            method(X)
