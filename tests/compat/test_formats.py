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
    BubbleDetector,
    BubbleFeatures,
    DetrendedDetector,
    DetrendedForecaster,
    MARForecaster,
    MarketBubbleDetector,
    PriceForecaster,
    SplineDetrender,
    TailProcess,
    TransformedDetector,
    price_forecaster,
)
from sktime_mar._compat.format import FORMAT_VERSION
from tests.data.test_checks import ESTIMATORS, Y, each_estimator, output
from tests.designs import with_regressors

FOLDER = Path(__file__).parents[1] / "saved"
CORRECTED_SINCE = {
    1: (DetrendedDetector, DetrendedForecaster),
    2: (DetrendedDetector, DetrendedForecaster),
    3: (
        DetrendedDetector,
        BubbleDetector,
        TransformedDetector,
        DetrendedForecaster,
        PriceForecaster,
    ),
    4: (
        DetrendedDetector,
        BubbleDetector,
        TransformedDetector,
        DetrendedForecaster,
        PriceForecaster,
    ),
}


def opened(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def ship_the_estimates_of(version, monkeypatch):
    """Make a new fit comparable with one of that release."""
    if version >= 3:
        saved = {type(each): each for each, _ in opened(f"format_{version}")}
        shared = saved[PriceForecaster]._shared
        monkeypatch.setattr(price_forecaster, "_SHIPPED", shared)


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
    ]
    saved = []
    for estimator, call in calls:
        names = {"fitted": estimator.clone().fit(y[:80] + 99, X), "y": y + 99, "X": X}
        saved.append((names, call, np.asarray(eval(call, dict(names)), float)))
    with (FOLDER / f"format_{FORMAT_VERSION}_options.pickle").open("xb") as file:
        pickle.dump(saved, file)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_saved_estimators_give_their_results_and_take_updates(version, monkeypatch):
    ship_the_estimates_of(version, monkeypatch)
    for estimator, expected in opened(f"format_{version}"):
        # Results that have been corrected since are held to those of a new fit.
        if isinstance(estimator, CORRECTED_SINCE[version]):
            expected = output(estimator.clone().fit(Y[:80]), Y)
        if isinstance(estimator, BubbleFeatures):
            assert np.array_equal(output(estimator, Y[:80]), expected[:80])
            expected[80:] = estimator.clone().fit_transform(Y)[80:]
        assert_allclose(output(estimator, Y), expected, rtol=1e-3, atol=1e-3)
        assert output(estimator.update(Y[80:]), Y).shape == expected.shape


@pytest.mark.parametrize("version", [2, 3, 4])
def test_regressors_chosen_columns_and_pretraining_are_kept(version, monkeypatch):
    ship_the_estimates_of(version, monkeypatch)
    for names, call, expected in opened(f"format_{version}_options"):
        result, fitted = eval(call, names), names["fitted"]
        if isinstance(fitted, BubbleFeatures):
            assert np.array_equal(result[:80], expected[:80])
            expected[80:] = fitted.clone().fit_transform(names["y"])[80:]
        if isinstance(fitted, CORRECTED_SINCE[version]) and "params_" not in call:
            fresh = fitted.clone().fit(names["y"][:80], names["X"])
            expected = eval(call, names | {"fitted": fresh})
        assert_allclose(result, expected, rtol=1e-3, atol=1e-3)


def test_a_saved_price_model_keeps_the_estimates_of_its_release():
    saved = {type(estimator): estimator for estimator, _ in opened("format_3")}
    assert saved[PriceForecaster].params_["df"] == 5.76
    assert saved[PriceForecaster].clone().fit(Y).params_["df"] != 5.76


def test_a_pipeline_of_format_2_gains_the_new_methods():
    saved = {type(estimator): estimator for estimator, _ in opened("format_2")}
    assert saved[DetrendedDetector].decompose()["probability"].idxmax().year == 2004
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
    data = Y if hasattr(estimator, "episodes") else pd.DataFrame({"a": Y, "b": Y})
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
