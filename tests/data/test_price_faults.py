"""Faults in prices are named, their remedies work, and real moves pass in silence."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_mar import SplineDetrender
from sktime_mar._data.price_faults import (
    check_panel,
    check_prices,
)
from sktime_mar._data.prices import Prices
from sktime_mar.exceptions import DataWarning, PriceWarning

N, AT = 300, 200
DAYS = pd.bdate_range("2015-01-01", periods=N)
DAY, SINCE = f"{DAYS[AT]:%Y-%m-%d}", np.arange(N) - AT


def walk(seed=0, volatility=0.01):
    moves = volatility * np.random.default_rng(seed).normal(size=N)
    return pd.Series(50 * np.exp(moves.cumsum()), DAYS)


def scaled(y, factor, start=AT, stop=None):
    factors = np.ones(len(y))
    factors[start:stop] = factor
    return y * factors


def said(check, *data, owner=None):
    """Return the one warning of a check, or an empty text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check(owner, *data)
    assert [each.category for each in caught] in ([], [PriceWarning])
    return str(caught[0].message) if caught else ""


def told(*series):
    return said(check_prices, *map(Prices.read, series))


def mended(y):
    """Run the remedies of the warning, as the user would paste them."""
    names = {"y": y, "pd": pd}
    for remedy in re.findall("`(.*?)`", told(y)):
        exec(remedy, names)
    assert told(names["y"]) == ""
    return names["y"]


def test_the_warning_is_a_data_warning_that_obeys_the_estimator():
    assert issubclass(PriceWarning, DataWarning)
    prices, owner = Prices.read(scaled(walk(), 0.25)), SplineDetrender()
    assert said(check_prices, prices, owner=owner)
    assert not said(check_prices, prices, owner=owner.set_config(warnings="off"))


@pytest.mark.parametrize(("factor", "stop"), [(0, 201), (-1, 201), (-1, 204), (0, 290)])
def test_values_at_or_below_zero(factor, stop):
    y = scaled(walk(), factor, AT, stop)
    text = told(y)
    assert f"{DAYS[stop - 1]:%Y-%m-%d}" in text
    assert "leaves it out" in text
    assert ("bridge_gaps" in text) == (stop == 290)
    assert mended(y).equals(scaled(walk(), np.nan, AT, stop))


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        *((1 / 2, "2-for-1 split"), (1 / 4, "4-for-1 split"), (0.1, "10-for-1 split")),
        *((5, "1-for-5 reverse split"), (100, "change of unit")),
    ],
)
def test_splits_and_changes_of_unit(factor, cause):
    rising = walk() * np.exp(0.004 * np.arange(N))
    y = scaled(rising, factor)
    assert re.search(f"{DAY}.*{cause}", told(y))
    assert_allclose(mended(y), rising * factor)


@pytest.mark.parametrize("factor", [100, 0.01, 10, 0.25])
@pytest.mark.parametrize("row", [0, 1, AT, N - 4, N - 2, N - 1])
def test_a_bad_tick_anywhere(factor, row):
    y = scaled(walk(), factor, row, row + 1)
    assert re.search(f"{DAYS[row]:%Y-%m-%d}.*bad tick", told(y))
    assert mended(y).equals(scaled(walk(), np.nan, row, row + 1))


def test_a_wrong_digit_is_a_bad_tick():
    assert DAY in told(scaled(walk(), 1.4, AT, AT + 1))


@pytest.mark.parametrize("rows", [2, 10, 60])
def test_a_stretch_in_pence(rows):
    assert_allclose(mended(scaled(walk(), 100, AT, AT + rows)), walk())


def test_several_faults_make_one_short_warning():
    y = scaled(scaled(scaled(walk(), 0.25), 10, AT + 5, AT + 6), 0, 50, 51)
    assert_allclose(mended(y).dropna(), walk().drop(DAYS[[50, AT + 5]]) / 4)
    text = told(walk() * np.where(np.arange(N) % 10 == 5, 100, 1))
    assert text.count("bad tick") == 3
    assert text.endswith("and 17 more.")


@pytest.mark.parametrize(
    "dress",
    [
        lambda y: y.to_numpy(),
        lambda y: y.to_frame("close"),
        lambda y: (1e4 * y).round().astype(int),
        lambda y: y.reset_index(drop=True),
        lambda y: y.set_axis(pd.period_range("2000", periods=N, freq="W")),
        lambda y: y.set_axis(pd.period_range("1950", periods=N, freq="Q")),
        lambda y: y.tz_localize("Asia/Tokyo"),
        lambda y: y.set_axis(
            pd.date_range("2021-03-20", periods=N, freq="3h", tz="CET")
        ),
        lambda y: y.mask(SINCE % 7 == 6),
    ],
)
def test_remedies_work_on_every_container_and_alter_no_input(dress):
    def dirty():
        return dress(scaled(scaled(scaled(walk(), 0.25), 100, 80, 81), 0, 40, 41))

    y, clean = dirty(), np.ravel(dress(walk() / 4)).astype(float)
    clean[[40, 80]] = np.nan
    assert_allclose(np.ravel(mended(y)), clean, rtol=1e-4)
    np.testing.assert_array_equal(y, dirty())


REAL = {
    "crash of 45%": lambda y: (
        y * np.where(SINCE < 0, 1, 0.55 * y.iloc[AT - 1] / y.iloc[AT])
    ),
    "spike that decays": lambda y: y * (1 + 2 * (SINCE >= 0) * 0.7 ** abs(SINCE)),
    "tall spike, slow decay": lambda y: y * (1 + 9 * (SINCE >= 0) * 0.9 ** abs(SINCE)),
    "bubble that bursts": lambda y: y * (1 + 3 * (SINCE <= 0) * 0.85 ** abs(SINCE)),
    "sharp bubble": lambda y: y * (1 + 4 * 0.5 ** abs(SINCE)),
    "spread": lambda y: y - y.quantile(0.2),
    "negative throughout": lambda y: -y,
    "administered": lambda y: 2.0 ** ((np.arange(N) // 40) % 3) + 0 * y,
    "constant": lambda y: 0 * y + 5,
    "one price": lambda y: y[:1],
    "no price": lambda y: y * np.nan,
}


@pytest.mark.parametrize("shape", REAL.values(), ids=REAL)
@given(seed=st.integers(0, 10**6), volatility=st.floats(0.003, 0.02))
def test_real_moves_give_no_warning(shape, seed, volatility):
    assert told(shape(walk(seed, volatility))) == ""


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.05, 0.1, 0.2, 8, 100]),
    st.integers(2, N - 2),
    st.floats(1e-6, 1e6),
)
def test_a_large_split_is_named_at_any_date_and_in_any_unit(seed, factor, row, unit):
    text = told(unit * scaled(walk(seed), factor, row))
    assert f"at {DAYS[row]:%Y-%m-%d}, and stays" in text


def news(y, first):
    """Feed one row at a time, and return the warnings by the row that drew them."""
    texts = {k: told(y[: k + 1], y[:k]) for k in range(first, first + 40)}
    return {k: text for k, text in texts.items() if text}


def test_an_update_reports_only_what_it_reveals():
    y = scaled(walk(), 0, 50, 51)
    tick = news(scaled(y, 100, AT, AT + 1), AT - 5)
    assert list(tick) == [AT, AT + 1]
    assert f"{DAY}, the last price" in tick[AT]
    assert re.search(f"{DAY}, and then back.*\n.*call fit", tick[AT + 1])
    split = news(scaled(y, 0.25), AT - 5)
    assert list(split) == [AT, AT + 1]
    assert f"{DAY}, and stays" in split[AT + 1]
    assert list(news(scaled(y, 0, AT, AT + 1), AT - 5)) == [AT]


def test_an_update_that_ends_the_logs_is_reported_however_many_its_values():
    y = scaled(walk(), -1)
    assert told(y) == ""
    assert "in levels" in told(y, y[:AT])


def test_a_panel_gets_one_warning_that_names_a_few_series():
    wide = pd.DataFrame({f"s{k}": scaled(walk(k), 0.25 if k else 1) for k in range(21)})
    long = wide.unstack().to_frame("price")
    for panel in (wide, long, {**dict(wide.items()), "words": pd.Series(["a"])}):
        text = said(check_panel, panel)
        assert re.match(f"20 series.*\n's1'.*{DAY}", text)
        assert "'s0'" not in text
        assert text.count("4-for-1") == 3
        assert "'s13' and 7 more" in text
    assert said(check_panel, wide[:AT]) == said(check_panel, wide, wide[:-9]) == ""
    assert said(check_panel, wide, wide[:AT]).startswith("20 series")


def test_real_series(real):
    assert "-36.98 at 2020-04-20" in told(real("wti_daily"))
    assert "1-for-5 reverse split" in told(real("pbw_monthly_as_traded"))
    assert told(real("pbw_monthly")) == told(real("bitcoin_daily")) == ""
