"""The file that --output names: checked before any work, and replaced only by a solution."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from anysched.client.records import Task
from anysched.errors import AnyschedError
from anysched_tools.cli.client.report import violations_of, warn

STANDARD = Path("-")


def check_output(output: Path | None, as_json: bool, inputs: Iterable[Path] = ()) -> None:
    if output == STANDARD and as_json:
        raise AnyschedError("--json and --output - cannot share standard output")
    if output is None or output == STANDARD:
        return
    try:
        if not output.exists():
            probe = _beside(Path(os.path.realpath(output)))
            probe.touch()
            probe.unlink()
        elif not os.access(output, os.W_OK):
            raise AnyschedError(f"cannot write {output}: Permission denied")
        elif any(path.is_file() and path.samefile(output) for path in inputs):
            raise AnyschedError(f"--output would overwrite the instance {output}")
    except OSError as error:
        raise AnyschedError(f"cannot write {output}: {error.strerror}") from None


def write_solution(task: Task, output: Path) -> None:
    if task.solution is None:
        raise AnyschedError(f"task {task.id} has no solution{'' if task.done else ' yet'}")
    if violations := violations_of(task):
        warn(f"this is only the best attempt, and it breaks hard rules (violations {violations})")
    if output == STANDARD:
        sys.stdout.buffer.write(task.solution)
        sys.stdout.buffer.flush()
        return
    try:
        _replace(output, task.solution)
    except OSError as error:
        raise AnyschedError(
            f"cannot write {output}: {error.strerror}; "
            f"`anysched get {task.id} --output FILE` fetches the solution again"
        ) from None


def _replace(output: Path, content: bytes) -> None:
    """A full disk or a Ctrl-C leaves the old file whole."""
    target = Path(os.path.realpath(output))
    device = output.is_relative_to("/dev") or not target.is_file()
    if output.exists() and (device or not os.access(target.parent, os.W_OK)):
        output.write_bytes(content)
        return
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".anysched-{secrets.token_hex(6)}")
