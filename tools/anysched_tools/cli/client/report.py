"""Tasks as JSON and as plain text. No line is cut, so ids can be piped and pasted."""

import json
from collections.abc import Sequence
from datetime import datetime

import click

from anysched.client.documents import to_plain
from anysched.client.records import Task
from anysched.errors import TaskError
from anysched_tools.cli.client.text import MISSING, number, printable, seconds

_HEADINGS = ("ID", "PROBLEM", "STATE", "OBJECTIVE", "QUALITY", "LATENESS", "NAME")


def print_json(value: object) -> None:
    click.echo(json.dumps(to_plain(value), indent=2))


def print_tasks(tasks: Sequence[Task], as_json: bool) -> None:
    if as_json:
        print_json(list(tasks))
        return
    rows = [_HEADINGS, *map(_row, tasks)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


def _row(task: Task) -> tuple[str, ...]:
    return (
        printable(task.id),
        printable(task.problem),
        task.state,
        number(task.objective),
        number(task.requested_quality, ".2f"),
        number(task.normalized_lateness, "+.2f"),
        printable(task.display_name),
    )


def print_task(task: Task, as_json: bool) -> None:
    if as_json:
        print_json(task)
        return
    sense = {"min": " (lower is better)", "max": " (higher is better)", None: ""}[task.sense]
    facts = {
        "id": task.id,
        "name": task.display_name,
        "problem": task.problem,
        "state": task.state,
        "why": task.status_message if task.status_message != task.error else None,
        "error": task.error,
        "objective": None if task.objective is None else number(task.objective) + sense,
        "requested quality": number(task.requested_quality, ".2f"),
        "estimated quality": number(task.estimated_quality, ".2f"),
        "normalized lateness": number(task.normalized_lateness, "+.3f"),
        "submitted": task.create_time.astimezone().isoformat(" ", "seconds"),
        "within": seconds(task.requested_response_time_seconds),
        "started after": seconds(_after(task, task.start_time)),
        "ended after": seconds(_after(task, task.end_time)),
        "budget": seconds(task.budget_seconds),
        "supervisor": task.supervisor,
        "attempts": str(task.attempt_count) if task.attempt_count > 1 else None,
    }
    for label, text in facts.items():
        if text and text != MISSING:
            click.echo(f"{label:<21}{printable(text)}")
    if task.solver_output:
        click.echo("solver output")
        for line in task.solver_output.splitlines():
            click.echo(f"  {printable(line.expandtabs())}")
    if task.curve:
        click.echo("objective curve (ms at speed 1, objective)")
        for time_ms, objective in zip(task.curve.times_ms, task.curve.objectives, strict=True):
            click.echo(f"  {time_ms:>12.1f}  {number(objective)}")


def _after(task: Task, moment: datetime | None) -> float | None:
    return None if moment is None else (moment - task.create_time).total_seconds()


def change_line(task: Task) -> str:
    """One state of a watched task."""
    figures = f"objective {number(task.objective)}  quality {number(task.requested_quality, '.2f')}"
    return f"{task.state:<9}  {figures}  {printable(task.error or task.status_message)}".rstrip()


def exit_if_unsolved(tasks: Sequence[Task]) -> None:
    unsolved = [task for task in tasks if task.state in ("failed", "cancelled")]
    for task in unsolved:
        click.echo(f"Error: {printable(str(TaskError(task)))}", err=True)
    if unsolved:
        raise SystemExit(1)
