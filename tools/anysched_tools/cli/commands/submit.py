"""Commands that make tasks: submit and rerun."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from anysched_tools.cli.client.options import (
    Gap,
    Setting,
    Text,
    client_options,
    label_option,
    output_option,
    task_argument,
    wait_option,
)
from anysched_tools.cli.options import Duration, json_option

if TYPE_CHECKING:
    from anysched import Client

_INPUT = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
_within = click.option(
    "--within", type=Duration(), required=True, help="The requested response time, such as 10s."
)
_request_id = click.option(
    "--request-id", type=Text(), help="Repeating the command returns the same tasks."
)
_worst_case_time = click.option(
    "--worst-case-time", type=Duration(), help="The longest useful run, at speed 1."
)


@click.command()
@click.argument("problem", type=Text())
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_INPUT)
@_within
@wait_option
@output_option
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
@click.option(
    "--hard-deadline", is_flag=True, help="Without a solution when due, fail instead of looking on."
)
@click.option(
    "--target-gap", type=Gap(), help="End once the solver has proved this gap, such as 0.01 or 1%."
)
@label_option("A label by which to find the tasks.")
@_request_id
@click.option(
    "--feature",
    "features",
    type=Setting(click.FLOAT),
    multiple=True,
    help="Describes the instance to the estimator, with --worst-case-time. Repeatable.",
)
@_worst_case_time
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
@task_argument
@_within
@wait_option
@output_option
@json_option
@_request_id
@_worst_case_time
@client_options()
def rerun(
    client: "Client", task_id: str, wait: bool, output: Path | None, as_json: bool, **options: Any
) -> None:
    """Run a final task again from its best solution, and print the new task's id.

    It keeps its instance, options and labels. With --wait, exits with 1 unless it succeeded.
    """
    from anysched_tools.cli.client.output import check_output
    from anysched_tools.cli.client.report import print_json
    from anysched_tools.cli.client.waiting import report_one, wait_for

    check_output(output, as_json)
    handle = client.rerun(task_id, **options)
    if wait or output is not None:
        (task,) = wait_for(client, [handle.id], solutions=output is not None)
        report_one(task, as_json, output, awaited=True)
    elif as_json:
        print_json(handle.submitted)
    else:
        click.echo(handle.id)


COMMANDS = [submit, rerun]
