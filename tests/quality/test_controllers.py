import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from anysched_common.model.controls import CONTROLS, Control
from anysched_common.model.estimate import quality_at, work_at
from anysched_common.model.schedule import UNPLACED, Schedule
from anysched_quality.controllers import make_plan
from anysched_quality.controllers.bisection import average_lateness
from anysched_quality.controllers.individual import linear_lateness
from tests.quality.builders import LINEAR, RISING, Row, schedule_of, schedules

properties = settings(max_examples=40, deadline=None, derandomize=True)
WITHOUT_GAPS = [name for name in CONTROLS if not CONTROLS[name].pauses]
THREE_TASKS = [Row(10, 10, resource=0), Row(10, 20, resource=1), Row(90, 90, resource=0)]


def qualities(control, rows, **settings):
    return list(make_plan(schedule_of(control, rows, **settings)).qualities)


def lateness_by_hand(schedule: Schedule, work_ms) -> float:
    free_ms, total = {}, 0.0
    for task, resource in enumerate(schedule.resources):
        start_ms = free_ms.get(resource, schedule.start_ms[task])
        end_ms = start_ms + math.ceil(work_ms[task] / schedule.speeds[resource])
        free_ms[resource] = max(end_ms, schedule.now_ms)
        total += (free_ms[resource] - schedule.due_ms[task]) / schedule.response_ms[task]
    return total / len(schedule)


def test_the_papers_three_task_example():
    schedule = schedule_of("individual", THREE_TASKS, speeds=(1, 1))
    assert average_lateness(schedule, 1.0) == pytest.approx(-0.1296, abs=1e-4)
    assert linear_lateness(schedule)[1] == pytest.approx([0.056, -0.5], abs=1e-3)
    assert qualities("individual", THREE_TASKS, speeds=(1, 1)) == pytest.approx([0.9, 1, 1])
    assert qualities("bisection", THREE_TASKS, speeds=(1, 1)) == [1, 1, 1]


def test_naive_cuts_the_short_task_where_individual_finds_the_long_one():
    rows = [Row(10, 1000), Row(1000, 1000), Row(1000, 900)]
    assert qualities("naive", rows) == [0.2, 1, 1]
    short, long, last = qualities("individual", rows)
    assert (short, last) == (1, 1) and long < 1


@properties
@given(schedules("bisection"))
def test_bisection_finds_the_highest_quality_that_is_not_late_on_average(schedule):
    [quality] = set(make_plan(schedule).qualities)
    if quality > 0.2:
        assert lateness_by_hand(schedule, work_at(schedule.estimate_ms, quality - 1e-6)) <= 1e-12
    if quality < 1:
        assert lateness_by_hand(schedule, work_at(schedule.estimate_ms, quality + 1e-6)) >= -1e-12


@properties
@given(schedules("individual", RISING))
def test_individual_is_the_optimum_of_its_linear_programme(schedule):
    planned = make_plan(schedule).qualities
    for resource, speed in enumerate(schedule.speeds):
        tasks = np.flatnonzero(schedule.resources == resource)
        durations = schedule.estimate_ms[tasks, -1] / speed
        start_ms = schedule.start_ms[tasks[0]]
        phantom_ms = max(schedule.now_ms - start_ms - math.ceil(durations[0]), 0)
        lows = np.full(len(tasks), 0.2)
        lows[0] = np.clip((schedule.now_ms - start_ms) / durations[0], 0.2, 1)
        ends = np.tril(np.tile(durations, (len(tasks), 1)))
        per_response = 1 / schedule.response_ms[tasks]
        slack = per_response @ (schedule.due_ms[tasks] - start_ms - phantom_ms)
        best = linprog(
            -np.ones(len(tasks)), [per_response @ ends], [slack], bounds=[(low, 1) for low in lows]
        )
        if best.success:
            assert planned[tasks].sum() == pytest.approx(-best.fun, abs=1e-5)
            assert per_response @ ends @ planned[tasks] <= slack + 1e-6
            assert (planned[tasks] >= lows - 1e-12).all()
        else:
            assert planned[tasks] == pytest.approx(lows)


def test_individual_keeps_a_running_tasks_progress():
    assert qualities("individual", [Row(1000, 100)], now_ms=600) == pytest.approx([0.6])


def test_individual_counts_phantom_time_against_the_queue():
    rows = [Row(100, 1000), Row(1000, 1000, arrival_ms=400)]
    assert qualities("individual", rows, now_ms=100) == [1, 1]
    assert qualities("individual", rows, now_ms=1000) == pytest.approx([1, 0.4])


@properties
@given(schedules("individual-piecewise", LINEAR))
def test_piecewise_equals_individual_on_linear_estimates(schedule):
    linear = make_plan(replace(schedule, control=Control("individual")))
    assert make_plan(schedule).qualities.sum() == pytest.approx(linear.qualities.sum(), abs=1e-6)


@properties
@given(schedules("individual-piecewise", RISING))
def test_piecewise_matches_the_conclusions_step_by_step_method(schedule):
    cost_per_ms, lateness = linear_lateness(schedule)
    slopes = np.diff(schedule.estimate_ms, prepend=0) * 10 * cost_per_ms[:, None]
    running = schedule.running_count
    done_ms = (schedule.now_ms - schedule.start_ms[:running]) * schedule.speeds
    lows = np.full(len(schedule), 0.2)
    lows[:running] = np.maximum(quality_at(schedule.estimate_ms[:running], done_ms), 0.2)
    expected, last = np.ones(len(schedule)), np.full(len(schedule), 9)
    while compressible := [
        task
        for task, resource in enumerate(schedule.resources)
        if lateness[resource] > 1e-9 and expected[task] > lows[task]
    ]:
        task = max(compressible, key=lambda each: slopes[each, last[each]])
        resource, weight = schedule.resources[task], slopes[task, last[task]]
        quality = max(lows[task], last[task] / 10, expected[task] - lateness[resource] / weight)
        lateness[resource] -= (expected[task] - quality) * weight
        expected[task], last[task] = quality, last[task] - 1
    assert make_plan(schedule).qualities == pytest.approx(expected, abs=1e-6)


def test_piecewise_gives_up_little_quality_where_the_last_segment_is_steep():
    rows = [Row([10, 20, 30, 40, 50, 60, 70, 80, 90, 1090], 590)]
    assert qualities("individual-piecewise", rows) == pytest.approx([0.95])
    assert qualities("individual", rows) == pytest.approx([590 / 1090])


@properties
@given(schedules("naive", RISING))
def test_naive_cuts_the_longest_running_until_the_average_is_on_time(schedule):
    expected = np.ones(len(schedule))
    for task in sorted(range(schedule.running_count), key=lambda each: schedule.start_ms[each]):
        if lateness_by_hand(schedule, work_at(schedule.estimate_ms, expected)) > 0:
            done_ms = (schedule.now_ms - schedule.start_ms[[task]]) * schedule.speeds[task]
            expected[task] = max(0.2, *quality_at(schedule.estimate_ms[[task]], done_ms))
    assert make_plan(schedule).qualities == pytest.approx(expected)


@pytest.mark.parametrize(
    ("control", "quality", "work_ms"),
    [
        ("max", 1, 1000),
        ("min", 0.2, 200),
        ("min:min_quality=0.55", 0.55, 550),
        ("fixed", 0.2, 200),
        ("fixed:share=0.75", 1, 1500),
        ("diminishing", 1, 2000),
        ("until-due", 0.6, 2000),
    ],
)
def test_rules_that_ignore_the_load(control, quality, work_ms):
    plan = make_plan(schedule_of(control, [Row(1000, 300)], speeds=(2,)))
    assert (*plan.qualities, *plan.work_ms) == pytest.approx((quality, work_ms))


@pytest.mark.parametrize("control", ["fixed", "until-due", "diminishing"])
def test_queued_tasks_need_no_resource_outside_the_papers_policy(control):
    placed = schedule_of(control, [Row(1000, 5000), Row(1000, 5000)])
    unplaced = replace(placed, resources=np.array([0, UNPLACED], np.int32))
    assert list(make_plan(unplaced).work_ms) == list(make_plan(placed).work_ms)


def test_random_is_uniform_and_follows_only_the_seed_and_the_key():
    schedule = schedule_of(Control("random", seed=1), [Row(1000, 1000)] * 2000)
    drawn = make_plan(schedule).qualities
    deciles = np.linspace(0, 1, 11)
    assert np.quantile(drawn, deciles) == pytest.approx(0.2 + 0.8 * deciles, abs=0.03)
    later = replace(schedule, keys=schedule.keys[::-1].copy(), now_ms=500.0)
    assert list(make_plan(later).qualities) == list(drawn[::-1])
    reseeded = make_plan(replace(schedule, control=Control("random", seed=2))).qualities
    assert not set(reseeded) & set(drawn)


@properties
@given(schedules("max"), st.floats(0, 1))
def test_every_plan_is_in_range_and_leaves_the_schedule_alone(schedule, setting):
    before = repr(schedule)
    for name in WITHOUT_GAPS:
        control = Control(name, dict.fromkeys(CONTROLS[name].defaults, setting))
        plan = make_plan(replace(schedule, control=control))
        assert plan.number == schedule.number
        assert ((plan.qualities >= 0) & (plan.qualities <= 1)).all()
        assert ((plan.work_ms >= 0) & (plan.work_ms <= schedule.worst_case_ms + 1e-9)).all()
    assert repr(schedule) == before


@pytest.mark.parametrize("control", WITHOUT_GAPS)
def test_no_tasks_and_tasks_that_take_no_time(control):
    assert qualities(control, []) == []
    plan = make_plan(schedule_of(control, [Row(0.0, 1), Row(0.0, 1)], speeds=(1, 1), now_ms=50))
    assert list(plan.work_ms) == [0, 0] and np.isfinite(plan.qualities).all()
