"""Large uploads beside urgent tasks, and stores with very many tasks."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import pytest
import sqlalchemy as sa

from anysched import Client
from anysched.internal.endpoints import Credentials
from anysched.internal.limits import MIB
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.task_pb2 import TASK_STATE_SUCCEEDED
from anysched_common.runtime.database import open_database
from anysched_scheduler.records.messages import new_task
from anysched_scheduler.store.rows import Changes, NewTask, Result, Submission
from anysched_scheduler.store.schema import MIGRATIONS
from anysched_scheduler.store.tasks import TaskStore
from anysched_tools.local.launcher import LocalSystem
from tests.system.cluster import Member
from tests.system.scripted import script
from tests.system.tools import eventually, metric, replay, tenant_flags, token

pytestmark = [pytest.mark.strain, pytest.mark.timeout(1200)]

REQUEST = SubmitTaskRequest(problem="mip", requested_response_time={"seconds": 3600})


@pytest.fixture(params=["sqlite", "postgres"])
def url(request):
    return request.getfixturevalue("postgres").new_database() if request.param != "sqlite" else ""


def test_beside_one_tenant_s_large_uploads_another_s_tasks_are_on_time(url, tmp_path):
    extra = tenant_flags(tmp_path, {"bulky": "", "urgent": ""})
    extra["scheduler"].append(f"--database-url={url}")
    problems = ["replay", f"scripted={Path(__file__).with_name('scripted.py')}"]
    own, over = Credentials(token=token("internal")), threading.Event()
    with (
        LocalSystem(
            slots=2, speed=1, problems=problems, credentials=own, extra_arguments=extra
        ) as system,
        Client(system.address, token=token("bulky")) as bulky,
        Client(system.address, token=token("urgent")) as urgent,
        ThreadPoolExecutor() as threads,
    ):

        def upload():
            instance, count = script().ljust(60 * MIB).encode(), 0
            while not over.is_set():
                handle = bulky.submit("scripted", instance, within=600)
                assert handle.result(300).solution == b"x"
                handle.delete()
                count += 1
            return count

        urgent.submit("replay", replay(10), within=60).result(120)
        uploading, handles = threads.submit(upload), []
        try:
            for _ in range(32):
                handles.append(urgent.submit("replay", replay(), within=1))
                time.sleep(0.6)
            tasks = urgent.wait(handles, 120)
        finally:
            over.set()
        assert uploading.result() >= 2
    assert [task.normalized_lateness for task in tasks if task.normalized_lateness > 0] == []


def fill_with_final(url, folder, count):
    """Tasks from 1970, one each millisecond, which have ended just now."""
    with open_database("scheduler", url, folder, MIGRATIONS) as engine:
        store, now_ms = TaskStore(engine), int(time.time() * 1000)
        for start in range(0, count, 1000):
            rows, results = [], {}
            for number in range(start, start + 1000):
                task = new_task(f"{number * 1000:013x}0000000", REQUEST, number)
                task.display_name, task.request_id = f"Model {number}.", f"request {number}"
                task.labels.update(all="yes", number=str(number))
                rows.append(NewTask(task, False, b"instance", b""))
            store.commit(Changes([Submission("t", rows, count)]))
            for task, *_ in rows:
                task.state = state = TASK_STATE_SUCCEEDED
                data = task.SerializeToString()
                results[task.id] = Result("t", state, now_ms, data, bytes(1000), bytes(1000), 2500)
            store.commit(Changes(results=results))
        store.close()


def fill_with_pending(url, folder, count):
    # A message's id is its first field, of 20 bytes here.
    insert = sa.text(r"""
        INSERT INTO tasks (id, tenant, fingerprint, problem, state,
            stop_requested, stop_when_negligible, name, task)
        SELECT id, 't', '', 'mip', 1, false, false, '', '\x0a14' || convert_to(id, 'UTF8') || :rest
        FROM (SELECT lpad(to_hex(generate_series(0, :count - 1)), 20, '0') AS id) AS ids
    """)
    rest = new_task("", REQUEST, time.time() * 1000).SerializeToString()
    with open_database("scheduler", url, folder, MIGRATIONS) as engine, engine.begin() as database:
        database.execute(insert, {"rest": rest, "count": count})


def test_any_search_among_100_000_tasks_is_quick(url, tmp_path):
    fill_with_final(url, tmp_path, 100_000)
    flags = [f"--data-dir={tmp_path}", f"--database-url={url}"]
    flags += tenant_flags(tmp_path, {"t": ""})["scheduler"]
    searches = [
        ({}, 100),
        ({"name": "model 7."}, 1),
        ({"labels": {"number": "7"}}, 1),
        ({"labels": {"all": "yes"}}, 100),
        ({"request_id": "request 7"}, 1),
        ({"created_before": datetime.fromtimestamp(0.0065, UTC)}, 7),
        ({"ended_after": datetime.now(UTC)}, 0),
        ({"state": "failed"}, 0),
        ({"state": "queued"}, 0),
    ]
    with contextlib.ExitStack() as stack:
        scheduler = Member(stack, "scheduler", tmp_path, *flags)
        eventually(scheduler.leads)
        for tenant in ("t", "internal"):
            client = stack.enter_context(Client(scheduler.address, token=token(tenant)))
            for filters, count in searches:
                seconds = []
                for _ in range(3):
                    began = time.monotonic()
                    page = list(
                        zip(range(100), client.list(page_size=100, **filters), strict=False)
                    )
                    seconds.append(time.monotonic() - began)
                print(f"{tenant} {filters}: {1000 * min(seconds):.0f} ms")
                assert len(page) == count and min(seconds) < 1, filters


def test_a_leader_restores_500_000_pending_tasks_and_keeps_its_lease(postgres, tmp_path):
    url = postgres.new_database()
    fill_with_pending(url, tmp_path, 500_000)
    with contextlib.ExitStack() as stack:
        began = time.monotonic()
        leader = Member(stack, "scheduler", tmp_path, f"--database-url={url}")
        eventually(leader.log_file.exists)
        while "leading" not in (said := leader.log_file.read_text()):
            assert leader.running and "no longer the leader" not in said, said
            time.sleep(0.5)
        print(f"leading after {time.monotonic() - began:.0f} s")
        with Client(leader.address) as client:
            assert client.status().queued_count == 500_000
            assert client.handle("0" * 20).cancel().state == "cancelled"
        assert metric(leader, "anysched_store_errors_total") == 0
