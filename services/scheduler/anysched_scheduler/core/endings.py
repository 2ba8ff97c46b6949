"""How a task ends, and the line that tells its client why."""

from dataclasses import dataclass
from enum import Enum, auto

from anysched_common.model.budget import Outcome
from anysched_scheduler.core.tasks import Cap, PendingTask


class StopReason(Enum):
    """As in task.proto."""

    WORST_CASE_TIME = auto()
    DUE_TIME = auto()
    QUALITY_CONTROL = auto()
    NEGLIGIBLE_GAIN = auto()
    CLIENT = auto()
    OPTIMAL = auto()
    SOLVER_FINISHED = auto()
    INTERRUPTED = auto()


class ErrorCode(Enum):
    """TaskErrorCode in task.proto."""

    INVALID_INSTANCE = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    NO_SOLUTION = auto()
    SOLVER_FAILED = auto()
    SUPERVISOR_LOST = auto()


@dataclass(frozen=True, slots=True)
class Ending:
    """A success has a StopReason, a failure an ErrorCode, and a cancellation neither."""

    cause: StopReason | ErrorCode | None
    message: str
    solver_output: str = ""


CANCELLED = Ending(None, "cancelled by a client")
STOPPED_BY_CLIENT = Ending(StopReason.CLIENT, "stopped by a client, with the best solution so far")
ANSWERED_WHEN_DUE = Ending(
    StopReason.DUE_TIME, "answered at its due time with the last solution that had been reported"
)

_PROOFS = {
    Outcome.INFEASIBLE: (ErrorCode.INFEASIBLE, "no solution was found: the instance is infeasible"),
    Outcome.UNBOUNDED: (ErrorCode.UNBOUNDED, "the objective is unbounded"),
}
_BY_OUTCOME = {
    Outcome.LIMIT: (StopReason.WORST_CASE_TIME, "it had run for its worst-case time"),
    Outcome.DIMINISHED: (StopReason.NEGLIGIBLE_GAIN, "its gains had diminished"),
    Outcome.FINISHED: (StopReason.SOLVER_FINISHED, "the solver had finished"),
    Outcome.OPTIMAL: (StopReason.OPTIMAL, "the solution is proved optimal"),
}
_BY_CAP = {
    Cap.WORST_CASE: _BY_OUTCOME[Outcome.LIMIT],
    Cap.DUE: (StopReason.DUE_TIME, "its due time had come"),
    Cap.NEGLIGIBLE: (StopReason.NEGLIGIBLE_GAIN, "further gain was expected to be negligible"),
    Cap.MIN_QUALITY: (StopReason.QUALITY_CONTROL, "it had reached its minimum quality"),
    Cap.CLIENT: (StopReason.CLIENT, "a client asked for the best solution so far"),
}


def invalid(message: str) -> Ending:
    return Ending(ErrorCode.INVALID_INSTANCE, message or "the solver refused the instance")


def of_run(task: PendingTask, outcome: Outcome, run_ms: float, detail: str, control: str) -> Ending:
    """The ending after an attempt that was not interrupted."""
    if outcome is Outcome.INVALID:
        return invalid(detail)
    if outcome in _PROOFS:
        code, message = _PROOFS[outcome]
        return Ending(code, f"{message} ({detail})" if detail else message)
    if task.best is None:
        return Ending(ErrorCode.NO_SOLUTION, f"no solution was found in {_seconds(run_ms)}")
    reason, why = _BY_OUTCOME.get(outcome) or _BY_CAP.get(task.cap) or _planned(task, control)
    return Ending(reason, f"stopped after {_seconds(run_ms)}: {why}")


def of_interruption(task: PendingTask, code: ErrorCode, what: str, solver_output: str) -> Ending:
    if task.best is not None:
        return Ending(StopReason.INTERRUPTED, f"answered with its last solution: {what}")
    return Ending(code, f"gave up after {task.attempt_count} attempts: {what}", solver_output)


def _planned(task: PendingTask, control: str) -> tuple[StopReason, str]:
    quality = task.budget.quality if task.budget else 1.0
    why = f"{control} control allowed it that long, for quality {quality:.3g}"
    if control == "marginal":
        why = "other tasks were expected to gain more from the time"
    return StopReason.QUALITY_CONTROL, why


def _seconds(ms: float) -> str:
    return f"{ms:.0f} ms" if ms < 1000 else f"{ms / 1000:.1f} s"
