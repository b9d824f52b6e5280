import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sktime.base import load

import sktime_mar as mar
from sktime_mar import (
    AutoMARForecaster,
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
)
from tests.designs import one_bubble

pytestmark = pytest.mark.usefixtures("few_draws")

Y = (100 + one_bubble(90, at=50)).set_axis(
    pd.date_range("2000-01-01", periods=90, freq="MS")
)
ESTIMATORS = {
    "detrender": SplineDetrender(),
    "forecaster": MARForecaster(),
    "student_t": MARForecaster(2, 2, "student_t"),
    "powers": MARForecaster(transforms="power", weighting="diagonal"),
    "auto": AutoMARForecaster(max_order=2),
    "detector": BubbleDetector(direction="both"),
    "paper": BubbleDetector(rule="paper"),
    "features": BubbleFeatures(min_history=30, refit_every=25),
    "forecast pipeline": SplineDetrender() * MARForecaster(),
    "detector pipeline": SplineDetrender() * BubbleDetector(),
    "price forecaster": PriceForecaster(),
    "price detector": BubbleDetector(PriceForecaster()),
}
each_estimator = pytest.mark.parametrize(
    "estimator", ESTIMATORS.values(), ids=ESTIMATORS
)


def output(fitted, y):
    return (
        fitted.predict_interval([1, 3])
        if hasattr(fitted, "predict_interval")
        else fitted.transform(y)
    )


@each_estimator
def test_bad_series(estimator):
    cases = [
        (Y[::-1], "newest first.*sort_index"),
        (Y.iloc[[1, 0, *range(2, 90)]], "not sorted at 2000-01-01"),
        (pd.concat([Y, Y[-1:]]), "2007-06-01.* duplicate"),
        (Y.set_axis(Y.index.astype(str)), "dates as text.*tidy_prices"),
        (Y.map("${:.2f}".format), r"as text, such as '\$.*tidy_prices"),
        (Y.astype(object).mask(Y.index.year == 2001, "."), r"such as '\.'"),
        (Y.mask(Y.index.year == 2001, np.inf), "infinite at 2001-01-01"),
        (Y.mask(Y.index.year == 2001), "gap.* 2000-12-01.* 2002-01-01"),
        (Y[Y.index.year != 2001], "gap.* 2000-12-01.* 2002-01-01"),
        (Y.set_axis(np.arange(90) / 2), "floating labels"),
        (Y * 1e200, "Rescale"),
        (Y[:0], "empty"),
    ]
    if not isinstance(estimator, BubbleFeatures):
        cases += [
            (Y[:3], "too short"),
            (0 * Y + 5, "constant"),
            (Y * np.nan, "too short"),
        ]
    for y, message in cases:
        with pytest.raises(ValueError, match=message):
            estimator.clone().fit(y)


@each_estimator
def test_a_failed_update_changes_nothing(estimator):
    y = Y.copy()
    fitted = estimator.clone().fit(y[:80])
    before = output(fitted, y[:80])
    cases = [
        (Y[82:], "gap"),
        (Y[10:20], "back in time"),
        (Y[80:] * np.inf, "infinite"),
        (Y[80:].reset_index(drop=True), "same kind of index"),
    ]
    for new, message in cases:
        with pytest.raises(ValueError, match=message):
            fitted.update(new)
    assert y.equals(Y)
    y.iloc[:] = 0
    assert output(fitted, Y[:80]).equals(before)
    assert output(fitted.update(Y[80:]), Y).equals(output(estimator.clone().fit(Y), Y))


@pytest.mark.parametrize(
    "estimator",
    [
        SplineDetrender(model="multiplicative"),
        SplineDetrender(model="multiplicative") * MARForecaster(),
    ],
)
def test_one_bad_column_undoes_the_update_of_the_others(estimator):
    frame = pd.DataFrame({"a": Y, "b": Y + 1})
    fitted = estimator.clone().fit(frame[:80])
    before = output(fitted, frame)
    with pytest.raises(ValueError, match=r"positive prices.* -1 at 2006-09-01"):
        fitted.update(frame[80:].assign(b=-1.0))
    assert output(fitted, frame).equals(before)


@pytest.mark.parametrize("call", [PriceForecaster().fit, mar.scan_bubbles])
def test_a_path_is_sent_to_the_reader(call):
    with pytest.raises(TypeError, match=r"read_prices\(path\)"):
        call("prices.csv")


def test_several_columns_where_one_is_needed():
    for call in (
        BubbleDetector().fit,
        (SplineDetrender() * BubbleDetector()).fit,
        mar.nlsd_test,
    ):
        with pytest.raises(ValueError, match=r"One series.*scan_bubbles"):
            call(pd.DataFrame({"a": Y, "b": Y}))
    with pytest.raises(ValueError, match=r"One series.*scan_bubbles"):
        mar.nlsd_test(pd.concat({"a": Y, "b": Y}))


BAD_PARAMETERS = {
    SplineDetrender: {
        "knot_spacing": [0, 2.5, "soon", "1D", True],
        "model": ["log"],
        "robust": ["yes"],
        "extrapolation": ["cubic"],
        "bridge_gaps": [3],
    },
    MARForecaster: {
        "r": [-1, 1.5, 10**6],
        "s": [None],
        "method": ["mle", "ols"],
        "transforms": ["cubic", [1, 2], [np.sum, np.abs], [np.abs]],
        "n_transforms": [0, 99],
        "n_lags": [0, 10**9],
        "weighting": ["none"],
        "random_state": [-1, "a"],
        "exogenous": ["yes"],
        "bridge_gaps": [3],
        "fixed_params": [
            3,
            {"rho": 1},
            {"phi": [0.1]},
            {"phi": 0.1, "psi": 0.1, "scale": -1},
        ],
    },
    AutoMARForecaster: {
        "forecaster": ["mar"],
        "max_order": [0, 99],
        "criterion": ["mse"],
        "bridge_gaps": [3],
    },
    PriceForecaster: {
        "r": [2, -1],
        "s": [None],
        "fixed_params": [3, {"df": 4}, {"psi": [1.0]}, {"phi": [0.1, 0.2]}],
        "random_state": [-1],
        "exogenous": ["yes"],
        "bridge_gaps": [3],
    },
    BubbleDetector: {
        "forecaster": [3],
        "rule": ["psy"],
        "alpha": [0, 5, np.nan],
        "threshold": [97.5],
        "direction": ["in"],
        "min_duration": [0],
        "bridge_gaps": [3],
    },
    mar.BubbleAlarm: {
        "detector": [MARForecaster()],
        "min_history": [5],
        "bridge_gaps": [3],
    },
    BubbleFeatures: {
        "detector": [MARForecaster()],
        "min_history": [5],
        "refit_every": [0],
        "lag": [-1, 0.5],
        "drop": [0, 40],
        "years": [0, "2Y"],
        "bridge_gaps": [3],
        "columns": ["score", [], ["xi", "xi"], ["momentum"], 3],
    },
}


@pytest.mark.parametrize("kind", BAD_PARAMETERS)
def test_every_parameter_is_checked(kind):
    assert set(BAD_PARAMETERS[kind]) == set(kind.get_param_names())
    for name, values in BAD_PARAMETERS[kind].items():
        for value in values:
            with pytest.raises(ValueError, match=name):
                kind(**{name: value}).fit(Y)


def test_limits_refuse_at_once():
    fitted = MARForecaster().fit(Y)
    cases = [
        (lambda: fitted.predict(10**12), "limit is 10,000"),
        (lambda: fitted.predict(range(1, 10**12)), "limit is 10,000"),
        (lambda: fitted.predict([10**9]), "limit is 10,000"),
        (lambda: fitted.predict([-90]), "before the first"),
        (lambda: fitted.sample_paths([1], 10**9), "n_paths"),
        (lambda: fitted.sample_paths([0]), "after the cutoff"),
        (lambda: fitted.crash_probability([1], 50), "drop"),
        (lambda: fitted.drawdown_probability([1], 40), "drop"),
        (lambda: BubbleDetector().fit(Y).statistic(Y, -1), "horizon"),
    ]
    for call, message in cases:
        with pytest.raises(ValueError, match=message):
            call()


@st.composite
def awkward_series(draw):
    rng, n = (
        np.random.default_rng(draw(st.integers(0, 999))),
        draw(st.sampled_from([1, 4, 12, 13, 20, 45, 70])),
    )
    t = np.arange(n)
    shapes = [
        rng.standard_cauchy(n) ** 3,
        rng.integers(0, 2, n),
        t == rng.integers(n),
        t > n // 2,
        t,
        t % 2,
        1.5**t,
        np.sin(t),
        np.repeat(rng.normal(size=n), 9)[:n],
        1e12 + rng.normal(size=n),
        np.where(t == n - 1, 1e12, rng.normal(size=n)),
        0 * t,
    ]
    return pd.Series(
        draw(st.sampled_from(shapes)) * draw(st.sampled_from([1.0, -1.0, 1e-90, 1e60]))
    )


@each_estimator
@given(y=awkward_series())
def test_awkward_series_give_finite_results_or_our_own_error(estimator, y):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            fitted = estimator.clone().fit(y)
            getattr(fitted, "detrender_", None)  # a detector's is fitted when read
        except ValueError as error:
            assert str(error).startswith(("The series is", "The values lie outside"))
            return
        assert np.isfinite(output(fitted, y).to_numpy()).all()
        if hasattr(fitted, "summary"):
            assert "nan" not in fitted.summary().split()
        if hasattr(fitted, "episodes"):
            assert np.isfinite(
                fitted.episodes()[["height", "growth_rate", "pvalue"]]
            ).all(axis=None)
            assert not np.isinf(fitted.statistic()[["xi", "upper"]]).any(axis=None)


@each_estimator
def test_saving_and_loading(estimator, tmp_path):
    fitted = estimator.clone().fit(Y[:80])
    fitted.save(tmp_path / "model").close()
    for loaded in (pickle.loads(pickle.dumps(fitted)), load(tmp_path / "model.zip")):
        assert output(loaded, Y).equals(output(fitted, Y))
        assert output(loaded.update(Y[80:]), Y).equals(
            output(estimator.clone().fit(Y), Y)
        )


def test_every_column_of_a_wide_table_is_checked():
    wide = pd.DataFrame(dict.fromkeys(range(80), Y)).assign(up=Y.diff() > 0)
    with pytest.raises(ValueError, match="'up' holds boolean"):
        SplineDetrender().fit(wide)
