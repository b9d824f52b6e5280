"""How a forecaster takes in data: sktime's fit and update, checked and reversible."""

import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv

from sktime_mar._compat.versioned import Versioned
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import NoSuchResultError, progress, warn
from sktime_mar._data.checks import checked
from sktime_mar._data.containers import has_labels
from sktime_mar._data.culprit import checked_series, naming_the_culprit
from sktime_mar._data.joining import check_gaps, extend
from sktime_mar._data.panels import (
    columns_of,
    flat_columns,
    in_order,
    members_of,
    paired,
    refilled,
)
from sktime_mar._data.placing import place_update
from sktime_mar._data.price_faults import by_name, checking
from sktime_mar._data.prices import Prices
from sktime_mar._data.regressors import check_rank, known_rows
from sktime_mar._sktime.internals import ForecasterInternals
from sktime_mar._sktime.lifecycle import rollback
from sktime_mar.exceptions import DataWarning


class ForecasterFitMixin(Versioned, ForecasterInternals):
    """Mixin for a `BaseForecaster`, which supplies `_learn`."""

    _takes_prices = False
    _prices: Prices
    _regressors: pd.DataFrame | None = None  # a row for each row of the prices
    # What the sktime base class brings.
    check_is_fitted: Any
    clone: Any
    get_tag: Any
    predict: Any
    forecasters_: pd.DataFrame

    def _learn(self, prices: Prices, refit: bool) -> None:
        """Take in the whole series, with new parameters if `refit`."""
        raise NotImplementedError

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit to the series `y`, and keep the horizon `fh` if given.

        The regressors `X` are used only with ``exogenous=True``.
        """
        with (
            naming_the_culprit(y, lambda _, series: self.clone().fit(series)),
            rollback(self),
            checking(self, self._held, updating=False),
        ):
            self._back_to_pretrained()
            super().fit(data := flat_columns(checked(y)), X, fh)  # type: ignore[misc]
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
        the cutoff. If the update fails, the forecaster stays as it was.
        """
        self.check_is_fitted()
        if given := y is not None and len(y):
            labelled, y = has_labels(y), in_order(checked_series(y), self._members)
        with (
            naming_the_culprit(y if self._is_panel else None, self._try_update),
            rollback(self),
            checking(self, self._held, updating=True),
        ):
            if given:
                if not labelled and self._is_panel:
                    return self._update_members(y, X, update_params)
                if not (labelled or isinstance(y, np.ndarray)):
                    y = y.set_axis(
                        place_update(self, self._prices, Prices.read(y).rows)
                    )
            return super().update(y, X, update_params)  # type: ignore[misc]

    def _try_update(self, position: int, series: Any) -> None:
        copy.copy(self.forecasters_.to_numpy().flat[position]).update(series)

    def _held(self) -> Any:
        """Return the series that are to be checked as prices."""
        if not self._takes_prices:
            return None
        if self._is_panel:
            return by_name(self.forecasters_, lambda member: member._prices)
        return self._prices

    def _update_members(self, y: Any, X: Any, refit: bool) -> Self:
        """Continue each series with rows that sktime would number from zero."""
        updated = []
        for member, rows in paired("y", y, self.forecasters_):
            labels = place_update(self, member._prices, rows.to_numpy())
            frame = pd.DataFrame(rows.to_numpy(), labels, member._columns)
            updated.append(copy.copy(member).update(frame, X, refit))
        self.forecasters_ = refilled(self.forecasters_, updated)
        return self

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
                return pd.DatetimeIndex(index[-1:], freq=index.inferred_freq)
            return index[-1:]
        if self._is_panel and self._came_as_array:
            return self.forecasters_.iat[0, 0].cutoff
        return super().cutoff  # type: ignore[misc]

    @property
    def _is_panel(self) -> bool:
        return "forecasters_" in vars(self)

    def _require_one_series(self) -> None:
        self.check_is_fitted()
        if self._is_panel:
            raise NoSuchResultError(
                "This needs one series, but the forecaster was fitted on several. "
                "Use the forecaster of one series, from the table `forecasters_`."
            )

    def _read(self, y: pd.Series) -> Prices:
        return Prices.of(y, labelled=not self._came_as_array)

    def _fit(self, y: pd.Series, X: Any = None, fh: Any = None) -> Self:
        self._prices = check_gaps(self, self._read(y))
        if X is not None:
            self._regressors = known_rows(self._prices, X, None, self._came_as_array)
        elif self.get_tag("capability:exogenous"):
            text = "exogenous=True, but fit got no X. The model has no regressors."
            warn(self, text, DataWarning)
        self._learn(self._prices, refit=True)
        return self

    def _update(self, y: pd.Series, X: Any = None, update_params: bool = True) -> Self:
        self._prices = extend(self, self._prices, self._read(y))
        if self._regressors is not None:
            self._regressors = known_rows(
                self._prices, X, self._regressors, self._came_as_array
            )
        self._learn(self._prices, refit=update_params)
        return self

    @property
    def _x(self) -> Floats | None:
        """The regressors at the dates that have a value."""
        table = self._regressors
        return None if table is None else table.to_numpy()[self._prices.observed]

    def _check_regressors(self, differenced: bool = False) -> None:
        if self._regressors is not None:
            known = self._regressors[self._prices.observed]
            x = known.to_numpy()
            if differenced:
                check_rank(np.diff(x, axis=0), known.columns, np.abs(x).max(axis=0))
            else:
                # The first and the last date may have no residual, so must not count.
                check_rank(x[1:-1], known.columns)


def followed_forecaster(
    forecaster: Any, prices: Prices, X: pd.DataFrame | None = None
) -> Any:
    """Return a copy that has seen this checked series, and kept its estimates."""
    twin = copy.copy(forecaster)
    twin._prices = prices
    if X is not None:
        twin._regressors = X.reindex(prices.index)
    twin._learn(prices, refit=False)
    return twin


def _by_cutoff(predictions: list[Any], cutoffs: list[Any]) -> Any:
    """Lay out moving forecasts as sktime does: a column a cutoff, if steps are many."""
    if not predictions:
        return pd.DataFrame()
    if len(predictions[0]) == 1:
        return pd.concat(predictions).sort_index()
    return pd.concat(predictions, axis=1, keys=cutoffs, sort=False).sort_index()
