"""Keeping an estimator's state whole, across failed updates and across releases."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Raise this, and migrate in `Versioned.__setstate__`, when fitted attributes change.
FORMAT_VERSION = 1


class Versioned:
    """Stamps saved estimators, so that later releases can migrate them."""

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("_format_version") > FORMAT_VERSION:
            raise ValueError(
                "This estimator was saved by a newer sktime_mar. Upgrade to open it."
            )
        self.__dict__.update(state)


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
