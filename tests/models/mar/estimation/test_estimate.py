import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brute, fmin
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.ar_model import AutoReg

from sktime_mar import MARForecaster, SplineDetrender, nlsd_test, simulate_mar
from sktime_mar._models.mar.estimation.gcov import WEIGHTINGS, GCov
from sktime_mar._models.mar.estimation.gcov_transforms import FAMILIES, Transforms
from sktime_mar._models.mar.estimation.likelihoods import student_t
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.process.mar import Process

Y = simulate_mar(400, 0.3, 0.8, random_state=0)
methods = st.sampled_from(["gcov", "student_t"])


def errors_of(y, phi, psi):
    y = np.asarray(y)
    return (1 + phi * psi) * y[1:-1] - phi * y[:-2] - psi * y[2:]


def as_printed(theta, y, weighting="full"):
    """T times equation 5 of the paper, with residuals and their squares."""
    e = errors_of(y, *theta)
    a = np.array([e - e.mean(), e**2 - (e**2).mean()])
    variance = a @ a.T
    inverse = np.linalg.inv(
        variance if weighting == "full" else np.diag(np.diag(variance))
    )
    return len(e) * sum(
        np.trace(g @ inverse @ g.T @ inverse)
        for g in (a[:, h:] @ a[:, :-h].T for h in (1, 2))
    )


@pytest.mark.parametrize("weighting", ["full", "diagonal"])
def test_objective_is_the_papers(weighting):
    z = errors_of(Y, 0.2, 0.7)[None, None]
    assert GCov(Transforms("power", 2), 2, weighting).value(z)[0] == pytest.approx(
        as_printed((0.2, 0.7), Y, weighting)
    )


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("family", [*FAMILIES, (np.tanh, np.arcsinh, np.cos)])
def test_gcov_gradient_is_exact(family, weighting):
    gcov, residuals = (
        GCov(Transforms(family, 5 if family == "robust" else 4), 3, weighting),
        Residuals(Y.to_numpy(), 2, 1),
    )
    theta = np.array([0.4, -0.1, 0.7])
    numeric = approx_fprime(
        theta, lambda t: gcov.value(residuals(t[None]))[0], 1e-5, centered=True
    )
    assert_allclose(
        gcov.descend(residuals(theta[None]))[1][0], numeric.ravel(), rtol=1e-4
    )


@pytest.mark.parametrize("outlier", [0, 1e10])
@pytest.mark.parametrize(("r", "s"), [(0, 1), (2, 0), (1, 1), (2, 2)])
def test_the_likelihoods_derivatives_are_exact(r, s, outlier):
    y = Y.to_numpy()[:60]
    residuals, p = Residuals(y, r, s), r + s
    residuals.shifted[:, 30] *= 1 + outlier

    def deviance(point):
        z = residuals(point[None, :p], False)[0, 0]
        location, (scale, df) = point[p], np.exp(point[p + 1 :])
        return -2 * stats.t.logpdf(z, df, location, scale).sum()

    point = np.r_[[0.4, -0.1, 0.7, 0.1][:p], 0.2, 0.3, 1.2]
    value, gradient, hessian = student_t.descend(
        residuals(point[None, :p]), point[None, p:], r, residuals.bilinear()
    )
    assert value[0] == pytest.approx(deviance(point))
    numeric = approx_fprime(point, deviance, centered=True)
    assert_allclose(gradient[0], numeric.ravel(), rtol=1e-5, atol=1e-5)
    assert_allclose(hessian[0], approx_hess(point, deviance), rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_gcov_finds_the_optimum_of_a_grid(seed):
    y = simulate_mar(400, 0.3, 0.8, random_state=seed)
    best = brute(
        as_printed,
        [(-0.9, 0.95)] * 2,
        (y.to_numpy(),),
        Ns=25,
        full_output=True,
        finish=fmin,
    )[1]
    fitted = MARForecaster(transforms="power").fit(y)
    assert as_printed(fitted.params_, y) < best + 1e-4
    assert fitted.spec_test_.statistic == pytest.approx(best, abs=1e-3)
    assert fitted.spec_test_.pvalue == pytest.approx(stats.chi2(6).sf(best), abs=1e-3)


def test_own_transforms_match_the_named_family():
    own = MARForecaster(transforms=[lambda z: z, np.square]).fit(Y)
    assert_allclose(
        own.params_, MARForecaster(transforms="power").fit(Y).params_, atol=1e-3
    )


def test_student_t_likelihood_and_errors_match_scipy():
    y = 50 + 3 * Y
    fitted = MARForecaster(method="student_t").fit(y)

    def loglik(p):
        return stats.t.logpdf(errors_of(y, *p[:2]), p[4], p[2], p[3]).sum()

    point = fitted.params_.to_numpy()
    assert fitted.loglik_ == pytest.approx(loglik(point))
    assert_allclose(
        fitted.cov_params_,
        np.linalg.inv(-approx_hess(point, loglik)),
        rtol=0.02,
        atol=1e-5,
    )
    assert (
        np.abs(approx_fprime(point, loglik, centered=True) * fitted.std_errors_).max()
        < 0.01
    )


def test_student_t_reaches_the_fits_of_marx():
    """Log-likelihoods from marx.t of the R package MARX 0.2, on these same paths."""
    for seed, reference in enumerate(
        [-740.2007, -673.0563, -687.1262, -708.6876, -689.6696]
    ):
        y = simulate_mar(
            1400, 0.3, 0.8, np.random.default_rng(seed).standard_t(3, 1400)
        )[500:900]
        assert (
            reference - 0.01
            < MARForecaster(method="student_t").fit(y).loglik_
            < reference + 0.1
        )


def test_student_t_reaches_the_reference_fits_on_commodities(data_folder):
    references = pd.read_csv(data_folder / "student_t_reference_fits.csv", index_col=0)
    for name, y in pd.read_csv(data_folder / "marx_commodity.csv").iloc[:, 1:].items():
        assert (
            MARForecaster(method="student_t").fit(y).loglik_
            > references.loc[name, "loglik"] - 0.01
        )


def test_renixx_replicates(real):
    y = SplineDetrender(24, robust=False).fit_transform(real("renixx_monthly"))
    fitted = MARForecaster(transforms="power").fit(y)
    assert_allclose(
        [*fitted.params_, *fitted.std_errors_], [0.24, 0.70, 0.11, 0.08], atol=0.02
    )
    assert fitted.spec_test_.statistic == pytest.approx(7.14, abs=0.4)


@pytest.mark.parametrize(("r", "s", "direction"), [(2, 0, 1), (0, 2, -1)])
def test_ols_matches_statsmodels(r, s, direction):
    fitted, reference = (
        MARForecaster(r, s, "ols").fit(Y + 5),
        AutoReg((Y + 5).to_numpy()[::direction], 2).fit(),
    )
    assert_allclose(fitted.params_, np.roll(reference.params, -1))
    assert_allclose(fitted.std_errors_, np.roll(reference.bse, -1), rtol=0.01)


@pytest.mark.parametrize("method", ["gcov", "student_t"])
@pytest.mark.parametrize(
    ("phi", "psi"),
    [
        ([-0.4], [0.7]),
        ([0.5, -0.3], [0.8]),
        ([0.3], [0.4, 0.32]),
        ([0.5, -0.3], [0.4, 0.32]),
    ],
)
def test_long_samples_give_the_truth(phi, psi, method):
    fitted = MARForecaster(len(phi), len(psi), method).fit(
        simulate_mar(20_000, phi, psi, random_state=0)
    )
    assert fitted.converged_
    assert_allclose([*fitted.phi_, *fitted.psi_], phi + psi, atol=0.04)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "student_t"}, {"weighting": "diagonal"}, {"weighting": "ridge"}],
)
def test_intervals_and_test_hold_their_levels(options):
    fits = [
        MARForecaster(**options).fit(simulate_mar(400, 0.3, 0.8, random_state=seed))
        for seed in range(50)
    ]
    assert (
        0.86
        < np.mean(
            [
                np.abs(f.params_[:2] - [0.3, 0.8]) < 1.96 * f.std_errors_[:2]
                for f in fits
            ]
        )
        < 0.99
    )
    assert 0.3 < np.mean([f.spec_test_.pvalue < 0.5 for f in fits]) < 0.7


def test_a_wrong_order_is_rejected():
    assert MARForecaster(1, 0).fit(Y).spec_test_.pvalue < 0.001


def test_log_transforms_report_errors_of_the_true_size():
    assert MARForecaster(transforms="log").fit(Y).std_errors_.between(0.04, 0.4).all()


@given(
    st.integers(0, 999),
    st.integers(-9, 12),
    st.floats(-1e4, 1e4),
    st.sampled_from([1, -1]),
    methods,
)
def test_estimates_ignore_units_and_origin(seed, exponent, shift, sign, method):
    y = simulate_mar(200, 0.3, 0.8, random_state=seed)
    plain, moved = (
        MARForecaster(method=method).fit(x)
        for x in (y, sign * 10.0**exponent * (y + shift))
    )
    assert_allclose(moved.params_[:2], plain.params_[:2], atol=1e-6)
    assert_allclose(moved.std_errors_[:2], plain.std_errors_[:2], rtol=1e-4)


@given(st.integers(0, 999), st.sampled_from([(1, 1), (2, 1), (0, 2)]), methods)
def test_reversing_time_swaps_phi_and_psi(seed, order, method):
    y = simulate_mar(200, 0.3, 0.8, random_state=seed).to_numpy()
    forward, backward = (
        MARForecaster(*order, method).fit(y),
        MARForecaster(*order[::-1], method).fit(y[::-1]),
    )
    assert_allclose(
        [*forward.phi_, *forward.psi_], [*backward.psi_, *backward.phi_], atol=1e-5
    )


def test_batched_residuals_match_the_filter():
    theta, residuals = np.array([0.4, -0.1, 0.7]), Residuals(Y.to_numpy(), 2, 1)
    expected = Process.from_vector(theta, 2).residuals(Y.to_numpy() - residuals.level)
    assert_allclose(
        residuals(theta[None])[0, 0] * residuals.unit + residuals.offset,
        expected,
        atol=1e-10,
    )


def test_dependence_test_extends_box_pierce():
    reference = acorr_ljungbox(Y.diff().dropna(), [3], boxpierce=True)
    assert nlsd_test(Y.diff(), n_transforms=1).statistic == pytest.approx(
        reference["bp_stat"].iloc[0]
    )
    noise = pd.Series(np.random.default_rng(0).normal(size=2001))
    assert (
        nlsd_test(noise).pvalue > 0.01 > 1e-6 > nlsd_test(noise * noise.shift()).pvalue
    )
