"""Today's supervisor under the released scheduler, as during an upgrade."""

import contextlib
import subprocess

import pytest

from anysched import AnyschedError, Client, Submission
from anysched_tools.local.service import reserve_port
from tests.compatibility.release import TODAY
from tests.system.tools import NO_OP, eventually, has_incumbent, replay, when

pytestmark = pytest.mark.compatibility


def test_it_is_controlled_through_an_overload_and_drains(release, tmp_path):
    with contextlib.ExitStack() as stack:

        def start(install, *words):
            command = [install.python, "-m", "anysched_tools", *words, "--log-level=warning"]
            process = stack.enter_context(subprocess.Popen([*command, "--metrics-port=0"]))
            stack.callback(process.kill)
            return process

        port, quality = reserve_port(stack, 0), reserve_port(stack, 0)
        start(release, "quality", f"--port={quality}")
        flags = [f"--quality-address=127.0.0.1:{quality}", f"--data-dir={tmp_path}"]
        start(release, "scheduler", f"--port={port}", *flags)
        flags = [f"--address=127.0.0.1:{port}", "--port=0", "--slots=2", "--speed=1"]
        flags += ["--problem=replay", "--problem=mip", "--drain-time=100ms"]
        supervisor = start(TODAY, "supervisor", *flags)
        client = stack.enter_context(Client(f"127.0.0.1:{port}"))
        eventually(lambda: answers(client))
        assert sorted(client.status().supervisors[0].problems) == ["mip", "replay"]

        burst = [Submission("replay", replay(600_000), within=4)] * 20
        tasks = client.wait(
            client.submit_many([*burst, *[Submission("replay", NO_OP, within=60)] * 50]), 60
        )
        assert {(task.state, task.attempt_count) for task in tasks} == {("succeeded", 1)}

        handle = client.submit("replay", replay(600_000), within=3600, min_quality=1)
        when(handle, has_incumbent)
        supervisor.terminate()
        assert when(handle, lambda task: task.state == "queued").objective is not None
        assert supervisor.wait(60) == 0


def answers(client):
    with contextlib.suppress(AnyschedError):
        return client.status().ready and client.status().quality_available
