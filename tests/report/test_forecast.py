"""The forecast of the main job's time."""

from dataclasses import replace

import pytest

from cribless.report.forecast import Job, Tuning

USUAL = Job(minutes=30, words=200_000, vocabulary=20_000, units=40)


@pytest.mark.parametrize(
    "more",
    [
        {"minutes": 60},
        {"words": 2_000_000},
        {"vocabulary": 200_000},
        {"units": 80},
        {"has_start": False},
        {"encoding": 24.0},
        {"tuning": Tuning(4, 12, 1, 1, has_gpu=False).seconds()},
        {"tuning": Tuning(16, 0, 2, 2, has_gpu=True).seconds()},
    ],
)
def test_more_work_is_forecast_to_take_longer_and_more_cores_to_shorten_it(more):
    job = replace(USUAL, **more)
    assert job.expected_minutes(2) > 1.1 * USUAL.expected_minutes(2)
    assert (
        job.expected_minutes(1) / 8
        < job.expected_minutes(8)
        < job.expected_minutes(2)
        < job.expected_minutes(1)
    )
