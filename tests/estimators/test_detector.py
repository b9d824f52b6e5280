import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller

from sktime_mar import (
    AutoMARForecaster,
    BubbleDetector,
    MARForecaster,
    SplineDetrender,
    segment_score,
    simulate_mar,
)
from sktime_mar._models.mar.trend.walks import dickey_fuller
from sktime_mar.datasets import load_crude_oil
from tests.designs import BUBBLE_FREE, one_bubble

Y = one_bubble().set_axis(pd.period_range("1990-01", periods=300, freq="M"))
both = pytest.mark.parametrize(
    "detector", [BubbleDetector(), SplineDetrender() * BubbleDetector()]
)


@both
def test_all_outputs_tell_one_story(detector):
    fitted = detector.clone().fit(Y)
    (episode,), (span,) = fitted.episodes(Y).itertuples(), fitted.predict(Y)["ilocs"]
    assert (episode.start, episode.peak, episode.end) == tuple(
        Y.index[[span.left, 200, span.right - 1]]
    )
    labels = fitted.transform(Y)["labels"]
    assert labels[labels == 1].index.equals(Y[episode.start : episode.end].index)
    assert (episode.duration, episode.ongoing, episode.direction) == (
        span.length,
        False,
        "up",
    )
    assert episode.height == pytest.approx(30 / 0.76, rel=0.15)
    assert episode.growth_rate == pytest.approx(1 / 0.8 - 1, abs=0.1)
    # Returns alone cannot rule out chance as firmly as a stationary background can.
    assert episode.pvalue <= (0.05 if hasattr(detector, "steps") else 1e-4)
    assert (
        fitted.transform_scores(Y)["scores"].max()
        == fitted.predict_scores(Y).iat[0, 0]
        == episode.score
    )
    assert fitted.predict_segments(Y).equals(fitted.predict(Y))
    assert fitted.predict_points(Y)["ilocs"].tolist() == [span.left]
    assert fitted.score(Y, labels) == 1
    assert "MAR(1,1)" in fitted.summary()


@both
def test_no_bubble_gives_empty_tables_of_the_right_types(detector):
    quiet = one_bubble(size=0).set_axis(Y.index)
    fitted, busy = detector.clone().fit(quiet), detector.clone().fit(Y)
    assert not fitted.transform(quiet)["labels"].any()
    assert fitted.predict(quiet).dtypes.equals(busy.predict(Y).dtypes)
    assert fitted.episodes().dtypes.equals(busy.episodes().dtypes)


@both
def test_an_ongoing_episode_gets_a_time_to_peak(detector):
    y = one_bubble(at=295, size=60)[:295] + one_bubble(at=100, seed=1)[:295]
    first, last = detector.clone().fit(y).episodes().itertuples()
    assert (first.ongoing, last.ongoing) == (False, True)
    assert np.isnan(first.time_to_peak)
    assert 1 <= last.time_to_peak_lower <= last.time_to_peak <= last.time_to_peak_upper


@both
def test_new_data_is_read_with_the_fitted_model(detector):
    fitted = detector.clone().fit(Y[:250])
    assert fitted.episodes(1000 * one_bubble(at=120, seed=3))["peak"].tolist() == [120]
    later = pd.Series(one_bubble(40, at=25, seed=4).to_numpy(), Y.index[250:290])
    assert fitted.episodes(later)["peak"].tolist() == [later.index[25]]
    assert fitted.episodes(later.to_numpy())["peak"].tolist() == [25]
    assert fitted.transform(Y[195:205]).equals(fitted.transform(Y[:250])[195:205])


@both
def test_update_matches_a_fit_on_everything(detector):
    fitted = detector.clone().fit(Y[:150]).update(Y[150:160], update_params=False)
    assert len(fitted.update_predict(Y[160:])) == 1
    assert fitted.episodes().equals(detector.clone().fit(Y).episodes())


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_a_series_with_no_trend_gets_a_mar(model):
    for y in (Y, Y + 500, SplineDetrender(model=model).fit_transform(load_crude_oil())):
        assert isinstance(BubbleDetector().fit(y).forecaster_, MARForecaster)


@given(st.integers(0, 999), st.integers(10, 300))
def test_the_dickey_fuller_statistic_is_that_of_statsmodels(seed, n):
    x = np.random.default_rng(seed).normal(size=n).cumsum()
    assert dickey_fuller(x) == pytest.approx(adfuller(x, 1, autolag=None)[0], rel=1e-4)


def test_the_pipelines_pvalue_allows_for_the_spline():
    rng, least = np.random.default_rng(0), []
    for y in (BUBBLE_FREE["stock"](rng) for _ in range(12)):
        ours = (SplineDetrender() * BubbleDetector()).fit(y).episodes()
        plain = BubbleDetector().fit(SplineDetrender().fit_transform(y)).episodes()
        assert ours["peak"].equals(plain["peak"])
        assert (ours["pvalue"] >= plain["pvalue"]).all()
        least.append([table["pvalue"].min() <= 0.05 for table in (ours, plain)])
    assert np.sum(least, axis=0)[0] <= 1 < np.sum(least, axis=0)[1]


def test_a_strict_pipeline_keeps_what_its_own_pvalue_passes():
    default, strict = (
        (SplineDetrender() * BubbleDetector(rule=rule)).fit(load_crude_oil()).episodes()
        for rule in ("calibrated", "strict")
    )
    assert default["pvalue"].item() > 0.05
    assert strict.empty


@pytest.mark.parametrize("name", ["renixx_monthly", "icln_monthly", "pbw_monthly"])
def test_the_pipeline_dates_the_papers_series(real, name):
    labels = (SplineDetrender() * BubbleDetector()).fit_transform(real(name))
    assert labels["labels"]["2021-01"].all()


def test_later_drift_is_not_a_bubble():
    y = one_bubble(size=0) + np.arange(300)
    assert (SplineDetrender() * BubbleDetector()).fit(y[:250]).predict(y[250:]).empty


def test_directions():
    y = one_bubble(at=80) - one_bubble(at=220, seed=1)
    found = {
        way: BubbleDetector(direction=way).fit(y).episodes()["peak"].tolist()
        for way in ("up", "down", "both")
    }
    assert found == {"up": [80], "down": [220], "both": [80, 220]}


def test_threshold_and_minimum_duration():
    assert BubbleDetector(threshold=0.99).fit(Y).episodes()["duration"].item() <= 4
    assert BubbleDetector(min_duration=30).fit(Y).episodes().empty


def test_multiplicative_heights_are_prices():
    fitted = (SplineDetrender(model="multiplicative") * BubbleDetector()).fit(Y + 100)
    assert fitted.episodes()["height"].item() == pytest.approx(30 / 0.76, rel=0.15)


@pytest.mark.parametrize(
    "model",
    [
        MARForecaster(),
        MARForecaster(0, 1, "ols"),
        MARForecaster(2, 2, "student_t"),
        AutoMARForecaster(),
        AutoMARForecaster(criterion="bic"),
    ],
)
def test_other_models(model):
    assert BubbleDetector(model).fit(Y).episodes()["peak"].tolist() == [Y.index[200]]


def test_models_outside_the_theory_are_refused():
    with pytest.raises(ValueError, match="oscillations"):
        BubbleDetector(MARForecaster(0, 2)).fit(
            simulate_mar(400, [], [0.5, -0.7], random_state=0)
        )
    with pytest.raises(ValueError, match="rule='calibrated'"):
        BubbleDetector(MARForecaster(2, 1), rule="paper").fit(Y)


def test_segment_score_counts_dates():
    def segments(*spans):
        return pd.DataFrame(
            {"ilocs": pd.IntervalIndex.from_tuples(spans, closed="left")}
        )

    assert segment_score(segments((0, 10)), segments((5, 25))) == pytest.approx(
        (0.25, 0.5, 1 / 3)
    )
    assert segment_score(segments((0, 10)), segments((500, 510))).f1 == 0
    assert (
        segment_score([0, 1, 1], segments((1, 3))).f1
        == segment_score([0, 0], [0, 0]).f1
        == 1
    )
    for wrong in ([0, 1], [0, 2, 1], segments((1, 9))):
        with pytest.raises(ValueError, match="abels"):
            segment_score([0, 1, 1], wrong)
