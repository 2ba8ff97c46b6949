"""A supervisor is handed its next tasks early, so that no slot waits for them.

That is when its runs are short, or a brief one is about to end. It gives back any that it cannot
start soon, so a wrong guess holds a task up only briefly.
"""

import heapq

from anysched_scheduler.core.budgets.updates import update_budget
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Phase


def expect_ends(state: State) -> None:
    while state.foreseen and state.foreseen[0][0] <= state.now_ms:
        task = state.tasks.get(heapq.heappop(state.foreseen)[1])
        # It may have ended or been paused since, or have a later budget.
        attempt = task.placed if task and task.solved and task.phase is Phase.RUNNING else None
        ending = attempt and attempt.left_ms(state.now_ms) <= 2 * state.settings.short_run_ms
        if attempt and ending and (supervisor := attempt.supervisor).follows_orders:
            supervisor.appetite = max(supervisor.appetite, 1)
            state.fleet.hungry[supervisor.id] = supervisor


def hand_over(state: State) -> None:
    fleet, turn = state.fleet, state.table.turn
    while fleet.hungry:
        supervisor = fleet.hungry.popitem()[1]
        offered = supervisor.solvers.keys() - fleet.resources().one_shot
        # Without a backlog, a slot elsewhere could idle for want of the task.
        other_slots = len(fleet.resources().speeds) - supervisor.slot_count
        while (
            supervisor.accepting
            and len(supervisor.waiting) < supervisor.appetite
            and state.counts[Phase.QUEUED] > other_slots
            and (able := [each for each in state.queues.heads() if each.spec.problem in offered])
        ):
            task = min(able, key=lambda each: turn.item(each.row))
            state.hold(task, supervisor)
            update_budget(state, task)
