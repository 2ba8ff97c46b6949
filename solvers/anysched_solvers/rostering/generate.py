"""Random instances with the dimensions of the paper's experiments."""

import random
from collections import Counter
from dataclasses import replace

from anysched.errors import AnyschedError
from anysched_solvers.rostering.instance import (
    MAX_ASSIGNMENTS,
    MAX_DAYS,
    MAX_EMPLOYEES,
    SATURDAY,
    Employee,
    weekends_in,
)
from anysched_solvers.rostering.patterns import Patterns

_MINUTES = 480
_MAX_SHIFT_TYPES = 32


def generate_instance(
    seed: int,
    *,
    employees: int | None = None,
    days: int | None = None,
    weekly_hours: float | None = None,
    coverage: float | None = None,
    shift_types: int = 3,
) -> str:
    """A feasible instance in the format of Curtois and Qu. A dimension left out is sampled.

    `coverage` is the ratio of required shifts to the shifts in the employees' workload.
    """
    rng = random.Random(f"roster {seed}")
    # All four are always drawn, so that fixing one leaves the others as they were.
    drawn = rng.randint(5, 30), rng.choice((7, 14, 31)), rng.choice((20, 40)), rng.uniform(0.8, 1)
    employees = drawn[0] if employees is None else employees
    days = drawn[1] if days is None else days
    weekly_hours = drawn[2] if weekly_hours is None else weekly_hours
    coverage = round(drawn[3], 2) if coverage is None else coverage
    for what, value, least, most in (
        ("employees", employees, 1, MAX_EMPLOYEES),
        ("days", days, 1, MAX_DAYS),
        ("weekly hours", weekly_hours, 1, 56),
        ("coverage", coverage, 0, 2),
        ("shift types", shift_types, 1, _MAX_SHIFT_TYPES),
        ("employees x days", employees * days, 1, MAX_ASSIGNMENTS // _MAX_SHIFT_TYPES),
    ):
        if not least <= value <= most:
            raise AnyschedError(f"{what} must be from {least} to {most}, not {value}")

    workload = weekly_hours * 60 / _MINUTES * days / 7
    # Early, late and night, in that order; no shift may be followed by an earlier kind.
    kinds = sorted(index % 3 for index in range(shift_types))
    names = [
        "ELN"[kind] + (str(kinds[:index].count(kind) + 1) if shift_types > 3 else "")
        for index, kind in enumerate(kinds)
    ]
    staff = [_employee(rng, f"P{n + 1}", days, workload, kinds) for n in range(employees)]
    demand = _demand(rng, round(coverage * workload * employees), days, kinds)
    lines = [
        f"# anysched roster generate --seed {seed} --employees {employees} --days {days} "
        f"--weekly-hours {weekly_hours:g} --coverage {coverage:g} --shift-types {shift_types}",
        "SECTION_HORIZON",
        str(days),
        "\nSECTION_SHIFTS\n# ShiftID, Length in minutes, Shifts that cannot follow",
        *(
            f"{name},{_MINUTES},{'|'.join(names[: kinds.index(kind)])}"
            for name, kind in zip(names, kinds, strict=True)
        ),
        "\nSECTION_STAFF\n# ID, MaxShifts, MaxTotalMinutes, MinTotalMinutes, MaxConsecutiveShifts,"
        " MinConsecutiveShifts, MinConsecutiveDaysOff, MaxWeekends",
        *(_staff_line(employee, names) for employee in staff),
        "\nSECTION_DAYS_OFF\n# EmployeeID, Days",
        *(",".join([e.name, *map(str, sorted(e.days_off))]) for e in staff if e.days_off),
        "\nSECTION_SHIFT_ON_REQUESTS\n# EmployeeID, Day, ShiftID, Weight",
        *(line for e in staff for line in _requests(rng, e, days, names, share=0.25)),
        "\nSECTION_SHIFT_OFF_REQUESTS\n# EmployeeID, Day, ShiftID, Weight",
        *(line for e in staff for line in _requests(rng, e, days, names, share=0.15)),
        "\nSECTION_COVER\n# Day, ShiftID, Requirement, Weight for under, Weight for over",
        *(
            f"{day},{name},{demand[day, shift]},100,1"
            for day in range(days)
            for shift, name in enumerate(names)
        ),
    ]
    return "\n".join(lines) + "\n"


def _employee(
    rng: random.Random, name: str, days: int, workload: float, kinds: list[int]
) -> Employee:
    caps = [0 if rng.random() < 0.2 else max(days // 4, 2) if kind == 2 else days for kind in kinds]
    # One shift without a cap can fill any pattern, which makes the employee feasible.
    caps[rng.choice([index for index, kind in enumerate(kinds) if kind < 2])] = days
    employee = Employee(
        name=name,
        max_shifts=tuple(caps),
        max_minutes=0,
        min_minutes=0,
        max_run=rng.choice((5, 5, 6)),
        min_run=2,
        min_rest=2,
        max_weekends=(weekends_in(days) + rng.randint(1, 2)) // 2,
        days_off=frozenset(rng.sample(range(days), (days + rng.randrange(14)) // 14)),
    )
    most = int(workload + rng.random())
    attainable = max(total for total in Patterns(employee, days).totals() if total <= most)
    least = max(attainable - 1 - days // 28, 0)
    return replace(employee, max_minutes=most * _MINUTES, min_minutes=least * _MINUTES)


def _staff_line(e: Employee, names: list[str]) -> str:
    caps = "|".join(f"{name}={cap}" for name, cap in zip(names, e.max_shifts, strict=True))
    limits = e.max_minutes, e.min_minutes, e.max_run, e.min_run, e.min_rest, e.max_weekends
    return ",".join([e.name, caps, *map(str, limits)])


def _requests(
    rng: random.Random, employee: Employee, days: int, names: list[str], share: float
) -> list[str]:
    """Requests for about `share` of the days, in blocks of one shift and weight."""
    usable = [name for name, cap in zip(names, employee.max_shifts, strict=True) if cap]
    lines: list[str] = []
    day = 0
    while day < days:
        length = rng.randint(1, 4)
        if rng.random() < share:
            shift, weight = rng.choice(usable), rng.randint(1, 3)
            lines += (
                f"{employee.name},{wanted},{shift},{weight}"
                for wanted in range(day, min(day + length, days))
                if wanted not in employee.days_off
            )
        day += length
    return lines


def _demand(
    rng: random.Random, total: int, days: int, kinds: list[int]
) -> Counter[tuple[int, int]]:
    """Spread the required shifts unevenly, with fewer at night and at weekends."""
    weights = {
        (day, shift): rng.uniform(0.6, 1.4)
        * (0.5 if kind == 2 else 1)
        * (0.7 if day % 7 >= SATURDAY else 1)
        for day in range(days)
        for shift, kind in enumerate(kinds)
    }
    scale = total / sum(weights.values())
    demand = Counter({slot: int(weight * scale) for slot, weight in weights.items()})
    by_remainder = sorted(weights, key=lambda slot: demand[slot] - weights[slot] * scale)
    demand.update(by_remainder[: total - demand.total()])
    return demand
