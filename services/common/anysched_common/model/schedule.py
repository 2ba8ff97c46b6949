"""The schedule that the scheduler makes and the plan that quality control returns, in columns."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.controls import Control
from anysched_common.model.estimate import Floats

UNPLACED = NOBODY = -1
Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, kw_only=True)
class PauseColumns:
    """What only a controller that pauses is told. quality.proto describes each column."""

    hosts: NDArray[np.int32]
    done_ms: Floats
    turn_ms: Floats
    solved: Flags
    yields: Flags
    unsolved: NDArray[np.float32]
    most_gain: Floats
    tenants: NDArray[np.int32]
    shares: Floats
    uses: Floats


@dataclass(frozen=True, slots=True, kw_only=True)
class Schedule:
    """Running tasks first, then waiting ones in order. quality.proto describes each column.

    The rows that name one resource are that resource's sequence. Under EDD+MCT every row names one,
    and under the other policies only the tasks that a supervisor holds do.
    """

    number: int
    now_ms: float
    control: Control
    running_count: int
    speeds: Floats
    can_run: NDArray[np.bool_]
    keys: NDArray[np.int64]
    problems: NDArray[np.int32]
    resources: NDArray[np.int32]
    start_ms: Floats
    due_ms: Floats
    response_ms: Floats
    worst_case_ms: Floats
    estimate_ms: Floats
    gaps: NDArray[np.float32]
    """Has no columns unless the controller pauses."""
    least_work_ms: Floats
    most_work_ms: Floats
    weights: Floats
    overhead_ms: Floats
    pausing: PauseColumns | None = None

    def __len__(self) -> int:
        return len(self.keys)


@dataclass(frozen=True, slots=True)
class Plan:
    """A requested quality and a normalized processing time for each row of a schedule."""

    number: int
    qualities: Floats
    work_ms: Floats
    turns: Floats | None = None
    """A free slot goes to the waiting task with the lowest."""
    displaces: NDArray[np.int32] | None = None
    """The row of the running task whose slot each takes now, or NOBODY."""
    expires_ms: float = math.inf
    """When to plan again, even if nothing happens."""
