"""From a plan's normalized processing time to the budget that a supervisor enforces."""

import math
from collections.abc import Iterable

from anysched_common.model.budget import Budget, DiminishingRule
from anysched_common.model.controls import Policy
from anysched_scheduler.core.instructions import ChangeBudget
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Cap, PendingTask, Settled

_UNDESCRIBED_LIMIT_MS = 60_000.0
_NEGLIGIBLE_CHANGE = 0.01
"""Of the remaining time. Smaller changes are not worth a message."""
_MANY_RUNNING = 100
"""With more, even large changes wait: sending them all would hold up the clients' calls."""
_LONGEST_SETTLED_MS = 1000.0
"""The requested quality that clients see can be about this much behind the plans."""


def budget_of(state: State, task: PendingTask, start_ms: float, speed: float) -> tuple[Budget, Cap]:
    spec = task.spec
    margin_ms = state.margins.of_task(spec.problem, spec.response_ms)
    until_due_ms = max(spec.due_ms - margin_ms - start_ms, 0.0)
    quality, rule = 1.0, None
    if task.worst_case_ms is None:
        limit_ms = max(_UNDESCRIBED_LIMIT_MS, 2 * spec.response_ms)
        time_ms, cap = until_due_ms, Cap.DUE
        # A stop cannot be taken back, so a task that may run late waits for its estimate.
        if spec.min_quality or not state.stops_at_due:
            time_ms, cap = limit_ms, Cap.MIN_QUALITY if spec.min_quality else Cap.WORST_CASE
    else:
        whole_ms = math.ceil(task.worst_case_ms / speed)
        limit_ms = max(whole_ms, task.patience_ms / speed)
        quality, work_ms = _planned(state, task)
        if quality >= 1.0 and whole_ms <= until_due_ms and is_exploring(state):
            work_ms = task.worst_case_ms
        time_ms, cap = math.ceil(min(work_ms, task.worst_case_ms) / speed), Cap.PLAN
        if time_ms >= whole_ms:
            cap = Cap.WORST_CASE
        if spec.stop_when_negligible and math.ceil(task.full_work_ms / speed) <= time_ms:
            time_ms, cap = math.ceil(task.full_work_ms / speed), Cap.NEGLIGIBLE
        # A plan that fills the time to the due time may miss it by a rounding.
        if state.stops_at_due and until_due_ms < min(time_ms + 2, whole_ms):
            time_ms, cap = min(time_ms, until_due_ms), Cap.DUE
        if task.floor_work_ms / speed > time_ms:
            time_ms, cap = math.ceil(task.floor_work_ms / speed), Cap.MIN_QUALITY
        elif "window" in state.traits.defaults and not task.floor_work_ms:
            setting = state.settings.control.setting
            rule = DiminishingRule(max(setting("window") * whole_ms, 1.0), setting("ratio"))
        quality = max(quality, spec.min_quality)
    if task.stop_requested:
        time_ms, cap = 0.0, Cap.CLIENT
    return Budget(quality, time_ms, limit_ms, rule), cap


def update_budget(state: State, task: PendingTask, now_ms: float) -> None:
    """Tell the supervisor if the task's budget has changed enough to matter."""
    attempt, old = task.attempt, task.budget
    if attempt is None:
        return
    budget, cap = budget_of(state, task, attempt.start_ms, task.speed)
    state.deferred.discard(task.spec.id)
    task.settled = None
    if old is not None and budget.limit_ms == old.limit_ms:
        change_ms = abs(budget.time_ms - old.time_ms)
        remaining_ms = attempt.start_ms + old.time_ms - now_ms
        # A due time is exact: a budget that ends there is never left any longer.
        slack_ms = 0.0 if cap is Cap.DUE else max(_NEGLIGIBLE_CHANGE * remaining_ms, 0.0)
        late = state.stops_at_due and attempt.start_ms + old.time_ms > state.last_call_ms(task)
        negligible = cap is task.cap and change_ms <= (0.0 if late else slack_ms)
        # Most changes to a distant end are overtaken by later plans. Ticks look at them again.
        sooner_ms = attempt.start_ms + min(old.time_ms, budget.time_ms) - now_ms
        room_ms = sooner_ms - state.settings.notice_ms
        if len(state.running) <= _MANY_RUNNING:
            room_ms -= 2 * change_ms
        can_wait = not late and room_ms > 0
        if can_wait:
            # Time and a change of plan together use up less than the room.
            work_ms = state.table.planned_work_ms.item(task.row)
            leeway_ms = task.speed * room_ms / 6
            until_ms = now_ms + min(room_ms / 3, _LONGEST_SETTLED_MS)
            task.settled = Settled(until_ms, work_ms - leeway_ms, work_ms + leeway_ms)
        if negligible or can_wait:
            task.budget = Budget(budget.quality, old.time_ms, old.limit_ms, old.diminishing)
            if not negligible:
                state.deferred.add(task.spec.id)
            return
    task.budget, task.cap = budget, cap
    state.instructions.append(ChangeBudget(attempt.supervisor.id, attempt.id, budget))
    state.outlook.watch(attempt, now_ms)


def review_budgets(state: State, tasks: Iterable[PendingTask], now_ms: float) -> None:
    """`update_budget` after a plan or a tick, which in a large fleet leave most tasks settled."""
    planned_work_ms = state.table.planned_work_ms.item
    for task in tasks:
        until_ms, least_ms, most_ms = task.settled or (-math.inf, 0.0, 0.0)
        if now_ms < until_ms and least_ms <= planned_work_ms(task.row) <= most_ms:
            state.deferred.add(task.spec.id)
        else:
            update_budget(state, task, now_ms)


def is_exploring(state: State) -> bool:
    """Whole curves are bought only while no task that could run is waiting."""
    if not (state.settings.explore and state.traits.explores):
        return False
    able = state.fleet.resources().runnable
    return not any(count and name in able for name, count in state.queues.counts.items())


def _planned(state: State, task: PendingTask) -> tuple[float, float]:
    if not state.quality_available:
        return 1.0, math.inf
    work_ms = state.table.planned_work_ms.item(task.row)
    if math.isnan(work_ms):
        return 1.0, task.full_work_ms if state.traits.policy is Policy.EDD_MCT else math.inf
    return state.table.planned_quality.item(task.row), work_ms
