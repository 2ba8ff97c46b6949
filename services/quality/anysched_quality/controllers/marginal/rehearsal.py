"""Plays the scheduler's dispatch forward, to see whether each queued task starts soon enough."""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import LEAST_CLAIM, MOST_CLAIM, Schedule
from anysched_quality.controllers.common import Resources

Flags = NDArray[np.bool_]

NOBODY = -1
_LEAST_WORK_RESERVE = 2.0
"""A first solution may come late, so a task claims room for this many times its least work."""
_WAIT_FACTOR = 1.03
"""Delays that nobody has measured would otherwise all fall on the last tasks of a burst."""
_ROUNDING_MS = 1.0
"""Budgets are rounded up to whole milliseconds."""


class Rehearsal:
    """A pool is the set of resources that can run a problem. Problems may share one."""

    def __init__(self, schedule: Schedule, next_gains: Floats) -> None:
        count = schedule.running_count
        numbers: dict[bytes, int] = {}
        pool_of = np.array(
            [numbers.setdefault(row.tobytes(), len(numbers)) for row in schedule.can_run]
        )
        self.pools: Flags = np.zeros((len(numbers), len(schedule.speeds)), np.bool_)
        self.pools[pool_of] = schedule.can_run
        self.task_pools: NDArray[np.intp] = pool_of[schedule.problems]
        # Of resources that could be had now, idle ones go first, then those that gain the least.
        turns = -count - schedule.speeds
        turns[schedule.resources[np.argsort(next_gains[:count])]] = np.arange(-count, 0)
        self._fixed = (
            count,
            self.pools,
            self.task_pools,
            schedule.speeds,
            turns,
            schedule.resources,
            schedule.start_ms - schedule.now_ms,
            schedule.due_ms - schedule.now_ms,
            schedule.response_ms,
            schedule.least_work_ms,
            schedule.overhead_ms + _ROUNDING_MS,
        )
        self._last = np.empty(len(schedule.speeds), np.intp)

    def first_squeezed(self, work_ms: Floats, ignored: Flags) -> int:
        """The first task that would start too late for its work, or NOBODY."""
        return _play(work_ms, ignored, self._last, *self._fixed)

    def last_tasks(self, work_ms: Floats) -> NDArray[np.intp]:
        """The tasks whose resource no other task would be waiting for."""
        self.first_squeezed(work_ms, np.ones(len(work_ms), np.bool_))
        tasks: NDArray[np.intp] = self._last[self._last != NOBODY]
        return tasks


@compiled
def _play(
    work_ms: Floats,
    ignored: Flags,
    last: NDArray[np.intp],
    running_count: int,
    pools: Flags,
    task_pools: NDArray[np.intp],
    speeds: Floats,
    turns: Floats,
    resources: Resources,
    start_ms: Floats,
    due_ms: Floats,
    response_ms: Floats,
    least_ms: Floats,
    overhead_ms: Floats,
) -> int:
    """Times count from now. Leaves each resource's last task in `last`."""
    size, fastest = len(speeds), 0.0
    # For each pool, a tournament tree: node 1 holds the resource that is free first.
    winners = np.empty((len(pools), 2 * size), np.intp)
    free_ms = np.empty(size + 1)
    free_ms[size] = np.inf
    for resource in range(size):
        free_ms[resource], last[resource] = turns[resource], NOBODY
        fastest = max(fastest, speeds[resource])
    for task in range(running_count):
        resource = resources[task]
        last[resource] = task
        end_ms = start_ms[task] + work_ms[task] / speeds[resource]
        if end_ms > 1e-6:
            free_ms[resource] = end_ms
    for pool in range(len(pools)):
        for resource in range(size):
            winners[pool, size + resource] = resource if pools[pool, resource] else size
        for node in range(size - 1, 0, -1):
            left, right = winners[pool, 2 * node], winners[pool, 2 * node + 1]
            winners[pool, node] = left if free_ms[left] <= free_ms[right] else right

    for task in range(running_count, len(work_ms)):
        resource = winners[task_pools[task], 1]
        if resource == size:
            continue
        wait_ms, pace = max(free_ms[resource], 0.0), 1.0 / speeds[resource]
        duration_ms, shortest_ms = work_ms[task] * pace, least_ms[task] * pace
        claim_ms = max(duration_ms, _LEAST_WORK_RESERVE * shortest_ms + overhead_ms[task])
        claim_ms = max(claim_ms, LEAST_CLAIM * response_ms[task])
        claim_ms = min(claim_ms, MOST_CLAIM * response_ms[task])
        # A task whose least work could never fit its response time gains little from others' loss.
        if least_ms[task] <= response_ms[task] * fastest:
            claim_ms = max(claim_ms, shortest_ms)
        if wait_ms > 0 and wait_ms * _WAIT_FACTOR + claim_ms > due_ms[task] and not ignored[task]:
            return task
        end_ms = max(min(wait_ms + duration_ms, due_ms[task]), wait_ms + shortest_ms)
        free_ms[resource], last[resource] = end_ms + overhead_ms[task], task
        for pool in range(len(pools)):
            if pools[pool, resource]:
                node, best, best_ms = size + resource, resource, free_ms[resource]
                while node > 1:
                    rival = winners[pool, node ^ 1]
                    best = rival if free_ms[rival] < best_ms else best
                    best_ms = min(best_ms, free_ms[rival])
                    node >>= 1
                    winners[pool, node] = best
    return NOBODY
