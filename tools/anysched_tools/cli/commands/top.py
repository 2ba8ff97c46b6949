"""`anysched top`: the system, live."""

import contextlib
from typing import TYPE_CHECKING

import click

from anysched_tools.cli.client.options import client_options
from anysched_tools.cli.options import Duration

if TYPE_CHECKING:
    from anysched import Client


@click.command()
@click.option(
    "--interval", type=Duration(), default="1s", show_default=True, help="Between frames."
)
@click.option("--count", type=click.IntRange(1, 2**31 - 1), help="Print this many frames and exit.")
@client_options()
def top(client: "Client", interval: float, count: int | None) -> None:
    """Show slots, queue, quality and lateness live, until Ctrl-C."""
    from anysched_tools.cli.client.overview import show_top

    with contextlib.suppress(KeyboardInterrupt):
        show_top(client, interval, count)


COMMANDS = [top]
