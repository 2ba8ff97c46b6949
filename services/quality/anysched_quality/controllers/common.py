"""What the controllers share: the two ways to state a plan, and the compiler."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from anysched.internal.estimate import Floats, quality_at, work_at
from anysched.internal.schedule import Plan, Schedule

Resources = NDArray[np.int32]
_F = TypeVar("_F", bound=Callable[..., Any])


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


def compiled(function: _F) -> _F:
    """Compile on first call. Call compiled code of the same file only: the cache sees no other."""
    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(_F, numba.njit(error_model="numpy")(function))
