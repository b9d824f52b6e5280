import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sktime_mar as mar
from sktime_mar import AutoMARForecaster, MARForecaster, SplineDetrender, simulate_mar
from sktime_mar._models.mar import newton
from tests.designs import cauchy_forecaster, one_bubble

Y = simulate_mar(400, 0.3, 0.8, random_state=0)
FORECASTERS = [
    MARForecaster(),
    MARForecaster(1, 2, "student_t"),
    MARForecaster(1, 0, "ols"),
    AutoMARForecaster(max_order=2),
    SplineDetrender() * MARForecaster(),
    SplineDetrender(model="multiplicative") * MARForecaster(),
]


@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_all_predictions_share_one_distribution(forecaster):
    fitted, fh = forecaster.clone().fit(Y[: Y.idxmax()] + 100), [1, 5, 20]
    law, quantiles = (
        fitted.predict_proba(fh),
        fitted.predict_quantiles(fh, alpha=[0.05, 0.5, 0.95]).to_numpy(),
    )
    assert_allclose(fitted.predict(fh), quantiles[:, 1])
    assert_allclose(fitted.predict_interval(fh), quantiles[:, ::2])
    assert_allclose(law.quantile([0.05, 0.5, 0.95]), quantiles)
    assert_allclose(fitted.predict_var(fh), law.var())
    paths = fitted.sample_paths(fh, 10_000).to_numpy()
    assert_allclose(
        (paths[:, :, None] < quantiles[:, None]).mean(axis=1),
        [[0.05, 0.5, 0.95]] * 3,
        atol=0.025,
    )
    assert_allclose(
        law.cdf(law.sample(300).unstack(0).median(axis=1).to_frame("y")), 0.5, atol=0.12
    )


def test_a_seed_fixes_the_answer_whatever_else_is_asked():
    first, second, other = (
        MARForecaster(random_state=seed).fit(Y) for seed in (1, 1, 2)
    )
    paths = first.sample_paths([1, 2], 50)
    assert first.predict([3]).iloc[0] == pytest.approx(
        second.predict([1, 3, 100]).iloc[1], rel=1e-12
    )
    assert paths.equals(second.sample_paths([1, 2], 50))
    assert not paths.equals(other.sample_paths([1, 2], 50))


def test_in_sample_predictions_are_one_step_forecasts():
    fitted = MARForecaster(1, 0, fixed_params={"phi": [0.5], "scale": 1, "df": 5}).fit(
        Y[:40]
    )
    assert_allclose(
        fitted.predict(range(-39, 2)), 0.5 * Y[:41].shift(fill_value=0), atol=0.03
    )
    assert_allclose(fitted.predict_residuals()[1:], fitted.residuals_, atol=0.03)
    mixed = MARForecaster().fit(Y[:-1])
    ahead = mixed.predict_interval([1])
    assert_allclose(
        mixed.update(Y[-1:], update_params=False).predict_interval([0]), ahead, atol=0.3
    )


def test_components_and_residuals_follow_their_definitions():
    fitted = MARForecaster().fit(Y)
    (phi, psi), parts = fitted.params_, fitted.components()
    assert_allclose(parts["u"], Y - phi * Y.shift())
    assert_allclose(parts["v"], Y - psi * Y.shift(-1))
    expected = (parts["u"] - psi * parts["u"].shift(-1) - fitted.intercept_).dropna()
    pd.testing.assert_series_equal(
        fitted.residuals_, expected, check_names=False, check_index_type=False
    )
    assert fitted.tail_process(2).expected_time_to_peak() == pytest.approx(
        1 / (1 - psi**2)
    )
    assert f"{psi:.4g}" in repr(fitted.summary())


@pytest.mark.parametrize("forecaster", [FORECASTERS[k] for k in (0, 3, 4)])
def test_update_with_a_refit_is_a_fit_on_everything(forecaster):
    updated = (
        forecaster.clone()
        .fit(Y[:300])
        .update(Y[300:350], update_params=False)
        .update(Y[340:])
    )
    assert updated.predict_quantiles([1, 2]).equals(
        forecaster.clone().fit(Y).predict_quantiles([1, 2])
    )


def test_update_without_a_refit_keeps_the_parameters_and_moves_the_origin():
    fitted = MARForecaster(method="student_t").fit(Y[:300])
    known = {"phi": fitted.phi_, "psi": fitted.psi_, **fitted.params_[2:]}
    fitted.update(Y[300:], update_params=False)
    assert_allclose(
        fitted.predict_interval([1]),
        MARForecaster(fixed_params=known).fit(Y).predict_interval([1]),
        atol=0.02,
    )


def test_fixed_coefficients_leave_the_error_distribution_to_the_data():
    fitted = MARForecaster(1, 0, fixed_params={"phi": 0.5}).fit(
        simulate_mar(5000, 0.5, [], random_state=0, scale=7)
    )
    assert np.diff(fitted.predict_interval([1]))[0, 0] == pytest.approx(
        14 * stats.t(3).ppf(0.95), rel=0.06
    )
    assert fitted.std_errors_.eq(0).all()


def test_a_clean_fit_warns_of_nothing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert MARForecaster().fit(Y).converged_


@pytest.mark.parametrize(
    ("y", "category"),
    [
        (simulate_mar(400, 0.3, 0.8, "normal", 0), mar.GaussianityWarning),
        (simulate_mar(400, 0.3, 0.8, "normal", 0), mar.AmbiguousRootsWarning),
        (Y + np.arange(400), mar.BoundaryWarning),
    ],
)
def test_fit_warns(y, category):
    with pytest.warns(category) as caught:
        fitted = MARForecaster(method="student_t").fit(y)
    assert caught.pop(category).filename == __file__
    assert "Note:" in fitted.summary()


def test_a_cut_off_search_warns(monkeypatch):
    monkeypatch.setattr(newton, "_MAX_ITERATIONS", 1)
    with pytest.warns(mar.ConvergenceWarning):
        assert not MARForecaster().fit(Y).converged_


def test_a_missing_variance_is_infinite_and_announced():
    fitted = MARForecaster(1, 0, fixed_params={"phi": 0.5, "scale": 1, "df": 1.5}).fit(
        Y
    )
    with pytest.warns(mar.MomentWarning):
        assert np.isinf(fitted.predict_var([1]).iat[0, 0])


def test_an_impossible_state_warns_of_few_draws():
    known = {"psi": [0.3, 0.2, 0.1], "scale": 1, "df": 5}
    with pytest.warns(mar.EffectiveSampleWarning):
        MARForecaster(0, 3, fixed_params=known).fit(
            pd.Series([0, 900.0, -700, 800])
        ).predict([1])


def test_a_far_forecast_reaches_the_stationary_distribution():
    quantiles = cauchy_forecaster(50, 0.99).predict_quantiles(
        [1000], alpha=[0.25, 0.75]
    )
    assert_allclose(quantiles, [[-100, 100]], rtol=0.15)


def test_the_pipeline_keeps_both_humps_of_a_bubble():
    y = 100 + one_bubble(400, at=395, size=60, psi=0.7)[:395]
    known = {"phi": 0.3, "psi": 0.7, "scale": 1, "df": 2}
    fitted = (SplineDetrender(100) * MARForecaster(fixed_params=known)).fit(y)
    assert 0.3 < fitted.crash_probability([1]).iloc[0] < 0.55
    assert (fitted.sample_paths([1]) > y.iloc[-1] + 15).mean(axis=None) > 0.25


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "skpro", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install skpro"):
        MARForecaster().fit(Y).predict_proba([1])
    with pytest.raises(ImportError, match="pip install matplotlib"):
        mar.plotting.plot_rolling_variance(Y)


def test_the_default_lags_grow_with_the_order():
    y = simulate_mar(400, [0.5, -0.3], [0.4, 0.32], random_state=0)
    for order, lags, n in (((1, 1), 2, 400), ((2, 2), 4, 400), ((2, 2), 2, 20)):
        default, explicit = (
            MARForecaster(*order, n_lags=h).fit(y[:n]) for h in (None, lags)
        )
        assert default.params_.equals(explicit.params_)
