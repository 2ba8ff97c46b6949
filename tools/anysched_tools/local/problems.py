"""Turns problem specs into the commands that start their solver processes."""

import re
import shlex
import sys
from collections.abc import Iterable
from importlib.metadata import entry_points
from importlib.util import find_spec

from anysched.errors import AnyschedError
from anysched.internal.limits import PROBLEM_NAME

ENTRY_POINT_GROUP = "anysched.problems"
BUILT_IN = {"rostering": None, "replay": None, "routing": "pyvrp", "mip": "highspy"}
"""Each with the library that its extra installs."""
_TARGET = re.compile(r"([\w.]+|.+\.py)(:[\w.]+)?")

Command = tuple[str, ...]


def installed_problems() -> dict[str, Command]:
    """The built-in problems that can run here, and those of entry points. Imports none of them."""
    targets = {
        name: f"anysched_solvers.{name}"
        for name, library in BUILT_IN.items()
        if all(find_spec(each) for each in (library, f"anysched_solvers.{name}") if each)
    }
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        targets.setdefault(entry.name, ":".join(filter(None, (entry.module, entry.attr))))
    return {name: _hosted(target) for name, target in targets.items()}


def resolve_problems(specs: Iterable[str]) -> dict[str, Command]:
    """With no specs, every installed problem."""
    problems: dict[str, Command] = {}
    for name, command in map(resolve_problem, specs):
        if problems.setdefault(name, command) != command:
            raise AnyschedError(f"two different problems are named {name!r}")
    return problems or installed_problems()


def resolve_problem(spec: str, *, needs_name: bool = True) -> tuple[str, Command]:
    """NAME, NAME=MODULE[:OBJECT], NAME=FILE.py[:OBJECT] or NAME=exec:COMMAND LINE."""
    spec = spec.strip()
    name, equals, target = (part.strip() for part in spec.partition("="))
    if spec.startswith("exec:") or (not equals and (":" in spec or spec.endswith(".py"))):
        if needs_name:
            raise AnyschedError(f"the problem {spec!r} needs a name: write NAME={spec}")
        return "solver", _command(spec)
    if not PROBLEM_NAME.fullmatch(name):
        raise AnyschedError(
            f"{name!r} cannot name a problem: use up to 64 letters, digits, '_', '.' and '-'"
        )
    return name, _command(target) if equals else _installed(name)


def _installed(name: str) -> Command:
    installed = installed_problems()
    if name in installed:
        return installed[name]
    if BUILT_IN.get(name):
        raise AnyschedError(f"{name} needs {BUILT_IN[name]}: pip install 'anysched[{name}]'")
    raise AnyschedError(
        f"unknown problem {name!r}: choose from {', '.join(sorted(installed))}, "
        "or write NAME=MODULE:OBJECT or NAME=exec:COMMAND"
    )


def _command(target: str) -> Command:
    if not target.startswith("exec:"):
        if not _TARGET.fullmatch(target):
            raise AnyschedError(f"{target!r} is not MODULE:OBJECT, FILE.py:OBJECT or exec:COMMAND")
        return _hosted(target)
    try:
        words = shlex.split(target.removeprefix("exec:"))
    except ValueError as error:
        raise AnyschedError(f"cannot read {target!r}: {str(error).lower()}") from None
    if not words:
        raise AnyschedError("exec: must be followed by a command")
    return tuple(words)


def _hosted(target: str) -> Command:
    # -P keeps the working directory from shadowing the standard library.
    return (sys.executable, "-P", "-m", "anysched.solver", target)
