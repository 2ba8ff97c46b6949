"""Lines of text that know their number, so that every complaint can name it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted

MAX_MAGNITUDE = 1e9

_CONTENT = re.compile(r"\S[^\n]*")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Line(NamedTuple):
    """A line that is not blank, without the space around it."""

    position: int
    text: str

    def error(self, cause: str) -> InvalidInstance:
        return InvalidInstance(f"line {self.position}: {cause}")

    def fields(self, *names: str) -> list[str]:
        """Exactly one field for each name."""
        fields = self.text.split(maxsplit=len(names))
        if len(fields) != len(names):
            raise self.error(f"expected {', '.join(names)}; found {quoted(self.text)}")
        return fields

    def number(self, field: str, name: str, *, signed: bool = False) -> float:
        if not _NUMBER.fullmatch(field):
            hint = " (decimals take a point)" if "," in field else ""
            raise self.error(f"{name} must be a number, not {quoted(field)}{hint}")
        value = float(field)
        if abs(value) > MAX_MAGNITUDE:
            raise self.error(f"{name} {quoted(field)} is beyond the limit of {MAX_MAGNITUDE:,.0f}")
        if value < 0 and not signed:
            raise self.error(f"{name} must not be negative, but is {value:g}")
        return value

    def integer(self, field: str, name: str, low: int, high: int = int(MAX_MAGNITUDE)) -> int:
        if _NUMBER.fullmatch(field) and low <= (value := float(field)) <= high and value % 1 == 0:
            return int(value)
        raise self.error(
            f"{name} must be a whole number from {low} to {high:,}, not {quoted(field)}"
        )


def content_lines(
    text: str, start: int = 0, end: int | None = None, position: int = 1
) -> Iterator[Line]:
    """Every line but blank ones and comments, which begin with `#`. `position` is the first's."""
    for match in _CONTENT.finditer(text, start, len(text) if end is None else end):
        position += text.count("\n", start, match.start())
        start = match.end()
        if not match[0].startswith("#"):
            yield Line(position, match[0].rstrip())
