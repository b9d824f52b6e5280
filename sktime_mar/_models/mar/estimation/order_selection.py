"""Choosing (r, s): by the paper's sequence of tests, or an information criterion."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from sktime_mar._core.arrays import Floats, Record
from sktime_mar._core.messages import progress
from sktime_mar._models.mar.estimation.estimate import LIKELIHOODS, Model, estimate
from sktime_mar._models.mar.estimation.gcov import ChiSquareTest, GCov
from sktime_mar._models.mar.estimation.residuals import Residuals
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import Process

CRITERIA = ("gcov_test", "aic", "bic", "hq")
TEST_LEVEL = 0.05
# The customary gap in a criterion within which two models have about equal support.
_CLOSE = 2.0


@dataclass(frozen=True, eq=False)
class Candidate(Record):
    """One order, with the figures that it is judged by."""

    process: Process
    figures: dict[str, float]
    rank: tuple[float, ...]  # lower is better


def orders(max_order: int) -> list[tuple[int, int]]:
    """Return every (r, s) with 1 <= r + s <= max_order."""
    return [(r, p - r) for p in range(1, max_order + 1) for r in range(p, -1, -1)]


def by_test(fits: Iterable[Fit]) -> list[Candidate]:
    """Rank the orders that pass the test by r + s, and ties and failures by p-value."""
    candidates = []
    for fitted in fits:
        test = _test_of_order(fitted)
        passed = test.pvalue >= TEST_LEVEL
        figures = {
            "statistic": test.statistic,
            "df": test.df,
            "pvalue": test.pvalue,
            "passed": passed,
        }
        # P-values tie where they underflow, and at the floor of a bootstrap.
        rank = (
            len(fitted.model.process.theta) if passed else np.inf,
            -test.pvalue,
            test.statistic / max(test.df, 1),
        )
        candidates.append(Candidate(fitted.model.process, figures, rank))
    return candidates


def _test_of_order(fitted: Fit) -> ChiSquareTest:
    """Return the paper's test, the minimum of the objective, where that is chi-square.

    A fit's own test is the same at an interior minimum. At the edge of stationarity it
    credits the step across the edge, which lets a wrong order pass for its mirror.
    """
    model, test = fitted.model, fitted.inference.test
    gcov, process = model.gcov, model.process
    efficient = model.method == "gcov" and gcov.weighting == "full"
    if not (efficient and gcov.transforms.regular and test.df) or len(model.beta):
        return test
    residuals = Residuals(model.sample, process.r, process.s)
    minimum = float(gcov.value(residuals(process.theta[None], False))[0])
    return ChiSquareTest(minimum, test.df, float(chdtrc(test.df, minimum)))


def by_criterion(
    y: Floats,
    criterion: str,
    gcov: GCov,
    allowed: list[tuple[int, int]],
    x: Floats | None,
    method: str = "student_t",
) -> list[Candidate]:
    """Rank the orders by likelihoods that are all summed over the same dates.

    A method with no likelihood of its own is judged by Student's.
    """
    most = max(r + s for r, s in allowed)
    method = method if method in LIKELIHOODS else "student_t"
    candidates = []
    for r, s in progress(allowed, len(allowed), "Choosing the order"):
        rows = common_dates(len(y), most, r, s)
        model = estimate(y[rows], r, s, method, gcov, x if x is None else x[rows])
        assert model.loglik is not None
        figures = {"loglik": model.loglik} | criteria(model)
        candidates.append(Candidate(model.process, figures, (0, figures[criterion])))
    return candidates


def common_dates(length: int, most: int, r: int, s: int) -> slice:
    """Return the values that give residuals on the dates of all orders up to `most`."""
    return slice(most - r, length - most + s)


def penalties(n: int) -> dict[str, float]:
    """Return what each criterion charges for a parameter, with n residuals."""
    return {"aic": 2.0, "bic": float(np.log(n)), "hq": float(2 * np.log(np.log(n)))}


def criteria(model: Model) -> dict[str, float]:
    """Return the information criteria of a model; none if it has no likelihood."""
    if model.loglik is None:
        return {}
    order = len(model.process.theta)
    n_parameters = order + len(model.beta) + 1 + len(model.shape)
    return {
        name: weight * n_parameters - 2 * model.loglik
        for name, weight in penalties(len(model.sample) - order).items()
    }


def close_rival(best: Candidate, candidates: list[Candidate]) -> Candidate | None:
    """Return another split of the same r + s that does about as well, if any."""
    p = len(best.process.theta)
    for other in sorted(candidates, key=lambda candidate: candidate.rank):
        if other is not best and len(other.process.theta) == p:
            close = other.figures.get("passed", other.rank[1] < best.rank[1] + _CLOSE)
            return other if close else None
    return None
