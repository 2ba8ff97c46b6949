"""Workloads, and their CSV files. docs/formats.md describes the format."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_DURATION_MS
from anysched.solver import decode_text
from anysched_tools.simulator.spreadsheet_numbers import decimal_mark, parse_number

REQUIRED = ("arrival_ms", "instance", "response_ms")
COLUMNS = (*REQUIRED, "weight", "min_quality", "hard_deadline", "tenant")
_TRUTHS = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_DELIMITERS = ",;\t|"
_RANGES = {
    "arrival_ms": (0.0, 1e13, "from 0 to 10^13"),
    "response_ms": (1e-3, MAX_DURATION_MS, "above 0 and at most a year"),
    "weight": (1e-6, 1e6, "from 0.000001 to 1000000"),
    "min_quality": (0.0, 1.0, "from 0 to 1"),
}


@dataclass(frozen=True, slots=True, order=True)
class Arrival:
    arrival_ms: float
    instance: str
    """The id of the task's curve."""
    response_ms: float
    weight: float = 1.0
    min_quality: float = 0.0
    hard_deadline: bool = False
    tenant: str = ""


class _BadLine(Exception):
    def __init__(self, number: int, cause: str) -> None:
        super().__init__(f"line {number}: {cause}")


def read_workload(path: Path, instances: Iterable[str]) -> list[Arrival]:
    """The rows in order of arrival. Each must name one of `instances`."""
    try:
        text = decode_text(path.read_bytes())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AnyschedError(f"cannot read {path}: {cause}") from None
    known = {unicodedata.normalize("NFC", name): name for name in instances}
    try:
        rows = list(_rows(text))
        mark = decimal_mark(row.get(column, "") for _, row in rows for column in _RANGES)
        workload = sorted(_arrival(number, row, mark, known) for number, row in rows)
    except _BadLine as error:
        raise AnyschedError(f"{path}, {error}") from None
    if not workload:
        raise AnyschedError(f"{path} has no tasks")
    return workload


def write_workload(path: Path, workload: Sequence[Arrival]) -> None:
    rows = [astuple(each) for each in workload]
    usual = astuple(Arrival(0, "", 0))
    count = next(n for n in (3, 5, len(COLUMNS)) if all(row[n:] == usual[n:] for row in rows))
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[:count])
            writer.writerows(map(_cell, row[:count]) for row in rows)
    except OSError as error:
        raise AnyschedError(f"cannot write {path}: {error.strerror}") from None


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    # Three decimals would read like a thousands separator.
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.6f}".rstrip("0").rstrip("."))


def _rows(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each task's line number, and its cells by column."""
    lines = text.split("\n")
    if not text.strip():
        return
    header_line, delimiter, header = _find_header(lines)
    width = max(index for index, name in enumerate(header, 1) if name)
    body = io.StringIO("\n".join(lines[header_line:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    while True:
        number = header_line + reader.line_num + 1
        try:
            cells = [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            raise _BadLine(number, f"{error}; is a quotation mark left open?") from None
        if not any(cells) or _is_comment(cells) or _is_header(cells):
            continue
        # A comma inside a number moves its digits under the next column, which may be optional.
        shifted = delimiter == "," and len(cells) > len(header) and header[-1] not in REQUIRED
        if shifted or any(cells[width:]):
            cause = f"{len(cells)} cells for {width} columns; quote a cell that holds {delimiter!r}"
            raise _BadLine(number, cause)
        yield number, dict(zip(header, cells, strict=False))


def _find_header(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """The first line that names the required columns: its number, delimiter and names."""
    closest = (next(number for number, line in enumerate(lines, 1) if line.strip()), [*REQUIRED])
    for number, line in enumerate(lines[:100], 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:65_536]], delimiter=delimiter, skipinitialspace=True))
            names = [_column_name(cell) for cell in cells]
            missing = [column for column in REQUIRED if column not in names]
            if not missing:
                for column in COLUMNS:
                    if names.count(column) > 1:
                        raise _BadLine(number, f"two columns are named {column}")
                return number, delimiter, names
            if len(missing) < len(closest[1]):
                closest = (number, missing)
    raise _BadLine(closest[0], f"the header has no column {' or '.join(closest[1])}")


def _column_name(cell: str) -> str:
    """Case, spaces and punctuation make no difference: `Arrival (ms)` is arrival_ms."""
    letters = re.sub(r"[\W_]", "", cell).casefold()
    return next((name for name in COLUMNS if name.replace("_", "") == letters), letters)


def _is_header(cells: Sequence[str]) -> bool:
    """Files that were joined repeat it."""
    return not any(map(str.isdecimal, cells)) and set(REQUIRED) <= set(map(_column_name, cells))


def _is_comment(cells: Sequence[str]) -> bool:
    """A spreadsheet's errors, such as #N/A, are not comments, and neither is an id such as #7."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _arrival(
    number: int, row: Mapping[str, str], mark: str | None, known: Mapping[str, str]
) -> Arrival:
    values = {}
    for column, (low, high, allowed) in _RANGES.items():
        cell = row.get(column, "")
        if cell or column in REQUIRED:
            what = f"{column} {cell[:40]!r}" if cell else column
            try:
                values[column] = parse_number(cell, mark)
            except ValueError as error:
                raise _BadLine(number, f"{what} {error}") from None
            if not low <= values[column] <= high:
                raise _BadLine(number, f"{what} must be {allowed}")
    name = unicodedata.normalize("NFC", row.get("instance", ""))
    if name not in known:
        raise _BadLine(number, f"no curve has the id {name[:80]!r}")
    hard = _TRUTHS.get(row.get("hard_deadline", "").casefold())
    if hard is None:
        raise _BadLine(number, f"hard_deadline {row['hard_deadline'][:40]!r} must be 0 or 1")
    tenant = unicodedata.normalize("NFC", row.get("tenant", ""))
    if tenant and not re.fullmatch(r"\w[\w. -]{0,63}", tenant):
        raise _BadLine(number, f"tenant {tenant[:40]!r} must be a name of letters and digits")
    return Arrival(instance=known[name], hard_deadline=hard, tenant=tenant, **values)
