"""What the live benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from anysched import Client, Submission, Task
from anysched_common.model.curve import RecordedRun
from anysched_common.model.curve_files import read_runs

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RELEASE = "bfbe3af"
NO_OP = b'{"worst_case_ms": 0, "curve": [[0, 0]]}'


def rostering_runs() -> tuple[list[RecordedRun], list[RecordedRun]]:
    """The shipped history, and the held-out curves."""
    history = ROOT / "solvers/anysched_solvers/rostering/history.jsonl.gz"
    held_out = ROOT / "benchmarks/curves/rostering.jsonl.gz"
    return read_runs(history, "rostering"), read_runs(held_out, "rostering")


def source_paths(root: Path) -> str:
    """A PYTHONPATH for a checkout that is not installed."""
    folders = [root, root / "sdk", root / "solvers", root / "tools", *root.glob("services/*")]
    return os.pathsep.join(map(str, folders))


def run_released(module: str, *arguments: str) -> None:
    """The release's own benchmark on its own code, as a baseline in the same run."""
    folder = ROOT / "build" / RELEASE
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    print(f"At {RELEASE}:", flush=True)
    environment = os.environ | {"PYTHONPATH": source_paths(folder)}
    command = [sys.executable, "-m", module, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True)
    print("Now:", flush=True)


def percentile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    return ordered[min(int(share * len(ordered)), len(ordered) - 1)]


def no_op_burst_seconds(client: Client, count: int) -> float:
    """From the first submission until the client holds the last solution."""
    began = time.perf_counter()
    handles = client.submit_many(Submission("replay", NO_OP, within=600) for _ in range(count))
    tasks = client.wait(handles)
    seconds = time.perf_counter() - began
    assert all(task.state == "succeeded" for task in tasks)
    return seconds


@dataclass(frozen=True)
class Answer:
    task: Task
    lateness: float
    """Normalized, on the client's clock: from before it submitted until it held the solution."""


def send_burst(client: Client, submissions: Sequence[Submission], within: float) -> list[Answer]:
    began = time.perf_counter()
    return [
        Answer(task, (time.perf_counter() - began) / within - 1)
        for task in client.as_completed(client.submit_many(submissions))
    ]


def punctuality(latenesses: Sequence[float]) -> str:
    on_time = fmean(lateness <= 0 for lateness in latenesses)
    return (
        f"{on_time:6.1%} on time, normalized lateness mean {fmean(latenesses):+.3f} "
        f"and max {max(latenesses):+.3f}"
    )
