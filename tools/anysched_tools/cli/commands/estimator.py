"""`anysched estimator`."""

import os
from pathlib import Path
from typing import get_args

import click

from anysched.internal.endpoints import ESTIMATOR_PORT, Listen
from anysched_estimator.settings import DEFAULT_RETENTION, EstimatorSettings, Training
from anysched_tools.cli.estimator_options import estimation_option, estimator_options, model_option
from anysched_tools.cli.options import flag, server_options, storage_options


@click.command()
@estimation_option
@model_option
@flag(
    "--training",
    type=click.Choice(get_args(Training)),
    default="combined",
    help="Learn from the starting history, from stored runs, or from both.",
)
@flag(
    "--history",
    multiple=True,
    metavar="PROBLEM=FILE",
    help="Start from these runs, instead of those shipped with the problem. Repeatable.",
)
@flag(
    "--retention",
    envvar="ANYSCHED_ESTIMATOR_RETENTION",
    type=click.IntRange(1, 10**9),
    metavar="RUNS",
    default=DEFAULT_RETENTION,
    help="Keep this many runs of each problem.",
)
@storage_options
@estimator_options
@server_options("estimator", ESTIMATOR_PORT)
def estimator(
    listen: Listen,
    settings: EstimatorSettings,
    training: Training,
    history: tuple[str, ...],
    retention: int,
    data_dir: Path,
    database_url: str | None,
) -> None:
    """Run the estimator, which learns what processing time buys."""
    # Read when NumPy is first imported. Idle threads of these libraries spin on the solvers' cores.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    from anysched_tools.starting_history import starting_history

    files = starting_history(history, training)

    from anysched_common.runtime.serving import run_until_signal
    from anysched_estimator.service import ServiceSettings, run_estimator

    service = ServiceSettings(
        listen=listen,
        data_dir=data_dir,
        database_url=database_url,
        estimator=settings,
        training=training,
        history=files,
        retention=retention,
    )
    run_until_signal(lambda stop: run_estimator(service, stop))


COMMANDS = [estimator]
