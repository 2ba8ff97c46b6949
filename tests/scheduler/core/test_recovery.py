"""What the core does when solvers crash and supervisors or an earlier scheduler vanish."""

from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.slots import Held
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.endings import ErrorCode, StopReason
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.view import Phase
from tests.scheduler.core.harness import Harness, Start


def running(within=60_000, control="until-due", **settings):
    core = Harness(control, **settings)
    core.supervisor("first")
    core.task("a", within=within, worst=100_000)
    core.reschedule()
    return core


def test_heartbeats_keep_a_long_task_from_being_delivered_again():
    core = running()
    core.supervisor("second")
    core.advance(50_000, heard=["first", "second"])
    assert core.reschedule() == []


def test_a_lost_task_resumes_elsewhere_and_the_old_attempt_s_result_is_ignored():
    core = running()
    superseded = core.starts["a"]
    core.report("a", 50)
    core.supervisor("second")
    core.advance(6500, heard=["second"])
    assert core.reschedule() == ["a"]
    assert core.starts["a"].resume.objective == 50
    core.supervisor("first", held=[Held(superseded.attempt, 6500, 6500)])
    assert core.told["first"].unwanted == [superseded.attempt]
    core.end("a", objective=1, start=superseded)
    assert "a" not in core.endings
    core.end("a", objective=40)
    assert core.endings["a"].task.best.objective == 40


def test_a_lost_task_whose_time_is_up_is_answered_with_its_incumbent():
    core = running(within=2000, control="bisection")
    core.report("a", 50)
    core.advance(6500)
    assert core.endings["a"].ending.cause is StopReason.INTERRUPTED
    assert core.endings["a"].task.best.objective == 50


def test_a_silent_supervisor_does_not_make_a_task_late():
    core = running(within=2000, min_margin_ms=40)
    core.report("a", 50)
    core.advance(1979)
    assert "a" not in core.endings
    core.now += 1
    core.send(events.Tick())
    assert core.endings["a"].ending.cause is StopReason.DUE_TIME


def test_a_task_that_kills_its_supervisors_fails_after_the_cap():
    core = running(max_attempts=2)
    core.advance(6500)
    core.supervisor("second")
    assert core.reschedule() == ["a"]
    core.advance(6500)
    assert core.endings["a"].ending.cause is ErrorCode.SUPERVISOR_LOST


def test_a_crash_is_retried_up_to_the_cap_and_then_explained():
    core = running()
    for _ in range(3):
        core.reschedule()
        core.end("a", Outcome.CRASHED, None, message="exit status 3", solver_output="trace")
    ending = core.endings["a"].ending
    assert (ending.cause, ending.solver_output) == (ErrorCode.SOLVER_FAILED, "trace")
    assert ending.message == "gave up after 3 attempts: exit status 3"


def test_a_crash_after_an_incumbent_answers_with_it():
    core = running()
    core.end("a", Outcome.CRASHED, 7)
    assert core.endings["a"].ending.cause is StopReason.INTERRUPTED


def test_a_drain_hands_the_task_on_without_counting_as_a_failure():
    core = running(max_attempts=1)
    core.send(events.SupervisorHeard("first", draining=True))
    core.end("a", Outcome.HANDED_BACK, 9)
    assert core.reschedule() == []
    core.supervisor("second")
    assert core.reschedule() == ["a"]
    assert core.starts["a"].resume.objective == 9


def test_a_supervisor_that_comes_back_keeps_its_task_and_is_told_its_budget():
    core = running()
    core.send(events.SupervisorDetached("first"))
    core.advance(3000)
    given = core.supervisor("first", held=[core.held("a", 3000)])
    assert given == [instructions.TellSupervisor("first")]
    assert list(core.told["first"].budgets) == [AttemptId("a", 1)]
    assert core.reschedule() == []


def test_an_attempt_that_outlives_its_lease_is_taken_on_again_and_counted_once():
    core = running()
    core.advance(6500)
    assert core.view.phase("a") is Phase.QUEUED
    core.supervisor("first", held=[core.held("a", 6500)])
    seen = core.seen("a")
    assert (seen.phase, seen.attempt_count, seen.running_ms) == (Phase.RUNNING, 1, 6500)


def test_a_result_that_is_sent_again_on_a_new_stream_counts_once():
    core = running(max_attempts=2)
    for _ in range(3):
        core.end("a", Outcome.CRASHED, None, run_ms=10)
        core.supervisor("first", held=[core.held("a", 10, ended=True)])
    assert (core.view.phase("a"), core.seen("a").running_ms) == (Phase.QUEUED, 10)


def test_an_attempt_that_ended_during_a_break_is_neither_paused_nor_resumed():
    core = running()
    core.task("b", within=90_000)
    core.send(events.SupervisorDetached("first"))
    given = core.supervisor("first", held=[core.held("a", 10, ended=True)])
    assert given == [instructions.TellSupervisor("first")]
    assert not core.seen("a").paused
    assert core.reschedule() == ["b"]
    core.end("a", Outcome.OPTIMAL)
    assert core.endings["a"].ending.cause is StopReason.OPTIMAL


def test_a_start_that_never_arrived_is_sent_again():
    core = running(max_attempts=1)
    core.supervisor("first", held=[])
    assert core.reschedule() == ["a"]
    assert core.starts["a"].attempt.number == 2


def test_a_new_scheduler_adopts_running_and_finished_attempts():
    core = Harness("until-due")
    core.now = 5000
    for name, was_running in (("going", True), ("done", True), ("unrecorded", False)):
        spec = TaskSpec(name, "p", 0, 60_000)
        core.send(events.TaskArrived(spec, int(was_running), was_running))
    held = [Held(AttemptId(name, 1), 4000, 4000) for name in ("going", "unrecorded")]
    done = Held(AttemptId("done", 1), 4000, 4000, ended=True)
    core.supervisor(slots=2, held=[*held, done])
    assert core.reschedule() == []
    assert core.budgets["going"].time_ms == 59_000
    core.end("done", start=Start("s", done.id))
    assert list(core.endings) == ["done"]


def test_a_new_scheduler_waits_one_lease_for_a_running_task_s_supervisor():
    core = Harness("until-due")
    core.send(events.TaskArrived(TaskSpec("a", "p", 0, 60_000), 1, was_running=True))
    core.now = 20_000  # Loading a long queue does not count.
    core.send(events.Tick())
    core.supervisor("other")
    core.advance(5500, heard=["other"])
    assert core.reschedule() == []
    core.advance(1000, heard=["other"])
    assert core.reschedule() == ["a"]


def test_a_scheduler_that_was_frozen_does_not_blame_its_supervisors():
    core = running()
    core.advance(500, heard=["first"])
    core.now += 30_000
    assert core.send(events.Tick()) == []


def test_a_large_message_lengthens_the_lease_only_while_the_stream_lasts():
    core = running()
    core.send(events.SupervisorHeard("first", silence_ms=60_000))
    core.advance(30_000)
    assert core.view.phase("a") is Phase.RUNNING
    core.send(events.SupervisorDetached("first"))
    core.advance(6500)
    assert core.view.phase("a") is Phase.QUEUED


def test_a_solver_that_refuses_the_resumed_solution_does_not_lose_it():
    core = running()
    core.end("a", Outcome.HANDED_BACK, 9)
    core.reschedule()
    core.end("a", Outcome.INVALID, None, message="no such start")
    assert core.endings["a"].ending.cause is StopReason.INTERRUPTED


def test_the_cap_on_attempts_outlasts_a_scheduler():
    core = Harness("until-due")
    core.send(events.TaskArrived(TaskSpec("a", "p", 0, 60_000), attempt_count=2))
    core.supervisor()
    core.reschedule()
    core.end("a", Outcome.CRASHED, None)
    assert core.endings["a"].ending.cause is ErrorCode.SOLVER_FAILED
