"""Tasks as JSON and as plain text. No line is cut, so ids can be piped and pasted."""

import json
from collections.abc import Callable, Sequence
from datetime import datetime

import click

from anysched.client.documents import to_plain
from anysched.client.records import Task
from anysched.errors import TaskError
from anysched_tools.text import MISSING, number, printable, seconds

_COLUMNS: dict[str, Callable[[Task], str | None]] = {
    "ID": lambda task: task.id,
    "PROBLEM": lambda task: task.problem,
    "STATE": lambda task: state_of(task),
    "OBJECTIVE": lambda task: number(task.objective),
    "QUALITY": lambda task: number(task.requested_quality, ".2f"),
    "LATENESS": lambda task: number(task.normalized_lateness, "+.2f"),
    "RAN": lambda task: f"{task.running_time_seconds:.2f}s",
    "PAUSES": lambda task: _unless_zero(task.pause_count),
    "BOUND": lambda task: None if task.bound is None else number(task.bound, ".8g"),
    "GAP": lambda task: _percent(task.proven_gap),
    "VIOLATIONS": lambda task: violations_of(task),
    "WARNINGS": lambda task: _unless_zero(len(task.warnings)),
    "VERSION": lambda task: task.solver_version,
    "LABELS": lambda task: _labels(task),
    "NAME": lambda task: task.display_name,
}
"""A column is left out if it is None for every task."""
_ALWAYS = ("ID", "PROBLEM", "STATE", "OBJECTIVE", "QUALITY", "LATENESS", "RAN", "NAME")


def print_json(value: object) -> None:
    click.echo(json.dumps(to_plain(value), indent=2))


def print_tasks(tasks: Sequence[Task], as_json: bool) -> None:
    if as_json:
        print_json(list(tasks))
        return
    columns = []
    for heading, cell in _COLUMNS.items():
        cells = [cell(task) for task in tasks]
        if any(each is not None for each in cells) or heading in _ALWAYS:
            texts = [heading, *(MISSING if each is None else printable(each) for each in cells)]
            width = max(map(len, texts))
            columns.append([text.ljust(width) for text in texts])
    click.echo("\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def print_task(task: Task, as_json: bool) -> None:
    if as_json:
        print_json(task)
        return
    sense = {"min": " (lower is better)", "max": " (higher is better)", None: ""}[task.sense]
    facts = {
        "id": task.id,
        "name": task.display_name,
        "problem": task.problem,
        "labels": _labels(task),
        "state": state_of(task),
        "why": task.status_message if task.status_message != task.error else None,
        "error": task.error,
        "objective": None if task.objective is None else number(task.objective) + sense,
        "violations": violations_of(task),
        "bound": number(task.bound),
        "proven gap": _percent(task.proven_gap),
        "target gap": _percent(task.target_gap),
        "requested quality": number(task.requested_quality, ".2f"),
        "estimated quality": number(task.estimated_quality, ".2f"),
        "normalized lateness": number(task.normalized_lateness, "+.3f"),
        "submitted": task.create_time.astimezone().isoformat(" ", "seconds"),
        "within": seconds(task.requested_response_time_seconds)
        + " (hard deadline)" * task.hard_deadline,
        "started after": seconds(_after(task, task.start_time)),
        "ended after": seconds(_after(task, task.end_time)),
        "running time": seconds(task.running_time_seconds or None),
        "pauses": _unless_zero(task.pause_count),
        "budget": seconds(task.budget_seconds),
        "supervisor": task.supervisor,
        "solver version": task.solver_version,
        "attempts": str(task.attempt_count) if task.attempt_count > 1 else None,
    }
    for label, text in [*facts.items(), *(("warning", each) for each in task.warnings)]:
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


def state_of(task: Task) -> str:
    return f"{task.state} (paused)" if task.paused else task.state


def violations_of(task: Task) -> str | None:
    return ",".join(map(number, task.violations)) if any(task.violations) else None


def _labels(task: Task) -> str | None:
    return ",".join(f"{key}={value}" for key, value in task.labels.items()) or None


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.3g}%"


def _unless_zero(how_many: int) -> str | None:
    return str(how_many) if how_many else None


def change_line(task: Task) -> str:
    """One state of a watched task."""
    figures = {
        "objective": number(task.objective),
        "violations": violations_of(task),
        "bound": _COLUMNS["BOUND"](task),
        "gap": _percent(task.proven_gap),
        "quality": number(task.requested_quality, ".2f"),
        "ran": _COLUMNS["RAN"](task),
        "pauses": _unless_zero(task.pause_count),
        "version": task.solver_version if task.done else None,
    }
    shown = "  ".join(f"{label} {text}" for label, text in figures.items() if text)
    return printable(f"{state_of(task):<9}  {shown}  {task.error or task.status_message}").rstrip()


def print_warnings(tasks: Sequence[Task]) -> None:
    """A warning that many tasks of a burst share is given once."""
    names: dict[str, list[str]] = {}
    for task in tasks:
        for warning in task.warnings:
            names.setdefault(warning, []).append(task.display_name or task.id)
    for warning, (first, *others) in names.items():
        more = f" and {len(others)} more" if others else ""
        warn(f"{first}{more}: {warning}")


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)


def exit_if_unsolved(tasks: Sequence[Task]) -> None:
    unsolved = [task for task in tasks if task.state in ("failed", "cancelled")]
    for task in unsolved:
        message = str(TaskError(task))
        if task.state == "failed" and any(task.violations):
            message += f"; `anysched get {task.id} --output FILE` fetches its best attempt"
        click.echo(f"Error: {printable(message)}", err=True)
    if unsolved:
        raise SystemExit(1)
