"""The scenarios on which the controllers are compared."""

import functools
import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

from anysched_common.model.curve import RecordedRun
from anysched_tools.simulator.scenario import Scenario, read_curves, read_history
from anysched_tools.simulator.workload import read_workload
from benchmarks import workloads
from benchmarks.common import ROOT, SHARED
from benchmarks.shapes import SHAPES, shaped_runs

TRACES = SHARED / "traces"
OVERLOADS = ("burst3", "burst10", "azure", "paper")
PAUSING = (
    "mixed-small",
    "mixed",
    *(f"{s}/burst3{n}" for s in ("highs", "mzn-cpsat") for n in ("-2", "")),
)
SOLVERS = ("rostering", "routing", "mip")
LOADS = ("calm", "burst3", "burst10")

_MEDIAN_WORST_CASE_MS = 30_000

Runs = Sequence[RecordedRun]


def reference(name: str, seed: int = 0) -> Scenario:
    """Seed 0 is the file. Another deals its tasks out anew over the same arrival times."""
    path = TRACES / f"{name}.csv"
    curves, history = _reference_runs(path.parent)
    workload = read_workload(path, curves)
    if seed:
        dealt = random.Random(seed).sample(workload, len(workload))
        workload = [
            replace(task, arrival_ms=slot.arrival_ms)
            for task, slot in zip(dealt, workload, strict=True)
        ]
    fleet = path.with_name("speeds-2.txt" if name.endswith("-2") else "speeds.txt")
    speeds = [float(speed) for speed in fleet.read_text().split(",")]
    scenario = Scenario(workload=workload, curves=curves, history=history, speeds=speeds, seed=seed)
    return replace(scenario, speeds=[1.0], slot_counts=[4]) if name == "mixed-small" else scenario


def generated(solver: str, load: str, tasks: int, seed: int, resources: int = 20) -> Scenario:
    """One of LOADS, on the held-out curves of one of SOLVERS or SHAPES."""
    history, held_out = _runs(solver)
    work, speeds = workloads.full_work_ms(held_out), workloads.paper_speeds(resources, seed)
    if load == "calm":
        workload = workloads.calm_workload(work, speeds, tasks=tasks, seed=seed)
    else:
        peak = float(load.removeprefix("burst"))
        workload = workloads.burst_workload(work, speeds, peak, tasks, seed)
    curves = {run.id: run for run in held_out}
    return Scenario(workload=workload, curves=curves, history=history, speeds=speeds, seed=seed)


@functools.cache
def _reference_runs(folder: Path) -> tuple[dict[str, RecordedRun], Runs]:
    return read_curves(folder / "curves.jsonl"), read_history(folder / "history.jsonl")


@functools.cache
def _runs(solver: str) -> tuple[Runs, Runs]:
    """Recorded time is stretched, because the paper's response times assume runs of seconds."""
    if solver in SHAPES:
        return shaped_runs(solver, 200, seed=0), shaped_runs(solver, 200, seed=1)
    history = read_history(ROOT / f"solvers/anysched_solvers/{solver}/history.jsonl.gz")
    held_out = read_history(ROOT / f"benchmarks/curves/{solver}.jsonl.gz")
    factor = _MEDIAN_WORST_CASE_MS / median(run.profile.worst_case_ms for run in history)
    return (
        [workloads.stretched(run, factor) for run in history],
        [workloads.stretched(run, factor) for run in held_out],
    )
