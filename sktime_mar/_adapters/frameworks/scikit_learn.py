"""What scikit-learn asks of a transformer, and sktime's base classes lack."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

from sktime_mar._adapters.saving.versioned import Versioned


class ScikitLearnTransformer(Versioned, TransformerMixin):
    """Mixin for an sktime estimator that has `transform`.

    `TransformerMixin` brings `set_output`, which wraps each `transform` that a
    subclass defines.
    """

    # The names of the output columns of one series; None keeps the input's name.
    _output_names: tuple[str, ...] | None = None
    is_fitted: Any
    check_is_fitted: Any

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

    def __hash__(self) -> int:
        # ColumnTransformer looks its steps up in a set. Equal estimators share a type.
        return hash(type(self))

    def __sklearn_tags__(self) -> Tags:
        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(one_d_array=True, allow_nan=True),
        )

    def __sklearn_is_fitted__(self) -> bool:
        return bool(self.is_fitted)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns that `transform` gives."""
        self.check_is_fitted()
        if input_features is None:
            input_features = getattr(
                self, "feature_names_in_", [f"x{k}" for k in range(self.n_features_in_)]
            )
        if len(input_features) != self.n_features_in_:
            raise ValueError(
                f"input_features has {len(input_features)} names; give "
                f"{self.n_features_in_}, as in fit."
            )
        if self._output_names is None:
            names = list(input_features)
        elif self.n_features_in_ == 1:
            names = list(self._output_names)
        else:
            names = [
                f"{column}__{name}"
                for column in input_features
                for name in self._output_names
            ]
        return np.array(names, dtype=object)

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
