"""`anysched quality`."""

import functools

import click

from anysched.internal.endpoints import QUALITY_PORT, Listen
from anysched_tools.cli.options import server_options


@click.command()
@server_options("quality", QUALITY_PORT)
def quality(listen: Listen) -> None:
    """Run the quality service, which plans how long each task runs.

    It has no settings of its own: the scheduler's --control chooses the controller.
    """
    from anysched_common.runtime.serving import run_until_signal
    from anysched_quality.service import run

    run_until_signal(functools.partial(run, listen))


COMMANDS = [quality]
