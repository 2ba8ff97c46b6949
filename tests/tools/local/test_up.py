"""`anysched up` as its user meets it: a first start, its flags and SIGHUP."""

import contextlib
import os
import re
import signal
from types import SimpleNamespace

import psutil
import pytest

from anysched import Client, Refused, Submission
from tests.system.tools import eventually
from tests.tools.cli.running import spawn

OWN = """
version = "{0}"
def solve(instance, run):
    yield 1, {{"code": "{0}", "threads": run.threads}}
    run.wait(float(instance))
"""
GATED = """
import os, time
def prepare():
    while not os.path.exists("gate"):
        time.sleep(0.05)
    assert open("gate").read() != "broken", "no licence"
def solve(instance):
    yield 0, "done"
"""
FLAGS = {
    "scheduler": ["--retention=120", "--instance-retention=60", "--max-running-time=3600"],
    "supervisor": ["--threads-per-slot=3", "--paused-per-slot=0", "--memory-limit=4000000000"],
}


@contextlib.contextmanager
def started(folder, *flags, **variables):
    (folder / "own.py").write_text(OWN.format("old"))
    (folder / "gated.py").write_text(GATED)
    flags = ["--port=0", "--data-dir=data", "--slots=1", "--speed=1", *flags]
    with spawn("up", *flags, cwd=folder, env=os.environ | variables) as process:
        said = []

        def hear(pattern):
            while not (found := re.search(pattern, "".join(said))):
                said.append(process.stderr.readline())
                assert said[-1], "".join(said)
            return found

        with Client(hear(r"is up at (\S+):")[1]) as client:
            yield SimpleNamespace(process=process, client=client, hear=hear, said=said)


def commands(up):
    while True:
        with contextlib.suppress(psutil.NoSuchProcess):
            return [child.cmdline() for child in psutil.Process(up.process.pid).children()]
        assert up.process.poll() is None


def test_a_first_start_takes_tasks_under_control_while_the_rest_loads(tmp_path):
    problems = ["--problem=own=own.py", "--problem=gated=gated.py"]
    with started(tmp_path, *problems, NUMBA_CACHE_DIR=str(tmp_path / "empty")) as up:
        up.hear("Still loading gated")
        waiting = up.client.submit("gated", "x", within=600)
        assert up.client.status().quality_available
        assert up.client.submit("own", "0", within=600).result().json()["code"] == "old"
        assert up.client.get(waiting.id).state == "queued"
        (tmp_path / "gate").touch()
        up.hear("The problem gated is ready")
        assert waiting.result().solution == b"done"


def test_a_problem_that_fails_after_the_announcement_ends_it(tmp_path):
    with started(tmp_path, "--problem=replay", "--problem=gated=gated.py") as up:
        (tmp_path / "draft").write_text("broken")
        (tmp_path / "draft").rename(tmp_path / "gate")
        up.hear("Error: .*gated cannot start.*no licence")
        assert up.process.wait() == 1

    # The same data directory has now been offered `replay`.
    flags = ["--problem=own=own.py", *FLAGS["scheduler"], *FLAGS["supervisor"]]
    with started(tmp_path, *flags) as up:
        assert up.client.status().problems == ("own",)
        for problem in ("mip", "routing", "replay"):
            with pytest.raises(Refused, match=f"{problem}.*own"):
                up.client.submit(problem, "x", within=1)
        for service, passed_on in FLAGS.items():
            (words,) = (each for each in commands(up) if service in each)
            assert set(passed_on) <= {word.removesuffix(".000000") for word in words}


def test_sighup_brings_in_new_code_and_loses_no_task(tmp_path):
    with started(tmp_path, "--problem=own=own.py", "--threads-per-slot=3") as up:
        eventually(lambda: sum("quality" in each for each in commands(up)) == 1)
        handles = up.client.submit_many([Submission("own", "0.1", within=600)] * 10)
        tasks = [handles[0].result()]
        (tmp_path / "own.py").write_text(OWN.format("newer"))
        up.process.send_signal(signal.SIGHUP)
        tasks += up.client.wait(handles)
        while tasks[-1].solver_version == "old":
            tasks.append(up.client.submit("own", "0.1", within=600).result())
        assert (tasks[0].solver_version, tasks[-1].solver_version) == ("old", "newer")
        for task in tasks:
            assert task.json() == {"code": task.solver_version, "threads": 3}
        assert up.client.status().quality_available
        up.process.terminate()
        assert "without the quality service" not in "".join(up.said) + up.process.stderr.read()
