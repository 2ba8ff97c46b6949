"""Individual control (the paper's Algorithm 4): on each resource, compress the costliest tasks.

It takes a task's processing time as linear in its quality. A resource's average normalized lateness
is then `constant + sum(weight * quality)`, and compressing in order of weight loses least quality.
"""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import Resources, plan_qualities, work_done_ms

NEAR_ZERO = 1e-9


def plan(schedule: Schedule) -> Plan:
    full_ms = schedule.estimate_ms[:, -1]
    cost_per_ms, lateness = linear_lateness(schedule)
    weights = full_ms * cost_per_ms
    # A running task's progress is not lost. With phantom time this is 1, so it is not compressed.
    running = slice(schedule.running_count)
    progress = work_done_ms(schedule) / np.maximum(full_ms[running], NEAR_ZERO)
    bounds = lower_bounds(schedule, progress)
    order = np.argsort(-weights, kind="stable")
    qualities = _compress(order, weights, bounds, schedule.resources, lateness)
    return plan_qualities(schedule, qualities)


def linear_lateness(schedule: Schedule) -> tuple[Floats, Floats]:
    """The terms of each resource's average normalized lateness.

    For each task, what a normalized millisecond of it adds; for each resource, the average itself
    with every task at quality 1.
    """
    resources, speeds = schedule.resources, schedule.speeds
    full_ms = schedule.estimate_ms[:, -1]
    urgency, first = _urgency_from_each_task_on(resources, schedule.response_ms, len(speeds))
    counts = np.bincount(resources)[resources]
    cost_per_ms = urgency / (speeds[resources] * counts)

    first_start_ms = schedule.start_ms[first]
    first_end_ms = first_start_ms + np.ceil(full_ms[first] / speeds)
    phantom_ms = np.maximum(schedule.now_ms - first_end_ms, 0.0)
    origin_ms = (first_start_ms + phantom_ms)[resources]
    constant = (origin_ms - schedule.due_ms) / (counts * schedule.response_ms)
    lateness = np.bincount(resources, constant + full_ms * cost_per_ms, len(speeds))
    return cost_per_ms, lateness.astype(np.float64, copy=False)


def lower_bounds(schedule: Schedule, progress: Floats) -> Floats:
    """The minimum quality, or the quality that a running task has already reached."""
    minimum = schedule.control.setting("min_quality")
    bounds = np.full(len(schedule), float(minimum))
    bounds[: schedule.running_count] = np.minimum(np.maximum(progress, minimum), 1.0)
    return bounds


@compiled
def _urgency_from_each_task_on(
    resources: Resources, response_ms: Floats, resource_count: int
) -> tuple[Floats, NDArray[np.intp]]:
    """The sum of 1 / response over a task and those behind it, and each resource's first task."""
    behind = np.zeros(resource_count)
    first = np.zeros(resource_count, np.intp)
    urgency = np.zeros(len(resources))
    for task in range(len(resources) - 1, -1, -1):
        behind[resources[task]] += 1.0 / response_ms[task]
        urgency[task] = behind[resources[task]]
        first[resources[task]] = task
    return urgency, first


@compiled
def _compress(
    order: NDArray[np.intp], weights: Floats, bounds: Floats, resources: Resources, lateness: Floats
) -> Floats:
    qualities = np.ones(len(weights))
    for task in order:
        resource = resources[task]
        if lateness[resource] > NEAR_ZERO and weights[task] > 0:
            qualities[task] = max(bounds[task], 1.0 - lateness[resource] / weights[task])
            lateness[resource] -= (1.0 - qualities[task]) * weights[task]
    return qualities
