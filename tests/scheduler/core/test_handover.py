"""When a task is handed to a supervisor ahead of its slot, and what becomes of it."""

from string import ascii_lowercase

import pytest

from anysched_common.model.budget import Outcome
from anysched_common.model.slots import Solver
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.view import Phase
from tests.scheduler.core.harness import PAUSABLE, Harness


def after_runs(*runs_ms, queued="abcd", solver=PAUSABLE, other_slots=0):
    """The only slot has had these runs, and then the tasks arrive."""
    core = Harness("until-due", short_run_ms=20)
    core.supervisor(solver=solver)
    core.supervisor("other", slots=other_slots, problems="q")
    core.send(events.QualityAvailable(False))
    for number, run_ms in enumerate(runs_ms):
        core.task(f"old-{number}")
        core.reschedule()
        core.end(f"old-{number}", Outcome.FINISHED, run_ms=run_ms)
    for number, name in enumerate(queued):
        core.task(name, within=5000 + number)
    return core


def handed_b():
    core = after_runs(1)
    assert core.reschedule() == ["a", "b"]
    return core


@pytest.mark.parametrize(("run_ms", "early"), [(0.5, 24), (6, 5), (12, 2), (20, 1), (21, 0)])
def test_the_shorter_its_runs_the_more_a_supervisor_is_handed(run_ms, early):
    core = after_runs(*[run_ms] * 30, queued=ascii_lowercase)
    assert len(core.reschedule()) == 1 + early


@pytest.mark.parametrize(("last_ms", "early"), [(15, 5), (25, 0)])
def test_one_slower_run_ends_the_handing_over_only_if_it_is_no_longer_short(last_ms, early):
    core = after_runs(*[1] * 6, last_ms, queued="abcdefghij")
    assert len(core.reschedule()) == 1 + early


def test_a_run_that_was_displaced_says_nothing_of_how_short_runs_are():
    core = after_runs()
    core.reschedule()
    core.end("a", Outcome.DISPLACED, None, run_ms=1)
    assert core.reschedule() == ["a"]


@pytest.mark.parametrize(
    ("worst_ms", "solved", "handed"), [(200, True, ["b"]), (200, False, []), (2000, True, [])]
)
def test_the_next_task_is_handed_over_just_before_a_brief_run_is_sure_to_end(
    worst_ms, solved, handed
):
    core = after_runs(queued="")
    for name in "abc":
        core.task(name, within=60_000, worst=worst_ms)
    assert core.reschedule() == ["a"]
    if solved:
        core.report("a", 1.0)
    core.advance(worst_ms - 30)
    assert core.reschedule() == []
    core.advance(10)
    assert core.reschedule() == handed


def test_one_long_run_ends_it():
    assert after_runs(1, 1, 1, 200).reschedule() == ["a"]


@pytest.mark.parametrize(
    "options", [{"solver": None}, {"solver": Solver(one_shot=True)}, {"other_slots": 3}]
)
def test_not_to_a_released_supervisor_nor_a_one_shot_solver_nor_from_a_short_queue(options):
    assert after_runs(1, **options).reschedule() == ["a"]


@pytest.mark.parametrize("reported", [False, True])
def test_it_counts_as_queued_until_it_gets_the_slot(reported):
    core = handed_b()
    assert core.order() == (["a"], ["b"])
    assert not core.seen("b").under_way and core.view.not_begun_count() == 3
    core.now = 30
    core.end("a", run_ms=30)
    if reported:
        given = core.send(events.AttemptReported("s", core.held("b")))
        assert instructions.TaskChanged("b", "started") in given
    assert core.reschedule() == ([] if reported else ["b"])
    assert (core.seen("b").start_ms, core.seen("b").attempt_count) == (30, 1)


def test_tasks_start_in_the_order_in_which_they_were_handed_over():
    """The supervisor may have started the first before it heard of the second."""
    core = after_runs(1, 1, queued="ab")
    core.task("c", within=6000)
    core.reschedule()
    core.task("urgent", within=100)
    core.end("a", run_ms=1)
    core.reschedule()
    assert core.order() == (["b"], ["c", "urgent"])
    core.end("b", run_ms=1)
    assert core.reschedule() == ["c"]


def test_one_that_is_handed_back_keeps_its_turn_and_costs_no_attempt():
    core = handed_b()
    assert core.end("b", Outcome.HANDED_BACK, None) == []
    assert core.reschedule() == []
    core.supervisor("second")
    assert core.reschedule() == ["b"]
    assert (core.seen("b").attempt_count, core.state.tasks["b"].failure_count) == (1, 0)


def test_it_starts_nowhere_else():
    core = handed_b()
    core.supervisor("second", slots=5)
    assert core.reschedule() == ["c", "d"]


def test_a_silent_supervisor_loses_it_without_a_failure():
    core = handed_b()
    core.advance(6500)
    assert core.view.phase("b") is Phase.QUEUED
    assert [core.state.tasks[name].failure_count for name in "ab"] == [1, 0]


def test_one_that_is_cancelled_is_withdrawn():
    core = handed_b()
    core.send(events.CancelRequested("b"))
    assert (core.order(), core.told["s"].unwanted) == ((["a"], []), [core.starts["b"].attempt])
    core.end("a", run_ms=100)
    assert core.reschedule() == ["c"]


@pytest.mark.parametrize("started", [False, True])
def test_a_broken_stream_frees_it_unless_the_supervisor_says_that_it_started(started):
    core = handed_b()
    core.send(events.SupervisorDetached("s"))
    core.supervisor(held=[core.held("a", ended=True), *[core.held("b", 1)] * started])
    core.end("a")
    assert core.view.phase("b") is (Phase.RUNNING if started else Phase.QUEUED)
    assert (core.seen("b").attempt_count, core.state.tasks["b"].failure_count) == (started, 0)
