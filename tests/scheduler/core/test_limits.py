"""Hard deadlines, hard rules, bounds, one-shot solvers and the operator's cap on running time."""

import pytest

from anysched_common.model.budget import Outcome
from anysched_common.model.slots import Solver
from anysched_scheduler.core import events
from anysched_scheduler.core.endings import ErrorCode, StopReason
from anysched_scheduler.core.view import Phase
from tests.scheduler.core.harness import Harness
from tests.scheduler.core.test_budgets import running
from tests.scheduler.core.test_pausing import paused

ONE_SHOT = Solver(one_shot=True)


@pytest.mark.parametrize("phase", [Phase.QUEUED, Phase.HELD, Phase.RUNNING])
def test_a_hard_deadline_fails_a_task_without_a_solution_wherever_it_is(phase):
    core = paused(objective=None, within=1000, hard_deadline=True)
    if phase is Phase.QUEUED:
        core.end("a", Outcome.DISPLACED, None)
    elif phase is Phase.RUNNING:
        core.end("urgent")
        core.reschedule()
    core.advance(599)
    assert (core.view.phase("a"), core.core.next_alarm_ms) == (phase, 1000)
    core.advance(1)
    assert core.endings["a"].ending.cause is ErrorCode.NO_SOLUTION


@pytest.mark.parametrize("control", ["marginal", "bisection", "fixed"])
def test_a_hard_deadline_comes_before_a_plan_and_a_minimum_quality(control):
    core = running(control, full=8000, min_quality=0.9, hard_deadline=True)
    core.plan(work=8000)
    core.report("a", 50)
    assert core.budgets["a"].due_ms == 1000
    core.advance(1000)
    assert core.endings["a"].ending.cause is StopReason.DUE_TIME


def test_a_task_that_breaks_hard_rules_is_planned_and_waited_for_as_one_without_a_solution():
    core = running("marginal")
    core.plan()
    core.report("a", 10, violations=(2, 0))
    core.task("b")
    core.reschedule()
    assert not core.schedule.pausing.solved[core.row("a")]
    core.send(events.StopRequested("a"))
    core.advance(2000)
    assert "a" not in core.endings


def test_it_fails_with_its_best_attempt_if_it_ends_so():
    core = running("marginal")
    core.report("a", 90, violations=(1, 7))
    core.end("a", Outcome.LIMIT, 10, violations=(2, 0))
    ending, task = core.endings["a"]
    assert ending.cause is ErrorCode.NO_SOLUTION and "breaks hard rules" in ending.message
    assert task.best.violations == (1, 7)


def test_any_solution_beats_a_best_attempt_and_a_later_one_an_equal():
    core = running("marginal")
    core.report("a", 10, violations=(1,))
    assert core.report("a", 90, violations=(0,))
    assert not core.report("a", 5, violations=(1,))
    assert core.report("a", 90, violations=(0,))


@pytest.mark.parametrize(
    ("shift", "scale", "most_gain"), [(0, 0, 0.1), (1e6, 0, 0.1), (1e6, 1000, 0.01)]
)
def test_a_plan_expects_no_more_gain_than_the_bound_leaves(shift, scale, most_gain):
    core = running("marginal")
    core.task("b")
    core.report("a", shift + 100)
    core.plan()
    core.reschedule()
    core.plan()
    core.send(events.BoundReported("s", core.starts["a"].attempt, shift + 90, scale))
    assert core.seen("a").bound == shift + 90
    core.reschedule()
    assert core.schedule.pausing.most_gain[core.row("a")] == pytest.approx(most_gain)


def test_the_supervisor_is_told_the_target_gap_and_the_client_that_it_was_reached():
    core = running("marginal", target_gap=0.01)
    assert core.budgets["a"].target_gap == 0.01
    core.end("a", Outcome.TARGET_GAP)
    assert core.endings["a"].ending.cause is StopReason.TARGET_GAP


def one_shots(count, control="marginal", **settings):
    core = Harness(control, **settings)
    core.supervisor(solver=ONE_SHOT)
    for number in range(count):
        core.task(str(number), within=4000, full=60_000, worst=60_000)
    return core


def start_on(core, plan):
    """Plan and wait as the core asks, until a task starts."""
    for _ in range(10):
        started = core.reschedule()
        plan()
        if started := started or core.reschedule():
            return started[0]
        core.advance(min(core.core.next_alarm_ms - core.now, 100))
    raise AssertionError("no task starts")


def test_a_one_shot_task_waits_for_its_burst_and_a_plan_and_then_keeps_its_time():
    core = one_shots(1)
    assert start_on(core, lambda: core.plan(work=900)) == "0"
    assert (core.now, core.budgets["0"].time_ms) == (100, 900)
    core.task("more")
    core.plan()
    core.reschedule()
    row = core.row("0")
    assert (core.schedule.least_work_ms[row], core.schedule.most_work_ms[row]) == (900, 900)
    assert not core.schedule.pausing.yields[row]
    core.plan(work=300)
    assert core.budgets["0"].time_ms == 900


def test_it_gets_some_time_whatever_the_plan_and_is_not_killed_for_an_overrun():
    core = one_shots(1)
    start_on(core, lambda: core.plan(work=0))
    assert core.budgets["0"].time_ms == 200 and core.budgets["0"].limit_ms > 5000


def test_without_the_quality_service_it_starts_at_once():
    core = one_shots(1)
    core.send(events.QualityAvailable(False))
    assert core.reschedule() == ["0"]


def test_a_burst_of_one_shot_tasks_shares_its_time_and_is_on_time_despite_overruns():
    core, used_ms = one_shots(4, min_margin_ms=40), 0
    for _ in range(4):
        name = start_on(core, core.plan_for_real)
        time_ms = core.budgets[name].time_ms
        core.advance(time_ms + 50, heard="s")
        core.end(name, run_ms=time_ms + 50, stop_latency_ms=50)
        used_ms += time_ms
    assert 0.6 * 4000 <= used_ms < core.now <= 4000


def test_the_operator_s_cap_ends_a_run_with_a_solution_or_without():
    core = running("marginal", settings={"max_run_ms": 700}, within=1e9, worst=1e9, min_quality=1)
    assert (core.budgets["a"].time_ms, core.budgets["a"].limit_ms) == (700, 700)
    core.end("a", Outcome.LIMIT, run_ms=700)
    assert "as long as the operator allows" in core.endings["a"].ending.message


def test_the_cap_counts_over_all_of_a_task_s_attempts():
    core = running("marginal", settings={"max_run_ms": 700}, within=1e9, worst=1e9)
    for left_ms in (400, 100):
        core.end("a", Outcome.HANDED_BACK, None, run_ms=300)
        core.reschedule()
        assert core.budgets["a"].limit_ms == left_ms
