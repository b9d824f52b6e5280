"""The shape and the timing of a bubble."""

from sktime_mar._models.mar.process.tail import Tail

__all__ = ["TailProcess"]


class TailProcess(Tail):
    """The distribution of N, the steps since the peak, at a date with a huge value.

    With y_t = sum_h c_h e_{t-h} and errors of tail index `alpha`, one error
    e_{t-N} dominates a huge y_t. Then P[N = h] is proportional to abs(c_h)^alpha,
    and the path around t is X_h = y_{t+h} / y_t = c_{h+N} / c_N. N < 0 means that the
    peak is still -N steps ahead. The methods read as those of a scipy distribution.

    Parameters
    ----------
    phi, psi : float or sequence of float
        The causal and the noncausal coefficients. Use 0 or [] for a pure model.
    alpha : float
        The tail index of the errors.

    Examples
    --------
    >>> from sktime_mar import TailProcess
    >>> tail = TailProcess(phi=0.24, psi=0.70, alpha=1.3)
    >>> round(tail.mean(), 3), round(tail.expected_time_to_peak(), 2)
    (-1.51, 2.7)
    >>> print(tail.cdf(-3).round(3))
    0.233
    """
