"""Who runs now. A task is paused only for one that would otherwise start too late.

A search that has no allotment is *spare*: it runs while no other task wants its slot.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import NOBODY, UNPLACED, Flags, Schedule
from anysched_quality.controllers.marginal.allotment import Allotment
from anysched_quality.controllers.marginal.tasks import Numbers, Tasks

_LEAST_CLAIM = 0.05
"""Of its response time. A task starts this long before its due time, for a late first solution."""
_OUTBID = 2.0
"""A task takes the slot of one that cannot wait either only if it gains this many times more."""
_LOOK_AGAIN = 0.25
_SHORTEST_TURN_MS = 20.0
_ASSURED_SHARE = 0.03
_PERIODS_MS = (4096.0, 65536.0)
_FAIRER = 1.5
_USE_MS = 5000.0
_SPARE_PLACE_MS = 1e11


class Turns(NamedTuple):
    places_ms: Floats
    """The lowest gets the next free slot."""
    displaces: Numbers
    stops: Flags
    """It cannot be paused, and is answered now to free its slot."""
    unchallenged: Flags
    """It is running, and no task waits for its slot."""
    expires_ms: float


class _Claims(NamedTuple):
    latest_ms: Floats
    """When it has to start, or go on, to have its allotment."""
    durations_ms: Floats
    spare: Flags
    first_gains: Floats
    last_gains: Floats


def take_turns(schedule: Schedule, tasks: Tasks, allotment: Allotment) -> Turns:
    count, running = len(schedule), schedule.running_count
    more_ms = np.maximum(allotment.work_ms - tasks.done_ms, allotment.search_ms) / tasks.speeds
    spare = ~tasks.solved & (allotment.search_ms <= 0) & (tasks.done_ms > 0)
    spare |= ~tasks.solved & (tasks.left_ms <= 0)
    least_ms = np.where(tasks.done_ms > 0, 0.0, _LEAST_CLAIM * schedule.response_ms)
    latest_ms = tasks.left_ms - np.maximum(more_ms, least_ms)
    durations_ms = allotment.loads_ms / tasks.speeds
    # What a task needs for a first solution, or for its minimum quality, is no margin.
    needs_ms = np.maximum(least_ms, (tasks.least_ms - tasks.done_ms) / tasks.speeds)
    last_gains = np.where(tasks.left_ms <= needs_ms, np.inf, allotment.last_gains)
    last_gains[spare] = 0.0
    assured, expires_ms = _assured(tasks, spare, len(schedule.speeds))
    spare[assured], latest_ms[assured] = False, 0.0
    last_gains[assured], durations_ms[assured] = 0.0, expires_ms

    places_ms = np.minimum(latest_ms, tasks.left_ms)
    chances = np.log(np.maximum(allotment.first_gains[spare], 1e-30))
    overdue = tasks.left_ms[spare] <= 0
    places_ms[spare] = _SPARE_PLACE_MS * (1 + overdue) - 1e3 * chances
    order = running + np.argsort(places_ms[running:], kind="stable")
    if tasks.tenants.min() < tasks.tenants.max():
        in_turn = _by_tenant(tasks, order, durations_ms, spare)
        places_ms[in_turn], order = places_ms[order], in_turn

    stops, unchallenged = np.zeros((2, count), np.bool_)
    turns = Turns(places_ms, np.full(count, NOBODY, np.int32), stops, unchallenged, 0.0)
    claims = _Claims(latest_ms, durations_ms, spare, allotment.first_gains, last_gains)
    tasks.left_ms[assured] = expires_ms
    again_ms = _rehearse(turns, tasks, claims, order, schedule.speeds)
    return turns._replace(expires_ms=max(min(expires_ms, again_ms), 1.0))


def _assured(tasks: Tasks, spare: Flags, slots: int) -> tuple[NDArray[np.intp], float]:
    """The overdue searches whose assured turn it is, and how soon that changes.

    The longest overdue have one at the end of each period, so that each of them ends some day.
    """
    overdue = np.flatnonzero(spare & (tasks.left_ms <= 0))
    if not len(overdue):
        return overdue, math.inf
    count = math.ceil(_ASSURED_SHARE * slots)
    oldest = overdue[np.argsort(tasks.left_ms[overdue], kind="stable")[:count]]
    age_ms = -tasks.left_ms.item(oldest[0])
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


@compiled
def _rehearse(
    turns: Turns, tasks: Tasks, claims: _Claims, order: NDArray[np.intp], speeds: Floats
) -> float:
    """Give the waiting tasks slots as they come free. Returns when to look again."""
    size, again_ms = len(speeds), np.inf
    holders, free_ms = np.full(size, NOBODY), np.zeros(size)
    busy = np.zeros(len(tasks.shares))
    for task in range(tasks.running_count):
        holders[tasks.resources[task]] = task
        free_ms[tasks.resources[task]] = np.inf if claims.spare[task] else claims.durations_ms[task]
        busy[tasks.tenants[task]] += 1
        turns.unchallenged[task] = True
    seen = np.zeros(len(tasks.pools), np.intp)
    for task in order:
        held, pool = tasks.resources[task], tasks.task_pools[task]
        first, end = 0, size
        if held == UNPLACED:
            # What lies further down the queue will be in later plans.
            seen[pool] += 1
            if seen[pool] > 2 * size + 16:
                continue
        else:
            first = end = tasks.hosts[held]
            while end < size and tasks.hosts[end] == first:
                end += 1
        soonest = NOBODY
        for resource in range(first, end):
            able = held != UNPLACED or tasks.pools[pool, resource]
            if able and (soonest == NOBODY or free_ms[resource] < free_ms[soonest]):
                soonest = resource
        if soonest == NOBODY:
            continue
        latest_ms = claims.latest_ms[task]
        late = free_ms[soonest] > max(latest_ms, 0.0) and not claims.spare[task]
        best, best_merit = NOBODY, -np.inf
        for resource in range(first, end if free_ms[soonest] > 0 else first):
            other = holders[resource]
            if other != NOBODY and (held != UNPLACED or tasks.pools[pool, resource]):
                merit = _merit(tasks, claims, busy, task, other, late)
                if merit > best_merit:
                    best, best_merit = resource, merit
        if best != NOBODY:
            other, soonest, free_ms[best], holders[best] = holders[best], best, 0.0, NOBODY
            busy[tasks.tenants[other]] -= 1
            busy[tasks.tenants[task]] += 1
            turns.unchallenged[other] = False
            if tasks.yields[other]:
                turns.displaces[task] = other
            else:
                turns.stops[other] = True
        elif not claims.spare[task]:
            soon_ms = max(_LOOK_AGAIN * tasks.left_ms[task], _SHORTEST_TURN_MS)
            again_ms = min(again_ms, latest_ms if latest_ms > 1 else soon_ms)
        if holders[soonest] != NOBODY:
            turns.unchallenged[holders[soonest]] = False
        end_ms = min(free_ms[soonest] + claims.durations_ms[task], tasks.left_ms[task])
        free_ms[soonest] = np.inf if claims.spare[task] else max(end_ms, free_ms[soonest] + 1e-3)
    for task in range(tasks.running_count):
        if not tasks.solved[task] and tasks.yields[task]:
            turn_ms = _LOOK_AGAIN * 2 * tasks.done_ms[task] / tasks.speeds[task]
            planned_ms = 0.0 if claims.spare[task] else claims.durations_ms[task]
            again_ms = min(again_ms, max(turn_ms, planned_ms, _SHORTEST_TURN_MS))
    return again_ms


@compiled
def _merit(tasks: Tasks, claims: _Claims, busy: Floats, task: int, other: int, late: bool) -> float:
    """How fit the running `other` is to give its slot to `task`. Minus infinity if it is not."""
    yields = tasks.yields[other]
    if not yields and (not tasks.solved[other] or tasks.done_ms[other] < tasks.least_ms[other]):
        return -np.inf
    if claims.spare[other]:
        outbid = claims.first_gains[task] > _OUTBID * claims.first_gains[other]
        overdue, other_overdue = tasks.left_ms[task] <= 0, tasks.left_ms[other] <= 0
        wins = not claims.spare[task] or other_overdue > overdue
        if wins or (outbid and overdue == other_overdue):
            return float(1e15 * (2.0 + other_overdue - min(claims.first_gains[other], 0.5)))
        return -np.inf
    if not late:
        return -np.inf
    can_wait = yields and claims.latest_ms[other] >= tasks.left_ms[task]
    pressed = claims.latest_ms[task] <= 1
    outbid = claims.last_gains[task] > _OUTBID * claims.last_gains[other]
    own, theirs = tasks.tenants[task], tasks.tenants[other]
    if own != theirs:
        own_share, their_share = tasks.shares[own], tasks.shares[theirs]
        owed = (busy[own] + 1) / own_share <= (busy[theirs] - 1) / their_share
        behind = _FAIRER * tasks.uses[own] / own_share < tasks.uses[theirs] / their_share
        if not (owed or (behind and busy[own] / own_share < busy[theirs] / their_share)):
            return -np.inf
        if (owed and yields) or can_wait or pressed:
            return 1e14 + float(claims.latest_ms[other])
        return -np.inf
    if can_wait:
        return float(claims.latest_ms[other])
    return -claims.last_gains[other] if pressed and outbid else -np.inf
