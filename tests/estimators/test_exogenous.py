"""Regressors: Phi(L) Psi(1/L) y_t = c + beta'x_t + e_t."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.signal import lfilter
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.exponent import ExponentTransformer
from statsmodels.api import OLS, add_constant
from statsmodels.tools.numdiff import approx_hess

from sktime_mar import (
    AutoMARForecaster,
    DataWarning,
    MARForecaster,
    PathLogLoss,
    SplineDetrender,
    simulate_mar,
)
from tests.designs import with_regressors

Y, X = with_regressors(np.random.default_rng(0))
TRUTH = {"phi_1": 0.3, "psi_1": 0.8, "rent": 1, "oil": -0.5}


def marx(**options):
    return MARForecaster(exogenous=True, **options)


FORECASTERS = [
    marx(),
    AutoMARForecaster(marx(method="student_t"), 2, "bic"),
    SplineDetrender() * marx(),
    SplineDetrender(model="multiplicative") * marx(method="student_t"),
]


def test_the_likelihood_agrees_with_a_plain_scipy_fit():
    y, x = Y.to_numpy(), X.to_numpy()[1:-1]

    def loss(p):
        errors = (1 + p[0] * p[1]) * y[1:-1] - p[0] * y[:-2] - p[1] * y[2:] - x @ p[2:4]
        return -stats.t.logpdf(errors, p[6], p[4], p[5]).sum()

    plain = optimize.minimize(loss, [*TRUTH.values(), 2, 1, 3], method="BFGS")
    fitted = marx(method="student_t").fit(Y, X)
    assert list(fitted.params_.index) == [*TRUTH, "intercept", "scale", "df"]
    assert_allclose(fitted.params_, plain.x, atol=2e-3)
    assert fitted.loglik_ == pytest.approx(-plain.fun)
    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess(plain.x, loss))))
    assert_allclose(fitted.std_errors_, errors, rtol=0.01)
    assert "rent" in fitted.summary()


def test_least_squares_agrees_with_statsmodels():
    fitted = marx(r=0, method="ols").fit(Y, X)
    design = add_constant(pd.concat([Y.shift(-1), X], axis=1), prepend=False)
    plain = OLS(Y[:-1], design[:-1]).fit()
    assert_allclose(fitted.params_, plain.params)
    assert_allclose(fitted.std_errors_, plain.bse, rtol=1e-6)
    assert_allclose(fitted.residuals_, plain.resid, atol=1e-9)


@pytest.mark.parametrize("df", [1, 3])
def test_gcov_finds_beta_whatever_the_units_of_x(df):
    y, x = with_regressors(np.random.default_rng(1), 3000, df=df)
    fitted = marx().fit(y, x * [1e6, 1] + [0, 100])
    units = [1, 1, 1e6, 1]
    assert_allclose(fitted.params_ * units, list(TRUTH.values()), atol=0.08)
    assert (fitted.std_errors_ * units < 0.06).all()


def test_a_causal_forecast_has_its_closed_form():
    known = {"phi": 0.5, "beta": [1, -0.5], "intercept": 2, "scale": 1, "df": 4}
    fitted = marx(s=0, fixed_params=known).fit(Y[:400], X[:400])
    centre = 2 + 0.5 * Y[399] + X.loc[400] @ [1, -0.5]
    assert_allclose(
        fitted.predict_interval([1], X[400:]).iloc[0],
        stats.t(4, centre).interval(0.9),
        atol=0.05,
    )


@pytest.mark.parametrize("n_given", [1, 25])
def test_x_beyond_the_horizon_is_used_if_given_and_else_allowed_for(n_given):
    # With Gaussian errors and an AR(1) regressor, regression gives the exact law.
    shocks = np.random.default_rng(2).normal(size=(2, 100_000))
    x = pd.DataFrame({"rent": lfilter([1], [1, -0.7], shocks[0])})
    y = simulate_mar(len(x), [], 0.8, errors=x["rent"] + shocks[1])
    seen = pd.concat([y, *(x["rent"].shift(-k) for k in range(n_given + 1))], axis=1)
    plain = OLS(y.shift(-1)[:-200], seen[:-200].to_numpy()).fit()
    known = {"psi": 0.8, "beta": [1], "scale": 1, "df": 1e4}
    end = 50_000
    fitted = marx(r=0, fixed_params=known).fit(y[:end], x[:end])
    assert_allclose(
        fitted.predict_interval([1], x[end : end + n_given]).iloc[0],
        stats.norm(plain.fittedvalues[end - 1], plain.scale**0.5).interval(0.9),
        atol=0.05,
    )


@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_updates_paths_and_densities_use_x_by_name(forecaster):
    y, ahead = Y + 200, X[400:]
    fitted = forecaster.clone().fit(y[:400], X)
    updated = forecaster.clone().fit(y[:380], X[:380])
    updated.update(y[380:390], X[380:390], update_params=False)
    updated.update(y[390:400], X[["oil", "rent"]])
    median = fitted.predict([1, 6], ahead)
    assert updated.predict([1, 6], ahead[["oil", "rent"]]).equals(median)
    assert fitted.predict([6], ahead + np.array([3, 0])).iloc[0] > median.iloc[1] + 1
    assert_allclose(
        fitted.sample_paths([1, 6], 9000, ahead).median(axis=1), median, atol=0.3
    )
    law = fitted.predict_proba([1], ahead)
    assert PathLogLoss()(median[:1], law) == pytest.approx(
        -law.log_pdf(median[:1].to_frame()).iat[0, 0], abs=0.15
    )
    assert fitted.predict_residuals().std() < y.diff().std()


@pytest.mark.parametrize("forecaster", [marx(), SplineDetrender() * marx()])
def test_regressors_improve_the_score_of_a_backtest(forecaster):
    days = pd.bdate_range("2020-01-01", periods=413).delete(350)
    y, x = (Y + 0.1 * np.arange(412)).set_axis(days), X.set_axis(days)
    if isinstance(forecaster, MARForecaster):
        y = Y.set_axis(days)
    cv = ExpandingWindowSplitter(range(1, 51), 300, 50)
    without, using = (
        evaluate(forecaster, cv, y, each, scoring=PathLogLoss(), error_score="raise")
        .iloc[:, 0]
        .mean()
        for each in (None, x)
    )
    assert using < without - 0.1


def test_the_order_is_chosen_with_the_regressors():
    for criterion in ("bic", "gcov_test"):
        auto = AutoMARForecaster(marx(), 2, criterion).fit(Y, X)
        assert list(auto.params_.index) == list(TRUTH)


def test_a_forecasting_pipeline_and_arrays():
    expected = marx().fit(Y[:400], X[:400] ** 3).predict([1, 2], X[400:] ** 3)
    piped = ForecastingPipeline([ExponentTransformer(3, offset=0), marx()]).fit(
        Y[:400], X[:400]
    )
    assert_allclose(piped.predict([1, 2], X[400:]), expected)
    y, x = Y.to_numpy(), X.to_numpy() ** 3
    plain = marx().fit(y[:390], x[:390]).update(y[390:400], x[390:400])
    assert_allclose(plain.predict([1, 2], x[400:]).ravel(), expected)


def test_polars_regressors():
    days = pd.bdate_range("2020-01-01", periods=412)
    y, x = Y.set_axis(days)[:400], X.set_axis(days)
    table = pl.DataFrame(
        {"day": days.to_numpy(), **{k: v.to_numpy() for k, v in X.items()}}
    )
    fitted = marx().fit(y, table)
    assert_allclose(fitted.predict([2], table), marx().fit(y, x).predict([2], x))
    assert fitted.sample_paths([2], 3, table).shape == (1, 3)


def test_x_is_ignored_unless_asked_for():
    assert (
        MARForecaster()
        .fit(Y, X * np.nan)
        .predict([1])
        .equals(MARForecaster().fit(Y).predict([1]))
    )
    with pytest.warns(DataWarning, match="got no X"):
        marx().fit(Y)


@pytest.mark.parametrize("forecaster", FORECASTERS[:3])
def test_bad_regressors(forecaster):
    for x, message in [
        (X[5:], "no finite value of 'rent' at 0"),
        (X.mask(X.index.to_series() == 7, axis=0), "no finite value.* at 7"),
        (X.set_axis(pd.date_range("2000", periods=412)), "index like that of y"),
        (X.assign(one=1.0), "'one' of X is constant"),
        (X.assign(sum=X.sum(axis=1)), "'rent', 'oil', 'sum'.* collinear"),
        (X.assign(scale=Y), "Rename"),
    ]:
        with pytest.raises(ValueError, match=message):
            forecaster.clone().fit(Y, x)
    with pytest.raises(TypeError, match="categorical"):
        forecaster.clone().fit(Y, X.assign(town="Rome"))
    fitted = forecaster.clone().fit(Y[:400], X[:400])
    before = fitted.predict([2], X[400:])
    for x, message in [
        (None, "none for 400"),
        (X.loc[[400, 402]], "none for 401"),
        (X[400:][["oil"]], "fit saw"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.predict([2], x)
    with pytest.raises(ValueError, match="no finite value"):
        fitted.update(Y[400:])
    assert fitted.predict([2], X[400:]).equals(before)
