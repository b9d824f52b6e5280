import io

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PriceForecaster,
    ScanWarning,
    SplineDetrender,
    scan_bubbles,
)
from sktime_mar._core.messages import progress
from sktime_mar._data.panel import Panel
from tests.designs import one_bubble

SERIES = {
    "a": one_bubble(150, 100, 50),
    "b": one_bubble(120, 70, 50, seed=1),
    "quiet": one_bubble(130, 60, 0, seed=2),
}
PANEL = pd.concat(SERIES, names=["name", "time"]).to_frame()


@pytest.mark.parametrize(
    ("panel", "names"),
    [
        (SERIES, ["a", "b"]),
        (pd.DataFrame(SERIES), ["a", "b"]),
        (PANEL, ["a", "b"]),
        (pd.concat({"x": PANEL}), [("x", "a"), ("x", "b")]),
        ([y.to_frame() for y in SERIES.values()], [0, 1]),
        (pd.DataFrame(SERIES).to_numpy().T[:, None, :120], [0, 1]),
    ],
)
def test_every_panel_format_gives_the_same_peaks(panel, names):
    table = scan_bubbles(panel)
    assert table["series"].tolist() == names
    assert table["peak"].tolist() == [100, 70]


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_a_panel_has_shared_dates_whatever_the_order_of_its_rows(seed, long):
    wide = pd.DataFrame({name: y[k:] for k, (name, y) in enumerate(SERIES.items())})
    rows = wide.unstack().dropna() if long else wide
    table = Panel.read(rows.sample(frac=1, random_state=seed)).to_frame()
    assert np.array_equal(table[list(wide)], wide, equal_nan=True)
    assert table.index.equals(wide.index)


def test_periods_and_timestamps_share_dates_but_row_numbers_do_not():
    y = SERIES["a"].set_axis(pd.period_range("2000", periods=150, freq="M"))
    table = Panel.read({"a": y, "b": y[9:].to_timestamp()}).to_frame()
    assert (table["a"] - table["b"]).value_counts().to_dict() == {0: 141}
    with pytest.raises(ValueError, match=r"no dates.*series 'b'"):
        Panel.read({"a": y, "b": SERIES["b"]}).to_frame()


def test_the_paths_of_two_series_are_independent():
    fitted = PriceForecaster().fit(100 + pd.DataFrame(SERIES)[:120])
    ends = [
        each.sample_paths([6], 2000).iloc[0] for each in fitted.forecasters_.iloc[0]
    ]
    assert np.abs(np.corrcoef(np.log(ends)) - np.eye(3)).max() < 0.1


def test_a_bad_series_costs_the_others_nothing():
    with pytest.warns(ScanWarning, match="'flat'.*constant"):
        table = scan_bubbles(
            {"flat": pd.Series(np.ones(99)), **SERIES, "text": pd.Series(["$1"] * 99)}
        )
    assert list(table.attrs["failures"]) == ["flat", "text"]
    assert_frame_equal(table, scan_bubbles(SERIES))
    assert scan_bubbles({"quiet": SERIES["quiet"]}).columns.equals(table.columns)


def test_a_bad_setting_is_raised_at_once():
    for detector in (
        BubbleDetector(alpha=2),
        BubbleDetector(MARForecaster(method="x")),
        SplineDetrender(model="x") * BubbleDetector(),
    ):
        with pytest.raises(ValueError, match="must be"):
            scan_bubbles(SERIES, detector)


def test_panel_forecasts_are_those_of_each_series():
    fitted, alone = (
        (SplineDetrender() * MARForecaster()).fit(y) for y in (PANEL, SERIES["b"])
    )
    assert np.array_equal(
        fitted.predict_interval([1, 2]).loc["b"], alone.predict_interval([1, 2])
    )
    assert_frame_equal(fitted.predict_proba([1, 2]).ppf(0.5), fitted.predict([1, 2]))
    with pytest.raises(ValueError, match="forecasters_"):
        fitted.summary()


def results(backend, params=None):
    config = {"backend:parallel": backend, "backend:parallel:params": params}
    return (
        scan_bubbles(PANEL, backend=backend, backend_params=params),
        BubbleFeatures(refit_every=40).set_config(**config).fit_transform(PANEL),
        (SplineDetrender() * MARForecaster())
        .set_config(**config)
        .fit(PANEL)
        .predict_quantiles([1, 2]),
    )


def test_joblib_and_a_dask_cluster_match_one_process():
    expected = results(None)
    with (
        LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp://",
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        remote = results("dask")
        assert (
            sum(
                client.run(
                    lambda dask_worker: dask_worker.state.executed_count
                ).values()
            )
            > 0
        )
    for found in (remote, results("loky", {"n_jobs": 2})):
        for left, right in zip(found, expected, strict=True):
            assert_frame_equal(left, right)


@pytest.mark.parametrize(
    "estimator", [SplineDetrender(), BubbleFeatures(), MARForecaster()], ids=repr
)
@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "long gap"), (np.inf, "infinite")]
)
def test_an_error_names_the_series_at_fault(estimator, long, value, cause):
    wide = pd.DataFrame(SERIES)[:120]
    wide.loc[80:110, "b"] = value
    whole, early, late = (
        rows.unstack().to_frame() if long else rows
        for rows in (wide, wide[:60], wide[60:])
    )
    fitted = estimator.clone().fit(early)
    for call, data in ((estimator.clone().fit, whole), (fitted.update, late)):
        with pytest.raises(ValueError, match=f"{cause}[^']*the series 'b'.$"):
            call(data)


def test_progress_bars_need_a_terminal(monkeypatch):
    items, stream = [1, 2], io.StringIO()
    monkeypatch.setattr("sys.stderr", stream)
    assert progress(items, 2, "work") is items
    stream.isatty = lambda: True
    assert progress(items, 2, "work").desc == "work"


@pytest.mark.parametrize("wide", [True, False])
def test_series_are_matched_by_name(wide):
    def panel(names, rows):
        parts = {name: SERIES[name][rows] for name in names}
        return pd.DataFrame(parts) if wide else pd.concat(parts).to_frame()

    old, new, swapped = (
        panel("ab", slice(100)),
        panel("ab", slice(100, 110)),
        panel("ba", slice(100, 110)),
    )
    detrender = SplineDetrender().fit(old)
    assert_frame_equal(
        detrender.transform(swapped), detrender.transform(new).reindex_like(swapped)
    )
    left, right = (
        MARForecaster().fit(old).update(y).predict([1]) for y in (new, swapped)
    )
    assert_frame_equal(left, right)
    with pytest.raises(ValueError, match="differ from those in fit, such as 'quiet'"):
        detrender.update(panel(["a", "quiet"], slice(100, 110)))


def test_misplaced_dates_are_refused():
    long = pd.DataFrame(
        {"day": pd.date_range("2020", periods=4), "ticker": list("abab"), "price": 1.0}
    )
    with pytest.raises(ValueError, match="pivot"):
        scan_bubbles(long)
    with pytest.raises(ValueError, match="swaplevel"):
        scan_bubbles(long.set_index(["day", "ticker"]))
