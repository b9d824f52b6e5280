"""Labels, containers, gaps, and whether new data is the same series."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sktime.transformations.impute import Imputer

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    DataWarning,
    MARForecaster,
    SplineDetrender,
)
from sktime_mar.datasets import load_crude_oil
from tests.data.test_checks import each_estimator, output

pytestmark = pytest.mark.usefixtures("few_draws")

OIL = load_crude_oil().to_timestamp()
ARRAY = OIL.to_frame().to_numpy()


@pytest.fixture
def silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        warnings.filterwarnings("ignore", "The prices have no dates")
        yield


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    "rows",
    [slice(200, 271), slice(265, 271), slice(268, 271), slice(90, 99), slice(300)],
)
def test_an_array_is_placed_by_its_whole_overlap(rows, dtype, silent):
    for step in (BubbleFeatures(columns=["score", "age"]), SplineDetrender()):
        expected = step.fit(OIL[:268].to_frame()).transform(OIL[rows].to_frame())
        found = step.fit(ARRAY[:268]).transform(ARRAY[rows].astype(dtype))
        assert_allclose(found, expected, atol=2e-3, rtol=1e-3)


def test_an_array_may_begin_before_the_fitted_one(silent):
    assert_allclose(
        SplineDetrender().fit(ARRAY[100:200]).transform(ARRAY)[100:200],
        SplineDetrender().fit_transform(ARRAY[100:200]),
    )


@pytest.mark.parametrize(
    "step", [SplineDetrender(), BubbleFeatures(), BubbleDetector()]
)
def test_an_earlier_fold_is_announced(step):
    with pytest.warns(DataWarning, match="earlier data.*TimeSeriesSplit"):
        step.fit(ARRAY[132:]).transform(ARRAY[:132])


@pytest.mark.parametrize("revised", [0, 5, -1])
@pytest.mark.parametrize("change", [0.01, 3])
def test_a_revision_keeps_the_bubble(revised, change, silent):
    detector, window = (
        BubbleDetector().fit(OIL),
        OIL["2008":"2009-06"],
    )
    changed = window.copy()
    changed.iloc[revised] += change
    for each in (changed, changed.to_numpy()):
        assert detector.predict(each).equals(detector.predict(window))
    assert len(detector.predict(window)) == 1


def test_two_assets_rebased_to_one_date_are_read_apart(silent):
    first = 100 * OIL / OIL["2000-01-01"]
    other = 100 * OIL[:150].set_axis(OIL["2000":].index[:150]) / OIL.iloc[0]
    for step in (BubbleFeatures(columns=["score"]), BubbleDetector(MARForecaster())):
        alone = step.clone().fit(first).transform(other)
        unrelated = step.clone().fit(first).transform(other.set_axis(OIL.index[:150]))
        assert np.array_equal(alone, unrelated)


def test_another_series_is_announced_by_the_detrender_and_a_renamed_one_is_not(silent):
    detrender = SplineDetrender().fit(OIL)
    assert np.array_equal(
        detrender.transform(OIL.rename("wti")), detrender.transform(OIL)
    )
    with pytest.warns(DataWarning, match="not the fitted series"):
        detrender.transform(2 * OIL)
    with pytest.warns(DataWarning, match="no date in common"):
        SplineDetrender().fit(OIL[:300]).transform(OIL[300:].rename("gas"))


def test_what_the_data_cannot_settle_is_announced():
    features = BubbleFeatures().fit(OIL[:300])
    with pytest.warns(DataWarning, match="0 of their 1 common.*To be explicit"):
        features.transform(1.05 * OIL[299:])
    with pytest.warns(DataWarning, match="spliced"):
        features.update(OIL[280:] / 2)


@pytest.mark.parametrize(
    "estimator",
    [BubbleFeatures(), SplineDetrender() * MARForecaster(), BubbleDetector()],
)
def test_a_doubtful_update_is_announced(estimator):
    daily = OIL[300:310].set_axis(pd.bdate_range(OIL.index[300], periods=10))
    for fitted, new, message in [
        (OIL[:300], daily, "same step"),
        (OIL[:300], OIL[300:].rename("gas"), "no date in common"),
        (ARRAY[:300], ARRAY[:301], "repeats a stretch"),
    ]:
        with pytest.warns(DataWarning, match=message):
            estimator.clone().fit(fitted).update(new)


@pytest.mark.parametrize("step", [SplineDetrender(), Imputer() * SplineDetrender()])
def test_an_update_with_a_gap_is_refused_whoever_calls(step):
    with pytest.raises(ValueError, match="leaves a gap"):
        step.fit(OIL[:200]).update(OIL[220:230])


def test_a_closure_of_weeks_is_ordinary():
    days = pd.bdate_range("1998-01-01", periods=409)
    y = OIL.set_axis(days[(days < "1999-02-10") | (days > "1999-02-28")])
    fitted = MARForecaster().fit(y[:"1999-02-09"])
    with pytest.warns(DataWarning, match="read as a closure"):
        fitted.update(y["1999-03":])
    assert fitted.predict([1]).equals(MARForecaster().fit(y).predict([1]))


@each_estimator
def test_long_gaps_are_all_named_and_can_be_bridged(estimator):
    y = OIL[:200][~OIL.index[:200].year.isin([1988, 1994, 1995, 1996])]
    with pytest.raises(
        ValueError, match=r"1987-12.*1989-01.*1993-12.*1997-01.*bridge_gaps"
    ):
        estimator.clone().fit(y)
    bridging = estimator.clone()
    if "max_order" in bridging.get_params():
        bridging.set_params(forecaster=MARForecaster())
    name = max(key for key in bridging.get_params() if key.endswith("bridge_gaps"))
    fitted = bridging.set_params(**{name: True}).fit(y[:"1993"]).update(y["1997":])
    assert np.isfinite(output(fitted, y)).all(axis=None)
    assert output(fitted, y).equals(output(bridging.clone().fit(y), y))


@pytest.mark.parametrize("wide", [True, False])
def test_moving_forecasts_stay_with_their_series(wide):
    def panel(y, names):
        parts = {name: y * (100 if name == "b" else 1) for name in names}
        return pd.DataFrame(parts) if wide else pd.concat(parts).to_frame()

    model, known, new = MARForecaster(1, 0, "ols"), OIL[-60:-3], OIL[-3:]
    alone = model.clone().fit(known).update_predict(new)
    for first, then in (("ba", "ba"), ("ab", "ba"), ("ba", "ab")):
        both = model.clone().fit(panel(known, first)).update_predict(panel(new, then))
        assert_allclose(both["a"] if wide else both.loc["a"].sum(axis=1), alone)


def test_a_wide_array_continues_each_column():
    wide = np.column_stack([OIL, 2 * OIL])
    updated = MARForecaster().fit(wide[:300]).update(wide[300:310]).update(wide[310:])
    assert_allclose(updated.predict([1, 2]), MARForecaster().fit(wide).predict([1, 2]))
    assert updated.cutoff[0] == 395


def contained(table, container):
    columns = {name: column.to_numpy() for name, column in table.items()}
    return {
        "frame": table,
        "array": table.to_numpy(),
        "polars": pl.DataFrame(columns),
        "dated polars": pl.DataFrame({"date": table.index.to_numpy(), **columns}),
    }[container]


@settings(max_examples=16)
@given(
    st.sampled_from(
        [SplineDetrender(), BubbleFeatures(), MARForecaster(method="student_t")]
    ),
    st.sampled_from(["frame", "array", "polars", "dated polars"]),
    st.sampled_from(["float64", "float32"]),
    st.permutations(["z", "a", "m"]),
    st.permutations(range(3)),
)
def test_order_names_container_and_precision_do_not_matter(
    estimator, container, dtype, names, order
):
    series = [OIL[k : k + 100].set_axis(OIL.index[:100]) for k in (0, 150, 250)]
    table = pd.DataFrame(dict(zip(names, series, strict=True))).astype(dtype)
    later = table if container == "array" else table.iloc[:, list(order)]
    fitted = estimator.clone().fit(contained(table[:90], container))
    fitted.update(contained(later[90:], container))
    if isinstance(estimator, MARForecaster):
        found, expected = (
            fitted.predict([1]),
            estimator.clone().fit(series[0]).predict([1]),
        )
    else:
        found = fitted.transform(contained(later, container))
        expected = estimator.clone().fit_transform(series[0])
    if container == "array":
        found = found[:, : pd.DataFrame(expected).shape[1]]
    else:
        found = found.loc[:, found.columns.str.split("__").str[0] == names[0]]
    assert_allclose(found, pd.DataFrame(expected), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("container", ["frame", "array", "polars", "dated polars"])
def test_the_detector_takes_every_container(container):
    data, detector = (
        contained(OIL.to_frame(), container),
        SplineDetrender() * BubbleDetector(),
    )
    assert detector.clone().fit_predict(data).equals(detector.fit_predict(OIL))


@pytest.mark.parametrize("file", ["indexes_daily", "stocks_daily", "crypto_daily"])
def test_daily_markets_run_with_default_settings(market, file):
    for _, column in market(file).iloc[:, -1:].items():
        y = column.dropna()
        assert np.isfinite(BubbleFeatures().fit_transform(y)).all(axis=None)
        assert len((SplineDetrender() * BubbleDetector()).fit_predict(y))
        low, high = (
            (SplineDetrender() * MARForecaster()).fit(y).predict_interval([5]).iloc[0]
        )
        assert 0.5 * y.iloc[-1] < low < y.iloc[-1] < high < 2 * y.iloc[-1]
