"""sktime's detector interface, for one series or a panel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

import pandas as pd

from sktime_mar._data.checks import checked
from sktime_mar._data.joining import bridges
from sktime_mar._data.layouts import is_long, tidied
from sktime_mar._data.panel import Panel
from sktime_mar._data.prices import Prices
from sktime_mar._results.segments import overlap
from sktime_mar._sktime.internals import DetectorInternals, KeepsPretraining
from sktime_mar._sktime.lifecycle import Lifecycle, rollback
from sktime_mar._sktime.scikit_learn import ScikitLearnTransformer

DETECTOR_TAGS = {
    "authors": "sktime_mar developers",
    "maintainers": "sktime_mar developers",
    "task": "segmentation",
    "learning_type": "unsupervised",
    "capability:multivariate": False,
    "capability:missing_values": True,
    "capability:update": True,
    "fit_is_empty": False,
}

# sktime's checks ask that `pretrain` does nothing in silence, where ours refuses.
PIPELINE_TAGS = DETECTOR_TAGS | {
    "tests:skip_by_name": [
        *("test_pretrain_then_fit_predict", "test_pretrain_is_noop"),
        *("test_pretrain_state", "test_pretrain_twice", "test_clone_after_pretrain"),
    ]
}


class PretrainedDetector(KeepsPretraining):
    """Mixin for a detector that holds a price model; it supplies the hook."""

    _tags: dict[str, Any] = {"capability:pretrain": True}

    def _price_forecaster(self) -> Any:
        """Return the `PriceForecaster` that the parameters name, or refuse."""
        raise NotImplementedError

    def pretrain(self, X: Any, y: Any = None) -> Self:
        """Pretrain the price model on many series, as `PriceForecaster` does."""
        with rollback(self):
            forecaster = self._price_forecaster().clone()
            forecaster.set_params(bridge_gaps=bridges(self) or bridges(forecaster))
            self._start_from(forecaster.pretrain(X)._pretraining)
        return self


class DetectorInterface(ScikitLearnTransformer, DetectorInternals):
    """Mixin for any of our detectors: the methods of sktime's that we replace."""

    _output_names = ("labels",)
    predict: Any

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        """Check the data of `fit`, and pass it to `_fit_in_sktime`."""
        raise NotImplementedError

    def _update_data(self, X: Any, refit: bool) -> Any:
        raise NotImplementedError

    def _labels(self, X: Any) -> pd.DataFrame:
        raise NotImplementedError

    def _review(self) -> None:
        """Warn of what is doubtful in a new fit."""

    @contextmanager
    def _transaction(self, updating: bool = False) -> Iterator[None]:
        if updating:
            self.check_is_fitted()
        with rollback(self):
            yield

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model to the prices `X`. `y` is ignored."""
        with self._transaction():
            self._fit_data(X)._review()
        return self

    def _fit_in_sktime(self, data: Any) -> Self:
        super().fit(data)
        self._record_features(data)
        return self

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add observations, and refit on all the data if `update_params`.

        `X` may repeat or revise known dates. If the update fails, the detector stays as
        it was.
        """
        with self._transaction(updating=True):
            self._update_data(X, update_params)
            if update_params:
                self._review()
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Return a column "labels" on the dates of `X`: 1 where it detects, else 0."""
        return self._for_output(self._labels(X))

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the runs of those dates, as half-open intervals of positions."""
        return self._segments(X)

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Return the position in `X` where each of those runs starts."""
        segments = self._segments(X)
        return segments.assign(ilocs=segments["ilocs"].array.left)

    def _segments(self, X: Any) -> pd.DataFrame:
        return self.predict(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.transformer_tags.preserves_dtype = []
        return tags


class SeriesDetector(Lifecycle, DetectorInterface):
    """Mixin for a detector that reads each series on its own; it supplies `_learn`."""

    _table = "detectors_"

    def _fit_data(self, X: Any, y: Any = None) -> Self:
        # sktime keeps what it is given, so it gets a copy.
        return self._fit_in_sktime(checked(X).copy())

    def _fit(self, X: Any, y: Any = None) -> Self:
        for name in (self._table, "_prices", "forecaster_"):
            self.__dict__.pop(name, None)
        if not is_long(X):
            return self._start(self._read(X))
        panel = _read_panel(X)
        jobs = (partial(self.clone()._fit_data, series) for series in panel.series)
        table = pd.DataFrame(index=pd.Index(panel.names), columns=["detectors"])
        self._hold(table, self._run(panel.names, jobs))
        return self

    def _update_data(self, X: Any, refit: bool) -> Self:
        if not self._fits_panel(X):
            return self._extend(self._read(X), refit)
        panel = _read_panel(X)
        self._update_members(dict(panel), refit, panel.names)
        return self

    def _read(self, X: Any) -> Prices:
        prices = Prices.read(X)
        return replace(prices, labelled=False) if self._is_renumbered(X) else prices

    def _fits_panel(self, X: Any) -> bool:
        """Whether fit saw a panel; refuse data of the other kind."""
        self.check_is_fitted()
        if X is not None and is_long(X) != self._is_panel:
            raise ValueError(
                f"fit saw {'a panel' if self._is_panel else 'one series'}, so pass the "
                "same kind, or call fit. panel.loc[[name]] takes one series from a "
                "panel and keeps its name."
            )
        return self._is_panel

    def _answer(self, X: Any, ask: Callable[[Any, Any], pd.DataFrame]) -> pd.DataFrame:
        """Ask a detector about its series; for a panel, stack the answers by name."""
        if not self._fits_panel(X):
            return ask(self, X)
        members = self._by_name
        given = dict.fromkeys(members) if X is None else dict(_read_panel(X))
        jobs = (
            partial(
                _ask, ask, members[name] if name in members else self.clone(), series
            )
            for name, series in given.items()
        )
        return pd.concat(self._run(given, jobs), keys=list(given))

    def _by_date(self, X: Any, ask: Callable[[Any, Any], pd.DataFrame]) -> pd.DataFrame:
        """Do the same for answers by date, which keep the order of the rows."""
        answers = self._answer(X, ask)
        return answers.reindex(X.index) if is_long(X) else answers

    def score(self, X: Any, y: Any) -> float:
        """Return the F1 score on dates against `y`, for scikit-learn's searches."""
        return overlap(y, self.transform(X))[2]


def _read_panel(X: Any) -> Panel:
    if X.ndim > 1 and X.shape[1] > 1:
        raise ValueError(
            f"Each series needs one price, but the panel has {X.shape[1]} columns. "
            "Select one, such as panel[['Close']]."
        )
    return Panel.read(tidied(X))


def _ask(ask: Callable[[Any, Any], Any], member: Any, series: Any) -> pd.DataFrame:
    """Ask the detector of a series; one that fit never saw is fitted first."""
    return ask(member if member.is_fitted else member.fit(series), series)
