import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from scipy import stats
from scipy.integrate import trapezoid
from scipy.signal import find_peaks

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    TailProcess,
    hill_estimator,
    plotting,
    simulate_mar,
)
from sktime_mar.datasets import load_crude_oil
from tests.designs import cauchy_forecaster

OIL = load_crude_oil()


@pytest.fixture(autouse=True)
def rendered():
    yield
    plt.gcf().canvas.draw()
    plt.close("all")


def test_episodes_and_statistic():
    detector = BubbleDetector().fit(OIL)
    ax = plotting.plot_episodes(detector)
    parts, (odds,) = detector.decompose(), ax.figure.axes[1].collections
    assert [line.get_label() for line in ax.lines] == [OIL.name, "without the bubble"]
    assert np.allclose(ax.lines[1].get_ydata(), parts["base"])
    assert odds.get_paths()[0].vertices[:, 1].max() == parts["probability"].max()
    (shade,) = ax.patches
    left = ax.transData.inverted().transform(shade.get_verts())[:, 0].min()
    assert f"{num2date(left + 1):%Y-%m}" == str(detector.episodes()["start"].item())
    assert (
        len(plotting.plot_statistic(detector).lines[1].get_ydata())
        == detector.statistic()["inside"].sum()
    )


def test_the_papers_episodes_are_drawn_on_their_trend():
    detector = (SplineDetrender() * BubbleDetector(rule="paper")).fit(OIL)
    ax = plotting.plot_episodes(detector)
    assert np.allclose(ax.lines[1].get_ydata(), detector.detrender_.trend_)


def test_the_monitor_marks_the_alarms_over_the_odds():
    features = BubbleFeatures().fit(OIL)
    ax = plotting.plot_monitor(features)
    assert np.array_equal(
        ax.lines[1].get_ydata(), OIL[features.transform(OIL)["in_bubble"] == 1]
    )
    odds = BubbleFeatures(columns=["drawdown_probability"]).fit_transform(OIL)
    shade = ax.figure.axes[1].collections[0].get_paths()[0]
    assert shade.vertices[:, 1].max() == odds[59:].max(axis=None)  # after the warm-up


def test_forecaster_pictures():
    forecaster = (SplineDetrender() * MARForecaster()).fit(OIL)
    assert np.array_equal(
        plotting.plot_forecast(forecaster, [1, 2]).lines[1].get_ydata(),
        forecaster.predict([1, 2]),
    )
    assert np.array_equal(
        plotting.plot_components(forecaster).lines[0].get_ydata(),
        forecaster.components()["u"][1:],
    )
    hill = plotting.plot_residuals(forecaster).flat[3]
    assert (
        hill.lines[1].get_ydata()
        == hill_estimator(forecaster.forecaster_.residuals_).alpha
    )


def test_the_qq_plot_is_against_the_fitted_distribution():
    fitted = MARForecaster(method="student_t").fit(
        simulate_mar(200, 0.3, 0.8, "t", 0) + 9
    )
    ax, levels = plotting.plot_residuals(fitted).flat[1], np.arange(0.5, 198) / 198
    expected, ordered = ax.lines[0].get_data()
    exact = stats.t.ppf(levels, fitted.params_["df"], 0, fitted.params_["scale"])
    assert expected == pytest.approx(exact, abs=1e-3)
    assert list(ordered) == sorted(fitted.residuals_)
    assert ax.get_title("left") == "Against Student-t quantiles"
    ax = plotting.plot_residuals(PriceForecaster().fit(OIL)).flat[1]
    assert np.abs(ax.lines[0].get_xdata()).mean() == pytest.approx(1, abs=0.05)


def test_the_density_has_two_humps():
    x, density = plotting.plot_density(cauchy_forecaster(200, 0.8)).lines[0].get_data()
    assert x[find_peaks(density, prominence=0.005)[0]] == pytest.approx([0, 250], abs=5)
    assert trapezoid(density, x) == pytest.approx(1, abs=0.02)


def test_rolling_variance_and_time_to_peak_use_the_given_axes():
    left, right = plt.subplots(2)[1]
    assert plotting.plot_rolling_variance(OIL, ax=left).lines[0].get_ydata()[
        -1
    ] == pytest.approx(OIL[-5:].var())
    assert plotting.plot_time_to_peak(TailProcess(0.3, 0.5, 1), ax=right) is right
    assert [bar.get_height() for bar in right.patches[:2]] == pytest.approx([0.5, 0.25])


def drawn_text(figure):
    """Return each piece of text as it is rendered; mathematics comes in pieces."""
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    texts = ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    return [(text.text or "").strip("\N{ZERO WIDTH SPACE}") for text in texts]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


PRICE_PLOTS = {
    "episodes": lambda y, **options: plotting.plot_episodes(
        BubbleDetector(PriceForecaster()).fit(y), **options
    ),
    "monitor": lambda y, **options: plotting.plot_monitor(
        BubbleFeatures(min_history=30), y, **options
    ),
    "forecast": lambda y, **options: plotting.plot_forecast(
        PriceForecaster().fit(y), [1, 2], **options
    ),
}


@pytest.mark.parametrize("plot", PRICE_PLOTS.values(), ids=PRICE_PLOTS)
def test_prices_can_have_a_log_scale(plot):
    assert plot(OIL[-40:], log=True).get_yscale() == "log"
    assert "60" in drawn_text(plt.gcf())
    with pytest.raises(ValueError, match="log=False"):
        plot(OIL[-40:] - 50, log=True)


def test_the_odds_are_in_the_legend():
    assert "probability of a bubble" in legend(PRICE_PLOTS["episodes"](OIL[-40:]))
    monitor = plotting.plot_monitor(BubbleFeatures(drop=0.25, years=3), OIL[-70:])
    assert "chance of a 25% fall in 3 years" in legend(monitor)


@pytest.mark.parametrize(
    ("name", "plot"),
    [
        ("US$ per A$", PRICE_PLOTS["episodes"]),
        ("BTC_$ / ETH_$", PRICE_PLOTS["monitor"]),
        ("_close", PRICE_PLOTS["forecast"]),
        (r"a\$b$c$", lambda y: plotting.plot_density(PriceForecaster().fit(y))),
    ],
)
def test_a_name_is_drawn_as_it_is(name, plot):
    assert name in drawn_text(plot(OIL[-40:].rename(name)).figure)


@pytest.mark.parametrize("stamps", [lambda y: y, pd.Series.to_timestamp])
def test_a_plot_lands_on_axes_that_pandas_drew(stamps):
    y = stamps(load_crude_oil())
    ax = y.plot(ax=plt.subplots()[1])
    plotting.plot_forecast(PriceForecaster().fit(y), [1, 2, 3], ax=ax)
    last = [line.get_xydata()[-1, 0] for line in ax.lines]
    assert last == [last[0], last[0], last[0] + 3]
    assert ax.get_xlim()[1] >= last[2]
