"""What supervisors report of their attempts, and what becomes of the tasks."""

import heapq
import math

import numpy as np

from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.model.estimate import GAP_GRID
from anysched_scheduler.core import endings, events
from anysched_scheduler.core.budgets.updates import update_budget
from anysched_scheduler.core.endings import ErrorCode
from anysched_scheduler.core.fleet import Attempt, Cap
from anysched_scheduler.core.instructions import Requeue
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask, Phase

_BRIEF_SEARCH = 0.05
"""Of a task's planned work."""
_MOST_SCALE = 10.0
"""In first distances to the bound. A constant in the objective then hides no gain."""


def report(state: State, event: events.AttemptReported) -> None:
    held = event.held
    if (attempt := _attempt(state, event.supervisor_id, held.id)) is None or not attempt.wanted:
        return
    task, supervisor = state.tasks[held.id.task_id], attempt.supervisor
    # Who gets a slot that has come free is otherwise for dispatch to say, and the order follows.
    handed_over = attempt.start_ms is None and attempt.id in supervisor.waiting
    if handed_over and not held.waiting and supervisor.free_slots:
        state.run(task, attempt)
    if held.waiting == (attempt.slot is None):
        attempt.ran_ms, attempt.since_ms = held.run_ms, state.now_ms


def report_incumbent(state: State, event: events.IncumbentReported) -> None:
    attempt = _attempt(state, event.supervisor_id, event.attempt)
    if attempt is not None and attempt.wanted:
        task = state.tasks[attempt.id.task_id]
        if _offer(state, task, event.incumbent):
            state.changed(task, "incumbent")


def report_bound(state: State, event: events.BoundReported) -> None:
    attempt = _attempt(state, event.supervisor_id, event.attempt)
    if attempt is not None and attempt.wanted:
        task = state.tasks[attempt.id.task_id]
        task.bound, task.scale = event.bound, event.scale or task.scale
        _limit_gain(state, task)
        state.changed(task, "incumbent")


def end(state: State, event: events.AttemptEnded) -> None:
    if (attempt := _attempt(state, event.supervisor_id, event.attempt)) is None:
        return
    wanted, task = attempt.wanted, state.tasks.get(attempt.id.task_id)
    handed_back = event.outcome in (Outcome.HANDED_BACK, Outcome.CANCELLED)
    state.forget(attempt)
    attempt.ran_ms, attempt.ended = event.run_ms, True
    run_ms = math.inf if handed_back or event.outcome is Outcome.DISPLACED else event.run_ms
    state.fleet.note_run(attempt.supervisor, run_ms, state.settings.short_run_ms)
    if task is not None and event.stop_latency_ms is not None:
        transit_ms = state.now_ms - attempt.given_ms - event.run_ms if attempt.timed else None
        if state.margins.record(task.spec.problem, transit_ms, event.stop_latency_ms, state.now_ms):
            state.table.budgeted_work_ms[:] = math.nan
    if task is None or task.phase is Phase.ENDING:
        return
    if not wanted:
        # It was moved. What it found since its last report is good all the same.
        if task.attempt_number == attempt.id.number + 1 and attempt.solver.resumes:
            _offer(state, task, event.best)
        return
    if attempt.start_ms is None and (event.run_ms or not handed_back):
        state.begin(task, attempt)
    _offer(state, task, event.best)
    if handed_back:
        retry(state, task, "handed_back", "its supervisor shut down")
    elif event.outcome is Outcome.DISPLACED:
        displace(state, task, attempt)
    elif event.outcome is Outcome.CRASHED or (event.outcome is Outcome.INVALID and task.solved):
        retry(state, task, "crashed", event.message or "the solver crashed", event.solver_output)
    else:
        state.finish(task, endings.of_run(task, attempt, event, state.settings.control))


def lose(state: State, attempt: Attempt, cause: Requeue, what: str) -> None:
    wanted = attempt.wanted
    state.forget(attempt)
    if wanted:
        retry(state, state.tasks[attempt.id.task_id], cause, what)


def retry(state: State, task: PendingTask, cause: Requeue, what: str, output: str = "") -> None:
    task.failure_count += cause != "handed_back"
    exhausted = task.failure_count >= state.settings.max_attempts
    # A solver that crashed on this instance would probably do so again.
    if exhausted or (task.solved and (cause == "crashed" or _has_no_time(state, task))):
        code = ErrorCode.SOLVER_FAILED if cause == "crashed" else ErrorCode.SUPERVISOR_LOST
        state.finish(task, endings.of_interruption(task, code, what, output))
        return
    state.requeue(task)
    if task.attempt is None or task.attempt.start_ms is not None:
        state.changed(task, cause)


def displace(state: State, task: PendingTask, attempt: Attempt) -> None:
    """It loses its process. It goes on from its incumbent if it can, or is answered with it."""
    table, row = state.table, task.row
    work_ms = attempt.ran_ms * attempt.supervisor.speed
    short = table.kept_work_ms[row] + work_ms < task.floor_work_ms
    goes_on = short or (attempt.solver.resumes and not _has_no_time(state, task))
    if task.solved and (task.stop_requested or not goes_on):
        state.finish(task, endings.STOPPED_BY_CLIENT if task.stop_requested else endings.OUTBID)
        return
    if task.best is not None and attempt.solver.resumes:
        table.kept_work_ms[row] += work_ms
    elif not task.solved:
        # A search that starts again finds nothing before it has got as far.
        chance = np.interp(work_ms, GAP_GRID * table.worst_case_ms[row], table.unsolved[row])
        table.unsolved[row] = np.minimum(table.unsolved[row] / max(chance, 1e-30), 1.0)
    state.requeue(task)
    state.changed(task, "displaced")


def answer_when_due(state: State) -> None:
    """A task is not late because its solver is slow to stop or its supervisor has gone quiet."""
    calls = state.last_calls
    while calls and (calls[0][0] <= state.now_ms or calls[0][1] not in state.tasks):
        task = state.tasks.get(heapq.heappop(calls)[1])
        if task is None or task.phase is Phase.ENDING:
            continue
        if not task.solved:
            state.finish(task, endings.unsolved(task, "by its hard deadline"))
        elif task.spec.hard_deadline or not _may_run_late(state, task):
            state.finish(task, endings.ANSWERED_WHEN_DUE)


def _may_run_late(state: State, task: PendingTask) -> bool:
    attempt = task.placed
    if attempt is None or not attempt.supervisor.connected:
        return False
    update_budget(state, task)
    return not state.stops_at_due or attempt.cap is Cap.MIN_QUALITY


def _has_no_time(state: State, task: PendingTask) -> bool:
    return task.stop_requested or state.now_ms >= state.last_call_ms(task)


def _attempt(state: State, supervisor_id: str, attempt: AttemptId) -> Attempt | None:
    supervisor = state.fleet.supervisors.get(supervisor_id)
    return supervisor.attempts.get(attempt) if supervisor else None


def _offer(state: State, task: PendingTask, incumbent: Incumbent | None) -> bool:
    was_solved = task.solved
    if not task.offer(incumbent):
        return False
    if task.solved and not was_solved:
        state.table.solved[task.row] = True
        _delay_gains(state, task)
        # The plan has allowed for a search that is short beside the rest of the work.
        search_ms = max(state.done_work_ms(task), state.table.first_solution_ms.item(task.row))
        brief = search_ms < _BRIEF_SEARCH * state.table.planned_work_ms.item(task.row)
        state.stale |= state.traits.pauses and _is_contended(state) and not brief
        if state.now_ms < state.last_call_ms(task):
            state.add_last_call(task)
    _limit_gain(state, task)
    return True


def _delay_gains(state: State, task: PendingTask) -> None:
    """The gains that follow a first solution are as likely as not to be as late as it was."""
    table, row = state.table, task.row
    delay_ms = state.done_work_ms(task) - table.first_solution_ms.item(row)
    if delay_ms > 0:
        grid_ms = GAP_GRID * table.worst_case_ms[row]
        delayed = np.interp(grid_ms - delay_ms, grid_ms, table.gaps[row])
        table.gaps[row] = (table.gaps[row] + delayed - delayed[-1]) / 2


def _is_contended(state: State) -> bool:
    return bool(state.counts[Phase.QUEUED] or state.counts[Phase.HELD])


def _limit_gain(state: State, task: PendingTask) -> None:
    if task.best is None or task.bound is None or not task.solved:
        return
    distance, size = abs(task.best.objective - task.bound), abs(task.best.objective)
    task.scale = task.scale or min(max(size, abs(task.bound)), _MOST_SCALE * distance)
    gain, old = distance / (task.scale or 1.0), state.table.most_gain.item(task.row)
    if not old / 2 < gain <= old:
        state.table.most_gain[task.row] = min(gain, 2.0)
        state.stale |= state.traits.pauses and _is_contended(state) and gain < old
