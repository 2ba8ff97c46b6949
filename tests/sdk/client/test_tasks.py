"""Both clients against the real services."""

import asyncio
import dataclasses
import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from anysched import AsyncClient, Refused, Submission, TaskCancelled, TaskFailed, TimedOut
from anysched.internal.limits import MAX_PAYLOAD_BYTES
from tests.sdk.client.instances import BARREN, ENDLESS, LONG, MALFORMED, QUICK, replay


def test_the_result_has_the_solution_and_its_figures(client):
    task = client.submit("replay", QUICK, within=timedelta(seconds=LONG)).result()
    assert (task.state, task.objective, task.sense, task.error) == ("succeeded", 7, "min", None)
    assert json.loads(task.solution) == {"objective": 7}
    assert (task.due_time - task.create_time).total_seconds() == pytest.approx(LONG, abs=0.001)
    late = (task.end_time - task.due_time).total_seconds() / LONG
    assert task.normalized_lateness == pytest.approx(late, abs=1e-4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        task.objective = 0


def test_options_reach_the_task(client, tmp_path):
    (file := tmp_path / "wärd.json").write_text(QUICK)
    options = {"features": {"size": 3}, "worst_case_time": 2.5, "weight": 2, "min_quality": 0.5}
    task = client.submit("replay", file, within=LONG, **options).result()
    assert (task.display_name, task.features, task.weight) == ("wärd.json", {"size": 3}, 2)
    assert (task.worst_case_time_seconds, task.min_quality) == (2.5, 0.5)


def test_get_sends_the_solution_and_the_curve_only_on_request(client):
    done = client.submit("replay", QUICK, within=LONG).result()
    bare, full = client.get(done.id, solution=False), client.get(done.id, curve=True)
    assert (bare.solution, bare.curve) == (None, None)
    assert (full.solution, full.curve.objectives) == (done.solution, (7,))


def test_a_repeated_request_id_returns_the_first_task(client):
    key = uuid.uuid4().hex
    first, again = (client.submit("replay", QUICK, within=LONG, request_id=key) for _ in range(2))
    assert first.id == again.id == first.result().id


def test_equal_submissions_are_separate_tasks_returned_in_order(client):
    handles = client.submit_many([Submission("replay", QUICK, within=LONG)] * 5)
    ids = [handle.id for handle in handles]
    assert len(set(ids)) == 5
    assert [task.id for task in client.wait([*handles, ids[0]])] == [*ids, ids[0]]
    assert client.wait([]) == client.submit_many([]) == []


def test_list_pages_by_itself(client):
    done = client.wait(client.submit_many([Submission("replay", QUICK, within=LONG)] * 5))
    listed = [task.id for task in client.list(state="succeeded", problem="replay", page_size=2)]
    assert len(listed) == len(set(listed))
    assert {task.id for task in done} <= set(listed)
    assert not set(listed) & {task.id for task in client.list(state="failed")}


@pytest.mark.parametrize(("sense", "objectives"), [("min", [9, 5, 2]), ("max", [2, 5, 9])])
def test_incumbents_improve_up_to_the_result(client, sense, objectives):
    points = [[60 * index, objective] for index, objective in enumerate(objectives)]
    handle = client.submit("replay", replay(*points, lasts_ms=LONG * 500, sense=sense), within=LONG)
    seen = []
    for task in handle.incumbents():
        seen.append(json.loads(task.solution)["objective"])
        if task.objective == objectives[-1]:
            handle.stop()
    assert seen == [each for each in objectives if each in seen]
    result = handle.result()
    assert (
        (result.objective, result.stop_reason) == (seen[-1], "client") == (objectives[-1], "client")
    )


def test_a_timeout_leaves_the_task_and_a_cancel_ends_it(client):
    handle = client.submit("replay", BARREN, within=LONG)
    with pytest.raises(TimedOut) as caught:
        handle.result(timeout=0)
    assert isinstance(caught.value, TimeoutError)
    assert not client.get(handle.id).done
    assert handle.cancel().state == "cancelled"
    with pytest.raises(TaskCancelled, match=f"task {handle.id} was cancelled"):
        client.handle(handle.id).result()


def test_a_failure_is_raised_by_result_and_incumbents_but_not_by_wait(client):
    handle = client.submit("replay", MALFORMED, within=LONG, display_name="bad.json")
    with pytest.raises(TaskFailed, match=r"bad\.json .* failed: .*line 1") as caught:
        handle.result()
    assert caught.value.task.error_code == "invalid_instance"
    with pytest.raises(TaskFailed):
        list(handle.incumbents())
    assert client.wait([handle])[0].state == "failed"


def test_refusals_carry_their_reason(client):
    for call, reason in [
        (lambda: client.submit("sudoku", QUICK, within=1), "UNKNOWN_PROBLEM"),
        (lambda: client.submit("replay", QUICK, within=1, min_quality=2), "INVALID_FIELD"),
        (lambda: client.get("missing"), "TASK_NOT_FOUND"),
        (lambda: client.handle("missing").result(), "TASK_NOT_FOUND"),
        (lambda: list(client.list(state="done")), "INVALID_FIELD"),
    ]:
        with pytest.raises(Refused) as caught:
            call()
        assert caught.value.reason == reason


def test_status_describes_the_fleet(client):
    status = client.status()
    assert status.ready and "replay" in status.problems
    assert (2, 1) in [(each.slot_count, each.speed) for each in status.supervisors]


def test_many_callers_share_a_client(client):
    def solve(objective):
        instance = replay([0, objective], lasts_ms=1)
        return client.submit("replay", instance, within=LONG).result().objective

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(solve, range(16))) == list(range(16))


def test_the_largest_instance_is_solved(system):
    with system.client() as client:
        task = client.submit("replay", QUICK.ljust(MAX_PAYLOAD_BYTES), within=LONG).result()
    assert task.objective == 7


async def test_the_blocking_client_works_inside_an_event_loop(system):
    with system.client() as client:
        handle = client.submit("replay", ENDLESS, within=LONG)
        assert next(handle.incumbents()).objective == 9
        handle.stop()
        assert handle.result().objective == 9


async def test_cancelling_a_coroutine_leaves_the_task(system):
    async with AsyncClient(system.address) as client:
        handle = await client.submit("replay", ENDLESS, within=LONG)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(handle.result(), 0.05)
        await handle.stop()
        assert (await handle.result()).objective == 9
