"""Reads and writes rostering files, naming the file in every failure."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from anysched.errors import AnyschedError
from anysched.solver import InvalidInstance
from anysched_solvers.rostering.instance import Instance
from anysched_solvers.rostering.parse import parse_instance
from anysched_solvers.rostering.roster import Roster, read_roster


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InvalidInstance as error:
        raise AnyschedError(f"{path}: {error}") from None
    except OSError as error:
        raise AnyschedError(f"{error.filename or path}: {error.strerror}") from None


def read_files(instance_path: str, roster_path: str) -> tuple[Instance, Roster]:
    """Either path may be `-`, for standard input."""
    with _blaming(instance_path), click.open_file(instance_path, "rb") as file:
        instance = parse_instance(file.read())
    with _blaming(roster_path), click.open_file(roster_path, "rb") as file:
        return instance, read_roster(file.read(), instance)


def write_instance(path: Path, text: str) -> None:
    with _blaming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
