"""`anysched status`: the resources, the queue and the recent quality."""

from typing import TYPE_CHECKING

import click

from anysched.errors import AnyschedError
from anysched_tools.cli.client.options import client_options
from anysched_tools.cli.options import json_option

if TYPE_CHECKING:
    from anysched import Client


@click.command()
@json_option
@client_options(retry_for="2s")
def status(client: "Client", as_json: bool) -> None:
    """Show resources, queue and quality. Exits with 0 once a task could run."""
    found = client.status()
    if as_json:
        from anysched_tools.cli.client.report import print_json

        print_json(found)
    else:
        from anysched_tools.cli.client.overview import print_status

        print_status(client.address, found)
    if not found.ready:
        raise AnyschedError("no task could run yet: no connected supervisor offers a slot")


COMMANDS = [status]
