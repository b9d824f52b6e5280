"""The mixin through which every estimator is saved and opened."""

from inspect import signature
from typing import Any, Self

from sktime_mar._saved import format_1, format_4
from sktime_mar._saved.format import (
    FORMAT_VERSION,
    from_plain,
    map_values,
    to_plain,
)


class Versioned:
    """Saves plain data with its format version, and opens any earlier version."""

    def __getstate__(self) -> dict[str, Any]:
        return {**map_values(to_plain, vars(self)), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                "This estimator was saved by a newer sktime_mar. Upgrade to open it."
            )
        if version == 1:
            state = format_1.migrate(state)
        if version <= 4:
            state = format_4.migrate(self, state)
        # A parameter that was added since takes its default.
        for name, parameter in signature(type(self)).parameters.items():
            if parameter.default is not parameter.empty:
                state.setdefault(name, parameter.default)
        # What one release of sktime saves as an attribute is a property in the next.
        for name, value in state.items():
            setattr(self, name, from_plain(value))

    def __copy__(self) -> Self:
        # A copy shares the records, and so keeps what they have cached.
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
