"""A pending task, as the core knows it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from anysched_common.model.budget import Budget, Incumbent
from anysched_common.model.curve import improves

if TYPE_CHECKING:
    from anysched_scheduler.core.fleet import Attempt, Reservation


class Cap(Enum):
    """What a budget's time comes from."""

    WORST_CASE = auto()
    DUE = auto()
    PLAN = auto()
    NEGLIGIBLE = auto()
    MIN_QUALITY = auto()
    CLIENT = auto()


@dataclass(frozen=True, slots=True)
class TaskSpec:
    id: str
    problem: str
    arrival_ms: float
    response_ms: float
    weight: float = 1.0
    min_quality: float = 0.0
    stop_when_negligible: bool = False

    @property
    def due_ms(self) -> float:
        return self.arrival_ms + self.response_ms


class Settled(NamedTuple):
    """Until then, a plan whose work is in this range changes nothing that cannot wait."""

    until_ms: float
    least_work_ms: float
    most_work_ms: float


@dataclass(slots=True, eq=False)
class PendingTask:
    """Each `work` and the worst case are normalized: milliseconds at speed 1."""

    spec: TaskSpec
    key: int
    """Counts arrivals."""
    row: int
    """Its place in the TaskTable."""
    worst_case_ms: float | None = None
    """None until the task is estimated."""
    patience_ms: float = 0.0
    full_work_ms: float = 0.0
    floor_work_ms: float = 0.0
    """For the task's own minimum quality."""
    stop_requested: bool = False
    attempt: "Attempt | None" = None
    reservation: "Reservation | None" = None
    attempt_count: int = 0
    failure_count: int = 0
    best: Incumbent | None = None
    # These describe the latest attempt, and outlast it.
    start_ms: float | None = None
    supervisor_name: str = ""
    speed: float = 1.0
    budget: Budget | None = None
    cap: Cap = Cap.DUE
    settled: Settled | None = None

    def offer(self, incumbent: Incumbent | None) -> bool:
        """Keep the incumbent if it is the best so far."""
        best = None if self.best is None else self.best.objective
        if incumbent is None or not improves(incumbent.objective, best, incumbent.sense):
            return False
        self.best = incumbent
        return True
