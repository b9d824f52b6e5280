"""Which MAR models a detector's rule accepts."""

from sktime_mar._core.episodes import Rule
from sktime_mar._models.mar.process.mar import Process, inverse_roots


def makes_bubbles(process: Process) -> bool:
    """Whether the model has one lead, or several whose run-up does not oscillate."""
    if process.s < 2:
        return process.s == 1
    leading = inverse_roots(process.psi)[0]
    return bool(abs(leading.imag) < 1e-6 and leading.real >= 0)


def suits(rule: Rule, process: Process) -> bool:
    """Whether a rule can find bubbles with this model; the paper has two models."""
    if rule.name == "paper":
        return process.s == 1 and process.r <= 1
    return makes_bubbles(process)


def check_model(rule: Rule, process: Process) -> None:
    """Refuse a model that the rule's theory does not cover."""
    order = f"MAR({process.r},{process.s})"
    if rule.name == "paper" and max(process.r, process.s) > 1:
        raise ValueError(
            "The paper's rule covers MAR(1,1), MAR(0,1) and MAR(1,0), not "
            f"{order}. Use rule='calibrated'."
        )
    if process.s and not makes_bubbles(process):
        raise ValueError(
            f"The fitted {order} has psi={process.psi.round(2)}, whose leading "
            "root is complex or negative. It describes growing oscillations, not "
            "bubbles. Use s=1."
        )
