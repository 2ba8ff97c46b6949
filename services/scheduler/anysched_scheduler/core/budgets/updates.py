"""When a budget has changed enough to tell its supervisor.

A large fleet is steered no more finely than it is planned, which the state's `fleet_pace_ms` says.
"""

import math

from anysched_common.model.budget import Budget
from anysched_scheduler.core.budgets.rules import budget_of
from anysched_scheduler.core.fleet import Attempt, Cap
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask

_NEGLIGIBLE_CHANGE = 0.01
"""Of the remaining time. Smaller changes are not worth a message."""
_SHORT_MS = 1000.0
"""In a large fleet, a budget beyond this may fall short in proportion: by a tenth at most."""
_NEAR_MS = 900.0
"""Longer than any wait for the next plan."""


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
        left_ms = 0.0 if cap is Cap.DUE else max(attempt.left_ms(state.now_ms), 0.0)
        sooner_ms = state.fleet_pace_ms / 4
        # A run that is a little too short makes nobody late.
        later_ms = sooner_ms * max(old.time_ms / _SHORT_MS, 1.0)
        slack_ms = later_ms if budget.time_ms > old.time_ms else sooner_ms
        if (
            abs(budget.time_ms - old.time_ms) <= max(_NEGLIGIBLE_CHANGE * left_ms, slack_ms)
            and old.due_ms <= budget.due_ms <= old.due_ms + later_ms
            and _same_other_ends(task, old, budget)
        ):
            attempt.budget = old._replace(quality=budget.quality)
            return
    attempt.budget, attempt.cap = budget, cap
    state.untold[attempt.supervisor.id] = None
    state.foresee_end(attempt)
    if old is not None:
        state.changed(task, "budget")


def update_budgets(state: State) -> None:
    for task, _ in state.placed():
        update_budget(state, task)


def review_budgets(state: State, placed: list[tuple[PendingTask, Attempt]]) -> None:
    """Their work may have changed. In a large fleet, an end that stays far off waits for a plan."""
    table, large = state.table, state.fleet_pace_ms > 0
    for task, attempt in placed:
        work_ms = table.planned_work_ms.item(task.row)
        if work_ms == table.budgeted_work_ms.item(task.row) and not state.traits.explores:
            continue
        if large and (left_ms := _time_left_ms(state, task, attempt, work_ms)) > _NEAR_MS:
            table.budgeted_work_ms[task.row] = math.nan
            state.replan_ms = min(state.replan_ms, state.now_ms + left_ms - 0.9 * _NEAR_MS)
        else:
            update_budget(state, task)


def _same_other_ends(task: PendingTask, old: Budget, new: Budget) -> bool:
    unreached = task.solved and max(old.time_ms, new.time_ms) < min(old.limit_ms, new.limit_ms)
    return old.diminishing == new.diminishing and (unreached or old.limit_ms == new.limit_ms)


def _time_left_ms(state: State, task: PendingTask, attempt: Attempt, work_ms: float) -> float:
    """Until the budget that it has ends, or one for this work would. Unplanned work is NaN."""
    budget, spec, table = attempt.budget, task.spec, state.table
    if budget is None or state.traits.diminishes or not state.quality_available:
        return 0.0
    work_ms = min(table.most_work_ms.item(task.row), work_ms) - table.kept_work_ms.item(task.row)
    time_ms = min(budget.time_ms, work_ms / attempt.supervisor.speed)
    margin_ms = state.margins.of_task(spec.problem, spec.response_ms)
    due_ms = min(attempt.given_ms + budget.due_ms, spec.due_ms - margin_ms)
    return min(time_ms - attempt.run_ms(state.now_ms), due_ms - state.now_ms)
