"""Waiting for tasks, with progress and the reason for a wait that would never end."""

import contextlib
import dataclasses
import itertools
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click

from anysched import AnyschedError, Client, Task, TimedOut, Unreachable
from anysched_tools.cli.client.output import STANDARD, write_solution
from anysched_tools.cli.client.report import (
    change_line,
    exit_if_unsolved,
    print_task,
    print_tasks,
    print_warnings,
    warn,
)
from anysched_tools.text import count, printable

_FIRST_LOOK_SECONDS = 1.0
_LOOK_SECONDS = 5.0
_LOOK_TASKS = 1000


def wait_and_report(
    client: Client,
    ids: Sequence[str],
    as_json: bool,
    output: Path | None = None,
    timeout: float | None = None,
) -> None:
    tasks = wait_for(client, ids, output is not None, timeout)
    if output != STANDARD:
        print_tasks(tasks, as_json)
    print_warnings(tasks)
    if pending := sum(not task.done for task in tasks):
        click.echo(f"Error: {count(pending, 'task')} had not ended after {timeout:g} s", err=True)
    exit_if_unsolved(tasks)
    if pending:
        raise SystemExit(1)
    if output is not None:
        write_solution(tasks[0], output)


def report_one(task: Task, as_json: bool, output: Path | None, *, awaited: bool = False) -> None:
    if output != STANDARD:
        print_task(task, as_json)
    if as_json or output == STANDARD:
        print_warnings([task])
    if awaited:
        exit_if_unsolved([task])
    if output is not None:
        write_solution(task, output)


def wait_for(
    client: Client, ids: Sequence[str], solutions: bool, timeout: float | None = None
) -> list[Task]:
    """The tasks once they are final, or as they are at the timeout."""
    ended: dict[str, Task] = {}
    with (
        _saying_how_to_resume(ids),
        _progress(len(set(ids))) as advance,
        _explaining_stalls(client, set(ids)),
        contextlib.suppress(TimedOut),
    ):
        for task in client.as_completed(ids, timeout, solutions=solutions):
            ended[task.id] = task
            advance()
    return [ended.get(each) or client.get(each, solution=solutions) for each in ids]


def watch_and_report(client: Client, task_id: str, as_json: bool, output: Path | None) -> None:
    shown, warned = "", set[str]()
    with _saying_how_to_resume([task_id]):
        for task in client.handle(task_id).watch():
            # The passing of time alone is no change.
            if (line := change_line(dataclasses.replace(task, running_time_seconds=0))) != shown:
                shown = line
                click.echo(change_line(task), err=as_json or output == STANDARD)
            for warning in task.warnings:
                if warning not in warned:
                    warned.add(warning)
                    warn(warning)
    if as_json:
        print_task(task, as_json)
    exit_if_unsolved([task])
    if output is not None:
        write_solution(client.get(task_id), output)


@contextlib.contextmanager
def _saying_how_to_resume(ids: Sequence[str]) -> Iterator[None]:
    """Whoever used `submit --wait` has not seen the ids yet."""
    resume = f"`anysched wait {' '.join(ids)}` resumes" if len(ids) <= 3 else "see `anysched list`"
    try:
        yield
    except KeyboardInterrupt:
        click.echo(f"\nThe work carries on; {printable(resume)}.", err=True)
        raise
    except Unreachable as error:
        raise Unreachable(f"{error}; once it is back, {resume}") from None


@contextlib.contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (BarColumn(), MofNCompleteColumn(), "ended", TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task("", total=total)
        yield lambda: progress.advance(bar)


@contextlib.contextmanager
def _explaining_stalls(client: Client, ids: set[str]) -> Iterator[None]:
    over = threading.Event()

    def explain() -> None:
        said: set[str] = set()
        pause = _FIRST_LOOK_SECONDS
        while not over.wait(pause):
            pause = _LOOK_SECONDS
            # The wait itself reports a scheduler that has gone. ValueError: the channel is closed.
            with contextlib.suppress(AnyschedError, ValueError):
                for message in sorted(_stalls(client, ids) - said):
                    said.add(message)
                    print(f"Queued: {printable(message)}", file=sys.stderr)

    threading.Thread(target=explain, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _stalls(client: Client, ids: set[str]) -> set[str]:
    """The status messages of those tasks that no supervisor can run."""
    status = client.status()
    offered = {
        problem
        for supervisor in status.supervisors
        if supervisor.connected and not supervisor.draining
        for problem in supervisor.problems
    }
    if not status.queued_count or (offered and offered.issuperset(status.problems)):
        return set()
    queued = itertools.islice(client.list(state="queued"), _LOOK_TASKS)
    return {
        task.status_message for task in queued if task.id in ids and task.problem not in offered
    }
