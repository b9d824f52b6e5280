"""A forecast as an skpro distribution. Only this module imports skpro."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution
from sktime.forecasting.base import ForecastingHorizon

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._core.marginal import Marginal
from sktime_mar._core.messages import moment
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation.estimate import estimate
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.gcov_transforms import Transforms
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.predictive import Forecast
from sktime_mar._models.mar.process.mar import Process
from sktime_mar._results.dated_forecast import DatedForecast
from sktime_mar._results.joint_paths import joint_paths


class PathDistribution(BaseDistribution):
    """The predictive distribution of each date, and how the dates hang together.

    ``predict_proba`` makes it. Any part taken with ``loc`` or ``iloc`` is one too.

    Parameters
    ----------
    forecasts : table of DatedForecast
        One for each series: rows of a panel by columns.
    marginal : bool, default=True
        Whether `sample` draws each cell on its own, or the joint paths of all series.
    cells : pair of lists of int, optional
        The rows and the columns of the whole forecast that are kept; None is all.
    index, columns : pandas.Index, optional
        The labels of those. None for both makes a single cell a scalar distribution.

    Examples
    --------
    >>> from sktime_mar import MARForecaster, simulate_mar
    >>> y = simulate_mar(200, phi=0.3, psi=0.8, random_state=0)
    >>> forecast = MARForecaster().fit(y).predict_proba([1, 2, 3], marginal=False)
    >>> forecast.iloc[[0, 2]].sample(100).shape
    (200, 1)
    """

    _tags = {
        "authors": "sktime_mar developers",
        "maintainers": "sktime_mar developers",
        "distr:measuretype": "continuous",
        "distr:paramtype": "nonparametric",
        "capabilities:exact": [
            "mean",
            "var",
            "energy",
            "cdf",
            "ppf",
            "pdf",
            "log_pdf",
            "pdfnorm",
        ],
        "capabilities:approx": [],
        "broadcast_init": "off",
    }

    def __init__(
        self,
        forecasts: list[list[DatedForecast]],
        marginal: bool = True,
        cells: tuple[list[int], list[int]] | None = None,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.forecasts = forecasts
        self.marginal = marginal
        self.cells = cells
        super().__init__(index=index, columns=columns)

    def __repr__(self) -> str:
        return f"PathDistribution(shape={self.shape})"

    @cached_property
    def laws(self) -> np.ndarray:
        """The distribution of each cell, computed only if something reads it."""
        blocks = [
            np.array([each.marginals for each in row], dtype=object).T
            for row in self._kept_columns
        ]
        return np.vstack(blocks)[self._positions[0]].reshape(self.shape)

    def joint_log_pdf(self, x: pd.DataFrame | pd.Series) -> Floats:
        """Return the log density of each series' whole path, by series and column."""
        if not self._has_every_row:
            raise ValueError(
                "A joint density needs every row of the forecast, in its order. Call "
                "predict_proba with the horizon that you will score."
            )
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
                list(map(DatedForecast.log_density, row, block.T))
                for row, block in zip(self._kept_columns, blocks, strict=True)
            ]
        )

    def energy(self, x: Any = None) -> Any:
        """Return E|X - x|, or E|X - X'|, on the same labels: CRPS subtracts them."""
        rows = self._matching(x.index) if isinstance(x, pd.DataFrame) else None
        return super().energy(x if rows is None else x.loc[rows].set_axis(self.index))

    def pdfnorm(self, a: float = 2) -> Any:
        """Return the integral of each cell's density to the power `a`."""
        norms = self._each(Marginal.pdf_norm, a)
        return pd.DataFrame(norms, self.index, self.columns) if self.ndim else norms[()]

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
        if self.marginal:
            levels = np.random.uniform(size=(self.laws.size, n))  # noqa: NPY002
            draws = [
                distribution.ppf(p)
                for distribution, p in zip(self.laws.flat, levels, strict=True)
            ]
            return np.reshape(draws, (*self.shape, n))
        series = [dated for row in self.forecasts for dated in row]
        drawn = joint_paths(series, n, np.random.randint(1, 2**31))  # noqa: NPY002
        columns = self._positions[1]
        blocks = [
            np.stack([next(drawn) for _ in row], axis=1)[:, columns]
            for row in self.forecasts
        ]
        return np.vstack(blocks)[self._positions[0]]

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

    @property
    def _stops(self) -> list[int]:
        """Where the rows of each series end, in the whole forecast."""
        return np.cumsum([len(row[0].labels) for row in self.forecasts]).tolist()

    @property
    def _positions(self) -> tuple[Ints, Ints]:
        """The rows and the columns that are kept of the whole forecast."""
        rows, columns = self.cells or (
            range(self._stops[-1]),
            range(len(self.forecasts[0])),
        )
        return np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64)

    @property
    def _kept_columns(self) -> list[list[DatedForecast]]:
        kept = self._positions[1]
        return [[row[k] for k in kept] for row in self.forecasts]

    @property
    def _has_every_row(self) -> bool:
        whole = np.arange(self._stops[-1])
        return bool(self.ndim) and np.array_equal(self._positions[0], whole)

    def _matching(self, rows: pd.Index) -> pd.Index | None:
        """Return these rows in our order, if they are the dates that ours stand for."""
        if not self._has_every_row:
            return None
        if len(rows) != len(self.index) or rows.nlevels != self.index.nlevels:
            return None
        if rows.nlevels > 1:
            names = self.index.droplevel(-1)
            order = names.unique().get_indexer(rows.droplevel(-1))
            rows = rows[np.argsort(order, kind="stable")]
            if not rows.droplevel(-1).equals(names):
                return None
        dates = rows.get_level_values(-1)
        for (dated, *_), stop in zip(self.forecasts, self._stops, strict=True):
            if not dated.stands_for(dates[stop - len(dated.labels) : stop]):
                return None
        return rows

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
                moved = self._part(*self._positions, rows, self.columns)
                return moved._loc(rowidx, colidx)
        # It finds a part of a panel's label by itself, and refuses an absent one.
        is_whole = self.index.nlevels == getattr(rowidx, "nlevels", 1)
        self._require_labels(rowidx if is_whole else None, colidx)
        return super()._loc(rowidx, colidx)

    def _at(self, rowidx: Any = None, colidx: Any = None) -> Any:
        self._require_labels(rowidx, colidx)
        return super()._at(rowidx, colidx)

    def _require_labels(self, rows: Any, columns: Any) -> None:
        """Refuse an absent label, which skpro would read as the last one."""
        for keys, labels in ((rows, self.index), (columns, self.columns)):
            for key in keys if isinstance(keys, list | pd.Index) else [keys]:
                if key is not None and key not in labels:
                    raise KeyError(
                        f"There is no forecast for {key}. Use the names of fit, and "
                        "pass the dates that you will score as the horizon: "
                        "predict_proba(fh=y_test.index)."
                    )

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> "PathDistribution":
        if np.isscalar(rowidx) and np.isscalar(colidx):
            return self._iat(rowidx, colidx)
        i, j = (
            np.atleast_1d(np.arange(n)[slice(None) if key is None else key])
            for key, n in zip((rowidx, colidx), self.shape, strict=True)
        )
        rows, columns = self._positions
        return self._part(rows[i], columns[j], self.index[i], self.columns[j])

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> "PathDistribution":
        rows, columns = self._positions
        return self._part(rows[[rowidx]], columns[[colidx]])

    def _part(self, rows: Ints, columns: Ints, *labels: pd.Index) -> "PathDistribution":
        cells = rows.tolist(), columns.tolist()
        return PathDistribution(self.forecasts, self.marginal, cells, *labels)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return a whole forecast, a part of one and a scalar, for skpro's checks."""
        dated = _small_forecast()
        whole = {"forecasts": [[dated, dated]]}
        return [
            {**whole, "index": dated.labels, "columns": pd.Index(["a", "b"])},
            {
                **whole,
                "marginal": False,
                "cells": ([2, 0], [1]),
                "index": dated.labels[[2, 0]],
                "columns": pd.Index(["b"]),
            },
            {**whole, "cells": ([1], [0])},
        ]


def _small_forecast() -> DatedForecast:
    """Forecast three steps of a simulated MAR(0, 1) series."""
    errors = np.random.default_rng(0).standard_t(3, 100)
    y = Process(np.empty(0), np.array([0.5])).filter(errors)
    model = estimate(y, 0, 1, "student_t", GCov(Transforms("robust", 2), 2))
    horizon = ForecastingHorizon([1, 2, 3])
    forecast = Forecast.of(Fit(model, seed=0), y)
    return DatedForecast.of(lambda _: forecast, Prices.of(pd.Series(y)), horizon, True)
