"""The launcher and `anysched up`, with services that die."""

import os
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from anysched import AnyschedError, Client
from anysched_tools.local.launcher import LocalSystem
from tests.sdk.client.instances import ENDLESS, LONG, QUICK
from tests.system.tools import eventually
from tests.tools.cli.running import only_error, run, spawn

REPLAY = {"slots": 1, "speed": 1, "problems": ["replay"]}


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_up_restarts_a_dead_scheduler_and_leaves_nothing_when_killed(tmp_path):
    flags = ["--data-dir", tmp_path, "--slots", 1, "--speed", 1, "--problem", "replay"]
    inherited = {**os.environ, "ANYSCHED_PORT": "0", "ANYSCHED_DATABASE_URL": "nonsense"}
    with spawn("up", *flags, env=inherited) as up, ThreadPoolExecutor() as pool:
        lines = (re.search(r"is up at (\S+):", line) for line in up.stderr)
        with Client(next(filter(None, lines))[1]) as client:
            handle = client.submit("replay", ENDLESS, within=LONG)
            states = handle.watch()
            next(task for task in states if task.objective == 9)
            result = pool.submit(handle.result)

            children = psutil.Process(up.pid).children()
            next(child for child in children if "scheduler" in child.cmdline()).kill()
            handle.stop()
            assert result.result().objective == list(states)[-1].objective == 9

        family = psutil.Process(up.pid).children(recursive=True)
        assert len(family) > 4
        up.kill()
        eventually(lambda: not any(map(alive, family)))
        assert "the scheduler was ended by signal 9; restarting it" in up.stderr.read()


def test_a_task_that_nobody_can_run_says_so_until_the_supervisor_is_back(tmp_path):
    (file := tmp_path / "quick").write_text(QUICK)
    with LocalSystem(**REPLAY) as system, system.client() as client:
        address = ("--address", system.address)
        system.stop("supervisor")
        eventually(lambda: not client.status().ready)
        assert "no task could run" in only_error(run("status", *address))
        with spawn("submit", "replay", file, "--within", "10m", "--wait", *address) as waiting:
            assert re.match("Queued: .*supervisor", waiting.stderr.readline())
            system.start("supervisor")
            assert waiting.wait() == 0
        pids = [service.process.pid for service in system.services.values()]
        family = [each for pid in pids for each in psutil.Process(pid).children(recursive=True)]
    assert not any(map(psutil.pid_exists, pids)) and not system.data_dir.exists()
    eventually(lambda: not any(map(alive, family)))


def test_a_service_that_cannot_start_is_reported_in_one_line(capfd):
    system = LocalSystem(**REPLAY, extra_arguments={"quality": ["--port=-1"]})
    with pytest.raises(AnyschedError, match=r"^the quality service stopped: .*--port.*$"), system:
        pass
    assert not any(service.running for service in system.services.values())
    assert capfd.readouterr().err == ""


def test_up_names_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with spawn("up", "--port", port, "--data-dir", tmp_path) as up:
            assert re.fullmatch(f"Error: .*127.0.0.1:{port}.* in use\n", up.stderr.read())
            assert up.wait() == 1


def test_sigterm_during_the_start_ends_everything(tmp_path):
    with spawn("up", "--port", 0, "--data-dir", tmp_path, "--problem", "replay") as up:
        children = eventually(psutil.Process(up.pid).children)
        up.send_signal(signal.SIGTERM)
        assert up.wait() == 0
        eventually(lambda: not any(map(alive, children)))
        assert "Traceback" not in up.stderr.read()
