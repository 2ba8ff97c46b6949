"""A supervisor whose runs are short is handed its next tasks early, so that no slot waits for them.

It gives back any that it cannot start soon, so a wrong guess holds a task up only briefly.
"""

from anysched_scheduler.core.budgets.rules import update_budget
from anysched_scheduler.core.fleet import Supervisor
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Phase

_MOST_PER_SLOT = 8


def note_run(state: State, supervisor: Supervisor, run_ms: float) -> None:
    """Its appetite grows with each short run, up to what it gets through in the time of one."""
    each = min(int(state.settings.short_run_ms / max(run_ms, 1e-3)), _MOST_PER_SLOT)
    supervisor.appetite = min(supervisor.appetite + 1, each * supervisor.slot_count)
    if supervisor.appetite and supervisor.follows_orders:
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
