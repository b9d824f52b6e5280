"""The paper's own procedures: python -m tests.benchmarks.paper."""

import numpy as np

from sktime_mar import BubbleDetector, BubbleFeatures, SplineDetrender
from tests import designs
from tests.benchmarks.common import main, repeat, show

PAPER = SplineDetrender(robust=False) * BubbleDetector(rule="paper")
ALARMS = {"paper's rule": BubbleFeatures(PAPER), "default alarm": BubbleFeatures()}
VARIANTS = {
    "refitted on every date": BubbleFeatures(PAPER, refit_every=1),
    "robust trend": BubbleFeatures(BubbleDetector(rule="paper")),
}


def _alarms(y, alarms):
    """Return a row for each alarm, with NaN during the warm-up."""
    tables = [features.clone().fit_transform(y) for features in alarms.values()]
    return np.array([t["in_bubble"].mask(t["warm_up"] == 1) for t in tables], float)


def _false_alarms(rng, design):
    on = _alarms(design(rng), ALARMS)
    return np.r_[np.nanmean(on, axis=1), np.nanmax(on, axis=1)]


def false_alarms():
    rows = {
        name: repeat(("sequential", name), _false_alarms, 40, design).mean(axis=0)
        for name, design in designs.BUBBLE_FREE.items()
    }
    columns = [f"{unit}, {name}" for unit in ("dates", "series") for name in ALARMS]
    show("bubble-free, with an alarm", rows, columns)


def _warned(rng):
    y, true, peaks = designs.planted(rng)
    on = _alarms(y, ALARMS | VARIANTS) == 1
    rises = [slice(np.flatnonzero(~true[:peak])[-1] + 1, peak) for peak in peaks]
    return [len(peaks), *sum(on[:, rise].any(axis=1) for rise in rises)]


def warnings():
    bubbles, *warned = repeat("sequential", _warned, 30).sum(axis=0)
    rows = {"alarm before the peak": np.array(warned) / bubbles}
    show("planted bubbles", rows, list(ALARMS | VARIANTS), 2)


def _printed_statistic(y, phi, psi):
    """Return the paper's test with log|e| and its square: no smoothing, no centring."""
    u = y[1:] - phi * y[:-1]
    logs = np.log(np.abs(u[:-1] - psi * u[1:]))
    a = np.array([logs, logs**2])
    a -= a.mean(axis=1, keepdims=True)
    weight, gammas = np.linalg.inv(a @ a.T), (a[:, h:] @ a[:, :-h].T for h in (1, 2))
    return len(logs) * sum(np.trace(g @ weight @ g.T @ weight) for g in gammas)


def logs():
    funds = {
        "WHETF": ("pbw_monthly_as_traded", 0.07, 0.89),
        "iShare": ("icln_monthly", 0.32, 0.62),
    }
    grid, rows = np.arange(-99, 100) / 100, {}
    for name, (file, *published) in funds.items():
        y = SplineDetrender(robust=False).fit_transform(designs.real(file)).to_numpy()
        least = min(_printed_statistic(y, phi, psi) for phi in grid for psi in grid)
        rows[name] = [_printed_statistic(y, *published), least]
    show("test with exact logs", rows, ["at the published estimates", "least"], 1)


if __name__ == "__main__":
    main(false_alarms, warnings, logs)
