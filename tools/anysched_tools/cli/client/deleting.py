"""Deleting several tasks, of which some may be missing or not final."""

from collections.abc import Sequence

import click

from anysched import Client, Refused
from anysched_tools.cli.client.report import print_json
from anysched_tools.text import printable


def delete_tasks(client: Client, ids: Sequence[str], as_json: bool) -> None:
    wanted, deleted = dict.fromkeys(ids), []
    try:
        for task_id in wanted:
            try:
                client.handle(task_id).delete()
            except Refused as error:
                if error.reason not in ("TASK_NOT_FOUND", "NOT_FINAL"):
                    raise
                click.echo(f"Error: {printable(str(error))}", err=True)
            else:
                deleted.append(task_id)
                if not as_json:
                    click.echo(task_id)
    finally:
        if as_json:
            print_json(deleted)
    if len(deleted) < len(wanted):
        raise SystemExit(1)
