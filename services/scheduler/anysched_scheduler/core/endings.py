"""How a task ends, and the line that tells its client why."""

from dataclasses import dataclass
from enum import Enum, auto

from anysched_common.model.budget import Outcome
from anysched_common.model.controls import Control
from anysched_scheduler.core.events import AttemptEnded
from anysched_scheduler.core.fleet import Attempt, Cap
from anysched_scheduler.core.tasks import PendingTask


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
    TARGET_GAP = auto()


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
OUTBID = Ending(
    StopReason.QUALITY_CONTROL, "answered early: its slot was needed, and it could not be paused"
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
    Outcome.DUE: (StopReason.DUE_TIME, "its due time had come"),
    Outcome.TARGET_GAP: (StopReason.TARGET_GAP, "its proven gap had reached the target"),
}
_BY_CAP = {
    Cap.WORST_CASE: _BY_OUTCOME[Outcome.LIMIT],
    Cap.DUE: _BY_OUTCOME[Outcome.DUE],
    Cap.OPERATOR: (StopReason.WORST_CASE_TIME, "it had run for as long as the operator allows"),
    Cap.NEGLIGIBLE: (StopReason.NEGLIGIBLE_GAIN, "further gain was expected to be negligible"),
    Cap.MIN_QUALITY: (StopReason.QUALITY_CONTROL, "it had reached its minimum quality"),
    Cap.CLIENT: (StopReason.CLIENT, "a client asked for the best solution so far"),
}


def invalid(message: str) -> Ending:
    return Ending(ErrorCode.INVALID_INSTANCE, message or "the solver refused the instance")


def of_run(task: PendingTask, attempt: Attempt, event: AttemptEnded, control: Control) -> Ending:
    """The ending after an attempt that was not interrupted."""
    outcome, detail, took = event.outcome, event.message, _seconds(event.run_ms)
    if outcome is Outcome.INVALID:
        return invalid(detail)
    if outcome in _PROOFS:
        code, message = _PROOFS[outcome]
        return Ending(code, f"{message} ({detail})" if detail else message)
    if not task.solved:
        return unsolved(task, f"in {took}")
    quality = attempt.budget.quality if attempt.budget else 1.0
    planned = control.traits.cut_reason.format(name=control.name, quality=quality)
    reason, why = _BY_CAP.get(attempt.cap, (StopReason.QUALITY_CONTROL, planned))
    if outcome is not Outcome.LIMIT or attempt.cap is not Cap.OPERATOR:
        reason, why = _BY_OUTCOME.get(outcome, (reason, why))
    return Ending(reason, f"stopped after {took}: {why}")


def unsolved(task: PendingTask, when: str) -> Ending:
    attached = "" if task.best is None else "; its best attempt breaks hard rules"
    return Ending(ErrorCode.NO_SOLUTION, f"no solution was found {when}{attached}")


def of_interruption(task: PendingTask, code: ErrorCode, what: str, solver_output: str) -> Ending:
    if task.solved:
        return Ending(StopReason.INTERRUPTED, f"answered with its last solution: {what}")
    return Ending(code, f"gave up after {task.attempt_count} attempts: {what}", solver_output)


def _seconds(ms: float) -> str:
    return f"{ms:.0f} ms" if ms < 1000 else f"{ms / 1000:.1f} s"
