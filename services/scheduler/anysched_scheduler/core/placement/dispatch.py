"""Which waiting tasks get a slot now, and where."""

import math

import numpy as np

from anysched_common.model.controls import Policy
from anysched_common.model.schedule import NOBODY, Flags, Plan
from anysched_scheduler.core.attempts import displace
from anysched_scheduler.core.budgets.updates import update_budget
from anysched_scheduler.core.fleet import Supervisor
from anysched_scheduler.core.placement.edd_mct import compiled_edd_mct
from anysched_scheduler.core.placement.handover import hand_over
from anysched_scheduler.core.placement.schedules import Sequence, in_order
from anysched_scheduler.core.state import State
from anysched_scheduler.core.table import Rows
from anysched_scheduler.core.tasks import PendingTask, Phase

_OVERRUN = 1.0
_FRONT = 64
"""With one for each resource, the queued tasks that may start before the next plan."""
_GATHER_SHARE, _LONGEST_GATHER_MS = 0.025, 250.0
"""A one-shot task waits this much of its response time, for the rest of its burst to arrive."""


def is_possible(state: State) -> bool:
    queued, fleet = state.counts[Phase.QUEUED], state.fleet
    return bool((fleet.open and (queued or state.counts[Phase.HELD])) or (fleet.hungry and queued))


def fill_slots(state: State, wants_sequence: bool) -> Sequence | None:
    if state.traits.policy is Policy.EDD_MCT and state.quality_available:
        state.fleet.hungry.clear()
        if not (is_possible(state) or wants_sequence):
            return None
        sequence = _start_by_completion_time(state)
        return sequence if wants_sequence else None
    if is_possible(state):
        _start_by_turn(state)
        _move_paused(state)
        hand_over(state)
    return in_order(state) if wants_sequence else None


def follow_plan(state: State, plan: Plan, rows: Rows, current: Flags) -> None:
    """Take over its turns, and pause the tasks whose slots it gives to others."""
    if plan.turns is None or plan.displaces is None:
        return
    table = state.table
    hurried = table.rank[rows] == -math.inf
    table.turn[rows[current & ~hurried]] = plan.turns[current & ~hurried]
    state.queues.follow_turns(rows[current], len(state.fleet.resources().speeds) + _FRONT)
    for index in np.flatnonzero(current & (plan.displaces != NOBODY)).tolist():
        if current[plan.displaces[index]]:
            other = table.task_at(rows.item(plan.displaces[index]))
            _take_slot(state, table.task_at(rows.item(index)), other)


def _take_slot(state: State, task: PendingTask, other: PendingTask) -> None:
    """Either of them may have moved on since the schedule."""
    if other.phase is not Phase.RUNNING or (attempt := other.placed) is None:
        return
    supervisor = attempt.supervisor
    if task.phase is Phase.QUEUED:
        able = supervisor.accepting and task.spec.problem in supervisor.solvers
        able &= state.fleet.best_open(task.spec.problem) is None
    else:
        able = task.placed is not None and task.placed.id in supervisor.waiting
    if able and supervisor.connected and supervisor.follows_orders and _is_ready(state, task):
        state.pause(other, attempt)
        update_budget(state, other)
        _start(state, task, supervisor)


def _start(
    state: State, task: PendingTask, supervisor: Supervisor, slot: int | None = None
) -> None:
    state.run(task, task.placed or state.hold(task, supervisor), slot)
    update_budget(state, task)


def _is_ready(state: State, task: PendingTask) -> bool:
    """A one-shot solver's time is fixed at its start, so it starts only on a plan."""
    spec = task.spec
    if spec.problem not in state.fleet.resources().one_shot or not state.quality_available:
        return True
    ready_ms = spec.arrival_ms + min(_GATHER_SHARE * spec.response_ms, _LONGEST_GATHER_MS)
    if state.planned_ms >= ready_ms and not math.isnan(state.table.planned_work_ms[task.row]):
        return True
    if state.planned_ms < ready_ms:
        state.replan_ms = min(state.replan_ms, ready_ms)
    return False


def _start_by_turn(state: State) -> None:
    fleet = state.fleet

    def start_if_able(task: PendingTask) -> bool:
        supervisor = task.placed.supervisor if task.placed else fleet.best_open(task.spec.problem)
        if supervisor is None or not _is_ready(state, task):
            return False
        _start(state, task, supervisor)
        return True

    while fleet.open:
        tasks = state.queues.heads()
        if state.counts[Phase.HELD]:
            tasks += [state.tasks[a.task_id] for each in fleet.open.values() for a in each.waiting]
        if not any(map(start_if_able, sorted(tasks, key=state.place_in_line))):
            return


def _move_paused(state: State) -> None:
    """A paused task goes on from its incumbent in a slot that would otherwise idle."""
    if not (state.fleet.open and state.counts[Phase.HELD]):
        return
    for holder in state.fleet.supervisors.values():
        for attempt in list(holder.waiting.values()):
            task = state.tasks[attempt.id.task_id]
            free = state.fleet.best_open(task.spec.problem) if attempt.solver.resumes else None
            if free and task.best and holder.connected and not task.stop_requested:
                displace(state, task, attempt)
                if task.phase is Phase.QUEUED:
                    _start(state, task, free)


def _start_by_completion_time(state: State) -> Sequence:
    table, fleet = state.table, state.fleet.resources()
    # Tasks are held here only after another controller or policy, and go on where they are.
    for supervisor in list(state.fleet.open.values()):
        for attempt in list(supervisor.waiting)[: len(supervisor.free_slots)]:
            _start(state, state.tasks[attempt.task_id], supervisor)
    sequence = in_order(state)
    first = compiled_edd_mct()(
        float(state.now_ms),
        fleet.speeds,
        fleet.can_run,
        sequence.running_count,
        table.problems[sequence.rows],
        table.estimate_ms[sequence.rows, -1],
        sequence.resources,
        sequence.start_ms,
        _OVERRUN,
    )
    running = np.arange(len(sequence.rows)) < sequence.running_count
    for index in np.flatnonzero(first).tolist():
        resource = sequence.resources.item(index)
        supervisor, task = fleet.owners[resource], table.task_at(sequence.rows.item(index))
        slot = resource - supervisor.first_resource
        if slot in supervisor.free_slots and _is_ready(state, task):
            _start(state, task, supervisor, slot)
            running[index] = True
    order, count = np.argsort(~running, kind="stable"), int(np.count_nonzero(running))
    sequence.rows, sequence.resources = sequence.rows[order], sequence.resources[order]
    sequence.start_ms, sequence.running_count = sequence.start_ms[order], count
    return sequence
