import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from sktime_mar import simulate_mar
from sktime_mar._models.mar.estimation.estimate import Model
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.gcov_transforms import Transforms
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.forecasting.predictive import Forecast
from sktime_mar._models.mar.process.mar import Process
from sktime_mar._models.mar.process.stable import Stable


def strictly_stable(alpha, beta, scale=1.0):
    """Return the distribution whose sums are multiples of it; scipy draws from it."""
    return Stable(beta * scale * np.tan(np.pi * alpha / 2), scale, alpha, beta)


def forecast(psi, history, alpha, beta):
    process, gcov = (
        Process(np.empty(0), np.array(psi)),
        GCov(Transforms("robust", 2), 2),
    )
    model = Model(process, np.array(history, float), "fixed", gcov, 0.0, 0.0)
    return Forecast(Fit(model, 0), model.sample, strictly_stable(alpha, beta), 0)


def exact_cdf(u, psi, h, alpha, beta):
    """Bayes' rule for u_T = psi^h u_{T+h} + a sum of h errors, all of them stable."""
    power = psi**alpha
    outer = strictly_stable(alpha, beta, (1 - power) ** (-1 / alpha))
    inner = strictly_stable(alpha, beta, outer.scale * (1 - power**h) ** (1 / alpha))
    spread = np.sinh(np.linspace(-25, 25, 5001))
    x = np.unique(np.r_[spread, (u + spread) / psi**h])
    logs = inner.log_pdf(u - psi**h * x) + outer.log_pdf(x)
    density = np.exp(logs - outer.log_pdf(np.array([u])))
    return x, cumulative_trapezoid(density, x, initial=0)


@pytest.mark.parametrize(
    ("alpha", "beta", "u"),
    [(1.5, 0.8, 0), (1.5, 0.8, 10), (1.5, 0.8, 1e4), (1.8, -0.5, -30)],
)
def test_one_lead_matches_the_closed_form(alpha, beta, u):
    made, steps = forecast([0.8], [0, u], alpha, beta), np.array([1, 6])
    paths = made.paths(steps, 5000, 0)[0]
    for h, marginal, path in zip(steps, made.marginals(steps)[0], paths, strict=True):
        x, exact = exact_cdf(u, 0.8, h, alpha, beta)
        assert np.abs(marginal.cdf(x) - exact).max() < 0.02
        assert stats.kstest(np.interp(path, x, exact), "uniform").statistic < 0.035


def test_two_leads_match_brute_force_conditioning():
    psi = [0.4, 0.32]
    y = simulate_mar(400_000, [], psi, "stable", 0, alpha=1.5, beta=0.8).to_numpy()
    near = (np.abs(y[:-3] - 4) < 0.5) & (np.abs(y[1:-2] - 5) < 0.5)
    marginals = forecast(psi, [0, 4, 5], 1.5, 0.8).marginals(np.array([1, 2]))[0]
    for h, marginal in enumerate(marginals, 1):
        later = y[np.flatnonzero(near) + 1 + h]
        assert stats.kstest(later, marginal.cdf).statistic < 0.07
