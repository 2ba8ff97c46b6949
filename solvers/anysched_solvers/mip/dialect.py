"""Tells MPS from LP, and catches what HiGHS's MPS reader would misread without a word."""

import re
from typing import Literal

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted

Format = Literal["mps", "lp"]

_FLAGS = re.IGNORECASE | re.MULTILINE | re.ASCII
_FIRST_WORD = re.compile(r"^[^\S\n]*([^\s*\\]\S*)", _FLAGS)
_MPS_OPENERS = ("NAME", "ROWS", "OBJSENSE", "OBJSENCE", "OBJNAME")
_LP_OPENER = re.compile(r"min|max|subject|such|s\.?t\.?$", _FLAGS)
_SENSE = re.compile(r"^[ \t]*OBJSEN[SC]E\b(?:[ \t]*\n(?:\*.*)?)*[ \t]*(\S*)", _FLAGS)
_OBJECTIVE_NAME = re.compile(r"^[ \t]*OBJNAME\s+(\S+)", _FLAGS)
_FREE_ROW = re.compile(r"^[ \t]*N[ \t]+(\S+)", _FLAGS)
# A leading "\n" lets the search skip ahead, which "^" does not.
_COLUMNS = re.compile(r"\n[ \t]*COLUMNS[ \t]*$", _FLAGS)
_AFTER_COLUMNS = re.compile(r"\n[ \t]*(RHS|RANGES|BOUNDS|SOS|SETS|QUADOBJ|ENDATA)[ \t]*$", _FLAGS)
_END = re.compile(r"\n[ \t]*ENDATA\b", _FLAGS)
_KEYWORD_COLUMN = re.compile(r"\n[ \t]+(NAME|OBJSENSE|QCMATRIX|QSECTION|CSECTION)[ \t]", _FLAGS)
_UNPAIRED = re.compile(r"\n(?!\*)[ \t]*+\S++(?:[ \t]++\S++){3}[ \t]*+$", _FLAGS)
_PULP_SENSE = re.compile(r"\A\*SENSE:Maximize[ \t]*$", _FLAGS)


def detect_format(text: str) -> Format:
    """Judge by the first word that is in no comment."""
    first = _FIRST_WORD.search(text)
    if first is None:
        raise InvalidInstance("the file has only comments")
    if first[1].upper() in _MPS_OPENERS:
        return "mps"
    if _LP_OPENER.match(first[1]):
        return "lp"
    raise _error(
        text,
        first.start(1),
        f"neither MPS nor LP: expected NAME, ROWS, Minimize or Maximize, found {quoted(first[1])}",
    )


def check_mps(text: str, *, fixed_format: bool) -> None:
    """Refuse entries that HiGHS has dropped silently."""
    columns = _COLUMNS.search(text)
    if columns is None:
        raise InvalidInstance("the MPS file has no COLUMNS section")
    named = _OBJECTIVE_NAME.search(text, 0, columns.start())
    first = _FREE_ROW.search(text, 0, columns.start())
    if named and first and named[1] != first[1]:
        raise _error(text, named.start(1), "OBJNAME must name the first N row")
    if fixed_format:
        return
    after = _AFTER_COLUMNS.search(text, columns.end())
    span = columns.end(), after.start() if after else len(text)
    if match := _KEYWORD_COLUMN.search(text, *span):
        raise _error(text, match.start(1), f"HiGHS takes the variable {match[1]} for a keyword")
    if match := _UNPAIRED.search(text, *span):
        raise _error(text, match.end(), "expected a column, then one or two rows with a value each")


def require_end(text: str) -> None:
    if not _END.search(text):
        raise _error(text, len(text.rstrip()), "the MPS file ends without ENDATA")


def mps_maximises(text: str) -> bool:
    """HiGHS misses `OBJSENSE MAXIMIZE` on one line, and the comment that PuLP writes."""
    columns = _COLUMNS.search(text)
    sense = _SENSE.search(text, 0, columns.start() if columns else 0)
    if sense is None:
        return _PULP_SENSE.match(text) is not None
    if not sense[1].upper().startswith(("MIN", "MAX")):
        raise _error(text, sense.start(1), f"OBJSENSE must be MIN or MAX, not {quoted(sense[1])}")
    return sense[1].upper().startswith("MAX")


def mps_line(text: str, message: str) -> int | None:
    """The line that a message of HiGHS is about, if just one holds all that the message quotes."""
    quotes = re.findall(r'"([^"]*)"|\((\S+)\)', message)
    words = {word for pair in quotes for word in "".join(pair).split()}
    if not words:
        return None
    found = None
    for match in re.finditer(rf"(?<!\S){re.escape(max(sorted(words), key=len))}(?!\S)", text):
        start = text.rfind("\n", 0, match.start()) + 1
        end = text.find("\n", start)
        line = text[start : end if end >= 0 else None]
        if len(line) > 4096:
            return None
        if start != found and not line.startswith("*") and words <= set(line.split()):
            # An undefined name is wrong wherever it stands, so its first use will do.
            if "not defined" in message:
                return _line_at(text, start)
            if found is not None:
                return None
            found = start
    return None if found is None else _line_at(text, found)


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _error(text: str, offset: int, cause: str) -> InvalidInstance:
    return InvalidInstance(f"line {_line_at(text, offset)}: {cause}")
