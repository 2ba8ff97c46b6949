"""Files of recorded runs: a JSON object a line, plain or gzipped. docs/formats.md has the keys."""

import gzip
import zlib
from collections.abc import Iterable
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.limits import MIB
from anysched.solver import decode_text
from anysched_common.model.curve import RecordedRun
from anysched_common.model.curve_lines import format_run, parse_run

__all__ = ["format_run", "parse_run", "read_runs", "write_runs"]

_MAX_FILE_BYTES = 1024 * MIB


def read_runs(path: Path, problem: str) -> list[RecordedRun]:
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = bytearray()
            while len(data) <= _MAX_FILE_BYTES and (chunk := source.read(MIB)):
                data += chunk
        if len(data) > _MAX_FILE_BYTES:
            raise ValueError("it holds more than 1 GiB")
        lines = decode_text(bytes(data)).split("\n")
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise AnyschedError(f"cannot read {path}: {cause}") from None
    runs: dict[str, RecordedRun] = {}
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                run = parse_run(line.strip(), problem)
                if runs.setdefault(run.id, run) != run:
                    raise ValueError(f"an earlier line has the id {run.id!r}")
            except ValueError as error:
                raise AnyschedError(f"{path}, line {number}: {error}") from None
    return list(runs.values())


def write_runs(path: Path, runs: Iterable[RecordedRun]) -> None:
    data = "".join(format_run(run) + "\n" for run in runs).encode()
    try:
        path.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
    except OSError as error:
        raise AnyschedError(f"cannot write {path}: {error.strerror}") from None
