"""Prints, as JSON, the Python names and the flags of the anysched that runs it."""

import inspect
import json
import re
import runpy
import sys
import typing

import click

import anysched
import anysched.solver


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # A built-in's, such as an exception's.
        return None
    return [dict(zip(("name", "kind", "default"), row, strict=True)) for row in _rows(found)]


def _rows(found):
    for each in found:
        if typing.get_origin(each.annotation) is typing.Unpack:
            (keywords,) = typing.get_args(each.annotation)
            for name in keywords.__annotations__:
                yield (
                    name,
                    "KEYWORD_ONLY",
                    "unstated" if name in keywords.__optional_keys__ else None,
                )
        else:
            default = None if each.default is each.empty else _plain(each.default)
            yield each.name, each.kind.name, default


def _plain(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def names():
    found = {}
    for module in (anysched, anysched.solver):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _describe(value)
            if inspect.isclass(value):
                found[path]["bases"] = [
                    base.__name__
                    for base in value.__mro__
                    if base.__name__ in module.__all__ or base.__module__ == "builtins"
                ]
                for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
                    if not member.startswith("_") or re.fullmatch("__a?(enter|exit)__", member):
                        found[f"{path}.{member}"] = _describe(getattr(value, member, None))
    return found


def _describe(value):
    called = inspect.isroutine(value) or inspect.isclass(value)
    return {
        "awaited": inspect.iscoroutinefunction(value),
        "parameters": parameters(value) if called else None,
        "bases": [],
    }


def commands(command, path="anysched"):
    found = {path: {}}
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        spellings = [*each.opts, *each.secondary_opts]
        for key in [f"argument {arguments.index(each)}"] if each in arguments else spellings:
            found[path][key] = {
                "required": each.required,
                "takes_value": not getattr(each, "is_flag", False),
                "repeats": each.multiple or each.nargs == -1,
                "variable": each.envvar,
                "choices": list(getattr(each.type, "choices", ())),
            }
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{path} {name}")
    return found


def command_line():
    """The root command, caught as it is about to run, wherever its module may be."""
    caught = []
    click.Group.main = lambda group, *_, **__: caught.append(group)
    runpy.run_module("anysched_tools")
    return caught[0]


if __name__ == "__main__":
    json.dump({"names": names(), "commands": commands(command_line())}, sys.stdout)
