import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.eval_measures import aic, bic
from statsmodels.tsa.ar_model import AutoReg

from sktime_mar import (
    DetrendedForecaster,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    simulate_mar,
)
from sktime_mar._results.latex import escaped
from sktime_mar.datasets import load_crude_oil
from tests.designs import with_regressors

Y = simulate_mar(300, 0.3, 0.8, random_state=0)
OIL = load_crude_oil()[:150]


def pipeline(weight, s=1):
    steps = [SplineDetrender(), MARForecaster(1, s, "student_t")]
    return DetrendedForecaster(steps, model_weight=weight).fit(OIL)


def test_pvalues_and_intervals_match_statsmodels():
    fitted, theirs = MARForecaster(3, 0, "ols").fit(Y), AutoReg(Y, 3).fit()
    order = [1, 2, 3, 0]
    # Ours divide the sum of squares by n - k, and theirs by n.
    widen = np.sqrt(theirs.nobs / (theirs.nobs - 4))
    assert_allclose(
        stats.norm.isf(fitted.pvalues_ / 2) * widen, abs(theirs.tvalues.iloc[order])
    )
    bounds = theirs.conf_int(0.2).sub(theirs.params, axis=0).iloc[order]
    assert_allclose(fitted.conf_int(0.2).sub(fitted.params_, axis=0), bounds * widen)
    assert fitted.aic_ is None and fitted.bic_ is None


def test_criteria_count_every_parameter_and_residual():
    fitted = MARForecaster(method="student_t").fit(Y)
    figures = fitted.loglik_, 298, 5
    assert (fitted.aic_, fitted.bic_) == pytest.approx((aic(*figures), bic(*figures)))
    assert f"BIC: {fitted.bic_:.2f}" in fitted.summary()
    assert list(fitted.pvalues_.index[fitted.pvalues_.isna()]) == ["scale", "df"]


def test_fixed_parameters_and_bad_levels_are_refused():
    fixed = MARForecaster(0, 1, fixed_params={"psi": 0.5}).fit(Y)
    assert not hasattr(fixed, "pvalues_")
    assert list(fixed.summary().to_frame()) == ["estimate"]
    with pytest.raises(ValueError, match="fixed_params"):
        fixed.conf_int()
    with pytest.raises(ValueError, match="alpha must be"):
        MARForecaster().fit(Y).conf_int(95)


def test_the_summary_is_a_string_that_holds_the_results():
    fitted = pipeline(None)
    summary = pickle.loads(pickle.dumps(fitted.summary()))
    assert isinstance(summary, str)
    edited = summary.to_frame()
    edited.iloc[:] = 0
    results = fitted.params_, fitted.std_errors_, fitted.pvalues_, fitted.conf_int()
    assert_allclose(summary.to_frame(), np.column_stack(results))
    assert (fitted.aic_, fitted.bic_) == (
        fitted.forecaster_.aic_,
        fitted.forecaster_.bic_,
    )


def test_the_price_models_summary_has_both_forms():
    fitted = PriceForecaster().fit(OIL)
    assert_allclose(fitted.summary().to_frame()["estimate"], fitted.params_)
    assert r"short\_weight & $" in fitted.summary().as_latex()


def test_the_model_in_use_comes_first_and_a_lead_names_its_test():
    assert "Price model" not in pipeline(1).summary()
    text = pipeline(0.9).summary()
    assert (
        text.index("MAR(1,1) by")
        < text.index("noncausality_test")
        < text.index("Price model")
    )
    assert "noncausality_test" not in pipeline(1, s=0).summary()
    assert "noncausality_test" not in MARForecaster().fit(Y).summary()


def test_latex_holds_the_numbers_and_keeps_names_as_text():
    y, X = with_regressors(np.random.default_rng(0))
    X.columns = ["[S&P_500] 5%", "alpha"]
    fitted = MARForecaster(method="student_t", exogenous=True).fit(y, X * [1e7, 1])
    rows = [line for line in fitted.summary().as_latex().splitlines() if " & " in line]
    cells = [re.split(r"(?<!\\)&", row.removesuffix(r"\\")) for row in rows[1:]]
    assert cells[2][0].strip() == r"{[}S\&P\_500{]} 5\%"

    def number(cell):
        plain = re.sub(r" \\times 10\^\{(.*)\}", r"e\1", cell).strip(" $")
        return float(plain or "nan")

    found = np.array([[number(cell) for cell in row[1:]] for row in cells])
    table = fitted.summary().to_frame()
    assert_allclose(np.delete(found, 2, 1), table.drop(columns="pvalue"), rtol=1e-3)
    assert_allclose(found[:, 2], table["pvalue"], atol=1e-3)
    assert table.loc["alpha", "pvalue"] < 0.01 and table.loc["alpha", "lower"] < 0


@given(st.text("ab \n\\&%$#_{}~^<>|[]*-"))
def test_no_special_character_survives_escaping(text):
    commands = r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[][*]?\}"
    assert re.fullmatch(r"[ab -]*", re.sub(commands, "", escaped(text)))
    assert "--" not in escaped(text)
