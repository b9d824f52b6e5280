"""A panel's joint paths, and a universe that changes."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import ks_2samp

from sktime_mar import MARForecaster, PriceForecaster, SplineDetrender, datasets

HOUSES = datasets.load_house_prices()
PIPELINE = SplineDetrender() * MARForecaster(method="student_t")


def walks(correlations, n=1500):
    """Return a market, and a walk with each of these correlations with it."""
    rng, rho = np.random.default_rng(0), np.array([1, *correlations])
    shocks = rho * rng.normal(size=(n, 1))
    shocks += np.sqrt(1 - rho**2) * rng.normal(size=shocks.shape)
    dates = pd.bdate_range("2000", periods=n)
    return pd.DataFrame(100 * np.exp(0.01 * shocks.cumsum(axis=0)), dates)


def long(table):
    return table.unstack().dropna().to_frame("price")


def correlations(paths, date):
    return paths.xs(date, level=-1).T.corr("spearman")


@pytest.mark.parametrize("late", [0, 1000])
def test_paths_have_the_correlations_of_the_shocks_at_each_step(late):
    table = walks([0.9, 0.5, 0, -0.7])
    table.iloc[:late, 1] = np.nan
    paths = PriceForecaster().fit(table).sample_paths([1, 20], 3000)
    for date in paths.index.unique(-1):
        found = correlations(paths, date).iloc[0, 1:]
        assert np.allclose(found, [0.9, 0.5, 0, -0.7], atol=0.2)
        assert found.iloc[0] > 0.7


@pytest.mark.parametrize(
    "forecaster", [PriceForecaster(), PIPELINE], ids=["price", "MAR"]
)
def test_neighbours_move_together_and_keep_their_own_distributions(forecaster):
    pair = HOUSES[["Los Angeles", "Riverside"]][:"2005"]
    fitted = forecaster.clone().fit(pair)
    paths = fitted.sample_paths([3, 4], 3000)
    alone = forecaster.clone().fit(pair["Riverside"]).sample_paths([3, 4], 3000)
    assert correlations(paths, alone.index[1]).iat[0, 1] > 0.6
    for measure in (lambda x: x.iloc[1], lambda x: x.iloc[1] - x.iloc[0]):
        assert (
            ks_2samp(measure(paths.loc["Riverside"]), measure(alone)).statistic < 0.05
        )
    assert_frame_equal(fitted.sample_paths([3, 4], 3000), paths)


def test_bubbles_burst_together():
    pair = HOUSES[["Las Vegas", "Phoenix"]][:"2006"]
    paths = PriceForecaster().fit(pair).sample_paths(range(1, 21), 3000)
    fell = (paths / paths.groupby(level=0).cummax()).groupby(level=0).min().T < 0.8
    assert fell.mean().min() > 0.1
    assert fell.corr().iat[0, 1] > 0.2


def test_a_series_that_ends_early_shares_the_shocks_of_the_same_dates():
    table = walks([1])
    table.iloc[-5:, 1] = np.nan
    paths = PriceForecaster().fit(table).sample_paths([1, 2], 2000)
    moves = np.log(paths).groupby(level=0).diff().dropna()
    assert moves.T.corr("spearman").iat[0, 1] > 0.9


@pytest.mark.parametrize("layout", [long, pd.DataFrame.copy])
@pytest.mark.parametrize(
    "forecaster", [PriceForecaster(), PIPELINE], ids=["price", "MAR"]
)
@pytest.mark.usefixtures("few_draws")
def test_an_update_that_gains_and_loses_series_equals_a_fit(forecaster, layout):
    whole = HOUSES[["Dallas", "Miami", "Tampa"]][:"2011"].copy()
    whole.loc["2011", "Dallas"] = np.nan
    fitted = forecaster.clone().fit(layout(whole[["Dallas", "Miami"]][:"2010"]))
    fitted.update(layout(whole[["Tampa", "Miami"]]))
    expected = forecaster.clone().fit(layout(whole)).predict_quantiles([1, 2])
    assert_frame_equal(fitted.predict_quantiles([1, 2]), expected)
    fitted.update(layout(HOUSES[["Dallas"]]["2011":"2012"]))
    assert fitted.predict([1]).size == 3


def test_a_listing_that_is_too_short_is_named_and_changes_nothing():
    fitted = PriceForecaster().fit(long(HOUSES[["Dallas", "Miami"]][:"2010"]))
    before = fitted.predict([1])
    with pytest.raises(ValueError, match=r"too short.*Tampa"):
        fitted.update(long(HOUSES[["Miami", "Tampa"]]["2011":"2011"]))
    assert_frame_equal(fitted.predict([1]), before)


def test_an_absent_series_needs_no_regressors_in_the_update():
    y, X = long(HOUSES[["Dallas", "Miami"]]), np.log(long(HOUSES[["Tampa", "Boston"]]))
    X = X.set_axis(y.index)
    years = y.index.get_level_values(-1).year
    known = (years <= 2010) | (
        (years == 2011) & (y.index.get_level_values(0) == "Miami")
    )
    first, model = years <= 2010, PriceForecaster(exogenous=True)
    updated = model.clone().fit(y[first], X[first])
    updated.update(y[known & ~first], X[known & ~first])
    expected = model.fit(y[known], X[known]).predict([1], X)
    assert_frame_equal(updated.predict([1], X), expected)


@pytest.mark.parametrize("layout", [long, pd.DataFrame.copy])
def test_the_residuals_of_a_panel_need_no_y(layout):
    y = layout(HOUSES[["Dallas", "Miami"]][:12])
    residuals = PriceForecaster().fit(y).predict_residuals()
    alone = PriceForecaster().fit(HOUSES["Miami"][:12]).predict_residuals()
    assert_frame_equal(residuals * 0, y * 0)
    assert np.allclose(residuals.to_numpy().T.ravel()[-12:], alone)
