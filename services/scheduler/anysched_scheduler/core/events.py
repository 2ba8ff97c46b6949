"""What can happen to the core. Times are milliseconds on the clock of whoever drives it."""

from collections.abc import Sequence
from dataclasses import dataclass

from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.model.estimate import Estimate
from anysched_common.model.schedule import Plan
from anysched_scheduler.core.tasks import TaskSpec


@dataclass(frozen=True, slots=True)
class TaskArrived:
    """The task may start at once, but gets a plan only after TaskEstimated."""

    spec: TaskSpec
    attempt_count: int = 0
    was_running: bool = False
    """It ran under an earlier scheduler, so its supervisor gets one lease to come back."""


@dataclass(frozen=True, slots=True)
class TaskEstimated:
    task_id: str
    worst_case_ms: float
    estimate: Estimate
    patience_ms: float = 0.0
    """The normalized time allowed for a first solution, if longer than the worst case."""


@dataclass(frozen=True, slots=True)
class InstanceRefused:
    task_id: str
    message: str


@dataclass(frozen=True, slots=True)
class CancelRequested:
    task_id: str


@dataclass(frozen=True, slots=True)
class StopRequested:
    task_id: str


@dataclass(frozen=True, slots=True)
class HeldAttempt:
    id: AttemptId
    age_ms: float
    ended: bool = False


@dataclass(frozen=True, slots=True)
class SupervisorAttached:
    supervisor_id: str
    name: str
    slot_count: int
    speed: float
    problems: frozenset[str]
    held: Sequence[HeldAttempt] = ()
    takes_reservations: bool = False


@dataclass(frozen=True, slots=True)
class SupervisorHeard:
    supervisor_id: str
    draining: bool = False
    silence_ms: float = 0.0
    """It is about to send a large message, which may take this much longer than its lease."""


@dataclass(frozen=True, slots=True)
class SupervisorDetached:
    """Its stream ended. It keeps its attempts until its lease does."""

    supervisor_id: str


@dataclass(frozen=True, slots=True)
class IncumbentReported:
    supervisor_id: str
    attempt: AttemptId
    incumbent: Incumbent


@dataclass(frozen=True, slots=True)
class AttemptEnded:
    supervisor_id: str
    attempt: AttemptId
    outcome: Outcome
    best: Incumbent | None
    run_ms: float
    stop_latency_ms: float | None = None
    message: str = ""
    solver_output: str = ""


@dataclass(frozen=True, slots=True)
class AttemptUnstarted:
    """Its reservation lapsed, or its start never went out."""

    supervisor_id: str
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class PlanReceived:
    plan: Plan


@dataclass(frozen=True, slots=True)
class QualityAvailable:
    """While the quality service is not available, every task runs until its due time."""

    available: bool


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed: leases may have ended, and due times may have come."""


@dataclass(frozen=True, slots=True)
class Reschedule:
    """Send it after each batch of events: no other event starts a task or asks for a plan."""

    plan: bool = True
    """False only fills free resources, which lets the driver limit the rate of schedules."""


Event = (
    TaskArrived
    | TaskEstimated
    | InstanceRefused
    | CancelRequested
    | StopRequested
    | SupervisorAttached
    | SupervisorHeard
    | SupervisorDetached
    | IncumbentReported
    | AttemptEnded
    | AttemptUnstarted
    | PlanReceived
    | QualityAvailable
    | Tick
    | Reschedule
)
