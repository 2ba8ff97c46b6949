"""Running an example client, and reading what it prints."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.examples.building import CLIENTS, ENVIRONMENT

each_client = pytest.mark.parametrize("name", CLIENTS)

TOKEN, INTERNAL_TOKEN = "secret-of-the-ward-0123456789", "secret-of-the-services-0123456789"
PROBLEMS = Path(__file__).with_name("problems.py")


def token_flags(folder):
    (folder / "tokens").write_text(f"internal {INTERNAL_TOKEN}\nward {TOKEN}\n")
    (folder / "token").write_text(INTERNAL_TOKEN)
    return [f"--tokens-file={folder}/tokens", f"--token-file={folder}/token"]


@contextlib.contextmanager
def client_process(name, folder, arguments, **variables):
    with subprocess.Popen(
        [*CLIENTS[name].run.split(), *map(str, arguments)],
        cwd=folder,
        env=ENVIRONMENT | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def objectives(lines):
    return [float(line.split()[1]) for line in lines if line.startswith("objective ")]


def succeeds(process):
    """Returns the lines that have not been read yet."""
    lines, errors = process.stdout.readlines(), process.stderr.read()
    assert process.wait() == 0, errors
    return lines


def complaint(process):
    lines = process.communicate(timeout=200)[1].splitlines()
    # A starved machine can miss a ping.
    [line] = [line for line in lines if not line.startswith("retrying: ")]
    assert process.returncode == 1
    return line


def follow_to_first_incumbent(process):
    """Returns the task's id."""
    task, first = process.stdout.readline(), process.stdout.readline()
    assert objectives([first]) == [2], process.stderr.read()
    return task.removeprefix("task ").strip()
