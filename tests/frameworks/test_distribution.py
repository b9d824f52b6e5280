"""A forecast is a distribution that skpro accepts, whole or in part."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from skpro.utils import check_estimator

from sktime_mar import MARForecaster, PathLogLoss, PriceForecaster, SplineDetrender
from sktime_mar._results.distribution import PathDistribution
from sktime_mar.datasets import load_crude_oil

OIL = load_crude_oil()
WIDE = pd.DataFrame({"a": OIL, "b": 100 * OIL[::-1].to_numpy()})
PANEL = pd.concat({"x": WIDE, "y": WIDE + 50})


@pytest.fixture(scope="module")
def paths():
    fitted = MARForecaster(method="student_t").fit(PANEL)
    return fitted.predict_proba([1, 2, 3], marginal=False)


def test_the_class_passes_skpros_checks():
    results = check_estimator(PathDistribution, raise_exceptions=True, verbose=False)
    assert len(results) > 100


def test_a_real_forecast_passes_skpros_checks():
    forecast = (SplineDetrender() * MARForecaster()).fit(OIL).predict_proba([1, 2])
    assert len(check_estimator(forecast, raise_exceptions=True, verbose=False)) > 40
    assert forecast.get_tag("authors") == "sktime_mar developers"


@given(
    st.lists(st.integers(0, 5), min_size=1, unique=True),
    st.lists(st.integers(0, 1), min_size=1, unique=True),
)
def test_a_part_has_the_quantiles_of_its_cells(paths, rows, columns):
    expected = paths.ppf(0.3).iloc[rows, columns]
    part = paths.iloc[rows, columns]
    assert_frame_equal(part.ppf(0.3), expected)
    assert_frame_equal(paths.loc[expected.index, expected.columns].ppf(0.3), expected)
    assert_frame_equal(part.iloc[[-1], [0]].ppf(0.3), expected.iloc[[-1], [0]])
    assert part.iat[0, -1].ppf(0.3) == expected.iat[0, -1]


def test_the_dates_of_a_part_still_hang_together(paths):
    draws = paths.iloc[[5, 0, 4]].sample(2000).to_numpy().reshape(-1, 6)
    ranks = pd.DataFrame(draws).corr("spearman")
    assert ranks.iat[1, 5] > 0.5  # two dates of a series
    assert ranks.iat[1, 3] > 0.5  # the same series, and that plus 50
    assert abs(ranks.iat[0, 1]) < 0.3  # oil, and oil in reverse


@pytest.mark.parametrize(
    "ask",
    [
        lambda law: law.at[pd.Period("2030-01"), "a"],
        lambda law: law.at[law.index[0], "c"],
        lambda law: law.loc[[pd.Period("2030-01")]],
        lambda law: law.loc[:, ["c"]],
        lambda law: law.cdf(pd.DataFrame({"c": 50.0}, law.index)),
    ],
)
def test_an_absent_label_is_not_read_as_the_last(ask):
    with pytest.raises(KeyError, match="no forecast for"):
        ask(PriceForecaster().fit(WIDE).predict_proba([1, 2]))


def test_a_joint_density_takes_some_columns_but_needs_every_row(paths):
    x = paths.ppf(0.5)
    part = paths.iloc[:, [1]].joint_log_pdf(x[["b"]])
    assert np.array_equal(part, paths.joint_log_pdf(x)[:, [1]])
    with pytest.raises(ValueError, match="every row"):
        PathLogLoss()(x.iloc[1:], paths.iloc[[1, 2, 3, 4, 5]])
