"""What the core is told, and what it asks for. Times are milliseconds on a monotonic clock."""

from dataclasses import dataclass

from anysched_common.model.budget import AttemptId, Budget, Incumbent, Outcome
from anysched_common.model.curve import Curve
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found


@dataclass(frozen=True, slots=True)
class Start:
    attempt: AttemptId
    job: Job
    budget: Budget
    max_wait_ms: float | None = None
    """Set for a reservation, which may wait for a slot."""


@dataclass(frozen=True, slots=True)
class BudgetChanged:
    attempt: AttemptId
    budget: Budget


@dataclass(frozen=True, slots=True)
class Cancel:
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Acknowledged:
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Launched:
    """A solver process has been given the job."""

    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class SolverFound:
    attempt: AttemptId
    found: Found


@dataclass(frozen=True, slots=True)
class SolverEnded:
    attempt: AttemptId
    ending: Done | Exited
    output: str = ""


@dataclass(frozen=True, slots=True)
class Woken:
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Drain:
    """Take no more attempts."""


@dataclass(frozen=True, slots=True)
class HandBack:
    """Stop every attempt."""


@dataclass(frozen=True, slots=True)
class Unlinked:
    """The stream has ended, and the scheduler has taken its reservations back."""


AttemptEvent = BudgetChanged | Cancel | Launched | SolverFound | SolverEnded | Woken
Event = Start | Acknowledged | Drain | HandBack | Unlinked | AttemptEvent


@dataclass(frozen=True, slots=True)
class Launch:
    attempt: AttemptId
    job: Job


@dataclass(frozen=True, slots=True)
class Stop:
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Kill:
    attempt: AttemptId
    cause: str
    fault: str


@dataclass(frozen=True, slots=True)
class WakeAt:
    """Replaces the attempt's earlier timer."""

    attempt: AttemptId
    time_ms: float


@dataclass(frozen=True, slots=True)
class Report:
    attempt: AttemptId
    incumbent: Incumbent


@dataclass(frozen=True, slots=True)
class Result:
    """AttemptResult in supervisor.proto. The attempt's slot is free."""

    attempt: AttemptId
    outcome: Outcome
    best: Incumbent | None
    curve: Curve
    run_ms: float
    stop_latency_ms: float | None = None
    message: str = ""
    solver_output: str = ""


@dataclass(frozen=True, slots=True)
class Unstarted:
    """A reservation goes back to the scheduler."""

    attempt: AttemptId


Instruction = Launch | Stop | Kill | WakeAt | Report | Result | Unstarted
