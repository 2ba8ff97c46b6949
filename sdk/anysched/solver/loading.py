"""Finds a problem by `module[:object]` or `path/to/file.py[:object]`."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from anysched.errors import AnyschedError
from anysched.solver.answers import is_solution
from anysched.solver.problem import Description, Objective, Run, Sense, Solution


class Problem:
    """A user's function, module, class or object, with the optional members filled in."""

    def __init__(self, target: str) -> None:
        found = _find(target)
        if isinstance(found, type):
            found = found()
        self._solve = getattr(found, "solve", found)
        if not callable(self._solve):
            raise AnyschedError(f"{found!r} is not a function and has no `solve`")
        # `module:solve` would otherwise minimise in silence beside `sense = "max"`.
        owner = found
        if inspect.isfunction(found) and found.__name__ == "solve":
            owner = sys.modules.get(found.__module__)

        def member(name: str) -> Any:
            return getattr(found, name, getattr(owner, name, None))

        self._describe, self._prepare = member("describe"), member("prepare")
        self.sense: Sense = member("sense") or "min"
        if self.sense not in ("min", "max"):
            raise AnyschedError(f'`sense` must be "min" or "max", not {self.sense!r}')
        # A module may have these names for other things, such as importlib.metadata's `version`.
        self.traits: dict[str, bool | str] = {
            name: bool(value)
            for name in ("one_shot", "pausable", "resumes")
            if isinstance(value := member(name), int)
        }
        if isinstance(version := member("version"), str | int | float):
            self.traits["version"] = str(version)
        parameters = list(inspect.signature(self._solve).parameters.values())
        self.takes_run = len(parameters) > 1 and (
            parameters[1].name == "run" or parameters[1].default is inspect.Parameter.empty
        )

    def prepare(self) -> None:
        if self._prepare is not None:
            self._prepare()

    def describe(self, instance: bytes) -> Description:
        description = Description() if self._describe is None else self._describe(instance)
        if not isinstance(description, Description):
            raise TypeError("`describe` must return an anysched.solver.Description")
        return description

    def solve(self, instance: bytes, run: Run) -> Iterable[tuple[Objective, Solution]]:
        found = self._solve(instance, run) if self.takes_run else self._solve(instance)
        if isinstance(found, tuple) and len(found) == 2 and is_solution(found[1]):
            return [found]  # A solver that answers once may simply return.
        # A solver that only calls `run.report` is no generator, and returns None.
        return () if found is None else found


def _find(target: str) -> Any:
    place, _, path = (target, "", "") if target.endswith(".py") else target.partition(":")
    found: Any = _import_file(place) if place.endswith(".py") else _import_module(place)
    for name in filter(None, path.split(".")):
        if not hasattr(found, name):
            raise AnyschedError(f"{found!r} has no {name!r}")
        found = getattr(found, name)
    return found


def _import_module(name: str) -> ModuleType:
    # Last, so that a stray file in the working directory cannot replace a library.
    sys.path.append(os.getcwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise AnyschedError(f"there is no module named {name!r}") from None
        raise


def _import_file(path: str) -> ModuleType:
    folder, file_name = os.path.split(os.path.abspath(path))
    name = file_name.removesuffix(".py")
    spec = importlib.util.spec_from_file_location(
        f"_problem_{name}" if name in sys.modules else name, os.path.join(folder, file_name)
    )
    if spec is None or spec.loader is None or not os.path.isfile(path):
        raise AnyschedError(f"there is no file {path}")
    sys.path.insert(0, folder)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
