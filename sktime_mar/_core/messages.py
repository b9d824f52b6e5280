"""Talking to the user: warnings, progress bars and missing extras."""

import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from sktime_mar._core.arrays import Floats
from sktime_mar.exceptions import MomentWarning

_Item = TypeVar("_Item")


class NoSuchResultError(ValueError, AttributeError):
    """An estimator lacks a result as it was set up or fitted, so `hasattr` says no."""


def warn(estimator: Any, message: str, category: type[Warning]) -> None:
    """Warn at the user's line, unless sktime's `warnings` setting is off."""
    if estimator is not None and estimator.get_config().get("warnings") == "off":
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("sktime", "sklearn", "contextlib", "functools", "joblib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def a_few(items: list[str], most: int = 3) -> str:
    """List the first items and count the rest, so that a message stays short."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def moment(estimator: Any, values: Floats, name: str) -> Floats:
    """Return the values of a moment, with a warning if it does not exist."""
    if not np.isfinite(values).all():
        message = (
            f"The predictive {name} does not exist: the tails are too heavy. Use "
            "quantiles or intervals."
        )
        warn(estimator, message, MomentWarning)
    return values


def progress(items: Iterable[_Item], total: int, description: str) -> Iterable[_Item]:
    """Show a bar on work that lasts over two seconds, in a terminal or a notebook."""
    if not (sys.stderr and sys.stderr.isatty()) and "ipykernel" not in sys.modules:
        return items
    return tqdm(items, desc=description, total=total, delay=2, leave=False)


def optional(module: str, extra: str) -> ModuleType:
    """Import the module of an extra, or say in one line how to get it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, the '{extra}' extra of sktime_mar: pip install "
            f"{package}"
        ) from None
