"""Which task starts where, and what a schedule holds."""

import pytest

from anysched_common.model.budget import Outcome
from anysched_scheduler.core import events, instructions
from tests.scheduler.core.harness import Harness, linear_estimate, of_kind


@pytest.mark.parametrize(
    ("control", "first"), [("bisection", "urgent"), ("until-due", "urgent"), ("fixed", "early")]
)
def test_the_policy_picks_the_first_task(control, first):
    core = Harness(control)
    core.task("early", within=5000)
    core.now = 10
    core.task("urgent", within=100)
    core.supervisor()
    assert core.reschedule() == [first]


def test_edd_mct_waits_for_a_resource_that_finishes_sooner():
    core = Harness()
    core.supervisor("slow", speed=1)
    core.supervisor("fast", speed=10)
    core.task("a", full=1000)
    core.task("b", within=2000, full=1000)
    assert core.reschedule() == ["a"]
    assert core.schedule.resources.tolist() == [1, 1]
    assert core.schedule.start_ms.tolist() == [0, 100]


def test_edd_mct_does_not_wait_behind_a_task_that_has_overrun():
    core = Harness()
    core.supervisor("one")
    core.supervisor("two")
    core.task("stuck", full=100)
    core.reschedule()
    core.now = 500
    core.task("next")
    assert core.reschedule() == ["next"]


def test_an_eager_policy_uses_the_fastest_free_resource_then_the_rest():
    core = Harness("until-due")
    core.supervisor("slow", speed=1)
    core.supervisor("fast", speed=10)
    core.task("a")
    core.task("b", within=2000)
    assert core.reschedule() == ["a", "b"]
    assert [core.starts[name].supervisor_id for name in "ab"] == ["fast", "slow"]


@pytest.mark.parametrize("control", ["bisection", "until-due"])
def test_tasks_go_only_where_they_can_run(control):
    core = Harness(control)
    core.supervisor("routes", problems=["routing"])
    core.task("roster", within=10, problem="rostering")
    core.task("route", within=500, problem="routing")
    assert core.reschedule() == ["route"]
    assert len(core.schedule) == 1
    core.supervisor("rosters", problems=["rostering"])
    assert core.reschedule() == ["roster"]


def test_one_problem_s_backlog_does_not_idle_another_s_slots():
    core = Harness("bisection", horizon=3)
    core.supervisor("crowded", problems="p")
    core.supervisor("idle", problems="q")
    for number in range(5):
        core.task(str(number))
    core.task("other", within=9000, problem="q")
    assert core.reschedule() == ["0", "other"]


@pytest.mark.parametrize(
    ("control", "min_quality", "meanwhile_ms"),
    [("until-due", 0, 1000), ("until-due", 0.1, 60_000), ("bisection", 0, 60_000)],
)
def test_a_task_starts_without_an_estimate_and_gets_its_limit_later(
    control, min_quality, meanwhile_ms
):
    core = Harness(control)
    core.supervisor(speed=2)
    core.task("a", within=1000, full=None, min_quality=min_quality)
    assert core.reschedule() == ["a"]
    assert core.budgets["a"].time_ms == meanwhile_ms
    core.send(events.TaskEstimated("a", 600, linear_estimate(600)))
    assert (core.budgets["a"].time_ms, core.budgets["a"].limit_ms) == (300, 300)


def test_a_task_is_planned_at_once_on_the_default_curve_however_many_wait_to_be_described():
    core = Harness("marginal")
    core.supervisor(speed=2)
    for number in range(300):
        core.task(str(number), within=3_600_000, full=None)
    assert core.reschedule() == ["0"]
    core.plan_for_real()
    core.report("0", 50)
    core.now = 100
    core.task("urgent", within=2000, full=None)
    core.reschedule()
    assert len(core.schedule) == 301
    assert core.schedule.worst_case_ms[core.row("urgent")] == 2000 * 2
    core.plan_for_real()
    assert core.order() == (["urgent"], ["0"])


def test_a_plan_for_the_default_curve_counts_only_until_there_is_an_estimate():
    core = Harness("until-due")
    core.supervisor(slots=2)
    core.task("early", full=None)
    core.task("late", full=None)
    core.reschedule()
    core.send(events.TaskEstimated("early", 5000, linear_estimate(5000)))
    core.plan(work=10)
    assert (core.budgets["early"].time_ms, core.budgets["late"].time_ms) == (1000, 10)
    core.send(events.TaskEstimated("late", 5000, linear_estimate(5000)))
    assert core.budgets["late"].time_ms == 1000
    assert core.core.wants_plan


def test_a_plan_that_expires_is_made_again_though_nothing_has_happened():
    core = Harness("marginal")
    core.supervisor()
    core.task("a")
    core.reschedule()
    core.plan(expires=400)
    assert (core.core.wants_plan, core.core.next_alarm_ms) == (False, 400)
    core.advance(400)
    assert core.core.wants_plan


def test_one_tenant_s_backlog_does_not_hide_another_from_the_plan():
    core = Harness("marginal", horizon=4)
    core.supervisor()
    core.send(events.ShareSet("flood", 3))
    for number in range(20):
        core.task(str(number), tenant="flood")
    core.task("modest", within=9000, tenant="other")
    core.reschedule()
    pausing = core.schedule.pausing
    assert pausing.shares[pausing.tenants[[core.row("0"), core.row("modest")]]].tolist() == [3, 1]


def test_a_burst_makes_one_schedule_and_the_next_waits_for_its_plan():
    core = Harness()
    core.supervisor(slots=2)
    for number in range(200):
        core.task(str(number))
    assert len(of_kind(instructions.RequestPlan, core.send(events.Reschedule()))) == 1
    assert (len(core.schedule), core.schedule.running_count) == (200, 2)
    core.task("late")
    assert core.send(events.Reschedule()) == []
    core.plan(work=100)
    core.reschedule()
    assert (core.schedule.number, len(core.schedule)) == (2, 201)


def test_a_schedule_holds_only_the_most_urgent_of_a_long_queue():
    core = Harness("until-due", horizon=3)
    core.supervisor()
    for within in (900, 300, 700, 100, 500, 200):
        core.task(str(within), within=within)
    core.reschedule()
    assert core.schedule.due_ms.tolist() == [100, 200, 300, 500]


def test_a_cancelled_task_holds_its_slot_until_the_solver_has_stopped():
    core = Harness("until-due")
    core.supervisor()
    core.task("a")
    core.task("b", within=2000)
    core.reschedule()
    core.send(events.CancelRequested("a"))
    assert core.told["s"].unwanted == [core.starts["a"].attempt]
    assert core.endings["a"].ending.cause is None
    assert core.reschedule() == []
    core.end("a", Outcome.CANCELLED)
    assert core.reschedule() == ["b"]


@pytest.mark.parametrize("control", ["bisection", "until-due", "fixed"])
def test_a_queued_task_that_is_stopped_goes_first_and_ends_at_its_first_solution(control):
    core = Harness(control)
    core.task("a")
    core.task("b", within=9000)
    core.send(events.StopRequested("b"))
    core.supervisor()
    assert core.reschedule() == ["b"]
    core.plan(work=5000)
    assert core.budgets["b"].time_ms == 0
