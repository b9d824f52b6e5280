"""The forecaster of raw prices, and what it learns from a panel."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sktime.base import load
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.transformations.impute import Imputer

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    PathLogLoss,
    PriceForecaster,
    PriceWarning,
    SplineDetrender,
)
from sktime_mar.datasets import load_crude_oil, load_house_prices

OIL, HOUSES = load_crude_oil(), load_house_prices().iloc[-80:, :4]
CITY = HOUSES.iloc[:, 0]


@pytest.fixture(scope="module")
def trained():
    return PriceForecaster().pretrain(dict(HOUSES))


def test_quantiles_paths_and_the_distribution_agree():
    fitted, levels = PriceForecaster().fit(OIL[:"2008-06"]), [0.05, 0.5, 0.95]
    quantiles = fitted.predict_quantiles([6], alpha=levels).iloc[0]
    paths = fitted.sample_paths([6], 4000).iloc[0]
    assert_allclose(paths.quantile(levels), quantiles, rtol=0.04)
    assert fitted.predict([6]).item() == pytest.approx(quantiles.iloc[1])
    below = fitted.predict_proba([6]).cdf(quantiles.iloc[0]).iat[0, 0]
    assert below == pytest.approx(0.05)


def test_a_bubble_raises_the_odds_of_a_fall_and_shows_in_the_summary():
    boom = load_house_prices()["Las Vegas"][:"2005"]
    full, walk = (PriceForecaster(k, k).fit(boom) for k in (1, 0))
    odds = [model.drawdown_probability([20], drop=0.3).item() for model in (full, walk)]
    assert odds[0] > odds[1] + 0.02
    assert "random walk + MAR(1,1) bubble" in full.summary()
    assert "bubble" not in walk.summary()
    with pytest.raises(ValueError, match="no bubble"):
        walk.tail_process()


def test_a_higher_order_points_to_the_papers_model():
    with pytest.raises(ValueError, match=r"r is 0 or 1.*SplineDetrender"):
        PriceForecaster(2, 1).fit(OIL)


@pytest.mark.parametrize("update_params", [True, False])
def test_an_update_equals_a_fit_on_everything(update_params):
    updated = PriceForecaster().fit(OIL[:-5]).update(OIL[-5:], None, update_params)
    expected = PriceForecaster().fit(OIL).predict_interval([1, 12])
    assert updated.predict_interval([1, 12]).equals(expected)


def test_each_series_of_a_panel_gets_its_own_forecast():
    together = PriceForecaster().fit(HOUSES).predict([1, 4])
    assert_allclose(together[CITY.name], PriceForecaster().fit(CITY).predict([1, 4]))


def test_a_regressor_moves_the_forecast_by_its_slope():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"rent": rng.normal(0, 0.03, 301).cumsum()})
    X.iloc[-1] += 0.2
    y = np.exp(2 * X["rent"] + rng.normal(0, 0.01, 301).cumsum())
    fitted = PriceForecaster(exogenous=True).fit(y[:300], X[:300])
    assert fitted.predict([1], X[300:]).item() == pytest.approx(y[300], rel=0.04)
    assert "Slope on rent" in fitted.summary()


@pytest.mark.parametrize(
    "estimator",
    [PriceForecaster(), BubbleDetector(PriceForecaster()), BubbleFeatures()],
    ids=repr,
)
def test_a_split_is_announced_in_fit_and_in_update(estimator):
    split = OIL.mask(OIL.index >= "2017-06", OIL / 4)
    with pytest.warns(PriceWarning, match="2017-06"):
        estimator.clone().fit(split)
    fitted = estimator.clone().fit(split[:"2016"])
    with pytest.warns(PriceWarning, match="2017-06"):
        fitted.update(split["2017":])


def test_pretraining_changes_the_parameters_and_the_forecast(trained):
    own, shipped = trained.clone().fit(CITY), PriceForecaster().fit(CITY)
    assert own.params_.equals(trained.pretrained_params_["estimate"])
    assert (own.std_errors_ > 0).all()
    assert own.loglik_ > shipped.loglik_
    assert not np.allclose(own.predict_interval([4]), shipped.predict_interval([4]))
    assert "pretrained" in own.summary()


def test_the_summary_gives_what_is_switched_off_no_standard_error():
    spread = CITY - CITY.median()
    rows = map(str.split, str(PriceForecaster().fit(spread).summary()).splitlines())
    cells = {row[0]: row[1:] for row in rows if row}
    assert (len(cells["drift_mean"]), len(cells["drift_spread"])) == (1, 2)


def searched(forecaster):
    search = ForecastingGridSearchCV(
        forecaster,
        SingleWindowSplitter([1, 2]),
        {"s": [0, 1]},
        scoring=PathLogLoss(),
        error_score="raise",
        backend="None",
    )
    return search.fit(CITY).best_forecaster_


JOURNEYS = {
    "two clones": lambda f: f.clone().clone().fit(CITY),
    "scikit-learn's clone": lambda f: clone(f).fit(CITY),
    "a second fit": lambda f: f.clone().fit(OIL).fit(CITY),
    "set_params": lambda f: f.clone().set_params(r=0).fit(CITY),
    "grid search": searched,
    "pickle": lambda f: pickle.loads(pickle.dumps(f)).clone().fit(CITY),
    "save": lambda f: load(f.clone().fit(CITY).save()),
    "update": lambda f: f.clone().fit(CITY[:-3]).update(CITY[-3:]),
    "pipeline": lambda f: (Imputer() * f).clone().fit(CITY).forecaster_,
    "panel": lambda f: f.clone().fit(HOUSES).forecasters_.iloc[0, 0],
    "detector": lambda f: BubbleDetector(f).clone().fit(CITY).forecaster_,
    "detector pipeline": lambda f: (
        clone(SplineDetrender() * BubbleDetector(f)).fit(CITY).estimator_.forecaster_
    ),
    "features": lambda f: (
        BubbleFeatures(BubbleDetector(f)).clone().detector.forecaster.fit(CITY)
    ),
}


@pytest.mark.parametrize("journey", JOURNEYS)
def test_pretraining_survives(trained, journey):
    expected = trained.pretrained_params_["estimate"]
    assert JOURNEYS[journey](trained).params_.equals(expected)


def test_a_panel_in_long_form_gives_the_same_estimates(trained):
    again = PriceForecaster().pretrain(HOUSES.unstack().to_frame("price"))
    assert_allclose(again.pretrained_params_, trained.pretrained_params_)


def test_a_failed_pretraining_names_the_cause_and_loses_nothing(trained):
    kept = trained.clone()
    with pytest.raises(TypeError, match=r"dict\(frame\)"):
        kept.pretrain(HOUSES)
    with pytest.raises(ValueError, match="longer series"):
        kept.pretrain(dict(HOUSES[:4]))
    assert kept.pretrained_params_.equals(trained.pretrained_params_)
