"""Marginal control: each task runs while it is expected to gain more than time's price."""

import numpy as np
from numpy.typing import NDArray

from anysched.internal.estimate import GAP_GRID, Floats
from anysched.internal.schedule import Plan, Schedule
from anysched_quality.controllers.common import Resources, compiled, plan_work, work_done_ms

_PRICES = np.append(np.geomspace(1.0, 1e-11, 46), 0.0)
_ITERATIONS = 10


def plan(schedule: Schedule) -> Plan:
    if schedule.running_count == len(schedule):
        return plan_work(schedule, schedule.most_work_ms)
    least_ms = schedule.least_work_ms.copy()
    running = slice(schedule.running_count)
    least_ms[running] = np.maximum(least_ms[running], work_done_ms(schedule))
    weights = schedule.weights / schedule.weights.max()
    demand = _demand(
        schedule.gaps, schedule.worst_case_ms, weights, least_ms, schedule.most_work_ms
    )
    work_ms = _search(
        float(schedule.now_ms),
        schedule.running_count,
        demand,
        schedule.speeds,
        schedule.can_run,
        schedule.problems,
        schedule.resources,
        schedule.start_ms,
        schedule.due_ms,
    )
    return plan_work(schedule, work_ms)


@compiled
def _demand(
    gaps: NDArray[np.float32], worst_ms: Floats, weights: Floats, least_ms: Floats, most_ms: Floats
) -> Floats:
    """The work that each task buys at each price, from the convex hull of its gaps."""
    demand = np.empty((len(_PRICES), len(gaps)))
    times, values = np.empty(len(GAP_GRID)), np.empty(len(GAP_GRID))
    for task in range(len(gaps)):
        size = 0
        for point in range(len(GAP_GRID)):
            time, value = GAP_GRID[point] * worst_ms[task], gaps[task, point] * weights[task]
            while size > 1 and (values[size - 2] - values[size - 1]) * (time - times[size - 1]) <= (
                values[size - 1] - value
            ) * (times[size - 1] - times[size - 2]):
                size -= 1
            times[size], values[size] = time, value
            size += 1
        at = 0
        for level in range(len(_PRICES)):
            while at + 1 < size and values[at] - values[at + 1] >= _PRICES[level] * (
                times[at + 1] - times[at]
            ):
                at += 1
            demand[level, task] = min(max(times[at], least_ms[task]), most_ms[task])
        demand[0, task] = min(least_ms[task], most_ms[task])
    return demand


@compiled
def _search(
    now_ms: float,
    running_count: int,
    demand: Floats,
    speeds: Floats,
    can_run: NDArray[np.bool_],
    problems: NDArray[np.int32],
    resources: Resources,
    start_ms: Floats,
    due_ms: Floats,
) -> Floats:
    """The work at the lowest price at which each queued task gets most of what it could use."""
    dear, cheap = 0.0, len(demand) - 1.0
    for _ in range(_ITERATIONS):
        level = (dear + cheap) / 2
        work_ms = _work(demand, level)
        free_ms = np.full(len(speeds), now_ms)
        for task in range(running_count):
            end_ms = start_ms[task] + work_ms[task] / speeds[resources[task]]
            free_ms[resources[task]] = max(min(end_ms, due_ms[task]), now_ms)
        fits = True
        for task in range(running_count, len(work_ms)):
            first = -1
            for resource in range(len(speeds)):
                if can_run[problems[task], resource] and (
                    first < 0 or free_ms[resource] < free_ms[first]
                ):
                    first = resource
            if first < 0:
                continue
            duration_ms, left_ms = work_ms[task] / speeds[first], due_ms[task] - now_ms
            if left_ms <= 0:
                free_ms[first] += demand[0, task] / speeds[first]
                continue
            if free_ms[first] + min(duration_ms, 0.8 * left_ms) > due_ms[task]:
                fits = False
                break
            free_ms[first] = min(free_ms[first] + duration_ms, due_ms[task])
        if fits:
            dear = level
        else:
            cheap = level
    return _work(demand, dear)


@compiled
def _work(demand: Floats, level: float) -> Floats:
    below = int(level)
    work_ms = np.empty(demand.shape[1])
    for task in range(len(work_ms)):
        low = demand[below, task]
        work_ms[task] = low + (level - below) * (demand[below + 1, task] - low)
    return work_ms
