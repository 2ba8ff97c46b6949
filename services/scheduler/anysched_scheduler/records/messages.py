"""The Task message: from a request, to the core's spec, and as clients and the store see it."""

from google.protobuf.timestamp_pb2 import Timestamp

from anysched.v1 import task_pb2
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import Task
from anysched_common.model.curve import objective_gap
from anysched_common.wire.attempts import encode_sense, to_duration, to_ms
from anysched_scheduler.core.endings import Ending, ErrorCode, StopReason
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.view import Phase, TaskView, View
from anysched_scheduler.records.accepted import Accepted

_ECHOED = [
    (field.name, field.has_presence)
    for field in SubmitTaskRequest.DESCRIPTOR.fields
    if field.name in Task.DESCRIPTOR.fields_by_name
]
"""A task shows each option that has a field of the same name."""
_KEPT_TURNS = 32
_WHOLE = (StopReason.OPTIMAL, StopReason.SOLVER_FINISHED, StopReason.WORST_CASE_TIME)


def new_task(task_id: str, request: SubmitTaskRequest, now_ms: float) -> Task:
    given = (name for name, optional in _ECHOED if not optional or request.HasField(name))
    task = Task(**{name: getattr(request, name) for name in given})
    task.id, task.state = task_id, task_pb2.TASK_STATE_QUEUED
    task.weight = request.weight if request.HasField("weight") else 1.0
    _set_time(task.create_time, now_ms)
    _set_time(task.due_time, now_ms + to_ms(request.requested_response_time))
    return task


def spec_of(task: Task, tenant: str, stop_when_negligible: bool) -> TaskSpec:
    return TaskSpec(
        task.id,
        task.problem,
        task.create_time.seconds * 1e3 + task.create_time.nanos / 1e6,
        to_ms(task.requested_response_time),
        task.weight,
        task.min_quality,
        stop_when_negligible,
        task.hard_deadline,
        task.target_gap if task.HasField("target_gap") else None,
        tenant,
    )


def pending_task(
    accepted: Accepted,
    view: View,
    now_ms: float,
    with_solution: bool = False,
    with_curve: bool = False,
) -> Task:
    seen = view.task(accepted.id, now_ms)
    task = _with_attempts(accepted, seen)
    task.paused, task.status_message = seen.paused, _status(seen, view, now_ms)
    _add_best(task, seen)
    if with_solution and seen.best is not None:
        task.solution = seen.best.solution
    if with_curve:
        _add_expected(task, view)
        if accepted.curve is not None:
            task.curve.CopyFrom(accepted.curve)
    return task


def stored_progress(accepted: Accepted, seen: TaskView) -> Task:
    """What the next scheduler needs, if this one dies."""
    ended = tuple(turn for turn in seen.turns if turn.end_ms is not None)
    # A supervisor that comes back says how long its attempt has run.
    running_ms = seen.running_ms - (seen.work_ms / seen.speed if seen.under_way else 0.0)
    task = _with_attempts(accepted, seen._replace(turns=ended, running_ms=running_ms))
    if accepted.guessed_worst_case:
        # The next scheduler must not take a guess for a description.
        task.ClearField("worst_case_time")
    return task


def final_task(accepted: Accepted, seen: TaskView, ending: Ending, view: View) -> Task:
    """All but what `set_end` sets."""
    task = _with_attempts(accepted, seen)
    task.status_message = ending.message
    if seen.work_ms:
        _add_expected(task, view)
    if ending.cause is None:
        task.state = task_pb2.TASK_STATE_CANCELLED
    elif isinstance(ending.cause, ErrorCode):
        task.state = task_pb2.TASK_STATE_FAILED
        task.error.code = getattr(task_pb2, f"TASK_ERROR_CODE_{ending.cause.name}")
        task.error.message, task.error.solver_output = ending.message, ending.solver_output
        if not seen.solved:
            _add_best(task, seen)
    else:
        task.state = task_pb2.TASK_STATE_SUCCEEDED
        task.stop_reason = getattr(task_pb2, f"STOP_REASON_{ending.cause.name}")
        _add_best(task, seen)
        quality = 1.0 if ending.cause in _WHOLE else view.estimated_quality(task.id, seen.work_ms)
        if quality is not None:
            task.estimated_quality = quality
    return task


def set_end(task: Task, spec: TaskSpec, end_ms: float) -> None:
    _set_time(task.end_time, end_ms)
    if task.state != task_pb2.TASK_STATE_CANCELLED:
        task.normalized_lateness = (end_ms - spec.due_ms) / spec.response_ms


def _add_expected(task: Task, view: View) -> None:
    if (expected := view.expected_gaps(task.id)) is not None:
        task.expected.times_ms.extend(expected[0].tolist())
        task.expected.gaps.extend(expected[1].tolist())


def _with_attempts(accepted: Accepted, seen: TaskView) -> Task:
    task = Task.FromString(accepted.fixed)
    task.state = task_pb2.TASK_STATE_RUNNING if seen.under_way else task_pb2.TASK_STATE_QUEUED
    task.attempt_count = seen.attempt_count
    task.pause_count += seen.pause_count
    if seen.start_ms is not None:
        _set_time(task.start_time, seen.start_ms)
        task.supervisor = seen.supervisor
    if seen.running_ms or seen.start_ms is not None:
        task.running_time.CopyFrom(to_duration(to_ms(task.running_time) + seen.running_ms))
    if seen.budget is not None:
        task.requested_quality = seen.budget.quality
        task.budget.CopyFrom(to_duration(min(seen.budget.time_ms, seen.budget.limit_ms)))
    for turn in seen.turns:
        added = task.turns.add(supervisor=turn.supervisor, slot=turn.slot)
        _set_time(added.start_time, turn.start_ms)
        if turn.end_ms is not None:
            _set_time(added.end_time, turn.end_ms)
    del task.turns[:-_KEPT_TURNS]
    return task


def _add_best(task: Task, seen: TaskView) -> None:
    if seen.bound is not None:
        task.bound = seen.bound
    if (best := seen.best) is not None:
        task.objective, task.sense = best.objective, encode_sense(best.sense)
        task.violations.extend(best.violations)
        if best.feasible and seen.bound is not None:
            task.proven_gap = objective_gap(best.objective, seen.bound)


def _status(seen: TaskView, view: View, now_ms: float) -> str:
    if seen.phase is Phase.ENDING:
        return "storing its result"
    if not seen.under_way:
        if seen.spec.problem in view.runnable:
            return "waiting for a free slot"
        return f"no connected supervisor can run {seen.spec.problem}"
    if not seen.reachable:
        return "waiting for its supervisor to come back"
    if not seen.paused:
        return f"running on {seen.supervisor}"
    if seen.solved:
        why = "more urgent tasks need its slot"
    elif now_ms < seen.spec.due_ms:
        why = "it has no solution yet, and other tasks have better chances or are more urgent"
    else:
        why = "it is overdue without a solution, and goes on when there is time to spare"
    return f"paused on {seen.supervisor}: {why}"


def _set_time(timestamp: Timestamp, ms: float) -> None:
    timestamp.seconds, micros = divmod(round(ms * 1000), 10**6)
    timestamp.nanos = micros * 1000
