"""Predictive laws as an skpro distribution."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sktime_mar._adapters.data.panels import in_order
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
        if self.index.nlevels > 1:
            frame = in_order(frame, (list(self.index.droplevel(-1).unique()), []))
        stops = np.cumsum([len(row[0].labels) for row in self.outlooks])
        blocks = np.split(frame.to_numpy(float), stops[:-1])
        if isinstance(x, pd.DataFrame | pd.Series):
            dates = frame.index.get_level_values(-1)
            for row, stop in zip(self.outlooks, stops, strict=True):
                row[0].require_next(dates[stop - len(row[0].labels) : stop])
        return np.array(
            [
                [
                    each.log_density(values)
                    for each, values in zip(row, block.T, strict=True)
                ]
                for row, block in zip(self.outlooks, blocks, strict=True)
            ]
        )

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
        if isinstance(rowidx, tuple) and isinstance(rowidx[-1], list):
            rowidx, colidx = (
                (None, rowidx[1]) if rowidx[0] == slice(None) else (rowidx, colidx)
            )
        # A metric asks for the real test dates, which a holiday moves off our guess.
        if (
            isinstance(rowidx, pd.DatetimeIndex | pd.MultiIndex)
            and rowidx.nlevels == self.index.nlevels
            and not rowidx.isin(self.index).all()
            and (moved := self._on_dates(rowidx)) is not None
        ):
            return moved._loc(rowidx, colidx)
        return super()._loc(rowidx, colidx)

    def _on_dates(self, rows: pd.Index) -> "PathDistribution | None":
        """Return the laws at these rows; None unless they cover each series."""
        parts = [rows]
        if rows.nlevels > 1:
            keys = rows.droplevel(-1)
            parts = [
                rows[keys.isin([key])] for key in self.index.droplevel(-1).unique()
            ]
        if not all(map(len, parts)) or sum(map(len, parts)) < len(rows):
            return None
        parts = [part.unique().sort_values() for part in parts]
        outlooks = [
            [each.at(part.get_level_values(-1)) for each in row]
            for row, part in zip(self.outlooks, parts, strict=True)
        ]
        index = parts[0].append(parts[1:])
        return PathDistribution(outlooks, self.marginal, index, self.columns)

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
