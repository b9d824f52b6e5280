"""Time is counted by the dates that have a price, and not by rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
)

BARS = pd.bdate_range("2024-01-02", periods=12).repeat(78) + pd.to_timedelta(
    np.tile(570 + 5 * np.arange(78), 12), "min"
)
# The dates of a series, and a finer grid that holds them.
GRIDS = {
    "quarters": (pd.date_range("1990", periods=124, freq="QS"), "MS"),
    "months": (pd.date_range("2000", periods=124, freq="ME"), "D"),
    "weekdays": (pd.bdate_range("2000", periods=124), "D"),
    "bars": (BARS[:400], "5min"),
}


def walk(index, deviation, seed=0):
    steps = np.random.default_rng(seed).normal(0, deviation, len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index)


def width(y, date, X=None):
    model = PriceForecaster(exogenous=X is not None).fit(y, X)
    low, high = model.predict_interval(pd.DatetimeIndex([date]), X).iloc[0]
    return np.log(high / low)


@pytest.mark.parametrize("grid", GRIDS)
@settings(max_examples=2)
@given(st.integers(0, 999), st.sampled_from([1, 0.3]))
def test_empty_rows_change_no_result_at_a_date(grid, seed, share):
    dates, freq = GRIDS[grid]
    y, ahead = walk(dates[:-4], 0.03, seed), dates[[-3, -1]]
    y *= np.exp(np.exp(-np.abs(np.arange(len(y)) - 90) / 6))
    finer = pd.date_range(dates[0] - pd.Timedelta(days=3), dates[-4], freq=freq)
    kept = np.random.default_rng(seed).random(len(finer)) < share
    padded = y.reindex(y.index.union(finer[kept]))
    mar = MARForecaster(0, 1, "ols")
    for model in (
        PriceForecaster(),
        mar,
        (SplineDetrender() * mar).set_params(model_weight=1),
    ):
        plain, found = (model.fit(z).predict_quantiles(ahead) for z in (y, padded))
        assert_allclose(found, plain, rtol=1e-6)
    plain, found = (
        PriceForecaster().fit(z).drawdown_probability(ahead, 0.05) for z in (y, padded)
    )
    assert plain.equals(found)
    plain, found = (BubbleDetector(PriceForecaster()).fit(z) for z in (y, padded))
    assert plain.episodes().equals(found.episodes())
    assert_allclose(found.decompose().loc[y.index], plain.decompose())
    plain, found = (BubbleFeatures(columns="all").fit_transform(z) for z in (y, padded))
    assert_allclose(found.loc[y.index], plain, rtol=1e-6, atol=1e-9)


def test_an_integer_horizon_counts_the_steps_of_the_index():
    y = walk(pd.bdate_range("2024-01-01", periods=100), 0.01)  # to a Friday
    padded = PriceForecaster().fit(y.asfreq("D")).predict_interval([3, 4])
    assert padded.equals(PriceForecaster().fit(y).predict_interval([1, 2]))


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2000", periods=600, freq="SME"),
        pd.bdate_range("2000", periods=4000)[
            np.random.default_rng(0).random(4000) < 0.3
        ],
        pd.to_datetime(
            np.random.default_rng(0).integers(5, 60, 600).cumsum(), unit="D"
        ),
        pd.date_range("2000", periods=200, freq="ME").append(
            pd.bdate_range("2016-09", periods=600)
        ),
        BARS,
    ],
    ids=["twice a month", "thin", "uneven", "months, then days", "five minutes"],
)
def test_the_yearly_volatility_is_right_on_any_dates(dates):
    dates = pd.DatetimeIndex(dates, freq=None)
    years = np.diff(dates.to_numpy(), prepend=dates[0].to_numpy()) / pd.Timedelta(
        days=365.25
    )
    y = walk(dates, 0.25 * np.sqrt(1 / (261 * 78) if dates.hour.any() else years))
    assert PriceForecaster().fit(y).volatility_ == pytest.approx(0.25, rel=0.15)
    table = BubbleFeatures(columns=["volatility"]).fit_transform(y)
    assert table["volatility"][len(y) // 2 :].mean() == pytest.approx(0.25, rel=0.15)


@settings(max_examples=8)
@given(st.integers(1, 300))
def test_the_features_read_no_calendar_from_later_dates(n):
    y, step = walk(BARS[:300], 0.002), BubbleFeatures(columns=["volatility", "run_up"])
    assert step.fit_transform(y[:n]).equals(step.clone().fit_transform(y)[:n])


def test_two_years_are_two_years_despite_holidays():
    days = pd.bdate_range("2000", "2004")
    days = days[np.arange(len(days)) % 16 != 0]
    y = pd.Series(1.5 ** ((days - days[0]).days / 365.25), days)
    run_up = BubbleFeatures(columns=["run_up"]).fit_transform(y).iat[-1, 0]
    assert run_up == pytest.approx(1.25, rel=0.01)


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Paris", "Australia/Sydney"])
def test_local_days_stamped_in_utc_have_no_weekend(zone):
    days = pd.bdate_range("2012-01-02", periods=520, tz=zone)
    model = PriceForecaster().fit(walk(days[:-130], 0.01).tz_convert("UTC"))
    assert (model.predict(range(1, 131)).index == days[-130:]).all()


def test_a_daily_regressor_serves_a_monthly_price():
    y = walk(pd.date_range("2000", periods=100, freq="MS"), 0.05)
    X = np.log(walk(pd.date_range("2000", periods=3300), 0.01, 1)).to_frame("x")
    expected = width(y, "2008-10-01", X.asfreq("MS"))
    assert (
        width(y, "2008-10-01", X) == width(y.asfreq("D"), "2008-10-01", X) == expected
    )


def test_a_slope_survives_repeated_prices():
    x = np.log(walk(pd.bdate_range("2000", periods=1000), 0.01) / 100)
    y = (0.15 * np.exp(x)).round(2)
    text = PriceForecaster(exogenous=True).fit(y, x.to_frame("x")).summary()
    assert (y.diff() == 0).mean() > 0.8
    assert float(text.split("Slope on x: ")[1].split()[0]) == pytest.approx(1, abs=0.3)


def test_a_panic_of_two_months_does_not_last_two_years():
    deviations = np.where(np.arange(3000) < 2960, 0.01, 0.04)
    model = PriceForecaster(0, 0).fit(
        walk(pd.bdate_range("2000", periods=3000), deviations)
    )
    steps = np.log(model.sample_paths([1, 2, 521, 522], 4000)).diff().abs().mean(axis=1)
    assert steps.iloc[1] > 0.02 and steps.iloc[3] < 0.01


def test_the_series_own_estimates_are_attributes():
    y = walk(pd.period_range("1800", periods=2400, freq="M"), 0.05)
    model = PriceForecaster().fit(y * np.exp(0.02 * np.arange(2400)))
    assert model.drift_ == pytest.approx(0.24, abs=0.08)  # old history fades
    assert model.volatility_ == pytest.approx(0.05 * 12**0.5, rel=0.08)
    assert abs(model.autocorrelation_) < 0.05


@pytest.mark.parametrize(
    ("kind", "method"),
    [(PriceForecaster, "drawdown_probability"), (MARForecaster, "crash_probability")],
)
def test_the_odds_of_a_panel_are_those_of_each_series(kind, method):
    wide = pd.DataFrame({k: walk(GRIDS["months"][0], 0.1, ord(k)) for k in "ba"})
    alone = {k: getattr(kind().fit(y), method)([3, 9]) for k, y in wide.items()}
    assert getattr(kind().fit(wide), method)([3, 9]).equals(pd.DataFrame(alone))
    long = kind().fit(wide.unstack().to_frame())
    assert getattr(long, method)([3, 9]).equals(pd.concat(alone))


def test_weekdays_as_daily_periods_have_the_same_year():
    y = walk(pd.bdate_range("2015", periods=600), 0.02)
    end, periods = y.index[-1:] + pd.offsets.BDay(260), y.to_period("D")
    dated = PriceForecaster().fit(y).predict_interval(end)
    assert_allclose(
        PriceForecaster().fit(periods).predict_interval(end.to_period("D")), dated
    )
    step = BubbleFeatures(columns=["volatility", "drawdown_probability"])
    assert_allclose(step.fit_transform(periods)[20:], step.fit_transform(y)[20:])
