"""Individual control on the whole piecewise linear function: the conclusion's second method.

A task's weight is that of its last segment. The heaviest task is compressed to the start of that
segment, and then weighs what the segment before it does. No shape of the function is assumed.
"""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import SEGMENTS, Floats, quality_at
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import Resources, plan_qualities, work_done_ms
from anysched_quality.controllers.individual import NEAR_ZERO, linear_lateness, lower_bounds


def plan(schedule: Schedule) -> Plan:
    cost_per_ms, lateness = linear_lateness(schedule)
    progress = quality_at(schedule.estimate_ms[: schedule.running_count], work_done_ms(schedule))
    bounds = lower_bounds(schedule, progress)
    weights, ranks = _weigh_segments(schedule.estimate_ms, cost_per_ms)
    turns = np.argsort(ranks.ravel())
    qualities = _compress(turns, weights, bounds, schedule.resources, lateness)
    return plan_qualities(schedule, qualities)


@compiled
def _weigh_segments(estimate_ms: Floats, cost_per_ms: Floats) -> tuple[Floats, Floats]:
    """Each segment's lateness per unit of quality, and a key that sorts them into their turns.

    A segment's turn comes with that of the lightest one from it up, which hides it until then. So
    one sort gives the order that the paper finds by searching again after each step.
    """
    weights = np.zeros(estimate_ms.shape)
    ranks = np.zeros(estimate_ms.shape)
    for task in range(len(estimate_ms)):
        lightest = np.inf
        for segment in range(SEGMENTS - 1, -1, -1):
            below_ms = estimate_ms[task, segment - 1] if segment else 0.0
            slope = (estimate_ms[task, segment] - below_ms) * SEGMENTS
            weights[task, segment] = slope * cost_per_ms[task]
            lightest = min(lightest, weights[task, segment])
            ranks[task, segment] = -lightest
    return weights, ranks


@compiled
def _compress(
    turns: NDArray[np.intp], weights: Floats, bounds: Floats, resources: Resources, lateness: Floats
) -> Floats:
    qualities = np.ones(len(weights))
    last_segment = np.full(len(weights), SEGMENTS - 1)
    for turn in turns:
        task = turn // SEGMENTS
        resource, segment = resources[task], last_segment[task]
        last_segment[task] -= 1
        if lateness[resource] > NEAR_ZERO:
            weight = weights[task, segment]
            quality = max(bounds[task], segment / SEGMENTS)
            if weight > 0:
                quality = max(quality, qualities[task] - lateness[resource] / weight)
            lateness[resource] -= (qualities[task] - quality) * weight
            qualities[task] = quality
    return qualities
