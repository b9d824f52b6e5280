"""The overrides of sktime's private methods, and the uses of its private attributes.

Check this file first when sktime changes. Nothing private is imported, so a rename
there cannot break ``import sktime_mar``.
"""

import copy
from functools import partial
from typing import Any, Self

from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._data.containers import unpacked
from sktime_mar._data.layouts import cell_names, in_order, members_of
from sktime_mar._results.horizon import without_frequency
from sktime_mar._sktime.lifecycle import Lifecycle


class _Slicer:
    """Stands in for an estimator in sktime's loop, to be handed each series' data."""

    def get_config(self) -> dict[str, None]:
        return {"backend:parallel": None, "backend:parallel:params": None}

    def clone(self) -> Self:
        return self

    def fit(self, **arguments: Any) -> dict[str, Any]:
        return arguments


class PanelInternals(Lifecycle):
    """Lets sktime cut a panel into its series, and fits those in our own loop."""

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        # sktime's loop does not tell which series has failed.
        vectorize = super()._vectorize  # type: ignore[misc]
        if methodname not in ("fit", "update"):
            return vectorize(methodname, **kwargs)
        vectorize.__func__(slicer := _Slicer(), "fit", **kwargs)
        slices = vars(slicer).pop(self._table)
        vars(self).update(vars(slicer))  # how to put forecasts together again
        known = self._by_name if methodname == "update" else {}
        names = cell_names(slices)
        if not known.keys() <= set(names):
            raise ValueError(
                f"The update has {len(names)} series, but fit saw {len(known)}. Pass "
                "them all, or name them in a MultiIndex."
            )
        methods = (
            copy.copy(known[name])._update_data if name in known else self._fit_member
            for name in names
        )
        jobs = (
            partial(method, **arguments)
            for method, arguments in zip(methods, slices.to_numpy().flat, strict=True)
        )
        self._hold(slices, self._run(names, jobs))
        return self

    def _fit_member(self, update_params: bool = True, **arguments: Any) -> Any:
        return self.clone()._fit_data(**arguments)


class ForecasterInternals(PanelInternals):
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
            X = unpacked(X)
            names = members_of(y)[0] or getattr(self, "_members", ([],))[0]
            X = in_order(X, (names, []))
        return super()._check_X_y(X, y, *args, **kwargs)  # type: ignore[misc]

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


class KeepsPretraining:
    """Keeps what `pretrain` learnt where sktime and scikit-learn would drop it.

    Any of sktime's pipelines clones a step from its parameters and its config alone.
    So the pretraining travels with the config.
    """

    @property
    def _pretraining(self) -> dict[str, Any]:
        """What `pretrain` has learnt. sktime 1.0 would list the properties too."""
        names = vars(self).get("_pretrained_attrs", [])
        return {name: vars(self)[name] for name in names if name in vars(self)}

    def _start_from(self, pretraining: dict[str, Any]) -> None:
        """Forget any fit, and be pretrained with these attributes if there are any."""
        self.reset()
        if pretraining:
            marks = {"_pretrained_attrs": list(pretraining), "_state": "pretrained"}
            vars(self).update(pretraining | marks)

    def _pretrained_part(self, part: Any) -> Any:
        """Return a parameter of this estimator, as a clone if that has pretraining."""
        if not self._pretraining:
            return part
        (part := part.clone())._start_from(self._pretraining)
        return part

    def get_config(self) -> dict[str, Any]:
        """Return sktime's flags, and any pretraining for a clone to take."""
        kept = self._pretraining
        config = super().get_config()  # type: ignore[misc]
        return config | ({"pretraining": kept} if kept else {})

    def set_config(self, **config_dict: Any) -> Self:
        """Set sktime's flags."""
        if (kept := config_dict.pop("pretraining", None)) and not self._pretraining:
            self._start_from(kept)
        return super().set_config(**config_dict)  # type: ignore[misc]

    def reset(self) -> Self:
        """Forget the fit and the pretraining."""
        self.__dict__.pop("_pretrained_attrs", None)
        return super().reset()  # type: ignore[misc]

    def set_params(self, **params: Any) -> Self:
        """Set the parameters and forget the fit, but not the pretraining."""
        # A grid search calls this on each clone.
        kept = self._pretraining
        super().set_params(**params)  # type: ignore[misc]
        if params and kept:
            self._start_from(kept)
        return self

    def __sklearn_clone__(self) -> Self:
        return self.clone()  # type: ignore[attr-defined]


class PipelineInternals:
    """What our forecasting pipeline needs from the insides of sktime's."""

    _check_steps: Any

    def _run_as(self, steps: list[Any]) -> None:
        """Fit these steps in place of the given ones, which stay the parameters."""
        self.steps_: list[Any] = self._check_steps(steps, allow_postproc=True)


def holds(estimator: Any, kind: type) -> bool:
    """Whether it is of this kind, or a tuner or a multiplexer around one that is."""
    if hasattr(estimator, "_get_delegate"):
        return any(isinstance(part, kind) for part in estimator.get_params().values())
    return isinstance(estimator, kind)


def unwrapped(estimator: Any) -> Any:
    """Return the estimator that a fitted tuner or multiplexer has settled on."""
    while hasattr(estimator, "_get_delegate"):
        estimator = estimator._get_delegate()
    return estimator


class DetectorInternals:
    """What our detectors need from the insides of `BaseDetector`."""

    def _check_X(self, X: Any) -> Any:
        # All methods pass here, where sktime would give an array made-up labels.
        return X
