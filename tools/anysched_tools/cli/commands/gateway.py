"""`anysched gateway`."""

import functools
from typing import Any

import click

from anysched_tools.cli.options import Duration, address_option, flag, server_options

_PORT = 8470


@click.command()
@address_option
@flag(
    "--retry-for",
    type=Duration(),
    default="10s",
    help="How long a request waits for a scheduler that has gone away.",
)
@flag(
    "--allow-host",
    "allowed_hosts",
    metavar="NAME",
    multiple=True,
    help="Without tokens, serve only loopback's host names and this one. Repeatable.",
)
@server_options("gateway", _PORT)
def gateway(**settings: Any) -> None:
    """Run the gateway, which serves the HTTP API and the console on --port.

    It passes each caller's token on to the scheduler, and sends none of its own.
    """
    from anysched_common.runtime.serving import run_until_signal
    from anysched_gateway.service import Settings, run

    run_until_signal(functools.partial(run, Settings(**settings)))


COMMANDS = [gateway]
