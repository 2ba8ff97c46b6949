"""Numbers as spreadsheets write them, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

_OTHER_MARK = {".": ",", ",": "."}
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"


def _pattern(mark: str) -> re.Pattern[str]:
    point, separator = re.escape(mark), f"(?:{re.escape(_OTHER_MARK[mark])}|{_SPACES})"
    # Indian grouping has pairs above the thousands: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{separator}\d{{2,3}})*{separator}\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER_MARK}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the numbers show, or None if none of them shows one or they disagree."""
    shown = {next(iter(found)) for cell in set(cells) if len(found := _readings(cell)) == 1}
    return shown.pop() if len(shown) == 1 else None


def parse_number(cell: str, mark: str | None) -> float:
    """Raises ValueError, also for a number such as 1.234 unless the decimal mark is known."""
    readings = _readings(cell)
    if mark is not None and mark in readings:
        return readings[mark]
    values = sorted(set(readings.values()), key=abs)
    if not values:
        raise ValueError("is not a number" if cell else "is empty")
    if len(values) > 1:
        raise ValueError(
            f"could be {values[1]:g} or a fraction; "
            f"write {values[1]:g} without a thousands separator, or the fraction as {cell}0"
        )
    return values[0]


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it fits."""
    cell = cell.replace("\u2212", "-")
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(cell):
            digits = re.sub(_SPACES, "", cell).replace(_OTHER_MARK[mark], "").replace(mark, ".")
            if math.isfinite(value := float(digits)):
                readings[mark] = value
    return readings
