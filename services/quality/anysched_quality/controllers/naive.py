"""Naive control: under overload, cut the tasks that have run longest to the least they allow."""

import numpy as np

from anysched_common.model.estimate import Floats, quality_at, work_at
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.bisection import average_lateness
from anysched_quality.controllers.common import plan_qualities, work_done_ms


def plan(schedule: Schedule) -> Plan:
    lateness = average_lateness(schedule, 1.0)
    if lateness <= 0:
        return plan_qualities(schedule, 1.0)
    running = slice(schedule.running_count)
    resources, start_ms = schedule.resources[running], schedule.start_ms[running]
    estimate_ms = schedule.estimate_ms[running]

    def end_ms(qualities: Floats | float) -> Floats:
        duration_ms = np.ceil(work_at(estimate_ms, qualities) / schedule.speeds[resources])
        ends: Floats = np.maximum(start_ms + duration_ms, schedule.now_ms)
        return ends

    progress = quality_at(estimate_ms, work_done_ms(schedule))
    lowest = np.maximum(progress, schedule.control.setting("min_quality"))
    # Cutting a running task brings every task on its resource forward by the time saved.
    urgency = np.bincount(schedule.resources, 1.0 / schedule.response_ms)[resources]
    relief = (end_ms(1.0) - end_ms(lowest)) * urgency / len(schedule)
    longest_first = np.argsort(start_ms, kind="stable")
    needed = np.searchsorted(np.cumsum(relief[longest_first]), lateness) + 1
    cut = longest_first[:needed]

    qualities = np.ones(len(schedule))
    qualities[cut] = lowest[cut]
    return plan_qualities(schedule, qualities)
