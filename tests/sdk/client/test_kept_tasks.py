"""Finding, running again and deleting tasks, with both clients against the real services."""

import uuid
from datetime import timedelta

import pytest

from anysched import Refused, TaskFailed
from tests.sdk.client.instances import BARREN, LONG, QUICK


def reason(call):
    with pytest.raises(Refused) as caught:
        call()
    return caught.value.reason


def test_tasks_are_found_by_label_name_request_id_and_time(client):
    key = uuid.uuid4().hex
    first, second = (
        client.submit(
            "replay",
            QUICK,
            within=LONG,
            labels={"run": key, "ward": ward},
            display_name=f"{key}-Ward-{ward}",
            request_id=f"{key}{ward}",
        ).result()
        for ward in (1, 2)
    )
    assert (first.labels, first.request_id) == ({"run": key, "ward": "1"}, f"{key}1")

    def found(labels=(), **filters):
        return [task.id for task in client.list(labels={"run": key, **dict(labels)}, **filters)]

    between = first.create_time + (second.create_time - first.create_time) / 2
    assert found(page_size=1) == [second.id, first.id]
    assert found({"ward": 1}) == found(name="ward-1") == found(created_before=between) == [first.id]
    assert found(request_id=f"{key}2") == found(created_after=between) == [second.id]
    assert found(ended_after=second.end_time + timedelta(seconds=1)) == []


def test_a_rerun_keeps_the_options_and_outlives_its_original(client):
    instance = {"worst_case_ms": 1, "curve": [[0, 7]]}
    handle = client.submit("replay", instance, within=LONG, labels={"a": "b"}, target_gap=0.1)
    key, first = uuid.uuid4().hex, handle.result()
    again, repeated = (client.rerun(first, within=2 * LONG, request_id=key) for _ in range(2))
    assert again.id == repeated.id != first.id
    handle.delete()
    task = again.result()
    assert (task.labels, task.target_gap, task.json()) == ({"a": "b"}, 0.1, {"objective": 7})
    assert task.requested_response_time_seconds == 2 * LONG
    for call in (handle.delete, handle.result, lambda: list(handle.logs())):
        assert reason(call) == "TASK_NOT_FOUND"


def test_a_pending_task_is_neither_deleted_nor_run_again(client):
    handle = client.submit("replay", BARREN, within=LONG)
    try:
        assert reason(handle.delete) == "NOT_FINAL"
        assert reason(lambda: client.rerun(handle, within=1)) == "NOT_FINAL"
    finally:
        handle.cancel()


def test_a_hard_deadline_fails_a_task_without_a_solution(client):
    with pytest.raises(TaskFailed) as caught:
        client.submit("replay", BARREN, within=0.1, hard_deadline=True).result(LONG / 4)
    assert (caught.value.task.error_code, caught.value.task.hard_deadline) == ("no_solution", True)
