"""Files from the command line as one submission."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from anysched import Client, RequestError, Submission, Task
from anysched.internal.limits import MAX_NAME_LENGTH, MAX_PAYLOAD_BYTES
from anysched_tools.cli.client.output import STANDARD
from anysched_tools.cli.client.report import print_tasks


def submit_files(
    client: Client,
    problem: str,
    files: Sequence[Path],
    as_json: bool,
    request_id: str | None,
    **options: Any,
) -> list[Task]:
    piped = sys.stdin.buffer.read(MAX_PAYLOAD_BYTES + 1) if STANDARD in files else b""
    several = len(files) > 1
    submissions = [
        Submission(
            problem,
            piped if path == STANDARD else path,
            display_name=_display_name(path),
            request_id=f"{request_id}-{position}" if request_id and several else request_id,
            **options,
        )
        for position, path in enumerate(files, 1)
    ]
    try:
        return [handle.submitted for handle in client.submit_many(submissions) if handle.submitted]
    except RequestError as error:
        if not error.accepted:
            raise
        print_tasks(error.accepted, as_json)
        raise RequestError(
            f"{error}; the first {len(error.accepted)} of the {len(files)} files were accepted"
        ) from None


def _display_name(path: Path) -> str:
    """The path as typed, since files in several folders may share a name."""
    name = "standard input" if path == STANDARD else os.fsencode(path).decode(errors="replace")
    return name[-MAX_NAME_LENGTH:]
