"""Scores a roster and lists the hard rules that it breaks. Shares no logic with the solver."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise, product

from anysched_solvers.rostering.instance import SATURDAY, Employee, Instance
from anysched_solvers.rostering.lines import quote
from anysched_solvers.rostering.parse import parse_instance
from anysched_solvers.rostering.roster import Roster, Row, read_roster


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    objective: int
    violations: list[str]
    """One line for each broken hard rule, and one if the roster claims another objective."""


def check_roster(instance: bytes, roster: bytes) -> CheckResult:
    """Check a JSON or XML roster. Raises InvalidInstance if either file is malformed."""
    parsed = parse_instance(instance)
    return evaluate(parsed, read_roster(roster, parsed))


def evaluate(instance: Instance, roster: Roster) -> CheckResult:
    """`check_roster` for files that are already read."""
    names = {employee.name for employee in instance.employees}
    violations = [
        f"employee {quote(name)} is not in the instance"
        for name in roster.shifts
        if name not in names
    ]
    rows = []
    for employee in instance.employees:
        row = roster.shifts.get(employee.name)
        faults = ["is missing from the roster"] if row is None else _faults(instance, employee, row)
        violations += [f"employee {quote(employee.name)} {fault}" for fault in faults]
        rows.append(row or [()] * instance.days)
    objective = _objective(instance, rows)
    if (claimed := roster.claimed_objective) is not None and claimed != objective:
        violations.append(f"the roster claims objective {claimed:.16g} but scores {objective}")
    return CheckResult(objective=objective, violations=violations)


def _objective(instance: Instance, rows: list[Row]) -> int:
    total = sum(r.weight for r in instance.on_requests if r.shift not in rows[r.employee][r.day])
    total += sum(r.weight for r in instance.off_requests if r.shift in rows[r.employee][r.day])
    staffed = Counter((day, s) for row in rows for day, cell in enumerate(row) for s in cell)
    for cover in instance.cover:
        surplus = staffed[cover.day, cover.shift] - cover.required
        total += surplus * cover.over_weight if surplus > 0 else -surplus * cover.under_weight
    return total


def _faults(instance: Instance, employee: Employee, row: Row) -> Iterator[str]:
    yield from _daily_faults(instance, employee, row)
    yield from _run_faults(employee, row)
    yield from _total_faults(instance, employee, row)


def _daily_faults(instance: Instance, employee: Employee, row: Row) -> Iterator[str]:
    for day, cell in enumerate(row):
        if len(cell) > 1:
            yield f"works {len(cell)} shifts on day {day}"
        if cell and day in employee.days_off:
            yield f"works on day {day}, a day off"
    for day, (today, tomorrow) in enumerate(pairwise(row)):
        for first, second in product(set(today), set(tomorrow)):
            if second in instance.shifts[first].not_followed_by:
                yield (
                    f"works {quote(instance.shifts[second].name)} on day {day + 1}, "
                    f"which may not follow {quote(instance.shifts[first].name)}"
                )


def _run_faults(employee: Employee, row: Row) -> Iterator[str]:
    start = 0
    for working, run in groupby(row, key=bool):
        length = len(list(run))
        inside = start > 0 and start + length < len(row)
        span = f"{length} day{'s' * (length > 1)} in a row from day {start}"
        if working and length > employee.max_run:
            yield f"works {span}; MaxConsecutiveShifts is {employee.max_run}"
        if working and inside and length < employee.min_run:
            yield f"works {span}; MinConsecutiveShifts is {employee.min_run}"
        if not working and inside and length < employee.min_rest:
            yield f"is off {span}; MinConsecutiveDaysOff is {employee.min_rest}"
        start += length


def _total_faults(instance: Instance, employee: Employee, row: Row) -> Iterator[str]:
    counts = Counter(shift for cell in row for shift in cell)
    for shift, count in sorted(counts.items()):
        if count > (cap := employee.max_shifts[shift]):
            yield f"works {count} of shift {quote(instance.shifts[shift].name)}; MaxShifts is {cap}"
    minutes = sum(instance.shifts[shift].minutes * count for shift, count in counts.items())
    if minutes > employee.max_minutes:
        yield f"works {minutes} minutes; MaxTotalMinutes is {employee.max_minutes}"
    if minutes < employee.min_minutes:
        yield f"works {minutes} minutes; MinTotalMinutes is {employee.min_minutes}"
    weekends = len({day // 7 for day, cell in enumerate(row) if cell and day % 7 >= SATURDAY})
    if weekends > employee.max_weekends:
        yield f"works {weekends} of the weekends; MaxWeekends is {employee.max_weekends}"
