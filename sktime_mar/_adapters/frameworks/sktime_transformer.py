"""sktime's transformer interface, for transformers that remember their series."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer
from sktime.utils.parallel import parallelize

from sktime_mar._adapters.data.checks import checked, is_panel
from sktime_mar._adapters.data.containers import has_labels
from sktime_mar._adapters.data.joining import check_gaps, extend
from sktime_mar._adapters.data.panels import (
    columns_of,
    flat_columns,
    in_order,
    members_of,
    paired,
    refilled,
    with_columns,
)
from sktime_mar._adapters.data.placing import place, place_update
from sktime_mar._adapters.data.prices import Prices
from sktime_mar._adapters.frameworks.scikit_learn import ScikitLearnTransformer
from sktime_mar._adapters.frameworks.sktime_private import (
    called_by_transformer_pipeline,
)
from sktime_mar._adapters.rollback import rollback


class SeriesTransformer(ScikitLearnTransformer, BaseTransformer):
    """Base class, whose subclasses supply `_learn` and `_transform`.

    sktime numbers the rows of every array from zero, which would read a test slice
    as the start of the sample. Arrays are given their place in time here instead.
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

    _prices: Prices

    def _learn(self, prices: Prices, refit: bool) -> None:
        """Take in the whole series, of which `_prices` may be an earlier part."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to the prices `X`, each series on its own. `y` is ignored."""
        X = flat_columns(checked(X))
        with rollback(self):
            super().fit(X)
        self._record_features(X)
        self._members = members_of(X)
        return self

    def transform(self, X: Any, y: Any = None) -> Any:
        """Transform the prices `X`. `y` is ignored.

        An array has no dates. It is read as the stretch of the fitted series that it
        repeats, and otherwise as what follows that series.
        """
        result = self._apply(
            super().transform, X, lambda first, rows: place(self, first._prices, rows)
        )
        return self._for_output(result)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add observations, and learn from them if `update_params`.

        `X` may repeat or revise known dates. It may not leave a gap or end before the
        last known date. If the update fails, the transformer stays as it was.
        """
        self.check_is_fitted()
        labelled, X = has_labels(X), in_order(flat_columns(checked(X)), self._members)
        if not (labelled or is_panel(X)):
            X = self._frame(
                X, place_update(self, self._first._prices, _first_column(X))
            )
        # sktime would skip an update without a refit, and lose its rows.
        if self._is_panel:
            self._update_members(X, labelled, update_params)
            return self
        with rollback(self):
            prices = extend(
                self, self._prices, Prices.read(X), called_by_transformer_pipeline()
            )
            self._learn(prices, refit=update_params)
            self._prices = prices
        return self

    def _update_members(self, X: Any, labelled: bool, refit: bool) -> None:
        table, config = self.transformers_, self.get_config()
        jobs = [
            partial(
                copy.copy(member).update,
                series if labelled else series.to_numpy(),
                update_params=refit,
            )
            for member, series in paired("X", X, table)
        ]
        backend = config["backend:parallel"], config["backend:parallel:params"]
        updated = parallelize(_run, jobs, None, *backend)
        self.transformers_: pd.DataFrame = refilled(table, updated)

    @property
    def _is_panel(self) -> bool:
        return "transformers_" in vars(self)

    @property
    def _first(self) -> Any:
        """The transformer of the first series."""
        return self.transformers_.iat[0, 0] if self._is_panel else self

    def _frame(self, data: Any, labels: pd.Index) -> pd.DataFrame:
        """Put labels on rows that have none."""
        if isinstance(data, pd.DataFrame):
            return data.set_axis(labels)
        rows = np.reshape(np.asarray(data), (len(data), -1))
        return pd.DataFrame(rows, labels, self._members[1] or None)

    def _apply(self, method: Any, X: Any, place: Any) -> Any:
        """Call a method on the series in their fitted order, and on labelled rows."""
        self.check_is_fitted()
        data = flat_columns(checked(X))
        width = data.shape[1] if getattr(data, "ndim", 1) > 1 else 1
        if width != self.n_features_in_ and not isinstance(data, list):
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Reshape your data to the "
                "same series as in fit."
            )
        ordered = in_order(data, self._members)
        if is_panel(data) or (has_labels(X) and not self._is_renumbered(X)):
            result = method(ordered)
        else:
            result = method(
                self._frame(ordered, place(self._first, _first_column(ordered)))
            )
            if isinstance(data, np.ndarray):
                values = result.to_numpy()
                return values if self._output_names else values.reshape(data.shape)
            result = result.set_axis(data.index)
            if data.ndim == 1 and not self._output_names:
                result = result.iloc[:, 0].rename(data.name)
        if self._output_names and isinstance(result, pd.Series):
            # sktime turns a frame of one column back into a series.
            result = result.to_frame(self._output_names[0])
        rows, columns = members_of(data)
        # set_output names the columns by position, in their fitted order.
        keeps_order = not self._output_names and self._output_container == "default"
        result = in_order(result, (rows, columns if keeps_order else []))
        return with_columns(result, columns_of(X) if keeps_order else None)

    def _fit(self, X: pd.Series, y: Any = None) -> Self:
        prices = check_gaps(self, Prices.of(X))
        self._learn(prices, refit=True)
        self._prices = prices
        return self


def series_of(transformer: SeriesTransformer) -> Prices:
    """Return the one series that a fitted transformer has seen."""
    transformer.check_is_fitted()
    if transformer._is_panel:
        raise ValueError(
            "This transformer holds several series. Use the one for a series, from "
            "the table `transformers_`."
        )
    return transformer._prices


def _first_column(data: Any) -> np.ndarray:
    return np.reshape(np.asarray(data), (len(data), -1))[:, 0]


def _run(job: Callable[[], Any], meta: Any) -> Any:
    return job()
