"""`anysched check-solver`: tries a solver before a supervisor relies on it."""

import json
from pathlib import Path

import click

from anysched.errors import AnyschedError
from anysched_tools.cli.options import FILE, Duration, json_option
from anysched_tools.cli.solver_options import parameter_option, threads_option

_COLOURS = {"passed": "green", "warning": "yellow", "failed": "red", "skipped": None}


@click.command("check-solver", context_settings={"show_default": True})
@click.argument("spec")
@click.argument("instance_file", metavar="INSTANCE", type=FILE)
@click.option(
    "--run-time",
    type=Duration(),
    default="1s",
    help="After the first solution, or a one-shot solver's time limit.",
)
@click.option(
    "--timeout",
    type=Duration(),
    default="60s",
    help="How long to wait for the start, the description and the first solution.",
)
@click.option("--stop-grace", type=Duration(), default="1s", help="How long a stop may take.")
@threads_option
@parameter_option
@json_option
def check_solver(
    spec: str,
    instance_file: Path,
    run_time: float,
    timeout: float,
    stop_grace: float,
    threads: int,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    """Try a solver on an instance, and say what is wrong with it.

    SPEC is an installed problem's name, MODULE:OBJECT, FILE.py:OBJECT or exec:COMMAND. Exits with 1
    if a check fails.
    """
    import asyncio

    from anysched_supervisor.core.replies import one_line
    from anysched_tools.local.problems import resolve_problem
    from anysched_tools.solver_checks.check import SolverCheck
    from anysched_tools.solver_checks.session import read_instance

    _, command = resolve_problem(spec, needs_name=False)
    try:
        instance = read_instance(instance_file)
    except AnyschedError as error:
        raise AnyschedError(f"{instance_file}: {error}") from None
    check = SolverCheck(
        command=command,
        instance=instance,
        parameters=parameters,
        patience=timeout,
        run_time=run_time,
        stop_grace=stop_grace,
        threads=threads,
    )
    asyncio.run(check.run())
    if as_json:
        checks = [finding._asdict() for finding in check.findings]
        report = {"passed": check.passed, "checks": checks, "solver_output": check.solver_output}
        click.echo(json.dumps(report))
    else:
        for name, status, detail in check.findings:
            click.echo(f"{click.style(f'{status:8}', fg=_COLOURS[status])} {name:21} {detail}")
        if check.solver_output.strip():
            click.echo("\nThe end of the solver's error output:")
            for line in check.solver_output.splitlines()[-20:]:
                click.echo(" " * (2 + len(line) - len(line.lstrip())) + one_line(line))
    if not check.passed:
        raise SystemExit(1)


COMMANDS = [check_solver]
