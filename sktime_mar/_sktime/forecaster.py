"""How a forecaster takes in data: sktime's fit and update, on our lifecycle."""

import copy
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv

from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress, warn
from sktime_mar._data.checks import checked, is_panel
from sktime_mar._data.containers import has_labels
from sktime_mar._data.layouts import (
    columns_of,
    flat_columns,
    in_order,
    is_long,
    members_of,
    tidied,
)
from sktime_mar._data.panel import Panel
from sktime_mar._data.placing import place_update
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import check_rank, known_rows
from sktime_mar._sktime.internals import ForecasterInternals
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar.exceptions import DataWarning


class ForecasterFitMixin(ForecasterInternals):
    """Mixin for a `BaseForecaster`, which supplies `_learn`."""

    _table = "forecasters_"
    _regressors: pd.DataFrame | None = None  # a row for each row of the prices
    # What the sktime base class brings.
    get_tag: Any
    predict: Any
    forecasters_: pd.DataFrame

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to the series `y`, and keep the horizon `fh` if given.

        The regressors `X` are used only with ``exogenous=True``.
        """
        with self._transaction():
            return self._fit_data(y, X, fh)

    def _fit_data(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        super().fit(data := tidied(y), X, fh)  # type: ignore[misc]
        self._columns, self._members = columns_of(y), members_of(data)
        return self

    def fit_predict(
        self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None
    ) -> Any:
        """Fit, then predict."""
        return self.fit(y, X, fh).predict(fh, X if X_pred is None else X_pred)

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Add observations, and refit on all the data if `update_params`.

        `y` may repeat or revise known dates. It may not leave a gap or end before
        the cutoff. In a panel it may bring new series, and those that it leaves out
        stay as they are. If the update fails, the forecaster stays as it was.
        """
        with self._transaction(updating=True):
            return self._update_data(y, X, update_params)

    def _update_data(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        if y is not None and len(y):
            labelled, y = has_labels(y), tidied(y)
            if labelled and self._is_panel and is_long(y) == bool(self._members[0]):
                y, X = self._with_every_series(y, X)
            y = in_order(y, self._members)
            if not labelled and self._is_panel:
                # sktime would number each series' rows from zero.
                members = self._by_name
                jobs = (
                    partial(copy.copy(member)._continue, rows, X, update_params)
                    for member, rows in Panel.read(y).beside(members.values())
                )
                self._hold(self.forecasters_, self._run(members, jobs))
                return self
            if not (labelled or isinstance(y, np.ndarray)):
                return self._continue(y, X, update_params)
        return super().update(y, X, update_params)  # type: ignore[misc]

    def _with_every_series(self, y: Any, X: Any) -> tuple[Any, Any]:
        """Take note of new series, and give absent ones rows that change nothing."""
        if isinstance(y, pd.Series) and y.name is not None:
            y = y.to_frame()
        if not isinstance(y, pd.DataFrame) or is_panel(y) != is_long(y):
            return y, X
        rows, columns = self._members
        if not rows:
            if new := [name for name in y if name not in columns]:
                self._members, self._columns = ([], columns + new), None
            return y.reindex(columns=self._members[1]), X
        given = members_of(y := in_order(y, ([], columns)))[0]
        self._members = list(dict.fromkeys(rows + given)), columns
        absent = self.forecasters_.drop(given, errors="ignore")
        if not len(absent):
            return y, X
        prices, regressors = {}, {}
        for name, row in absent.iterrows():
            last = [member._series.to_series().iloc[-1:] for member in row]
            prices[name] = pd.concat(last, axis=1, keys=y.columns)
            regressors[name] = row.iloc[0]._regressors
        if is_long(X) and row.iloc[0]._regressors is not None:
            known = pd.concat(regressors, names=X.index.names)
            X = pd.concat([X, known[~known.index.droplevel(-1).isin(members_of(X)[0])]])
        return pd.concat([y, pd.concat(prices, names=y.index.names)]), X

    def _continue(self, y: Any, X: Any, refit: bool) -> Self:
        """Update with rows whose index says nothing."""
        labels = place_update(self, self._prices, Prices.read(y).rows)
        y = y.set_axis(labels)
        if self._columns is not None:
            y = pd.DataFrame(y).set_axis(self._columns, axis=1)
        return super().update(tidied(y), X, refit)  # type: ignore[misc]

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Update, then predict."""
        with rollback(self):
            return self.update(y, X, update_params).predict(fh, X)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update with each window of the splitter `cv` in turn, and predict from it.

        None for `cv` predicts one step ahead after each row of `y`. With
        `reset_forecaster` the work is done on a copy.
        """
        self.check_is_fitted()
        labelled, y = has_labels(y), flat_columns(checked(y))
        cv = check_cv(ExpandingWindowSplitter(initial_window=1) if cv is None else cv)
        if not labelled:
            self._require_one_series()
            y = pd.Series(
                Prices.read(y).rows, self._prices.following(np.arange(len(y)) + 1)
            )
        walker = copy.deepcopy(self) if reset_forecaster else self
        predictions, cutoffs, windows = [], [], list(cv.split(y))
        with rollback(self):
            for seen, ahead in progress(windows, len(windows), "Forecasting"):
                prediction = walker.update_predict_single(
                    y.iloc[seen], cv.get_fh(), X, update_params
                )
                if len(ahead) == len(prediction):
                    # Here the real dates are known, holidays and all.
                    test = in_order(y.iloc[ahead], (members_of(prediction)[0], []))
                    prediction.index = test.index
                predictions.append(prediction)
                cutoffs.append(walker.cutoff[0])
        return _by_cutoff(predictions, cutoffs)

    @property
    def cutoff(self) -> Any:
        """The last known label, as an index of one."""
        # sktime guesses a frequency from each update, and numbers each array anew.
        if "_prices" in vars(self):
            index = self._prices.index
            if isinstance(index, pd.DatetimeIndex) and index.freq is None:
                return pd.DatetimeIndex(
                    index[-1:], freq=pd.DatetimeIndex(index, freq="infer").freq
                )
            return index[-1:]
        if self._is_panel and self._came_as_array:
            return self.forecasters_.iat[0, 0].cutoff
        return super().cutoff  # type: ignore[misc]

    def _read(self, y: pd.Series) -> Prices:
        return Prices.of(y, labelled=not self._came_as_array)

    def _fit(self, y: pd.Series, X: Any = None, fh: Any = None) -> Self:
        if X is None and self.get_tag("capability:exogenous"):
            text = "exogenous=True, but fit got no X. The model has no regressors."
            warn(self, text, DataWarning)
        self._regressors = None  # sktime's reset spares what the class defines
        return self._start(self._read(y), X)

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        known = self._regressors is not None
        return self._extend(self._read(y), update_params, X if known else None)

    def _follow(self, prices: Prices, refit: bool, X: Any = None) -> Self:
        if X is not None or self._regressors is not None:
            by_position = self._came_as_array
            self._regressors = known_rows(prices, X, self._regressors, by_position)
        return super()._follow(prices, refit)

    @property
    def _used(self) -> Prices:
        return self._modelled(self._prices)

    @property
    def _x(self) -> Floats | None:
        """The regressors at the dates that have a value."""
        table = self._regressors
        return None if table is None else table.to_numpy()[self._used.observed]

    def _check_regressors(self, differenced: bool = False) -> None:
        if self._regressors is not None:
            known = self._regressors[self._used.observed]
            x = known.to_numpy()
            if differenced:
                check_rank(np.diff(x, axis=0), known.columns, np.abs(x).max(axis=0))
            else:
                # The first and the last date may have no residual, so must not count.
                check_rank(x[1:-1], known.columns)


def _by_cutoff(predictions: list[Any], cutoffs: list[Any]) -> Any:
    """Lay out moving forecasts as sktime does: a column a cutoff, if steps are many."""
    if not predictions:
        return pd.DataFrame()
    if len(predictions[0]) == 1:
        return pd.concat(predictions).sort_index()
    return pd.concat(predictions, axis=1, keys=cutoffs, sort=False).sort_index()
