"""From plans to budgets, and the reason that a task is given for its stop."""

import itertools
import math

import pytest

from anysched_common.model.budget import DiminishingRule, Outcome
from anysched_common.model.estimate import worst_case_estimate
from anysched_scheduler.core import events
from anysched_scheduler.core.demand import Demand
from anysched_scheduler.core.endings import ErrorCode, StopReason
from anysched_scheduler.core.margins import Margins
from tests.scheduler.core.harness import Harness


def running(control="bisection", speed=1.0, settings=None, **task):
    core = Harness(control, **settings or {})
    core.supervisor(speed=speed)
    core.task("a", **task)
    core.reschedule()
    return core


def test_a_budget_shrinks_and_grows_with_the_plans():
    core = running(speed=2, full=1000)
    assert core.budgets["a"].time_ms == 500
    core.plan(work=301, quality=0.3)
    assert (core.budgets["a"].time_ms, core.budgets["a"].quality) == (151, 0.3)
    core.task("b")
    core.reschedule()
    core.plan(work=800, quality=0.8)
    assert core.budgets["a"].time_ms == 400


def test_a_negligible_change_is_not_sent():
    core = running(full=1000)
    assert core.plan(work=995) == []


@pytest.mark.parametrize(("count", "told"), [(100, 9000), (300, 60_000)])
def test_in_a_large_fleet_a_change_is_sent_only_once_the_end_is_near(count, told):
    core = Harness("until-due")
    core.supervisor(slots=count)
    for number in range(count):
        core.task(str(number), within=60_000, full=None)
    for now, work, expected in [(0, 9000, told), (8200, 9000, 9000)]:
        core.now, core.state.stale = now, True
        core.reschedule()
        core.plan(work)
        assert {budget.time_ms for budget in core.budgets.values()} == {expected}
        assert (core.core.next_alarm_ms < 8200) == (expected != work)


@pytest.mark.parametrize(("work", "told"), [(9800, 9000), (10_000, 10_000), (8800, 8800)])
def test_a_large_fleet_is_not_told_of_a_little_more_time_but_of_a_little_less(work, told):
    core = Harness("until-due")
    core.supervisor(slots=1000)
    for number in range(1000):
        core.task(str(number), within=60_000, full=None)
    for now, planned in [(0, 9000), (8200, 9000), (8600, work)]:
        core.now, core.state.stale = now, True
        core.reschedule()
        core.plan(planned)
    assert {budget.time_ms for budget in core.budgets.values()} == {told}


def test_a_large_fleet_is_planned_less_often_and_hears_of_an_estimate_only_if_its_end_is_near():
    core = Harness("until-due")
    core.supervisor(slots=1000)
    for number in range(1000):
        core.task(str(number), within=10_000, full=None)
    core.reschedule()
    assert core.core.plan_interval_ms == 400
    for name, worst_ms in [("0", 500), ("1", 5000)]:
        core.send(events.TaskEstimated(name, worst_ms, worst_case_estimate(worst_ms)))
    assert [core.budgets[name].time_ms for name in "01"] == [500, 10_000]
    core.now = 4500
    core.plan()
    assert core.budgets["1"].time_ms == 5000


def test_plans_come_as_often_as_the_most_hurried_task_needs():
    core = running(within=600_000)
    core.plan(work=100)
    assert core.core.plan_interval_ms == 250
    core.task("b", within=2000)
    assert core.core.plan_interval_ms == 5
    core.send(events.CancelRequested("b"))
    core.reschedule()
    assert core.core.plan_interval_ms == 250


def test_a_queued_task_starts_with_its_planned_budget():
    core = running()
    core.plan(work=100)
    core.task("b", full=1000)
    core.reschedule()
    core.plan(work=40, quality=0.4)
    core.end("a")
    core.reschedule()
    assert core.starts["b"].budget.time_ms == 40


def test_a_plan_does_not_touch_the_task_that_took_over_an_ended_task_s_row():
    core = running(full=100)
    core.end("a")
    core.task("b", full=700)
    assert core.reschedule() == ["b"]
    assert core.plan(work=1) == []
    assert core.budgets["b"].time_ms == 700


@pytest.mark.parametrize(
    ("control", "task", "work", "time", "reason"),
    [
        ("bisection", {}, 5000, 5000, StopReason.QUALITY_CONTROL),
        ("bisection", {"worst": 300}, 5000, 300, StopReason.WORST_CASE_TIME),
        ("marginal", {}, 5000, 1000, StopReason.DUE_TIME),
        ("marginal", {}, 70, 70, StopReason.QUALITY_CONTROL),
        ("marginal", {"stop_when_negligible": True}, 5000, 100, StopReason.NEGLIGIBLE_GAIN),
        ("marginal", {"min_quality": 0.5}, 10, 50, StopReason.QUALITY_CONTROL),
        ("marginal", {"min_quality": 0.5, "full": 4000}, 10, 2000, StopReason.QUALITY_CONTROL),
    ],
)
def test_the_tightest_cap_sets_the_budget_and_the_reason(control, task, work, time, reason):
    core = running(control, **task)
    core.plan(work)
    assert core.budgets["a"].time_ms == time
    core.end("a")
    assert core.endings["a"].ending.cause is reason


@pytest.mark.parametrize(
    ("outcome", "objective", "cause", "words"),
    [
        (Outcome.OPTIMAL, 1, StopReason.OPTIMAL, "optimal"),
        (Outcome.LIMIT, None, ErrorCode.NO_SOLUTION, "no solution was found"),
        (Outcome.FINISHED, None, ErrorCode.NO_SOLUTION, "no solution was found"),
        (Outcome.INFEASIBLE, None, ErrorCode.INFEASIBLE, "no solution was found"),
        (Outcome.UNBOUNDED, 1, ErrorCode.UNBOUNDED, "unbounded"),
        (Outcome.INVALID, None, ErrorCode.INVALID_INSTANCE, "line 3"),
    ],
)
def test_each_outcome_has_its_ending(outcome, objective, cause, words):
    core = running()
    core.end("a", outcome, objective, message="line 3: no such shift")
    assert core.endings["a"].ending.cause is cause
    assert words in core.endings["a"].ending.message


def test_without_the_quality_service_tasks_run_until_due_and_plans_resume_after():
    core = running(within=3000, full=100)
    core.send(events.QualityAvailable(False))
    assert core.budgets["a"].time_ms == 3000
    assert core.plan(work=1) == []
    core.send(events.QualityAvailable(True))
    core.reschedule()
    core.plan(work=80)
    assert core.budgets["a"].time_ms == 80


def test_spare_capacity_buys_a_whole_curve_until_a_task_waits():
    core = running(settings={"explore": True}, within=1000, full=100, worst=800)
    core.plan(work=100)
    assert core.budgets["a"].time_ms == 800
    core.now = 300
    core.task("b")
    core.reschedule()
    assert core.budgets["a"].time_ms == 100


def test_a_solver_that_is_slow_to_launch_still_gets_its_minimum_quality():
    core = running("marginal", min_quality=0.5, full=4000)
    assert core.budgets["a"].time_ms == 2000
    assert 3_600_000 < core.budgets["a"].due_ms < math.inf


def test_a_whole_curve_is_not_bought_with_lateness():
    core = running(settings={"explore": True}, within=1000, full=100, worst=1200)
    core.plan(work=100)
    assert core.budgets["a"].time_ms == 100


def test_the_margin_follows_the_measured_delays():
    core = running("until-due", settings={"min_margin_ms": 10})
    assert core.budgets["a"].time_ms == 1000 - 10 - 15
    core.now = 1075
    core.end("a", run_ms=1055, stop_latency_ms=80)
    core.task("b", within=1000)
    core.reschedule()
    assert core.budgets["b"].time_ms == 1000 - 10 - 1.5 * (20 + 80) - 20


def test_the_margin_rises_at_once_and_falls_only_by_a_step_worth_the_messages():
    margins, clock = Margins(40), itertools.count(step=1000)
    for stop_latency_ms, expected_ms in [(100, 190), (102, 193), (95, 193), (80, 160)]:
        for _ in range(50):
            margins.record("p", 0, stop_latency_ms, next(clock))
        assert margins.of_task("p", 1000) == expected_ms


def test_a_rush_of_quick_answers_does_not_make_the_margin_forget_at_once():
    margins = Margins(40)
    stops(margins, 0, 100, 100, 100, apart_ms=500)
    after = stops(margins, 1100, *[0] * 600, apart_ms=10)
    assert (after[200], after[-1]) == (190, 50)


def stops(margins, start_ms, *latencies_ms, apart_ms=5000):
    """The margin of a 5 s task after each of these stops."""
    after = []
    for number, latency_ms in enumerate(latencies_ms):
        margins.record("p", 0, latency_ms, start_ms + number * apart_ms)
        after.append(margins.of_task("p", 5000))
    return after


@pytest.mark.parametrize("held_up", [1, 8])
def test_one_stall_does_not_raise_the_margin_however_many_answers_it_held_up(held_up):
    margins = Margins(40)
    assert stops(margins, 0, *[40] * 5) == [100] * 5
    margins.record_commit(0, 20_000)
    for _ in range(held_up):
        margins.record_commit(2000, 30_000)
    assert stops(margins, 30_000, *[2000] * held_up, apart_ms=1) == [100] * held_up
    assert stops(margins, 40_000, *[40] * 16) == [100] * 16


def test_the_margin_allows_for_stalls_only_while_they_are_expected():
    core = running("until-due", settings={"min_margin_ms": 40})
    for stall_ms in (200, 0):
        core.send(events.StallsExpected(stall_ms))
        assert core.budgets["a"].due_ms == 1000 - 100 - stall_ms


def test_a_slow_first_stop_counts_only_until_the_next():
    assert stops(Margins(40), 0, 2000, 40) == [2500, 100]


def test_slow_stops_that_recur_are_allowed_for_until_they_are_long_past():
    margins = Margins(40)
    assert stops(margins, 0, 40, 1000, 40, 1000, 40) == [100, 100, 100, 1540, 1540]
    assert stops(margins, 3_600_000, 40, 40)[-1] == 100


@pytest.mark.parametrize(("within", "margin"), [(1000, 100), (15_000, 150), (3_600_000, 400)])
def test_a_long_task_spares_a_hundredth_of_its_time_up_to_a_limit(within, margin):
    core = running("until-due", settings={"min_margin_ms": 40}, within=within, worst=1e7)
    assert core.budgets["a"].time_ms == core.schedule.due_ms[0] == within - margin


def test_the_margin_never_takes_more_than_half_of_a_short_task():
    core = running("until-due", settings={"min_margin_ms": 100}, within=50)
    assert core.budgets["a"].time_ms == 25


def test_the_diminishing_window_is_scaled_to_the_task():
    core = running("diminishing:window=0.1:ratio=0.5", speed=2, worst=4000)
    assert core.budgets["a"].diminishing == DiminishingRule(200, 0.5)


def test_demand_is_the_rate_of_arriving_work_and_then_fades():
    demand = Demand()
    for second in range(100):
        demand.add(second * 1000, response_ms=20_000, work_ms=6000)
    assert demand.slots(99_000, mean_speed=2) == pytest.approx(3)
    assert demand.slots(120_000, mean_speed=2) == 0
