"""Pauses, searches for a first solution and one-shot solvers, through the simulator."""

from dataclasses import replace

import pytest

from anysched_common.model.controls import Control
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.scenario import Scenario
from anysched_tools.simulator.workload import Arrival
from benchmarks.controller_cases import generated
from benchmarks.workloads import with_mixed_due_times
from tests.tools.simulator.builders import run_of

MINUTE = 60_000
POINTS = [(10 * 1.5**step, 100 + 50 * 0.8**step) for step in range(22)]
SLOW = run_of(POINTS, MINUTE, "slow")
EASY = run_of([(300, 5), (600, 4)], MINUTE, "easy", end_ms=600)
HOPELESS = run_of([], MINUTE, "hopeless")


def play(workload, runs=(SLOW, EASY, HOPELESS), **settings):
    fleet = {"speeds": [1.0], "slot_counts": [2], **settings}
    curves = {run.id: run for run in runs}
    return simulate(Scenario(workload=workload, curves=curves, **fleet)).records


def patient_then_urgent(urgent=2, **settings):
    workload = [Arrival(0, "slow", 10 * MINUTE)] * 2 + [Arrival(3000, "slow", 2000)] * urgent
    records = play(workload, **settings)
    return records[:2], records[2:]


@pytest.mark.parametrize("slots", [{}, {"speeds": [1.0, 1.0], "slot_counts": ()}])
@pytest.mark.parametrize("estimation", ["full", "measured"])
def test_patient_tasks_lose_nothing_to_urgent_ones(slots, estimation):
    patient, urgent = patient_then_urgent(estimation=estimation, **slots)
    assert [(each.gap, each.pause_count) for each in patient] == [(0, 1), (0, 1)]
    assert all(each.running_ms == pytest.approx(MINUTE, abs=2) for each in patient)
    assert all(each.solved_on_time and each.running_ms > 1900 for each in urgent)


@pytest.mark.parametrize("within_ms", [10_000, 20_000, 40_000])
def test_a_task_that_is_only_somewhat_more_patient_is_paused_too(within_ms):
    workload = [Arrival(0, "slow", within_ms)] * 2 + [Arrival(2000, "slow", 2000)] * 6
    records = play(workload)
    assert all(each.solved_on_time for each in records)
    assert all(each.running_ms > within_ms - 2100 for each in records[:2])
    assert sum(each.running_ms for each in records[2:]) > 0.9 * 2 * 2000


def test_a_rush_pauses_each_patient_task_once():
    patient, urgent = patient_then_urgent(urgent=30)
    assert [each.pause_count for each in patient] == [1, 1]
    assert all(each.solved_on_time for each in urgent)
    assert sum(each.running_ms for each in urgent) > 0.9 * 2 * 2000


def test_without_room_for_pauses_urgent_tasks_are_still_on_time():
    patient, urgent = patient_then_urgent(paused_per_slot=0)
    assert all(each.solved_on_time for each in patient + urgent)


def test_a_paused_task_is_answered_by_its_due_time():
    rush = [Arrival(1000 + 100 * index, "slow", 300, weight=1000) for index in range(200)]
    first, *others = play([Arrival(0, "slow", 10_000), *rush], slot_counts=[1])
    assert first.pause_count and first.solved_on_time
    assert all(each.solved_on_time for each in others)


def test_a_task_that_will_get_no_more_is_answered_at_once():
    flat = run_of([(1, 5)], MINUTE, "flat")
    workload = [Arrival(0, "flat", 5000), *[Arrival(1000, "slow", 4000)] * 5]
    first = play(workload, (flat, SLOW), slot_counts=[1], estimation="measured")[0]
    assert first.end_ms < 1100


@pytest.mark.parametrize("history", [(), [EASY] * 18 + [HOPELESS] * 2])
def test_hopeless_instances_hold_nobody_up(history):
    easy = [Arrival(1000 + 700 * index, "easy", 3000) for index in range(20)]
    records = play([Arrival(0, "hopeless", 5000)] * 3 + easy, history=history)
    assert all(each.solved_on_time for each in records[3:])
    assert [each.running_ms for each in records[:3]] == pytest.approx([MINUTE] * 3, abs=2)


def test_a_hard_deadline_ends_a_search_at_the_due_time():
    [record] = play([Arrival(0, "hopeless", 5000, hard_deadline=True)])
    assert (record.end_ms, record.objective) == (5000, None)


def test_an_overdue_search_ends_although_the_fleet_is_never_free():
    late = run_of([(3000, 1)], MINUTE, "late")
    stream = [Arrival(500 * index, "slow", 2000) for index in range(600)]
    first, *others = play([Arrival(0, "late", 100), *stream], (late, SLOW), slot_counts=[1])
    assert first.objective == 1 and 20_000 < first.end_ms < 200_000
    assert sum(each.solved_on_time for each in others) >= 0.99 * len(others)


def test_searches_that_cannot_all_be_kept_paused_still_end():
    records = play([Arrival(100 * index, "hopeless", 20_000) for index in range(16)])
    assert max(each.end_ms for each in records) < 3 * 16 * MINUTE / 2


def test_a_bound_leaves_no_gain_to_expect():
    proved = run_of(POINTS[:1], MINUTE, "proved", bound_times_ms=[1, 20], bounds=[0, 149.999])
    workload = [Arrival(0, name, 4000) for name in ("proved", "slow", "slow", "slow")]
    bounded, *others = play(workload, (proved, SLOW), slot_counts=[1])
    assert bounded.running_ms < 0.1 * min(each.running_ms for each in others)


def test_one_shot_tasks_share_the_time_until_their_due_time():
    records = play([Arrival(0, "slow", 4000)] * 4, [replace(SLOW, one_shot=True)], slot_counts=[1])
    assert all(each.solved_on_time and each.running_ms > 700 for each in records)


@pytest.mark.parametrize("solver", ["routing", "staircase"])
def test_mixed_due_times_cost_few_pauses_and_less_gap_than_no_pauses(solver):
    scenario = generated(solver, "burst3", tasks=120, seed=0, resources=4)
    workload = with_mixed_due_times(scenario.workload, 2000, 200_000)
    scenario = replace(scenario, workload=workload, speeds=[2.0], slot_counts=[4])
    ours = simulate(scenario).measures
    assert ours.solved_on_time_share == 1 and 0 < ours.mean_pauses < 2
    for other in (
        replace(scenario, paused_per_slot=0),
        replace(scenario, control=Control("until-due")),
    ):
        assert ours.mean_gap_at_due < simulate(other).measures.mean_gap_at_due
