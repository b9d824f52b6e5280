"""The printed report of a fitted model."""

import textwrap
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from sktime_mar._models.mar.estimation.estimate import LIKELIHOODS
from sktime_mar._models.mar.estimation.order_selection import criteria
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.price.forecast import PriceForecast
from sktime_mar._models.price.live.probability import live_bubble
from sktime_mar._models.price.parameters import STD_ERRORS
from sktime_mar._results.latex import latex_table
from sktime_mar._results.printable import printable

_METHODS = {"gcov": "GCov", "ols": "least squares", "fixed": "fixed parameters"} | {
    method: likelihood.title for method, likelihood in LIKELIHOODS.items()
}
_HEADINGS = {
    "std_error": "std. error",
    "pvalue": "p-value",
    "lower": "[2.5%",
    "upper": "97.5%]",
}


class Summary(str):
    """Text that shows as it prints, and gives its table of estimates in other forms."""

    _table = pd.DataFrame()
    _caption = ""
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return str(self)

    @classmethod
    def of(
        cls, text: str, table: pd.DataFrame, caption: str, notes: Iterable[str]
    ) -> "Summary":
        """Return the text, holding the table with what goes above and below it."""
        summary = cls(text)
        summary._table, summary._caption, summary._notes = table, caption, tuple(notes)
        return summary

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates as numbers, one parameter a row.

        The columns are "estimate" and, where the text shows them, "std_error",
        "pvalue", and the "lower" and "upper" bounds of a 95% interval. A blank in the
        text is NaN.
        """
        return self._table.copy()

    def as_latex(self) -> str:
        """Return the estimates as a LaTeX table, with the other figures below it.

        All names are escaped, and no LaTeX package is needed.
        """
        cells = _printed(self._table).map(
            lambda x: x if isinstance(x, str) else "" if np.isnan(x) else f"{x:.4g}"
        )
        return latex_table(cells, self._caption, list(self._notes))


def summarize(fit: Fit, table: pd.DataFrame, notes: list[str]) -> Summary:
    """Lay out the estimates, the test and the caveats."""
    model, test = fit.model, fit.inference.test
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
        foot.append("AIC: {aic:.2f}, BIC: {bic:.2f}".format(**criteria(model)))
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
    table = pd.DataFrame({"estimate": used, "std_error": errors})
    # What is switched off, or is a prior, has no error.
    table.loc[(table == 0).any(axis=1), "std_error"] = np.nan
    last = moves.positions[-1:]
    seasons = moves.seasons.added(last, np.linspace(0, moves.per_year, 49))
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
        chance = live_bubble(history, (1,)).probability[-1]
        foot.append(f"Chance of a bubble at the last date: {chance:.2f}")
    return _laid_out(head, table, [*foot, f"Log-likelihood: {history.loglik:.2f}"], [])


def summarize_mixture(
    price: Summary, paper: Summary, weight: float, how: str
) -> Summary:
    """Lay out both models, the heavier first; the table is that of the paper's."""
    parts = [
        f"Weight {1 - weight:.3f}\n{price}",
        f"Weight {weight:.3f}\nThe paper's model: spline trend +\n{paper}",
    ]
    title = f"A mixture of two models, weighted {how}"
    text = "\n\n".join([title, *(parts[::-1] if weight > 0.5 else parts)])
    note = f"Fitted to deviations from a spline; weight in forecasts: {weight:.3f}"
    return Summary.of(text, paper._table, paper._caption, [note, *paper._notes])


def _printed(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table under the headings that readers see, with p-values as text."""
    if "pvalue" in table:
        pvalues = table["pvalue"].map("{:.3f}".format, na_action="ignore")
        table = table.assign(pvalue=pvalues)
    return table.rename(index=printable, columns=_HEADINGS)


def _laid_out(
    head: list[str], table: pd.DataFrame, foot: list[str], notes: list[str]
) -> Summary:
    printed = _printed(table).to_string(float_format="{:.4g}".format, na_rep="")
    body, foot = printed.splitlines(), list(map(printable, foot))
    rule = "-" * max(map(len, head + body + foot))
    notes = [f"Note: {printable(note)}" for note in notes]
    remarks = [textwrap.fill(note, max(len(rule), 60)) for note in notes]
    text = "\n".join([*head, rule, *body, rule, *foot, *remarks])
    return Summary.of(text, table, "; ".join(head), foot + notes)
