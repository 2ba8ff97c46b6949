import csv
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np
import pytest

from anysched.errors import AnyschedError
from anysched_common.model.controls import CONTROLS, Control
from anysched_quality.controllers import make_plan
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.estimates import Estimates
from anysched_tools.simulator.scenario import Scenario, read_curves, read_history
from anysched_tools.simulator.workload import Arrival, read_workload
from tests.shared import SHARED, needs_shared
from tests.tools.simulator.builders import STAIRS, family, overload, run_of, scenario_of


def outcomes(scenario):
    return [(each.start_ms, each.end_ms, each.objective) for each in simulate(scenario).records]


def test_measures_of_a_case_worked_by_hand():
    scenario = scenario_of("fixed:share=0.25", run_of(STAIRS), [(0, 250), (0, 400)], speeds=[2])
    assert outcomes(scenario) == [(0, 250, 110), (250, 500, 110)]
    measures = simulate(scenario).measures
    assert (measures.tasks, measures.unsolved_tasks, measures.on_time_share) == (2, 0, 0.5)
    assert (measures.mean_normalized_lateness, measures.max_normalized_lateness) == (0.125, 0.25)
    assert (measures.mean_quality, measures.mean_gap) == pytest.approx((0.9, 10 / 110))


def test_an_arrival_cuts_the_running_tasks_budget():
    alone, crowded = [(0, 1000)], [(0, 1000), (500, 600), (500, 600)]
    assert outcomes(scenario_of("bisection", run_of(STAIRS), alone)) == [(0, 1000, 100)]
    assert outcomes(scenario_of("bisection", run_of(STAIRS), crowded))[0] == (0, 500, 110)


@pytest.mark.parametrize(
    ("run", "end_ms", "objective", "gap"),
    [
        (run_of([(700, 5), (900, 4)]), 700, 5, 0.2),
        (run_of([(2500, 5)]), 2500, 5, 0),
        (run_of([]), 2000, None, 1),
        (run_of([(5, 0)], end_ms=50), 50, 0, 0),
        (run_of([(5, 7)], end_ms=50, censored=True), 300, 7, 0),
        (run_of([(5, -8), (5, -4), (900, 4)], sense="max"), 300, -4, 2),
        (run_of([(0, 1)], worst_case_ms=0), 0, 1, 0),
    ],
    ids=["slow", "too slow", "unsolved", "finishes", "censored", "maximises", "instant"],
)
def test_unusual_curves(run, end_ms, objective, gap):
    [record] = simulate(scenario_of("until-due", run, [(0, 300)])).records
    assert (record.end_ms, record.objective, record.gap) == (end_ms, objective, gap)


def test_a_stop_at_the_due_time_is_on_time_despite_rounding():
    arrivals = [(1000.1 * index, 700.7) for index in range(50)]
    scenario = scenario_of("until-due", run_of(STAIRS), arrivals, speeds=[1.3])
    assert simulate(scenario).measures.on_time_share == 1


def test_diminishing_stops_after_a_window_without_gain():
    scenario = scenario_of("diminishing:window=0.1", run_of(STAIRS), [(0, 5000)])
    assert outcomes(scenario) == [(0, 610, 110)]


def test_a_tasks_own_minimum_quality_outranks_the_controller():
    scenario = scenario_of("min", run_of(STAIRS), [(0, 5000, 1.0, 0.9)])
    assert outcomes(scenario) == [(0, 400, 110)]


@pytest.mark.parametrize("control", CONTROLS)
def test_every_controller_gives_a_feasible_and_repeatable_result(control):
    scenario = overload(control, tasks=40, estimate_spread=2, seed=5)
    records = simulate(scenario).records
    assert [each.task for each in records] == list(scenario.workload)
    assert all(each.task.arrival_ms <= each.start_ms < each.end_ms for each in records)
    for speed in scenario.speeds:
        spans = sorted(turn for each in records if each.speed == speed for turn in each.turns)
        assert all(first[1] <= second[0] for first, second in pairwise(spans))
    assert simulate(replace(scenario, workload=scenario.workload[::-1])).records == records


def test_the_seed_changes_random_choices():
    assert outcomes(overload("random", 10, seed=1)) != outcomes(overload("random", 10, seed=2))


def test_control_holds_lateness_near_zero_where_no_control_is_far_late():
    assert simulate(overload("max")).measures.mean_normalized_lateness > 3
    assert abs(simulate(overload("bisection")).measures.mean_normalized_lateness) < 0.3


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("estimation", ["full", "linear", "worst-case", "measured"])
@pytest.mark.parametrize("control", ["bisection", "marginal"])
def test_only_measured_sees_a_curve_ahead_of_time(control, estimation, online):
    def first_schedule(scenario):
        seen = []
        simulate(scenario, lambda schedule: seen.append(schedule) or make_plan(schedule))
        with np.printoptions(threshold=10**6):
            return repr(seen[0])

    scenario = overload(control, 5, estimation=estimation, online=online)
    together = replace(scenario, workload=[replace(t, arrival_ms=0.0) for t in scenario.workload])
    other = {
        name: replace(run, curve=run_of(STAIRS).curve) for name, run in scenario.curves.items()
    }
    same = first_schedule(together) == first_schedule(replace(together, curves=other))
    assert same == (estimation != "measured")


def test_online_learning_without_history_finds_the_true_time():
    arrivals = [(3000 * index, 2500) for index in range(12)]
    scenario = scenario_of("bisection", run_of(STAIRS), arrivals, estimation="full")
    learning = [r.estimated_work_ms for r in simulate(replace(scenario, online=True)).records]
    assert (learning[0], learning[-1]) == pytest.approx((2000, 1000))
    assert {record.estimated_work_ms for record in simulate(scenario).records} == {2000}


@pytest.mark.parametrize("control", ["bisection", "until-due"])
def test_censored_runs_never_shrink_estimates_over_a_long_overload(control):
    scenario = overload(control, tasks=800, online=True)
    before = Estimates(replace(scenario, online=False))
    records = simulate(scenario).records
    got = fmean((r.end_ms - r.start_ms) * r.speed / r.estimated_work_ms for r in records)
    assert got < 0.5
    ratios = [
        r.estimated_work_ms / before.of_arrival(r.task.instance).times_ms[-1] for r in records
    ]
    assert min(ratios) > 0.9 and fmean(ratios[-100:]) == pytest.approx(1, abs=0.02)


def test_errors_on_estimates_scale_times_and_shift_gaps():
    scenario = overload("max", 1)
    instance = scenario.workload[0].instance
    true = Estimates(scenario).of_arrival(instance)
    slower = Estimates(replace(scenario, estimate_factor=3)).of_arrival(instance)
    assert slower.times_ms == pytest.approx(3 * true.times_ms)
    assert (slower.gaps >= true.gaps).all() and slower.gaps.sum() > true.gaps.sum()
    noisy = Estimates(replace(scenario, estimate_spread=2))
    factors = [noisy.of_arrival(instance).times_ms[-1] / true.times_ms[-1] for _ in range(200)]
    assert 0.5 <= min(factors) < 0.6 and 1.7 < max(factors) <= 2


@pytest.mark.parametrize(
    "change",
    [
        {"workload": []},
        {"workload": [Arrival(0, "absent", 1)]},
        {"speeds": [1, 0]},
        {"estimate_factor": float("nan")},
        {"estimate_spread": 0.5},
    ],
)
def test_a_senseless_scenario_is_refused(change):
    with pytest.raises(AnyschedError):
        replace(overload("max", 1, history=family("none", 0)), **change)


@needs_shared
@pytest.mark.parametrize("control", ["bisection", "individual", "naive"])
def test_agrees_with_an_independent_simulator(control):
    traces = SHARED / "traces"
    curves = read_curves(traces / "curves.jsonl")
    scenario = Scenario(
        workload=read_workload(traces / "burst10.csv", curves),
        curves=curves,
        history=read_history(traces / "history.jsonl"),
        speeds=[float(speed) for speed in (traces / "speeds.txt").read_text().split(",")],
        control=Control(control),
    )
    rows = csv.reader((traces / "reference.tsv").read_text().splitlines(), delimiter="\t")
    row = next(row for row in rows if row[:3] == ["burst10", control, "full"])
    measures = simulate(scenario).measures
    assert measures.mean_normalized_lateness == pytest.approx(float(row[4]), abs=0.1)
    assert measures.mean_gap == pytest.approx(float(row[7]), rel=0.15)
