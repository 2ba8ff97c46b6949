"""A stalled store and slow descriptions: what still answers, and what is said of lateness."""

import contextlib
import sqlite3
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched import Submission
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.task_pb2 import Task
from anysched_tools.local.launcher import LocalSystem
from tests.system.scripted import script
from tests.system.tools import eventually, has_incumbent, metric, when


@pytest.fixture(scope="module")
def system():
    problems = [f"scripted={Path(__file__).with_name('scripted.py')}"]
    with LocalSystem(slots=1, speed=1, problems=problems) as running:
        yield running


def test_with_the_store_locked_health_is_answered_and_lateness_runs_on(system):
    with (
        system.client() as client,
        open_channel(system.address, Credentials()) as channel,
        contextlib.closing(sqlite3.connect(system.data_dir / "scheduler.db", 60)) as database,
    ):
        handle = client.submit("scripted", script(until="never"), within=3)
        due_time = when(handle, has_incumbent).due_time
        database.execute("BEGIN EXCLUSIVE")
        eventually(lambda: client.get(handle.id).status_message == "storing its result")
        # A commit waits 5 s for the lock. A loop that waited with it would miss these timeouts.
        while (released := datetime.now(UTC)).timestamp() < due_time.timestamp() + 0.6:
            check = health_pb2_grpc.HealthStub(channel).Check
            answer = check(health_pb2.HealthCheckRequest(), timeout=2.5)
            assert answer.status == health_pb2.HealthCheckResponse.SERVING
            time.sleep(0.05)
        database.rollback()
        task = handle.result(60)
        [(stored,)] = database.execute("SELECT task FROM tasks WHERE id = ?", [task.id])
        assert Task.FromString(stored).normalized_lateness == task.normalized_lateness
        assert task.end_time >= released and task.normalized_lateness >= 0.2
        scheduler = system.services["scheduler"]
        eventually(lambda: metric(scheduler, "anysched_task_answers_total", punctuality="late"))
        system.restart("scheduler")
        assert client.get(handle.id).normalized_lateness == task.normalized_lateness


def test_an_urgent_task_does_not_wait_for_the_descriptions_of_patient_ones(system):
    slow = script(until="never", describe_seconds=0.05)
    with system.client() as client:
        patient = client.submit_many([Submission("scripted", slow, within=3600)] * 300)
        when(patient[0], has_incumbent)
        task = client.submit("scripted", slow, within=2).result(120)
        assert task.normalized_lateness <= 0 and task.features
        assert not all(each.features for each in client.list())
