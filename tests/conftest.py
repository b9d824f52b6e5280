import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests import designs

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("SKTIME_MAR_FUZZ", 15)),
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# The tests run in parallel already, and small products are slower on several threads.
threadpool_limits(1)


@pytest.fixture
def data_folder():
    if not designs.DATA.is_dir():
        pytest.skip("needs the real series; set SKTIME_MAR_DATA to their folder")
    return designs.DATA


@pytest.fixture
def market():
    if not designs.MARKETS.is_dir():
        pytest.skip("needs the real markets; set SKTIME_MAR_MARKETS to their folder")
    return designs.market


@pytest.fixture
def real(data_folder):
    return designs.real


def pytest_collection_finish():
    # Otherwise the garbage collector walks all of sktime and pytest again and again.
    gc.freeze()
    gc.set_threshold(50_000)
