"""Finds the files that the estimator starts from."""

from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from anysched.errors import AnyschedError
from anysched_estimator.settings import Training


def shipped_history() -> dict[str, Path]:
    """By problem. No problem is imported, since each may load a solver library."""
    found = {
        folder.name: folder / "history.jsonl.gz"
        for folder in resources.files("anysched_solvers").iterdir()
    }
    return {problem: Path(str(file)) for problem, file in found.items() if file.is_file()}


def starting_history(given: Sequence[str], training: Training) -> dict[str, list[Path]]:
    """`given` has PROBLEM=FILE pairs. A problem's files replace what is shipped with it."""
    if training == "online":
        if given:
            raise AnyschedError("--training online starts from nothing, so it takes no --history")
        return {}
    files: dict[str, list[Path]] = {}
    for pair in given:
        problem, _, file = pair.partition("=")
        if not problem.strip() or not file:
            raise AnyschedError(f"--history takes PROBLEM=FILE, not {pair!r}")
        files.setdefault(problem.strip(), []).append(Path(file).expanduser())
    return {problem: [path] for problem, path in shipped_history().items()} | files
