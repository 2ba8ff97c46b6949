"""Refuses a submission that cannot be a task, naming the field."""

import math
import re
from collections.abc import Collection, Mapping

from google.protobuf.duration_pb2 import Duration

from anysched.internal import limits
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.scheduler_pb2 import ListTasksRequest, SubmitTaskRequest
from anysched.v1.task_pb2 import TaskState
from anysched_common.wire.attempts import to_ms

TASK_ID = re.compile(r"[0-9a-f]{20}")
_LABEL_KEY = re.compile(r"[A-Za-z0-9._/-]+")
_LARGEST_WEIGHT = 1e6
_SECONDS = range(-62_135_596_800, 253_402_300_800)
"""The years 1 to 9999, as in timestamp.proto."""


def check_count(count: int, what: str) -> None:
    if not count:
        raise Refusal(Reason.INVALID_FIELD, f"the request has no {what}")
    _at_most(count, limits.MAX_BATCH_TASKS, f"{what} in one request")


def check_submission(request: SubmitTaskRequest, problems: Collection[str]) -> int:
    """Returns the size of its payloads, which it takes a copy of them to learn."""
    if request.problem not in problems:
        raise Refusal(
            Reason.UNKNOWN_PROBLEM,
            f"unknown problem {request.problem[:80]!r}; choose from {', '.join(sorted(problems))}",
        )
    instance_bytes, warm_start_bytes = len(request.instance), len(request.warm_start_solution)
    _require(instance_bytes > 0, "the instance is empty")
    _at_most(instance_bytes, limits.MAX_PAYLOAD_BYTES, "bytes in the instance")
    _at_most(warm_start_bytes, limits.MAX_PAYLOAD_BYTES, "bytes in the warm start")
    if request.HasField("warm_start_solution"):
        _require(warm_start_bytes > 0, "the warm start is empty")
    _check_duration(request.requested_response_time, "requested response time")
    if request.HasField("worst_case_time"):
        _check_duration(request.worst_case_time, "worst-case time")
    _check_names(request)
    check_features(request.features)
    _at_most(len(request.parameters), limits.MAX_PARAMETERS, "parameters")
    for name, value in request.parameters.items():
        _at_most(len(name), limits.MAX_NAME_LENGTH, "characters in a parameter's name")
        _at_most(len(value), limits.MAX_PARAMETER_LENGTH, f"characters in the parameter {name!r}")
    if request.HasField("weight"):
        valid = 1 / _LARGEST_WEIGHT <= request.weight <= _LARGEST_WEIGHT
        _require(valid, "the weight must be from 0.000001 to 1,000,000")
    _require(0 <= request.target_gap <= 1, "the target gap must be from 0 to 1")
    _require(0 <= request.min_quality <= 1, "the minimum quality must be from 0 to 1")
    return instance_bytes + warm_start_bytes


def check_listing(request: ListTasksRequest) -> None:
    _require(request.page_size >= 0, "the page size is negative")
    valid = not request.page_token or TASK_ID.fullmatch(request.page_token)
    _require(bool(valid), "the page token is not from ListTasks")
    _require(request.state in TaskState.values(), f"{request.state} is not a state")
    _check_names(request)
    for name in ("created_after", "created_before", "ended_after"):
        time = getattr(request, name)
        _require(time.seconds in _SECONDS and 0 <= time.nanos < 1e9, f"{name} is not a time")


def check_features(features: Mapping[str, float]) -> None:
    _at_most(len(features), limits.MAX_FEATURES, "features")
    for name, value in features.items():
        _at_most(len(name), limits.MAX_NAME_LENGTH, "characters in a feature's name")
        _require(math.isfinite(value), f"the feature {name!r} is not a finite number")


def _check_names(request: SubmitTaskRequest | ListTasksRequest) -> None:
    _at_most(len(request.request_id), limits.MAX_NAME_LENGTH, "characters in the request id")
    _require(request.request_id.isprintable(), "the request id has unprintable characters")
    _at_most(len(request.display_name), limits.MAX_NAME_LENGTH, "characters in the display name")
    _at_most(len(request.labels), limits.MAX_LABELS, "labels")
    for key, value in request.labels.items():
        _at_most(len(key), limits.MAX_NAME_LENGTH, "characters in a label's key")
        message = f"the label key {key!r} must be of letters, digits, '.', '_', '-' and '/'"
        _require(bool(_LABEL_KEY.fullmatch(key)), message)
        _at_most(len(value), limits.MAX_NAME_LENGTH, f"characters in the label {key!r}")
        _require("\0" not in value, f"the label {key!r} has a NUL character")


def _check_duration(duration: Duration, what: str) -> None:
    _require(to_ms(duration) > 0, f"the {what} must be positive")
    if to_ms(duration) > limits.MAX_DURATION_MS:
        raise Refusal(Reason.LIMIT_EXCEEDED, f"the {what} is longer than a year")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise Refusal(Reason.INVALID_FIELD, message)


def _at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Refusal(Reason.LIMIT_EXCEEDED, f"{count:,} {what}; the limit is {limit:,}")
