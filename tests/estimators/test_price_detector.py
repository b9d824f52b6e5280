"""Dating by the price model, through the public classes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sktime.transformations.compose import Id

from sktime_mar import (
    BubbleDetector,
    BubbleFeatures,
    MARForecaster,
    PriceForecaster,
    SplineDetrender,
    scan_bubbles,
)
from sktime_mar._models.mar.trend.walks import has_no_trend
from sktime_mar.datasets import load_crude_oil, load_house_prices
from tests.designs import geometric_walk, slow_bubble

OIL, HOUSES, SLOW = load_crude_oil(), load_house_prices(), slow_bubble()


def fitted(y, **model):
    return BubbleDetector(PriceForecaster(**model)).fit(y)


@pytest.mark.parametrize(
    "y", [OIL, HOUSES["Tampa"], OIL.mask(OIL.index == "2001-01", -1)]
)
def test_a_price_gets_the_price_model(y):
    bare, named = BubbleDetector().fit(y), fitted(y)
    assert isinstance(bare.forecaster_, PriceForecaster)
    assert bare.episodes().equals(named.episodes())
    assert bare.summary() == named.summary()


def test_real_prices_get_the_price_model(market):
    files = "commodities_monthly", "fx_monthly", "coins_daily", "houses_annual"
    series = [y.dropna().to_numpy() for file in files for _, y in market(file).items()]
    assert np.mean([has_no_trend(y) for y in series]) < 0.05


@pytest.mark.parametrize(
    "model",
    [
        {"r": 0},
        {"s": 0},
        {"fixed_params": {"phi": [0.1], "psi": [0.5]}},
        {"fixed_params": {"phi": [0.99], "psi": [0.99]}},
    ],
)
def test_the_model_that_is_printed_decides_the_episodes(model):
    own, default = fitted(OIL, **model), fitted(OIL)
    assert not own.episodes().equals(default.episodes())
    assert own.summary() != default.summary()


def test_pretraining_counts():
    trained = PriceForecaster().pretrain(dict(HOUSES.iloc[-80:, :3]))
    own, shipped = BubbleDetector(trained).fit(OIL), fitted(OIL)
    assert not np.allclose(own.decompose(), shipped.decompose(), rtol=0.01)
    detector = own.clone()
    for holder in (detector, Id() * detector):
        assert holder.clone().fit(OIL).decompose().equals(own.decompose())


@pytest.mark.parametrize("forecaster", [None, PriceForecaster()])
def test_pretraining_a_detector_reaches_its_model(forecaster):
    panel = dict(HOUSES.iloc[-80:, :2])
    detector = BubbleDetector(forecaster).pretrain(panel)
    expected = PriceForecaster().pretrain(panel).fit(OIL).params_
    for copy in (detector.clone().set_params(alpha=0.1), clone(detector)):
        assert copy.fit(OIL).forecaster_.params_.equals(expected)
    assert (Id() * detector).fit(OIL).estimator_.forecaster_.params_.equals(expected)
    assert detector.forecaster is forecaster
    assert not hasattr(forecaster, "pretrained_params_")
    own, shipped = (BubbleFeatures(d).fit_transform(OIL) for d in (detector, None))
    assert not own.equals(shipped)


@pytest.mark.parametrize(
    "estimator",
    [
        BubbleDetector(MARForecaster()),
        BubbleDetector(rule="paper"),
        SplineDetrender() * BubbleDetector(),
        Id() * BubbleDetector(),
        SplineDetrender() * MARForecaster(),
    ],
)
def test_pretraining_that_would_teach_nothing_is_refused(estimator):
    with pytest.raises(TypeError, match="price model"):
        estimator.pretrain(HOUSES.iloc[:, :2].unstack().to_frame())
    assert getattr(estimator, "state", "new") == "new"


def test_decompose_takes_a_planted_bubble_off():
    parts, without = fitted(SLOW).decompose(), slow_bubble(height=0)
    assert parts["probability"].iloc[270:310].min() > 0.9
    assert parts["probability"].iloc[400:].max() < 0.2
    assert (parts["base"] <= SLOW).all()
    misses = [np.abs(np.log(y / without)).iloc[250:330] for y in (parts["base"], SLOW)]
    assert misses[0].mean() < misses[1].mean() / 2


def test_decompose_keeps_the_rows_and_needs_the_price_model():
    holed = OIL.mask(OIL.index == "2000-03")
    parts = fitted(holed).decompose()
    assert parts["base"].isna().equals(holed.isna())
    assert fitted(holed).decompose(holed["2008"]).equals(parts.loc["2008"])
    with pytest.raises(ValueError, match=r"BubbleDetector\(PriceForecaster\(\)\)"):
        BubbleDetector(MARForecaster()).fit(OIL).decompose()


def test_the_time_to_the_peak_is_one_number_wherever_it_appears():
    y = slow_bubble(rise_time=12)[:299]
    detector = BubbleDetector().fit(y)
    (episode,), tail = (
        detector.episodes().itertuples(),
        fitted(y).forecaster_.tail_process(),
    )
    live = BubbleFeatures(columns="all").fit_transform(y)["time_to_peak"].iloc[-1]
    assert episode.ongoing
    assert_allclose([episode.time_to_peak, live], tail.expected_time_to_peak())
    assert live == pytest.approx(1 / (1 - (1 + episode.growth_rate) ** -2))


def test_a_bubble_that_is_still_deflating_has_no_time_left_to_its_peak():
    y = HOUSES["Tampa"][:"2012"]
    table = fitted(y).episodes()
    assert table[["peak", "ongoing"]].to_numpy().tolist() == [[y.idxmax(), True]]
    assert table.filter(like="time_to_peak").to_numpy().tolist() == [[0, 0, 0]]
    assert BubbleFeatures(columns="all").fit_transform(y)["time_to_peak"].iloc[-1] == 0


def test_a_threshold_trims_the_dates_and_leaves_the_test_alone():
    whole, trimmed = (
        BubbleDetector(PriceForecaster(), "strict", threshold=threshold)
        .fit(HOUSES["Miami"])
        .episodes()
        for threshold in (None, 0.975)
    )
    assert trimmed[["peak", "pvalue"]].equals(whole[["peak", "pvalue"]])
    assert trimmed["duration"].item() < whole["duration"].item()


@pytest.mark.parametrize("length", [3, 5, 9])
def test_a_short_series_is_told_the_length_that_works(length):
    with pytest.raises(ValueError, match="at least 10 observations"):
        fitted(OIL[:length])
    assert len(fitted(OIL[:10]).decompose()) == 10


@pytest.mark.parametrize("end", ["2012", "2014", "2022"])
def test_every_housing_boom_and_bust_is_dated(end):
    boom = HOUSES["2000":"2008"]
    fell = HOUSES["2005":"2012"].min() <= 0.75 * boom.max()
    busts = HOUSES.columns[(boom.max() >= 1.6 * boom.iloc[0]) & fell]
    assert {"Chicago", "Minneapolis", "Seattle"} <= set(busts)
    for name in busts:
        y = HOUSES[name][:end]
        assert fitted(y).transform(y)["labels"][boom[name].idxmax()], name
    assert fitted(HOUSES["Dallas"][:end]).episodes().query("not ongoing").empty


def test_qvalues_are_benjamini_and_hochbergs_over_the_series():
    rng = np.random.default_rng(0)
    panel = [slow_bubble(seed, height=h) for seed, h in enumerate([0.8, 1, 1.3, 2])]
    panel += [geometric_walk(rng).set_axis(SLOW.index[:400]) for _ in range(4)]
    least = scan_bubbles(panel).groupby("series")[["pvalue", "qvalue"]].min()
    least = least.sort_values("pvalue")
    scaled = least["pvalue"] * len(panel) / np.arange(1, len(least) + 1)
    assert len(least) >= 3
    assert_allclose(least["qvalue"], scaled[::-1].cummin()[::-1].clip(upper=1))
