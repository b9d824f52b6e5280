"""The live alarm as a detector of points."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sktime.performance_metrics import detection
from sktime.transformations.compose import Id

from sktime_mar import (
    BubbleAlarm,
    BubbleDetector,
    BubbleFeatures,
    datasets,
    market_report,
    segment_score,
)

HOUSES = datasets.load_house_prices()
PHOENIX = HOUSES["Phoenix"]
ALARMS = BubbleAlarm().fit_predict(PHOENIX)


def test_it_sounds_when_the_reports_status_turns_rising():
    houses = HOUSES.iloc[:, :4]
    rising = market_report(houses).status == "rising"
    turns = rising & ~rising.shift(fill_value=False)
    assert turns.to_numpy().sum() >= 4
    for name, y in houses.items():
        labels = BubbleAlarm(min_history=30).fit_transform(y)["labels"]
        assert (
            labels.tolist() == turns[name].reindex(y.index, fill_value=False).tolist()
        )


@given(st.integers(1, len(PHOENIX) - 1))
def test_no_later_price_moves_an_alarm(n):
    alarm = BubbleAlarm().fit(PHOENIX[:n])
    early, late = alarm.predict(PHOENIX[:n]), alarm.update_predict(PHOENIX[n:])
    assert [*early["ilocs"], *(late["ilocs"] + n)] == ALARMS["ilocs"].tolist()


def test_a_boom_that_began_in_the_training_data_does_not_sound_again():
    n = ALARMS["ilocs"][0] + 2
    assert BubbleAlarm().fit(PHOENIX[:n]).predict(PHOENIX[n : n + 4]).empty


@pytest.mark.skipif(not hasattr(detection, "EventTPR"), reason="needs sktime 1.3")
def test_sktimes_metrics_score_it():
    y = PHOENIX[:"2012"].to_timestamp()
    alarms, window = BubbleAlarm().fit_predict(y), pd.Timedelta(days=-1100)
    data = pd.DataFrame({"ilocs": [y.argmax()]}), alarms, y.to_frame()
    lead = y.index[alarms["ilocs"].item()] - y.idxmax()
    assert detection.EventTPR(window)(*data) == 1
    assert detection.FalseAlarmRate(window)(*data) == 0
    assert detection.MeanDetectionOffset(window, time_unit="D")(*data) == lead.days


def test_all_its_answers_agree():
    y = PHOENIX.mask(np.arange(len(PHOENIX)) % 7 == 3)
    alarm = pickle.loads(pickle.dumps((Id() * BubbleAlarm()).fit(y)))
    points, scores = alarm.predict(y), BubbleFeatures().fit_transform(y)["score"]
    assert len(points) == 2
    assert_frame_equal(alarm.predict_points(y), points)
    assert segment_score(points, alarm.transform(y)).f1 == 1
    assert segment_score(points, alarm.predict_segments(y)).f1 == 1
    assert np.allclose(alarm.transform_scores(y)["scores"], scores)
    assert np.allclose(alarm.predict_scores(y)["score"], scores.iloc[points["ilocs"]])
    assert alarm.get_tag("task") == "anomaly_detection"


def test_the_settings_move_it():
    def first(**settings):
        return BubbleAlarm(**settings).fit_predict(PHOENIX)["ilocs"][0]

    assert first(detector=BubbleDetector(alpha=0.2)) < first()
    assert first(min_history=first() + 2) == first() + 1


def test_a_panel_gets_the_alarms_of_each_series():
    panel = HOUSES[["Miami", "Phoenix"]].unstack()
    assert_frame_equal(BubbleAlarm().fit_predict(panel).loc["Phoenix"], ALARMS)
