"""Predictive laws as an skpro distribution."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sktime_mar._adapters.messages import moment
from sktime_mar._adapters.outlook import Outlook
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

    def _draw(self, n: int) -> Floats:
        """Return samples by row, column and draw."""
        # skpro's distributions draw from numpy's global state.
        levels = np.random.uniform(size=(self.laws.size, n))  # noqa: NPY002
        draws = [law.ppf(p) for law, p in zip(self.laws.flat, levels, strict=True)]
        return np.reshape(draws, (*self.shape, n))

    def _sample(self, n_samples: int | None = None) -> Any:
        if not self.ndim:
            return super()._sample(n_samples)
        if n_samples is None:
            return pd.DataFrame(self._draw(1)[:, :, 0], self.index, self.columns)
        rows = self.index[np.tile(np.arange(len(self.index)), n_samples)]
        labels = [
            np.arange(n_samples).repeat(len(self.index)),
            *map(rows.get_level_values, range(rows.nlevels)),
        ]
        return pd.DataFrame(
            np.moveaxis(self._draw(n_samples), 2, 0).reshape(len(rows), -1),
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
                    f"There is no forecast for {absent[0]}. Pass the dates that you "
                    "will score as the horizon: "
                    "predict_proba(fh=y_test.index)."
                )
        return super()._loc(rowidx, colidx)


class PathDistribution(MARDistribution):
    """The laws of a forecast, which also knows how its dates hang together.

    Parameters
    ----------
    outlooks : table of Outlook
        One for each series: rows of a panel by columns.
    marginal : bool
        Whether `sample` draws each date on its own, or whole paths.
    index, columns : pandas.Index
    """

    def __init__(
        self,
        outlooks: list[list[Outlook]],
        marginal: bool = True,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.outlooks = outlooks
        self.marginal = marginal
        BaseDistribution.__init__(self, index=index, columns=columns)

    @cached_property
    def laws(self) -> np.ndarray:
        """The law of each row and column, computed only if something reads it."""
        return np.vstack(
            [
                np.array([each.laws for each in row], dtype=object).T
                for row in self.outlooks
            ]
        )

    def joint_log_pdf(self, x: pd.DataFrame | pd.Series) -> Floats:
        """Return the log density of each series' whole path, by series and column."""
        frame = pd.DataFrame(x)
        if frame.shape != self.shape:
            raise ValueError(
                f"The forecast has shape {self.shape} and the values {frame.shape}. "
                "Give one value for each date of the horizon."
            )
        if set(frame.columns) == set(self.columns):
            frame = frame[list(self.columns)]
        if isinstance(x, pd.DataFrame | pd.Series):
            if (rows := self._matching(frame.index)) is None:
                raise ValueError(
                    f"The values start at {frame.index[0]}, and the forecast at "
                    f"{self.index[0]}. Score it on its own dates."
                )
            frame = frame.loc[rows]
        blocks = np.split(frame.to_numpy(float), self._stops[:-1])
        return np.array(
            [
                list(map(Outlook.log_density, row, block.T))
                for row, block in zip(self.outlooks, blocks, strict=True)
            ]
        )

    def energy(self, x: Any = None) -> Any:
        """Return E|X - x|, or E|X - X'|, on the same labels: CRPS subtracts them."""
        rows = self._matching(x.index) if isinstance(x, pd.DataFrame) else None
        return super().energy(x if rows is None else x.loc[rows].set_axis(self.index))

    @property
    def _stops(self) -> list[int]:
        return np.cumsum([len(row[0].labels) for row in self.outlooks]).tolist()

    def _matching(self, rows: pd.Index) -> pd.Index | None:
        """Return these rows in our order, if they are the dates that ours stand for."""
        if len(rows) != len(self.index) or rows.nlevels != self.index.nlevels:
            return None
        if rows.nlevels > 1:
            names = self.index.droplevel(-1)
            order = names.unique().get_indexer(rows.droplevel(-1))
            rows = rows[np.argsort(order, kind="stable")]
            if not rows.droplevel(-1).equals(names):
                return None
        dates = rows.get_level_values(-1)
        for (outlook, *_), stop in zip(self.outlooks, self._stops, strict=True):
            if not outlook.stands_for(dates[stop - len(outlook.labels) : stop]):
                return None
        return rows

    def _draw(self, n: int) -> Floats:
        if self.marginal:
            return super()._draw(n)

        def paths(outlook: Outlook) -> Floats:
            return outlook.paths(n, np.random.randint(1, 2**31))  # noqa: NPY002

        return np.vstack(
            [np.stack(list(map(paths, row)), axis=1) for row in self.outlooks]
        )

    def _loc(self, rowidx: Any = None, colidx: Any = None) -> Any:
        # On a panel, skpro takes the .loc[:, [name]] of its metrics for a row's label.
        if (
            isinstance(rowidx, tuple)
            and isinstance(rowidx[-1], list)
            and rowidx[0] == slice(None)
        ):
            rowidx, colidx = None, rowidx[1]
        # A metric asks for the real test dates, which a holiday moves off our guess.
        if isinstance(rowidx, pd.DatetimeIndex | pd.MultiIndex):
            rows = self._matching(rowidx)
            if rows is not None and not rows.equals(self.index):
                return MARDistribution(self.laws, rows, self.columns)._loc(
                    rowidx, colidx
                )
        return super()._loc(rowidx, colidx)

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> Any:
        if rowidx is None and np.ndim(colidx) == 1:
            outlooks = [[row[k] for k in colidx] for row in self.outlooks]
            columns = self.columns.take(colidx)
            return PathDistribution(outlooks, self.marginal, self.index, columns)
        cells = MARDistribution(self.laws, self.index, self.columns)
        part = cells._iloc(rowidx, colidx)
        return part if self.marginal or not part.ndim else _PathSubset(self, part)


class _PathSubset(MARDistribution):
    """Some rows and columns of a joint law, whose samples still hang together."""

    def __init__(self, whole: MARDistribution, part: MARDistribution) -> None:
        self.whole, self.part = whole, part
        super().__init__(part.laws, part.index, part.columns)

    def _draw(self, n: int) -> Floats:
        rows = self.whole.index.get_indexer(self.index)
        return self.whole._draw(n)[rows][
            :, self.whole.columns.get_indexer(self.columns)
        ]

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> Any:
        part = self.part._iloc(rowidx, colidx)
        return _PathSubset(self.whole, part) if part.ndim else part
