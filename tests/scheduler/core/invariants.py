"""What holds of the scheduler's core after any event."""

import math
from collections import Counter

from anysched_common.model.controls import Policy
from anysched_scheduler.core.tasks import Phase


def check(state):
    tasks = state.tasks.values()
    assert +state.counts == Counter(each.phase for each in tasks)
    queued = Counter(each.spec.problem for each in tasks if each.phase is Phase.QUEUED)
    assert +state.queues.counts == queued
    assert {each.spec.problem for each in state.queues.heads()} == queued.keys()
    assert state.table.queued.sum() == queued.total()
    busy = Counter(each.spec.tenant for each in tasks if each.phase is Phase.RUNNING)
    assert busy == Counter({name: each.busy for name, each in state.tenants.items()})
    for task in tasks:
        _check_task(state, task)
    for supervisor in state.fleet.supervisors.values():
        _check_supervisor(state, supervisor)
    assert state.fleet.open.keys() <= state.fleet.supervisors.keys()


def check_no_slot_idles(state):
    """Holds after a Reschedule, except that EDD+MCT may wait for a faster resource."""
    eager = state.traits.policy is not Policy.EDD_MCT or not state.quality_available
    one_shot = state.fleet.resources().one_shot
    for free in state.fleet.supervisors.values():
        if not (free.connected and free.free_slots):
            continue
        for task in state.tasks.values():
            problem, attempt = task.spec.problem, task.placed
            if problem in one_shot:
                continue
            assert attempt is None or attempt.id not in free.waiting, "a slot idles beside it"
            if eager and free.accepting and problem in free.solvers:
                assert task.phase is not Phase.QUEUED, "a slot idles while a task is queued"
                assert not _could_move(task), "a slot idles while a paused task could move to it"


def _could_move(task):
    attempt = task.placed
    paused = attempt and attempt.id in attempt.supervisor.waiting and attempt.supervisor.connected
    return paused and attempt.solver.resumes and task.best and not task.stop_requested


def _check_task(state, task):
    attempt, phase = task.placed, task.phase
    assert state.table.tasks[task.row] is task
    assert state.table.queued[task.row] == (phase is Phase.QUEUED)
    assert state.table.solved[task.row] == task.solved
    unfinished = [each for each in task.turns if each.end_ms is None]
    assert unfinished == list(task.turns[-1:] if phase is Phase.RUNNING else ())
    assert task.pause_count >= 0
    if attempt is None:
        awaited = phase is Phase.HELD and state.awaited_until_ms < math.inf
        assert phase in (Phase.QUEUED, Phase.ENDING) or awaited
        return
    assert phase is (Phase.HELD if attempt.slot is None else Phase.RUNNING)
    assert state.fleet.supervisors[attempt.supervisor.id].attempts[attempt.id] is attempt
    budget = attempt.budget
    assert 0 <= budget.time_ms < math.inf and 0 <= budget.quality <= 1 and budget.due_ms >= 0
    assert 0 <= budget.limit_ms <= state.settings.max_run_ms


def _check_supervisor(state, supervisor):
    attempts = supervisor.attempts.values()
    used = [each.slot for each in attempts if each.slot is not None]
    assert sorted(used + supervisor.free_slots) == list(range(supervisor.slot_count))
    is_open = supervisor.connected and bool(supervisor.free_slots)
    assert (supervisor.id in state.fleet.open) == is_open
    held = {each.id for each in attempts if each.wanted and each.slot is None}
    assert {each.id for each in attempts if not each.ended} & held <= supervisor.waiting.keys()
    assert supervisor.waiting.keys() <= held
    for attempt in attempts:
        assert not attempt.wanted or state.tasks[attempt.id.task_id].attempt is attempt
