"""Moves runs between files and an estimator's database."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.refusals import Refusal
from anysched_common.model.curve_files import read_runs, write_runs
from anysched_common.wire.estimates import decode_run, encode_run
from anysched_estimator.validation import check_name, check_run
from anysched_tools.cli.history.sources import BATCH_RUNS, Source


def import_runs(source: Source, problem: str, files: Sequence[Path]) -> tuple[int, int]:
    """How many runs were read, and how many of them were new. A bad file stores nothing."""
    _check_problem(problem)
    messages = []
    for path in files:
        runs = read_runs(path, problem)
        if not runs:
            raise AnyschedError(f"{path} has no runs")
        for run in runs:
            try:
                message = encode_run(replace(run, curve=run.curve.thinned()))
                check_run(message)
            except (Refusal, UnicodeError) as error:
                raise AnyschedError(f"{path}, run {run.id[:60]!r}: {error}") from None
            messages.append(message)
    batches = [messages[at : at + BATCH_RUNS] for at in range(0, len(messages), BATCH_RUNS)]
    return len(messages), source.add(batches)


def export_runs(source: Source, problem: str, output: Path) -> int:
    _check_problem(problem)
    messages = list(source.read(problem))
    if not messages:
        raise AnyschedError(f"no runs of {problem!r} are stored; a starting history never is")
    write_runs(output, map(decode_run, messages))
    return len(messages)


def _check_problem(problem: str) -> None:
    check_name(problem, "the problem's name")
    if not problem.isprintable():
        raise AnyschedError(f"{problem!r} is not a problem's name")
