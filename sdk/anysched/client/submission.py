"""A task to submit: its options, their checks and its message."""

import json
import math
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any, TypedDict

from google.protobuf.duration_pb2 import Duration

from anysched.errors import Refused
from anysched.internal.limits import MAX_BATCH_TASKS, MAX_DURATION_MS, MAX_PAYLOAD_BYTES, MIB
from anysched.v1.scheduler_pb2 import RerunTaskRequest, SubmitTaskRequest

Payload = bytes | bytearray | memoryview | str | os.PathLike[str] | Mapping[str, Any] | list[Any]
"""A str is the content itself; a Path names a file; a dict or a list is sent as JSON."""
Seconds = float | timedelta


@dataclass(frozen=True)
class Submission:
    """One task for `submit_many`. `submit` takes the same arguments."""

    problem: str
    instance: Payload = field(repr=False)
    _: KW_ONLY
    within: Seconds
    """The requested response time."""
    request_id: str | None = None
    """A repeated id returns the task that the first request made. By default, a random one."""
    display_name: str | None = None
    """By default the name of the instance's file, if it is a Path."""
    features: Mapping[str, float] | None = None
    worst_case_time: Seconds | None = None
    parameters: Mapping[str, str | float | bool] | None = None
    seed: int = 0
    warm_start_solution: Payload | None = field(default=None, repr=False)
    warm_start_task_id: str | None = None
    weight: float | None = None
    min_quality: float = 0.0
    stop_when_negligible: bool = False
    hard_deadline: bool = False
    """Without a solution at the due time, fail instead of looking further."""
    target_gap: float | None = None
    """End once the solver has proved a gap this small."""
    labels: Mapping[str, str] | None = None


class SubmitOptions(TypedDict, total=False):
    """The optional fields of Submission, for type checkers."""

    request_id: str | None
    display_name: str | None
    features: Mapping[str, float] | None
    worst_case_time: Seconds | None
    parameters: Mapping[str, str | float | bool] | None
    seed: int
    warm_start_solution: Payload | None
    warm_start_task_id: str | None
    weight: float | None
    min_quality: float
    stop_when_negligible: bool
    hard_deadline: bool
    target_gap: float | None
    labels: Mapping[str, str] | None


def encode_submission(task: Submission) -> SubmitTaskRequest:
    """Checks what cannot be sent, or is not worth sending. The scheduler checks the rest."""
    if task.warm_start_solution is not None and task.warm_start_task_id is not None:
        raise invalid("a warm start is a solution or a task, not both")
    if not 0 <= task.seed < 2**32:
        raise invalid(f"the seed must be from 0 to {2**32 - 1}, not {task.seed}")
    name = task.display_name
    if name is None and isinstance(task.instance, os.PathLike):
        name = os.fsencode(Path(task.instance).name).decode(errors="replace")
    start, worst = task.warm_start_solution, task.worst_case_time
    try:
        return SubmitTaskRequest(
            problem=task.problem,
            requested_response_time=_duration(task.within, "the requested response time"),
            instance=_content(task.instance, "the instance"),
            request_id=task.request_id or secrets.token_hex(16),
            display_name=name,
            features=task.features,
            worst_case_time=None if worst is None else _duration(worst, "the worst-case time"),
            parameters=to_texts(task.parameters),
            seed=task.seed,
            warm_start_solution=None if start is None else _content(start, "the warm start"),
            warm_start_task_id=task.warm_start_task_id,
            weight=task.weight,
            min_quality=task.min_quality,
            stop_when_negligible=task.stop_when_negligible,
            hard_deadline=task.hard_deadline,
            target_gap=task.target_gap,
            labels=to_texts(task.labels),
        )
    except ValueError as error:
        raise invalid(f"the task cannot be sent: {error}") from None


def encode_rerun(
    task_id: str, within: Seconds, request_id: str | None, worst: Seconds | None
) -> RerunTaskRequest:
    return RerunTaskRequest(
        id=task_id,
        requested_response_time=_duration(within, "the requested response time"),
        request_id=request_id or secrets.token_hex(16),
        worst_case_time=None if worst is None else _duration(worst, "the worst-case time"),
    )


def batches(requests: Iterable[SubmitTaskRequest]) -> Iterator[list[SubmitTaskRequest]]:
    batch: list[SubmitTaskRequest] = []
    room = MAX_PAYLOAD_BYTES
    for request in requests:
        size = request.ByteSize()
        if batch and (size > room or len(batch) == MAX_BATCH_TASKS):
            yield batch
            batch, room = [], MAX_PAYLOAD_BYTES
        batch.append(request)
        room -= size
    if batch:
        yield batch


def to_seconds(value: Seconds) -> float:
    if isinstance(value, str):
        raise TypeError(f"a duration is a number of seconds or a timedelta, not {value!r}")
    return value.total_seconds() if isinstance(value, timedelta) else float(value)


def _duration(value: Seconds, what: str) -> Duration:
    seconds = to_seconds(value)
    if not 0 < seconds <= MAX_DURATION_MS / 1000:
        raise invalid(f"{what} must be more than zero and at most a year, not {seconds:g} s")
    whole = math.floor(seconds)
    nanos = min(round((seconds - whole) * 1e9), 10**9 - 1)
    return Duration(seconds=whole, nanos=nanos if whole else max(nanos, 1))


def _content(payload: Payload, what: str) -> bytes:
    if isinstance(payload, os.PathLike):
        what = os.fspath(payload)
        try:
            with open(payload, "rb") as file:
                content = file.read(MAX_PAYLOAD_BYTES + 1)
        except OSError as error:
            raise invalid(f"cannot read {what}: {error.strerror}") from None
    elif isinstance(payload, str):
        content = payload.encode()
    elif isinstance(payload, bytes | bytearray | memoryview):
        content = bytes(payload)
    elif isinstance(payload, Mapping | list):
        content = json.dumps(payload, separators=(",", ":"), default=_jsonable).encode()
    else:
        kind = type(payload).__name__
        raise TypeError(f"{what} must be bytes, a str, a Path, a dict or a list, not {kind}")
    if not content:
        raise invalid(f"{what} is empty")
    if len(content) > MAX_PAYLOAD_BYTES:
        raise Refused(f"{what} is larger than {MAX_PAYLOAD_BYTES // MIB} MiB", "LIMIT_EXCEEDED")
    return content


def _jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    raise TypeError(f"JSON cannot hold a value of type {type(value).__name__}")


def to_texts(values: Mapping[str, str | float | bool] | None) -> dict[str, str]:
    if values and not isinstance(values, Mapping):
        raise TypeError(f"labels and parameters are dicts, not {values!r}")
    return {
        str(key): json.dumps(value) if isinstance(value, bool) else str(value)
        for key, value in (values or {}).items()
    }


def invalid(message: str) -> Refused:
    return Refused(message, "INVALID_FIELD")
