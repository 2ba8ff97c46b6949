"""`anysched record`: objective curves from real runs."""

from pathlib import Path

import click

from anysched.errors import AnyschedError
from anysched_tools.cli.options import FILE, Duration
from anysched_tools.cli.solver_options import Speed, parameter_option, threads_option


@click.command()
@click.argument("problem")
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The curves file to write: .jsonl or .jsonl.gz.",
)
@click.option(
    "--clock",
    type=click.Choice(["wall", "cpu"]),
    default="wall",
    show_default=True,
    help="With the CPU time of the solver and its children, a busy machine distorts no curve.",
)
@click.option("--speed", type=Speed(), help="This machine's speed.  [default: measured]")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="The solver's seed.")
@click.option("--worst-case-time", type=Duration(), help="At speed 1.  [default: the problem's]")
@click.option(
    "--time-limit",
    "time_limits",
    type=Duration(),
    multiple=True,
    help="For a one-shot solver, at speed 1; repeat for several.  "
    "[default: 1/64, 1/32 and so on up to all of the worst-case time]",
)
@threads_option
@parameter_option
def record(
    problem: str,
    files: tuple[Path, ...],
    output: Path,
    clock: str,
    speed: float | None,
    seed: int,
    worst_case_time: float | None,
    time_limits: tuple[float, ...],
    threads: int,
    parameters: dict[str, str],
) -> None:
    """Run instances to their worst-case time and write their objective curves.

    PROBLEM is an installed problem's name, MODULE:OBJECT, FILE.py:OBJECT or exec:COMMAND.
    """
    import asyncio

    from anysched_supervisor.process.speed import measure_speed
    from anysched_tools.local.problems import resolve_problem
    from anysched_tools.solver_checks.record import Recorder

    name, command = resolve_problem(problem, needs_name=False)
    recorder = Recorder(
        problem=name,
        command=command,
        speed=speed or measure_speed(),
        cpu_clock=clock == "cpu",
        seed=seed,
        parameters=parameters,
        worst_case_ms=worst_case_time and worst_case_time * 1e3,
        time_limits_ms=[limit * 1e3 for limit in time_limits],
        threads=threads,
    )
    failed = asyncio.run(recorder.record(files, output, lambda line: click.echo(line, err=True)))
    if failed:
        raise AnyschedError(f"{failed} of {len(files)} instances could not be recorded")


COMMANDS = [record]
