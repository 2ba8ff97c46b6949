"""A patient task gives way to an urgent one, and everything that can happen to it meanwhile."""

import pytest

from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.slots import Held, Solver
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.endings import ErrorCode, StopReason
from anysched_scheduler.core.view import Phase
from tests.scheduler.core.harness import PAUSABLE, RESUMING, Harness


def challenged(solver=PAUSABLE, objective=50, pause_limit=4, settings=None, **task):
    """Task a has run for 400 ms on the only slot, and a plan has been asked for with `urgent`."""
    core = Harness("marginal", **settings or {})
    core.supervisor(solver=solver, pause_limit=pause_limit)
    core.task("a", **{"within": 60_000, "full": 8000} | task)
    core.reschedule()
    core.plan()
    core.now = 400
    if objective is not None:
        core.report("a", objective)
    core.task("urgent", within=2000, full=2000)
    core.reschedule()
    return core


def paused(*arguments, **options):
    core = challenged(*arguments, **options)
    core.plan(displaces={"urgent": "a"})
    assert core.order() == (["urgent"], ["a"])
    return core


def test_a_paused_task_goes_on_where_it_was_and_only_its_running_time_counts():
    core = paused()
    core.advance(1000, heard="s")
    seen = core.seen("a")
    assert (seen.paused, seen.under_way, seen.running_ms) == (True, True, 400)
    assert core.view.supervisors()[0].paused_count == 1
    core.end("urgent", run_ms=1000)
    assert core.reschedule() == ["a"]
    core.now += 100
    seen = core.seen("a")
    assert (seen.paused, seen.running_ms, seen.attempt_count, seen.pause_count) == (
        False,
        500,
        1,
        1,
    )
    assert [turn[2:] for turn in seen.turns] == [(0, 400), (1400, None)]
    assert core.view.tenants(core.now)[0].slot_ms == 1500


def test_the_supervisor_s_own_count_of_running_time_replaces_the_scheduler_s():
    core = paused()
    core.send(events.AttemptReported("s", core.held("a", 380, waiting=True)))
    core.reschedule()
    assert core.seen("a").running_ms == core.schedule.pausing.done_ms[core.row("a")] == 380


def test_the_real_planner_pauses_a_patient_task_and_leaves_it_more_to_do():
    core = challenged()
    core.plan_for_real()
    assert core.order() == (["urgent"], ["a"])
    assert core.budgets["a"].time_ms > 4000 and core.budgets["urgent"].time_ms > 1000


@pytest.mark.parametrize(("turns", "first"), [(["a", "b"], "a"), (["b", "a"], "b")])
def test_a_free_slot_goes_to_whichever_waiting_task_has_the_first_turn(turns, first):
    core = paused()
    core.task("b", within=30_000)
    core.reschedule()
    core.plan(turns=turns)
    core.end("urgent")
    assert core.reschedule() == [first]


def test_a_queued_task_leaves_a_paused_one_its_slot_if_there_is_another():
    core = paused()
    core.task("b", within=500)
    core.supervisor("slow", speed=0.5)
    core.end("urgent")
    assert sorted(core.reschedule()) == ["a", "b"]


@pytest.mark.parametrize("change", ["a ends", "urgent is cancelled", "drain", "break", "free slot"])
def test_a_plan_that_has_been_overtaken_pauses_nothing(change):
    core = challenged()
    core.stores = False
    {
        "a ends": lambda: core.end("a"),
        "urgent is cancelled": lambda: core.send(events.CancelRequested("urgent")),
        "drain": lambda: core.send(events.SupervisorHeard("s", draining=True)),
        "break": lambda: core.send(events.SupervisorDetached("s")),
        "free slot": lambda: core.supervisor("other"),
    }[change]()
    core.plan(displaces={"urgent": "a"})
    assert core.seen("a").pause_count == 0


def test_a_released_supervisor_is_never_asked_to_pause():
    core = challenged(solver=None)
    core.plan(displaces={"urgent": "a"})
    assert core.order() == (["a"], [])


@pytest.mark.parametrize(
    ("solver", "objective", "pause_limit", "yields"),
    [
        (PAUSABLE, 50, 4, True),
        (PAUSABLE, None, 4, True),
        (PAUSABLE, 50, 0, False),
        (Solver(resumes=True), 50, 4, True),
        (Solver(resumes=True), None, 4, False),
        (Solver(), 50, 4, False),
        (None, 50, 0, False),
    ],
)
def test_a_plan_is_told_whether_a_task_can_give_way_without_loss(
    solver, objective, pause_limit, yields
):
    core = challenged(solver, objective, pause_limit)
    assert core.schedule.pausing.yields[core.row("a")] == yields


def test_where_it_cannot_pause_the_real_planner_still_serves_the_urgent_task():
    core = challenged(solver=None)
    core.plan_for_real()
    assert core.order() == (["a"], []) and core.budgets["a"].time_ms < 2000


def test_a_displaced_task_goes_on_from_its_incumbent_for_the_rest_of_its_work():
    core = paused(RESUMING)
    given = core.end("a", Outcome.DISPLACED, 45, run_ms=400)
    assert given == [instructions.TaskChanged("a", "displaced")]
    core.reschedule()
    core.plan(work=1000)
    core.end("urgent")
    assert core.reschedule() == ["a"]
    assert (core.starts["a"].resume.objective, core.budgets["a"].time_ms) == (45, 600)
    assert (core.seen("a").running_ms, core.state.tasks["a"].failure_count) == (400, 0)


@pytest.mark.parametrize(
    ("objective", "task", "answered"),
    [(45, {}, True), (None, {}, False), (45, {"min_quality": 0.9}, False)],
)
def test_one_that_cannot_resume_is_answered_unless_it_lacks_what_it_was_promised(
    objective, task, answered
):
    core = paused(objective=objective, **task)
    core.end("a", Outcome.DISPLACED, objective, run_ms=400)
    assert core.view.phase("a") is (Phase.FINAL if answered else Phase.QUEUED)
    assert not answered or core.endings["a"].ending.cause is StopReason.QUALITY_CONTROL


def test_a_client_s_stop_that_crosses_a_displacement_is_obeyed():
    core = paused(RESUMING, min_quality=0.9)
    core.send(events.StopRequested("a"))
    core.end("a", Outcome.DISPLACED, 45, run_ms=400)
    assert core.endings["a"].ending.cause is StopReason.CLIENT


@pytest.mark.parametrize("violations", [(), (3,)])
def test_it_moves_to_a_slot_that_would_idle_and_keeps_what_it_found_last(violations):
    core = paused(RESUMING, objective=None)
    core.report("a", 50, violations)
    left = core.starts["a"]
    core.supervisor("other")
    assert core.reschedule() == ["a"]
    assert (core.order("other"), core.told["s"].unwanted) == ((["a"], []), [left.attempt])
    assert core.starts["a"].resume.objective == 50
    core.end("a", Outcome.CANCELLED, 40, start=left, violations=violations)
    assert (core.seen("a").best.objective, core.view.phase("a")) == (40, Phase.RUNNING)


@pytest.mark.parametrize(("solver", "objective"), [(PAUSABLE, 50), (RESUMING, None)])
def test_it_stays_if_moving_would_lose_all_of_its_work(solver, objective):
    core = paused(solver, objective)
    core.supervisor("other")
    assert core.reschedule() == []


def test_a_stop_ends_it_without_a_slot():
    core = paused()
    core.send(events.StopRequested("a"))
    assert (core.budgets["a"].time_ms, core.order()) == (0, (["urgent"], ["a"]))
    core.end("a", run_ms=400)
    assert core.endings["a"].ending.cause is StopReason.CLIENT
    assert not core.core.may_dispatch


def test_one_that_is_stopped_without_a_solution_is_the_next_to_run():
    core = paused(objective=None)
    core.task("b", within=500)
    core.send(events.StopRequested("a"))
    core.reschedule()
    core.plan(turns=["b", "a"])
    core.end("urgent")
    assert core.reschedule() == ["a"]


def test_a_cancellation_ends_it_at_once_and_frees_no_slot():
    core = paused()
    core.task("b")
    core.send(events.CancelRequested("a"))
    assert core.endings["a"].ending.cause is None
    assert (core.order(), core.told["s"].unwanted) == ((["urgent"], []), [AttemptId("a", 1)])
    core.end("a", Outcome.CANCELLED)
    assert core.reschedule() == []


def test_it_is_answered_at_its_due_time_by_its_supervisor_or_else_without():
    core = paused(within=3000, settings={"min_margin_ms": 40})
    assert core.budgets["a"].due_ms == 2900
    core.advance(2579, heard="s")
    assert "a" not in core.endings
    core.advance(1, heard="s")
    assert core.endings["a"].ending.cause is StopReason.DUE_TIME


@pytest.mark.parametrize(
    ("stalls_ms", "ahead_ms"), [([300], 300), ([300, 700], 700), ([5000], 1200), ([700, 0], 0)]
)
def test_its_last_call_follows_the_stalls_that_are_expected(stalls_ms, ahead_ms):
    core = paused(within=3000, settings={"min_margin_ms": 40})
    for stall_ms in stalls_ms:
        core.send(events.StallsExpected(stall_ms))
    core.advance(2579 - ahead_ms, heard="s")
    assert "a" not in core.endings
    core.advance(1, heard="s")
    assert core.endings["a"].ending.cause is StopReason.DUE_TIME


@pytest.mark.parametrize("task", [{"objective": None}, {"min_quality": 0.9}])
def test_it_outlasts_its_due_time_for_a_first_solution_or_its_minimum_quality(task):
    core = paused(within=3000, **task)
    core.advance(5000, heard="s")
    core.end("urgent")
    assert core.reschedule() == ["a"]


def test_a_draining_supervisor_finishes_it_but_takes_no_other():
    core = paused()
    core.task("b", within=100)
    core.send(events.SupervisorHeard("s", draining=True))
    core.end("urgent")
    assert core.reschedule() == ["a"]


def test_a_drain_that_hands_it_back_is_no_failure():
    core = paused(settings={"max_attempts": 1})
    core.send(events.SupervisorHeard("s", draining=True))
    core.end("a", Outcome.HANDED_BACK, 45, run_ms=400)
    core.supervisor("other")
    assert core.reschedule() == ["a"]
    assert core.starts["a"].resume.objective == 45


def test_it_is_lost_with_its_supervisor_like_one_that_runs():
    core = paused(objective=None, settings={"max_attempts": 1})
    core.advance(6500)
    assert core.endings["a"].ending.cause is ErrorCode.SUPERVISOR_LOST


def test_a_supervisor_that_comes_back_has_the_last_word_on_what_is_paused():
    core = paused()
    core.send(events.SupervisorDetached("s"))
    core.now = 900
    core.supervisor(held=[core.held("a", 900)])
    assert (core.order(), core.view.phase("urgent")) == ((["a"], []), Phase.QUEUED)
    assert core.seen("a").running_ms == 900


def test_a_new_scheduler_adopts_it_as_paused_with_its_running_time():
    core = Harness("marginal")
    core.now = 5000
    for name in "ab":
        core.send(events.TaskArrived(events.TaskSpec(name, "p", 0, 60_000), 1, was_running=True))
    held = [Held(AttemptId("a", 1), 5000, 400, waiting=True), Held(AttemptId("b", 1), 4600, 4600)]
    core.supervisor(held=held)
    seen = core.seen("a")
    assert (core.order(), core.budgets["a"].due_ms) == ((["b"], ["a"]), 60_000)
    assert (seen.paused, seen.running_ms, seen.attempt_count) == (True, 400, 1)
    core.end("b")
    assert core.reschedule() == ["a"]


def test_without_the_quality_service_it_resumes_by_its_due_time():
    core = paused()
    core.task("b", within=90_000)
    core.reschedule()
    core.plan(turns=["b", "a"])
    core.send(events.QualityAvailable(False))
    core.end("urgent")
    assert core.reschedule() == ["a"]
