"""Messages as records, and records as JSON."""

import dataclasses
import json
import math
from datetime import UTC, datetime

import pytest

from anysched import Task
from anysched.client.decoding import decode_status, decode_task
from anysched.client.documents import to_document
from anysched.client.durations import parse_duration
from anysched.v1 import scheduler_pb2, task_pb2


def document(**fields):
    return json.loads(json.dumps(to_document(decode_task(task_pb2.Task(**fields)))))


def test_each_kind_of_field_reaches_the_json():
    found = document(
        state="TASK_STATE_FAILED",
        stop_reason="STOP_REASON_TARGET_GAP",
        sense="SENSE_MAXIMIZE",
        error={"code": "TASK_ERROR_CODE_NO_SOLUTION", "message": "two\nlines"},
        objective=0,
        bound=math.inf,
        solution=b"\xff",
        paused=True,
        running_time={"seconds": 1, "nanos": 500_000_000},
        turns=[{"supervisor": "a", "start_time": {"seconds": 60}}],
        violations=[2, 0],
        labels={"b": "2", "a": "1"},
        curve={"bound_times_ms": [1], "bounds": [3]},
        expected={"times_ms": [10], "gaps": [0.5]},
    )
    expected = {
        "state": "failed",
        "stop_reason": "target_gap",
        "sense": "max",
        "error": "two lines",
        "error_code": "no_solution",
        "solver_output": None,
        "objective": 0,
        "bound": None,
        "paused": True,
        "running_time_seconds": 1.5,
        "violations": [2, 0],
        "expected": {"times_ms": [10], "gaps": [0.5]},
    }
    assert {key: found[key] for key in expected} == expected
    began = "1970-01-01T00:01:00.000000Z"
    assert found["turns"] == [{"supervisor": "a", "slot": 0, "start_time": began, "end_time": None}]
    assert list(found["labels"].items()) == [("a", "1"), ("b", "2")]
    assert (found["curve"]["bounds"], found["curve"]["scale"]) == ([3], None)
    assert "solution" not in found


def test_what_is_unset_is_none_or_empty():
    task, other = decode_task(task_pb2.Task()), decode_task(task_pb2.Task())
    assert task.objective is task.supervisor is task.stop_reason is task.error is task.curve is None
    assert (task.id, task.warnings, task.labels, task.weight) == ("", (), {}, 0)
    assert task.create_time == datetime(1970, 1, 1, tzinfo=UTC)
    assert task.labels is not other.labels and hash(task) == hash(other)


def test_values_from_a_newer_scheduler_are_understood():
    found = document(state=99, stop_reason=99, error={"code": 99})
    assert (found["state"], found["stop_reason"]) == ("queued", "unknown")
    assert (found["error"], found["error_code"]) == ("no cause given", "unknown")


def test_fields_with_defaults_default_to_what_an_older_scheduler_sends():
    task = decode_task(task_pb2.Task())
    fields = [each.name for each in dataclasses.fields(Task)]
    released = fields[: fields.index("curve") + 1]
    assert Task(**{name: getattr(task, name) for name in released}) == task


def test_a_status_has_its_tenants_and_demand():
    message = scheduler_pb2.GetStatusResponse(
        supervisors=[{"paused_count": 2}],
        problem_demand_slots={"mip": 1.5},
        tenants=[{"name": "a", "slot_time": {"seconds": 3}}],
    )
    found = to_document(decode_status(message))
    assert found["supervisors"][0]["paused_count"] == 2
    assert found["tenants"][0]["slot_time_seconds"] == 3
    assert (found["problem_demand_slots"], found["solved_on_time_share"]) == ({"mip": 1.5}, None)


def test_a_solution_is_read_as_json():
    assert decode_task(task_pb2.Task(solution='{"é": [1]}'.encode())).json() == {"é": [1]}
    with pytest.raises(ValueError, match="has no solution"):
        decode_task(task_pb2.Task()).json()


def test_durations():
    texts = ("250ms", " 10 S ", "1.5", ".5m", "2h", "7d")
    assert [parse_duration(each) for each in texts] == [0.25, 10, 1.5, 30, 7200, 604800]
    for text in ("", "0s", "-1", "nan", "1w", "1e3", "9" * 400):
        with pytest.raises(ValueError, match="not a positive duration"):
            parse_duration(text)
