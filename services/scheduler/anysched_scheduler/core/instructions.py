"""What the core asks of whoever drives it."""

from dataclasses import dataclass
from typing import Literal

from anysched_common.model.schedule import Schedule
from anysched_scheduler.core.endings import Ending

Requeue = Literal["crashed", "lost", "handed_back", "displaced"]
Change = Literal["started", "adopted", "paused", "resumed", "incumbent", "budget"] | Requeue


@dataclass(frozen=True, slots=True)
class TellSupervisor:
    """The state that is wanted of it has changed. The view's `desired` has the latest."""

    supervisor_id: str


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
    task_id: str
    cause: Change


@dataclass(frozen=True, slots=True)
class FinishTask:
    """Given exactly once for each task. Answer with ResultStored."""

    task_id: str
    ending: Ending


Instruction = TellSupervisor | DropSupervisor | RequestPlan | TaskChanged | FinishTask
