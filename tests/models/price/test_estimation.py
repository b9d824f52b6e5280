from dataclasses import asdict, replace

import numpy as np
import pytest

from sktime_mar._models.price import estimation
from sktime_mar._models.price.estimation import estimate
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS
from tests import designs
from tests.models.price.series import NO_BUBBLE, OIL, forecast_of

TRUTH = replace(DEFAULTS, short_weight=0.4, leverage=-0.3, df=4.0, skew=0.3)
WALK = PriceModel(bubble=NO_BUBBLE)


def panel_of(prices):
    return [(forecast_of(y), np.arange(len(y)) // 12) for y in prices]


def loglik(panel, parameters):
    model = PriceModel(parameters, NO_BUBBLE)
    return sum(replace(history, model=model).loglik for history, _ in panel)


@pytest.fixture(scope="module")
def panel():
    prices = designs.model_paths(np.random.default_rng(0), 12, 500, TRUTH)
    return panel_of(prices.to_numpy().T)


@pytest.fixture(scope="module")
def found(panel):
    return estimate(panel, WALK, spread=1)


def test_the_parameters_of_a_simulated_panel_are_recovered(found):
    errors = np.array(list(found.std_errors.values()))
    values, truth, start = (
        np.array([asdict(p)[name] for name in found.std_errors])
        for p in (found.parameters, TRUTH, DEFAULTS)
    )
    assert found.converged
    assert (np.abs(values - truth) < 4 * errors).all()
    # The errors are small enough to tell the truth from the start.
    assert (np.abs(values - start) > 4 * errors).sum() >= 2


def test_the_estimate_is_a_maximum_of_the_forecasters_likelihood(panel, found):
    # The parameters that matter over years are estimated afterwards.
    fitted = {name: getattr(found.parameters, name) for name in estimation._STEP}
    best = loglik(panel, replace(DEFAULTS, **fitted))
    for name in ("leverage", "df", "skew"):
        value, error = getattr(found.parameters, name), found.std_errors[name]
        for other in (value - error, value + error):
            assert loglik(panel, replace(DEFAULTS, **fitted | {name: other})) < best


def test_copies_of_a_series_do_not_shrink_the_standard_errors(panel):
    model = PriceModel(TRUTH, NO_BUBBLE)
    one, copies = (estimate(panel[:1] * n, model, spread=1) for n in (1, 6))
    # Independent series would cut them to 0.41.
    assert copies.std_errors["skew"] > 0.55 * one.std_errors["skew"]


def test_pretraining_learns_how_much_a_market_gives_back(panel):
    def given_back(prices=None):
        model = DEFAULTS
        if prices is not None:
            model = estimate(panel_of(prices), PriceModel(), spread=1).parameters
        doubled = np.r_[walks[0], walks[0][-1] * 2 ** (np.arange(1, 13) / 8)]
        bubbles = forecast_of(doubled, parameters=model).bubbles.at(slice(-1, None))
        changes, chances = bubbles.cases(np.arange(99)[:, None], np.array([24.0]))
        return -(changes.ravel() @ chances.ravel())

    walks = [history.prices for history, _ in panel]
    dates = np.arange(500)
    booms = [
        np.exp(1.2 * np.exp(-abs((dates + 9 * k) % 120 - 60) / 8)) for k in range(12)
    ]
    assert given_back(np.multiply(walks, booms)) > 1.3 * given_back()
    assert given_back(walks) < given_back() / 1.3


def test_one_short_series_moves_no_parameter_far():
    found = estimate(panel_of([OIL[:120]]), PriceModel()).parameters
    for name in ("drift_mean", "anchor_share", "slow_rate", "bust_odds", "df"):
        assert getattr(found, name) == pytest.approx(getattr(DEFAULTS, name), rel=0.15)


def test_too_few_rounds_are_reported(panel, monkeypatch):
    monkeypatch.setattr(estimation, "MAX_ROUNDS", 1)
    assert not estimate(panel, WALK).converged
