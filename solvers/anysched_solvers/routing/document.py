"""A VRPLIB file cut up by keyword, so that their order does not matter.

The `vrplib` package is no use here: it takes rows by position whatever their node numbers say,
refuses keywords after a section, knows two of TSPLIB's nine matrix formats and names no line.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted
from anysched_solvers.routing.distances import Floats
from anysched_solvers.routing.lines import Line, content_lines

T = TypeVar("T")

# A matrix's row may begin with a diagonal of "inf".
_KEYWORD = re.compile(r"^[^\S\n]*(?!(?:inf|infinity|nan)\b)([a-z_]+)[^\S\n]*:?(.*)", re.I | re.M)
_REMARKS = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EOF")


class Entry(NamedTuple):
    """A keyword's line, what follows it there, and the part of the text up to the next one."""

    line: Line
    value: str
    start: int
    end: int


class Index(NamedTuple):
    """What the first number of a section's rows counts."""

    noun: str
    keyword: str
    size: int


class Document:
    def __init__(self, text: str, keywords: Collection[str]) -> None:
        """Refuses any other keyword, so that no constraint is lost."""
        self._text = text
        self._entries: dict[str, Entry] = {}
        position, counted = 1, 0
        matches = _KEYWORD.finditer(text)
        first = next(matches, None)
        self._refuse_data(content_lines(text, 0, first.start() if first else None))
        for match, following in pairwise(chain([first], matches, [None])):
            if match is not None:
                position += text.count("\n", counted, match.start())
                counted = match.start()
                end = following.start() if following else len(text)
                entry = Entry(Line(position, match[0].strip()), match[2].strip(), match.end(), end)
                self._add(match[1].upper(), entry, keywords)

    def _add(self, key: str, entry: Entry, keywords: Collection[str]) -> None:
        if "EOF" in self and key != "EOF":
            raise entry.line.error("there is more after EOF; send one instance a task")
        if key not in _REMARKS:
            if key not in keywords:
                raise entry.line.error(f"{quoted(key)} is not a supported VRPLIB keyword")
            if key in self:
                raise entry.line.error(f"{key} is already on line {self[key].line.position}")
        if not key.endswith("_SECTION"):
            self._refuse_data(self._rows(entry))
        elif entry.value:
            raise entry.line.error(f"the data of {key} must begin on the next line")
        self._entries.setdefault(key, entry)

    def _refuse_data(self, lines: Iterator[Line]) -> None:
        for line in lines:
            raise line.error(f"expected a VRPLIB keyword, found {quoted(line.text)}")

    def _rows(self, entry: Entry) -> Iterator[Line]:
        return content_lines(self._text, entry.start, entry.end, entry.line.position)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __getitem__(self, key: str) -> Entry:
        if key not in self:
            raise InvalidInstance(f"the file ends without {key}")
        return self._entries[key]

    def require(self, *keys: str) -> None:
        """The file must have one of the keywords."""
        if not any(key in self for key in keys):
            raise InvalidInstance(f"the file ends without {' or '.join(keys)}")

    def refuse_with(self, key: str, *others: str) -> None:
        for other in others:
            if key in self and other in self:
                raise self[key].line.error(f"{key} cannot be combined with {other}")

    def number(self, key: str, default: float) -> float:
        return self[key].line.number(self[key].value, key) if key in self else default

    def choice(self, key: str, known: Collection[str], default: str) -> str:
        choice = self[key].value.strip('"').upper() if key in self else default
        if choice not in known:
            cause = f"{key} {quoted(self[key].value)} is not supported"
            raise self[key].line.error(f"{cause}; use one of {', '.join(known)}")
        return choice

    def rows(self, key: str) -> Iterator[Line]:
        """A section's lines; none if the file has no such section."""
        return self._rows(self[key]) if key in self else iter(())

    def cut_short(self, key: str, cause: str) -> InvalidInstance:
        """An error at the line that ends a section."""
        entry = self[key]
        lines = self._text[entry.start : entry.end + 1].rstrip().count("\n")
        return Line(entry.line.position + lines, "").error(cause)

    def section(self, key: str, index: Index, read: Callable[[Line, int], T]) -> list[T]:
        """What `read` makes of the row of each node or vehicle, in the order of their numbers."""
        self.require(key)
        found: dict[int, T] = {}
        for line in self.rows(key):
            number = line.integer(line.text.split(None, 1)[0], f"the {index.noun}", 1, index.size)
            if number in found:
                raise line.error(f"{index.noun} {number} is in {key} twice")
            found[number] = read(line, number - 1)
        if len(found) < index.size:
            missing = next(n for n in range(1, index.size + 1) if n not in found)
            cause = f"ends without {index.noun} {missing}, but {index.keyword} is {index.size}"
            raise self.cut_short(key, f"{key} {cause}")
        return [found[number] for number in sorted(found)]

    def table(
        self,
        key: str,
        index: Index,
        names: Sequence[str],
        check: Callable[[int, list[float]], str | None] = lambda row, values: None,
        *,
        signed: bool = False,
    ) -> Floats:
        """A section of numbers. `check` says what is wrong with a row, if anything."""

        def read(line: Line, row: int) -> list[float]:
            fields = zip(line.fields(index.noun, *names)[1:], names, strict=True)
            values = [line.number(field, name, signed=signed) for field, name in fields]
            if cause := check(row, values):
                raise line.error(cause)
            return values

        return np.array(self.section(key, index, read))

    def width(self, key: str) -> int:
        """How many values the first row of a section has."""
        return next((len(line.text.split()) - 1 for line in self.rows(key)), 0)
