"""What the scheduler's core does for marginal alone."""

import numpy as np
import pytest

from anysched_common.model.estimate import GAP_GRID
from anysched_quality.controllers import make_plan
from tests.scheduler.core.harness import Harness


def busy(**settings):
    harness = Harness("marginal", **settings)
    harness.supervisor()
    harness.task("running", within=100_000)
    return harness


@pytest.mark.parametrize(("min_quality", "first"), [(0, "short"), (1, "long")])
def test_a_task_that_needs_long_starts_before_one_that_is_due_sooner(min_quality, first):
    harness = busy()
    harness.reschedule()
    harness.plan(100)
    harness.task("short", within=8000)
    harness.task("long", within=10_000, full=6000, min_quality=min_quality)
    harness.reschedule()
    turns = make_plan(harness.schedule).turns
    assert min(["short", "long"], key=lambda name: turns[harness.row(name)]) == first


def test_tasks_beyond_the_horizon_keep_their_share_of_the_time():
    harness = busy(horizon=20)
    for index in range(100):
        harness.task(str(index), within=10_000)
    harness.reschedule()
    assert len(harness.schedule) == 21
    assert np.median(make_plan(harness.schedule).work_ms) == pytest.approx(70, rel=0.25)


def test_the_schedule_carries_the_measured_overhead():
    harness = busy(min_margin_ms=40)
    harness.reschedule()
    assert list(harness.schedule.overhead_ms) == [0]
    harness.plan(100)
    harness.task("next")
    harness.now = 107
    harness.end("running", run_ms=102, stop_latency_ms=2)
    harness.reschedule()
    assert list(harness.schedule.overhead_ms) == [7]


def test_more_gain_is_expected_just_after_a_late_first_solution():
    harness = busy()
    harness.reschedule()
    harness.plan()
    before = np.interp(0.5, GAP_GRID, harness.schedule.gaps[0])
    harness.now = 5500
    harness.report("running", 7)
    harness.task("next")
    harness.reschedule()
    assert np.interp(0.5, GAP_GRID, harness.schedule.gaps[0]) > 10 * before
