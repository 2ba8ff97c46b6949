"""Supervisors come, fall silent and come back."""

from anysched_common.model.slots import Held, Solver
from anysched_scheduler.core import attempts, events
from anysched_scheduler.core.budgets.updates import update_budget
from anysched_scheduler.core.fleet import Attempt, Supervisor
from anysched_scheduler.core.instructions import DropSupervisor
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask, Phase

_LOST = "its supervisor was lost"


def attach(state: State, event: events.SupervisorAttached) -> None:
    """Make the core's picture of a supervisor agree with the supervisor's own."""
    supervisor = state.fleet.supervisors.get(event.supervisor_id)
    if supervisor is None:
        supervisor = Supervisor(
            event.supervisor_id,
            event.name,
            event.slot_count,
            event.speed,
            event.solvers,
            event.follows_orders,
            event.pause_limit,
            state.now_ms,
        )
        state.fleet.add(supervisor)
    supervisor.connected = True
    hear(state, events.SupervisorHeard(supervisor.id, solvers=event.solvers))
    held_ids = {held.id for held in event.held}
    for attempt in [each for each in supervisor.attempts.values() if each.id not in held_ids]:
        attempts.lose(state, attempt, "handed_back", "its start was lost")
    # Those without a slot come first, which leaves the slots to the others.
    for held in sorted(event.held, key=lambda each: not (each.waiting or each.ended)):
        _agree(state, supervisor.attempts.get(held.id) or _adopt(state, supervisor, held), held)
    state.untold[supervisor.id] = None


def hear(state: State, event: events.SupervisorHeard) -> None:
    if (supervisor := state.fleet.supervisors.get(event.supervisor_id)) is None:
        return
    supervisor.heard_ms = state.now_ms + event.silence_ms
    if event.solvers is not None or event.draining > supervisor.draining:
        supervisor.solvers = {**supervisor.solvers, **(event.solvers or {})}
        supervisor.draining |= event.draining
        state.fleet.changed(supervisor)
        state.margins.one_shot, state.stale = state.fleet.resources().one_shot, True


def detach(state: State, event: events.SupervisorDetached) -> None:
    if (supervisor := state.fleet.supervisors.get(event.supervisor_id)) is None:
        return
    supervisor.connected, state.stale = False, True
    supervisor.heard_ms = min(supervisor.heard_ms, state.now_ms)
    state.fleet.changed(supervisor)
    # If it has started one of these after all, it says so when it attaches.
    for attempt in [each for each in supervisor.waiting.values() if each.start_ms is None]:
        attempts.lose(state, attempt, "handed_back", _LOST)
    if not supervisor.attempts:
        state.fleet.remove(supervisor)


def renew_leases(state: State) -> None:
    """The scheduler was starting or stood still, so the silence is no supervisor's fault."""
    for supervisor in state.fleet.supervisors.values():
        supervisor.heard_ms = max(supervisor.heard_ms, state.now_ms)
    state.awaited_until_ms = max(state.awaited_until_ms, state.now_ms + state.settings.lease_ms)


def expire_leases(state: State) -> None:
    for supervisor in list(state.fleet.supervisors.values()):
        if state.now_ms - supervisor.heard_ms > state.settings.lease_ms:
            for attempt in list(supervisor.attempts.values()):
                begun = attempt.start_ms is not None
                attempts.lose(state, attempt, "lost" if begun else "handed_back", _LOST)
            state.fleet.remove(supervisor)
            state.stale = True
            state.instructions.append(DropSupervisor(supervisor.id))
    if state.now_ms > state.awaited_until_ms:
        state.awaited_until_ms = float("inf")
        for task in [each for each in state.tasks.values() if _is_awaited(each)]:
            attempts.retry(state, task, "lost", _LOST)


def _is_awaited(task: PendingTask) -> bool:
    return task.phase is Phase.HELD and task.attempt is None


def _adopt(state: State, supervisor: Supervisor, held: Held) -> Attempt:
    """Take an unknown attempt on, unless it has been superseded or its result has been heard."""
    task = state.tasks.get(held.id.task_id)
    same = task.attempt if task and task.attempt and task.attempt.id == held.id else None
    if (
        task is not None
        and (task.phase is Phase.QUEUED or _is_awaited(task))
        and held.id.number >= task.attempt_number
        and task.spec.problem in supervisor.solvers
        and not (same and same.ended)
    ):
        counted = same.start_ms is not None if same else held.id.number == task.attempt_count
        attempt = state.hold(task, supervisor, held.id.number)
        if counted or held.run_ms or not held.waiting:
            attempt.start_ms = state.now_ms - held.age_ms
            task.attempt_count += not counted
        state.changed(task, "adopted")
    else:
        attempt = Attempt(held.id, supervisor, Solver(), state.now_ms, wanted=False)
        supervisor.attempts[held.id] = attempt
        if task is not None:
            task.attempt_number = max(task.attempt_number, held.id.number)
    attempt.given_ms = state.now_ms - held.age_ms
    return attempt


def _agree(state: State, attempt: Attempt, held: Held) -> None:
    supervisor, attempt.ended = attempt.supervisor, attempt.ended or held.ended
    running = not (held.waiting or attempt.ended)
    gains_slot = running and attempt.slot is None and bool(supervisor.free_slots)
    if attempt.wanted:
        task = state.tasks[held.id.task_id]
        if gains_slot:
            state.run(task, attempt)
        elif not running and attempt.slot is not None:
            state.pause(task, attempt)
        if attempt.ended:
            supervisor.waiting.pop(attempt.id, None)
        update_budget(state, task)
    elif gains_slot:
        state.fleet.occupy(attempt, supervisor.free_slots[-1], state.now_ms)
    elif not running:
        state.fleet.vacate(attempt, state.now_ms)
    attempt.ran_ms, attempt.since_ms, attempt.timed = held.run_ms, state.now_ms, False
