"""When a task is handed to a supervisor ahead of its slot, and what becomes of it."""

import pytest
from anysched_scheduler.core.placement.outlook import LEAD_MS
from anysched_scheduler.core.placement.reservations import MAX_WAIT_MS

from anysched_common.model.budget import AttemptId, Outcome
from anysched_scheduler.core import events, instructions
from tests.scheduler.core.harness import Harness, of_kind


def busy(control="until-due", queued=3, **supervisor):
    """Task a runs until 1000 on the only slot, and b, c and so on wait."""
    core = Harness(control)
    core.supervisor(**{"reserves": True} | supervisor)
    core.task("a", within=1000)
    for number in range(queued):
        core.task("bcdefgh"[number], within=5000 + number)
    assert core.reschedule() == ["a"]
    return core


def reserved_b():
    core = busy()
    core.advance(1000 - LEAD_MS)
    assert core.reschedule() == ["b"]
    return core


def flowing(run_ms, count=16):
    """That many tasks have ended by themselves, each after its time, and another has started."""
    core = Harness("until-due")
    core.supervisor(reserves=True)
    for number in range(count):
        core.task(f"old-{number}", within=60_000, full=None)
        core.reschedule()
        core.now += run_ms[number % len(run_ms)]
        core.end(f"old-{number}", Outcome.FINISHED, run_ms=run_ms[number % len(run_ms)])
    for number in range(20):
        core.task(str(number), within=60_000, full=None)
    return core, core.reschedule()


def test_the_next_task_is_reserved_just_before_a_budget_ends_and_starts_with_the_result():
    core = busy()
    core.advance(900)
    assert core.core.next_tick_ms == 1000 - LEAD_MS
    assert core.reschedule() == []
    core.advance(100 - LEAD_MS)
    assert core.core.may_dispatch
    assert core.reschedule() == ["b"]
    assert core.starts["b"].max_wait_ms == MAX_WAIT_MS
    assert len(core.state.queues) == 3 and not core.core.may_dispatch

    core.now = 1030
    given = core.end("a", run_ms=1030, stop_latency_ms=0)
    assert instructions.TaskChanged("b", "started") in given
    assert core.state.tasks["b"].start_ms == 1030
    assert core.budgets["b"].time_ms == 5000 - 1030
    assert core.reschedule() == []


def test_a_longer_budget_puts_the_reservation_off():
    core = busy("marginal")
    core.plan(500)
    core.task("late", within=9000)
    core.reschedule()
    core.plan(800)
    core.advance(700)
    assert core.reschedule() == []
    assert core.core.next_tick_ms == 800 - LEAD_MS


def test_a_lapsed_reservation_keeps_its_turn_and_costs_no_attempt():
    core = reserved_b()
    core.now += MAX_WAIT_MS
    assert core.send(events.AttemptUnstarted("s", AttemptId("b", 1))) == []
    assert core.reschedule() == []
    core.supervisor("other")
    assert core.reschedule() == ["b"]
    assert core.starts["b"].attempt.number == 1


def test_a_reserved_task_starts_nowhere_else():
    core = reserved_b()
    core.supervisor("other", slots=5)
    assert core.reschedule() == ["c", "d"]


def test_a_silent_supervisor_loses_its_reservation_but_not_through_the_scheduler_s_own_stall():
    core = reserved_b()
    core.now += 2000
    assert core.send(events.Tick()) == []
    core.supervisor("other")
    core.now += 1
    assert core.send(events.Tick()) == []
    core.now += 300
    assert core.send(events.Tick()) == [instructions.CancelAttempt("s", AttemptId("b", 1))]
    assert core.reschedule() == ["b"]
    assert core.starts["b"].supervisor_id == "other"


def test_a_cancelled_reservation_that_had_started_holds_its_slot_until_its_result():
    core = reserved_b()
    given = core.send(events.CancelRequested("b"))
    assert of_kind(instructions.CancelAttempt, given)[0].attempt == AttemptId("b", 1)
    core.end("a", stop_latency_ms=0)
    assert core.reschedule() == []
    core.end("b", Outcome.CANCELLED, stop_latency_ms=0)
    assert core.reschedule() == ["c"]


@pytest.mark.parametrize("started", [False, True])
def test_a_broken_stream_frees_the_task_unless_the_supervisor_says_that_it_started(started):
    core = reserved_b()
    core.send(events.SupervisorDetached("s"))
    held = [events.HeldAttempt(AttemptId("a", 1), 990, ended=True)]
    held += [events.HeldAttempt(AttemptId("b", 1), 1)] * started
    core.supervisor(held=held)
    core.end("a")
    assert (core.state.tasks["b"].attempt is not None) == started
    assert core.state.tasks["b"].failure_count == 0


@pytest.mark.parametrize("options", [{"reserves": False}, {"control": "fixed", "queued": 0}])
def test_nothing_is_reserved_on_an_older_supervisor_or_without_a_queue(options):
    core = busy(**options)
    core.advance(995)
    assert core.reschedule() == []


def test_under_edd_mct_a_supervisor_gets_the_task_that_the_schedule_has_on_it():
    core = Harness("bisection")
    core.supervisor("slow", reserves=True)
    core.task("a", full=100)
    core.reschedule()
    core.supervisor("fast", speed=10, reserves=True)
    core.task("b", full=2000)
    assert core.reschedule() == ["b"]
    core.task("long", within=5000, full=9000)
    core.task("short", within=6000, full=50)
    core.advance(100 - LEAD_MS)
    assert core.reschedule() == ["short"]
    assert core.starts["short"].supervisor_id == "slow"
    core.supervisor("idle", slots=2, speed=10)
    assert core.reschedule() == ["long"]


def test_a_short_queue_is_left_for_whichever_slot_comes_free_first():
    core = busy(queued=2)
    core.supervisor("other", reserves=True)
    assert core.reschedule() == ["b"]
    core.advance(995)
    assert core.reschedule() == []


@pytest.mark.parametrize(("run_ms", "reserved"), [(0.5, 8), (5, 3), (12, 1), (200, 0)])
def test_tasks_that_end_by_themselves_are_reserved_as_far_ahead_as_they_are_short(run_ms, reserved):
    assert len(flowing([run_ms])[1]) == 1 + reserved


def test_runs_of_mixed_lengths_keep_a_reservation_ready_while_one_may_end():
    core, _ = flowing([100, 300])
    core.advance(100 - LEAD_MS)
    renewed = 0
    while core.reschedule():
        renewed += 1
        core.now += MAX_WAIT_MS
        core.send(events.AttemptUnstarted("s", AttemptId("1", 1)))
    assert renewed == 5


def test_quick_runs_need_no_profile_until_they_stop_flowing_or_one_is_long():
    def quick(core):
        return core.state.paces.are_quick("p", core.state.running.values(), core.now)

    assert not quick(flowing([1], count=15)[0])
    assert not quick(flowing([1, 30])[0])
    core, _ = flowing([1] * 15 + [30])
    assert quick(core)
    core.now += 60
    assert not quick(core)
    core.state.paces.record("p", 1, 1.0, core.now)
    assert not quick(core), "the task that is still running has no estimate"
    core.send(events.CancelRequested("0"))
    assert quick(core)
