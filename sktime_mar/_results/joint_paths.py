"""Paths of several series that move together as those have done.

Each path picks a past date for each of its random inputs, the same for all series. A
series deals its own draws of that input to the paths, in the order of its returns on
those dates. So its own distribution stays exactly as it is, and the series share their
empirical copula, common crashes included. This is the Schaake shuffle of Clark et al.
(2004, Journal of Hydrometeorology 5, 243-262), applied to the shocks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sktime_mar._core.arrays import Floats, Ints
from sktime_mar._data.prices import Prices
from sktime_mar._models.price.forecast import LEAST_PATHS, PriceForecast
from sktime_mar._models.price.parameters import DEFAULTS
from sktime_mar._results.dated_forecast import DatedForecast


def joint_paths(
    series: Sequence[DatedForecast], n: int, stream: int
) -> Iterator[Floats]:
    """Yield each series' draws by label and path; each `stream` gives other ones."""
    if len(series) == 1:
        yield series[0].paths(n, stream)
        return
    rng = np.random.default_rng(stream)
    histories = [dated.prices for dated in series]
    returns = pd.concat(map(_returns, histories), axis=1, sort=True, ignore_index=True)
    returns = returns.interpolate(limit_area="inside")
    scores, weights = _normal_scores(returns, rng), _date_weights(returns, histories)
    latest = max((prices.dates[-1:] for prices in histories), key=lambda last: last[0])

    @cache
    def dates(key: tuple[str, int], size: int) -> Ints:
        return rng.choice(len(weights), size, p=weights)

    def ranks(own: Floats, behind: int, size: int, name: str, step: int = 0) -> Ints:
        # A series that ends early meets the others' shocks so many steps later.
        picked = own[dates((name, step and step - behind), size)]
        return np.lexsort((rng.random(size), picked)).argsort()

    for dated, own in zip(series, scores.T, strict=True):
        last, own_stream = dated.prices.dates[-1], int(rng.integers(2**31))
        behind = int(dated.prices.steps_to(latest)[0]) * (last < latest[0])
        if isinstance(dated.forecast, PriceForecast):
            dealer = partial(ranks, own, behind, max(n, LEAST_PATHS))
            shared = replace(dated, forecast=replace(dated.forecast, ranks=dealer))
            yield shared.paths(n, own_stream)
        else:
            # A MAR's shocks lie ahead of its values, so whole paths are dealt.
            paths = dated.paths(n, own_stream)
            by_height = paths.argsort().argsort().mean(axis=0).argsort()
            yield paths[:, by_height[ranks(own, 0, n, "path")]]


def _normal_scores(returns: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Return them by date and series.

    A missing one is drawn from a regression on the other series' principal components.
    """
    scores = ndtri(((returns.rank() - 0.5) / returns.count()).to_numpy())
    known = ~np.isnan(scores)
    if known.all():
        return scores
    filled, is_shared = np.nan_to_num(scores), known.sum(axis=1) > 1
    axes = np.linalg.svd(filled, full_matrices=False)[2][: _cube_root(len(scores))]
    components = filled @ axes.T
    for k in np.flatnonzero(~known.all(axis=0)):
        has, both = known[:, k], known[:, k] & is_shared
        others = components - np.outer(filled[:, k], axes[:, k])
        others = others[:, : _cube_root(both.sum())]
        fitted = others @ np.linalg.lstsq(others[both], scores[both, k], rcond=1e-6)[0]
        rest = np.sqrt(max(1 - np.mean(fitted**2), 0)) * rng.standard_normal(len(has))
        scores[~has, k] = (fitted + rest)[~has]
    return scores


def _date_weights(returns: pd.DataFrame, series: Sequence[Prices]) -> Floats:
    """Weigh a date by its pairs of series, fading as a price's lasting volatility."""
    counts = returns.count(axis=1).to_numpy()
    clock = max(series, key=lambda prices: prices.clock.per_year).clock
    years = clock.positions(returns.index) / clock.per_year
    fading = 0.5 ** ((years[-1] - years) / DEFAULTS.lasting_half_life)
    weights = (counts * (counts - 1) + 1e-9) * fading
    return weights / weights.sum()


def _returns(prices: Prices) -> pd.Series:
    """Return those over n^(1/3) dates, the usual bandwidth of a long-run covariance.

    Single steps would miss what one series does a little later than another.
    """
    values = prices.values
    levels = pd.Series(np.log(values) if values.min() > 0 else values, prices.dates)
    return levels.diff(_cube_root(len(values))).dropna()


def _cube_root(n: int) -> int:
    return round(n ** (1 / 3))
