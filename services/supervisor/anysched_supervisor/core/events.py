"""What the core is told, and what it asks for. Times are milliseconds on a monotonic clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from anysched_common.model.budget import AttemptId, Budget, Incumbent, Outcome
from anysched_common.model.curve import Curve
from anysched_common.model.slots import Held, Order, Solver
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Exited, Found, Noted


class Event:
    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Together(Event):
    """One message of the scheduler's. No slot changes hands before all of it is known."""

    events: Sequence[Event]


@dataclass(frozen=True, slots=True)
class Ordered(Event):
    order: Order


@dataclass(frozen=True, slots=True)
class Loaded(Event):
    solvers: Mapping[str, Solver]


class Drain(Event):
    """Take no more attempts."""


class HandBack(Event):
    """Stop every attempt."""


@dataclass(frozen=True, slots=True)
class AboutAttempt(Event):
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Start(AboutAttempt):
    job: Job
    budget: Budget


@dataclass(frozen=True, slots=True)
class BudgetChanged(AboutAttempt):
    budget: Budget


class Cancel(AboutAttempt):
    """Its work is unwanted."""


class Displace(AboutAttempt):
    """Its process's memory is needed."""


class Acknowledged(AboutAttempt):
    """Its result may be forgotten."""


class Launched(AboutAttempt):
    """A solver process has been given the job."""


class Woken(AboutAttempt):
    """The time of its earliest WakeAt has come, or nearly. The later ones are forgotten."""


@dataclass(frozen=True, slots=True)
class SolverFound(AboutAttempt):
    found: Found


@dataclass(frozen=True, slots=True)
class SolverNoted(AboutAttempt):
    noted: Noted


@dataclass(frozen=True, slots=True)
class SolverEnded(AboutAttempt):
    ending: Done | Exited
    output: str = ""


@dataclass(frozen=True, slots=True)
class Instruction:
    attempt: AttemptId


@dataclass(frozen=True, slots=True)
class Launch(Instruction):
    job: Job
    time_limit_ms: float | None = None


class Pause(Instruction):
    """Freeze its process. If it is still waiting for one, it stops waiting."""


class Resume(Instruction):
    """Thaw its process."""


class Stop(Instruction):
    """Ask its solver to stop, and thaw it for that."""


@dataclass(frozen=True, slots=True)
class Kill(Instruction):
    cause: str
    fault: str


@dataclass(frozen=True, slots=True)
class WakeAt(Instruction):
    """Tell the core Woken by this time."""

    time_ms: float


@dataclass(frozen=True, slots=True)
class Report(Instruction):
    incumbent: Incumbent


@dataclass(frozen=True, slots=True)
class Moved(Instruction):
    """It has lost its slot, or got one after a wait."""

    held: Held


@dataclass(frozen=True, slots=True)
class Result(Instruction):
    """AttemptResult in supervisor.proto. Any slot that the attempt had is free."""

    outcome: Outcome
    best: Incumbent | None
    curve: Curve
    run_ms: float
    stop_latency_ms: float | None = None
    message: str = ""
    solver_output: str = ""
