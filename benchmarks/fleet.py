"""200 supervisors with 1,000 `replay` slots under a threefold overload. Needs about 10 GB.

Usage: python -m benchmarks.fleet [ARRIVALS_A_SECOND]
Without a rate: at 100 and at 200, each time the release and then this code.
"""

import asyncio
import contextlib
import gc
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import psutil

from anysched import AsyncClient, Submission
from anysched_common.model.curve import RecordedRun, objective_gap
from anysched_common.model.curve_files import format_run, write_runs
from anysched_common.runtime.serving import run_until_signal
from anysched_supervisor import service
from anysched_supervisor.settings import Settings
from anysched_tools.local.launcher import LocalSystem
from anysched_tools.local.problems import resolve_problems
from benchmarks.common import punctuality, rostering_runs, run_released
from benchmarks.workloads import full_work_ms, paper_speeds, poisson_workload, stretched

SUPERVISORS, SLOTS_EACH, PROCESSES = 200, 5, 4
OVERLOAD = 3
RATE = float(sys.argv[1]) if sys.argv[1:] else 100.0
"""Arrivals a second. The curves are stretched so that this rate makes the overload."""
TASKS = int(75 * RATE)
MEAN_SPEED = 2
MEAN_FULL_WORK_MS = 1000 * OVERLOAD * SUPERVISORS * SLOTS_EACH * MEAN_SPEED / RATE
LONGEST_WITHIN = 45.0
"""Seconds. The few longest instances would otherwise keep the run going for many minutes."""
POINTS = 16
"""Each point wakes a solver process, and the thousand of them share this machine's cores."""


def supervise(address: str, speeds: list[float]) -> None:
    async def run_all(stop: asyncio.Event) -> None:
        # No pauses: two cores cannot start the spare processes of 200 machines.
        problems = resolve_problems(["replay"])
        base = Settings(problems=problems, address=address, drain_time=0.1, paused_per_slot=0)
        async with asyncio.TaskGroup() as group:
            for speed in speeds:
                group.create_task(service.run(replace(base, slots=SLOTS_EACH, speed=speed), stop))
                # Starting 300 solver processes at once would starve the heartbeats.
                await asyncio.sleep(0.8)

    # As in `anysched up`: the kernel shares the cores between sessions.
    os.setsid()
    gc.set_threshold(50_000)
    run_until_signal(run_all)


async def offer(address: str, workload: list, runs: dict[str, RecordedRun]) -> None:
    lines = {name: format_run(run) for name, run in runs.items()}
    latenesses, at_scheduler, gaps = [], [], []

    async def send(client: AsyncClient, arrivals: list) -> None:
        sent = time.perf_counter()
        handles = await client.submit_many(
            Submission(
                "replay",
                lines[each.instance],
                within=min(each.response_ms / 1000, LONGEST_WITHIN),
                display_name=each.instance,
            )
            for each in arrivals
        )
        async for task in client.as_completed(handles):
            waited = time.perf_counter() - sent
            if task.state != "succeeded":
                latenesses.append(math.inf)
                continue
            latenesses.append(waited / task.requested_response_time_seconds - 1)
            at_scheduler.append(task.normalized_lateness)
            gaps.append(objective_gap(task.objective, runs[task.display_name].curve.objectives[-1]))

    by_tenth: dict[int, list] = {}
    for arrival in workload:
        by_tenth.setdefault(int(arrival.arrival_ms / 100), []).append(arrival)
    async with AsyncClient(address) as client, asyncio.TaskGroup() as group:
        began = time.perf_counter()
        for tenth, arrivals in by_tenth.items():
            await asyncio.sleep(began + tenth / 10 - time.perf_counter())
            group.create_task(send(client, arrivals))
    print(f"{len(gaps):,} of {len(latenesses):,} tasks solved, mean gap {fmean(gaps):.4f}")
    print(f"at the client:    {punctuality(latenesses)}")
    print(f"at the scheduler: {punctuality(at_scheduler)}")


def main() -> None:
    history, held_out = rostering_runs()
    factor = MEAN_FULL_WORK_MS / fmean(full_work_ms(held_out).values())
    history, held_out = (
        [stretched(replace(run, curve=run.curve.thinned(POINTS)), factor) for run in runs]
        for runs in (history, held_out)
    )
    speeds = paper_speeds(SUPERVISORS)
    workload = poisson_workload(full_work_ms(held_out), speeds * SLOTS_EACH, [OVERLOAD] * TASKS)
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_runs(folder / "history.jsonl", history)
        extra = {"estimator": [f"--history=replay={folder}/history.jsonl"]}
        system = stack.enter_context(
            LocalSystem(folder, slots=1, problems=["replay"], extra_arguments=extra)
        )
        system.stop("supervisor")
        for first in range(PROCESSES):
            process = multiprocessing.get_context("spawn").Process(
                target=supervise, args=(system.address, speeds[first::PROCESSES])
            )
            process.start()
            stack.callback(process.join)
            stack.callback(process.terminate)
        with system.client() as client:
            while len(client.status().supervisors) < SUPERVISORS:
                time.sleep(1)
        print(f"{SUPERVISORS * SLOTS_EACH:,} slots, {RATE:g} arrivals a second", flush=True)
        scheduler = psutil.Process(system.services["scheduler"].process.pid)
        # Collecting the curves and the workload would hold this client up, and count as lateness.
        gc.freeze()
        before = sum(scheduler.cpu_times()[:2])
        asyncio.run(offer(system.address, workload, {run.id: run for run in held_out}))
        used = sum(scheduler.cpu_times()[:2]) - before
        print(f"the scheduler used {1000 * used / TASKS:.2f} ms of CPU a task")


if __name__ == "__main__":
    if not sys.argv[1:]:
        for rate in ("100", "200"):
            run_released("benchmarks.fleet", rate)
            subprocess.run([sys.executable, "-m", "benchmarks.fleet", rate], check=True)
    else:
        main()
