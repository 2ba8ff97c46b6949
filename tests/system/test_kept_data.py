"""What is kept of a task and of a tenant, who may see it, and what a restart leaves of it."""

import contextlib
import dataclasses
import sqlite3
import time
from datetime import timedelta
from pathlib import Path

import pytest

from anysched import Client, Refused, Submission
from anysched.internal.channels import call_metadata, open_channel
from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MAX_LOG_BYTES, MIB
from anysched.v1.estimator_pb2 import ListRunsRequest
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched.v1.scheduler_pb2 import ReadLogRequest
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from anysched_tools.local.launcher import LocalSystem
from tests.system.scripted import script
from tests.system.tools import eventually, has_incumbent, tenant_flags, token, when

TENANTS = {"ward": "share=3 max_stored=1GB", "depot": "", "small": "max_stored=10kB"}


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    extra = tenant_flags(folder, TENANTS)
    extra["scheduler"] += ["--max-stored-per-tenant=2MB", "--lease=3s"]
    with LocalSystem(
        folder,
        slots=2,
        speed=1,
        problems=[f"scripted={Path(__file__).with_name('scripted.py')}"],
        credentials=Credentials(token=token("internal")),
        extra_arguments=extra,
        log_dir=folder,
    ) as running:
        yield running
    assert "Traceback" not in running.services["scheduler"].log_file.read_text()


@pytest.fixture(scope="module")
def clients(system):
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(Client(system.address, token=token(name)))
            for name in (*TENANTS, "internal")
        }


@pytest.fixture
def ward(clients):
    return clients["ward"]


def solved(client, instance="{}", **options):
    handle = client.submit("scripted", instance, within=600, **options)
    client.wait([handle], 120)
    return handle


def reason(call, *arguments, **options):
    with pytest.raises(Refused) as refusal:
        call(*arguments, **options)
    return refusal.value.reason


def stored_bytes(client):
    [own] = client.status().tenants
    return own.stored_bytes


def piece_count(system):
    with contextlib.closing(sqlite3.connect(system.data_dir / "scheduler.db")) as database:
        return database.execute("SELECT count(*) FROM task_pieces").fetchone()[0]


def test_a_long_log_keeps_its_end_and_says_how_much_is_missing(system, ward):
    handle = solved(ward, script(says="0123456789", times=10_000, then_says="end"))
    credentials = Credentials(token=token("ward"))
    with open_channel(system.address, credentials) as channel:

        def read(offset):
            request = ReadLogRequest(id=handle.id, offset=offset, follow=True)
            stub = SchedulerServiceStub(channel)
            return list(stub.ReadLog(request, metadata=call_metadata(credentials)))

        [piece] = read(0)
        assert (len(piece.data), piece.end_offset) == (MAX_LOG_BYTES, 100_003)
        assert piece.skipped_bytes == 100_003 - MAX_LOG_BYTES
        assert [(each.data, each.skipped_bytes) for each in read(99_999)] == [(b"9end", 0)]
        assert read(100_003) == read(2**64 - 1) == []


def test_tasks_are_found_while_pending_and_once_final(clients, ward, tmp_path):
    options = {"labels": {"week": "2", "a/b": "ü =%"}, "display_name": "Night SHIFT"}
    running = ward.submit("scripted", script(until=str(tmp_path / "end")), within=600, **options)
    queued = ward.submit("mip", "x", within=600, request_id="find me", labels={"week": "2"})
    first = when(running, has_incumbent)

    def ids(client=ward, **filters):
        return [task.id for task in client.list(page_size=1, **filters)]

    assert ids(labels={"week": "2"}, state="queued") == [queued.id]
    assert ids(labels={"week": "2"}, state="running") == [running.id]
    for ended in ([], [queued.id, running.id]):
        assert ids(labels={"week": "2"}) == ids(created_after=first.create_time)
        assert ids(labels={"week": "2"}) == [queued.id, running.id]
        assert ids(labels=options["labels"]) == ids(name="t sh") == [running.id]
        assert ids(request_id="find me") == ids(clients["internal"], request_id="find me")
        assert ids(request_id="find me") == [queued.id]
        soon = first.create_time + timedelta(microseconds=1)
        assert ids(labels={"week": "2"}, created_before=soon) == [running.id]
        assert ids(ended_after=first.create_time) == ended
        assert ids(clients["depot"], labels={"week": "2"}) == []
        assert ids(clients["depot"], state="running") == ids(clients["depot"], name="shift") == []
        running.cancel()
        queued.cancel()


@pytest.mark.parametrize(
    "labels",
    [{"": "x"}, {"a=b": "x"}, {"é": "x"}, {"a": "\0"}, {"a": "x" * 257}, {"k" * 257: ""}],
)
def test_a_bad_label_is_refused(ward, labels):
    expected = {"INVALID_FIELD", "LIMIT_EXCEEDED"}
    assert reason(ward.submit, "scripted", "{}", within=9, labels=labels) in expected
    assert reason(lambda: list(ward.list(labels=labels))) in expected


def test_only_its_tenant_reads_reruns_or_deletes_a_task_and_only_once_it_is_final(
    clients, ward, tmp_path
):
    instance = script(says="secret", until=str(tmp_path / "end"))
    handle = ward.submit("scripted", instance, within=600, labels={"a": "b"}, weight=2)
    assert reason(handle.delete) == reason(ward.rerun, handle, within=9) == "NOT_FINAL"
    for _ in ("while pending", "once final"):
        theirs = clients["depot"].handle(handle.id)
        assert reason(theirs.delete) == reason(list, theirs.logs()) == "TASK_NOT_FOUND"
        assert reason(clients["depot"].rerun, handle.id, within=9) == "TASK_NOT_FOUND"
        (tmp_path / "end").touch()
        assert handle.result(120).solution == b"x"
    again, repeat = (ward.rerun(handle, within=700, request_id="again") for _ in range(2))
    task = again.result(120)
    assert (repeat.id, task.solution, task.labels, task.weight) == (task.id, b"xx", {"a": "b"}, 2)
    assert task.requested_response_time_seconds == 700
    handle.delete()
    assert reason(ward.get, handle.id) == reason(handle.delete) == "TASK_NOT_FOUND"
    assert [task.id for task in ward.list(labels={"a": "b"})] == [again.id]


def test_large_payloads_come_back_whole_and_leave_nothing_behind(system, ward):
    before = stored_bytes(ward)
    instance = script(solution_bytes=3 * MIB).ljust(5 * MIB)
    handle, repeat = (solved(ward, instance, request_id="large") for _ in range(2))
    again = ward.rerun(handle, within=600)
    assert (repeat.id, again.result(120).solution) == (handle.id, b"x" * 6 * MIB)
    assert stored_bytes(ward) - before == pytest.approx((5 + 3 + 8 + 6) * MIB, abs=10_000)
    assert piece_count(system)
    handle.delete()
    again.delete()
    assert stored_bytes(ward) == before
    eventually(lambda: piece_count(system) == 0)


@pytest.mark.parametrize(("tenant", "size"), [("small", 6000), ("depot", 1_500_000)])
def test_a_tenant_that_has_stored_too_much_must_delete_first(system, clients, tenant, size):
    client, instance = clients[tenant], "{}".ljust(size)
    first = solved(client, instance, request_id="first")
    assert reason(solved, client, instance) == "STORAGE_FULL"
    assert reason(client.rerun, first, within=9) == "STORAGE_FULL"
    assert solved(client, instance, request_id="first").id == first.id
    first.delete()
    solved(client, instance).delete()
    assert stored_bytes(client) == 0
    eventually(lambda: piece_count(system) == 0)


def test_what_a_tenant_describes_itself_teaches_the_estimator_nothing(system, ward):
    own = [solved(ward, **said) for said in ({"features": {"size": 1e30}}, {"worst_case_time": 9})]
    # One that ends before it has been described teaches nothing either.
    plain = ward.submit("scripted", script(until="never", worst_case=1), within=600)
    with open_channel(system.services["estimator"].address, Credentials()) as channel:

        def taught():
            page = EstimatorServiceStub(channel).ListRuns(ListRunsRequest(problem="scripted"))
            return {run.id for run in page.runs}

        eventually(lambda: plain.id in taught())
        assert not taught() & {each.id for each in own}


def test_a_restart_loses_nothing_of_a_task_or_a_tenant(system, clients, ward, tmp_path):
    steps = {"says": "begun\n", "warns": "careful", "bound": 90, "until": str(tmp_path / "end")}
    failed, stopped, going = ward.submit_many(
        Submission("scripted", script(**steps, **more), within=600, labels={"k": "v"})
        for more in ({"violations": 2, "worst_case": 1}, {}, {"then_says": "ended\n"})
    )
    when(stopped, lambda task: has_incumbent(task) and task.features)
    eventually(lambda: ward.get(stopped.id, curve=True).expected)
    stopped.stop()
    ward.wait([failed, stopped], 120)
    before = [ward.get(each.id, curve=True) for each in (failed, stopped)]
    assert (before[0].error_code, before[0].solution) == ("no_solution", b"x")
    assert list(before[0].violations) == [2]
    assert (before[1].bound, before[1].solver_version) == (90, "7.1")
    assert (list(before[1].warnings), len(before[1].turns) > 0) == (["careful"], True)
    assert before[1].expected.gaps and ward.get(stopped.id).expected is None
    following = going.logs(120, follow=True)
    assert next(following) == "begun\n"
    [own] = ward.status().tenants
    assert (own.name, own.share, own.slot_time_seconds > 0.5) == ("ward", 3, True)

    system.kill("scheduler")
    system.start("scheduler")
    [kept] = [each for each in clients["internal"].status().tenants if each.name == "ward"]
    assert (kept.share, kept.stored_bytes) == (3, own.stored_bytes)
    after = [ward.get(each.id, curve=True) for each in (failed, stopped)]
    assert list(map(dataclasses.asdict, after)) == list(map(dataclasses.asdict, before))
    assert "".join(failed.logs()) == "begun\n"

    # With its supervisor gone too, the first attempt's notes are only in the store.
    when(going, lambda task: has_incumbent(task) and task.warnings)
    system.stop("scheduler")
    system.kill("supervisor")
    system.start("scheduler")
    assert list(ward.get(going.id).warnings) == ["careful"]
    assert "".join(going.logs()) == "begun\n"
    (tmp_path / "end").touch()
    system.start("supervisor")
    assert "".join(following) == "begun\nended\n"


def test_the_operator_limits_running_time_and_how_long_things_are_kept(system, ward):
    flags = ["--max-running-time=500ms", "--instance-retention=1s"]
    system.extra_arguments["scheduler"] += flags
    system.restart("scheduler")
    began = time.monotonic()
    task = ward.submit("scripted", script(until="never", worst_case=3e7), within=3e7).result(120)
    assert "as long as the operator allows" in task.status_message
    assert time.monotonic() - began >= 0.5
    before = stored_bytes(ward)
    eventually(lambda: stored_bytes(ward) < before and _rerun_is_refused(ward, task))
    assert ward.get(task.id).solution == b"x"


def _rerun_is_refused(client, task):
    try:
        client.rerun(task, within=9).cancel()
    except Refused as refusal:
        return refusal.reason == "INSTANCE_EXPIRED"
    return False
