"""Random control: each task keeps a quality drawn uniformly between the minimum and 1.

The draw is a hash of the seed and the task's key, so every plan and every replica repeats it.
"""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.common import plan_qualities


def plan(schedule: Schedule) -> Plan:
    minimum = schedule.control.setting("min_quality")
    seed = _mix(np.array([schedule.control.seed % 2**64], np.uint64))
    bits = _mix(seed + schedule.keys.astype(np.uint64))
    uniform = (bits >> np.uint64(11)) / 2.0**53
    return plan_qualities(schedule, minimum + (1.0 - minimum) * uniform)


def _mix(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's output for these positions in its sequence."""
    values = values * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
