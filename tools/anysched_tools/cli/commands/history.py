"""`anysched history`: import, export and evaluate the runs that the estimator learns from."""

import functools
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from anysched.errors import AnyschedError
from anysched.internal.endpoints import ESTIMATOR_PORT, LOOPBACK, Credentials
from anysched_estimator.settings import EstimatorSettings
from anysched_tools.cli.estimator_options import estimation_option, estimator_options
from anysched_tools.cli.options import FILE, Command, credential_options, flag, json_option

if TYPE_CHECKING:
    from anysched_tools.cli.history.sources import Source


def _source_options(command: Command) -> Command:
    """Gives the command `source`. A flag wins over a variable, then the address over the rest."""

    @flag(
        "--estimator-address",
        default=f"{LOOPBACK}:{ESTIMATOR_PORT}",
        help="The running estimator's HOST:PORT.",
    )
    @flag(
        "--data-dir",
        type=click.Path(file_okay=False, path_type=Path),
        help="Work on the database here instead, while no estimator holds it.",
    )
    @flag("--database-url", help="Work on this PostgreSQL database instead.")
    @credential_options
    @functools.wraps(command)
    def wrapper(credentials: Credentials, **values: Any) -> Any:
        from anysched_tools.cli.history.sources import Database, RunningEstimator

        origin = click.get_current_context().get_parameter_source
        ways = {
            name: values.pop(name) for name in ("estimator_address", "database_url", "data_dir")
        }
        typed = [name for name in ways if origin(name) is click.core.ParameterSource.COMMANDLINE]
        if len(typed) > 1:
            raise AnyschedError("give one of --estimator-address, --data-dir and --database-url")
        exported = [name for name in ways if origin(name) is click.core.ParameterSource.ENVIRONMENT]
        way = [*typed, *exported, "estimator_address"][0]
        if way == "estimator_address":
            return command(source=RunningEstimator(ways[way], credentials), **values)
        if way == "data_dir":
            return command(source=Database(None, ways[way]), **values)
        if not ways[way]:
            raise AnyschedError("--database-url is empty")
        return command(source=Database(ways[way], Path()), **values)

    return wrapper


@click.group()
def history() -> None:
    """Import, export and evaluate the runs that the estimator learns from."""


@history.command("import")
@click.argument("problem")
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@json_option
@_source_options
def import_(source: "Source", problem: str, files: tuple[Path, ...], as_json: bool) -> None:
    """Store recorded runs of PROBLEM. A run whose id is already stored is skipped."""
    from anysched_tools.cli.history.transfer import import_runs

    read, stored = import_runs(source, problem, files)
    skipped = f"; skipped {read - stored} whose ids were already stored" if read > stored else ""
    counts = {"stored": stored, "skipped": read - stored}
    click.echo(json.dumps(counts) if as_json else f"Stored {stored} of {read} runs{skipped}.")


@history.command()
@click.argument("problem")
@click.option(
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write; gzipped if it ends in .gz.",
)
@json_option
@_source_options
def export(source: "Source", problem: str, output: Path, as_json: bool) -> None:
    """Write the stored runs of PROBLEM to a file, oldest first."""
    from anysched_tools.cli.history.transfer import export_runs

    count = export_runs(source, problem, output)
    click.echo(json.dumps({"exported": count}) if as_json else f"Wrote {count} runs to {output}.")


@history.command()
@click.argument("train", type=FILE)
@click.argument("test", type=FILE, required=False)
@click.option("--seed", default=0, show_default=True, help="For parting TRAIN, without TEST.")
@json_option
@estimation_option
@estimator_options
def evaluate(
    settings: EstimatorSettings, train: Path, test: Path | None, seed: int, as_json: bool
) -> None:
    """Print the errors of k-NN and the regression tree, trained on TRAIN and tested on TEST.

    Without TEST, a random 40% of TRAIN is held out.
    """
    from anysched_common.model.curve_files import read_runs

    runs = read_runs(train, "evaluated")
    unseen = None if test is None else read_runs(test, "evaluated")

    from anysched_estimator import evaluation
    from anysched_tools.cli.history.table import print_evaluation

    if unseen is None:
        runs, unseen = evaluation.split(runs, seed)
    result = evaluation.evaluate(runs, unseen, settings)
    if as_json:
        click.echo(json.dumps(asdict(result)))
    else:
        print_evaluation(result)


COMMANDS = [history]
