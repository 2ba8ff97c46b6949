"""The link's messages to and from the core's terms."""

from collections.abc import Iterator

from anysched.v1 import supervisor_pb2
from anysched_common.wire import attempts as wire
from anysched_supervisor.core.events import (
    Acknowledged,
    BudgetChanged,
    Cancel,
    Event,
    Result,
    Start,
)
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.machine import Held
from anysched_supervisor.link.outbox import Batch


def decode_events(response: supervisor_pb2.AttachResponse) -> Iterator[Event]:
    for attempt in response.acknowledged:
        yield Acknowledged(wire.decode_attempt(attempt))
    for start in response.starts:
        job = Job(
            start.problem,
            start.instance,
            start.seed,
            dict(start.parameters),
            start.warm_start if start.HasField("warm_start") else None,
            wire.decode_incumbent(start.resume) if start.HasField("resume") else None,
        )
        wait_ms = wire.to_ms(start.max_wait) if start.HasField("max_wait") else None
        yield Start(wire.decode_attempt(start.id), job, wire.decode_budget(start.budget), wait_ms)
    for change in response.quality_changes:
        yield BudgetChanged(wire.decode_attempt(change.id), wire.decode_budget(change.budget))
    for attempt in response.cancels:
        yield Cancel(wire.decode_attempt(attempt))


def encode_held(held: Held) -> supervisor_pb2.HeldAttempt:
    return supervisor_pb2.HeldAttempt(
        id=wire.encode_attempt(held.attempt), age=wire.to_duration(held.age_ms), ended=held.ended
    )


def encode_batch(batch: Batch, draining: bool) -> supervisor_pb2.AttachRequest:
    request = supervisor_pb2.AttachRequest(
        draining=draining,
        unstarted=map(wire.encode_attempt, batch.unstarted),
        results=map(_encode_result, batch.results),
        incumbents=(wire.encode_incumbent(each.attempt, each.incumbent) for each in batch.reports),
    )
    for task_id, described in batch.descriptions:
        message = request.descriptions.add(
            task_id=task_id, features=described.features, invalid_message=described.invalid
        )
        if described.worst_case_ms is not None:
            message.worst_case_time.CopyFrom(wire.to_duration(described.worst_case_ms))
    return request


def _encode_result(result: Result) -> supervisor_pb2.AttemptResult:
    latency_ms = result.stop_latency_ms
    return supervisor_pb2.AttemptResult(
        id=wire.encode_attempt(result.attempt),
        outcome=wire.encode_outcome(result.outcome),
        best=wire.encode_incumbent(result.attempt, result.best) if result.best else None,
        curve=wire.encode_curve(result.curve),
        run_time=wire.to_duration(result.run_ms),
        stop_latency=None if latency_ms is None else wire.to_duration(latency_ms),
        message=result.message,
        solver_output=result.solver_output,
    )
