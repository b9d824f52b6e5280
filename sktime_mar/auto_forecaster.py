"""Order selection."""

from typing import Any

import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.arrays import Floats
from sktime_mar._core.messages import progress
from sktime_mar._data.prices import Prices
from sktime_mar._models.mar.estimation import order_selection as order
from sktime_mar._models.mar.estimation.estimate import min_observations
from sktime_mar._models.mar.estimation.results import Fit
from sktime_mar._models.mar.process.mar import MAX_ORDER
from sktime_mar._sktime.forecaster_fit import followed_forecaster
from sktime_mar._sktime.forecaster_predict import EXOGENOUS_TAGS
from sktime_mar._sktime.mar_base import (
    BaseMARForecaster,
    Caveat,
    Suits,
    estimate_with,
    fitted_model,
)
from sktime_mar._sktime.pipeline_steps import part_for
from sktime_mar.exceptions import AmbiguousRootsWarning, SpecificationWarning
from sktime_mar.mar_forecaster import MARForecaster, gcov_of

__all__ = ["AutoMARForecaster", "order_grid"]


class AutoMARForecaster(BaseMARForecaster):
    """A MAR forecaster that chooses (r, s).

    It has all the results and methods of `MARForecaster`, for the chosen order.

    Parameters
    ----------
    forecaster : MARForecaster, optional
        The settings to fit with; its r and s are ignored. None is MARForecaster().
    max_order : int, default=4
        The largest r + s. Orders that the series is too short for are left out.
    criterion : {"gcov_test", "aic", "bic", "hq"}, default="gcov_test"
        "gcov_test" is the paper's rule: the least r + s at which an order passes the
        specification test at 5%, and there the highest p-value. The others compare
        Student-t likelihoods on a common sample, whatever the forecaster's method.
        "bic" finds the true order most often.
    bridge_gaps : bool, default=False
        Accept holes of over five steps and five weeks, which are otherwise refused,
        and read the values on both sides as neighbours.

    Attributes
    ----------
    r_, s_ : int
    best_forecaster_ : MARForecaster
        The chosen order, fitted to the whole series.
    order_table_ : pandas.DataFrame
        Every candidate, with its figures and a "selected" column.

    Examples
    --------
    >>> from sktime_mar import AutoMARForecaster, simulate_mar
    >>> y = simulate_mar(400, phi=[], psi=0.8, random_state=0)
    >>> auto = AutoMARForecaster(max_order=2, criterion="bic").fit(y)
    >>> auto.r_, auto.s_
    (0, 1)

    References
    ----------
    - Giancaterini, F., Hecq, A., Jasiak, J. and Manafi Neyazi, A. Bubble detection
      with application to green bubbles: A noncausal approach. Manuscript.
    - Gourieroux, C. and Jasiak, J. (2023). Generalized covariance estimator.
      Journal of Business & Economic Statistics 41(4), 1315-1327.
    - Hecq, A., Lieb, L. and Telg, S. (2016). Identification of mixed
      causal-noncausal models in finite samples. Annals of Economics and Statistics
      123/124, 307-331.
    """

    def __init__(
        self,
        forecaster: MARForecaster | None = None,
        max_order: int = 4,
        criterion: str = "gcov_test",
        bridge_gaps: bool = False,
    ) -> None:
        self.forecaster = forecaster
        self.max_order = max_order
        self.criterion = criterion
        self.bridge_gaps = bridge_gaps
        super().__init__()
        if isinstance(forecaster, MARForecaster):
            self.clone_tags(forecaster, list(EXOGENOUS_TAGS))

    def _learn(self, prices: Prices, refit: bool) -> None:
        if refit:
            prices.require(self._needed(1), "order selection")
            self._check_regressors()
            self._choose(None)
            self._warn_of_caveats()
        else:
            self.best_forecaster_: MARForecaster = followed_forecaster(
                self.best_forecaster_, prices, self._regressors
            )

    def _choose(self, suits: Suits) -> None:
        best, candidates = self._select(self._prices.values, self._x, suits)
        self.r_, self.s_ = best.process.r, best.process.s
        rows = [
            {"r": c.process.r, "s": c.process.s, **c.figures, "selected": c is best}
            for c in candidates
        ]
        self.order_table_ = pd.DataFrame(rows)
        self._rival = order.close_rival(best, candidates)
        self.best_forecaster_ = part_for(
            self._prices, self._of_order(self.r_, self.s_)
        ).fit(self._prices.to_series(), self._regressors)
        self._result = fitted_model(self.best_forecaster_)

    def _narrow(self, suits: Suits) -> None:
        if suits is not None and not suits(self._result.model.process):
            self._choose(suits)

    def _estimate(self, values: Floats, x: Floats | None, suits: Suits = None) -> Fit:
        best = self._select(values, x, suits)[0].process
        return estimate_with(self._of_order(best.r, best.s), values, x)

    def _of_order(self, r: int, s: int) -> MARForecaster:
        template = MARForecaster() if self.forecaster is None else self.forecaster
        if not isinstance(template, MARForecaster) or template.fixed_params is not None:
            raise ValueError(
                "forecaster must be a MARForecaster without fixed_params, or None; "
                f"got {template!r}."
            )
        return MARForecaster(**{**template.get_params(), "r": r, "s": s})

    def _needed(self, p: int) -> int:
        """Return the length that orders up to p need, on their common sample."""
        width = 0 if self._regressors is None else self._regressors.shape[1]
        return min_observations(p, 0, gcov_of(self._of_order(1, 0)).n_lags) + p + width

    def _select(
        self, values: Floats, x: Floats | None, suits: Suits
    ) -> tuple[order.Candidate, list[order.Candidate]]:
        criterion = parameters.choice("criterion", self.criterion, order.CRITERIA)
        template = self._of_order(1, 0)
        gcov = gcov_of(template)
        allowed = [
            (r, s)
            for r, s in order.orders(
                parameters.integer("max_order", self.max_order, 1, MAX_ORDER)
            )
            if r + s == 1
            or (len(values) >= self._needed(r + s) and r + s < gcov.n_moments)
            if not (template.method == "ols" and r and s)
        ]
        if criterion == "gcov_test":
            steps = progress(allowed, len(allowed), "Choosing the order")
            candidates = order.by_test(
                estimate_with(self._of_order(r, s), values, x) for r, s in steps
            )
        else:
            candidates = order.by_criterion(values, criterion, gcov, allowed, x)
        usable = [c for c in candidates if suits is None or suits(c.process)]
        return min(usable, key=lambda candidate: candidate.rank), candidates

    def _caveats(self) -> list[Caveat]:
        caveats = super()._caveats()
        if "passed" in self.order_table_ and not self.order_table_["passed"].any():
            text = (
                f"No order passes the specification test; MAR({self.r_},{self.s_}) "
                "comes closest. Raise max_order, detrend differently, or use "
                "criterion='bic'."
            )
            caveats.append((text, SpecificationWarning))
        if self._rival is not None:
            rival = self._rival.process
            text = (
                f"MAR({rival.r},{rival.s}) fits about as well as "
                f"MAR({self.r_},{self.s_}). Compare them in order_table_."
            )
            caveats.append((text, AmbiguousRootsWarning))
        return caveats

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance suite."""
        return [
            {"max_order": 1},
            {
                "forecaster": MARForecaster(method="ols"),
                "max_order": 1,
                "criterion": "bic",
            },
        ]


def order_grid(max_order: int, step: str | None = None) -> list[dict[str, list[int]]]:
    """Return a ``param_grid`` of every (r, s) with 1 <= r + s <= max_order.

    Parameters
    ----------
    max_order : int
    step : str, optional
        The name of the forecaster within a pipeline, such as "MARForecaster". None
        gives the bare names, which sktime also resolves when they are unambiguous.

    Examples
    --------
    >>> from sktime_mar import order_grid
    >>> order_grid(1)
    [{'r': [1], 's': [0]}, {'r': [0], 's': [1]}]
    """
    prefix = "" if step is None else f"{step}__"
    pairs = order.orders(parameters.integer("max_order", max_order, 1, MAX_ORDER))
    return [{f"{prefix}r": [r], f"{prefix}s": [s]} for r, s in pairs]
