"""Every kind of index gives the numbers of a plain one, under the user's own labels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

from sktime_mar import BubbleDetector, BubbleFeatures, MARForecaster, SplineDetrender
from sktime_mar._data.calendars import infer_calendar
from sktime_mar._saved.format import from_plain, to_plain
from tests.designs import one_bubble

pytestmark = pytest.mark.usefixtures("few_draws")

N = 123
VALUES = one_bubble(N, at=80, size=40).to_numpy()
TRADING = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())


def dates(start, freq, keep_freq=False, **options):
    index = pd.date_range(start, periods=N, freq=freq, name="date", **options)
    return index if keep_freq else pd.DatetimeIndex(index, freq=None)


def currency_hours(start, weeks, freq="h", zone=None, opens=22):
    """Return the bars from one hour on Sunday to the same hour on Friday."""
    bars = pd.date_range(
        start,
        pd.Timestamp(start) + pd.Timedelta(weeks=weeks),
        freq=freq,
        tz=zone,
        name="date",
    )
    hour = 24 * bars.dayofweek + bars.hour
    return bars[(hour < 4 * 24 + opens) | (hour >= 6 * 24 + opens)]


INDEXES = {
    "trading days": dates("2020-11-02", TRADING),
    "trading days with freq": dates("2021-01-11", TRADING, True),
    "trading days in a zone": dates("2020-09-22", TRADING, tz="America/New_York"),
    "business days before 1970": dates("1965-01-01", "B", True),
    "every day": dates("2020-01-01", "D"),
    "trading month ends": dates("2010-01-01", "BME"),
    "month ends": dates("2010-01-01", "ME", True),
    "month starts": dates("2010-01-01", "MS", True),
    "mid-month": dates("2010-01-01", "MS") + pd.Timedelta(days=14),
    "half months": dates("2010-01-01", "SMS", True),
    "weeks": dates("2010-01-01", "W-FRI"),
    "quarters": dates("1980-01-01", "QE"),
    "years": dates("1890-01-01", "YS"),
    "hours across a clock change": dates("2021-10-26", "h", tz="Europe/Berlin"),
    "market hours": dates("2021-03-01 09:00", "bh", tz="America/New_York"),
    "currency hours": currency_hours("2021-01-06", 2)[:N],
    "periods": pd.period_range("2000Q1", periods=N, freq="Q"),
    "integers": pd.Index(np.arange(-50, -50 + N, dtype="int32")),
    "strides": pd.RangeIndex(1000, 1000 + 5 * N, 5),
}
each_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


@each_index
def test_forecasts_get_the_next_labels(index):
    y = pd.Series(VALUES, index, name="price")
    expected = (
        MARForecaster()
        .fit(VALUES[:117])
        .update(VALUES[117:120], update_params=False)
        .predict([1, 2, 3])
    )
    fitted = MARForecaster().fit(y.iloc[:117])
    for k in (117, 118, 119):
        fitted.update(y.iloc[[k]], update_params=False)
    for fh in ([1, 2, 3], *([index[-3:]] if index.dtype.kind != "i" else [])):
        forecast = fitted.predict(fh)
        assert forecast.index.equals(index[-3:])
        assert (forecast.name, forecast.index.name) == ("price", index.name)
        assert_allclose(forecast, expected.ravel())
    assert fitted.predict([-1, 0, 1]).index.equals(index[-5:-2])


@each_index
def test_detection_and_features_keep_the_labels(index):
    y = pd.Series(VALUES, index)
    detector = (
        (SplineDetrender(40) * BubbleDetector()).fit(y.iloc[:100]).update(y.iloc[100:])
    )
    assert detector.episodes(y)["peak"].tolist() == [index[80]]
    for table in (
        detector.transform(y),
        detector.statistic(y),
        BubbleFeatures(min_history=120).fit_transform(y),
    ):
        pd.testing.assert_index_equal(table.index, index, exact=False)


@pytest.mark.parametrize(
    "name",
    [
        "trading days",
        "trading month ends",
        "month starts",
        "hours across a clock change",
        "periods",
        "strides",
    ],
)
@pytest.mark.parametrize("explicit", [False, True])
def test_backtests_run(name, explicit):
    y = pd.Series(VALUES, INDEXES[name])
    pipeline = (
        TransformedTargetForecaster([SplineDetrender(), MARForecaster()])
        if explicit
        else SplineDetrender() * MARForecaster()
    )
    cv = ExpandingWindowSplitter([1, 2], initial_window=110, step_length=7)
    for strategy in ("refit", "update"):
        assert (
            evaluate(pipeline, cv, y, strategy=strategy, error_score="raise")
            .iloc[:, 0]
            .notna()
            .all()
        )
    search = ForecastingGridSearchCV(
        pipeline, cv, {"r": [0, 1]}, error_score="raise", backend="None"
    ).fit(y.iloc[:120])
    assert search.predict([1, 2, 3]).index.equals(y.index[-3:])
    if not explicit:
        assert (
            pipeline.fit(y.iloc[:119])
            .update_predict(y.iloc[119:])
            .index.equals(y.index[-3:])
        )


@given(
    st.sampled_from(["15min", "30min", "60min"]),
    st.sampled_from([None, "UTC", "America/New_York"]),
    st.sampled_from([17, 22]),
    st.floats(0, 1),
    st.floats(1.1, 5),
)
def test_markets_that_trade_through_weekday_nights(freq, zone, opens, start, weeks):
    bars = currency_hours("2021-02-21", 8, freq, zone, opens)
    per_week = 120 * pd.Timedelta("1h") // pd.Timedelta(freq)
    bars = bars[int(start * per_week) :]
    calendar = infer_calendar(bars[: int(weeks * per_week)])
    slots = calendar.slots(bars)
    assert (np.diff(slots) == 1).all()
    assert list(calendar.labels(slots)) == list(bars)
    assert calendar.per_year == pytest.approx(per_week * 365.25 / 7)
    assert from_plain(to_plain(calendar)) == calendar


@pytest.mark.parametrize("zone", ["UTC", None])
@pytest.mark.parametrize("market", ["currencies", "futures", "shares"])
def test_hours_in_utc_follow_new_yorks_clock_changes(market, zone):
    bars = currency_hours("2021-02-01", 44, zone="America/New_York", opens=17)
    shut = {"currencies": [], "futures": [17], "shares": [*range(10), *range(16, 24)]}
    bars = bars[~bars.hour.isin(shut[market])].tz_convert(zone)
    seen = bars[(bars < "2021-05-01") & (bars.strftime("%m-%d") != "04-02")]
    calendar = infer_calendar(seen)
    slots = calendar.slots(bars[0:1]) + np.arange(len(bars))
    assert list(calendar.labels(slots)) == list(bars)


def test_both_pipelines_take_currency_hours_from_a_sunday_on():
    bars = currency_hours("2021-01-03", 2)[:240]
    moves = 0.001 * np.random.default_rng(0).normal(size=len(bars))
    y = pd.Series(1.2 * np.exp(moves.cumsum()), bars)
    assert (SplineDetrender() * BubbleDetector()).fit_transform(y).index.equals(bars)
    forecast = (SplineDetrender() * MARForecaster()).fit(y).predict([1, 2, 3])
    assert f"{bars[-1]:%a %H}" == "Fri 21"
    assert list(forecast.index.strftime("%a %H")) == ["Sun 22", "Sun 23", "Mon 00"]


def test_a_stray_bar_on_a_closed_day_keeps_the_steps_in_order():
    bars = dates("2021-03-01 09:00", "bh").union([pd.Timestamp("2021-03-07 15:00")])
    assert (np.diff(infer_calendar(bars).slots(bars)) >= 0).all()


def test_a_wednesday_to_friday_update_forecasts_monday():
    y = pd.Series(VALUES, dates("2021-01-06", "B"))
    forecast = MARForecaster().fit(y.iloc[:-3]).update(y.iloc[-3:]).predict([1])
    assert (y.index[-3].day_name(), forecast.index[0].day_name()) == (
        "Wednesday",
        "Monday",
    )


def test_update_predict_labels_by_the_real_dates_across_a_holiday():
    y = pd.Series(VALUES, dates("2021-01-11", TRADING))
    assert (
        MARForecaster()
        .fit(y.iloc[:-6])
        .update_predict(y.iloc[-6:], update_params=False)
        .index.equals(y.index[-5:])
    )


@pytest.mark.parametrize("dtype", ["int64", "Int64", "Float64", "float32", "object"])
def test_dtypes(dtype):
    y = pd.Series((100 * VALUES).round())
    pipeline = SplineDetrender() * MARForecaster()
    assert (
        pipeline.clone()
        .fit(y.astype(dtype))
        .predict([1])
        .equals(pipeline.fit(y).predict([1]))
    )


def test_a_yfinance_frame_keeps_its_columns():
    columns = pd.MultiIndex.from_tuples([("Close", "ICLN")], names=["Price", "Ticker"])
    frame = pd.DataFrame(VALUES, INDEXES["trading days"], columns)
    forecaster = (
        (SplineDetrender() * MARForecaster()).fit(frame[:-2]).update(frame[-2:])
    )
    assert forecaster.predict([1]).columns.equals(columns)
    assert forecaster.predict_interval([1]).columns[0] == ("Close", 0.9, "lower")
    assert SplineDetrender().fit_transform(frame).columns.equals(columns)
    assert len(BubbleDetector().fit_predict(frame)) == 1
    cv = ExpandingWindowSplitter([1], initial_window=120)
    assert evaluate(forecaster, cv, frame, error_score="raise").iloc[:, 0].notna().all()


def test_holidays_and_a_late_listing_are_skipped():
    clean = pd.Series(VALUES, INDEXES["trading days"])
    holed = clean.reindex(pd.bdate_range("2020-06-01", clean.index[-1], name="date"))
    forecasts = [
        (SplineDetrender() * MARForecaster()).fit(y).predict_interval([1, 2])
        for y in (clean, holed)
    ]
    assert_allclose(*forecasts)
    detectors = [(SplineDetrender() * BubbleDetector()).fit(y) for y in (clean, holed)]
    assert detectors[0].episodes().equals(detectors[1].episodes())
    assert SplineDetrender().fit_transform(holed).isna().equals(holed.isna())


def test_missing_last_rows_lengthen_the_horizon():
    y = pd.Series(VALUES)
    assert (
        MARForecaster()
        .fit(y.reindex(range(N + 2)))
        .predict([1])
        .equals(MARForecaster().fit(y).predict([3]))
    )


@pytest.mark.parametrize("name", ["icln_daily", "wti_daily", "bitcoin_daily"])
def test_daily_series_run_with_default_settings(real, name):
    y = real(name)
    low, high = (
        (SplineDetrender() * MARForecaster()).fit(y).predict_interval([5]).iloc[0]
    )
    assert 0.7 * y.iloc[-1] < low < y.iloc[-1] < high < 1.3 * y.iloc[-1]
