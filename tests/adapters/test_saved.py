"""Estimators saved by earlier releases still open.

Each file in tests/saved is a pickled list of fitted estimators with their output. It
was written once, by `write`, on the oldest dependencies that its release allowed.
"""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from sktime_mar import MARForecaster
from sktime_mar._adapters.state import FORMAT_VERSION
from tests.adapters.test_refusals import ESTIMATORS, Y, output

FOLDER = Path(__file__).parents[1] / "saved"


def write():
    fitted = [estimator.clone().fit(Y[:80]) for estimator in ESTIMATORS.values()]
    saved = [(estimator, output(estimator, Y).to_numpy()) for estimator in fitted]
    with (FOLDER / f"format_{FORMAT_VERSION}.pickle").open("xb") as file:
        pickle.dump(saved, file)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_saved_estimators_give_their_results_and_take_updates(version):
    for estimator, expected in pickle.loads(
        (FOLDER / f"format_{version}.pickle").read_bytes()
    ):
        assert_allclose(output(estimator, Y), expected, rtol=1e-3, atol=1e-3)
        assert output(estimator.update(Y[80:]), Y).shape == expected.shape


def test_a_newer_format_is_refused():
    state = {**MARForecaster().__getstate__(), "_format_version": FORMAT_VERSION + 1}
    with pytest.raises(ValueError, match="Upgrade"):
        MARForecaster().__setstate__(state)
