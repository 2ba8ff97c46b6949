"""When a budget has changed enough to tell its supervisor."""

from dataclasses import replace

from anysched_scheduler.core.budgets.rules import budget_of
from anysched_scheduler.core.fleet import Attempt, Cap
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask, Phase

_NEGLIGIBLE_CHANGE = 0.01
"""Of the remaining time. Smaller changes are not worth a message."""
_FEW_RUNNING, _MOST_SLACK = 100, 0.3
"""In a larger fleet more is negligible. Plans follow closely there, so no end stays far out."""
_DISTANT_MS = 1000.0
"""Nor is an end that is this far off either way worth a message there: a later plan moves it."""


def update_budget(state: State, task: PendingTask) -> None:
    """Change the task's budget, if the change is large enough to matter."""
    attempt = task.placed
    if attempt is None:
        return
    old = attempt.budget
    state.table.budgeted_work_ms[task.row] = state.table.planned_work_ms[task.row]
    if old is not None and attempt.solver.one_shot:
        return
    budget, cap = budget_of(state, task, attempt)
    if old is not None and cap is attempt.cap:
        left_ms = 0.0 if cap is Cap.DUE else max(old.time_ms - attempt.run_ms(state.now_ms), 0.0)
        same_ends = (budget.limit_ms, budget.due_ms) == (old.limit_ms, old.due_ms)
        if same_ends and abs(budget.time_ms - old.time_ms) <= _NEGLIGIBLE_CHANGE * left_ms:
            attempt.budget = replace(old, quality=budget.quality)
            return
    attempt.budget, attempt.cap = budget, cap
    state.untold[attempt.supervisor.id] = None
    if old is not None:
        state.changed(task, "budget")


def update_budgets(state: State) -> None:
    for task, _ in state.placed():
        update_budget(state, task)


def review_budgets(state: State) -> None:
    """After a plan, which leaves most tasks' work nearly as it was."""
    running, table = state.counts[Phase.RUNNING], state.table
    slack = min(_NEGLIGIBLE_CHANGE * (running / _FEW_RUNNING - 1) * 3, _MOST_SLACK)
    planned_ms, budgeted_ms = table.planned_work_ms.item, table.budgeted_work_ms.item
    for task, attempt in state.placed():
        new_ms, old_ms = planned_ms(task.row), budgeted_ms(task.row)
        if new_ms == old_ms and not state.traits.explores:
            continue
        left_ms = min(new_ms, old_ms) - state.done_work_ms(task)
        if slack > 0 and _is_distant(state, task, attempt, new_ms):
            state.replan_ms = min(state.replan_ms, state.now_ms + _DISTANT_MS / 2)
        elif slack <= 0 or not abs(new_ms - old_ms) < slack * left_ms:
            update_budget(state, task)


def _is_distant(state: State, task: PendingTask, attempt: Attempt, work_ms: float) -> bool:
    spec, soon_ms = task.spec, state.now_ms + _DISTANT_MS
    return (
        attempt.budget is not None
        and attempt.budget.time_ms > attempt.run_ms(state.now_ms) + _DISTANT_MS
        and work_ms > state.done_work_ms(task) + _DISTANT_MS * attempt.supervisor.speed
        and spec.due_ms - state.margins.of_task(spec.problem, spec.response_ms) > soon_ms
        and attempt.given_ms + attempt.budget.due_ms > soon_ms
    )
