"""The printed report of a fitted model."""

import textwrap

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sktime_mar._math.estimation.results import Fit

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
        f"Tail index of the errors: {model.error_law.df:.2f}",
    ]
    if model.loglik is not None:
        foot.append(f"Log-likelihood: {model.loglik:.2f}")
    body = table.to_string(float_format="{:.4g}".format, na_rep="").splitlines()
    rule = "-" * max(map(len, head + body + foot))
    remarks = [textwrap.fill(f"Note: {note}", max(len(rule), 60)) for note in notes]
    return Summary("\n".join([*head, rule, *body, rule, *foot, *remarks]))
