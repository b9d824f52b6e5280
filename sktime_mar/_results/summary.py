"""The printed report of a fitted model."""

import textwrap
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.price.decomposition import live_probability
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.parameters import STD_ERRORS

_METHODS = {
    "gcov": "GCov",
    "student_t": "Student-t maximum likelihood",
    "ols": "least squares",
    "fixed": "fixed parameters",
}


class Summary(str):
    """Text that shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


def summarize(
    fit: Fit, params: pd.Series, errors: pd.Series, notes: list[str]
) -> Summary:
    """Lay out the estimates, the test and the caveats."""
    model, test = fit.model, fit.inference.test
    table = pd.DataFrame({"estimate": params})
    if model.method != "fixed":
        margin = ndtri(0.975) * errors
        table["std. error"] = errors
        # Zero is no hypothesis for a scale or for degrees of freedom.
        pvalues = 2 * ndtr(-np.abs(params / errors)).drop(
            ["scale", "df"], errors="ignore"
        )
        table["p-value"] = pvalues.map("{:.3f}".format)
        table["[2.5%"], table["97.5%]"] = params - margin, params + margin
    family = model.gcov.transforms.family
    head = [
        f"MAR({model.process.r},{model.process.s}) by {_METHODS[model.method]}, "
        f"{len(model.sample)} observations",
    ]
    foot = [
        f"Transforms: {family if isinstance(family, str) else 'custom'}, "
        f"K={model.gcov.transforms.size}, H={model.gcov.n_lags}, "
        f"{model.gcov.weighting} weighting",
        f"Specification test: {test.statistic:.2f} on {test.df} df, p-value "
        f"{test.pvalue:.3f}",
        f"Tail index of the errors: {model.error_distribution.tail_index:.2f}",
    ]
    if model.loglik is not None:
        foot.append(f"Log-likelihood: {model.loglik:.2f}")
    return _laid_out(head, table, foot, notes)


def summarize_price(
    history: PriceForecast,
    regressors: Iterable[str] = (),
    errors: pd.Series | dict[str, float] = STD_ERRORS,
    source: str = "shipped",
) -> Summary:
    """Lay out the price model, and the state of the price at its last date."""
    moves, walk, bubble = history.moves, history.walk, history.model.bubble
    name = "random walk"
    if bubble.exists:
        name += f" + MAR({int(bubble.phi != 0)},{int(bubble.psi != 0)}) bubble"
    scale = "logs" if moves.in_logs else "levels"
    head = [
        f"Price model: {name}",
        f"{len(moves.prices)} observations, in {scale}; {source} parameters",
    ]
    used = asdict(walk.parameters)
    table = pd.DataFrame({"estimate": used, "std. error": errors})
    table.loc[table["estimate"] == 0, "std. error"] = np.nan
    last = moves.positions[-1:]
    seasons = moves.seasons.added(last, last + np.linspace(0, moves.per_year, 49))
    foot = [
        f"Drift: {walk.drift[-1] * moves.per_year:.3g} a year",
        f"Volatility: {moves.volatility[-1] * moves.per_year**0.5:.3g} a year",
        f"Autocorrelation: {walk.correlation[-1]:.2f}",
        f"Range of the seasons: {np.ptp(seasons):.3g}",
    ]
    if history.effect is not None and history.effect.slopes is not None:
        slopes = zip(regressors, history.effect.slopes, strict=True)
        foot += [f"Slope on {column}: {slope:.4g}" for column, slope in slopes]
    foot += [f"Fixed {side}: {rate:g}" for side, rate in asdict(bubble).items() if rate]
    if bubble.exists:
        chance = live_probability(moves, history.model, (1,))[-1]
        foot.append(f"Chance of a bubble at the last date: {chance:.2f}")
    return _laid_out(head, table, [*foot, f"Log-likelihood: {history.loglik:.2f}"], [])


def _laid_out(
    head: list[str], table: pd.DataFrame, foot: list[str], notes: list[str]
) -> Summary:
    body = table.to_string(float_format="{:.4g}".format, na_rep="").splitlines()
    rule = "-" * max(map(len, head + body + foot))
    remarks = [textwrap.fill(f"Note: {note}", max(len(rule), 60)) for note in notes]
    return Summary("\n".join([*head, rule, *body, rule, *foot, *remarks]))
