"""The paper's model before it sees a series: of one order, or a choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress
from sktime_mar._models.mar.estimation import order_selection
from sktime_mar._models.mar.estimation.estimate import (
    Model,
    default_lags,
    estimate,
    likelihood_of,
    min_observations,
)
from sktime_mar._models.mar.estimation.gcov import GCov
from sktime_mar._models.mar.estimation.likelihoods.likelihood import Likelihood
from sktime_mar._models.mar.estimation.order_selection import Candidate
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import Process

# Says which models a choice of the order may end on; None allows all.
Suits = Callable[[Process], bool] | None


@dataclass(frozen=True)
class Fixed:
    """The parameters that the user gives. A scale or df of None is estimated."""

    process: Process
    intercept: float
    scale: float | None
    df: float | None
    beta: Floats

    def model(self, values: Floats, x: Floats | None, gcov: GCov) -> Model:
        """Return the model of these values."""
        if len(self.beta) != (width := 0 if x is None else x.shape[1]):
            raise ValueError(
                f"fixed_params holds {len(self.beta)} beta, but there are {width} "
                "regressors. Give one for each column of X, with exogenous=True."
            )
        level = self.intercept + (0 if x is None else x.mean(axis=0) @ self.beta)
        errors = level / self.process.gain, 0.0, self.scale, self.df
        return Model(
            self.process, values, "fixed", gcov, *errors, regressors=x, beta=self.beta
        )


@dataclass(frozen=True)
class Specification:
    """A MAR(r, s), and how it is estimated."""

    r: int
    s: int
    method: str
    gcov: GCov
    chooses_lags: bool  # whether the lags of `gcov` grow with the order and the length
    fixed: Fixed | None
    seed: int
    penalty: ClassVar[str] = "bic"  # any would do, since its orders are of one size

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood that judges the orders of this method."""
        return likelihood_of("fixed" if self.fixed else self.method)

    @property
    def is_known(self) -> bool:
        """Whether there is nothing to estimate."""
        return self.fixed is not None and None not in (self.fixed.scale, self.fixed.df)

    def needed(self, n_regressors: int = 0) -> int:
        """Return the least length of a series."""
        if self.is_known:
            return self.r + self.s + 1
        order = self.r + self.s
        return max(
            min_observations(self.r, self.s, self.gcov.n_lags) + n_regressors,
            order + self.likelihood.least_residuals(order + n_regressors),
        )

    def needed_to_compare(self) -> int:
        """Return the length that `compared_orders` need, on their common sample."""
        return self.needed() + self.r + self.s

    def compared_orders(self, n: int) -> list[tuple[int, int]]:
        """Return the orders that a test for a lead compares: all of this r + s."""
        if self.fixed:
            raise ValueError(
                "A test for a lead estimates each order. Leave fixed_params out."
            )
        if not self.s:
            raise ValueError(
                f"A MAR({self.r},0) has no lead to test. Use s=1 or more, or an "
                "AutoMARForecaster."
            )
        order = self.r + self.s
        return [(order - s, s) for s in range(order + 1)]

    def objective(self, n: int) -> GCov:
        """Return the GCov objective for n observations, or refuse one too small."""
        gcov, order = self.gcov, self.r + self.s
        if self.method != "gcov":
            return gcov
        if self.chooses_lags:
            gcov = replace(gcov, n_lags=default_lags(order, n))
        if not self.fixed and (gcov.transforms.size < 2 or gcov.n_moments <= order):
            raise ValueError(
                f"GCov needs at least two transforms and more than r + s = {order} "
                f"moments, but has {gcov.transforms.size} and {gcov.n_moments}. Raise "
                "n_transforms or n_lags, or add transforms."
            )
        return gcov

    def fit(self, values: Floats, x: Floats | None = None, suits: Suits = None) -> Fit:
        """Estimate the model. It has one order, so `suits` has no choice to make."""
        gcov = self.objective(len(values))
        if self.fixed:
            return Fit(self.fixed.model(values, x, gcov), self.seed)
        return Fit(estimate(values, self.r, self.s, self.method, gcov, x), self.seed)


@dataclass(frozen=True)
class OrderSearch:
    """A MAR whose order a criterion chooses."""

    template: Specification
    max_order: int
    criterion: str

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood that the information criteria use."""
        return self.template.likelihood

    @property
    def penalty(self) -> str:
        """The criterion, or BIC in place of a rule that has no penalty."""
        return "bic" if self.criterion == "gcov_test" else self.criterion

    def needed(self, n_regressors: int = 0, order: int = 1) -> int:
        """Return the length that orders up to this one need, on their common sample."""
        return replace(self.template, r=order, s=0).needed(n_regressors) + order

    def needed_to_compare(self) -> int:
        """Return the length that `compared_orders` need, on their common sample."""
        return self.needed()

    def compared_orders(self, n: int, n_regressors: int = 0) -> list[tuple[int, int]]:
        """Return the orders that n observations and the method allow."""
        n_moments = self.template.gcov.n_moments
        return [
            (r, s)
            for r, s in order_selection.orders(self.max_order)
            if r + s == 1
            or (n >= self.needed(n_regressors, r + s) and r + s < n_moments)
            if not (self.template.method == "ols" and r and s)
        ]

    def fit(self, values: Floats, x: Floats | None = None, suits: Suits = None) -> Fit:
        """Choose the order, and estimate it on all the values."""
        best = self.select(values, x, suits)[0].process
        return replace(self.template, r=best.r, s=best.s).fit(values, x)

    def select(
        self, values: Floats, x: Floats | None, suits: Suits
    ) -> tuple[Candidate, list[Candidate]]:
        """Return the best order that suits, and all that were tried."""
        allowed = self.compared_orders(len(values), 0 if x is None else x.shape[1])
        if self.criterion == "gcov_test":
            candidates = order_selection.by_test(
                replace(self.template, r=r, s=s).fit(values, x)
                for r, s in progress(allowed, len(allowed), "Choosing the order")
            )
        else:
            candidates = order_selection.by_criterion(
                values,
                self.criterion,
                self.template.gcov,
                allowed,
                x,
                self.template.method,
            )
        usable = [c for c in candidates if suits is None or suits(c.process)]
        return min(usable, key=lambda candidate: candidate.rank), candidates
