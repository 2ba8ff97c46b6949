import dataclasses
import json
import math
import subprocess
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy
import pytest

import anysched
from anysched import Refused, Status, Submission, SupervisorStatus, Task, TenantStatus, Turn
from anysched.client import submission
from anysched.client.listing import encode_listing
from anysched.client.submission import SubmitOptions, batches, encode_submission
from anysched.v1 import scheduler_pb2, task_pb2


def encode(instance="x", within=1, **options):
    return encode_submission(Submission("replay", instance, within=within, **options))


def names(record):
    return {field.name for field in dataclasses.fields(record)}


def test_the_client_covers_every_field_of_the_contract():
    request = set(scheduler_pb2.SubmitTaskRequest.DESCRIPTOR.fields_by_name)
    assert names(Submission) == request - {"requested_response_time"} | {"within"}
    assert set(SubmitOptions.__annotations__) == names(Submission) - {
        "problem",
        "instance",
        "within",
    }
    for record, message in [
        (Task, task_pb2.Task),
        (Turn, task_pb2.Turn),
        (TenantStatus, scheduler_pb2.TenantStatus),
        (Status, scheduler_pb2.GetStatusResponse),
        (SupervisorStatus, scheduler_pb2.SupervisorStatus),
    ]:
        fields = {name.removesuffix("_seconds") for name in names(record)}
        assert fields >= set(message.DESCRIPTOR.fields_by_name)


def test_values_are_encoded():
    request = encode(
        "é",
        timedelta(milliseconds=1500),
        parameters={"a": 1, "b": True, "c": "x"},
        seed=2**32 - 1,
        warm_start_solution=bytearray(b"s"),
        stop_when_negligible=True,
    )
    assert (request.instance, request.warm_start_solution) == ("é".encode(), b"s")
    assert request.requested_response_time.ToMilliseconds() == 1500
    assert dict(request.parameters) == {"a": "1", "b": "true", "c": "x"}
    assert (request.seed, request.stop_when_negligible) == (2**32 - 1, True)
    assert not request.HasField("weight") and not request.HasField("worst_case_time")


def test_a_dict_is_sent_as_json():
    request = encode({"é": numpy.arange(2), "n": numpy.int64(3)}, warm_start_solution=[])
    assert json.loads(request.instance) == {"é": [0, 1], "n": 3}
    assert request.warm_start_solution == b"[]"
    with pytest.raises(TypeError, match="JSON cannot hold a value of type set"):
        encode({"a": {1}})


def test_times_to_list_by_keep_their_zone_or_are_local():
    local, zoned = datetime(2026, 3, 1), datetime(1970, 1, 2, tzinfo=timezone(timedelta(hours=2)))
    request = encode_listing({"created_after": local, "ended_after": zoned})
    assert request.created_after.seconds == local.timestamp()
    assert request.ended_after.seconds == 22 * 3600
    assert not request.HasField("created_before")


def test_a_filter_that_would_be_lost_is_an_error():
    with pytest.raises(TypeError, match="'label'"):
        encode_listing({"label": {"a": "b"}})
    with pytest.raises(Refused, match="request id is empty"):
        encode_listing({"request_id": ""})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"within": each}, "response time") for each in (0, -1, math.nan, math.inf, timedelta())),
        ({"worst_case_time": -1}, "worst-case time"),
        ({"instance": b""}, "the instance is empty"),
        ({"instance": Path("missing.txt")}, "cannot read missing.txt"),
        ({"instance": "\udcff"}, "cannot be sent"),
        ({"seed": -1}, "seed"),
        ({"warm_start_solution": "s", "warm_start_task_id": "t"}, "not both"),
    ],
)
def test_bad_values_are_refused_before_any_call(arguments, cause):
    with pytest.raises(Refused, match=cause):
        encode(**arguments)


def test_batches_are_split_by_count_and_by_bytes(monkeypatch):
    monkeypatch.setattr(submission, "MAX_BATCH_TASKS", 3)
    monkeypatch.setattr(submission, "MAX_PAYLOAD_BYTES", 1000)
    sizes = [1, 1, 1, 1, 600, 600, 1000, 1]
    split = batches(encode(bytes(size)) for size in sizes)
    assert [[len(each.instance) for each in batch] for batch in split] == [
        [1, 1, 1],
        [1, 600],
        [600],
        [1000],
        [1],
    ]
    with pytest.raises(Refused, match="larger than"):
        encode(bytes(1001))


def test_every_export_resolves():
    assert all(getattr(anysched, name).__name__ == name for name in anysched.__all__)
    assert not hasattr(anysched, "Missing")


def test_a_solver_needs_no_grpc_and_a_client_no_numpy():
    script = """
import sys, anysched.solver
assert not {"grpc", "google.protobuf"} & set(sys.modules)
from anysched import AsyncClient, Client
assert "numpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
