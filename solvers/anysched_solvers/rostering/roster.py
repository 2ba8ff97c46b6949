"""Reads rosters: our JSON, and the XML in which the benchmark's solutions are published."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from anysched.solver import InvalidInstance, decode_text
from anysched_solvers.rostering.instance import MAX_EMPLOYEES, MAX_SHIFT_TYPES, Instance
from anysched_solvers.rostering.lines import clean_name, quote

Row = list[tuple[int, ...]]
"""For each day, the shifts that an employee works: at most one in a valid roster."""

_XML_ENCODING = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w-]+)")


@dataclass(frozen=True, kw_only=True)
class Roster:
    shifts: dict[str, Row]
    claimed_objective: float | None


def read_roster(
    data: bytes, instance: Instance, checkpoint: Callable[[], None] = lambda: None
) -> Roster:
    """Read either format, or raise InvalidInstance. Employees are not matched to the instance."""
    text = _decode(data)
    start = text.lstrip()[:1]
    if start == "<":
        return _read_xml(text, instance, checkpoint)
    if start == "{":
        return _read_json(text, instance, checkpoint)
    raise InvalidInstance(
        "line 1: expected a JSON object or XML" if start else "the roster is empty"
    )


def _decode(data: bytes) -> str:
    # An editor that saves in another encoding leaves the declaration as it was.
    if declared := _XML_ENCODING.match(data[:200]):
        for encoding in ("utf-8", declared[1].decode()):
            try:
                if "<Roster" in (text := data.decode(encoding)):
                    return text
            except (LookupError, ValueError):
                continue
    return decode_text(data)


def _shift(name: object, shifts: dict[str, int], employee: str, day: int) -> int:
    if isinstance(name, str) and (index := shifts.get(clean_name(name))) is not None:
        return index
    raise InvalidInstance(
        f"employee {quote(employee)}, day {day}: unknown shift {quote(str(name))}"
    )


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if (name := clean_name(key)) in result:
            raise InvalidInstance(f"{quote(name)} appears twice")
        result[name] = value
    return result


def _read_json(text: str, instance: Instance, checkpoint: Callable[[], None]) -> Roster:
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys, parse_int=float)
    except json.JSONDecodeError as error:
        raise InvalidInstance(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InvalidInstance("the JSON is nested too deeply") from None
    rows, claimed = document.get("shifts"), document.get("objective")
    if not isinstance(rows, dict):
        raise InvalidInstance('"shifts" must be an object with a list for each employee')
    if claimed is not None and not (isinstance(claimed, float) and abs(claimed) < float("inf")):
        raise InvalidInstance('"objective" must be a number')
    known = {shift.name: index for index, shift in enumerate(instance.shifts)}
    shifts: dict[str, Row] = {}
    for name, row in rows.items():
        checkpoint()
        if not isinstance(row, list) or len(row) != instance.days:
            raise InvalidInstance(
                f"employee {quote(name)} needs a list of {instance.days} entries, one a day"
            )
        shifts[name] = [
            () if cell is None else (_shift(cell, known, name, day),)
            for day, cell in enumerate(row)
        ]
    return Roster(shifts=shifts, claimed_objective=claimed)


def _read_xml(text: str, instance: Instance, checkpoint: Callable[[], None]) -> Roster:
    body = text.lstrip()  # XML allows nothing before its declaration.
    try:
        root = ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        cause = str(error).partition(":")[0]
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        raise InvalidInstance(f"line {line}: not valid XML: {cause}") from None
    except DefusedXmlException:
        raise InvalidInstance("XML entities are not allowed") from None
    if root.tag.rpartition("}")[2] != "Roster":
        raise InvalidInstance(f"the root element must be Roster, not {quote(root.tag)}")
    known = {shift.name: index for index, shift in enumerate(instance.shifts)}
    shifts: dict[str, Row] = {}
    # Direct children only: the reports of violations in some files have Employee elements too.
    for employee in root.findall("{*}Employee"):
        checkpoint()
        if not (name := clean_name(employee.get("ID", ""))):
            raise InvalidInstance("an Employee element has no ID")
        if name not in shifts and len(shifts) >= 2 * MAX_EMPLOYEES:
            raise InvalidInstance("the roster has too many employees")
        row = shifts.setdefault(name, [()] * instance.days)
        for assign in employee.findall("{*}Assign"):
            field = assign.findtext("{*}Day", "").strip()
            if not re.fullmatch("[0-9]{1,9}", field) or (day := int(field)) >= instance.days:
                raise InvalidInstance(
                    f"employee {quote(name)}: the day must be from 0 to {instance.days - 1}, "
                    f"not {quote(field)}"
                )
            if len(row[day]) == MAX_SHIFT_TYPES:
                raise InvalidInstance(f"employee {quote(name)}, day {day}: too many shifts")
            row[day] += (_shift(assign.findtext("{*}Shift", ""), known, name, day),)
    penalty = root.findtext("{*}Penalty", "").strip()
    claimed = float(penalty) if re.fullmatch(r"[0-9]{1,20}(\.[0-9]+)?", penalty) else None
    return Roster(shifts=shifts, claimed_objective=claimed)
