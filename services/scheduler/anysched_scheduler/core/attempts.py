"""What supervisors report, and what becomes of their tasks when they fail or come back."""

import heapq
import math

from anysched_common.model.budget import Outcome
from anysched_scheduler.core import endings, events
from anysched_scheduler.core.budgets.rules import update_budget
from anysched_scheduler.core.endings import ErrorCode
from anysched_scheduler.core.fleet import Attempt, Supervisor
from anysched_scheduler.core.instructions import CancelAttempt, DropSupervisor, TaskChanged
from anysched_scheduler.core.placement import reservations
from anysched_scheduler.core.placement.paces import QUICK_MS
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Cap, PendingTask


def attach(state: State, event: events.SupervisorAttached, now_ms: float) -> None:
    """Make the core's picture of a supervisor agree with the supervisor's own."""
    supervisor = state.fleet.supervisors.get(event.supervisor_id)
    if supervisor is None:
        supervisor = Supervisor(
            event.supervisor_id, event.name, event.slot_count, event.speed, event.problems, now_ms
        )
        state.fleet.add(supervisor)
    supervisor.connected, supervisor.heard_ms = True, now_ms
    supervisor.takes_reservations = event.takes_reservations
    reservations.forget(state, supervisor)
    state.fleet.changed(supervisor)
    state.stale = True
    held_ids = {held.id for held in event.held}
    for attempt in [each for each in supervisor.attempts.values() if each.id not in held_ids]:
        _lose_start(state, attempt, now_ms)
    for held in event.held:
        attempt = supervisor.attempts.get(held.id) or _adopt(state, supervisor, held, now_ms)
        attempt.problem = None
        if held.ended:
            continue
        if attempt.task is None:
            state.instructions.append(CancelAttempt(supervisor.id, attempt.id))
        else:
            # Changes made while it was away never reached it.
            attempt.task.budget = None
            update_budget(state, attempt.task, now_ms)


def hear(state: State, event: events.SupervisorHeard, now_ms: float) -> None:
    if supervisor := state.fleet.supervisors.get(event.supervisor_id):
        supervisor.heard_ms = now_ms + event.silence_ms
        if event.draining and not supervisor.draining:
            supervisor.draining = state.stale = True
            state.fleet.changed(supervisor)


def detach(state: State, event: events.SupervisorDetached, now_ms: float) -> None:
    if supervisor := state.fleet.supervisors.get(event.supervisor_id):
        supervisor.connected, state.stale = False, True
        supervisor.heard_ms = min(supervisor.heard_ms, now_ms)
        state.fleet.changed(supervisor)
        reservations.forget(state, supervisor)
        if not supervisor.attempts:
            state.fleet.remove(supervisor)


def report(state: State, event: events.IncumbentReported, now_ms: float) -> None:
    supervisor = state.fleet.supervisors.get(event.supervisor_id)
    attempt = supervisor.attempts.get(event.attempt) if supervisor else None
    if attempt is None or (task := attempt.task) is None:
        return
    if task.best is None and now_ms < state.last_call_ms(task):
        state.add_last_call(task)
    if task.offer(event.incumbent):
        state.instructions.append(TaskChanged(task.spec.id, "incumbent"))


def end(state: State, event: events.AttemptEnded, now_ms: float) -> None:
    if (supervisor := state.fleet.supervisors.get(event.supervisor_id)) is None:
        return
    if event.attempt in supervisor.reservations:
        # It had a slot that the core thought taken. Its result is good all the same.
        reservations.begin(state, supervisor.reservations[event.attempt], None, now_ms)
    if (attempt := supervisor.attempts.get(event.attempt)) is None:
        return
    _learn(state, attempt, event, now_ms)
    if task := _release(state, attempt):
        _conclude(state, task, event, now_ms)
    reservations.fill_slots(state, supervisor, now_ms)


def unstart(state: State, event: events.AttemptUnstarted, now_ms: float) -> None:
    if (supervisor := state.fleet.supervisors.get(event.supervisor_id)) is None:
        return
    if event.attempt in supervisor.reservations:
        reservations.lapse(state, supervisor.reservations[event.attempt])
    elif attempt := supervisor.attempts.get(event.attempt):
        _lose_start(state, attempt, now_ms)
        reservations.fill_slots(state, supervisor, now_ms)


def _lose_start(state: State, attempt: Attempt, now_ms: float) -> None:
    """It never began, which is no fault of the task's."""
    if task := _release(state, attempt):
        _retry(state, task, "handed_back", "its start was lost", now_ms)


def _learn(state: State, attempt: Attempt, event: events.AttemptEnded, now_ms: float) -> None:
    if attempt.problem is None:
        return
    run_ms = event.run_ms
    if event.stop_latency_ms is not None:
        in_transit_ms = now_ms - attempt.start_ms - run_ms
        state.margins.record(attempt.problem, in_transit_ms, event.stop_latency_ms)
        # The stop at a worst-case time of next to nothing races the solver's own end.
        if not (run_ms < QUICK_MS and attempt.task and attempt.task.cap is Cap.WORST_CASE):
            run_ms = math.inf
    state.paces.record(attempt.problem, run_ms, attempt.supervisor.speed, now_ms)


def _conclude(state: State, task: PendingTask, event: events.AttemptEnded, now_ms: float) -> None:
    if task.best is None and event.best is not None and event.outcome is Outcome.HANDED_BACK:
        state.add_last_call(task)
    task.offer(event.best)
    if event.outcome in (Outcome.HANDED_BACK, Outcome.CANCELLED):
        _retry(state, task, "handed_back", "its supervisor shut down", now_ms)
    elif event.outcome is Outcome.CRASHED or (event.outcome is Outcome.INVALID and task.best):
        what = event.message or "the solver crashed"
        _retry(state, task, "crashed", what, now_ms, event.solver_output)
    else:
        control = state.settings.control.name
        state.finish(
            task, endings.of_run(task, event.outcome, event.run_ms, event.message, control)
        )


def expire_leases(state: State, now_ms: float) -> None:
    for supervisor in list(state.fleet.supervisors.values()):
        if now_ms - supervisor.heard_ms > state.settings.lease_ms:
            reservations.forget(state, supervisor)
            for attempt in list(supervisor.attempts.values()):
                if task := _release(state, attempt):
                    _retry(state, task, "lost", "its supervisor was lost", now_ms)
            state.fleet.remove(supervisor)
            state.stale = True
            state.instructions.append(DropSupervisor(supervisor.id))
    for task_id in [each for each, until_ms in state.awaited.items() if now_ms > until_ms]:
        del state.awaited[task_id]
        _retry(state, state.tasks[task_id], "lost", "its supervisor was lost", now_ms)


def answer_when_due(state: State, now_ms: float) -> None:
    """A task is not late because its solver is slow to stop or its supervisor has gone quiet."""
    calls = state.last_calls
    while calls and (calls[0][0] <= now_ms or calls[0][1] not in state.tasks):
        task = state.tasks.get(heapq.heappop(calls)[1])
        if task is None:
            continue
        if task.attempt is not None and task.attempt.supervisor.connected:
            if not state.stops_at_due or task.cap is Cap.MIN_QUALITY:
                continue
            # Its budget is over, so it ends by itself; a cancel would cost the warm process.
            state.unbind(task)
        state.finish(task, endings.ANSWERED_WHEN_DUE)


def _release(state: State, attempt: Attempt) -> PendingTask | None:
    task = attempt.task
    state.fleet.release(attempt)
    state.stale = True
    if task is not None:
        state.unbind(task)
    return task


def _adopt(
    state: State, supervisor: Supervisor, held: events.HeldAttempt, now_ms: float
) -> Attempt:
    """Take an unknown attempt on, unless a later one has superseded it."""
    slot = None if held.ended or not supervisor.free_slots else supervisor.free_slots[-1]
    attempt = state.fleet.occupy(supervisor, held.id, slot, now_ms - held.age_ms)
    task = state.tasks.get(held.id.task_id)
    if task is not None:
        if task.attempt is None and held.id.number >= task.attempt_count:
            state.bind(task, attempt)
            state.instructions.append(TaskChanged(task.spec.id, "adopted"))
        task.attempt_count = max(task.attempt_count, held.id.number)
    return attempt


def _retry(
    state: State, task: PendingTask, cause: str, what: str, now_ms: float, solver_output: str = ""
) -> None:
    task.failure_count += cause != "handed_back"
    exhausted = task.failure_count >= state.settings.max_attempts
    # A solver that crashed on this instance would probably do so again.
    settled = cause == "crashed" or task.stop_requested or now_ms >= state.last_call_ms(task)
    if exhausted or (settled and task.best is not None):
        code = ErrorCode.SOLVER_FAILED if cause == "crashed" else ErrorCode.SUPERVISOR_LOST
        state.finish(task, endings.of_interruption(task, code, what, solver_output))
    else:
        state.queues.push(task)
        state.stale = True
        state.instructions.append(TaskChanged(task.spec.id, cause))
