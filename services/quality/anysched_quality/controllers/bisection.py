"""Bisection control (the paper's Algorithms 2 and 3): one quality for every task."""

import numpy as np

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import SEGMENTS, Floats
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import Resources, plan_qualities

ITERATIONS = 30


def plan(schedule: Schedule) -> Plan:
    return plan_qualities(schedule, _quality(schedule))


def _quality(schedule: Schedule) -> float:
    """Algorithm 2: the quality at which the average normalized lateness is 0."""
    low, high = schedule.control.setting("min_quality"), 1.0
    if average_lateness(schedule, high) <= 0:
        return high
    if average_lateness(schedule, low) >= 0:
        return low
    for _ in range(ITERATIONS):
        quality = (low + high) / 2
        if average_lateness(schedule, quality) > 0:
            high = quality
        else:
            low = quality
    return quality


def average_lateness(schedule: Schedule, quality: float) -> float:
    """Algorithm 3: the average normalized lateness if every task ran to this quality."""
    return _recompute(
        float(schedule.now_ms),
        float(quality),
        schedule.speeds,
        schedule.resources,
        schedule.start_ms,
        schedule.due_ms,
        schedule.response_ms,
        schedule.estimate_ms,
    )


@compiled
def _recompute(
    now_ms: float,
    quality: float,
    speeds: Floats,
    resources: Resources,
    start_ms: Floats,
    due_ms: Floats,
    response_ms: Floats,
    estimate_ms: Floats,
) -> float:
    segment = min(int(quality * SEGMENTS), SEGMENTS - 1)
    within = quality * SEGMENTS - segment
    free_ms = np.full(len(speeds), -np.inf)
    total = 0.0
    for task in range(len(resources)):
        resource = resources[task]
        below_ms = estimate_ms[task, segment - 1] if segment else 0.0
        work_ms = below_ms + (estimate_ms[task, segment] - below_ms) * within
        duration_ms = np.ceil(work_ms / speeds[resource])
        if free_ms[resource] == -np.inf:
            # A resource's first task keeps its start, and cannot end in the past.
            end_ms = max(now_ms, start_ms[task] + duration_ms)
        else:
            end_ms = free_ms[resource] + duration_ms
        free_ms[resource] = end_ms
        total += (end_ms - due_ms[task]) / response_ms[task]
    return total / max(len(resources), 1)
