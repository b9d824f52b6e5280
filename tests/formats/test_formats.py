"""Estimators saved by earlier releases still open.

Each file in tests/saved is a pickled list of fitted estimators with their output. It
was written once, by `write`, on the oldest dependencies that its release allowed.
"""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.transformations.exponent import ExponentTransformer

from sktime_mar import (
    AutoMARForecaster,
    BubbleAlarm,
    BubbleDetector,
    BubbleFeatures,
    DetrendedDetector,
    DetrendedForecaster,
    MARForecaster,
    MarketBubbleDetector,
    PriceForecaster,
    SplineDetrender,
    TailProcess,
    price_forecaster,
)
from sktime_mar._saved.format import FORMAT_VERSION
from tests.data.test_checks import ESTIMATORS, Y, each_estimator, output
from tests.designs import with_regressors

FOLDER = Path(__file__).parents[1] / "saved"
SHIPPED = price_forecaster._SHIPPED
FORECASTS = DetrendedForecaster, PriceForecaster


def opened(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def is_corrected(estimator, call, version):
    """Forecasts and probabilities were; so was the dating of prices, up to format 3."""
    if version == 5:
        return False
    if isinstance(estimator, MarketBubbleDetector):  # which now tests its index
        return True
    if isinstance(estimator, FORECASTS):
        return "params_" not in call
    by_price_model = isinstance(vars(estimator).get("forecaster_"), PriceForecaster)
    early = version <= 3 and (
        by_price_model or isinstance(estimator, DetrendedDetector)
    )
    return early or "decompose" in call


def write():
    fitted = [estimator.clone().fit(Y[:80]) for estimator in ESTIMATORS.values()]
    saved = [(estimator, output(estimator, Y).to_numpy()) for estimator in fitted]
    with (FOLDER / f"format_{FORMAT_VERSION}.pickle").open("xb") as file:
        pickle.dump(saved, file)
    y, X = with_regressors(np.random.default_rng(0), 90)
    marx = MARForecaster(exogenous=True)
    trained = PriceForecaster().pretrain({"a": y + 99})
    half = (SplineDetrender() * MARForecaster()).set_params(model_weight=0.5)
    odds = ["probability", "drawdown_probability"]
    calls = [
        (marx, "fitted.params_"),
        (marx, "fitted.predict_interval([1, 3], X)"),
        (AutoMARForecaster(marx, 2), "fitted.residuals_"),
        (SplineDetrender() * marx, "fitted.predict_interval([1, 3], X)"),
        (BubbleFeatures(min_history=30, columns="all"), "fitted.transform(y)"),
        (PriceForecaster(exogenous=True), "fitted.predict_interval([1, 3], X)"),
        (trained, "fitted.clone().fit(y).params_"),
        (half, "fitted.predict_interval([1, 3])"),
        (BubbleDetector(trained), "fitted.decompose()"),
        (ExponentTransformer() * BubbleDetector(trained), "fitted.decompose()"),
        (SplineDetrender() * BubbleDetector(), "fitted.statistic().iloc[2:-2, :3]"),
        (MARForecaster(method="stable"), "fitted.params_"),
        (BubbleFeatures(columns=odds, drop=0.1, years=1), "fitted.transform(y)"),
        (MarketBubbleDetector(BubbleDetector(trained)), "fitted.statistic()[30:]"),
        (BubbleAlarm(min_history=30), "fitted.transform_scores(y)"),
        (BubbleFeatures(lag=1), "fitted.transform(y)"),
    ]
    saved = []
    for estimator, call in calls:
        names = {"fitted": estimator.clone().fit(y[:80] + 99, X), "y": y + 99, "X": X}
        saved.append((names, call, np.asarray(eval(call, dict(names)), float)))
    with (FOLDER / f"format_{FORMAT_VERSION}_options.pickle").open("xb") as file:
        pickle.dump(saved, file)


def check(fitted, result, expected, corrected, fresh):
    """Hold a result to what was saved or, if it was corrected, to a new fit."""
    if isinstance(fitted, BubbleFeatures):
        known = len(fitted._first._prices)
        assert np.array_equal(result[:known], expected[:known])
        expected = np.r_[expected[:known], np.asarray(fresh())[known:]]
    assert_allclose(result, fresh() if corrected else expected, rtol=1e-3, atol=1e-3)


def as_saved(fitted, monkeypatch):
    """Return an unfitted copy, whose fit takes the same shared estimates."""
    inner = fitted
    while part := getattr(inner, "estimator_", vars(inner).get("forecaster_")):
        inner = part
    monkeypatch.setattr(
        price_forecaster, "_SHIPPED", vars(inner).get("_shared", SHIPPED)
    )
    return fitted.clone()


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_saved_estimators_give_their_results_and_take_updates(version, monkeypatch):
    for fitted, expected in opened(f"format_{version}"):

        def fresh(fitted=fitted):
            return output(as_saved(fitted, monkeypatch).fit(Y[:80]), Y)

        monkeypatch.undo()
        corrected = is_corrected(fitted, "", version)
        check(fitted, output(fitted, Y), expected, corrected, fresh)
        assert output(fitted.update(Y[80:]), Y).shape == expected.shape


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_regressors_chosen_columns_and_pretraining_are_kept(version, monkeypatch):
    for names, call, expected in opened(f"format_{version}_options"):

        def fresh(names=names, call=call):
            copy = as_saved(names["fitted"], monkeypatch)
            return eval(call, names | {"fitted": copy.fit(names["y"][:80], names["X"])})

        monkeypatch.undo()
        corrected = is_corrected(names["fitted"], call, version)
        check(names["fitted"], eval(call, names), expected, corrected, fresh)


REAL = opened("format_4_real_prices")


def assert_same_model(fitted, call, result, expected):
    """Allow for corrections of the price model; another model would exceed them."""
    expected = np.asarray(expected, float)
    assert result.shape == expected.shape
    if isinstance(fitted, BubbleFeatures):
        assert np.mean(result[:, 0] == expected[:, 0]) > 0.85
    elif isinstance(fitted, MarketBubbleDetector):
        # Its episodes are now those of its index, and hold the bust too.
        assert "transform" not in call or np.mean(result == expected) > 0.8
    elif "transform" in call:
        assert np.mean(result == expected) > 0.98
    elif "episodes" in call or isinstance(fitted, FORECASTS) or "interval" in call:
        assert_allclose(result, expected, rtol=0.3, atol=0.05)
    else:
        assert_allclose(result, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", REAL)
def test_none_and_the_shorthand_keep_the_model_that_they_meant(name):
    fitted, y, results = REAL[name]
    stored = fitted.is_fitted and isinstance(fitted, BubbleFeatures)
    if not fitted.is_fitted:
        fitted.fit(y[:"2014"])
    again = pickle.loads(pickle.dumps(fitted))
    for call, expected in results.items():
        saved, reopened, refitted = (
            np.asarray(eval(call, {"fitted": each, "y": y}), float)
            for each in (fitted, again, again.clone().fit(y[:"2014"]))
        )
        assert_allclose(reopened, saved)
        if "pvalue_" in call:
            assert saved == expected
        if stored:
            assert np.array_equal(saved[: len(y[:"2014"])], expected[: len(y[:"2014"])])
        for result in (saved, refitted):
            assert_same_model(fitted, call, result, expected)
    if name != "sktime's pipeline":  # whose update never worked
        assert again.update(y["2015":]).is_fitted


def test_a_saved_price_model_keeps_the_estimates_of_its_release():
    saved = {type(estimator): estimator for estimator, _ in opened("format_3")}
    assert saved[PriceForecaster].params_["df"] == 5.76
    assert saved[PriceForecaster].clone().fit(Y).params_["df"] != 5.76


def test_a_pipeline_of_format_2_gains_the_new_methods():
    saved = {type(estimator): estimator for estimator, _ in opened("format_2")}
    assert saved[DetrendedDetector].decompose()["probability"]["2004-03-01"] > 0.7
    assert saved[DetrendedForecaster].get_params()["model_weight"] is None
    assert "Price model" in saved[DetrendedForecaster].summary()


def test_a_newer_format_is_refused():
    state = {**MARForecaster().__getstate__(), "_format_version": FORMAT_VERSION + 1}
    with pytest.raises(ValueError, match="Upgrade"):
        MARForecaster().__setstate__(state)


def modules_named(data):
    """Return the modules of ours that a pickle imports."""
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Spy(io.BytesIO(data)).load()
    return {module for module in named if module.startswith("sktime_mar")}


@each_estimator
def test_a_saved_estimator_names_no_private_module(estimator, tmp_path):
    wide = pd.DataFrame({"a": Y, "b": Y})
    data = wide.unstack() if hasattr(estimator, "episodes") else wide
    for k, y in enumerate((Y, data)):
        fitted = estimator.clone().fit(y)
        output(fitted, y)
        with fitted.save(tmp_path / f"model{k}") as archive:
            for name in archive.namelist():
                named = modules_named(archive.read(name))
                assert named
                assert not any("._" in module for module in named)


def test_a_tail_process_is_saved_as_its_parameters():
    data = pickle.dumps(TailProcess(0.3, 0.8, 1.5))
    assert modules_named(data) == {"sktime_mar.tail_process"}
    assert pickle.loads(data).mean() == TailProcess(0.3, 0.8, 1.5).mean()


def test_format_1_keeps_every_calendar_and_what_was_fitted():
    # Written by the release of format 1: an estimator, data, a call and its result.
    for estimator, y, call, expected in opened("format_1_calendars"):
        for copy in (estimator, pickle.loads(pickle.dumps(estimator))):
            result = np.asarray(eval(call, {"fitted": copy, "y": y}), float)
            assert_allclose(result, np.asarray(expected, float), rtol=1e-9)


def test_format_1_opens_before_the_package_is_imported():
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))))"
    command = [sys.executable, "-c", code, FOLDER / "format_1.pickle"]
    assert subprocess.check_output(command).strip() == b"10"
