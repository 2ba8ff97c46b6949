"""A task as the shell keeps it, and the Task message that clients see of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp

from anysched.v1 import task_pb2
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import Task
from anysched_common.model.estimate import Floats, quality_at
from anysched_common.wire.attempts import encode_sense, to_duration, to_ms
from anysched_scheduler.core.endings import Ending, ErrorCode, StopReason
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask, TaskSpec


@dataclass(slots=True, eq=False)
class Entry:
    """Lives from a task's first commit until its last, which is a little longer than the core's."""

    tenant: str
    fixed: bytes
    """The Task's fields that no longer change. A parsed message takes several times the memory."""
    pending: PendingTask
    estimate_ms: Floats | None = None
    patience_ms: float = 0.0
    teaches: bool = True
    """Its curve is typical of its instance: the solver began from nothing."""
    closing: bool = False
    """It has ended, but no client may know before the store does."""
    listeners: list[Callable[[str], None]] | None = None

    @property
    def id(self) -> str:
        return self.pending.spec.id

    def notify(self) -> None:
        for listener in self.listeners or ():
            listener(self.id)


def new_task(task_id: str, request: SubmitTaskRequest, now_ms: float) -> Task:
    task = Task(
        id=task_id,
        problem=request.problem,
        display_name=request.display_name,
        state=task_pb2.TASK_STATE_QUEUED,
        requested_response_time=request.requested_response_time,
        create_time=_timestamp(now_ms),
        due_time=_timestamp(now_ms + to_ms(request.requested_response_time)),
        features=request.features,
        weight=request.weight if request.HasField("weight") else 1.0,
        min_quality=request.min_quality,
    )
    if request.HasField("worst_case_time"):
        task.worst_case_time.CopyFrom(request.worst_case_time)
    return task


def spec_of(task: Task, stop_when_negligible: bool) -> TaskSpec:
    return TaskSpec(
        task.id,
        task.problem,
        task.create_time.seconds * 1e3 + task.create_time.nanos / 1e6,
        to_ms(task.requested_response_time),
        task.weight,
        task.min_quality,
        stop_when_negligible,
    )


def is_running(entry: Entry, state: State) -> bool:
    pending = entry.pending
    ran_to_its_end = entry.closing and pending.start_ms is not None
    return pending.attempt is not None or ran_to_its_end or entry.id in state.awaited


def pending_view(entry: Entry, state: State, with_solution: bool = False) -> Task:
    task, pending = _with_attempt(entry), entry.pending
    running = is_running(entry, state)
    task.state = task_pb2.TASK_STATE_RUNNING if running else task_pb2.TASK_STATE_QUEUED
    if entry.closing:
        task.status_message = "storing its result"
    elif pending.attempt is not None and pending.attempt.supervisor.connected:
        task.status_message = f"running on {pending.supervisor_name}"
    elif running:
        task.status_message = "waiting for its supervisor to come back"
    elif task.problem in state.fleet.resources().runnable:
        task.status_message = "waiting for a free slot"
    else:
        task.status_message = f"no connected supervisor can run {task.problem}"
    if pending.best is not None:
        task.objective, task.sense = pending.best.objective, encode_sense(pending.best.sense)
        if with_solution:
            task.solution = pending.best.solution
    return task


def progress_view(entry: Entry) -> Task:
    """What the next scheduler needs, if this one dies."""
    task, running = _with_attempt(entry), entry.pending.attempt is not None
    task.state = task_pb2.TASK_STATE_RUNNING if running else task_pb2.TASK_STATE_QUEUED
    if entry.patience_ms:
        # It is a guess, which the next scheduler must not take for a description.
        task.ClearField("worst_case_time")
    return task


def final_view(entry: Entry, ending: Ending, now_ms: float) -> Task:
    task, pending = _with_attempt(entry), entry.pending
    task.status_message = ending.message
    task.end_time.CopyFrom(_timestamp(now_ms))
    if ending.cause is None:
        task.state = task_pb2.TASK_STATE_CANCELLED
        return task
    task.normalized_lateness = (now_ms - pending.spec.due_ms) / pending.spec.response_ms
    if isinstance(ending.cause, ErrorCode):
        task.state = task_pb2.TASK_STATE_FAILED
        task.error.CopyFrom(
            task_pb2.TaskError(
                code=f"TASK_ERROR_CODE_{ending.cause.name}",
                message=ending.message,
                solver_output=ending.solver_output,
            )
        )
        return task
    assert pending.best is not None
    task.state = task_pb2.TASK_STATE_SUCCEEDED
    task.MergeFrom(Task(stop_reason=f"STOP_REASON_{ending.cause.name}"))
    task.objective, task.sense = pending.best.objective, encode_sense(pending.best.sense)
    if ending.cause in (StopReason.OPTIMAL, StopReason.SOLVER_FINISHED, StopReason.WORST_CASE_TIME):
        task.estimated_quality = 1.0
    elif entry.estimate_ms is not None and pending.start_ms is not None:
        work_ms = np.array([(now_ms - pending.start_ms) * pending.speed])
        task.estimated_quality = quality_at(entry.estimate_ms[None], work_ms).item()
    return task


def _with_attempt(entry: Entry) -> Task:
    task, pending = Task.FromString(entry.fixed), entry.pending
    task.attempt_count = pending.attempt_count
    if pending.start_ms is not None:
        task.start_time.CopyFrom(_timestamp(pending.start_ms))
        task.supervisor = pending.supervisor_name
    if pending.budget is not None:
        task.requested_quality = pending.budget.quality
        task.budget.CopyFrom(to_duration(min(pending.budget.time_ms, pending.budget.limit_ms)))
    return task


def _timestamp(ms: float) -> Timestamp:
    seconds, micros = divmod(round(ms * 1000), 10**6)
    return Timestamp(seconds=seconds, nanos=micros * 1000)
