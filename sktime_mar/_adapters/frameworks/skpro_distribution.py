"""Predictive laws as an skpro distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sktime_mar._adapters.messages import moment
from sktime_mar._math.arrays import Floats
from sktime_mar._math.forecasting.marginal import Marginal


class MARDistribution(BaseDistribution):
    """The marginal predictive laws of a MAR model, with a real density.

    Parameters
    ----------
    laws : array of Marginal
        One law for each row and column, or a single one for a scalar distribution.
    index, columns : pandas.Index, optional
    """

    _tags = {
        "distr:measuretype": "continuous",
        "distr:paramtype": "nonparametric",
        "capabilities:exact": ["mean", "var", "energy", "pdf", "log_pdf", "cdf", "ppf"],
        "capabilities:approx": ["pdfnorm"],
        "broadcast_init": "off",
    }

    def __init__(
        self, laws: Any, index: pd.Index | None = None, columns: pd.Index | None = None
    ) -> None:
        self.laws = laws
        super().__init__(index=index, columns=columns)

    def __repr__(self) -> str:
        return f"MARDistribution(shape={self.shape})"

    def _each(self, function: Callable[..., Any], *values: Any) -> Floats:
        return np.vectorize(function, otypes=[float])(self.laws, *values)

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._log_pdf(x))

    def _log_pdf(self, x: Floats) -> Floats:
        return self._each(Marginal.log_pdf, x)

    def _cdf(self, x: Floats) -> Floats:
        return self._each(Marginal.cdf, x)

    def _ppf(self, p: Floats) -> Floats:
        return self._each(Marginal.ppf, p)

    def _mean(self) -> Floats:
        return moment(None, self._each(Marginal.mean), "mean")

    def _var(self) -> Floats:
        return moment(None, self._each(Marginal.var), "variance")

    def _energy_self(self) -> Floats:
        return self._across_columns(self._each(Marginal.energy))

    def _energy_x(self, x: Floats) -> Floats:
        return self._across_columns(self._each(Marginal.energy, x))

    def _across_columns(self, values: Floats) -> Floats:
        return values.sum(axis=1) if self.ndim else values

    def _sample(self, n_samples: int | None = None) -> Any:
        if n_samples is None or not self.ndim:
            return super()._sample(n_samples)
        # skpro's distributions draw from numpy's global state.
        levels = np.random.uniform(size=(self.laws.size, n_samples))  # noqa: NPY002
        draws = np.array(
            [law.ppf(p) for law, p in zip(self.laws.flat, levels, strict=True)]
        )
        rows = self.index[np.tile(np.arange(len(self.index)), n_samples)]
        labels = [
            np.arange(n_samples).repeat(len(self.index)),
            *map(rows.get_level_values, range(rows.nlevels)),
        ]
        return pd.DataFrame(
            draws.T.reshape(len(rows), -1),
            pd.MultiIndex.from_arrays(labels),
            self.columns,
        )

    def _iat(self, rowidx: int, colidx: int) -> "MARDistribution":
        return MARDistribution(np.array(self.laws[rowidx, colidx], dtype=object))

    def _loc(self, rowidx: Any = None, colidx: Any = None) -> Any:
        # skpro reads a label that it cannot find as the last row.
        if isinstance(rowidx, pd.Index) and rowidx.nlevels == self.index.nlevels:
            absent = rowidx[~rowidx.isin(self.index)]
            if len(absent):
                raise KeyError(
                    f"There is no forecast for {absent[0]}. Across holidays, pass the "
                    "dates that you will score as the horizon: "
                    "predict_proba(fh=y_test.index)."
                )
        return super()._loc(rowidx, colidx)
