"""Refusals and warnings that name their line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anysched_solvers.mip.model import Flags, Ints

Cause = str | Callable[[int], str]
"""A text, or a function of the offending entry's index."""

_SHOWN = 3


class Malformed(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


def unsupported(what: str) -> str:
    return f"{what} are not supported"


def refuse(wrong: Flags, lines: Ints, cause: Cause) -> None:
    """Raise for the first entry that is wrong."""
    if wrong.any():
        first = int(wrong.argmax())
        raise Malformed(int(lines[first]), cause if isinstance(cause, str) else cause(first))


@dataclass(frozen=True)
class Notes:
    warn: Callable[[str], None]

    def at(self, line: int, text: str) -> None:
        self.warn(f"line {line}: {text}")

    def each(self, odd: Flags, lines: Ints, cause: Cause) -> None:
        """Warn of the first few odd entries, so that no kind crowds out the others."""
        found = np.flatnonzero(odd).tolist()
        for count, index in enumerate(found[:_SHOWN], 1):
            text = cause if isinstance(cause, str) else cause(index)
            more = f" ({len(found) - count} more like it)" if count == _SHOWN < len(found) else ""
            self.at(int(lines[index]), text + more)
