"""The table of a task's moves: events make each legal one, and no other can be made."""

import itertools

import pytest

from anysched_common.model.budget import Outcome
from anysched_scheduler.core import events
from anysched_scheduler.core.tasks import MOVES, Phase
from tests.scheduler.core.harness import Harness

QUEUED, HELD, RUNNING, ENDING, FINAL = Phase


def start(core):
    core.supervisor()
    core.reschedule()


def pause(core):
    core.plan()
    core.task("urgent", within=100)
    core.reschedule()
    core.plan(displaces={"urgent": "a"})


def resume(core):
    core.end("urgent")
    core.reschedule()


def hand_back(core):
    core.end("a", Outcome.HANDED_BACK, None)


def cancel(core):
    core.send(events.CancelRequested("a"))


def store(core):
    core.send(events.ResultStored("a"))


WAYS = {
    (QUEUED, HELD): [start],
    (QUEUED, ENDING): [cancel],
    (HELD, RUNNING): [start, pause, resume],
    (HELD, QUEUED): [start, pause, hand_back],
    (HELD, ENDING): [start, pause, cancel],
    (RUNNING, HELD): [start, pause],
    (RUNNING, QUEUED): [start, hand_back],
    (RUNNING, ENDING): [start, cancel],
    (ENDING, FINAL): [cancel, store],
}
WAY_TO = {QUEUED: [], RUNNING: [start], HELD: [start, pause], ENDING: [cancel]}
WAY_TO[FINAL] = [cancel, store]


def after(steps):
    """The task, and the moves that the last step made it make."""
    core, moves = Harness("marginal"), []
    core.stores = False
    core.task("a", within=60_000)
    task, move = core.state.tasks["a"], core.state.move

    def watched(moved, phase):
        moves.extend([(task.phase, phase)] * (moved is task))
        move(moved, phase)

    core.state.move = watched
    for step in steps:
        moves.clear()
        step(core)
    return core, task, moves


@pytest.mark.parametrize(
    ("old", "new"), list(itertools.product(Phase, Phase)), ids=lambda each: each.name
)
def test_a_move_is_made_by_events_if_it_is_legal_and_refused_if_not(old, new):
    assert ((old, new) in WAYS) == (new in MOVES[old])
    if new in MOVES[old]:
        assert (old, new) in after(WAYS[old, new])[2]
        return
    core, task, _ = after(WAY_TO[old])
    with pytest.raises(AssertionError, match=f"{old.name} to {new.name}"):
        core.state.move(task, new)
    assert task.phase is old


def test_nothing_changes_a_task_while_its_result_is_being_stored():
    core, _, moves = after([start, cancel])
    moves.clear()
    core.report("a", 5)
    core.send(events.StopRequested("a"))
    core.send(events.InstanceRefused("a", "bad"))
    cancel(core)
    core.end("a", Outcome.OPTIMAL)
    core.advance(70_000)
    assert not moves and core.seen("a").best is None
