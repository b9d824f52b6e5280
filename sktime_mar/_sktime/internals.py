"""Every use of an sktime name that is neither public nor an extension hook.

Check this file first when sktime changes. Nothing private is imported, so a rename
there cannot break ``import sktime_mar``.
"""

from typing import Any, Self

from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sktime_mar._data.containers import from_polars
from sktime_mar._data.panels import in_order, members_of
from sktime_mar._data.prices import Prices
from sktime_mar._results.horizon import without_frequency


def _pretraining(forecaster: Any) -> dict[str, Any]:
    """Return the attributes that make a new forecaster pretrained like this one."""
    names = vars(forecaster).get("_pretrained_attrs")
    if not names:
        return {}
    kept = {name: vars(forecaster)[name] for name in names}
    return {**kept, "_pretrained_attrs": list(names), "_state": "pretrained"}


class ForecasterInternals:
    """What our forecasters need from the insides of `BaseForecaster`."""

    _y_metadata: dict[str, Any]

    def _check_fh(self, fh: Any, *args: Any, **kwargs: Any) -> Any:
        # All predict methods pass here, where sktime refuses clashing frequencies.
        return super()._check_fh(without_frequency(fh), *args, **kwargs)  # type: ignore[misc]

    def _check_X_y(
        self, X: Any = None, y: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        # All methods pass here, where sktime pairs the series of X and y by position.
        if self.get_tag("capability:exogenous"):  # type: ignore[attr-defined]
            X = from_polars(X)
            names = members_of(y)[0] or getattr(self, "_members", ([],))[0]
            X = in_order(X, (names, []))
        return super()._check_X_y(X, y, *args, **kwargs)  # type: ignore[misc]

    def _back_to_pretrained(self) -> None:
        # sktime 1.0 would forget the pretraining at a second fit.
        if kept := _pretraining(self):
            self.reset()  # type: ignore[attr-defined]
            vars(self).update(kept)

    def _horizon(self, fh: Any) -> ForecastingHorizon:
        """Return the given horizon, or else the last one, as `predict` does."""
        return self._check_fh(fh)

    @property
    def _came_as_array(self) -> bool:
        return self._y_metadata["mtype"] == "np.ndarray"

    @property
    def _variable_names(self) -> list[Any]:
        """The names that sktime expects on the columns of a forecast."""
        return self._y_metadata["feature_names"]


class PipelineInternals:
    """What our forecasting pipeline needs from the insides of sktime's."""

    _check_steps: Any

    def _run_as(self, steps: list[Any]) -> None:
        """Fit these steps in place of the given ones, which stay the parameters."""
        self.steps_: list[Any] = self._check_steps(steps, allow_postproc=True)


class KeepsPretraining:
    """Keeps what `pretrain` learnt where sktime and scikit-learn would drop it."""

    clone: Any
    reset: Any

    def set_params(self, **params: Any) -> Self:
        """Set the parameters and forget the fit, but not the pretraining."""
        # A grid search calls this on each clone.
        kept = _pretraining(self)
        super().set_params(**params)  # type: ignore[misc]
        if params:
            vars(self).update(kept)
        return self

    def __sklearn_clone__(self) -> Self:
        return self.clone()

    def _forget_properties(self) -> None:
        # sktime 1.0 lists every name with a trailing underscore as pretrained.
        names = vars(self)["_pretrained_attrs"]
        names[:] = [name for name in names if name in vars(self)]


class ClonesPretraining:
    """For an estimator that holds a pretrained forecaster, which a clone must keep."""

    @classmethod
    def _get_clone_plugins(cls) -> list[type]:
        return BaseForecaster._get_clone_plugins()


class DetectorInternals:
    """What our detectors need from the insides of `BaseDetector`."""

    def _read(self, X: Any) -> Prices:
        raise NotImplementedError

    def _check_X(self, X: Any) -> Prices:
        # All methods pass here, where sktime would give an array made-up labels.
        return self._read(X)
