"""What can happen to the core. Times are milliseconds on the clock of whoever drives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.model.estimate import Estimate
from anysched_common.model.schedule import Plan
from anysched_common.model.slots import Held, Solver


@dataclass(frozen=True, slots=True)
class TaskSpec:
    id: str
    problem: str
    arrival_ms: float
    response_ms: float
    weight: float = 1.0
    min_quality: float = 0.0
    stop_when_negligible: bool = False
    hard_deadline: bool = False
    target_gap: float | None = None
    tenant: str = ""

    @property
    def due_ms(self) -> float:
        return self.arrival_ms + self.response_ms


@dataclass(frozen=True, slots=True)
class TaskArrived:
    """The task is planned at once, on the default curve until TaskEstimated."""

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
class ResultStored:
    """Clients can fetch what FinishTask gave."""

    task_id: str
    delay_ms: float = 0.0


@dataclass(frozen=True, slots=True)
class StallsExpected:
    """Until further notice, whoever drives the core may be held up for this long at a time."""

    stall_ms: float


@dataclass(frozen=True, slots=True)
class ShareSet:
    tenant: str
    share: float


@dataclass(frozen=True, slots=True)
class SupervisorAttached:
    supervisor_id: str
    name: str
    slot_count: int
    speed: float
    solvers: Mapping[str, Solver]
    """By problem."""
    held: Sequence[Held] = ()
    follows_orders: bool = False
    pause_limit: int = 0


@dataclass(frozen=True, slots=True)
class SupervisorHeard:
    supervisor_id: str
    draining: bool = False
    silence_ms: float = 0.0
    """It is about to send a large message, which may take this much longer than its lease."""
    solvers: Mapping[str, Solver] | None = None
    """Set if they have been loaded again."""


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
class BoundReported:
    supervisor_id: str
    attempt: AttemptId
    bound: float
    scale: float = 0.0


@dataclass(frozen=True, slots=True)
class AttemptReported:
    supervisor_id: str
    held: Held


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
    """Send it after each batch of events: no other event fills a slot or asks for a plan."""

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
    | AttemptReported
    | BoundReported
    | ResultStored
    | StallsExpected
    | ShareSet
    | PlanReceived
    | QualityAvailable
    | Tick
    | Reschedule
)
