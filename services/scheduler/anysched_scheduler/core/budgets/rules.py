"""From a plan's normalized processing time to the budget that a supervisor enforces."""

import math

from anysched.internal.limits import MAX_DURATION_MS
from anysched_common.model.budget import Budget, DiminishingRule
from anysched_common.model.controls import Policy
from anysched_scheduler.core.fleet import Attempt, Cap
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask

_LEAST_SHOT_SHARE = 0.05
"""Of the requested response time. A one-shot solver gets no second chance at a solution."""
_SHOT_OVERRUN_MS = 5000.0


def budget_of(state: State, task: PendingTask, attempt: Attempt) -> tuple[Budget, Cap]:
    spec, table, speed = task.spec, state.table, attempt.supervisor.speed
    kept_ms = table.kept_work_ms.item(task.row)

    def time_for(work_ms: float) -> float:
        return math.ceil(max(work_ms - kept_ms, 0.0) / speed)

    margin_ms = state.margins.of_task(spec.problem, spec.response_ms)
    until_due_ms = max(spec.due_ms - margin_ms - attempt.given_ms, 0.0)
    # The default curve's end is a guess, and a stop cannot be taken back.
    worst_case_ms = table.worst_case_ms.item(task.row)
    whole_ms = time_for(worst_case_ms if task.estimated else task.patience_ms)
    limit_ms = max(whole_ms, task.patience_ms / speed)
    quality, work_ms = _planned(state, task)
    if work_ms >= worst_case_ms or (
        quality >= 1.0 and whole_ms <= until_due_ms and is_exploring(state)
    ):
        time_ms, cap = whole_ms, Cap.WORST_CASE
    else:
        time_ms = time_for(work_ms)
        cap = Cap.WORST_CASE if time_ms >= whole_ms else Cap.PLAN
    full_ms = time_for(table.estimate_ms.item(task.row, -1))
    if spec.stop_when_negligible and task.estimated and full_ms <= time_ms:
        time_ms, cap = full_ms, Cap.NEGLIGIBLE
    due_ms = until_due_ms if state.stops_at_due or spec.hard_deadline else math.inf
    # A plan that fills the time to the due time may miss it by a rounding.
    if due_ms < min(time_ms + 2, whole_ms):
        time_ms, cap = min(time_ms, due_ms), Cap.DUE
    rule = None
    if spec.min_quality:
        floor_ms = time_for(task.floor_work_ms) if task.estimated else whole_ms
        paused_ms = state.now_ms - attempt.given_ms - attempt.run_ms(state.now_ms)
        if floor_ms > min(time_ms, due_ms - paused_ms):
            time_ms, cap = floor_ms, Cap.MIN_QUALITY
        paused_short = attempt.slot is None and floor_ms > attempt.ran_ms
        if (cap is Cap.MIN_QUALITY or paused_short) and not spec.hard_deadline:
            # Without any due time, a supervisor takes its solver's launch out of the budget.
            due_ms = MAX_DURATION_MS
    elif state.traits.diminishes and task.estimated:
        setting = state.settings.control.setting
        rule = DiminishingRule(max(setting("window") * whole_ms, 1.0), setting("ratio"))
    if task.stop_requested:
        time_ms, cap = 0.0, Cap.CLIENT
    if attempt.solver.one_shot:
        least_ms = time_for(table.first_solution_ms.item(task.row))
        time_ms = min(max(time_ms, least_ms, _LEAST_SHOT_SHARE * spec.response_ms), limit_ms)
        limit_ms, due_ms = max(limit_ms, 2 * time_ms + _SHOT_OVERRUN_MS), max(due_ms, time_ms)
    allowed_ms = max(state.settings.max_run_ms - task.earlier_run_ms, 0.0)
    if allowed_ms < time_ms:
        time_ms, cap = allowed_ms, Cap.OPERATOR
    quality, limit_ms = max(quality, spec.min_quality), min(limit_ms, allowed_ms)
    return Budget(quality, time_ms, limit_ms, rule, due_ms, spec.target_gap), cap


def is_exploring(state: State) -> bool:
    """Whole curves are bought only while no task that could run is waiting."""
    if not (state.settings.explore and state.traits.explores):
        return False
    able = state.fleet.resources().runnable
    return not any(count and name in able for name, count in state.queues.counts.items())


def _planned(state: State, task: PendingTask) -> tuple[float, float]:
    table = state.table
    if not state.quality_available:
        return 1.0, math.inf
    work_ms = table.planned_work_ms.item(task.row)
    if math.isnan(work_ms):
        by_estimate = state.traits.policy is Policy.EDD_MCT
        return 1.0, table.estimate_ms.item(task.row, -1) if by_estimate else math.inf
    return table.planned_quality.item(task.row), work_ms
