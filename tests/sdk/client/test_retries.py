"""What both clients do when the scheduler is away, is a standby or breaks off."""

import contextlib
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from anysched import AnyschedError, Client, Refused, Submission, TimedOut, Unreachable
from anysched.client import connection, submission
from anysched.internal.limits import MAX_PAYLOAD_BYTES
from anysched.internal.refusals import Reason
from anysched.v1 import scheduler_pb2 as api
from anysched_tools.local.service import reserve_port
from tests.sdk.client.scripted import refuse, scripted, standby, task


@pytest.fixture
def nobody():
    with contextlib.ExitStack() as stack:
        yield f"127.0.0.1:{reserve_port(stack, 0)}"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_CONTACT_SECONDS", 0.01)


def ready(request, context):
    return api.GetStatusResponse(ready=True)


def test_a_scheduler_that_was_never_reached_is_not_waited_for(connect, nobody):
    with pytest.raises(Unreachable, match=f"^cannot reach the scheduler at {nobody}: .*refused"):
        connect(nobody, retry_for=1e9).handle("t").result()


def test_the_leader_is_found_behind_a_dead_address_and_a_standby(connect, nobody):
    with scripted(GetStatus=standby) as first, scripted(GetStatus=ready) as leader:
        assert connect(f"{nobody}, {first},{leader}").status().ready


def test_a_retry_has_a_new_connection_and_the_same_request_id(connect):
    calls = []

    def submit(request, context):
        calls.append((context.peer(), request.request_id))
        if len(calls) < 4:
            refuse(context)
        return api.SubmitTaskResponse(task=task())

    with scripted(SubmitTask=submit) as address:
        assert connect(address).submit("replay", "x", within=1).id == "t"
    peers, ids = map(set, zip(*calls, strict=True))
    assert len(peers) == 4 and len(ids) == 1 and ids != {""}


def test_a_busy_leader_is_asked_again_on_the_same_connection(connect):
    peers = []

    def status(request, context):
        peers.append(context.peer())
        return ready(request, context) if len(peers) > 2 else refuse(context, Reason.BUSY)

    with scripted(GetStatus=status) as leader, scripted() as other:
        assert connect(f"{leader},{other}").status().ready
    assert len(set(peers)) == 1


def test_a_call_that_breaks_after_a_long_time_is_still_retried(connect):
    calls = itertools.count()

    def status(request, context):
        if next(calls):
            return ready(request, context)
        time.sleep(0.3)
        return context.abort(grpc.StatusCode.UNAVAILABLE, "Socket closed")

    with scripted(GetStatus=status) as address:
        assert connect(address, retry_for=0.25).status().ready


def test_a_standby_is_not_waited_for_without_end(connect):
    with scripted(GetStatus=standby) as address, pytest.raises(Unreachable, match="is a standby"):
        connect(address, retry_for=0.05).status()


def test_a_timeout_holds_during_an_outage(connect):
    with scripted(WaitTasks=standby) as address, pytest.raises(TimedOut):
        connect(address, retry_for=1e9).handle("t").result(timeout=0.05)


def test_a_retry_leaves_other_calls_on_the_old_channel_alone(connect):
    waiting, release, calls = threading.Event(), threading.Event(), itertools.count()

    def wait(request, context):
        assert not waiting.is_set()
        waiting.set()
        release.wait()
        yield api.WaitTasksResponse(tasks=[task()])

    def status(request, context):
        return ready(request, context) if next(calls) else refuse(context)

    with scripted(WaitTasks=wait, GetStatus=status) as address, ThreadPoolExecutor() as pool:
        client = connect(address)
        result = pool.submit(client.handle("t").result)
        waiting.wait()
        try:
            assert client.status().ready
        finally:
            release.set()
        assert result.result().state == "succeeded"


@pytest.mark.parametrize("code", [grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, None])
def test_a_broken_wait_asks_only_for_what_is_missing(connect, code):
    asked = []

    def wait(request, context):
        asked.append(list(request.ids))
        yield api.WaitTasksResponse(tasks=[task(id=request.ids[-1])])
        if code and len(asked) == 1:
            context.abort(code, "Cancelling all calls")

    with scripted(WaitTasks=wait) as address:
        assert [each.id for each in connect(address).wait(["a", "b"])] == ["a", "b"]
    assert asked == [["a", "b"], ["a"]]


def test_each_outage_of_a_long_wait_gets_the_whole_patience(connect, monkeypatch):
    monkeypatch.setattr(connection, "_SETTLED_SECONDS", 0.02)
    calls = itertools.count()

    def wait(request, context):
        if next(calls) < 3:
            time.sleep(0.06)
            context.abort(grpc.StatusCode.UNAVAILABLE, "Socket closed")
        yield api.WaitTasksResponse(tasks=[task()])

    with scripted(WaitTasks=wait) as address:
        assert connect(address, retry_for=0.05).handle("t").result().done


def test_resumed_incumbents_neither_repeat_nor_get_worse(connect):
    streams = iter([[9, 5], [5], [7, 5, 3]])

    def watch(request, context):
        for objective in next(streams):
            state = "SUCCEEDED" if objective == 3 else "RUNNING"
            yield api.WatchTaskResponse(task=task(state, objective=objective, solution=b"s"))
        refuse(context)

    with scripted(WatchTask=watch) as address:
        assert [each.objective for each in connect(address).handle("t").incumbents()] == [9, 5, 3]


def test_an_attempt_that_breaks_hard_rules_is_no_incumbent(connect):
    def watch(request, context):
        for state, violations, objective in [("RUNNING", [2], 1), ("SUCCEEDED", [0], 8)]:
            fields = {"violations": violations, "objective": objective, "solution": b"s"}
            yield api.WatchTaskResponse(task=task(state, **fields))

    with scripted(WatchTask=watch) as address:
        assert [each.objective for each in connect(address).handle("t").incumbents()] == [8]


def test_a_repeated_rerun_has_the_same_request_id(connect):
    ids = []

    def rerun(request, context):
        ids.append(request.request_id)
        return api.RerunTaskResponse(task=task(id="new")) if len(ids) > 1 else refuse(context)

    with scripted(RerunTask=rerun) as address:
        assert connect(address).rerun("t", within=1).id == "new"
    assert ids[0] == ids[1] != ""


def test_a_deletion_whose_answer_was_lost_is_no_error(connect):
    stored = {"t"}

    def get(request, context):
        if request.id not in stored:
            refuse(context, Reason.TASK_NOT_FOUND)
        return api.GetTaskResponse(task=task())

    def delete(request, context):
        get(request, context)
        stored.remove(request.id)
        context.abort(grpc.StatusCode.UNAVAILABLE, "Socket closed")

    with scripted(GetTask=get, DeleteTask=delete) as address:
        handle = connect(address).handle("t")
        handle.delete()
        assert not stored
        with pytest.raises(Refused):
            handle.delete()


def test_a_refused_batch_reports_the_tasks_already_accepted(connect, monkeypatch):
    monkeypatch.setattr(submission, "MAX_BATCH_TASKS", 2)
    calls = itertools.count()

    def submit(request, context):
        if next(calls):
            refuse(context, Reason.TOO_MANY_PENDING, "too many")
        return api.BatchSubmitTasksResponse(tasks=[task(id="a"), task(id="b")])

    with scripted(BatchSubmitTasks=submit) as address, pytest.raises(Refused) as caught:
        connect(address).submit_many([Submission("replay", "x", within=1)] * 3)
    assert [each.id for each in caught.value.accepted] == ["a", "b"]
    assert (caught.value.reason, str(caught.value)) == ("TOO_MANY_PENDING", "too many")


def test_the_largest_solution_arrives(connect):
    def wait(request, context):
        yield api.WaitTasksResponse(tasks=[task(solution=bytes(MAX_PAYLOAD_BYTES))])

    with scripted(WaitTasks=wait) as address:
        assert len(connect(address).handle("t").result().solution) == MAX_PAYLOAD_BYTES


def test_closing_the_client_ends_its_waits():
    waiting = threading.Event()

    def wait(request, context):
        waiting.set()
        while context.is_active():
            time.sleep(0.01)
        yield from ()

    with scripted(WaitTasks=wait) as address, ThreadPoolExecutor() as pool:
        with Client(address) as client:
            result = pool.submit(client.handle("t").result)
            waiting.wait()
        with pytest.raises(AnyschedError, match="the client is closed"):
            result.result()


def test_settings_come_from_the_environment_unless_given(connect, monkeypatch):
    def status(request, context):
        sent = dict(context.invocation_metadata()).get("authorization", "none")
        return api.GetStatusResponse(control=sent)

    with scripted(GetStatus=status) as address:
        monkeypatch.setenv("ANYSCHED_ADDRESS", address)
        monkeypatch.setenv("ANYSCHED_TOKEN", "from-environment\n")
        sent = [connect(None, token=token).status().control for token in (None, "given", "")]
    assert sent == ["Bearer from-environment", "Bearer given", "none"]


def test_a_rotated_token_file_is_followed(connect, tmp_path):
    def status(request, context):
        return api.GetStatusResponse(control=dict(context.invocation_metadata())["authorization"])

    (file := tmp_path / "token").write_text("first\n")
    with scripted(GetStatus=status) as address:
        client = connect(address, token_file=file)
        assert client.status().control == "Bearer first"
        file.write_text("the second\r\n", encoding="utf-16")  # As PowerShell's > writes it.
        assert client.status().control == "Bearer the second"
