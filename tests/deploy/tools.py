"""The outside programs that these tests need. A missing one fails the test."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def tool(name):
    found = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    assert found, f"{name} is not installed; docs/kubernetes.md lists what these tests need"
    return found


def run(name, *arguments, **options):
    """The program's output."""
    done = subprocess.run([tool(name), *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{name} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def load_all(text):
    # `make test` imports these modules without the deploy extra.
    import yaml

    return list(yaml.load_all(text, yaml.CSafeLoader))


def load(path):
    return load_all(path.read_text())[0]


def example(page, language):
    """A page's first block of code in this language."""
    return (ROOT / "docs" / page).read_text().split(f"```{language}\n")[1].split("```")[0]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found
