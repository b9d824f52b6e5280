"""sktime's transformer interface, for transformers that remember their series."""

from collections.abc import Hashable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from sktime_mar._data.checks import checked, is_panel
from sktime_mar._data.containers import has_labels
from sktime_mar._data.layouts import (
    Members,
    columns_of,
    flat_columns,
    in_order,
    is_long,
    members_of,
    series_by_series,
    tidied,
    with_columns,
)
from sktime_mar._data.panel import Panel
from sktime_mar._data.placing import check_history, place, place_update
from sktime_mar._data.prices import Prices
from sktime_mar._sktime.internals import PanelInternals
from sktime_mar._sktime.scikit_learn import ScikitLearnTransformer


class SeriesTransformer(ScikitLearnTransformer, PanelInternals, BaseTransformer):
    """Base class, whose subclasses supply `_learn` and `_transform`.

    sktime numbers the rows of every array from zero, which would read a test slice
    as the start of the sample. Arrays are given their place in time here instead.

    sktime also pairs the series of a panel by position, and regroups its rows. Here
    they are paired by name, and each row of a result is that of the input.
    """

    _tags = {
        "authors": "sktime_mar developers",
        "maintainers": "sktime_mar developers",
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": True,
        "X_inner_mtype": "pd.Series",
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:multivariate": False,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:unequal_length": True,
        "capability:update": True,
    }

    # Whether a row depends on the past of its own series, and on nothing else. Such
    # a transformer needs all of that past, and can take a series that fit never saw.
    _walks_forward = False
    _table = "transformers_"
    _members: Members
    transformers_: pd.DataFrame

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to the prices `X`, each series on its own. `y` is ignored."""
        with self._transaction():
            return self._fit_data(X)

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        super().fit(X := tidied(X))
        self._record_features(X)
        self._members = members_of(X)
        return self

    def transform(self, X: Any, y: Any = None) -> Any:
        """Transform the prices `X`. `y` is ignored.

        An array has no dates. It is read as the stretch of the fitted series that it
        repeats, and otherwise as what follows that series. The rows of a panel may come
        in any order, which the result keeps, and may hold only some of the series.
        """
        result = self._apply(
            super().transform, X, lambda first, rows: place(self, first._prices, rows)
        )
        return self._for_output(result)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add observations, and learn from them if `update_params`.

        `X` may repeat or revise known dates. It may not leave a gap or end before the
        last known date. Series of a panel that it leaves out stay as they are. If the
        update fails, the transformer stays as it was.
        """
        # sktime would skip an update without a refit, and lose its rows.
        with self._transaction(updating=True):
            return self._update_data(X, update_params)

    def _update_data(self, X: Any, refit: bool) -> Self:
        labelled, X = has_labels(X), tidied(X)
        self._check_levels(X)
        if is_long(X):
            self._check_width(X)
        if is_panel(X) or not labelled:
            X = in_order(X, ([], self._members[1]))
        if not (labelled or is_panel(X)):
            X = self._frame(X, partial(place_update, self, self._first._prices))
        if not self._is_panel:
            return self._extend(Prices.read(X), refit)
        members, columns = self._by_name, self._members[1]
        # A new column would change the features that scikit-learn knows of.
        given = self._named(X, accept_new=self._walks_forward and is_long(X))
        rows = {
            name: series.to_numpy() if name in members and not labelled else series
            for name, series in given
        }
        self._update_members(rows, refit, members_of(X)[0])
        if len(self._by_name) > len(members):
            self._members = list(self.transformers_.index), columns
        return self

    @property
    def _first(self) -> Any:
        """The transformer of the first series."""
        return self.transformers_.iat[0, 0] if self._is_panel else self

    def _frame(self, data: Any, place: Any) -> pd.DataFrame:
        """Put labels on rows that have none, as `place` does for the first column."""
        rows = np.reshape(np.asarray(data), (len(data), -1))
        labels = place(rows[:, 0])
        if isinstance(data, pd.DataFrame):
            return data.set_axis(labels)
        return pd.DataFrame(rows, labels, self._members[1] or None)

    def _apply(self, method: Any, X: Any, place: Any) -> Any:
        """Call one of sktime's methods on labelled rows, and answer in X's shape."""
        self.check_is_fitted()
        data = flat_columns(checked(X))
        self._check_levels(data)
        if is_panel(data) and not is_long(data):
            return self._apply_by_position(method, data)
        labelled = has_labels(X) and not self._is_renumbered(X)
        # set_output names the columns by position, so it needs those of fit.
        wrapped = self._output_container != "default"
        rows = self._with_fitted_columns(data, strict=wrapped or not labelled)
        if not labelled:
            rows = self._frame(rows, partial(place, self._first))
        hook = f"_{method.__name__}"
        if self._is_panel:
            result = self._apply_to_members(hook, rows)
        else:
            self._check_width(rows)
            series = rows if rows.ndim == 1 else rows.iloc[:, 0]
            result = pd.DataFrame(self._call(hook, series))
        if isinstance(data, np.ndarray):
            values = result.to_numpy()
            return values if self._output_names else values.reshape(data.shape)
        result = result.set_axis(data.index)
        if self._output_names:
            return result
        if data.ndim == 1:
            return result.iloc[:, 0].rename(data.name)
        if wrapped:
            return result
        return with_columns(in_order(result, ([], members_of(data)[1])), columns_of(X))

    def _apply_by_position(self, method: Any, panel: Any) -> Any:
        """Leave to sktime a panel whose series have no names, such as a list."""
        if not isinstance(panel, list):
            self._check_width(panel)
        n_fitted = self.transformers_.size if self._is_panel else 0
        if len(Panel.read(panel)) == n_fitted:
            result = method(in_order(panel, ([], self._members[1])))
            given = [] if self._output_names else members_of(panel)[1]
            return in_order(result, ([], given))
        if self._walks_forward:
            return self.clone().fit_transform(panel)
        raise ValueError(
            "The series of this panel have no names, so it must hold those of fit, in "
            "their order. To pass only some, name them in a MultiIndex."
        )

    def _apply_to_members(self, hook: str, data: Any) -> pd.DataFrame:
        """Give each series to its own transformer, and keep the order of the rows."""
        table, back = series_by_series(pd.DataFrame(data))
        fitted, width = self._by_name, table.shape[1]
        given = self._named(table, accept_new=self._walks_forward)
        jobs = (
            partial(
                (fitted[name] if name in fitted else self.clone())._call, hook, rows
            )
            for name, rows in given
        )
        parts = self._run([name for name, _ in given], jobs)
        blocks = [pd.concat(parts[k::width], ignore_index=True) for k in range(width)]
        result = pd.concat(blocks, axis=1).iloc[back]
        if not self._output_names:
            return result.set_axis(table.columns, axis=1)
        prefixed = self.n_features_in_ > 1 and data.ndim == 2
        return result.set_axis(self._names_out(table.columns, prefixed), axis=1)

    def _call(self, hook: str, series: pd.Series) -> Any:
        """Transform one series; a panel's that fit never saw is fitted first."""
        series = checked(series)
        if not self.is_fitted:
            with self._transaction():
                self._fit_new(series)
        elif self._walks_forward:
            check_history(self, self._prices, series.index)
        return getattr(self, hook)(series)

    def _fit_new(self, series: pd.Series) -> Self:
        """Fit to a panel's series, with the frequency that sktime would give it."""
        if isinstance(series.index, pd.DatetimeIndex):
            series = series.set_axis(pd.DatetimeIndex(series.index, freq="infer"))
        return self._fit_data(series)

    @property
    def _has_names(self) -> bool:
        """Whether fit saw a name for each of several series."""
        rows, columns = self._members
        return max(len(rows), 1) * max(len(columns), 1) == self.transformers_.size

    def _named(self, data: Any, accept_new: bool) -> list[tuple[Hashable, pd.Series]]:
        """Return each series under the name that `_by_name` has for it."""
        fitted = self._by_name
        if not self._has_names or (is_panel(data) and not is_long(data)):
            return list(Panel.read(data).beside(fitted))
        given = list(Panel.read(data))
        new = [name for name, _ in given if name not in fitted]
        if new and not accept_new:
            raise ValueError(
                f"The series differ from those in fit, such as {new[0]!r}. Leave it "
                "out, or call fit with it."
            )
        return given

    def _with_fitted_columns(self, data: Any, strict: bool) -> Any:
        """Order the columns as in fit. Those of a wide frame may be other series."""
        columns = self._members[1]
        if columns and not (strict or is_long(data)):
            names = list(data.columns) if data.ndim == 2 else [data.name]
            if None not in names and set(names) != set(columns):
                return data
        self._check_width(data)
        return in_order(data, ([], columns))

    def _check_width(self, data: Any) -> None:
        width = data.shape[1] if data.ndim > 1 else 1
        if width != self.n_features_in_:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Reshape your data to the "
                "same series as in fit."
            )

    def _check_levels(self, data: Any) -> None:
        """Refuse rows that name their series otherwise than those of fit did."""
        unnamed = self._is_panel and not self._has_names
        if unnamed or (is_panel(data) and not is_long(data)):
            return
        given = data.index.nlevels if is_long(data) else 1
        rows = self._members[0]
        fitted = pd.Index(rows[:1]).nlevels + 1 if rows else 1
        if given != fitted:
            raise ValueError(
                f"The rows of X have {given} index level(s), and those in fit had "
                f"{fitted}. Label both alike; panel.loc[[name]] takes one series from "
                "a panel and keeps its name."
            )

    def _fit(self, X: pd.Series, y: Any = None) -> Self:
        return self._start(Prices.of(X))
