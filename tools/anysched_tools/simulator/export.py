"""A running system's finished tasks, as a workload and its curves."""

import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from itertools import groupby
from pathlib import Path

import click

from anysched import Client, Task
from anysched.errors import AnyschedError
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.curve_files import write_runs
from anysched_tools.simulator.comparison import check_output
from anysched_tools.simulator.workload import Arrival, write_workload


@dataclass(frozen=True, kw_only=True)
class Export:
    """The names are keys of `anysched export --json`."""

    tasks: int
    skipped_tasks: int
    """Pending or cancelled, or failed for another cause than finding no solution in its time."""
    censored_curves: int
    problems: Sequence[str]
    speeds: Sequence[float]
    """One for each slot that can solve any of the problems."""


def export_tasks(client: Client, workload: Path, curves: Path, problem: str | None) -> Export:
    check_output(workload, [curves])
    check_output(curves, [])
    tasks = list(client.list(problem=problem, curves=True))
    arrivals, runs = recorded(tasks)
    if not runs:
        of_problem = f" of the problem {problem!r}" if problem else ""
        raise AnyschedError(f"no task{of_problem} has finished yet, so there is nothing to export")
    problems = {run.profile.problem for run in runs}
    able = [each for each in client.status().supervisors if problems.intersection(each.problems)]
    write_runs(curves, runs)
    write_workload(workload, arrivals)
    return Export(
        tasks=len(runs),
        skipped_tasks=len(tasks) - len(runs),
        censored_curves=sum(run.curve.censored for run in runs),
        problems=sorted(problems),
        speeds=sorted(each.speed for each in able for _ in range(each.slot_count)),
    )


def recorded(tasks: Iterable[Task]) -> tuple[list[Arrival], list[RecordedRun]]:
    """An arrival and a curve for each task that ran to an answer. The first arrives at 0."""
    found = [(task, run) for task in tasks if (run := _run(task))]
    found.sort(key=lambda each: (each[0].create_time, each[0].id))
    arrivals = [
        Arrival(
            (task.create_time - found[0][0].create_time) / timedelta(milliseconds=1),
            run.id,
            1000 * task.requested_response_time_seconds,
            task.weight,
            task.min_quality,
        )
        for task, run in found
    ]
    return arrivals, [run for _, run in found]


def print_export(export: Export, workload: Path, curves: Path, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(asdict(export), indent=2))
        return
    click.echo(f"Exported {export.tasks:,} tasks and skipped {export.skipped_tasks:,}.")
    click.echo(f"{export.censored_curves:,} of the curves are censored: their runs were cut short.")
    if len(export.problems) > 1:
        click.echo("The simulator treats all problems as one; --problem exports a single one.")
    counted = ((len(list(same)), speed) for speed, same in groupby(export.speeds))
    speeds = ",".join(f"{count}x{speed:.4g}" for count, speed in counted)
    click.echo(f"Speeds: {speeds or 'unknown, as no supervisor of these problems is connected'}")
    arguments = [str(workload), "--curves", str(curves), "--speeds", speeds or "1"]
    click.echo(f"Next: anysched simulate {shlex.join(arguments)}")


def _run(task: Task) -> RecordedRun | None:
    unsolved = task.state == "failed" and task.error_code == "no_solution"
    if not (task.state == "succeeded" or unsolved):
        return None
    seen = task.curve
    if task.worst_case_time_seconds is not None:
        worst_case_ms = 1000 * task.worst_case_time_seconds
    else:
        # It ended before its instance was described, so its own length is all that is known.
        worst_case_ms = seen.end_ms if seen else 0.0
    if seen is not None and (seen.times_ms or unsolved):
        curve = Curve(
            seen.times_ms, seen.objectives, task.sense or "min", seen.censored, seen.end_ms
        )
    elif task.objective is not None:
        # Answered from a reported incumbent. The task took its share of the load all the same.
        curve = Curve([0.0], [task.objective], task.sense or "min", censored=True)
    else:
        curve = Curve([], [], end_ms=worst_case_ms)
    # The prefix keeps a spreadsheet from reading an id as a number or a formula.
    return RecordedRun(
        f"task-{task.id}", Profile(task.problem, task.features, worst_case_ms), curve
    )
