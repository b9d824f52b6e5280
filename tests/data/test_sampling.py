"""The same market gives the same answers, however its prices were sampled."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    PriceForecaster,
    noncausality_test,
    scan_bubbles,
)
from sktime_mar._data.prices import Prices
from sktime_mar.datasets import load_crude_oil, load_house_prices
from sktime_mar.exceptions import DataWarning, PriceWarning
from tests import designs

pytestmark = pytest.mark.usefixtures("few_draws")
VEGAS = load_house_prices()["Las Vegas"].to_timestamp()
SEEDS = st.integers(0, 999)
FILLINGS = st.sampled_from(
    [("MS", "D"), ("ME", "D"), ("MS", "B"), ("QS", "MS"), ("W-FRI", "B"), ("B", "D")]
)


def boom(seed, freq="MS", n=90):
    """Return a walk with a bubble that peaks after two thirds of the dates."""
    walk = np.random.default_rng(seed).normal(0, 0.03, n).cumsum()
    since = np.arange(n) - 2 * n // 3
    levels = walk + 1.5 * np.where(since < 0, 0.9, 0.8) ** np.abs(since)
    return pd.Series(50 * np.exp(levels), pd.date_range("2001", periods=n, freq=freq))


def filled(y, freq):
    return y.asof(
        pd.date_range(y.index[0], y.index[-1] + pd.Timedelta("3D"), freq=freq)
    )


def features(y):
    return BubbleFeatures().fit_transform(y)


def episodes(y):
    return BubbleDetector().fit(y).episodes()


@given(SEEDS, FILLINGS)
def test_filling_forward_changes_no_result(seed, frequencies):
    y = boom(seed, frequencies[0])
    z = filled(y, frequencies[1])
    assert_allclose(features(z).iloc[-1], features(y).iloc[-1], atol=0.03)
    found, expected = episodes(z), episodes(y)
    assert_allclose(found["pvalue"], expected["pvalue"], atol=0.01)
    assert z[found["peak"]].tolist() == y[expected["peak"]].tolist()


@given(SEEDS, FILLINGS, st.floats(0.1, 0.9))
def test_the_filling_is_found_with_no_later_price(seed, frequencies, share):
    z = filled(boom(seed, frequencies[0], 40), frequencies[1])
    early = z[: int(share * len(z))]
    assert_frame_equal(features(early), features(z)[: len(early)])


def test_a_filled_price_is_forecast_as_its_own_calendar_is():
    y = VEGAS[:"2005"]
    z, date = y.resample("D").ffill(), pd.DatetimeIndex(["2007-10-01"])
    found, expected = (PriceForecaster().fit(x).predict_interval(date) for x in (z, y))
    assert_allclose(found, expected, rtol=0.01)


def test_filled_periods_are_read_like_filled_dates():
    z = VEGAS.resample("MS").ffill()
    assert_allclose(features(z.to_period("M"))[1:], features(z)[1:])


def test_a_peg_that_moves_at_random_keeps_its_calendar():
    y = boom(0, "B", 600)
    pegged = y.where(np.random.default_rng(0).random(600) < 0.1).ffill().dropna()
    assert len(Prices.read(pegged).values) == len(pegged)
    assert len(Prices.read(filled(boom(0), "B")).values) == 90


@given(
    SEEDS,
    st.sampled_from(["MS", "ME", "QS", "W-FRI", "B", "D", "h"]),
    st.permutations(["Europe/London", "UTC", "Asia/Tokyo", "America/New_York"]),
)
def test_a_change_of_time_zone_changes_no_result(seed, freq, zones):
    y = boom(seed, freq).tz_localize(zones[0])
    z = y.tz_convert(zones[1])
    # The first change of the clocks can surprise a calendar inferred before it.
    assert_allclose(features(z)[59:], features(y)[59:], atol=5e-3)
    assert_allclose(episodes(z)["pvalue"], episodes(y)["pvalue"], 1e-3)
    intervals = (PriceForecaster().fit(x).predict_interval([9]) for x in (y, z))
    assert_allclose(*intervals, 1e-3)


def test_interpolation_is_named_and_invents_no_bubble():
    for seed in range(4):
        walk = designs.BUBBLE_FREE["index"](np.random.default_rng(seed))[:90]
        with pytest.warns(PriceWarning, match="interpolated"):
            table = episodes(walk.resample("D").interpolate())
        assert (table["pvalue"] > 0.05).all()


@pytest.mark.parametrize(
    "view", [lambda y: y.resample("YS").mean(), lambda y: y * noise(len(y))]
)
def test_a_house_boom_shows_in_yearly_means_and_through_noise(view):
    peaks = episodes(view(VEGAS))["peak"]
    assert peaks.between("2005", "2007-12").any()


def noise(n):
    return np.exp(np.random.default_rng(0).normal(0, 0.06, n))


@pytest.mark.parametrize("value", [0, -37])
def test_a_value_with_no_log_is_left_out(value):
    y = load_crude_oil()[:"2008-06"]
    wrong = np.arange(len(y)) == 20
    with pytest.warns(PriceWarning, match="leaves it out"):
        found = features(y.mask(wrong, value))
    assert_allclose(found[30:], features(y.mask(wrong))[30:])
    assert_allclose(
        *(
            PriceForecaster().fit(z).predict([6])
            for z in (y.mask(wrong, value), y[~wrong])
        )
    )


def test_the_pvalue_holds_for_a_price_less_a_constant():
    def least_pvalue(seed):
        y = designs.BUBBLE_FREE["stock"](np.random.default_rng(seed))[:300]
        detector = BubbleDetector(PriceForecaster()).fit(y - y.quantile(0.2))
        return detector.episodes()["pvalue"].min()

    assert sum(least_pvalue(seed) <= 0.05 for seed in range(30)) <= 4


def test_an_index_of_years_is_years():
    y = VEGAS.resample("YS").mean()
    numbered = y.set_axis(y.index.year)
    # One time stamp alone shows no frequency.
    assert_allclose(features(numbered)[1:], features(y)[1:])
    assert episodes(numbered)["peak"].tolist() == episodes(y)["peak"].dt.year.tolist()
    assert PriceForecaster().fit(numbered).predict([1]).index[0] == y.index.year[-1] + 1


@pytest.mark.parametrize(
    "call",
    [features, episodes, PriceForecaster().fit, lambda y: scan_bubbles({"a": y})],
)
def test_prices_with_no_dates_are_told_what_is_assumed(call):
    y = boom(0).to_numpy()
    with pytest.warns(DataWarning, match="read as monthly") as caught:
        call(pd.Series(y))
    remedy = str(caught[0].message).split("such as ")[1].split(" for weekdays")[0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        call(eval(remedy, {"pd": pd, "y": y}))


def test_a_masked_array_keeps_its_mask():
    masked = np.ma.array(boom(0).to_numpy(), mask=np.arange(90) >= 85)
    forecasts = (PriceForecaster().fit(y) for y in (masked, masked.filled(np.nan)))
    assert_allclose(*(each.predict([1]) for each in forecasts))


def test_a_dask_frame_keeps_its_dates():
    dask = pytest.importorskip("dask.dataframe", exc_type=ImportError)
    frame = VEGAS.to_frame()
    assert_frame_equal(episodes(dask.from_pandas(frame, 2)), episodes(frame))


def test_a_price_that_pauses_has_no_lead():
    def pvalue(seed):
        rng = np.random.default_rng(seed)
        steps = rng.normal(0, 0.08, 150) * (rng.random(150) > 0.7)
        y = pd.Series(np.exp(steps.cumsum()))
        return noncausality_test(y, n_replicates=19, random_state=seed).pvalue

    assert sum(pvalue(seed) <= 0.05 for seed in range(10)) <= 2
