"""Many named series, and the one loop over them."""

from collections import Counter
from collections.abc import (
    Callable,
    Collection,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
)
from dataclasses import dataclass
from itertools import islice
from types import SimpleNamespace
from typing import Any

import pandas as pd
from sktime.datatypes import convert_to
from sktime.utils.parallel import parallelize

from sktime_mar._core import parameters
from sktime_mar._core.messages import progress
from sktime_mar._data.checks import about, is_panel
from sktime_mar._data.containers import unpacked
from sktime_mar._data.layouts import check_layout, is_long, series_name
from sktime_mar._data.prices import Prices

_BACKENDS = ("None", "loky", "multiprocessing", "threading", "joblib", "dask", "ray")
_MAX_BATCH = 25


@dataclass(frozen=True)
class Panel:
    """Named series, which may start and end on different dates.

    Each is sorted by date, and is checked only when it is read, so that a bad one
    need not cost the others their results.
    """

    names: list[Hashable]
    series: list[Any]

    @classmethod
    def read(cls, data: Any) -> "Panel":
        """Take apart a wide frame, a dict, a list, or any of sktime's panels."""
        if isinstance(data, Panel):
            return data
        named = list(_named_series(unpacked(data)))
        return cls([name for name, _ in named], [_by_date(rows) for _, rows in named])

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[tuple[Hashable, Any]]:
        return zip(self.names, self.series, strict=True)

    def require_names(self) -> "Panel":
        """Refuse a panel with no series, or with two of one name."""
        if not self.names:
            raise ValueError("The panel has no series. Pass at least one.")
        if twice := [name for name, n in Counter(self.names).items() if n > 1]:
            raise ValueError(
                f"Several series are named {twice[0]!r}. Give each its own name."
            )
        return self

    def map(self, function: Callable[[Any], Any], *loop: Any) -> list[Any]:
        """Apply a function to each series; `loop` holds the options of `for_each`."""
        return for_each(function, self.names, self.series, *loop)

    def beside(self, members: Collection[Any]) -> Iterator[tuple[Any, Any]]:
        """Pair each member of a fitted estimator with the series in its position."""
        if len(self) != len(members):
            raise ValueError(
                f"The data has {len(self)} series, but fit saw {len(members)}. Pass "
                "them all."
            )
        return zip(members, self.series, strict=True)

    def to_frame(self) -> pd.DataFrame:
        """Return the checked series on their shared dates, NaN where one has none."""
        series = [prices.to_series() for prices in self.map(Prices.read)]
        if len({str(y.index.dtype) for y in series}) > 1:
            series = for_each(_on_timestamps, self.names, series)
        table = pd.concat(series, axis=1, sort=True)
        return table.set_axis(pd.Index(self.names), axis=1)


def for_each(
    function: Callable[[Any], Any],
    names: Sequence[Hashable],
    items: Iterable[Any],
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
    description: str = "Series",
) -> list[Any]:
    """Apply a function to the item of each series. An error names its series."""
    named = iter(progress(zip(names, items, strict=True), len(names), description))
    size = min(max(len(names) // 16, 1), _MAX_BATCH)
    # Dask would search a list for tasks, and mistake some names for keys.
    batches = (
        SimpleNamespace(place=place, function=function, named=batch)
        for place, batch in enumerate(iter(lambda: list(islice(named, size)), []))
    )
    # joblib may be asked to return them as they finish.
    done = dict(parallelize(_run, batches, None, backend, backend_params))
    return [result for place in sorted(done) for result in done[place]]


def check_backend(backend: Any) -> None:
    """Refuse a name that is none of sktime's parallel back ends."""
    if backend is not None:
        parameters.choice("backend", backend, _BACKENDS)


def _run(batch: SimpleNamespace, meta: Any) -> tuple[int, list[Any]]:
    results = []
    for name, item in batch.named:
        with about(name):
            results.append(batch.function(item))
    return batch.place, results


def _named_series(data: Any) -> Iterable[tuple[Hashable, Any]]:
    if isinstance(data, Mapping):
        return data.items()
    if isinstance(data, list):
        return enumerate(data)
    if isinstance(data, pd.Series) or getattr(data, "ndim", 3) < 3:
        data = pd.DataFrame(data)
    if is_panel(data) and not is_long(data):
        data = convert_to(data, "pd-multiindex", as_scitype="Panel")
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            "Expected a wide DataFrame, a dict or list of series, or one of sktime's "
            f"panel formats; got {type(data).__name__}. For a file, pass "
            "read_prices(path)."
        )
    check_layout(data)
    if not is_long(data):
        return data.items()
    levels = list(range(data.index.nlevels - 1))
    groups = data.groupby(
        level=levels if len(levels) > 1 else 0, sort=False, observed=True, dropna=False
    )
    return (
        (key if data.shape[1] == 1 else series_name(key, column), series)
        for key, group in groups
        for column, series in group.droplevel(levels).items()
    )


def _by_date(rows: Any) -> Any:
    index = rows.index if isinstance(rows, pd.Series | pd.DataFrame) else None
    # Any other index is refused when the series is read.
    sortable = index is not None and (
        isinstance(index, pd.PeriodIndex) or index.dtype.kind in "Miu"
    )
    return rows.sort_index() if sortable else rows


def _on_timestamps(y: pd.Series) -> pd.Series:
    """Give a series the one kind of index that any frequency can share."""
    if isinstance(y.index, pd.PeriodIndex):
        return y.to_timestamp()
    if not isinstance(y.index, pd.DatetimeIndex):
        raise ValueError(
            "One series has no dates, but others have. Give dates to all, or to none."
        )
    return y.tz_localize(None)
