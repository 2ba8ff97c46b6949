"""Who runs now. A task is paused for one that would start too late, or if it has time later."""

from typing import NamedTuple

import numpy as np

from anysched_common.model.compiling import compiled, inlined
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import NOBODY, UNPLACED, Flags, Schedule
from anysched_quality.controllers.marginal.claims import MORE_PATIENT, SHORTEST_TURN_MS, Claims
from anysched_quality.controllers.marginal.tasks import Numbers, Tasks

_OUTLASTING = 2.0
"""In place of MORE_PATIENT, for a task that will find time later."""
_OUTBID, _OUTBID_SPARE = 8.0, 2.0
"""A task takes the slot of one that cannot wait either only if it gains this many times more."""
_SETTLED = 0.1
"""Of the bidder's time left: how long the other must have had its slot, so that none flips."""
_LOOK_AGAIN = 0.25
_FAIRER = 1.5
_UNFIT, _OVER_ITS_SHARE, _SPARE = -np.inf, 1e14, 1e15
"""Ranks of those who could give a slot up. Below these come the patient, and then the outbid."""


class Turns(NamedTuple):
    displaces: Numbers
    stops: Flags
    """It cannot be paused, and is answered now to free its slot."""
    unchallenged: Flags
    """It is running, and no task waits for its slot."""
    expires_ms: float


def take_turns(schedule: Schedule, tasks: Tasks, claims: Claims) -> Turns:
    stops, unchallenged = np.zeros((2, len(schedule)), np.bool_)
    turns = Turns(np.full(len(schedule), NOBODY, np.int32), stops, unchallenged, 0.0)
    again_ms = _rehearse(turns, tasks, claims, len(schedule.speeds))
    return turns._replace(expires_ms=max(min(claims.expires_ms, again_ms), 1.0))


@compiled
def _rehearse(turns: Turns, tasks: Tasks, claims: Claims, size: int) -> float:
    """Give the waiting tasks slots as they come free. Returns when to look again."""
    holders, free_ms, again_ms = np.full(size, NOBODY), np.zeros(size), np.inf
    busy, seen = np.zeros(len(tasks.shares)), np.zeros(len(tasks.pools), np.intp)
    for task in range(tasks.running_count):
        holders[tasks.resources[task]] = task
        free_ms[tasks.resources[task]] = np.inf if claims.spare[task] else claims.durations_ms[task]
        busy[tasks.tenants[task]] += 1
        turns.unchallenged[task] = True
    any_at_ease, pools = (claims.spare | claims.outlasts)[: tasks.running_count].any(), tasks.pools
    for task in claims.order:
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
        soonest, soonest_ms = NOBODY, np.inf
        for resource in range(first, end):
            sooner = soonest == NOBODY or free_ms[resource] < soonest_ms
            if sooner and (held != UNPLACED or pools[pool, resource]):
                soonest, soonest_ms = resource, free_ms[resource]
        if soonest == NOBODY:
            continue
        latest_ms = claims.latest_ms[task]
        late = soonest_ms > max(latest_ms, 0.0) and not claims.spare[task]
        best = NOBODY
        if soonest_ms > 0 and (late or any_at_ease):
            best = _victim(tasks, claims, busy, holders, task, first, end, late)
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
            soon_ms = max(_LOOK_AGAIN * claims.left_ms[task], SHORTEST_TURN_MS)
            again_ms = min(again_ms, latest_ms if latest_ms > 1 else soon_ms)
        if holders[soonest] != NOBODY:
            turns.unchallenged[holders[soonest]] = False
        end_ms = min(free_ms[soonest] + claims.durations_ms[task], claims.left_ms[task])
        free_ms[soonest] = np.inf if claims.spare[task] else max(end_ms, free_ms[soonest] + 1e-3)
    for task in range(tasks.running_count):
        planned_ms = max(0.0 if claims.spare[task] else claims.durations_ms[task], SHORTEST_TURN_MS)
        if not tasks.solved[task] and tasks.yields[task]:
            turn_ms = _LOOK_AGAIN * 2 * tasks.done_ms[task] / tasks.speeds[task]
            again_ms = min(again_ms, max(turn_ms, planned_ms))
        elif claims.outlasts[task] and not claims.spare[task]:
            again_ms = min(again_ms, planned_ms)
    return again_ms


@inlined
def _victim(
    tasks: Tasks,
    claims: Claims,
    busy: Floats,
    holders: Numbers,
    task: int,
    first: int,
    end: int,
    late: bool,
) -> int:
    """The resource whose task is fittest to give its slot up, or NOBODY."""
    best, best_merit = NOBODY, _UNFIT
    left_ms, own, held = claims.left_ms[task], tasks.tenants[task], tasks.resources[task]
    pressed, gain = claims.latest_ms[task] <= 1, claims.last_gains[task]
    for resource in range(first, end):
        other, merit = holders[resource], _UNFIT
        if other == NOBODY or not (late or claims.spare[other] or claims.outlasts[other]):
            continue
        yields, theirs = tasks.yields[other], tasks.tenants[other]
        answerable = tasks.solved[other] and tasks.done_ms[other] >= tasks.least_ms[other]
        able = held != UNPLACED or tasks.pools[tasks.task_pools[task], resource]
        if not (able and (yields or answerable)):
            continue
        patience = _OUTLASTING if claims.outlasts[other] else MORE_PATIENT
        can_wait = yields and claims.latest_ms[other] >= patience * left_ms
        if claims.spare[other]:
            merit = _spare_merit(tasks, claims, task, other)
        elif not late:
            if can_wait and own == theirs and not claims.spare[task]:
                merit = claims.latest_ms[other]
        elif own != theirs:
            if _is_owed(tasks, busy, own, theirs, yields, can_wait or pressed):
                merit = _OVER_ITS_SHARE + claims.latest_ms[other]
        elif can_wait:
            merit = claims.latest_ms[other]
        elif pressed and gain > _OUTBID * claims.last_gains[other]:
            settled = gain == np.inf or tasks.turn_ms[other] >= _SETTLED * left_ms
            if settled and not 0 < MORE_PATIENT * claims.left_ms[other] < left_ms:
                merit = -(claims.last_gains[other] if yields else claims.first_gains[other])
        if merit > best_merit:
            best, best_merit = resource, merit
    return best


@inlined
def _spare_merit(tasks: Tasks, claims: Claims, task: int, other: int) -> float:
    """Spare time goes to any task with a claim, then to those not overdue, then to the likelier."""
    overdue, other_overdue = claims.left_ms[task] <= 0, claims.left_ms[other] <= 0
    outbids = claims.first_gains[task] > _OUTBID_SPARE * claims.first_gains[other]
    outbids = outbids and overdue == other_overdue and not tasks.solved[task]
    if not claims.spare[task] or other_overdue > overdue or outbids:
        return float(_SPARE * (2.0 + other_overdue - min(claims.first_gains[other], 0.5)))
    return _UNFIT


@inlined
def _is_owed(tasks: Tasks, busy: Floats, own: int, theirs: int, yields: bool, apt: bool) -> bool:
    """Whether one tenant may take another's slot. It is `apt` if either task's time says so."""
    own_share, their_share = tasks.shares[own], tasks.shares[theirs]
    owed = (busy[own] + 1) / own_share <= (busy[theirs] - 1) / their_share
    behind = _FAIRER * tasks.uses[own] / own_share < tasks.uses[theirs] / their_share
    behind = behind and busy[own] / own_share < busy[theirs] / their_share
    return bool((owed and yields) or ((owed or behind) and apt))
