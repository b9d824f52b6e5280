"""PathLogLoss, and the joint density behind it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting.probabilistic import CRPS
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from sktime_mar import (
    MARForecaster,
    PathLogLoss,
    SplineDetrender,
    order_grid,
    simulate_mar,
)
from sktime_mar.datasets import load_crude_oil
from tests.designs import cauchy_forecaster

CV = ExpandingWindowSplitter(range(1, 81), initial_window=160, step_length=80)
OIL = load_crude_oil()


@pytest.mark.parametrize("path", [[1, -2, 3], [50, 64, 80], [50, 0.5, -1], [4]])
@pytest.mark.parametrize("phi", [None, 0.5])
def test_the_joint_density_has_the_cauchy_closed_form(path, phi):
    u, psi = np.r_[40.0, path], 0.8
    exact = stats.cauchy.logpdf(u[:-1] - psi * u[1:]).sum()
    exact += np.diff(stats.cauchy.logpdf(u[[0, -1]], scale=1 / (1 - psi)))[0]
    y = [u[0] + 2 * (phi or 0)]
    for value in path:
        y.append(value + (phi or 0) * y[-1])
    law = cauchy_forecaster(u[0], psi, phi).predict_proba(range(1, len(path) + 1))
    loss = PathLogLoss()(pd.Series(y[1:], law.index), law)
    assert -loss * len(path) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(
    ("forecaster", "y"),
    [
        (MARForecaster(), simulate_mar(400, 0.3, 0.8, random_state=0)),
        (
            MARForecaster(1, 2, "student_t"),
            simulate_mar(400, 0.3, [0.4, 0.3], random_state=0),
        ),
        (SplineDetrender() * MARForecaster(), OIL),
        (
            SplineDetrender() * MARForecaster(),
            900 + simulate_mar(400, 0.3, 0.8, df=2, random_state=0),
        ),
        (
            SplineDetrender(model="multiplicative") * MARForecaster(),
            900 + simulate_mar(400, 0.3, 0.8, df=2, random_state=0),
        ),
    ],
)
def test_at_one_step_it_is_the_marginal_density(forecaster, y):
    law = forecaster.fit(y).predict_proba([1])
    for level in (0.1, 0.5, 0.9):
        x, low, high = (law.ppf(level + d) for d in (0, -0.03, 0.03))
        density = 0.06 / (high - low).iat[0, 0]
        assert PathLogLoss()(x, law) == pytest.approx(-np.log(density), abs=0.1)


@pytest.mark.parametrize(("phi", "psi"), [([0.3], [0.8]), ([], [0.8]), ([0.8], [])])
@pytest.mark.parametrize("method", ["gcov", "student_t"])
def test_a_search_finds_the_order(phi, psi, method):
    y = simulate_mar(400, phi, psi, df=2, random_state=1)
    # A model with a root to spare is as true as the smaller one, so it is left out.
    grid = [*order_grid(1), *([{"r": [1], "s": [1]}] if phi and psi else [])]
    search = ForecastingGridSearchCV(
        MARForecaster(method=method),
        CV,
        grid,
        scoring=PathLogLoss(),
        error_score="raise",
        backend="None",
    ).fit(y)
    assert search.best_params_ == {"r": len(phi), "s": len(psi)}


def test_what_has_no_joint_density_is_refused():
    with pytest.raises(TypeError, match=r"joint density.*use CRPS"):
        evaluate(NaiveForecaster(), CV, OIL, scoring=PathLogLoss(), error_score="raise")
    fitted = MARForecaster().fit(OIL[:300])
    with pytest.raises(ValueError, match=r"fh=range\(1, 4\)"):
        PathLogLoss()(OIL.iloc[[300, 302]], fitted.predict_proba([1, 3]))
    with pytest.raises(ValueError, match="its own dates"):
        PathLogLoss()(OIL[310:312], fitted.predict_proba([1, 2]))


def test_series_of_a_panel_are_matched_by_name():
    wide = pd.DataFrame({"b": 100 * OIL, "a": OIL})
    law = MARForecaster().fit(wide[:390]).predict_proba(range(1, 7))
    alone = PathLogLoss()(
        OIL[390:], MARForecaster().fit(OIL[:390]).predict_proba(range(1, 7))
    )
    assert PathLogLoss()(wide[390:][["a", "b"]], law) == pytest.approx(
        alone + np.log(100) / 2, abs=1e-3
    )


def test_sktime_takes_it_for_a_probabilistic_metric():
    for tag in ("object_type", "scitype:y_pred", "lower_is_better"):
        assert PathLogLoss().get_tag(tag) == CRPS().get_tag(tag)
    check_estimator(PathLogLoss, raise_exceptions=True, verbose=False)
    law = MARForecaster().fit(OIL[:-2]).predict_proba([1, 2])
    with pytest.raises(NotImplementedError, match="use LogLoss"):
        PathLogLoss().evaluate_by_index(OIL[-2:], law)
