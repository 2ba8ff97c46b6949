"""The scheduler's messages as records."""

from datetime import UTC, datetime
from typing import Any, Literal

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from anysched.client.records import ObjectiveCurve, Status, SupervisorStatus, Task
from anysched.v1 import curve_pb2, scheduler_pb2, task_pb2


def _names(enum: Any, prefix: str) -> dict[int, Any]:
    return {number: name.removeprefix(prefix).lower() for name, number in enum.items() if number}


STATES = _names(task_pb2.TaskState, "TASK_STATE_")
_STOP_REASONS = _names(task_pb2.StopReason, "STOP_REASON_")
_ERROR_CODES = _names(task_pb2.TaskErrorCode, "TASK_ERROR_CODE_")
_SENSES: dict[int, Literal["min", "max"]] = {
    curve_pb2.SENSE_MINIMIZE: "min",
    curve_pb2.SENSE_MAXIMIZE: "max",
}


def decode_task(task: task_pb2.Task) -> Task:
    has = task.HasField
    failed = has("error")
    return Task(
        id=task.id,
        problem=task.problem,
        display_name=task.display_name,
        # The final states are fixed, so one that a newer scheduler adds is not final.
        state=STATES.get(task.state, "queued"),
        status_message=task.status_message,
        objective=_optional(task, "objective"),
        sense=_SENSES.get(task.sense),
        requested_quality=_optional(task, "requested_quality"),
        estimated_quality=_optional(task, "estimated_quality"),
        normalized_lateness=_optional(task, "normalized_lateness"),
        stop_reason=_STOP_REASONS.get(task.stop_reason, "unknown") if task.stop_reason else None,
        error=(" ".join(task.error.message.splitlines()) or "no cause given") if failed else None,
        error_code=_ERROR_CODES.get(task.error.code, "unknown") if failed else None,
        solver_output=task.error.solver_output or None,
        requested_response_time_seconds=_seconds(task.requested_response_time),
        budget_seconds=_seconds(task.budget) if has("budget") else None,
        worst_case_time_seconds=_seconds(task.worst_case_time) if has("worst_case_time") else None,
        create_time=_time(task.create_time),
        due_time=_time(task.due_time),
        start_time=_time(task.start_time) if has("start_time") else None,
        end_time=_time(task.end_time) if has("end_time") else None,
        attempt_count=task.attempt_count,
        supervisor=task.supervisor or None,
        features=dict(sorted(task.features.items())) if task.features else {},
        weight=task.weight,
        min_quality=task.min_quality,
        solution=_optional(task, "solution"),
        curve=_curve(task.curve) if has("curve") else None,
    )


def decode_status(status: scheduler_pb2.GetStatusResponse) -> Status:
    return Status(
        ready=status.ready,
        control=status.control,
        supervisors=tuple(map(_supervisor, status.supervisors)),
        problems=tuple(status.problems),
        queued_count=status.queued_count,
        running_count=status.running_count,
        estimator_available=status.estimator_available,
        quality_available=status.quality_available,
        demand_slots=status.demand_slots,
        recent_count=status.recent_count,
        on_time_share=_optional(status, "on_time_share"),
        mean_normalized_lateness=_optional(status, "mean_normalized_lateness"),
        mean_requested_quality=_optional(status, "mean_requested_quality"),
    )


def _supervisor(supervisor: scheduler_pb2.SupervisorStatus) -> SupervisorStatus:
    return SupervisorStatus(
        name=supervisor.name,
        slot_count=supervisor.slot_count,
        busy_slot_count=supervisor.busy_slot_count,
        speed=supervisor.speed,
        problems=tuple(supervisor.problems),
        connected=supervisor.connected,
        draining=supervisor.draining,
    )


def _curve(curve: curve_pb2.ObjectiveCurve) -> ObjectiveCurve:
    return ObjectiveCurve(
        times_ms=tuple(curve.times_ms),
        objectives=tuple(curve.objectives),
        end_ms=curve.end_ms,
        censored=curve.censored,
    )


def _optional(message: Any, name: str) -> Any:
    return getattr(message, name) if message.HasField(name) else None


def _seconds(value: Duration | Timestamp) -> float:
    return value.seconds + value.nanos / 1e9


def _time(value: Timestamp) -> datetime:
    return datetime.fromtimestamp(_seconds(value), UTC)
