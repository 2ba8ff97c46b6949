"""A schedule's tasks as marginal control sees them. Times count from now."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import GAP_GRID, Floats
from anysched_common.model.schedule import UNPLACED, Flags, PauseColumns, Schedule
from anysched_quality.controllers.common import work_done_ms

Numbers = NDArray[np.int32]


class Tasks(NamedTuple):
    """The fields of PauseColumns, and what follows from them."""

    hosts: Numbers
    done_ms: Floats
    turn_ms: Floats
    solved: Flags
    yields: Flags
    unsolved: NDArray[np.float32]
    most_gain: Floats
    tenants: Numbers
    shares: Floats
    uses: Floats
    running_count: int
    resources: Numbers
    pools: Flags
    """Each set of resources that can run some problem."""
    task_pools: Numbers
    speeds: Floats
    """Of its resource, or else the mean of its pool."""
    left_ms: Floats
    """Until its due time."""
    least_ms: Floats
    """The work that it gets at any price. What is done cannot be taken back."""
    usable_ms: Floats
    """The most work that it can have done by its due time."""
    doomed: Flags
    """Its least work could never have been on time, so it gains little from others' loss."""
    weights: Floats
    """They count only within a tenant, whose highest is 1."""


def tasks_of(schedule: Schedule) -> Tasks:
    given = schedule.pausing or _without_pauses(schedule)
    numbers: dict[bytes, int] = {}
    pool_of = [numbers.setdefault(row.tobytes(), len(numbers)) for row in schedule.can_run]
    pools = np.zeros((len(numbers), len(schedule.speeds)), np.bool_)
    pools[pool_of] = schedule.can_run
    task_pools = np.array(pool_of, np.int32)[schedule.problems]
    pooled, placed = pools * schedule.speeds, schedule.resources != UNPLACED
    speeds = (pooled.sum(axis=1) / np.maximum(pools.sum(axis=1), 1))[task_pools]
    fastest = pooled.max(axis=1, initial=0.0)[task_pools]
    speeds[placed] = fastest[placed] = schedule.speeds[schedule.resources[placed]]
    left_ms = schedule.due_ms - schedule.now_ms
    least_ms = np.maximum(schedule.least_work_ms, given.done_ms)
    usable_ms = np.minimum(given.done_ms + left_ms * fastest, schedule.most_work_ms)
    heaviest = np.full(len(given.shares), 1e-300)
    np.maximum.at(heaviest, given.tenants, schedule.weights)
    return Tasks(
        **{each.name: getattr(given, each.name) for each in fields(given)},
        running_count=schedule.running_count,
        resources=schedule.resources,
        pools=pools,
        task_pools=task_pools,
        speeds=np.maximum(speeds, 1e-9),
        left_ms=left_ms,
        least_ms=least_ms,
        usable_ms=np.maximum(usable_ms, least_ms),
        doomed=(least_ms > given.done_ms) & (least_ms > schedule.response_ms * fastest),
        weights=schedule.weights / heaviest[given.tenants],
    )


def _without_pauses(schedule: Schedule) -> PauseColumns:
    count = len(schedule)
    done_ms = np.zeros(count)
    done_ms[: schedule.running_count] = work_done_ms(schedule)
    return PauseColumns(
        hosts=np.arange(len(schedule.speeds), dtype=np.int32),
        done_ms=done_ms,
        turn_ms=schedule.now_ms - schedule.start_ms,
        solved=np.ones(count, np.bool_),
        yields=np.zeros(count, np.bool_),
        unsolved=np.empty((0, len(GAP_GRID)), np.float32),
        most_gain=np.full(count, 2.0),
        tenants=np.zeros(count, np.int32),
        shares=np.ones(1),
        uses=np.zeros(1),
    )
