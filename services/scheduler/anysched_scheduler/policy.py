"""The scheduling policies: which queued tasks start now, and the schedule of the rest."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched.internal.controls import Policy
from anysched.internal.estimate import Floats
from anysched.internal.schedule import LEAST_CLAIM, MOST_CLAIM, UNPLACED, Schedule
from anysched_scheduler import reservations
from anysched_scheduler.budgets import budget_of
from anysched_scheduler.edd_mct import compiled_edd_mct, edd_order
from anysched_scheduler.fleet import Supervisor
from anysched_scheduler.instructions import StartAttempt
from anysched_scheduler.state import State
from anysched_scheduler.table import Rows
from anysched_scheduler.tasks import PendingTask

_OVERRUN = 1.0
_PROMOTED = 16
"""With one for each resource, the queued tasks that may start before the next schedule."""


@dataclass(slots=True)
class Lineup:
    """The estimated tasks that are running or could: a schedule's rows, without its columns."""

    rows: Rows
    running_count: int
    resources: NDArray[np.int32]
    start_ms: Floats
    cutoff_ms: float = math.inf
    """When the queued rows must be done, to leave their share to the tasks beyond the horizon."""


def dispatch(state: State, now_ms: float, wants_lineup: bool) -> Lineup | None:
    """Start what the policy starts now."""
    can_start = bool(state.fleet.open and state.queues)
    if state.traits.policy is not Policy.EDD_MCT or not state.quality_available:
        if can_start:
            _start_in_order(state, now_ms)
        reservations.make(state, lambda _: state.queues.heads(), now_ms)
        return _line_up(state, now_ms) if wants_lineup else None
    if not (can_start or wants_lineup or (state.outlook.soon_free and state.queues)):
        return None
    lineup = _start_by_completion_time(state, now_ms)
    if state.fleet.open and state.queues:
        _start_unscheduled(state, lineup, now_ms)
    reservations.make(state, functools.partial(_assigned_to, state, lineup), now_ms)
    return lineup if wants_lineup else None


def make_schedule(state: State, lineup: Lineup, number: int, now_ms: float) -> Schedule:
    table, rows, fleet = state.table, lineup.rows, state.fleet.resources()
    problems, response_ms = table.problems[rows], table.response_ms[rows]
    margins = state.margins.of_rows(list(state.fleet.problems), problems, response_ms)
    reads_gaps = state.traits.reads_gaps
    due_ms = table.arrival_ms[rows] + response_ms - margins
    if lineup.cutoff_ms < math.inf:
        queued = slice(lineup.running_count, None)
        cut = due_ms[queued] > lineup.cutoff_ms
        due_ms[queued][cut] = lineup.cutoff_ms
        response_ms[queued][cut] = max(lineup.cutoff_ms - now_ms, 1.0)
    return Schedule(
        number=number,
        now_ms=now_ms,
        control=state.settings.control,
        running_count=lineup.running_count,
        speeds=fleet.speeds,
        can_run=fleet.can_run,
        keys=table.keys[rows],
        problems=problems,
        resources=lineup.resources,
        start_ms=lineup.start_ms,
        due_ms=due_ms,
        response_ms=response_ms,
        worst_case_ms=table.worst_case_ms[rows],
        estimate_ms=table.estimate_ms.take(rows, axis=0),
        gaps=table.gaps.take(rows, axis=0) if reads_gaps else np.empty((len(rows), 0), np.float32),
        least_work_ms=table.least_work_ms[rows],
        most_work_ms=table.most_work_ms[rows],
        weights=table.weights[rows],
        overhead_ms=state.margins.mean_delays(list(state.fleet.problems))[problems],
    )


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
    table, fleet, lineup = state.table, state.fleet.resources(), _line_up(state, now_ms)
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


def _line_up(state: State, now_ms: float) -> Lineup:
    table, fleet = state.table, state.fleet.resources()
    running = [
        (task.row, attempt.supervisor.first_resource + attempt.slot, attempt.start_ms)
        for task in state.running.values()
        if (attempt := task.attempt) and attempt.slot is not None and task.worst_case_ms is not None
    ]
    queued = np.flatnonzero(table.queued & table.estimated)
    if not fleet.runnable.issuperset(state.fleet.problems):
        queued = queued[np.take(fleet.can_run.any(axis=1), table.problems[queued])]
    horizon, cutoff_ms = state.settings.horizon, math.inf
    if len(queued) > horizon:
        if state.traits.fills_time:
            left_ms = np.sort(table.rank[queued])[horizon:] - now_ms
            each_ms = (left_ms / np.arange(horizon + 1, len(queued) + 1)).min()
            cutoff_ms = now_ms + horizon * max(each_ms, 0.0)
        queued = queued[np.argpartition(table.rank[queued], horizon)[:horizon]]
    # Tasks of one rank start shortest first under EDD+MCT, and otherwise as they arrived.
    keys = table.keys[queued].astype(np.float64)
    ties = table.estimate_ms[queued, -1] if state.traits.policy is Policy.EDD_MCT else keys
    if state.traits.fills_time and len(queued) > 1:
        queued = _by_latest_start(state, queued, keys)
    else:
        queued = queued[edd_order(table.rank[queued], ties, keys)]
    count, total = len(running), len(running) + len(queued)
    lineup = Lineup(
        np.empty(total, np.intp),
        count,
        np.full(total, UNPLACED, np.int32),
        np.full(total, now_ms, np.float64),
        cutoff_ms,
    )
    lineup.rows[count:] = queued
    if running:
        rows, resources, start_ms = zip(*running, strict=True)
        lineup.rows[:count], lineup.resources[:count] = rows, resources
        lineup.start_ms[:count] = start_ms
    return lineup


def _by_latest_start(state: State, rows: Rows, keys: Floats) -> Rows:
    """Order by due time less planned time, or all ahead of a long task would be cut short for it.

    Only the front of the queue is given its new ranks, which keeps dispatch cheap.
    """
    table, speeds = state.table, state.fleet.resources().speeds
    response_ms = table.response_ms[rows]
    planned_ms = np.fmax(table.planned_work_ms[rows] / speeds.mean(), LEAST_CLAIM * response_ms)
    claim_ms = np.maximum(
        np.minimum(planned_ms, MOST_CLAIM * response_ms),
        np.minimum(table.least_work_ms[rows] / speeds.min(), response_ms),
    )
    ranks = np.minimum(table.rank[rows], table.arrival_ms[rows] + response_ms - claim_ms)
    order = edd_order(ranks, keys, keys)
    front = order[: len(speeds) + _PROMOTED]
    for index in front[ranks[front] < table.rank[rows[front]]].tolist():
        table.rank[rows[index]] = ranks[index]
        state.queues.push(table.task_at(rows.item(index)))
    return rows[order]
