"""How soon each task needs a slot to have its allotment, and so its place in the queue.

A task that has no allotment but could use time is *spare*: it runs while no other wants its slot.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import GAP_GRID, Floats
from anysched_common.model.schedule import UNPLACED, Flags, Schedule
from anysched_quality.controllers.marginal.allotment import Allotment
from anysched_quality.controllers.marginal.tasks import Tasks

SHORTEST_TURN_MS = 20.0
MORE_PATIENT = 6.0
"""A task can wait for another if its slack is this many times the other's whole time."""
_LEAST_CLAIM, _MOST_CLAIM = 0.05, 0.3
"""Of its response time: how long before its due time a task wants to start."""
_GRACE = 0.1
"""Of its response time: the running time that a search gets even if that makes it late."""
_HELD_PLACE = 0.1
"""A paused task goes well ahead of queued ones, which can run elsewhere."""
_SHORT_BACKLOG = 0.4
"""Of a task's time left. If the work due before it takes no longer, there will be time later."""
_ASSURED_SHARE = 0.03
_PERIODS_MS = (4096.0, 65536.0)
_USE_MS = 5000.0
_SPARE_PLACE_MS = 1e11


class Claims(NamedTuple):
    left_ms: Floats
    """Until the task is due, or until a turn that it has although it is overdue ends."""
    latest_ms: Floats
    """When it has to start, or go on."""
    durations_ms: Floats
    spare: Flags
    outlasts: Flags
    """It is paused, not answered, when its allotment is used up."""
    first_gains: Floats
    last_gains: Floats
    places_ms: Floats
    """The lowest gets the next free slot."""
    order: NDArray[np.intp]
    """The waiting tasks, by their places."""
    expires_ms: float


def claims_of(schedule: Schedule, tasks: Tasks, allotment: Allotment) -> Claims:
    left_ms, begun, overdue = tasks.left_ms.copy(), tasks.done_ms > 0, tasks.left_ms <= 0
    durations_ms = allotment.loads_ms / tasks.speeds
    more_ms = (allotment.work_ms - tasks.done_ms) / tasks.speeds
    search_ms = allotment.search_ms / tasks.speeds
    # A first solution or a minimum quality is worth any price.
    needs_ms = np.maximum(
        np.where(begun, 0.0, _LEAST_CLAIM * schedule.response_ms),
        (tasks.least_ms - tasks.done_ms) / tasks.speeds * ~tasks.doomed,
    )
    last_gains = np.where(left_ms <= needs_ms, np.inf, allotment.last_gains)
    # An unlikely long search is a reason to start early, but not to pause another task.
    wanted_ms = np.maximum(more_ms * ~tasks.doomed, np.minimum(search_ms, durations_ms))
    latest_ms = left_ms - np.maximum(wanted_ms, needs_ms)
    early_ms = np.minimum(np.maximum(wanted_ms, search_ms), _MOST_CLAIM * schedule.response_ms)
    places_ms = left_ms - np.maximum(early_ms, needs_ms)

    outlasts = _outlasts(schedule, tasks, allotment)
    spare = np.where(
        tasks.solved, outlasts & (more_ms < SHORTEST_TURN_MS), overdue | (begun & (search_ms <= 0))
    )
    last_gains[spare | tasks.doomed] = 0.0
    graced, grace_ms = _graced(schedule, tasks, spare & overdue)
    spare[graced], latest_ms[graced], durations_ms[graced] = False, 0.0, grace_ms
    left_ms[graced] = schedule.response_ms[graced]
    assured, expires_ms = _assured(left_ms, spare & overdue, len(schedule.speeds))
    spare[assured], latest_ms[assured] = False, 0.0
    left_ms[assured] = durations_ms[assured] = expires_ms

    places_ms[tasks.resources != UNPLACED] *= _HELD_PLACE
    places_ms[graced] = MORE_PATIENT * schedule.response_ms[graced]
    gains = np.log(np.maximum(allotment.first_gains[spare], 1e-30))
    places_ms[spare] = _SPARE_PLACE_MS * (1 + overdue[spare]) - 1e3 * gains
    order = tasks.running_count + np.argsort(places_ms[tasks.running_count :], kind="stable")
    if len(tasks.shares) > 1:
        in_turn = _by_tenant(tasks, order, durations_ms, spare)
        places_ms[in_turn], order = places_ms[order], in_turn
    columns = left_ms, latest_ms, durations_ms, spare, outlasts, allotment.first_gains, last_gains
    return Claims(*columns, places_ms, order, expires_ms)


def _outlasts(schedule: Schedule, tasks: Tasks, allotment: Allotment) -> Flags:
    able = tasks.yields.copy()
    able[tasks.running_count :] = tasks.resources[tasks.running_count :] != UNPLACED
    able &= tasks.solved & (allotment.first_gains > 0) & (allotment.work_ms < tasks.usable_ms)
    if not able.any():
        return able
    by_due = np.argsort(tasks.left_ms)
    left_ms, loads_ms = np.maximum(tasks.left_ms[by_due], 1.0), allotment.loads_ms[by_due]
    # Tasks that are due later do their work evenly.
    rates = np.cumsum(loads_ms / left_ms)
    backlog_ms = np.empty(len(able))
    backlog_ms[by_due] = (
        np.cumsum(loads_ms) + (rates[-1] - rates) * left_ms
    ) / schedule.speeds.sum()
    outlasts: Flags = able & (backlog_ms < _SHORT_BACKLOG * tasks.left_ms)
    return outlasts


def _graced(schedule: Schedule, tasks: Tasks, searching: Flags) -> tuple[NDArray[np.intp], Floats]:
    """The searches that are overdue only because they have hardly run, and the time that they get.

    They go ahead of far more patient tasks.
    """
    rows = np.flatnonzero(searching & (-tasks.left_ms < schedule.response_ms))
    if not len(rows):
        return rows, np.empty(0)
    work_ms = _GRACE * schedule.response_ms[rows] * tasks.speeds[rows]
    points = GAP_GRID[:-1].searchsorted(work_ms / np.maximum(schedule.worst_case_ms[rows], 1e-9))
    likely = tasks.unsolved[np.cumsum(~tasks.solved)[rows] - 1, points] < 0.5
    grace_ms = (work_ms - tasks.done_ms[rows]) / tasks.speeds[rows]
    return rows[likely & (grace_ms >= 1)], grace_ms[likely & (grace_ms >= 1)]


def _assured(left_ms: Floats, searching: Flags, slots: int) -> tuple[NDArray[np.intp], float]:
    """The overdue searches whose assured turn it is, and how soon that changes.

    The longest overdue have one at the end of each period, so that each of them ends some day.
    """
    overdue = np.flatnonzero(searching)
    if not len(overdue):
        return overdue, math.inf
    count = math.ceil(_ASSURED_SHARE * slots)
    oldest = overdue[np.argsort(left_ms[overdue], kind="stable")[:count]]
    age_ms = -left_ms.item(oldest[0])
    period_ms = min(2.0 ** int(math.log2(max(age_ms, _PERIODS_MS[0]))), _PERIODS_MS[1])
    until_end_ms = period_ms - age_ms % period_ms
    until_turn_ms = until_end_ms - period_ms * _ASSURED_SHARE * slots / count
    return (oldest, until_end_ms) if until_turn_ms < 1 else (oldest[:0], until_turn_ms)


def _by_tenant(
    tasks: Tasks, order: NDArray[np.intp], durations_ms: Floats, spare: Flags
) -> NDArray[np.intp]:
    """Fair queueing: each tenant's tasks keep their order, and the least served tenant's lead."""
    served_ms = np.empty(len(order))
    for tenant in np.unique(tasks.tenants[order]).tolist():
        own = tasks.tenants[order] == tenant
        before_ms = np.cumsum(durations_ms[order[own]]) - durations_ms[order[own]]
        served_ms[own] = (tasks.uses[tenant] * _USE_MS + before_ms) / tasks.shares[tenant]
    return order[np.lexsort((served_ms, spare[order]))]
