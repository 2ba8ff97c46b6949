"""`anysched supervisor` as a process of its own."""

import asyncio
import contextlib
import json
import os
import signal
import sys
import urllib.request

import psutil
import pytest
from click.testing import CliRunner
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched.internal.channels import open_async_channel
from anysched.internal.endpoints import Credentials
from anysched_common.model.budget import Outcome
from anysched_common.wire.attempts import decode_outcome
from anysched_tools.cli.commands.supervisor import supervisor
from tests.supervisor.mock_scheduler import MISBEHAVING, MockScheduler, eventually, is_gone


@contextlib.asynccontextmanager
async def running(scheduler):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "anysched_tools", "supervisor", "--address", scheduler.address),
        *("--slots", "1", "--drain-time", "1h", "--stop-grace", "100ms"),
        env=os.environ | {"ANYSCHED_PROBLEM": f"replay; bad={MISBEHAVING}"},
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        await eventually(lambda: scheduler.offered()[1:] or process.returncode is not None)
        assert scheduler.offered() == ["bad", "replay"]
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


def descendants(process):
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]


async def test_sigkill_leaves_no_process_behind():
    async with MockScheduler() as scheduler, running(scheduler) as process:
        await scheduler.incumbent(scheduler.start("hangs_with_children"))
        # Two solvers, two spares, two describers, three children and the guard.
        await eventually(lambda: len(descendants(process)) == 10)
        left = descendants(process)
        process.kill()
        await eventually(lambda: all(map(is_gone, left)))


async def test_health_metrics_logs_and_two_signals():
    async with MockScheduler() as scheduler, running(scheduler) as process:
        listening = json.loads(await process.stderr.readline())
        task = scheduler.start("hangs_with_children")
        await scheduler.incumbent(task)
        left = descendants(process)

        async with open_async_channel(listening["address"], Credentials()) as channel:
            request = health_pb2.HealthCheckRequest(service="anysched.v1.Supervisor")
            answer = await health_pb2_grpc.HealthStub(channel).Check(request)
        assert answer.status == answer.SERVING
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{listening['metrics']}/metrics") as page:
            lines = page.read().decode().splitlines()
        for name in ("slots", "busy_slots", "connected"):
            assert f"anysched_supervisor_{name} 1.0" in lines

        process.send_signal(signal.SIGTERM)
        await eventually(lambda: scheduler.requests[-1].draining)
        process.send_signal(signal.SIGINT)
        result = await scheduler.result(task)
        assert (decode_outcome(result.outcome), result.best.objective) == (Outcome.HANDED_BACK, 10)
        logged = [json.loads(line) for line in (await process.stderr.read()).splitlines()]
        assert await process.wait() == 0
        await eventually(lambda: all(map(is_gone, left)))
    about_task = [line["message"] for line in logged if line.get("task_id") == task]
    assert about_task == ["attempt started", "attempt ended"]


def parsed(*arguments):
    return supervisor.make_context("supervisor", list(arguments)).params


@pytest.mark.parametrize(
    ("variable", "specs"),
    [
        ("replay,rostering mip", ["replay", "rostering", "mip"]),
        ("a=exec:java -jar a.jar", ["a=exec:java -jar a.jar"]),
        ("a=exec:sh -c 'x; y';replay\nb=m:o\n", ["a=exec:sh -c 'x; y'", "replay", "b=m:o"]),
    ],
)
def test_the_variable_holds_several_specs(monkeypatch, variable, specs):
    monkeypatch.setenv("ANYSCHED_PROBLEM", variable)
    assert list(parsed()["specs"]) == specs


@pytest.mark.parametrize(("text", "size"), [("2Gi", 2**31), ("512MiB", 2**29), ("1.5 G", 1.5e9)])
def test_memory_sizes(text, size):
    assert parsed("--memory-per-slot", text)["memory_per_slot"] == size


@pytest.mark.parametrize(
    "arguments",
    [["--speed", "nan"], ["--speed", "0"], ["--slots", "0"], ["--memory-per-slot", "512"]],
)
def test_bad_flags_are_refused(arguments):
    result = CliRunner().invoke(supervisor, arguments)
    assert result.exit_code == 2
    assert f"Invalid value for '{arguments[0]}'" in result.output
