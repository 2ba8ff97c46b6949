"""How much work each task gets: every step that still fits, in the order of their gains.

Work fits if, for each due time, what has to be done by then is no more than the resources can do.
That is asked of each pool, of each supervisor for the tasks that it holds, and of each tenant's
share. So a rush makes time dear only for the tasks that cannot wait until it is over.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import entry, inlined
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import NOBODY, UNPLACED, Flags, Schedule
from anysched_quality.controllers.marginal.gains import Steps
from anysched_quality.controllers.marginal.tasks import Numbers, Tasks

_MOMENTS = 32
_STRETCHES = np.linspace(0.0, 1.0, _MOMENTS)
_PUT_OFF_QUEUED, _PUT_OFF_SEARCH, _PUT_OFF_PLACED = 0.72, 0.5, 0.2
"""Of a task's time left: by when its work is counted on to be done, if it has to wait.

The rest is for arrivals, and for slots that come free unevenly. A task that has begun is tied to
its supervisor, so once it has a solution it is expected to make way only for far more urgent ones.
"""
_ROUNDING_MS = 1.0
_LEFTOVERS = (1.0, 1.5, 2.5, 5.0, 1e9)
"""What a tenant leaves goes to the others in rounds, each with this many times their shares."""
_LEVELS, _LEVEL_RATIO, _LOWEST_GAIN = 2048, 1.04, 1e-24
"""Gains are sorted by levels, each this many times the one below."""


class Allotment(NamedTuple):
    work_ms: Floats
    """After which a task stops, once it has a solution."""
    search_ms: Floats
    """How much longer it may search for one."""
    loads_ms: Floats
    """The work that is expected to be left in all."""
    first_gains: Floats
    """Of the next moment of its work."""
    last_gains: Floats
    """What it would lose with the last moment of its allotment."""


class _Room(NamedTuple):
    free_ms: Floats
    """The work that each limit can still take by each moment."""
    shares_ms: Floats
    """What it began with, if it is a tenant's share."""
    limits: Numbers
    moments_ms: Floats
    by_ms: Floats
    """Until when each task's work can be put off."""


class _Left(NamedTuple):
    fixed_ms: Floats
    """Of each task's least work."""
    parts: Floats
    """Of each step."""
    full: Flags
    last_gains: Floats
    """Of the last step taken: to improve, and to search."""


def allot(schedule: Schedule, tasks: Tasks, steps: Steps) -> Allotment:
    count, running = len(schedule), slice(schedule.running_count)
    fixed_ms = tasks.least_ms - tasks.done_ms
    # A search that cannot be paused is expected to go on for as long again.
    stuck = ~(tasks.solved[running] | tasks.yields[running])
    fixed_ms[running] = np.maximum(fixed_ms[running], stuck * tasks.done_ms[running])
    left_ms = np.maximum(tasks.left_ms, fixed_ms / tasks.speeds)
    overhead_ms = (schedule.overhead_ms + _ROUNDING_MS) * tasks.speeds * (left_ms > 0)
    fixed_ms[schedule.running_count :] += overhead_ms[schedule.running_count :]

    limits, rates, is_share = _limits(schedule, tasks)
    put_off = np.where(tasks.resources == UNPLACED, _PUT_OFF_QUEUED, _PUT_OFF_PLACED)
    put_off[~tasks.solved & (tasks.resources != UNPLACED)] = _PUT_OFF_SEARCH
    put_off[running] *= tasks.yields[running]
    by_ms = left_ms * put_off
    by_ms[tasks.doomed] = (tasks.left_ms.clip(0) + fixed_ms / tasks.speeds)[tasks.doomed]
    moments_ms = _moments(np.where(tasks.resources == UNPLACED, by_ms, left_ms))
    allotment = Allotment(tasks.least_ms.copy(), *(np.zeros(count) for _ in range(4)))
    factors = _LEFTOVERS if is_share.any() else _LEFTOVERS[:1]
    # Time that gains nothing is better spent on an overdue task's search.
    takes_flat = bool((tasks.solved | (tasks.left_ms > 0)).all())
    capacity_ms = rates[:, None] * moments_ms
    room = _Room(capacity_ms.copy(), capacity_ms * is_share[:, None], limits, moments_ms, by_ms)
    left = _Left(
        fixed_ms, np.ones(len(steps.gains)), np.empty(count, np.bool_), np.zeros((count, 2))
    )
    order = _by_gain(steps.gains)
    _take_steps(allotment, tasks, steps, order, room, left, left_ms, np.array(factors), takes_flat)
    return allotment


def _moments(left_ms: Floats) -> Floats:
    """The due times at which the work is checked: all, or the last of each logarithmic stretch."""
    due_ms = np.unique(np.maximum(left_ms, 1.0))
    if len(due_ms) > _MOMENTS:
        ends_ms = due_ms[0] * (due_ms[-1] * 1.000001 / due_ms[0]) ** _STRETCHES
        due_ms = due_ms[np.unique(due_ms.searchsorted(ends_ms, "right").clip(1) - 1)]
    return due_ms


def _limits(schedule: Schedule, tasks: Tasks) -> tuple[Numbers, Floats, NDArray[np.bool_]]:
    """The limits that each task counts against, their speeds, and which are tenants' shares."""
    pools, placed = tasks.pools, np.flatnonzero(tasks.resources != UNPLACED)
    inside = np.asarray((pools[:, None] <= pools).all(axis=2))[tasks.task_pools]
    inside[placed] = pools.T[tasks.resources[placed]]
    pool_speeds, numbers = pools @ schedule.speeds, np.arange(len(pools))
    host_speeds = np.bincount(tasks.hosts, schedule.speeds)
    hosts = np.full((len(inside), 1), NOBODY)
    hosts[placed, 0] = len(pools) + tasks.hosts[tasks.resources[placed]]
    limits, rates = [np.where(inside, numbers, NOBODY), hosts], [pool_speeds, host_speeds]
    plain = len(pools) + len(host_speeds)
    if tasks.tenants.min() < tasks.tenants.max():
        shares = np.zeros((len(tasks.shares), len(pools)))
        rows, columns = inside.nonzero()
        shares[tasks.tenants[rows], columns] = tasks.shares[tasks.tenants[rows]]
        rates.append((shares / np.maximum(shares.sum(axis=0), 1e-300) * pool_speeds).ravel())
        own = plain + tasks.tenants[:, None] * len(pools) + numbers
        limits.append(np.where(inside, own, NOBODY))
    speeds = np.concatenate(rates)
    return np.hstack(limits).astype(np.int32), speeds, np.arange(len(speeds)) >= plain


def _by_gain(gains: Floats) -> NDArray[np.intp]:
    levels = np.log(np.maximum(np.where(gains < 0, 1 - gains, gains / _LOWEST_GAIN), 1.0))
    levels = np.copysign(np.minimum(levels / math.log(_LEVEL_RATIO), _LEVELS), -gains)
    return np.argsort(levels.astype(np.int16), kind="stable")


@entry
def _take_steps(
    allotment: Allotment,
    tasks: Tasks,
    steps: Steps,
    order: NDArray[np.intp],
    room: _Room,
    left: _Left,
    left_ms: Floats,
    factors: Floats,
    takes_flat: bool,
) -> None:
    unfit_ms, open_shares, full, last = left
    count, loads_ms = len(left_ms), allotment.loads_ms
    for step in range(len(order)):
        task = steps.tasks[step]
        if tasks.solved[task] or steps.searches[step]:
            allotment.first_gains[task] = max(allotment.first_gains[task], steps.gains[step])
    for number in range(len(factors)):
        for limit in range(len(room.free_ms) if number else 0):
            more = factors[number] - factors[number - 1]
            for moment in range(len(room.moments_ms)):
                room.free_ms[limit, moment] += more * room.shares_ms[limit, moment]
        for task in range(count):
            full[task] = left_ms[task] <= 0
        for turn in range(count + len(order)):
            step = order[turn - count] if turn >= count else NOBODY
            task = turn if step == NOBODY else steps.tasks[step]
            if full[task] or (step != NOBODY and steps.gains[step] <= 0 and not takes_flat):
                continue
            wanted_ms = unfit_ms[task] if step == NOBODY else steps.loads_ms[step]
            wanted_ms *= 1.0 if step == NOBODY else open_shares[step]
            if wanted_ms <= 0:
                continue
            share = _fit(room, task, tasks.speeds[task], loads_ms[task], wanted_ms) / wanted_ms
            loads_ms[task] += share * wanted_ms
            full[task] = share < 1.0
            if step == NOBODY:
                unfit_ms[task] *= 1.0 - share
            elif share > 0:
                span_ms = share * open_shares[step] * steps.spans_ms[step]
                open_shares[step] *= 1.0 - share
                kind = int(steps.searches[step])
                (allotment.search_ms if kind else allotment.work_ms)[task] += span_ms
                gain = max(steps.gains[step], 0.0)
                last[task, kind] = gain * steps.loads_ms[step] / steps.spans_ms[step]
    for task in range(count):
        loads_ms[task] += unfit_ms[task]
        more_ms = allotment.work_ms[task] - tasks.done_ms[task]
        searches = allotment.search_ms[task] > more_ms
        allotment.last_gains[task] = last[task, int(searches)]
        if allotment.work_ms[task] >= tasks.usable_ms[task] * (1 - 1e-9):
            allotment.work_ms[task] = tasks.usable_ms[task]


@inlined
def _fit(room: _Room, task: int, speed: float, load_ms: float, wanted_ms: float) -> float:
    """Take as much of the wanted work as fits."""
    if _charge(room, task, speed, load_ms, wanted_ms):
        return wanted_ms
    _charge(room, task, speed, load_ms + wanted_ms, -wanted_ms)
    fits_ms, by_ms = wanted_ms, room.by_ms[task] * speed
    for moment in range(len(room.moments_ms)):
        most_ms = room.moments_ms[moment] * speed
        before_ms = load_ms - max(by_ms - most_ms, 0.0)
        for limit in room.limits[task]:
            free_ms = max(room.free_ms[limit, moment], 0.0)
            if limit != NOBODY and most_ms - max(before_ms, 0.0) > free_ms + 1e-6:
                fits_ms = min(fits_ms, free_ms + max(-before_ms, 0.0))
    _charge(room, task, speed, load_ms, fits_ms)
    return fits_ms


@inlined
def _charge(room: _Room, task: int, speed: float, load_ms: float, more_ms: float) -> bool:
    """Whether there was room. The loop has no branch, so that it compiles to vector code."""
    overdrawn, by_ms, moments_ms = 0, room.by_ms[task] * speed, room.moments_ms
    for limit in room.limits[task]:
        free_ms = room.free_ms[limit]
        for moment in range(len(moments_ms) if limit != NOBODY else 0):
            # By then it need not do what it can do later, and cannot do more than one slot can.
            most_ms = moments_ms[moment] * speed
            before_ms = load_ms - max(by_ms - most_ms, 0.0)
            after_ms = min(max(before_ms + more_ms, 0.0), most_ms)
            free_ms[moment] -= after_ms - min(max(before_ms, 0.0), most_ms)
            overdrawn += free_ms[moment] < -1e-6
    return not overdrawn
