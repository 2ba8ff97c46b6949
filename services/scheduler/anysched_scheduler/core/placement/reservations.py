"""Hands a supervisor its next tasks just before it needs them, so that no slot idles.

A freed slot goes to the oldest reservation at both ends, so the result that frees it also tells the
core what has started. A reserved task can start nowhere else until its supervisor gives it back
or falls silent.
"""

from collections.abc import Callable, Iterable

from anysched_scheduler.core.budgets.rules import budget_of, update_budget
from anysched_scheduler.core.fleet import Reservation, Supervisor
from anysched_scheduler.core.instructions import StartAttempt, TaskChanged
from anysched_scheduler.core.placement.outlook import LEAD_MS
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask

MAX_WAIT_MS = 50.0
"""The longest that a wrong guess keeps a task from another slot, or ahead of a more urgent one."""
_SILENCE_MS = 500.0

Candidates = Callable[[Supervisor], Iterable[PendingTask]]
"""The queued tasks that the policy would start on a supervisor, in order."""


def make(state: State, candidates: Candidates, now_ms: float) -> None:
    """Reserve tasks for the slots that are about to come free. Free slots are filled first."""
    soon_free = state.outlook.soon_free
    while soon_free and state.queues:
        supervisor = soon_free.pop(next(iter(soon_free)))
        if supervisor.accepting and not supervisor.free_slots:
            _top_up(state, supervisor, candidates, now_ms)


def fill_slots(state: State, supervisor: Supervisor, now_ms: float) -> None:
    """Do what the supervisor did when its slots came free."""
    while supervisor.reservations and supervisor.free_slots:
        oldest = next(iter(supervisor.reservations.values()))
        begin(state, oldest, supervisor.free_slots[-1], now_ms)


def begin(state: State, reservation: Reservation, slot: int | None, now_ms: float) -> None:
    task = _remove(reservation)
    attempt = state.fleet.occupy(reservation.supervisor, reservation.id, slot, now_ms)
    if task is None:
        # The supervisor ignores a number that it has run, so a retry must not repeat this one.
        if elsewhere := state.tasks.get(attempt.id.task_id):
            elsewhere.attempt_count = max(elsewhere.attempt_count, attempt.id.number)
        return
    state.bind(task, attempt)
    task.budget, task.cap = reservation.budget, reservation.cap
    if slot is not None:
        attempt.problem = task.spec.problem
        state.instructions.append(TaskChanged(task.spec.id, "started"))
        update_budget(state, task, now_ms)
        state.outlook.watch(attempt, now_ms)


def lapse(state: State, reservation: Reservation) -> None:
    if task := _remove(reservation):
        state.queues.push(task)
    state.outlook.soon_free[reservation.supervisor.id] = reservation.supervisor


def forget(state: State, supervisor: Supervisor) -> None:
    """Its stream has ended. If it started one of them first, it says so when it attaches."""
    for reservation in list(supervisor.reservations.values()):
        lapse(state, reservation)
    state.outlook.soon_free.pop(supervisor.id, None)


def take_back_from_the_silent(state: State, read_ms: float) -> None:
    """A frozen supervisor keeps no queued task for its whole lease.

    `read_ms` is a moment whose messages have been read, so that the scheduler's own stall is no
    reason to start a task twice.
    """
    for supervisor in state.fleet.supervisors.values():
        for reservation in supervisor.reservations.values():
            silent_ms = read_ms - max(supervisor.heard_ms, reservation.made_ms)
            if silent_ms > _SILENCE_MS and (task := reservation.task):
                state.revoke(task)
                state.queues.push(task)


def _top_up(state: State, supervisor: Supervisor, candidates: Candidates, now_ms: float) -> None:
    other_slots = len(state.fleet.resources().speeds) - supervisor.slot_count
    # Without a backlog, a slot elsewhere could idle for want of the reserved task.
    if len(state.queues) <= other_slots:
        return
    wanted = sum(
        state.outlook.starts_soon(attempt, not other_slots, now_ms)
        for attempt in supervisor.attempts.values()
    )
    while len(supervisor.reservations) < wanted:
        able = (
            task
            for task in candidates(supervisor)
            if task.reservation is None and task.spec.problem in supervisor.problems
        )
        if (task := next(able, None)) is None:
            break
        _reserve(state, task, supervisor, now_ms)


def _reserve(state: State, task: PendingTask, supervisor: Supervisor, now_ms: float) -> None:
    attempt_id = supervisor.next_attempt(task)
    budget, cap = budget_of(state, task, now_ms + LEAD_MS, supervisor.speed)
    task.reservation = Reservation(attempt_id, supervisor, task, budget, cap, now_ms)
    supervisor.reservations[attempt_id] = task.reservation
    start = StartAttempt(supervisor.id, attempt_id, budget, task.best, MAX_WAIT_MS)
    state.instructions.append(start)


def _remove(reservation: Reservation) -> PendingTask | None:
    del reservation.supervisor.reservations[reservation.id]
    if (task := reservation.task) is not None:
        task.reservation = None
    return task
