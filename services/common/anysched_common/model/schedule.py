"""The schedule that the scheduler makes and the plan that quality control returns, in columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.controls import Control
from anysched_common.model.estimate import Floats

UNPLACED = -1
LEAST_CLAIM, MOST_CLAIM = 0.05, 0.5
"""Under marginal, a queued task claims the time for its work before its due time, within these
shares of its requested response time. The least covers a first solution that comes late. The most
lets it wait for a resource that frees itself, since a stop cannot be taken back."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Schedule:
    """Running tasks first, then queued ones in order. quality.proto describes each column.

    The rows that name one resource are that resource's sequence. Under EDD+MCT every row names one,
    and under the other policies only the running tasks do.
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
    """Has no columns unless the controller reads gaps."""
    least_work_ms: Floats
    most_work_ms: Floats
    weights: Floats
    overhead_ms: Floats

    def __len__(self) -> int:
        return len(self.keys)


@dataclass(frozen=True, slots=True)
class Plan:
    """A requested quality and a normalized processing time for each row of a schedule."""

    number: int
    qualities: Floats
    work_ms: Floats
