"""What scikit-learn asks of a transformer, and sktime's base classes lack."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
import sklearn.exceptions
import sktime.exceptions
from sklearn.base import TransformerMixin
from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags
from sklearn.utils.metadata_routing import MetadataRequest

from sktime_mar._data.containers import is_numbered_from_zero


class NotFittedError(
    sktime.exceptions.NotFittedError, sklearn.exceptions.NotFittedError
):
    """Each library catches only its own."""


class ScikitLearnTransformer(TransformerMixin):
    """Mixin for an sktime estimator that has `transform`.

    `TransformerMixin` brings `set_output`, which wraps each `transform` that a
    subclass defines.
    """

    # The names of the output columns of one series; None keeps the input's name.
    _output_names: tuple[str, ...] | None = None
    is_fitted: Any

    def reset(self) -> Self:
        """Forget what was fitted, but not what scikit-learn has attached."""
        kept = {
            name: value
            for name, value in vars(self).items()
            if name.startswith(("_sklearn_", "_parent_callback"))
        }
        super().reset()
        self.__dict__.update(kept)
        return self

    def check_is_fitted(self, method_name: str | None = None) -> None:
        """Raise an error that both sktime and scikit-learn know, if not fitted."""
        try:
            super().check_is_fitted(method_name)
        except sktime.exceptions.NotFittedError as error:
            raise NotFittedError(*error.args) from None

    def __hash__(self) -> int:
        # ColumnTransformer looks its steps up in a set. Equal estimators share a type.
        return hash(type(self))

    def __sklearn_tags__(self) -> Tags:
        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(allow_nan=True),
        )

    def get_metadata_routing(self) -> MetadataRequest:
        """Tell scikit-learn's routers that no method takes metadata."""
        return MetadataRequest(type(self).__name__)

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self.is_fitted)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns that `transform` gives."""
        self.check_is_fitted()
        known = vars(self).get("feature_names_in_")
        if input_features is None:
            numbered = [f"x{k}" for k in range(self.n_features_in_)]
            input_features = numbered if known is None else known
        # scikit-learn's tools look for its own wording.
        if known is not None and not np.array_equal(known, input_features):
            raise ValueError(
                f"input_features is not equal to feature_names_in_, {list(known)}. "
                "Pass those, or None."
            )
        if len(input_features) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to the number of columns in "
                f"fit, {self.n_features_in_}; got {len(input_features)}."
            )
        names = self._names_out(input_features, prefixed=self.n_features_in_ > 1)
        return np.array(names, dtype=object)

    def _names_out(self, columns: Iterable[Any], prefixed: bool) -> list[Any]:
        if self._output_names is None:
            return list(columns)
        if not prefixed:
            return list(self._output_names)
        return [f"{each}__{name}" for each in columns for name in self._output_names]

    @property
    def _output_container(self) -> str:
        """What `set_output` asks for: "default", "pandas" or "polars"."""
        chosen = getattr(self, "_sklearn_output_config", {})
        return chosen.get("transform", sklearn.get_config()["transform_output"])

    def _is_renumbered(self, X: Any) -> bool:
        """Whether an earlier step may have numbered the rows of an array from zero."""
        wrapped = self._output_container != "default" and isinstance(X, pd.DataFrame)
        return wrapped and is_numbered_from_zero(X)

    def _for_output(self, result: Any) -> Any:
        """Return what `set_output` can wrap; polars takes pandas only with pyarrow."""
        if self._output_container == "polars":
            return np.asarray(result).reshape(len(result), -1)
        return result

    def _record_features(self, X: Any) -> None:
        sample = X[0] if isinstance(X, list) else X
        self.n_features_in_: int = 1 if np.ndim(sample) < 2 else sample.shape[1]
        names = (
            sample.columns
            if isinstance(sample, pd.DataFrame)
            else [getattr(sample, "name", None)]
        )
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
