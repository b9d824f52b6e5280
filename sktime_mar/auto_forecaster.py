"""Order selection."""

from typing import Any

import pandas as pd

from sktime_mar._core import parameters
from sktime_mar._core.episodes import Rule
from sktime_mar._data.prices import Prices
from sktime_mar._mar_base import BaseMARForecaster, Caveat
from sktime_mar._models.mar.detection.rule import suits
from sktime_mar._models.mar.estimation import order_selection as order
from sktime_mar._models.mar.process.mar import MAX_ORDER
from sktime_mar._models.mar.specification import OrderSearch, Suits
from sktime_mar._sktime.forecasts import EXOGENOUS_TAGS
from sktime_mar._sktime.settings import read_mar
from sktime_mar.exceptions import AmbiguousRootsWarning, SpecificationWarning
from sktime_mar.mar_forecaster import MARForecaster

__all__ = ["AutoMARForecaster", "order_grid"]


class AutoMARForecaster(BaseMARForecaster):
    """A MAR forecaster that chooses (r, s).

    It has all the results and methods of `MARForecaster`, for the chosen order. After
    a detrender it often finds a lead in a plain random walk: see `noncausality_test`.

    Parameters
    ----------
    forecaster : MARForecaster, optional
        The settings to fit with; its r and s are ignored. None is MARForecaster().
    max_order : int, default=4
        The largest r + s. Orders that the series is too short for are left out.
    criterion : {"gcov_test", "aic", "bic", "hq"}, default="gcov_test"
        "gcov_test" is the paper's rule: the least r + s at which an order passes the
        specification test at 5%, and there the highest p-value. The others compare
        likelihoods on a common sample: stable ones for ``method="stable"``, and
        otherwise Student's. "bic" finds the true order most often.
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
      with application to green bubbles: A noncausal approach. arXiv:2505.14911
      (version 2, 2026).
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

    @property
    def _template(self) -> MARForecaster:
        template = MARForecaster() if self.forecaster is None else self.forecaster
        if not isinstance(template, MARForecaster) or template.fixed_params is not None:
            raise ValueError(
                "forecaster must be a MARForecaster without fixed_params, or None; "
                f"got {template!r}."
            )
        return template

    @property
    def _model(self) -> OrderSearch:
        return OrderSearch(
            read_mar(self._template, 1, 0),
            parameters.integer("max_order", self.max_order, 1, MAX_ORDER),
            parameters.choice("criterion", self.criterion, order.CRITERIA),
        )

    def _learn(self, prices: Prices, refit: bool) -> None:
        if refit:
            needed = self._model.needed(len(self._regressor_names))
            prices.require(needed, "order selection")
            self._check_regressors()
            self._choose(None)
            self._warn_of_caveats()
        else:
            self._hold_best(self.best_forecaster_, refit)

    def _choose(self, suits: Suits) -> None:
        best, candidates = self._model.select(self._prices.values, self._x, suits)
        self.r_, self.s_ = best.process.r, best.process.s
        rows = [
            {"r": c.process.r, "s": c.process.s, **c.figures, "selected": c is best}
            for c in candidates
        ]
        self.order_table_ = pd.DataFrame(rows)
        self._rival = order.close_rival(best, candidates)
        params = self._template.get_params() | {"r": self.r_, "s": self.s_}
        self._hold_best(MARForecaster(**params), refit=True)

    def _hold_best(self, forecaster: MARForecaster, refit: bool) -> None:
        self.best_forecaster_: MARForecaster = forecaster._as_part(
            self._prices, refit, self._regressors
        )
        self._result = self.best_forecaster_._fitted

    def _suit(self, rule: Rule) -> None:
        # The final fit has its own method and sample, and may differ from a candidate.
        unfit = set()
        while not suits(rule, self._result.model.process):
            unfit.add((self.r_, self.s_))
            self._choose(lambda p: suits(rule, p) and (p.r, p.s) not in unfit)

    def _caveats(self, detrended: bool = False) -> list[Caveat]:
        caveats = super()._caveats(detrended)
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
