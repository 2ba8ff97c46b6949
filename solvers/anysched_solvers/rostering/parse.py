"""Reads the instance format of Curtois and Qu."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from anysched_solvers.rostering.instance import (
    MAX_ASSIGNMENTS,
    MAX_DAYS,
    MAX_EMPLOYEES,
    MAX_LIMIT,
    MAX_REQUIREMENT,
    MAX_SHIFT_MINUTES,
    MAX_SHIFT_TYPES,
    MAX_WEIGHT,
    Cover,
    Employee,
    Instance,
    Request,
    Shift,
)
from anysched_solvers.rostering.lines import Line, quote, read_sections

_LIMITS = (
    "MaxTotalMinutes",
    "MinTotalMinutes",
    "MaxConsecutiveShifts",
    "MinConsecutiveShifts",
    "MinConsecutiveDaysOff",
    "MaxWeekends",
)


def parse_instance(data: bytes, checkpoint: Callable[[], None] = lambda: None) -> Instance:
    """Parse, or raise InvalidInstance. `checkpoint` is called at each line, and may raise."""
    sections = read_sections(data, checkpoint)

    def lines(name: str) -> Iterator[Line]:
        section = sections.get(f"SECTION_{name}")
        for line in section.lines if section else ():
            checkpoint()
            yield line

    days = _horizon(lines("HORIZON"))
    shifts = _names(lines("SHIFTS"), "shift", MAX_SHIFT_TYPES)
    staff = _names(lines("STAFF"), "employee", MAX_EMPLOYEES)
    if len(staff) * days * len(shifts) > MAX_ASSIGNMENTS:
        raise sections["SECTION_STAFF"].heading.error(
            f"{len(staff)} employees x {days} days x {len(shifts)} shifts "
            f"is over the limit of {MAX_ASSIGNMENTS}"
        )
    shift_types = tuple(_shift(line, shifts) for line in lines("SHIFTS"))
    employees = [_employee(line, days, shifts) for line in lines("STAFF")]
    for line in lines("DAYS_OFF"):
        name, *fields = line.split()
        index = line.find(name, "employee", staff)
        off = {line.integer(field, "the day", days - 1) for field in dict.fromkeys(fields)}
        employees[index] = replace(employees[index], days_off=employees[index].days_off | off)
    return Instance(
        days=days,
        shifts=shift_types,
        employees=tuple(employees),
        on_requests=tuple(_request(x, days, shifts, staff) for x in lines("SHIFT_ON_REQUESTS")),
        off_requests=tuple(_request(x, days, shifts, staff) for x in lines("SHIFT_OFF_REQUESTS")),
        cover=tuple(_cover(line, days, shifts) for line in lines("COVER")),
    )


def _horizon(lines: Iterator[Line]) -> int:
    line = next(lines)
    days = line.integer(line.text, "the number of days", MAX_DAYS, least=1)
    if extra := next(lines, None):
        raise extra.error("SECTION_HORIZON takes one line, the number of days")
    return days


def _names(lines: Iterable[Line], what: str, most: int) -> dict[str, int]:
    names: dict[str, int] = {}
    for line in lines:
        name = line.text.partition(",")[0].strip()
        if not name:
            raise line.error(f"the {what} has no ID")
        if name in names:
            raise line.error(f"{what} {quote(name)} is defined twice")
        if len(names) == most:
            raise line.error(f"an instance may have at most {most} {what}s")
        names[name] = len(names)
    return names


def _items(field: str) -> list[str]:
    return [item for part in field.split("|") if (item := part.strip())]


def _shift(line: Line, shifts: Mapping[str, int]) -> Shift:
    name, minutes, banned = line.fields("ShiftID", "Length", "CannotFollow", optional=1)
    return Shift(
        name=name,
        minutes=line.integer(minutes, "the shift's length", MAX_SHIFT_MINUTES),
        not_followed_by=frozenset(line.find(item, "shift", shifts) for item in _items(banned)),
    )


def _employee(line: Line, days: int, shifts: Mapping[str, int]) -> Employee:
    name, listed, *fields = line.fields("ID", "MaxShifts", *_LIMITS)
    caps: dict[int, int] = {}
    for item in _items(listed):
        shift, equals, cap = (part.strip() for part in item.rpartition("="))
        if not equals:
            raise line.error(f"MaxShifts takes entries like E=14, not {quote(item)}")
        index = line.find(shift, "shift", shifts)
        if index in caps:
            raise line.error(f"MaxShifts lists shift {quote(shift)} twice")
        caps[index] = line.integer(cap, "MaxShifts", MAX_LIMIT)
    max_minutes, min_minutes, max_run, min_run, min_rest, max_weekends = (
        line.integer(field, what, MAX_LIMIT) for field, what in zip(fields, _LIMITS, strict=True)
    )
    return Employee(
        name=name,
        max_shifts=tuple(caps.get(index, days) for index in range(len(shifts))),
        max_minutes=max_minutes,
        min_minutes=min_minutes,
        max_run=max_run,
        min_run=min_run,
        min_rest=min_rest,
        max_weekends=max_weekends,
    )


def _request(line: Line, days: int, shifts: Mapping[str, int], staff: Mapping[str, int]) -> Request:
    employee, day, shift, weight = line.fields("EmployeeID", "Day", "ShiftID", "Weight")
    return Request(
        line.find(employee, "employee", staff),
        line.integer(day, "the day", days - 1),
        line.find(shift, "shift", shifts),
        line.integer(weight, "the weight", MAX_WEIGHT),
    )


def _cover(line: Line, days: int, shifts: Mapping[str, int]) -> Cover:
    day, shift, required, under, over = line.fields(
        "Day", "ShiftID", "Requirement", "WeightForUnder", "WeightForOver"
    )
    return Cover(
        line.integer(day, "the day", days - 1),
        line.find(shift, "shift", shifts),
        line.integer(required, "the requirement", MAX_REQUIREMENT),
        line.integer(under, "the weight for under", MAX_WEIGHT),
        line.integer(over, "the weight for over", MAX_WEIGHT),
    )
