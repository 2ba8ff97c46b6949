"""The link's messages to and from the core's terms."""

from collections.abc import Iterator

from anysched.v1 import supervisor_pb2
from anysched_common.wire import attempts as wire
from anysched_supervisor.core import events
from anysched_supervisor.core.events import Result
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.outbox import Batch


def decode_events(response: supervisor_pb2.AttachResponse) -> Iterator[events.Event]:
    for attempt in response.acknowledged:
        yield events.Acknowledged(wire.decode_attempt(attempt))
    for start in response.starts:
        job = Job(
            start.problem,
            start.instance,
            start.seed,
            dict(start.parameters),
            start.warm_start if start.HasField("warm_start") else None,
            wire.decode_incumbent(start.resume) if start.HasField("resume") else None,
        )
        yield events.Start(wire.decode_attempt(start.id), job, wire.decode_budget(start.budget))
    for change in response.quality_changes:
        yield events.BudgetChanged(
            wire.decode_attempt(change.id), wire.decode_budget(change.budget)
        )
    for attempt in response.cancels:
        yield events.Cancel(wire.decode_attempt(attempt))
    if response.HasField("order"):
        yield events.Ordered(wire.decode_order(response.order))


def encode_batch(batch: Batch, draining: bool) -> supervisor_pb2.AttachRequest:
    request = supervisor_pb2.AttachRequest(
        draining=draining,
        attempts=map(wire.encode_held, batch.moves),
        solvers=wire.encode_solvers(batch.solvers),
        results=map(_encode_result, batch.results),
        incumbents=(wire.encode_incumbent(each.attempt, each.incumbent) for each in batch.reports),
    )
    for attempt, notes in batch.notes:
        request.notes.add(
            id=wire.encode_attempt(attempt),
            bound=notes.bound,
            warnings=notes.warnings,
            log=notes.log.data,
            log_end=notes.log.end,
            version=notes.version,
            scale=notes.scale,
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
