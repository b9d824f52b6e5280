"""The estimators' parameters, checked and turned into the settings of a model."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from sktime_mar._core import parameters
from sktime_mar._core.episodes import RULES, SIGNS, Rule
from sktime_mar._data.calendars import Calendar
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation.estimate import METHODS, default_lags
from sktime_mar._models.mar.estimation.gcov import WEIGHTINGS, GCov
from sktime_mar._models.mar.estimation.gcov_transforms import FAMILIES, Transforms
from sktime_mar._models.mar.process.error_distribution import MIN_DF
from sktime_mar._models.mar.process.mar import MAX_ORDER, stationary_process
from sktime_mar._models.mar.specification import Fixed, Specification
from sktime_mar._models.mar.trend.decomposition import TrendSettings
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._sktime.knots import steps_between_knots

_MAX_TRANSFORMS = 10
_MAX_LAGS = 50
_FIXABLE = ("phi", "psi", "intercept", "scale", "df", "beta")


def read_rule(detector: Any) -> Rule:
    """Check the parameters that define a bubble."""
    level = detector.threshold
    return Rule(
        parameters.choice("rule", detector.rule, RULES),
        parameters.number("alpha", detector.alpha, 1e-12, 1),
        None if level is None else parameters.number("threshold", level, 0.5, 1),
        parameters.choice("direction", detector.direction, SIGNS),
        parameters.integer("min_duration", detector.min_duration, 1, 10**9),
    )


def read_trend(detrender: Any, calendar: Calendar) -> TrendSettings:
    """Check a detrender's parameters, and express them in steps of the calendar."""
    model = parameters.choice("model", detrender.model, ("additive", "multiplicative"))
    extrapolation = parameters.choice(
        "extrapolation", detrender.extrapolation, ("constant", "linear")
    )
    return TrendSettings(
        steps_between_knots(detrender.knot_spacing, calendar),
        model == "multiplicative",
        parameters.flag("robust", detrender.robust),
        extrapolation == "linear",
    )


def check_sign(detrender: Any, prices: Prices) -> None:
    """Refuse prices that a multiplicative trend cannot describe."""
    if detrender.model == "multiplicative" and (prices.rows <= 0).any():
        raise ValueError(
            "model='multiplicative' needs positive prices, but the price is "
            f"{prices.rows[prices.rows <= 0][0]:g} at "
            f"{prices.index[prices.rows <= 0][0]}. Use model='additive'."
        )


def read_mar(forecaster: Any, r: Any, s: Any) -> Specification:
    """Check a MARForecaster's parameters, for this order."""
    r = parameters.integer("r", r, 0, MAX_ORDER)
    s = parameters.integer("s", s, 0, MAX_ORDER)
    parameters.integer("r + s, as in each order of order_grid,", r + s, 1, MAX_ORDER)
    parameters.flag("exogenous", forecaster.exogenous)
    method = parameters.choice("method", forecaster.method, METHODS)
    given, lags = forecaster.fixed_params, forecaster.n_lags
    if method == "ols" and r and s and given is None:
        raise ValueError(
            "method='ols' cannot tell lags from leads, so it needs r=0 or s=0; "
            f"got r={r}, s={s}. Use 'gcov' or 'student_t'."
        )
    gcov = read_gcov(
        forecaster.transforms,
        forecaster.n_transforms,
        default_lags(1, 0) if lags is None else lags,
        forecaster.weighting,
    )
    fixed = None if given is None else _read_fixed(given, r, s)
    seed = parameters.seed(forecaster.random_state)
    specification = Specification(r, s, method, gcov, lags is None, fixed, seed)
    specification.objective(10**9)  # refuses what no length would allow
    return specification


def _read_fixed(given: Any, r: int, s: int) -> Fixed:
    if not isinstance(given, Mapping) or not set(given) <= set(_FIXABLE):
        raise ValueError(
            f"fixed_params must be a dict with keys among {_FIXABLE}, got {given!r}."
        )
    process = stationary_process(given.get("phi", []), given.get("psi", []))
    if (process.r, process.s) != (r, s):
        raise ValueError(
            f"fixed_params holds {process.r} phi and {process.s} psi, but "
            f"r={r} and s={s}. Give r values of phi and s of psi."
        )

    def number(name: str, value: Any, least: float = -np.inf) -> float:
        return parameters.number(f"fixed_params[{name!r}]", value, least)

    return Fixed(
        process,
        number("intercept", given.get("intercept", 0)),
        number("scale", given["scale"], 0) if "scale" in given else None,
        number("df", given["df"], MIN_DF) if "df" in given else None,
        np.array([number("beta", b) for b in np.ravel(given.get("beta", [])).tolist()]),
    )


def read_gcov(
    transforms: Any, n_transforms: Any, n_lags: Any, weighting: Any = "full"
) -> GCov:
    """Check the settings of a GCov objective."""
    if isinstance(transforms, list | tuple):
        parameters.integer(
            "The number of transforms", len(transforms), 1, _MAX_TRANSFORMS
        )
        probe = np.linspace(-1.5, 2.5, 6)
        with np.errstate(all="ignore"):
            if not all(
                callable(f) and np.shape(f(probe.copy())) == probe.shape
                for f in transforms
            ):
                raise ValueError(
                    "Each of transforms must be a function from an array to an array "
                    "of the same shape."
                )
        family = tuple(transforms)
    else:
        family = parameters.choice(
            "transforms, if not a list of functions,", transforms, FAMILIES
        )
    size = parameters.integer("n_transforms", n_transforms, 1, _MAX_TRANSFORMS)
    return GCov(
        Transforms(family, size),
        parameters.integer("n_lags", n_lags, 1, _MAX_LAGS),
        parameters.choice("weighting", weighting, WEIGHTINGS),
    )


def read_bubble(forecaster: Any) -> Bubble:
    """Check the order and the fixed rates of a PriceForecaster."""
    given = {} if forecaster.fixed_params is None else forecaster.fixed_params
    if not isinstance(given, Mapping) or not set(given) <= {"phi", "psi"}:
        raise ValueError(
            "fixed_params must be a dict with the keys 'phi' and 'psi', or one of "
            f"them; got {given!r}. To set the other parameters, call pretrain."
        )
    return Bubble(
        _rate(given, "phi", "r", forecaster.r), _rate(given, "psi", "s", forecaster.s)
    )


def _rate(given: Mapping[str, Any], name: str, side: str, order: Any) -> float | None:
    """Return a fixed rate, None for a free one, and 0 for an order of 0."""
    if isinstance(order, Integral) and int(order) > 1:
        raise ValueError(
            f"The price model's {side} is 0 or 1, got {order}. For a higher order use "
            "SplineDetrender() * MARForecaster(r, s)."
        )
    order = parameters.integer(side, order, 0, 1)
    if name not in given:
        return None if order else 0.0
    rates = np.ravel(given[name]).tolist()
    if len(rates) != order:
        raise ValueError(
            f"fixed_params holds {len(rates)} {name}, but {side}={order}. Give {side} "
            f"values of {name}, or leave it out."
        )
    rate = parameters.number(f"fixed_params[{name!r}]", rates[0]) if order else 0.0
    if not 0 <= rate < 1:
        raise ValueError(
            f"fixed_params[{name!r}] must be a rate from 0 to below 1, got {rate!r}."
        )
    return rate
