"""Saying which series of a panel an error is about."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sktime_mar._data.checks import checked
from sktime_mar._data.panels import each_series, flat_columns


@contextmanager
def about(name: Hashable) -> Iterator[None]:
    """Add the name of a series to the error that the block raises."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{error} This concerns the series {name!r}.",)
        raise


@contextmanager
def naming_the_culprit(data: Any, alone: Callable[[int, Any], Any]) -> Iterator[None]:
    """Name the first of several series that raises the block's error on its own.

    sktime's loop does not tell where it stopped. So `alone` repeats the work on each
    series in turn, given its position and its rows.
    """
    try:
        yield
    except ValueError as error:
        for name in _culprits(data, alone, str(error)):
            with about(name):
                raise
        raise


def checked_series(data: Any) -> Any:
    """Check one series or a table of them, and flatten its columns."""
    with naming_the_culprit(data, lambda _, series: checked(series)):
        return flat_columns(checked(data))


def _culprits(
    data: Any, alone: Callable[[int, Any], Any], message: str
) -> Iterator[Hashable]:
    with suppress(TypeError, ValueError, IndexError):  # the layout is at fault
        count, members = each_series(data)
        for position, (name, series) in enumerate(members if count > 1 else ()):
            try:
                alone(position, series)
            except ValueError as error:
                if str(error) == message:
                    yield name
