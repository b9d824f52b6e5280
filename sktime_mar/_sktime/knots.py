"""Turning a knot spacing, given in steps or as a time span, into steps."""

import re
from contextlib import suppress
from datetime import timedelta
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._data.calendars import YEAR, Calendar
from sktime_mar._models.mar.trend.spline import MIN_SPACING

_DEFAULT_STEPS = 24
# pandas gives months and years no fixed length, so it does not read them as spans.
_LONG_SPAN = re.compile(
    r"(\d+\.?\d*)? ?(?:(Y[ES]?|y|years?)|(Q[ES]?|quarters?)|(M[ES]?|months?))"
)


def steps_between_knots(spacing: Any, calendar: Calendar) -> float:
    """Return the spacing in steps of the calendar."""
    if isinstance(spacing, Number) and not isinstance(spacing, np.timedelta64):
        return parameters.integer("knot_spacing", spacing, MIN_SPACING, 10**9)
    step = calendar.step
    if spacing is None:
        # Two years of yearly data would leave the spline nothing to smooth.
        return (
            _DEFAULT_STEPS
            if step is None
            else max(round(2 * YEAR / step), 2 * MIN_SPACING)
        )
    span = _span(spacing)
    if step is None:
        raise ValueError(
            f"knot_spacing={spacing!r} is a time span, but the series has no dates. "
            "Give a number of steps."
        )
    if not span / step > MIN_SPACING - 0.5:
        raise ValueError(
            f"knot_spacing={spacing!r} is less than {MIN_SPACING} steps of this "
            "series. Use a longer span."
        )
    return round(span / step)


def _span(spacing: Any) -> pd.Timedelta:
    if isinstance(spacing, pd.DateOffset):
        first = pd.Timestamp("2000-01-01") + spacing
        return (first + spacing * 4 - first) / 4
    if isinstance(spacing, str) and (match := _LONG_SPAN.fullmatch(spacing.strip())):
        return YEAR * float(match[1] or 1) / (1 if match[2] else 4 if match[3] else 12)
    if isinstance(spacing, str | timedelta | np.timedelta64):
        with suppress(ValueError):
            return pd.Timedelta(spacing)
    raise ValueError(
        "knot_spacing must be a number of steps or a time span such as '2Y', '18M' or "
        f"'90D'; got {spacing!r}."
    )
