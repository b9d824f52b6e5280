import numpy as np
import pytest

from sktime_mar import AutoMARForecaster, MARForecaster, SplineDetrender, simulate_mar

AS_PRINTED = MARForecaster(transforms="power", n_lags=2)


def portmanteau(errors):
    a = np.array([errors, errors**2])
    a -= a.mean(axis=1, keepdims=True)
    white = np.linalg.solve(np.linalg.cholesky(a @ a.T), a)
    return len(errors) * sum(
        np.sum((white[:, h:] @ white[:, :-h].T) ** 2) for h in (1, 2)
    )


def test_orders_are_judged_by_the_papers_statistic_at_the_edge_too():
    y, largest_roots = simulate_mar(250, 0.3, 0.8, random_state=0), []
    table = AutoMARForecaster(AS_PRINTED, max_order=2).fit(y).order_table_
    for row in table.itertuples():
        model = AS_PRINTED.clone().set_params(r=row.r, s=row.s).fit(y)
        assert row.statistic == pytest.approx(portmanteau(model.residuals_.to_numpy()))
        largest_roots.append(max(model.phi_.sum(), model.psi_.sum()))
    assert max(largest_roots) > 0.998


def test_renixx_gets_its_published_order(real):
    y = SplineDetrender(robust=False).fit_transform(real("renixx_monthly"))
    auto = AutoMARForecaster(AS_PRINTED).fit(y)
    assert (auto.r_, auto.s_) == (1, 1)
