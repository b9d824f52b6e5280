"""Checks on parameters, with messages that name the parameter and its range."""

import copy
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


def integer(name: str, value: Any, low: int, high: int) -> int:
    """Return a whole number between `low` and `high`, or raise."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not low <= int(value) <= high
    ):
        raise ValueError(
            f"{name} must be a whole number from {low} to {high:,}, got {value!r}."
        )
    return int(value)


def number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    """Return a number strictly between `low` and `high`, or raise."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not low < float(value) < high
    ):
        raise ValueError(
            f"{name} must be a number above {low:g} and below {high:g}, got {value!r}."
        )
    return float(value)


def choice(name: str, value: Any, options: Iterable[Any]) -> Any:
    """Return one of the options, or raise."""
    if not isinstance(value, str | bool | np.bool_) or value not in options:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}."
        )
    return value


def flag(name: str, value: Any) -> bool:
    """Return True or False, or raise."""
    return bool(choice(name, value, (True, False)))


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator for any seed that scikit-learn or numpy takes."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    # sktime derives seeds of 256 bits.
    whole = isinstance(random_state, Integral) and not isinstance(random_state, bool)
    if not whole or random_state < 0:
        raise ValueError(
            "random_state must be a whole number from 0 on, a numpy generator or "
            f"None; got {random_state!r}."
        )
    return np.random.default_rng(int(random_state))


def seed(random_state: Any) -> int:
    """Return the seed of an estimator's simulations, leaving its parameter unspent."""
    return (
        0
        if random_state is None
        else int(generator(copy.deepcopy(random_state)).integers(2**31))
    )
