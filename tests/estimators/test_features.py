import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sktime_mar import BubbleDetector, BubbleFeatures, MARWarning, SplineDetrender
from tests.designs import one_bubble, random_walk

Y = (100 + one_bubble(110, at=90)).set_axis(
    pd.period_range("2000-01", periods=110, freq="M")
)
Y.iloc[70] = np.nan
ROWS = BubbleFeatures().fit_transform(Y)


@settings(max_examples=12)
@given(st.integers(1, 109), st.integers(0, 99))
def test_later_data_never_changes_a_row(t, seed):
    changed = Y.copy()
    changed.iloc[t:] = 100 * np.random.default_rng(seed).standard_cauchy(110 - t)
    for y in (Y[:t], changed):
        assert_frame_equal(
            BubbleFeatures().fit_transform(y)[:t], ROWS[:t], check_exact=True
        )


@settings(max_examples=3)
@given(st.integers(40, 100), st.booleans())
def test_one_row_at_a_time_equals_the_batch(t, update_params):
    features = BubbleFeatures().fit(Y[:t])
    for k in range(t, len(Y)):
        features.update(Y[k : k + 1], update_params=update_params)
    assert_frame_equal(features.transform(Y), ROWS, check_exact=True)


def test_a_test_slice_continues_the_training_data():
    assert_frame_equal(BubbleFeatures().fit(Y[:80]).transform(Y[80:]), ROWS[80:])
    assert np.array_equal(
        BubbleFeatures().fit(Y.to_numpy()[:80]).transform(Y.to_numpy()[80:]), ROWS[80:]
    )


def test_a_revised_past_is_walked_again():
    revised = Y.where(Y.index != Y.index[85], 90.0)
    assert_frame_equal(
        BubbleFeatures().fit(Y).update(revised[80:]).transform(revised),
        BubbleFeatures().fit_transform(revised),
    )


def test_the_rows_mean_what_they_say():
    assert ROWS["warm_up"].tolist() == [1] * 59 + [0] * 51
    assert not ROWS[:59].drop(columns="warm_up").to_numpy().any()
    assert ROWS.iloc[70].equals(ROWS.iloc[69])
    assert ROWS["in_bubble"].iloc[87:91].all()
    assert not ROWS["in_bubble"].iloc[95:].any()
    assert ROWS["age"].diff().iloc[88:91].ge(1).all()
    assert ROWS["height"].iloc[90] == pytest.approx(30 / 0.76, rel=0.2)
    assert ROWS["crash_probability"].between(0, 1).all()
    assert ROWS["time_to_peak"].ge(1).equals(ROWS["in_bubble"] == 1)


def test_the_detectors_settings_apply():
    down = BubbleFeatures(
        SplineDetrender() * BubbleDetector(direction="down")
    ).fit_transform(-Y)
    assert down["in_bubble"].equals(ROWS["in_bubble"])
    assert np.allclose(down["crash_probability"], ROWS["crash_probability"], atol=0.05)


def test_random_walks_rarely_sound_the_alarm():
    rng = np.random.default_rng(0)
    assert (
        np.mean(
            [
                BubbleFeatures(refit_every=24).fit_transform(random_walk(rng))[
                    "in_bubble"
                ]
                for _ in range(10)
            ]
        )
        < 0.03
    )


@pytest.mark.parametrize("name", ["renixx_monthly", "icln_monthly", "pbw_monthly"])
def test_the_alarm_is_on_in_january_2021(real, name):
    assert (
        BubbleFeatures().fit_transform(real(name)[:"2021-01"])["in_bubble"].iloc[-1]
        == 1
    )


def test_a_recurring_price_is_not_taken_for_its_earlier_date():
    prices = Y.to_numpy()[:90].copy()
    prices[20] = prices[-1]
    fitted, expected = (
        BubbleFeatures().fit(prices[:-1]),
        BubbleFeatures().fit_transform(prices)[-1:],
    )
    assert np.array_equal(fitted.transform(prices[-1:]), expected)
    assert np.array_equal(fitted.update(prices[-1:]).transform(prices[-1:]), expected)


def test_rounded_prices_connect_and_other_data_is_announced():
    fitted = BubbleFeatures().fit(Y[:88])
    assert fitted.transform(Y[85:91].astype("float32"))["in_bubble"].equals(
        ROWS["in_bubble"][85:91]
    )
    with pytest.warns(MARWarning, match="does not connect"):
        fitted.transform(Y[88:].to_timestamp())
