"""Simulated MAR paths."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._models.mar.process.mar import stationary_process

__all__ = ["simulate_mar"]

_MAX_LENGTH = 10**8
_ERRORS = ("student_t", "t", "cauchy", "stable", "normal")


def simulate_mar(
    n: int,
    phi: ArrayLike,
    psi: ArrayLike,
    errors: Any = "student_t",
    random_state: Any = None,
    *,
    df: float = 3.0,
    alpha: float = 1.5,
    beta: float = 0.0,
    scale: float = 1.0,
) -> pd.Series:
    """Simulate the stationary process Phi(L) Psi(1/L) y_t = e_t.

    Parameters
    ----------
    n : int
        The length.
    phi, psi : float or sequence of float
        The causal and the noncausal coefficients; [] for none.
    errors : str, frozen scipy distribution, callable or array, default="student_t"
        "student_t" (or "t"), "cauchy", "stable" or "normal"; a distribution with
        ``rvs``; a function ``(rng, size) -> array``; or the n errors themselves, which
        are taken as zero outside the sample.
    random_state : int, numpy generator or RandomState, optional
        None gives a new path each time.
    df : float, default=3
        The degrees of freedom of Student-t errors.
    alpha, beta : float, default=1.5 and 0
        The tail index and the skew of stable errors.
    scale : float, default=1
        A factor on the errors.

    Examples
    --------
    >>> from sktime_mar import simulate_mar
    >>> simulate_mar(5, phi=0.25, psi=0.5, errors=[0, 0, 0, 7, 0]).round(1).tolist()
    [0.9, 2.0, 4.0, 8.0, 2.0]
    """
    n = parameters.integer("n", n, 1, _MAX_LENGTH)
    process, rng = stationary_process(phi, psi), parameters.generator(random_state)
    scale = parameters.number("scale", scale, 0)
    if isinstance(errors, str):
        errors = _named_errors(
            parameters.choice("errors", errors, _ERRORS), df, alpha, beta
        )

    def draw(size: int) -> Floats:
        if hasattr(errors, "rvs"):
            return _finite(errors.rvs(size=size, random_state=rng), size)
        return _finite(errors(rng, size), size)

    if hasattr(errors, "rvs") or callable(errors):
        return pd.Series(scale * process.simulate(n, draw, 1e-12), name="y")
    return pd.Series(scale * process.filter(_finite(errors, n)), name="y")


def _named_errors(name: str, df: float, alpha: float, beta: float) -> Any:
    if name == "stable":
        if not (
            0 < parameters.number("alpha", alpha) <= 2
            and abs(parameters.number("beta", beta)) <= 1
        ):
            raise ValueError(
                f"Stable errors need 0 < alpha <= 2 and -1 <= beta <= 1; got {alpha!r} "
                f"and {beta!r}."
            )
        # A new instance, since any code may switch the shared one's parameterization.
        return type(stats.levy_stable)(name="levy_stable")(alpha, beta)
    if name == "normal":
        return lambda rng, size: rng.standard_normal(size)
    df = 1.0 if name == "cauchy" else parameters.number("df", df, 0)
    return lambda rng, size: rng.standard_t(df, size)


def _finite(errors: Any, size: int) -> Floats:
    values = np.asarray(errors, dtype=float)
    if values.shape != (size,) or not np.isfinite(values).all():
        raise ValueError(
            f"errors must give {size} finite numbers, one for each date; got an array "
            f"of shape {values.shape}."
        )
    return values
