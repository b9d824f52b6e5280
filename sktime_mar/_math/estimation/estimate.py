"""A fitted MAR model, and the estimation that produces it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_mar._math.arrays import Floats, Record, median
from sktime_mar._math.estimation.gcov import GCov
from sktime_mar._math.estimation.partial_autocorrelations import to_coefficients
from sktime_mar._math.estimation.residuals import Residuals
from sktime_mar._math.estimation.search import search_gcov, search_ols, search_student_t
from sktime_mar._math.newton import Minima
from sktime_mar._math.process.error_law import ErrorLaw, fit_error_law
from sktime_mar._math.process.mar import Process

METHODS = ("gcov", "student_t", "ols")

# A second optimum is a rival if it is this far away, and closer in fit than the
# 95% point of chi-square(1).
_RIVAL_DISTANCE = 0.2
_RIVAL_GAP = 3.84


@dataclass(frozen=True, eq=False)
class Model(Record):
    """Phi(L) Psi(1/L) (y_t - centre) = offset + e_t, and the sample it came from."""

    process: Process
    sample: Floats
    method: str  # one of METHODS, or "fixed"
    gcov: GCov
    centre: float
    offset: float
    scale: float | None = None
    df: float | None = None
    loglik: float | None = None
    converged: bool = True
    rival: Process | None = None

    @property
    def intercept(self) -> float:
        """The constant c of Phi(L) Psi(1/L) y_t = c + e_t."""
        return self.centre * self.process.gain + self.offset

    def residuals(self, y: Floats) -> Floats:
        """Return e_t for all but the first r and the last s positions of y."""
        return self.process.residuals(y - self.centre) - self.offset

    @cached_property
    def error_law(self) -> ErrorLaw:
        """The law of offset + e_t."""
        if self.scale is not None and self.df is not None:
            return ErrorLaw(self.offset, self.scale, self.df)
        return fit_error_law(
            self.residuals(self.sample) + self.offset, self.scale, self.df
        )


def min_observations(r: int, s: int, n_lags: int) -> int:
    """Return the shortest series that estimation accepts."""
    return 2 * (r + s) + n_lags + 6


def estimate(y: Floats, r: int, s: int, method: str, gcov: GCov) -> Model:
    """Fit a MAR(r, s) model."""
    residuals = Residuals(y, r, s)
    if method == "gcov":
        minima = search_gcov(residuals, gcov)
    else:
        minima = (
            search_student_t(residuals)
            if method == "student_t"
            else search_ols(residuals)
        )
    if not np.isfinite(minima.values[0]):
        raise ValueError(
            "GCov has nothing to work with: the transformed residuals are constant or "
            "not finite. Use transforms that are finite for every real number, on a "
            "series with some noise in it."
        )
    thetas = to_coefficients(minima.points[:, : r + s], r)[0]
    scale = df = loglik = None
    if method == "student_t":
        location, log_scale, log_df = minima.points[0, r + s :]
        scale, df = float(residuals.unit * np.exp(log_scale)), float(np.exp(log_df))
        loglik = float(-minima.values[0] / 2 - residuals.n * np.log(residuals.unit))
    else:
        z = residuals(thetas[:1], False)[0, 0]
        location = z.mean() if method == "ols" else median(z)
    return Model(
        Process.from_vector(thetas[0], r),
        y,
        method,
        gcov,
        centre=residuals.level,
        offset=float(residuals.offset + residuals.unit * location),
        scale=scale,
        df=df,
        loglik=loglik,
        converged=bool(minima.converged[0]),
        rival=_rival(minima, thetas, r),
    )


def _rival(minima: Minima, thetas: Floats, r: int) -> Process | None:
    distinct = np.abs(thetas - thetas[0]).max(axis=1) > _RIVAL_DISTANCE
    close = np.flatnonzero(distinct & (minima.values < minima.values[0] + _RIVAL_GAP))
    return Process.from_vector(thetas[close[0]], r) if len(close) else None
