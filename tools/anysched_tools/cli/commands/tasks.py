"""Commands on tasks that exist: wait, list, get, watch, logs, cancel, stop and delete."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from anysched_tools.cli.client.options import (
    Moment,
    Text,
    client_options,
    label_option,
    output_option,
    task_argument,
    tasks_argument,
    wait_option,
)
from anysched_tools.cli.options import Duration, json_option

if TYPE_CHECKING:
    from anysched import Client


@click.command()
@tasks_argument
@click.option("--timeout", type=Duration(), help="Give up after this long; the tasks carry on.")
@json_option
@client_options()
def wait(client: "Client", ids: tuple[str, ...], timeout: float | None, as_json: bool) -> None:
    """Wait for tasks to end. Exits with 1 unless all succeeded."""
    from anysched_tools.cli.client.waiting import wait_and_report

    wait_and_report(client, ids, as_json, timeout=timeout)


@click.command("list")
@click.option(
    "--state",
    type=click.Choice(["queued", "running", "succeeded", "failed", "cancelled"]),
    help="Only tasks in this state.",
)
@click.option("--problem", type=Text(), help="Only tasks of this problem.")
@label_option("Only tasks with this label.")
@click.option("--name", type=Text(), help="Only tasks whose name contains this, in any case.")
@click.option("--request-id", type=Text(), help="Only the task with this request id.")
@click.option("--created-after", type=Moment(), help="Only tasks submitted since then.")
@click.option("--created-before", type=Moment(), help="Only tasks submitted before then.")
@click.option("--ended-after", type=Moment(), help="Only tasks that have ended since then.")
@click.option("--limit", type=click.IntRange(1, 2**31 - 1), help="Only this many of the newest.")
@json_option
@client_options()
def list_tasks(client: "Client", limit: int | None, as_json: bool, **filters: Any) -> None:
    """List tasks, newest first.

    A TIME is written 2026-03-01, 2026-03-01T09:30 or 2026-03-01T09:30Z, or as 2h for that long ago.
    """
    from anysched_tools.cli.client.report import print_tasks

    tasks = client.list(page_size=limit, **filters)
    print_tasks(list(itertools.islice(tasks, limit)), as_json)


@click.command()
@task_argument
@output_option
@click.option("--curve", is_flag=True, help="Include the objective curve so far.")
@json_option
@client_options()
def get(client: "Client", task_id: str, output: Path | None, curve: bool, as_json: bool) -> None:
    """Show a task, with what it waits for or why it stopped."""
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.waiting import report_one

    check_output(output, as_json)
    report_one(client.get(task_id, solution=output is not None, curve=curve), as_json, output)


@click.command()
@task_argument
@output_option
@json_option
@client_options()
def watch(client: "Client", task_id: str, output: Path | None, as_json: bool) -> None:
    """Print a line at each change of a task. Exits with 1 unless it succeeds."""
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.waiting import watch_and_report

    check_output(output, as_json)
    watch_and_report(client, task_id, as_json, output)


@click.command()
@task_argument
@json_option
@client_options()
def cancel(client: "Client", task_id: str, as_json: bool) -> None:
    """End a task and discard its work."""
    from anysched_tools.cli.client.report import print_task

    print_task(client.handle(task_id).cancel(), as_json)


@click.command()
@task_argument
@wait_option
@output_option
@json_option
@client_options()
def stop(client: "Client", task_id: str, wait: bool, output: Path | None, as_json: bool) -> None:
    """End a task now and keep its best solution."""
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.waiting import report_one, wait_for

    check_output(output, as_json)
    task = client.handle(task_id).stop()
    if awaited := wait or output is not None:
        (task,) = wait_for(client, [task_id], solutions=output is not None)
    report_one(task, as_json, output, awaited=awaited)


@click.command()
@task_argument
@click.option("--follow", "-f", is_flag=True, help="Go on until the task ends.")
@client_options()
def logs(client: "Client", task_id: str, follow: bool) -> None:
    """Show what a task's solver has printed, with control characters spelled out."""
    text = "\n"
    for text in client.handle(task_id).logs(follow=follow):
        click.echo(text, nl=False)
    click.echo(nl=not text.endswith("\n"))


@click.command()
@tasks_argument
@json_option
@client_options()
def delete(client: "Client", ids: tuple[str, ...], as_json: bool) -> None:
    """Delete final tasks with their instances, solutions and logs, and print their ids.

    One that cannot be deleted does not hold up the others, and makes the exit status 1.
    """
    from anysched_tools.cli.client.deleting import delete_tasks

    delete_tasks(client, ids, as_json)


COMMANDS = [wait, list_tasks, get, watch, logs, cancel, stop, delete]
