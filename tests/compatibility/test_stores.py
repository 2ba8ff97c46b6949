"""What the release stored opens whole, and its pending tasks are finished."""

import json
from pathlib import Path

import pytest

from anysched_tools.local.launcher import LocalSystem

pytestmark = [pytest.mark.compatibility, pytest.mark.timeout(900)]
SCRIPT = Path(__file__).with_name("stored.py")
FINAL = {
    "whole": "succeeded",
    "cut, café": "succeeded",
    "failed": "failed",
    "stopped": "succeeded",
    "cancelled": "cancelled",
}
PENDING_OBJECTIVES = {"running": 8, "queued": 7, "described": 6, "warm": 5}
AS_SUBMITTED = (
    "id",
    "problem",
    "create_time",
    "due_time",
    "requested_response_time_seconds",
    "weight",
    "min_quality",
)


@pytest.mark.parametrize("store", ["sqlite", "postgresql"])
def test_a_released_store_opens_whole(release, request, store, tmp_path):
    flags = []
    if store == "postgresql":
        flags = [f"--database-url={request.getfixturevalue('postgres').new_database()}"]
    before = json.loads(release.run("-P", SCRIPT, "write", tmp_path, *flags))
    assert before["tasks"].keys() == FINAL.keys() | PENDING_OBJECTIVES.keys()
    assert {name: before["tasks"][name]["state"] for name in FINAL} == FINAL
    assert before["tasks"]["whole"]["curve"]["objectives"] and len(before["runs"]) >= 2

    extra = dict.fromkeys(("scheduler", "estimator"), flags)
    system = LocalSystem(tmp_path, slots=2, speed=1, problems=["replay"], extra_arguments=extra)
    with system, system.client() as client:
        addresses = (system.address, system.services["estimator"].address)
        after = json.loads(release.run("-P", SCRIPT, "read", *addresses))
        assert after["tasks"].keys() == before["tasks"].keys()
        assert after["repeated"] == before["repeated"], "a repeated request made a second task"
        assert after["runs"] == before["runs"]
        for name in FINAL:
            assert after["tasks"][name] == before["tasks"][name]
        for name in PENDING_OBJECTIVES:
            for key in AS_SUBMITTED:
                assert after["tasks"][name][key] == before["tasks"][name][key], (name, key)
        assert after["tasks"]["described"]["features"] == {"own": 1.5}

        handles = {name: client.handle(before["tasks"][name]["id"]) for name in PENDING_OBJECTIVES}
        for handle in handles.values():
            handle.stop()
        objectives = {name: handle.result(120).objective for name, handle in handles.items()}
        assert objectives == PENDING_OBJECTIVES

        earlier = before["tasks"]["whole"]["id"]
        instance = '{"worst_case_ms": 0, "curve": [[0, 1]]}'
        again = client.submit("replay", instance, within=60, warm_start_task_id=earlier)
        assert again.result(60).state == "succeeded"
        listed = {task.display_name for task in client.list(state="failed", problem="replay")}
        assert listed == {"failed"}
