from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_mar._models.price import estimation
from sktime_mar._models.price import filter as filter_module
from sktime_mar._models.price.bubble import Bubble
from sktime_mar._models.price.episodes.filter import Filter
from sktime_mar._models.price.estimation import estimate
from sktime_mar._models.price.model import PriceModel
from sktime_mar._models.price.parameters import DEFAULTS
from tests import designs
from tests.models.price.series import NO_BUBBLE, OIL, moves_of

TRUTH = replace(DEFAULTS, short_weight=0.4, leverage=-0.3, df=4.0, skew=0.3)


def panel_of(prices):
    return [(moves_of(y), np.arange(len(y)) // 12) for y in prices]


def loglik(panel, parameters, bubble=NO_BUBBLE):
    model = PriceModel(parameters, bubble)
    return sum(Filter(moves, model).log_likelihoods.sum() for moves, _ in panel)


@pytest.fixture(scope="module")
def panel():
    prices, _ = designs.model_paths(np.random.default_rng(0), 12, 500, TRUTH, False)
    return panel_of(prices.to_numpy().T)


@pytest.fixture(scope="module")
def found(panel):
    return estimate(panel, NO_BUBBLE, DEFAULTS)


def test_the_parameters_of_a_simulated_panel_are_recovered(found):
    values, errors, truth, start = (
        np.array(astuple(p))
        for p in (found.parameters, found.std_errors, TRUTH, DEFAULTS)
    )
    assert found.converged
    assert (np.abs(values - truth) < 4 * errors).all()
    # The errors are small enough to tell the truth from the start.
    assert (np.abs(values - start) > 4 * errors).sum() >= 2


def test_the_estimate_is_a_maximum_of_the_filters_likelihood(panel, found):
    assert found.loglik == pytest.approx(loglik(panel, found.parameters))
    for name in ("leverage", "df", "skew"):
        value, error = getattr(found.parameters, name), getattr(found.std_errors, name)
        for other in (value - error, value + error):
            assert (
                loglik(panel, replace(found.parameters, **{name: other})) < found.loglik
            )


def test_copies_of_a_series_do_not_shrink_the_standard_errors(panel):
    one, copies = (estimate(panel[:1] * n, NO_BUBBLE, TRUTH) for n in (1, 6))
    # Independent series would cut them to 0.41.
    assert copies.std_errors.skew > 0.55 * one.std_errors.skew


def test_the_batched_likelihood_is_that_of_the_filter_in_any_blocks(monkeypatch):
    panel, trials = panel_of([OIL]), [DEFAULTS, TRUTH]
    expected = [loglik(panel, parameters, Bubble()) for parameters in trials]
    monkeypatch.setattr(filter_module, "_BLOCK", 3)
    assert_allclose(
        estimation._terms(panel[0][0], Bubble(), trials).sum(axis=0), expected
    )


def test_the_free_parameters_map_back():
    back = estimation._from_free(estimation._to_free(TRUTH))
    assert_allclose(astuple(back), astuple(TRUTH))


def test_too_few_rounds_are_reported(panel, monkeypatch):
    monkeypatch.setattr(estimation, "MAX_ROUNDS", 1)
    assert not estimate(panel, NO_BUBBLE, DEFAULTS).converged
