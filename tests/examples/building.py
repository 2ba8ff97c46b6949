"""Builds the examples in a copy of the tree, by the commands that their documentation gives."""

import contextlib
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
# The project's environment comes first, for `buf`, `python3` and `anysched`.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith("ANYSCHED_")
} | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
_KIT_BUILD = threading.Lock()
"""Every environment builds the kit in the same tree."""
_BUILT = ["gen", "target", "dist", "node_modules", "package-lock.json", ".venv", "__pycache__"]


class Example(NamedTuple):
    folder: str
    tools: list[str]
    build: list[str]
    run: str
    """A client's command, or a solver's spec."""


def _with_libraries(name):
    commands = [
        "python3 -m venv .venv",
        ".venv/bin/pip install -r requirements.txt",
        ".venv/bin/pip install --no-deps ../../..",
    ]
    spec = f"exec:.venv/bin/python -m anysched.solver {name}.py"
    return Example(f"solvers/{name}", [], commands, spec)


CLIENTS = {
    "go": Example("clients/go", ["go", "buf"], ["go generate && go build"], "./client"),
    "typescript": Example("clients/typescript", ["npm"], ["npm install"], "node dist/client.js"),
    "java": Example("clients/java", ["mvn"], ["mvn -q package"], "java -jar target/client.jar"),
    "python": Example("clients/python", [], [], "python3 client.py"),
}
SOLVERS = {
    "partition": Example("solvers/partition", [], [], "partition.py"),
    "jobshop": _with_libraries("jobshop"),
    "deliveries": _with_libraries("deliveries"),
    "cargo": _with_libraries("cargo"),
    "layout": Example("solvers/layout", ["minizinc"], [], "layout.py"),
    "knapsack": Example("solvers/knapsack", ["go"], ["go build"], "exec:./knapsack"),
}
EXAMPLES = CLIENTS | SOLVERS


def copy_tree(destination):
    for name in ("examples", "protos", "sdk", "services", "solvers", "tools"):
        shutil.copytree(ROOT / name, destination / name, ignore=shutil.ignore_patterns(*_BUILT))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, destination)


def build(example, tree):
    """Returns the example's folder."""
    folder = tree / "examples" / example.folder
    for tool in example.tools:
        assert shutil.which(tool, path=ENVIRONMENT["PATH"]), (
            f"examples/{example.folder} needs {tool}"
        )
    for command in example.build:
        with _KIT_BUILD if "--no-deps" in command else contextlib.nullcontext():
            done = run(["sh", "-c", command], folder)
        assert done.returncode == 0, f"{command}:\n{done.stdout}{done.stderr}"
    return folder


def run(command, folder):
    return subprocess.run(
        command,
        cwd=folder,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=1500,
    )
