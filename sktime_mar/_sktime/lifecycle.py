"""Keeping an estimator as it was when a fit or an update fails."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def rollback(estimator: Any) -> Iterator[None]:
    """Restore the estimator if the block raises.

    Shallow copies suffice, because updates replace fitted state and never edit it.
    """
    saved: dict[str, Any] = {
        name: copy.copy(value) if isinstance(value, dict) else value
        for name, value in vars(estimator).items()
    }
    if "forecasters_" in saved:
        saved["forecasters_"] = saved["forecasters_"].map(copy.copy)
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(saved)
        raise
