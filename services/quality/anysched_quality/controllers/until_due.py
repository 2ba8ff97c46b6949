"""Until due: a task runs to its worst-case time, unless its due time comes first.

The scheduler caps every budget at the due time, so the plan asks for the worst-case time.
"""

import numpy as np

from anysched_common.model.estimate import quality_at
from anysched_common.model.schedule import Plan, Schedule


def plan(schedule: Schedule) -> Plan:
    running = slice(schedule.running_count)
    until_due_ms = np.maximum(schedule.due_ms[running] - schedule.start_ms[running], 0.0)
    expected_ms = schedule.worst_case_ms.copy()
    expected_ms[running] = np.minimum(
        expected_ms[running], until_due_ms * schedule.speeds[schedule.resources[running]]
    )
    qualities = quality_at(schedule.estimate_ms, expected_ms)
    return Plan(schedule.number, qualities, schedule.worst_case_ms)
