import numpy as np
from numpy.testing import assert_allclose

from sktime_mar._models.mar.forecasting.local_trend import follow_trend
from sktime_mar._models.mar.process.mar import Process


def test_the_local_trend_of_a_line_is_that_line():
    process, line = Process(np.array([0.3]), np.array([0.5])), 5 + 0.2 * np.arange(200)
    errors = np.random.default_rng(0).normal(0, 1e-3, 198)
    trend = follow_trend(process, line, errors, 24)
    assert_allclose(trend.at(np.array([0, 10])), [44.8, 46.8], atol=0.05)
