import numpy as np
import pytest

from sktime_mar import (
    AutoMARForecaster,
    MARForecaster,
    SpecificationWarning,
    order_grid,
    simulate_mar,
)

Y = simulate_mar(400, 0.3, 0.8, random_state=0)


@pytest.mark.parametrize("criterion", ["bic", "gcov_test"])
@pytest.mark.parametrize(("phi", "psi"), [([0.3], [0.8]), ([], [0.8]), ([0.8], [])])
def test_the_true_order_is_found(phi, psi, criterion):
    fits = [
        AutoMARForecaster(max_order=2, criterion=criterion).fit(
            simulate_mar(1000, phi, psi, random_state=k)
        )
        for k in range(6)
    ]
    assert sum((fit.r_, fit.s_) == (len(phi), len(psi)) for fit in fits) >= 5


def test_criteria_share_one_sample():
    auto = AutoMARForecaster(max_order=3, criterion="hq").fit(Y)
    table = auto.order_table_.set_index(["r", "s"])
    assert len(table) == len(order_grid(3)) == 9
    loglik = MARForecaster(1, 2, "student_t").fit(Y[2:-1]).loglik_
    expected = [
        loglik,
        *(6 * np.array([2, np.log(394), 2 * np.log(np.log(394))]) - 2 * loglik),
    ]
    assert table.loc[(1, 2), ["loglik", "aic", "bic", "hq"]].tolist() == pytest.approx(
        expected
    )
    assert table["selected"].idxmax() == table["hq"].idxmin() == (auto.r_, auto.s_)
    assert auto.predict([1]).equals(auto.best_forecaster_.predict([1]))


def test_it_says_when_no_order_passes():
    with pytest.warns(SpecificationWarning):
        auto = AutoMARForecaster(max_order=1).fit(Y)
    assert (auto.r_, auto.s_) == (0, 1)


def test_ols_tries_pure_orders_only():
    table = (
        AutoMARForecaster(MARForecaster(method="ols"), max_order=2).fit(Y).order_table_
    )
    assert (table["r"] * table["s"]).tolist() == [0] * 4
