"""Runs the burst once for each controller, and then the rush."""

import contextlib
import tempfile
from pathlib import Path

from anysched import AnyschedError, Client, Submission, Task, TimedOut
from anysched_tools.local.demo.burst import SLOTS, WITHIN_SECONDS, Burst, Outcome, judge, make_burst
from anysched_tools.local.demo.rush import Timeline, run_rush
from anysched_tools.local.demo.view import Display
from anysched_tools.local.launcher import LocalSystem

RUNS = {
    "max": "control off",
    "bisection": "the paper's",
    "individual": "the paper's",
    "marginal": "the default",
}
"""Each controller with a word on it. The first is the baseline, and the last meets the rush."""
_CHECK_SECONDS = 2


def run_demo(display: Display) -> tuple[Burst, list[Outcome], list[Timeline]]:
    first = next(iter(RUNS))
    outcomes = []
    display.say("Starting the scheduler, estimator, quality service and supervisor.")
    with (
        tempfile.TemporaryDirectory(prefix="anysched-demo-") as folder,
        LocalSystem(
            Path(folder, first),
            control=first,
            slots=SLOTS,
            problems=["rostering"],
            # Every change of controller would log a lost connection.
            log_dir=Path(folder),
        ) as system,
        system.client() as client,
    ):
        burst = make_burst(client.status().supervisors[0].speed)
        display.introduce(burst)
        for control, remark in RUNS.items():
            display.begin(f"{control} ({remark})", len(burst.instances))
            if control != first:
                # The estimator forgets the last run, which had these very instances.
                # The supervisor stays, with its warm solvers and its measured speed.
                system.control, system.data_dir = control, Path(folder, control)
                system.restart("scheduler", "estimator", wait=False)
                system.wait_until_ready()
            outcomes.append(judge(control, burst, _solve(system, client, burst, display)))
        display.say("Now patient rosters take every slot, and urgent ones arrive.")
        return burst, outcomes, run_rush(client)


def _solve(system: LocalSystem, client: Client, burst: Burst, display: Display) -> list[Task]:
    handles = client.submit_many(
        Submission("rostering", instance, within=WITHIN_SECONDS, display_name=name)
        for name, instance in burst.instances.items()
    )
    pending = {handle.id for handle in handles}
    tasks: list[Task] = []
    display.update(tasks)
    while pending:
        for service in system.services.values():
            if not service.running:
                raise AnyschedError(service.cause_of_death())
        with contextlib.suppress(TimedOut):
            for task in client.as_completed(pending, _CHECK_SECONDS):
                pending.remove(task.id)
                tasks.append(task)
                display.update(tasks)
    return tasks
