"""Small simulations on the repository's own curves, and on made-up ones."""

from dataclasses import replace
from statistics import fmean

import pytest

from anysched_common.model.controls import Control
from anysched_tools.simulator.engine import simulate
from benchmarks.controller_cases import SOLVERS, generated
from benchmarks.workloads import stretched


def burst(solver="routing", load="burst10"):
    return generated(solver, load, tasks=200, seed=0, resources=4)


def run(scenario, control="marginal", **changes):
    return simulate(replace(scenario, control=Control(control), **changes))


@pytest.mark.parametrize("solver", [*SOLVERS, "staircase", "plateau", "late-first", "maximising"])
def test_a_burst_ends_with_less_gap_than_until_due_and_no_later(solver):
    ours, theirs = (run(burst(solver), control).measures for control in ("marginal", "until-due"))
    assert ours.mean_gap < theirs.mean_gap
    assert ours.on_time_share >= max(theirs.on_time_share, 0.97)


@pytest.mark.parametrize(
    "changes", [{"history": ()}, {"estimate_factor": 3}, {"estimate_factor": 1 / 3}]
)
def test_wrong_estimates_make_nobody_late(changes):
    assert run(burst("late-first"), **changes).measures.on_time_share >= 0.99


def test_no_resource_idles_while_a_task_waits():
    scenario = burst()
    records = run(scenario).records
    turns = [turn for each in records for turn in each.turns]
    for moment in {end_ms for _, end_ms in turns} | {each.task.arrival_ms for each in records}:
        if any(each.task.arrival_ms <= moment < each.start_ms for each in records):
            running = sum(start_ms <= moment < end_ms for start_ms, end_ms in turns)
            assert running == len(scenario.speeds)


def test_with_spare_capacity_tasks_run_to_their_due_or_worst_case_time():
    scenario = burst(load="calm")
    for each in run(scenario, speeds=[1.0] * 60).records:
        worst_case_ms = scenario.curves[each.task.instance].profile.worst_case_ms
        expected_ms = min(each.task.response_ms, worst_case_ms)
        assert each.end_ms - each.task.arrival_ms == pytest.approx(expected_ms, rel=0.02)


def test_weights_lower_the_weighted_gap():
    scenario = burst("maximising")
    tasks = [replace(t, weight=1 if i % 10 else 10) for i, t in enumerate(scenario.workload)]
    heeded, ignored = (
        fmean([each.gap for each in run(scenario, workload=own).records], [t.weight for t in tasks])
        for own in (tasks, scenario.workload)
    )
    assert heeded < 0.95 * ignored


def test_only_measured_estimation_sees_a_curve_ahead_of_time():
    scenario = burst("maximising")
    other = {
        name: replace(each, curve=replace(stretched(each, 0.5).curve, end_ms=each.curve.end_ms))
        for name, each in scenario.curves.items()
    }

    def ends(estimation, curves):
        return [each.end_ms for each in run(scenario, estimation=estimation, curves=curves).records]

    assert ends("full", other) == ends("full", scenario.curves)
    assert ends("measured", other) != ends("measured", scenario.curves)
