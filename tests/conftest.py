import gc
import os
from importlib import import_module

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("SKTIME_MAR_FUZZ", 10)),
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# The tests run in parallel already, and small products are slower on several threads.
threadpool_limits(1)


@pytest.fixture
def designs():
    # Imported late: the process that only starts the workers need not load sktime.
    return import_module("tests.designs")


@pytest.fixture
def data_folder(designs):
    if not designs.DATA.is_dir():
        pytest.skip("needs the real series; set SKTIME_MAR_DATA to their folder")
    return designs.DATA


@pytest.fixture
def market(designs):
    if not designs.MARKETS.is_dir():
        pytest.skip("needs the real markets; set SKTIME_MAR_MARKETS to their folder")
    return designs.market


@pytest.fixture
def real(designs, data_folder):
    return designs.real


@pytest.fixture
def few_draws(monkeypatch):
    """Simulate less, for tests of labels, containers and state rather than accuracy."""
    if os.environ.get("SKTIME_MAR_FULL"):
        return
    mar = import_module("sktime_mar._models.mar.forecasting.predictive")
    monkeypatch.setattr("sktime_mar._models.price.forecast._N_DRAWS", 2**10)
    monkeypatch.setattr("sktime_mar._models.price.live.odds._N_PATHS", 32)
    monkeypatch.setattr("sktime_mar._models.price.live.odds._MOST_BLOCKS", 9)
    full = mar.Sampler

    def sampler(process, errors, span, n, cells, *more):
        return full(process, errors, span, n // 8, cells // 8, *more)

    monkeypatch.setattr(mar, "Sampler", sampler)


def pytest_collection_finish():
    # Otherwise the garbage collector walks all of sktime and pytest again and again.
    gc.freeze()
    gc.set_threshold(50_000)
