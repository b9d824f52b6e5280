"""How every estimator takes in data: checked, joined to what it has, and reversible."""

import copy
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import call
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_mar._core.messages import NoSuchResultError
from sktime_mar._data.joining import check_gaps, extend
from sktime_mar._data.layouts import cell_names
from sktime_mar._data.panel import for_each
from sktime_mar._data.price_faults import check_dates, check_panel, check_prices
from sktime_mar._data.prices import Prices


@contextmanager
def rollback(estimator: Any) -> Iterator[None]:
    """Restore the estimator if the block raises.

    Shallow copies suffice, because updates replace fitted state and never edit it.
    """
    saved: dict[str, Any] = {
        name: copy.copy(value) if isinstance(value, dict) else value
        for name, value in vars(estimator).items()
    }
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(saved)
        raise


class Lifecycle:
    """Mixin for a forecaster, transformer or detector, which supplies `_learn`.

    A public `fit` or `update` is a `_transaction` around `_fit_data` or `_update_data`.
    The *members* of a panel and the *parts* of a pipeline get only the latter, since
    their owner warns of faults and rolls back for them.
    """

    _takes_prices: Any = True  # if so, they are searched for faults
    _counts_years: Any = False  # whether results depend on the steps in a year
    _table = ""  # the attribute that holds the members after a fit on a panel
    _prices: Prices
    # What the sktime base class brings.
    check_is_fitted: Any
    clone: Any
    get_config: Any

    def _learn(self, prices: Prices, refit: bool) -> None:
        """Take in the whole series, with new estimates if `refit`."""
        raise NotImplementedError

    def _fit_data(self, *args: Any, **kwargs: Any) -> Self:
        """Check the arguments of `fit`, and pass them to sktime's."""
        raise NotImplementedError

    def _fit_new(self, series: pd.Series) -> Self:
        """Fit to a series that has joined a panel."""
        return self._fit_data(series)

    @contextmanager
    def _transaction(self, updating: bool = False) -> Iterator[None]:
        """Undo the block if it fails; otherwise warn of the new faults in the data."""
        if updating:
            self.check_is_fitted()
        known = self._held() if updating else None
        with rollback(self):
            yield
            held = self._held()
            if self._takes_prices and held is not None:
                check = check_panel if self._is_panel else check_prices
                check(self, held, known)
            if not updating:
                members = self._members_or_self
                check_dates(self, (m._series for m in members if m._counts_years))

    def _held(self) -> Any:
        if self._is_panel:
            return {name: each._prices for name, each in self._by_name.items()}
        return vars(self).get("_prices")

    def _start(self, prices: Prices, X: Any = None) -> Self:
        return self._follow(check_gaps(self, prices), True, X)

    def _extend(self, new: Prices, refit: bool, X: Any = None) -> Self:
        return self._follow(extend(self, self._prices, new), refit, X)

    def _follow(self, prices: Prices, refit: bool, X: Any = None) -> Self:
        """Hold these prices, and any regressors, from now on."""
        self._prices = prices
        self._learn(prices, refit)
        return self

    def _as_part(self, prices: Prices, refit: bool, X: Any = None) -> Self:
        """Return a new estimator that has seen prices which its owner has checked.

        With `refit` it is a silent clone, and bridges the gaps that its owner accepted.
        """
        if not refit:
            return copy.copy(self)._follow(prices, False, X)
        part = self.clone().set_config(warnings="off")
        if len(prices.long_gaps()):
            part.set_params(bridge_gaps=True)
        return part._fit_data(prices.to_series(), X)

    def _modelled(self, prices: Prices) -> Prices:
        """Return the prices without any rows that the model cannot use."""
        return prices

    @property
    def _is_panel(self) -> bool:
        return self._table in vars(self)

    @property
    def _series(self) -> Prices:
        """The one series that the estimator has seen."""
        self._require_one_series()
        return self._prices

    def _require_one_series(self) -> None:
        self.check_is_fitted()
        if self._is_panel:
            raise NoSuchResultError(
                "This needs one series, but fit saw several series. Take the estimator "
                f"of one from the table `{self._table}`."
            )

    @property
    def _by_name(self) -> dict[Hashable, Any]:
        """The member of each series."""
        table = vars(self)[self._table]
        return dict(zip(cell_names(table), table.to_numpy().flat, strict=True))

    @property
    def _members_or_self(self) -> list[Any]:
        return list(self._by_name.values()) if self._is_panel else [self]

    def _run(self, names: Iterable[Hashable], jobs: Iterable[Any]) -> list[Any]:
        """Do the job of each series, on the back end that is configured."""
        config = self.get_config()
        backend = config["backend:parallel"], config["backend:parallel:params"]
        return for_each(call, list(names), jobs, *backend)

    def _update_members(
        self, given: dict[Hashable, Any], refit: bool, rows: list[Hashable]
    ) -> None:
        """Update the member of each given series, or fit one; the others stay."""
        members = self._by_name
        jobs = (
            partial(copy.copy(members[name])._update_data, series, refit)
            if name in members
            else partial(self.clone()._fit_new, series)
            for name, series in given.items()
        )
        members = members | dict(zip(given, self._run(given, jobs), strict=True))
        table = vars(self)[self._table]
        if len(members) > table.size:
            table = table.reindex(list(dict.fromkeys([*table.index, *rows])))
        self._hold(table, members.values())

    def _hold(self, table: pd.DataFrame, members: Iterable[Any]) -> None:
        """Keep the members in a table with these labels, row after row."""
        cells = np.fromiter(members, object, table.size).reshape(table.shape)
        setattr(self, self._table, pd.DataFrame(cells, table.index, table.columns))
