"""One workload on a live system with 20 `replay` resources, and in the simulator.

Usage: python -m benchmarks.agreement [--control NAME]... [--tasks N]
"""

import contextlib
import tempfile
import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import click

from anysched import Client, Submission, Task
from anysched_common.model.controls import Control
from anysched_common.model.curve import objective_gap
from anysched_common.model.curve_files import format_run, write_runs
from anysched_tools.local.launcher import LocalSystem
from anysched_tools.local.service import LocalService
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.scenario import Scenario, read_curves, read_history
from benchmarks.common import rostering_runs
from benchmarks.workloads import burst_workload, full_work_ms, stretched, with_mixed_due_times

SUPERVISOR_SPEEDS = (1.25, 1.75, 2.25, 2.75)
SLOTS = 5
LOAD = 3
MEAN_WORK_MS = 2000
"""Curves are scaled to this mean time at quality 1, so that a run lasts about a minute."""
URGENT_MS, PATIENT_MS = 1000, 40_000
ON_TIME_TOLERANCE = 0.05
LATENESS_TOLERANCE = 0.1


def burst(tasks: int, mixed: bool, folder: Path) -> Scenario:
    """Both sides read the curves from the files that this leaves in the folder."""
    history, runs = rostering_runs()
    factor = MEAN_WORK_MS / fmean(full_work_ms(runs).values())
    write_runs(folder / "history.jsonl", [stretched(run, factor) for run in history])
    write_runs(folder / "curves.jsonl", [stretched(run, factor) for run in runs])
    curves = read_curves(folder / "curves.jsonl")
    work, speeds = full_work_ms(curves.values()), SUPERVISOR_SPEEDS * SLOTS
    workload = burst_workload(work, speeds, LOAD, tasks)
    return Scenario(
        workload=with_mixed_due_times(workload, URGENT_MS, PATIENT_MS) if mixed else workload,
        curves=curves,
        history=read_history(folder / "history.jsonl"),
        speeds=SUPERVISOR_SPEEDS,
        slot_counts=[SLOTS] * len(SUPERVISOR_SPEEDS),
    )


@contextlib.contextmanager
def live_system(scenario: Scenario, folder: Path) -> Iterator[Client]:
    as_simulated = {
        "scheduler": ["--no-explore"],
        "estimator": ["--training=offline", f"--history=replay={folder / 'history.jsonl'}"],
    }
    with contextlib.ExitStack() as stack:
        system = LocalSystem(
            slots=SLOTS,
            speed=SUPERVISOR_SPEEDS[0],
            control=str(scenario.control),
            problems=["replay"],
            extra_arguments=as_simulated,
        )
        stack.enter_context(system)
        others = [LocalService("supervisor", 0, 0, None) for _ in SUPERVISOR_SPEEDS[1:]]
        for supervisor, speed in zip(others, SUPERVISOR_SPEEDS[1:], strict=True):
            stack.callback(supervisor.wait, 3)
            stack.callback(supervisor.terminate)
            flags = [f"--address={system.address}", f"--slots={SLOTS}", f"--speed={speed}"]
            supervisor.start([*flags, "--problem=replay", "--log-level=warning"])
        client = stack.enter_context(Client(system.address))
        while sum(each.slot_count for each in client.status().supervisors) < sum(
            scenario.slot_counts
        ):
            for supervisor in others:
                if not supervisor.running:
                    raise click.ClickException(supervisor.cause_of_death())
            time.sleep(0.1)
        yield client


def play(client: Client, scenario: Scenario) -> list[Task]:
    """Submit each task at its arrival time."""
    lines = {name: format_run(run) for name, run in scenario.curves.items()}
    arrivals = [each.arrival_ms / 1000 for each in scenario.workload]
    began, handles = time.monotonic(), []
    while len(handles) < len(arrivals):
        time.sleep(max(began + arrivals[len(handles)] - time.monotonic(), 0))
        due = scenario.workload[len(handles) : bisect_right(arrivals, time.monotonic() - began)]
        if due:
            handles += client.submit_many(
                Submission("replay", lines[each.instance], within=each.response_ms / 1000)
                for each in due
            )
    return client.wait(handles, solutions=False)


def compare(scenario: Scenario, folder: Path) -> None:
    simulated = simulate(scenario).measures
    with live_system(scenario, folder) as client:
        tasks = play(client, scenario)
    if failed := [task for task in tasks if task.state != "succeeded"]:
        raise click.ClickException(f"{len(failed)} tasks failed, one with: {failed[0].error}")
    on_time = fmean(task.normalized_lateness <= 0 for task in tasks)
    lateness = fmean(task.normalized_lateness for task in tasks)
    gap = fmean(
        objective_gap(task.objective, scenario.curves[each.instance].curve.objectives[-1])
        for task, each in zip(tasks, scenario.workload, strict=True)
    )
    agree = (
        abs(on_time - simulated.on_time_share) <= ON_TIME_TOLERANCE
        and abs(lateness - simulated.mean_normalized_lateness) <= LATENESS_TOLERANCE
    )
    print(
        f"{scenario.control}, live and simulated: "
        f"{on_time:.1%} and {simulated.on_time_share:.1%} on time, "
        f"mean normalized lateness {lateness:+.3f} and {simulated.mean_normalized_lateness:+.3f}, "
        f"mean gap {gap:.2%} and {simulated.mean_gap:.2%}, "
        f"pauses {fmean(task.pause_count for task in tasks):.2f} and {simulated.mean_pauses:.2f}: "
        f"they {'agree' if agree else 'DIFFER'}",
        flush=True,
    )


@click.command(help=__doc__)
@click.option("--control", "controls", multiple=True, default=["bisection", "marginal"])
@click.option("--tasks", default=500)
def main(controls: tuple[str, ...], tasks: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for mixed in (False, True):
            scenario = burst(tasks, mixed, Path(folder))
            due = "mixed due times" if mixed else "due times that follow size"
            print(f"{tasks} tasks with {due}, at load {LOAD} on {sum(scenario.slot_counts)} slots")
            for control in map(Control.parse, controls):
                if control.traits.pauses or not mixed:
                    compare(replace(scenario, control=control), Path(folder))


if __name__ == "__main__":
    main()
