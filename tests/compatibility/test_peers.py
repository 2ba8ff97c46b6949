"""The release's client and supervisor beside today's services, judged by its own tests."""

import contextlib
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from anysched import Submission
from anysched_tools.local.launcher import LocalSystem
from tests.compatibility.release import TODAY
from tests.system.tools import eventually, has_incumbent, replay, when

pytestmark = [pytest.mark.compatibility, pytest.mark.timeout(900)]
PYTHON_CLIENT = "tests/client/test_tasks.py"


@pytest.fixture
def released_tests(release, tmp_path):
    shutil.copytree(release.tree / "tests", tmp_path / "tests")
    shutil.copy(release.tree / "pyproject.toml", tmp_path)
    shutil.copy(Path(__file__).with_name("remote_system.py"), tmp_path / "tests/conftest.py")

    def run(install, system, *files):
        fields = ("address", "port", "metrics_port")
        services = {
            name: {field: getattr(service, field) for field in fields}
            for name, service in system.services.items()
        }
        install.run("-m", "pytest", "-q", *files, cwd=tmp_path, SERVICES=json.dumps(services))

    return run


def test_the_released_client_commands_and_stubs(release, released_tests, system):
    files = (PYTHON_CLIENT, "tests/cli/test_tasks.py", "tests/system/test_api.py")
    released_tests(release, system, *files)


@contextlib.contextmanager
def released_supervisor(release, system):
    flags = [f"--address={system.address}", "--port=0", "--slots=2", "--speed=1"]
    flags += ["--problem=replay", "--drain-time=100ms", "--log-level=warning"]
    with subprocess.Popen(
        [release.python, "-m", "anysched_tools", "supervisor", *flags]
    ) as process:
        try:
            with system.client() as client:
                eventually(lambda: client.status().ready)
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def bare():
    """Today's services, less the supervisor."""
    with LocalSystem(slots=1, speed=1, problems=["replay"]) as system:
        system.stop("supervisor")
        with system.client() as client:
            eventually(lambda: not client.status().ready)
        yield system


def test_released_programs_on_todays_client_and_the_released_supervisor(
    release, released_tests, bare
):
    with released_supervisor(release, bare):
        released_tests(TODAY, bare, PYTHON_CLIENT)


def test_the_released_supervisor_is_controlled_through_an_overload(release, bare):
    with released_supervisor(release, bare), bare.client() as client:
        running = client.submit_many([Submission("replay", replay(600_000), within=8)] * 2)
        for handle in running:
            when(handle, has_incumbent)
        burst = client.submit_many([Submission("replay", replay(600_000), within=4)] * 20)
        # At full length they would take nearly two hours.
        tasks = client.wait([*running, *burst], timeout=60)
    assert {task.state for task in tasks} == {"succeeded"}
    assert {task.stop_reason for task in tasks} <= {"quality_control", "due_time"}


def test_the_released_supervisor_outlasts_a_restart_and_hands_its_task_to_todays(release, bare):
    with bare.client() as client:
        with released_supervisor(release, bare):
            handle = client.submit("replay", replay(600_000, 6000), within=3600, min_quality=1)
            first = when(handle, has_incumbent)
            bare.kill("scheduler")
            bare.start("scheduler")
            later = when(handle, lambda task: (task.objective or 1e9) < first.objective - 5)
            assert (later.attempt_count, later.supervisor) == (1, first.supervisor)
        bare.start("supervisor")
        when(handle, lambda task: task.attempt_count == 2)
        handle.stop()
        assert handle.result(60).objective <= later.objective
        bare.stop("supervisor")
