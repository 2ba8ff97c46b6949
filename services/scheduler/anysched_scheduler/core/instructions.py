"""What the core asks of whoever drives it."""

from dataclasses import dataclass

from anysched_common.model.budget import AttemptId, Budget, Incumbent
from anysched_common.model.schedule import Schedule
from anysched_scheduler.core.endings import Ending
from anysched_scheduler.core.tasks import PendingTask


@dataclass(frozen=True, slots=True)
class StartAttempt:
    supervisor_id: str
    attempt: AttemptId
    budget: Budget
    resume: Incumbent | None = None
    max_wait_ms: float | None = None
    """Set for a reservation. It must not overtake an earlier start on the same supervisor."""


@dataclass(frozen=True, slots=True)
class ChangeBudget:
    supervisor_id: str
    attempt: AttemptId
    budget: Budget


@dataclass(frozen=True, slots=True)
class CancelAttempt:
    supervisor_id: str
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class DropSupervisor:
    """Its lease has ended, so its stream must too."""

    supervisor_id: str


@dataclass(frozen=True, slots=True)
class RequestPlan:
    """Answer with PlanReceived or QualityAvailable(False). Until then there is no other."""

    schedule: Schedule


@dataclass(frozen=True, slots=True)
class TaskChanged:
    """The task has a new incumbent, started from a reservation, was adopted, or is queued again."""

    task_id: str
    cause: str
    """One of "incumbent", "started", "adopted", "crashed", "lost" and "handed_back"."""


@dataclass(frozen=True, slots=True)
class FinishTask:
    """Given exactly once for each task, after which the core forgets it."""

    task: PendingTask
    ending: Ending


Instruction = (
    StartAttempt
    | ChangeBudget
    | CancelAttempt
    | DropSupervisor
    | RequestPlan
    | TaskChanged
    | FinishTask
)
