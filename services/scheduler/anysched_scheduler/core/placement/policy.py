"""The scheduling policies: which queued tasks start now, and where."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.controls import Policy
from anysched_scheduler.core.budgets.rules import budget_of
from anysched_scheduler.core.fleet import Supervisor
from anysched_scheduler.core.instructions import StartAttempt
from anysched_scheduler.core.placement import reservations
from anysched_scheduler.core.placement.edd_mct import compiled_edd_mct
from anysched_scheduler.core.placement.schedules import Lineup, line_up
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask

_OVERRUN = 1.0


def dispatch(state: State, now_ms: float, wants_lineup: bool) -> Lineup | None:
    """Start what the policy starts now."""
    if state.traits.policy is not Policy.EDD_MCT or not state.quality_available:
        if state.fleet.open and state.queues:
            _start_in_order(state, now_ms)
        reservations.make(state, lambda _: state.queues.heads(), now_ms)
        return line_up(state, now_ms) if wants_lineup else None
    if not (state.may_dispatch or wants_lineup):
        return None
    lineup = _start_by_completion_time(state, now_ms)
    if state.fleet.open and state.queues:
        _start_unscheduled(state, lineup, now_ms)
    reservations.make(state, functools.partial(_assigned_to, state, lineup), now_ms)
    return lineup if wants_lineup else None


def _start(
    state: State, task: PendingTask, supervisor: Supervisor, slot: int, now_ms: float
) -> None:
    attempt_id = supervisor.next_attempt(task)
    attempt = state.fleet.occupy(supervisor, attempt_id, slot, now_ms)
    attempt.problem = task.spec.problem
    state.bind(task, attempt)
    task.budget, task.cap = budget_of(state, task, now_ms, supervisor.speed)
    state.outlook.watch(attempt, now_ms)
    state.instructions.append(StartAttempt(supervisor.id, attempt_id, task.budget, task.best))


def _start_if_able(state: State, task: PendingTask, now_ms: float) -> bool:
    supervisor = state.fleet.fastest_open(task.spec.problem)
    if supervisor is not None:
        _start(state, task, supervisor, supervisor.free_slots[-1], now_ms)
    return supervisor is not None


def _start_in_order(state: State, now_ms: float) -> None:
    while state.fleet.open and any(
        _start_if_able(state, task, now_ms) for task in state.queues.heads()
    ):
        pass


def _start_unscheduled(state: State, lineup: Lineup, now_ms: float) -> None:
    """No resource idles because a task has no estimate, or other problems fill the horizon."""
    table = state.table
    offered = frozenset().union(*(each.problems for each in state.fleet.open.values()))
    wanted = np.array([problem in offered for problem in state.fleet.problems])
    scheduled = np.zeros_like(wanted)
    scheduled[table.problems[lineup.rows[lineup.running_count :]]] = True
    left_out = ~(table.estimated & scheduled[table.problems])
    rows = np.flatnonzero(table.queued & left_out & wanted[table.problems])
    for row in rows[np.lexsort((table.keys[rows], table.rank[rows]))].tolist():
        if not state.fleet.open:
            break
        if (task := table.task_at(row)).reservation is None:
            _start_if_able(state, task, now_ms)


def _assigned_to(state: State, lineup: Lineup, supervisor: Supervisor) -> Iterator[PendingTask]:
    """Its queued tasks under EDD+MCT, and then those that have no estimate to be assigned by."""
    slots = lineup.resources[lineup.running_count :] - supervisor.first_resource
    own = (slots >= 0) & (slots < supervisor.slot_count)
    yield from map(state.table.task_at, lineup.rows[lineup.running_count :][own])
    yield from (task for task in state.queues.heads() if task.worst_case_ms is None)


def _start_by_completion_time(state: State, now_ms: float) -> Lineup:
    table, fleet, lineup = state.table, state.fleet.resources(), line_up(state, now_ms)
    can_run = fleet.can_run
    if len(state.running) > lineup.running_count:
        can_run = _without_unestimated(state, can_run)
    first = compiled_edd_mct()(
        float(now_ms),
        fleet.speeds,
        can_run,
        lineup.running_count,
        table.problems[lineup.rows],
        table.estimate_ms[lineup.rows, -1],
        lineup.resources,
        lineup.start_ms,
        _OVERRUN,
    )
    running = np.arange(len(lineup.rows)) < lineup.running_count
    for index in np.flatnonzero(first).tolist():
        resource = lineup.resources.item(index)
        supervisor = fleet.owners[resource]
        slot = resource - supervisor.first_resource
        task = table.task_at(lineup.rows.item(index))
        if slot in supervisor.free_slots and task.reservation is None:
            _start(state, task, supervisor, slot, now_ms)
            running[index] = True
    count = int(np.count_nonzero(running))
    if count == lineup.running_count:
        return lineup
    order = np.argsort(~running, kind="stable")
    return Lineup(lineup.rows[order], count, lineup.resources[order], lineup.start_ms[order])


def _without_unestimated(state: State, can_run: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Nothing waits for a task of unknown length, unless it has nowhere else to go."""
    known = can_run.copy()
    for task in state.running.values():
        attempt = task.attempt
        if attempt and attempt.slot is not None and task.worst_case_ms is None:
            known[:, attempt.supervisor.first_resource + attempt.slot] = False
    return np.where(known.any(axis=1, keepdims=True), known, can_run)
