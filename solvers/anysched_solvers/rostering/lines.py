"""Splits an instance file into sections of lines that can name their own faults."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple

from anysched.solver import InvalidInstance, decode_text
from anysched_solvers.rostering.instance import MAX_LINES

SECTIONS = (
    "SECTION_HORIZON",
    "SECTION_SHIFTS",
    "SECTION_STAFF",
    "SECTION_DAYS_OFF",
    "SECTION_SHIFT_ON_REQUESTS",
    "SECTION_SHIFT_OFF_REQUESTS",
    "SECTION_COVER",
)
_INTEGER = re.compile(r"([+-]?)([0-9]+)(?:\.0*)?")
_LINE = re.compile(r"[^\n]*\n?")


def clean_name(text: str) -> str:
    """One spelling for a name, however an editor composed its accents."""
    return unicodedata.normalize("NFC", text).strip()


def quote(text: str) -> str:
    """A user's text, short and printable enough for a one-line message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


class Line(NamedTuple):
    number: int
    text: str

    def error(self, cause: str) -> InvalidInstance:
        return InvalidInstance(f"line {self.number}: {cause}")

    def split(self) -> list[str]:
        return [field.strip() for field in self.text.split(",")]

    def fields(self, *names: str, optional: int = 0) -> list[str]:
        """One field for each name; the last `optional` ones may be missing."""
        fields = self.split()
        if not len(names) - optional <= len(fields) <= len(names):
            raise self.error(
                f"expected {len(names)} comma-separated field{'s' * (len(names) > 1)} "
                f"({', '.join(names)}), found {len(fields)}"
            )
        return fields + [""] * (len(names) - len(fields))

    def integer(self, text: str, what: str, most: int, least: int = 0) -> int:
        match = _INTEGER.fullmatch(text)
        if match is None:
            raise self.error(f"{what} must be a whole number, not {quote(text)}")
        # Twenty digits are already out of range, and int() refuses thousands of them.
        value = int(match[1] + (match[2].lstrip("0")[:20] or "0"))
        if not least <= value <= most:
            raise self.error(f"{what} must be from {least} to {most}, not {quote(text)}")
        return value

    def find(self, name: str, what: str, known: Mapping[str, int]) -> int:
        if name not in known:
            raise self.error(f"unknown {what} {quote(name)}")
        return known[name]


class Section(NamedTuple):
    heading: Line
    lines: list[Line]


def read_sections(data: bytes, checkpoint: Callable[[], None]) -> dict[str, Section]:
    """The file's sections, without comments and blank lines."""
    sections: dict[str, Section] = {}
    current = None
    count = 0
    for number, match in enumerate(_LINE.finditer(decode_text(data)), start=1):
        checkpoint()
        # Spreadsheets pad short rows with commas.
        text = clean_name(match[0]).rstrip(", \t")
        if not text or text.startswith("#"):
            continue
        line = Line(number, text)
        if (heading := text.upper()) in SECTIONS:
            if heading in sections:
                first = sections[heading].heading.number
                raise line.error(f"{heading} already began on line {first}")
            current = sections[heading] = Section(line, [])
        elif heading.startswith("SECTION_") and "," not in text:
            raise line.error(f"unknown section {quote(text)}")
        elif current is None:
            raise line.error(f"expected SECTION_HORIZON, found {quote(text)}")
        elif (count := count + 1) > MAX_LINES:
            raise line.error(f"an instance may have at most {MAX_LINES} lines of data")
        else:
            current.lines.append(line)
    if not sections:
        raise InvalidInstance("the instance is empty")
    for heading in ("SECTION_HORIZON", "SECTION_SHIFTS", "SECTION_STAFF", "SECTION_COVER"):
        if heading not in sections:
            raise line.error(f"the file ends without a {heading}")
        if not sections[heading].lines:
            raise sections[heading].heading.error(f"{heading} is empty")
    return sections
