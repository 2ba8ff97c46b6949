"""`anysched roster`: make, validate and draw rostering files."""

import json
from pathlib import Path

import click

_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True)


@click.group()
def roster() -> None:
    """Make, check and draw rostering files."""


@roster.command()
@click.option("--seed", default=0, show_default=True, help="The first instance's seed.")
@click.option(
    "--count",
    type=click.IntRange(min=1),
    help="Write this many instances, with consecutive seeds, into the --output directory.",
)
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="A file, or a directory for files named roster-SEED.txt.  [default: standard output]",
)
@click.option("--employees", type=int, help="[default: sampled from 5 to 30]")
@click.option("--days", type=int, help="[default: sampled from 7, 14 and 31]")
@click.option("--weekly-hours", type=float, help="[default: sampled from 20 and 40]")
@click.option(
    "--coverage",
    type=float,
    help="Required shifts over the shifts in the workload.  [default: about the most coverable]",
)
@click.option("--shift-types", default=3, show_default=True, help="Eight-hour shifts in a day.")
def generate(
    seed: int,
    count: int | None,
    output: Path | None,
    employees: int | None,
    days: int | None,
    weekly_hours: float | None,
    coverage: float | None,
    shift_types: int,
) -> None:
    """Generate feasible instances. The same options always give the same instance."""
    from anysched_solvers.rostering.generate import generate_instance
    from anysched_tools.cli.roster.files import write_instance

    if output == Path("-"):
        output = None
    if output is None and (count or 1) > 1:
        raise click.UsageError("--count needs --output DIRECTORY")
    for each in range(seed, seed + (count or 1)):
        text = generate_instance(
            each,
            employees=employees,
            days=days,
            weekly_hours=weekly_hours,
            coverage=coverage,
            shift_types=shift_types,
        )
        if output is None:
            click.echo(text, nl=False)
        else:
            several = count is not None or output.is_dir()
            write_instance(output / f"roster-{each}.txt" if several else output, text)


@roster.command()
@click.argument("instance_file", metavar="INSTANCE", type=_FILE)
@click.argument("roster_file", metavar="ROSTER", type=_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def check(instance_file: str, roster_file: str, as_json: bool) -> None:
    """Print a roster's objective, or the rules that it breaks.

    ROSTER is anysched's JSON or the benchmark's XML. Exits with 1 if a hard rule is broken or the
    roster claims a wrong objective.
    """
    from anysched_solvers.rostering.check import evaluate
    from anysched_tools.cli.roster.files import read_files

    result = evaluate(*read_files(instance_file, roster_file))
    valid = not result.violations
    if as_json:
        report = {"valid": valid, "objective": result.objective, "violations": result.violations}
        click.echo(json.dumps(report))
    else:
        click.echo(f"objective {result.objective}" if valid else "\n".join(result.violations))
    if not valid:
        raise SystemExit(1)


@roster.command()
@click.argument("instance_file", metavar="INSTANCE", type=_FILE)
@click.argument("roster_file", metavar="ROSTER", type=_FILE)
def show(instance_file: str, roster_file: str) -> None:
    """Draw a roster as a grid, with the cover that it misses and the rules that it breaks."""
    from rich.console import Console

    from anysched_tools.cli.roster.files import read_files
    from anysched_tools.cli.roster.grid import draw

    draw(Console(), *read_files(instance_file, roster_file))


COMMANDS = [roster]
