"""What clients and the estimator tell the core about a task."""

import math

from anysched_common.model.estimate import Estimate, work_at, worst_case_estimate
from anysched_scheduler.core import endings, events
from anysched_scheduler.core.budgets.updates import review_budgets, update_budget
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask, Phase

_UNDESCRIBED_PATIENCE_MS = 60_000.0


def arrive(state: State, event: events.TaskArrived) -> None:
    spec = event.spec
    if spec.id in state.tasks:
        return
    task = state.add(spec)
    task.attempt_count = task.attempt_number = event.attempt_count
    # Why earlier attempts ended is not stored, so they count as failures, but never as the last.
    ended = max(event.attempt_count - event.was_running, 0)
    task.failure_count = min(ended, state.settings.max_attempts - 1)
    if event.was_running:
        state.move(task, Phase.HELD)
        state.awaited_until_ms = state.now_ms + state.settings.lease_ms
    if spec.hard_deadline:
        state.add_last_call(task)
    state.shortest_response_ms = min(state.shortest_response_ms, spec.response_ms)
    # The default curve supposes that the task could use all of its response time.
    speed = state.fleet.resources().fastest
    task.patience_ms = max(_UNDESCRIBED_PATIENCE_MS, 2 * spec.response_ms) * speed
    _set_curve(state, task, spec.response_ms * speed, worst_case_estimate(spec.response_ms * speed))


def estimate(state: State, event: events.TaskEstimated) -> None:
    if (task := _pending(state, event.task_id)) is None:
        return
    first, task.estimated, task.patience_ms = not task.estimated, True, event.patience_ms
    _set_curve(state, task, event.worst_case_ms, event.estimate)
    if first:
        work_ms = state.table.estimate_ms.item(task.row, -1)
        state.demand[task.spec.problem].add(state.now_ms, task.spec.response_ms, work_ms)
    # A plan for the default curve says nothing about this one.
    state.table.planned_work_ms[task.row] = math.nan
    review_budgets(state, [(task, task.placed)] if task.placed else [])


def refuse(state: State, event: events.InstanceRefused) -> None:
    task = _pending(state, event.task_id)
    # A solver that has the instance refuses it too, without losing its warm process.
    if task is not None and task.placed is None and task.best is None:
        state.finish(task, endings.invalid(event.message))


def cancel(state: State, event: events.CancelRequested) -> None:
    if task := _pending(state, event.task_id):
        state.finish(task, endings.CANCELLED)


def stop(state: State, event: events.StopRequested) -> None:
    if (task := _pending(state, event.task_id)) is None:
        return
    if task.solved and not (task.placed and task.placed.supervisor.connected):
        state.finish(task, endings.STOPPED_BY_CLIENT)
        return
    # It only needs a first solution now, so it goes ahead of the queue.
    task.stop_requested = True
    state.table.rank[task.row] = state.table.turn[task.row] = -math.inf
    if task.phase is Phase.QUEUED:
        state.queues.push(task)
    _bound_work(state, task)
    update_budget(state, task)


def note_stored(state: State, event: events.ResultStored) -> None:
    state.move(state.tasks[event.task_id], Phase.FINAL)
    state.margins.record_commit(event.delay_ms, state.now_ms)


def set_share(state: State, event: events.ShareSet) -> None:
    state.tenants[event.tenant].share = event.share


def _pending(state: State, task_id: str) -> PendingTask | None:
    task = state.tasks.get(task_id)
    return task if task is not None and task.phase is not Phase.ENDING else None


def _set_curve(state: State, task: PendingTask, worst_case_ms: float, curve: Estimate) -> None:
    table, row = state.table, task.row
    table.worst_case_ms[row] = worst_case_ms
    table.estimate_ms[row] = curve.times_ms.clip(max=worst_case_ms)
    table.gaps[row], table.unsolved[row] = curve.gaps, curve.unsolved
    table.first_solution_ms[row] = min(curve.first_solution_ms, worst_case_ms)
    if task.spec.min_quality:
        task.floor_work_ms = work_at(table.estimate_ms[row, None], task.spec.min_quality).item()
    _bound_work(state, task)


def _bound_work(state: State, task: PendingTask) -> None:
    """Show quality control the time that is not its to give or take."""
    table, row = state.table, task.row
    least_ms, most_ms = task.floor_work_ms, table.worst_case_ms.item(row)
    if task.stop_requested:
        least_ms = most_ms = 0.0
    elif task.spec.stop_when_negligible:
        most_ms = table.estimate_ms.item(row, -1)
    table.least_work_ms[row], table.most_work_ms[row] = least_ms, max(most_ms, least_ms)
    state.stale = True
