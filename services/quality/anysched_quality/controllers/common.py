"""What the controllers share: the two ways to state a plan, and the work done so far."""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import Floats, quality_at, work_at
from anysched_common.model.schedule import Plan, Schedule

Resources = NDArray[np.int32]


def plan_qualities(schedule: Schedule, qualities: Floats | float) -> Plan:
    """Each task runs for the estimated time of its quality."""
    each = np.full(len(schedule), qualities)
    return Plan(schedule.number, each, work_at(schedule.estimate_ms, qualities))


def plan_work(schedule: Schedule, work_ms: Floats) -> Plan:
    """Each task runs for a given time; its quality is only what the estimate expects of that."""
    return Plan(schedule.number, quality_at(schedule.estimate_ms, work_ms), work_ms)


def work_done_ms(schedule: Schedule) -> Floats:
    """The normalized time that each running task has had so far."""
    running = slice(schedule.running_count)
    elapsed_ms = np.maximum(schedule.now_ms - schedule.start_ms[running], 0.0)
    return elapsed_ms * schedule.speeds[schedule.resources[running]]
