"""Commands on tasks: submit, wait, list, get, watch, cancel and stop."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from anysched_tools.cli.client.options import Setting, Text, client_options
from anysched_tools.cli.options import Duration, json_option

if TYPE_CHECKING:
    from anysched import Client
    from anysched.client.records import State

_INPUT = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
_task_id = click.argument("task_id", metavar="ID", type=Text())
_output = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, allow_dash=True, path_type=Path),
    help="Write the solution to this file; - is standard output.",
)


@click.command()
@click.argument("problem", type=Text())
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_INPUT)
@click.option(
    "--within", type=Duration(), required=True, help="The requested response time, such as 10s."
)
@click.option("--wait", is_flag=True, help="Wait for the tasks to end. --output implies it.")
@_output
@json_option
@click.option(
    "--parameter",
    "-p",
    "parameters",
    type=Setting(click.STRING),
    multiple=True,
    help="An option for the solver. Repeatable.",
)
@click.option("--seed", type=int, default=0, help="For the solver's random choices.")
@click.option(
    "--warm-start",
    "warm_start_solution",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Begin from the solution in this file.",
)
@click.option(
    "--warm-start-task",
    "warm_start_task_id",
    metavar="ID",
    type=Text(),
    help="Begin from this task's solution.",
)
@click.option("--weight", type=float, help="How much the objective counts under overload (1).")
@click.option(
    "--min-quality", type=float, default=0.0, help="From 0 to 1: be late rather than go below it."
)
@click.option(
    "--stop-when-negligible", is_flag=True, help="Answer as soon as further gain is negligible."
)
@click.option("--request-id", type=Text(), help="Repeating the command returns the same tasks.")
@click.option(
    "--feature",
    "features",
    type=Setting(click.FLOAT),
    multiple=True,
    help="Describes the instance to the estimator, with --worst-case-time. Repeatable.",
)
@click.option("--worst-case-time", type=Duration(), help="The longest useful run, at speed 1.")
@client_options()
def submit(
    client: "Client",
    problem: str,
    files: tuple[Path, ...],
    wait: bool,
    output: Path | None,
    as_json: bool,
    parameters: tuple[tuple[str, str], ...],
    features: tuple[tuple[str, float], ...],
    **options: Any,
) -> None:
    """Submit each FILE as an instance of PROBLEM, and print the tasks' ids.

    FILE may be - for standard input. With --wait, exits with 1 unless every task succeeded.
    """
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.report import print_json
    from anysched_tools.cli.client.submitting import submit_files
    from anysched_tools.cli.client.waiting import wait_and_report

    if output is not None and len(files) > 1:
        raise click.BadParameter("it takes one solution, so give one FILE", param_hint="'--output'")
    check_output(output, as_json, files)
    options |= {"parameters": dict(parameters), "features": dict(features)}
    tasks = submit_files(client, problem, files, as_json, **options)
    ids = [task.id for task in tasks]
    if wait or output is not None:
        wait_and_report(client, ids, as_json, output)
    elif as_json:
        print_json(tasks)
    else:
        click.echo("\n".join(ids))


@click.command()
@click.argument("ids", metavar="ID...", nargs=-1, required=True, type=Text())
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
@click.option("--limit", type=click.IntRange(1, 2**31 - 1), help="Only this many of the newest.")
@json_option
@client_options()
def list_tasks(
    client: "Client", state: "State | None", problem: str | None, limit: int | None, as_json: bool
) -> None:
    """List tasks, newest first."""
    from anysched_tools.cli.client.report import print_tasks

    tasks = client.list(state=state, problem=problem, page_size=limit)
    print_tasks(list(itertools.islice(tasks, limit)), as_json)


@click.command()
@_task_id
@_output
@click.option("--curve", is_flag=True, help="Include a finished task's objective curve.")
@json_option
@client_options()
def get(client: "Client", task_id: str, output: Path | None, curve: bool, as_json: bool) -> None:
    """Show a task, with what it waits for or why it stopped."""
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.waiting import report_one

    check_output(output, as_json)
    report_one(client.get(task_id, solution=output is not None, curve=curve), as_json, output)


@click.command()
@_task_id
@_output
@json_option
@client_options()
def watch(client: "Client", task_id: str, output: Path | None, as_json: bool) -> None:
    """Print a line at each change of a task. Exits with 1 unless it succeeds."""
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.waiting import watch_and_report

    check_output(output, as_json)
    watch_and_report(client, task_id, as_json, output)


@click.command()
@_task_id
@json_option
@client_options()
def cancel(client: "Client", task_id: str, as_json: bool) -> None:
    """End a task and discard its work."""
    from anysched_tools.cli.client.report import print_task

    print_task(client.handle(task_id).cancel(), as_json)


@click.command()
@_task_id
@click.option("--wait", is_flag=True, help="Wait for the task to end. --output implies it.")
@_output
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


COMMANDS = [submit, wait, list_tasks, get, watch, cancel, stop]
