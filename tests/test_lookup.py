"""Tools that read a package find our classes and their source."""

import inspect
import subprocess
import sys

import pytest
from skbase.base import BaseObject

import sktime_mar

PUBLIC = {name: getattr(sktime_mar, name) for name in sktime_mar.__all__}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
WITHOUT_SKPRO = """
import sys
sys.modules["skpro"] = None  # makes its import fail
from skbase.lookup import all_objects
print(*(name for name, _ in all_objects(package_name="sktime_mar")))
"""


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_shows_its_source_in_a_public_module(name):
    assert f"class {name}" in inspect.getsource(CLASSES[name])
    assert "._" not in CLASSES[name].__module__


def test_the_lookup_finds_every_estimator_and_the_metric_without_skpro():
    found = subprocess.check_output([sys.executable, "-c", WITHOUT_SKPRO], text=True)
    expected = {name for name, each in CLASSES.items() if issubclass(each, BaseObject)}
    assert {"MARForecaster", "PathLogLoss"} <= expected <= set(found.split())
