"""`anysched export`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from anysched_tools.cli.client.options import Text, client_options
from anysched_tools.cli.options import json_option

if TYPE_CHECKING:
    from anysched import Client

_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.option("--workload", type=_OUTPUT, required=True, help="The CSV file to write.")
@click.option("--curves", type=_OUTPUT, required=True, help="The .jsonl or .jsonl.gz to write.")
@click.option("--problem", type=Text(), help="Only tasks of this problem.")
@json_option
@client_options()
def export(
    client: "Client", workload: Path, curves: Path, problem: str | None, as_json: bool
) -> None:
    """Write the finished tasks as files for `anysched simulate`."""
    from anysched_tools.simulator.export import export_tasks, print_export

    print_export(export_tasks(client, workload, curves, problem), workload, curves, as_json)


COMMANDS = [export]
