"""Forecasts of prices."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sktime.forecasting.compose import MultiplexForecaster, TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import SingleWindowSplitter

from sktime_mar import (
    DataWarning,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    simulate_mar,
)
from sktime_mar.datasets import load_crude_oil
from tests import designs

OIL = load_crude_oil()
EXTREMES = [1e-6, 0.01, 0.99, 1 - 1e-6]


def fitted(y, model="additive", weight=1):
    pipeline = SplineDetrender(model=model) * MARForecaster()
    return pipeline.set_params(model_weight=weight).fit(y)


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_a_positive_price_stays_positive_with_finite_moments(model):
    forecaster, fh = fitted(OIL[:"2009-02"], model), [1, 12, 120]
    for values in (
        forecaster.predict_quantiles(fh, alpha=EXTREMES),
        forecaster.sample_paths(fh, 20_000),
        forecaster.predict_var(fh),
    ):
        assert ((values > 0) & np.isfinite(values)).all(axis=None)
    assert forecaster.predict_proba(fh).cdf(0.0).eq(0).all(axis=None)
    low, high = forecaster.predict_interval([12]).iloc[0]
    assert 5 < low < 45 < high < 200
    assert 5 < forecaster.predict_var([12]).iat[0, 0] ** 0.5 < high - low


@settings(max_examples=5)
@given(st.floats(1e-6, 1e6))
def test_forecasts_move_in_proportion(factor):
    assert_allclose(
        fitted(factor * OIL).predict_interval([1, 12]),
        factor * fitted(OIL).predict_interval([1, 12]),
        rtol=0.01,
    )


def test_a_spread_can_be_forecast_below_zero():
    forecaster = fitted(OIL - OIL.iloc[-1])
    low, high = forecaster.predict_interval([12]).iloc[0]
    assert -60 < low < -10 < 10 < high < 60
    with pytest.raises(ValueError, match="positive price"):
        forecaster.drawdown_probability([12])


def test_a_drawdown_of_deviations_is_announced():
    deviations = SplineDetrender().fit_transform(OIL)[:"2008-06"]
    with pytest.warns(DataWarning, match="often not positive"):
        MARForecaster().fit(deviations).drawdown_probability([12])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_rare_steps_and_long_pegs_give_sane_quantiles(seed, model):
    rng = np.random.default_rng(seed)
    rare = rng.normal(0, 0.25, 400) * (np.arange(400) % 20 == 9)
    freed = np.r_[np.zeros(360), rng.normal(0, 0.06, 40)]
    for returns in (rare, freed):
        y = pd.Series(40 * np.exp(returns.cumsum()))
        # A MAR of rare steps can have two roots near 1, and then fans out.
        for weight, most in ((None, 5), (1, 10)):
            forecaster = fitted(y, model, weight)
            ratios = forecaster.predict_interval([12], coverage=0.98) / y.iloc[-1]
            assert 1 / most < ratios.iat[0, 0] < 0.9
            assert 1.1 < ratios.iat[0, 1] < most


def test_the_evidence_sets_the_models_weight():
    process = simulate_mar(600, 0.3, 0.8, df=1.5, random_state=0)
    y = process + 2000 + 0.1 * np.arange(600)
    assert fitted(y, weight=None).model_weight_ > 0.8
    assert fitted(OIL, weight=None).model_weight_ < 0.1
    assert (SplineDetrender() * MARForecaster()).fit(OIL).model_weight_ == 1


def weighted(weight, r=1, s=1):
    pipeline = SplineDetrender() * MARForecaster(r, s)
    return pipeline.set_params(model_weight=weight).fit(OIL)


def test_the_weight_mixes_the_two_models():
    price, paper, mixed = (weighted(w).predict_proba([6]) for w in (0, 1, 0.3))
    alone = PriceForecaster().fit(OIL).predict_proba([6])
    for x in (30.0, 50.0, 80.0):
        parts = [each.cdf(x).iat[0, 0] for each in (price, paper, mixed, alone)]
        assert parts[0] == pytest.approx(parts[3], abs=0.01)
        assert parts[2] == pytest.approx(0.7 * parts[0] + 0.3 * parts[1], abs=0.01)


def test_with_all_the_weight_the_order_decides_the_forecast():
    causal, mixed = (weighted(1, 1, s).predict_interval([6]) for s in (0, 1))
    assert not np.allclose(causal, mixed, rtol=0.01)
    with pytest.raises(ValueError, match="model_weight"):
        weighted(1.5)


def test_the_summary_shows_both_models_and_their_weights():
    text = weighted(0.25).summary()
    parts = ["Weight 0.750", "Price model", "Weight 0.250", "MAR(1,1) by GCov"]
    assert sorted(parts, key=text.index) == parts


@pytest.mark.parametrize(("drift", "n"), [(0.015, 600), (0.05, 120), (0.3, 120)])
def test_steady_growth_is_not_expected_to_burst(drift, n):
    y = pd.Series(np.exp(np.random.default_rng(0).normal(drift, 0.03, n).cumsum()))
    forecaster = fitted(y, "additive" if drift < 0.1 else "multiplicative")
    growth = np.log(forecaster.predict([12]).iloc[0] / y.iloc[-1])
    assert growth == pytest.approx(12 * drift, abs=0.1)
    assert forecaster.drawdown_probability([24]).iloc[0] < 0.05


def test_a_path_moves_like_the_price():
    paths = np.log(fitted(OIL).sample_paths(range(1, 25)).to_numpy())
    assert np.median(np.abs(np.diff(paths, axis=0))) == pytest.approx(
        np.log(OIL).diff().abs().median(), rel=0.3
    )


def test_drawdowns_count_from_the_last_price_and_between_the_dates_asked():
    forecaster, last = fitted(OIL[:"2008-06"]), OIL["2008-06"]
    odds = forecaster.drawdown_probability([1, 6, 24], drop=0.3)
    paths = forecaster.sample_paths(range(1, 25), 4000).to_numpy().T
    fell = [designs.crashes(np.r_[last, path], 24, 0.3)[0] for path in paths]
    assert odds.iloc[2] == pytest.approx(np.mean(fell), abs=0.03)
    assert odds.iloc[0] == pytest.approx(
        forecaster.predict_proba([1]).cdf(0.7 * last).iat[0, 0], abs=0.01
    )
    assert odds.is_monotonic_increasing
    assert odds.index.equals(forecaster.predict([1, 6, 24]).index)


@pytest.mark.parametrize("forecaster", [fitted(OIL), MARForecaster().fit(OIL)])
def test_the_joint_distribution_draws_paths(forecaster):
    def correlation(law):
        draws = law.sample(1500).unstack(0).to_numpy()
        return pd.DataFrame(draws[-2:].T).corr("spearman").iat[0, 1]

    joint = forecaster.predict_proba([1, 5, 6], marginal=False)
    assert correlation(joint) > 0.8
    assert correlation(joint.iloc[[1, 2]]) > 0.8
    assert abs(correlation(forecaster.predict_proba([5, 6]))) < 0.15


def test_a_mixtures_in_sample_predictions_use_earlier_prices_only():
    changed = OIL[:60].mask(OIL.index[:60].year == 1990, 50.0)
    first, second = (
        fitted(y, weight=None).predict_residuals()[:48] for y in (OIL[:60], changed)
    )
    assert first.equals(second)


@pytest.mark.parametrize("file", ["commodities_monthly", "houses_quarterly"])
def test_real_markets_get_positive_finite_quantiles(market, file):
    for y in designs.unbroken(file)[::3]:
        ratios = fitted(y).predict_quantiles([12], alpha=[0.01, 0.99]) / y.iloc[-1]
        assert ((ratios > 0.03) & (ratios < 15)).all(axis=None), y.name


def test_in_sample_intervals_follow_the_level_and_cover():
    y = designs.geometric_walk(np.random.default_rng(1), n=200) * 1.02 ** np.arange(200)
    low, high = fitted(y).predict_interval(range(-149, 1)).to_numpy().T
    assert 0.82 < np.mean((low < y[50:]) & (y[50:] < high)) < 0.97
    assert np.log(high / low) == pytest.approx(2 * 1.645 * 0.05, rel=0.4)


def test_a_random_walk_gets_the_intervals_of_one():
    rng, steps = np.random.default_rng(0), np.array([1, 3, 12])
    walks = [designs.geometric_walk(rng) for _ in range(8)]
    ends = np.log([fitted(y).predict_interval(steps) / y.iloc[-1] for y in walks])
    widths = np.diff(ends).mean(axis=0).ravel()
    assert_allclose(widths, 2 * 1.645 * 0.05 * steps**0.5, rtol=0.2)


@pytest.mark.parametrize("shift", [0, -60])
def test_quantiles_paths_and_the_joint_density_agree(shift):
    forecast = fitted(OIL[:"2008-06"] + shift)._forecast(None)
    steps, levels = np.array([1, 6]), np.linspace(0.05, 0.95, 10)
    marginals, paths = forecast.marginals(steps)[0], forecast.paths(steps, 8000, 0)[0]
    for marginal, draws in zip(marginals, paths, strict=True):
        assert_allclose(marginal.cdf(np.quantile(draws, levels)), levels, atol=0.025)
    # The density takes the rates as known, so this does too.
    vars(forecast.fit)["rate_error"] = 0.0
    edges = forecast.marginals(steps[:1])[0][0].ppf(np.linspace(0.1, 0.9, 17))
    middles = (edges[1:] + edges[:-1]) / 2
    densities = np.exp([forecast.log_density(x) for x in middles[:, None]])
    assert_allclose(densities * np.diff(edges), 0.05, rtol=0.15)


def wrappers():
    search = partial(ForecastingGridSearchCV, cv=SingleWindowSplitter(1), backend=None)
    one_of = MultiplexForecaster(
        [("naive", NaiveForecaster()), ("mar", MARForecaster())]
    )
    return [
        search(MARForecaster(0, 1), param_grid={"r": [1]}),
        one_of.clone().set_params(selected_forecaster="mar"),
        search(one_of, param_grid={"selected_forecaster": ["mar"]}),
    ]


@pytest.mark.parametrize("wrapper", wrappers())
def test_a_tuner_or_a_multiplexer_keeps_the_forecast(wrapper):
    inside, alone = (SplineDetrender() * wrapper).fit(OIL[:260]), fitted(OIL[:260])
    for refit, rows in ((False, OIL[260:265]), (True, OIL[265:270])):
        for each in (inside, alone):
            each.update(rows, update_params=refit)
        assert inside.predict_interval([12]).equals(alone.predict_interval([12]))
    assert inside.params_.equals(alone.params_)
    assert inside.crash_probability([3]).equals(alone.crash_probability([3]))


def test_a_multiplexer_that_picks_no_mar_gives_sktimes_forecast():
    last = wrappers()[1].set_params(selected_forecaster="naive")
    ours = (SplineDetrender() * last).fit(OIL)
    plain = TransformedTargetForecaster([SplineDetrender(), last]).fit(OIL)
    assert_allclose(ours.predict_interval([3]), plain.predict_interval([3]))
    assert_allclose(ours.predict([3]), plain.predict([3]))
    assert not hasattr(ours, "params_")
