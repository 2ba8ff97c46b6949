"""A supervisor whose runs are short is handed its next tasks early, so that no slot waits for them.

It gives back any that it cannot start soon, so a wrong guess holds a task up only briefly.
"""

from anysched_scheduler.core.budgets.updates import update_budget
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Phase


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
