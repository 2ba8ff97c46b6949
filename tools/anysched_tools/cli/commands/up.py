"""`anysched up`: the four services on this machine."""

import contextlib
from pathlib import Path
from typing import Any

import click

from anysched.internal.endpoints import SCHEDULER_PORT
from anysched.internal.limits import MAX_SLOTS
from anysched_common.model.controls import DEFAULT_CONTROL
from anysched_tools.cli.estimator_options import estimation_option
from anysched_tools.cli.options import PORT, default_data_dir, flag
from anysched_tools.cli.solver_options import ProblemSpec, Speed


@click.command()
@flag("--port", type=PORT, default=SCHEDULER_PORT, help="The scheduler's; 0 takes a free one.")
@flag(
    "--slots",
    type=click.IntRange(1, MAX_SLOTS),
    show_default="the CPU quota",
    help="How many tasks to run at once.",
)
@flag(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=default_data_dir,
    show_default="~/.local/share/anysched",
    help="Where tasks and learnt curves are kept.",
)
@flag("--control", default=DEFAULT_CONTROL, help="The controller, as NAME[:SETTING=VALUE]...")
@estimation_option
@flag("--speed", type=Speed(), show_default="measured", help="The speed of each slot.")
@flag(
    "--problem",
    "problems",
    multiple=True,
    type=ProblemSpec(),
    show_default="all that are installed",
    help="A problem to offer, as for `anysched supervisor`. Repeatable.",
)
@flag("--metrics-port", type=PORT, default=0, help="The scheduler's; 0 takes a free one.")
@flag("--log-level", type=click.Choice(["debug", "info", "warning"]), default="warning")
def up(**settings: Any) -> None:
    """Run all four services on this machine, until Ctrl-C."""
    from anysched_tools.cli.signals import interrupt_once

    with contextlib.suppress(KeyboardInterrupt):
        interrupt_once()
        from anysched_tools.local.launcher import LocalSystem
        from anysched_tools.local.up import announce, keep_running

        with LocalSystem(**settings) as system:
            announce(system)
            keep_running(system)


COMMANDS = [up]
