"""Random instances with the dimensions of the paper's experiments."""

import random
from collections import Counter
from dataclasses import replace

from anysched.errors import AnyschedError
from anysched_solvers.rostering.instance import (
    MAX_ASSIGNMENTS,
    MAX_DAYS,
    MAX_EMPLOYEES,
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

    `coverage` is the ratio of required shifts to the shifts in the employees' workload. Left
    out, it is about the most that the employees can cover.
    """
    rng = random.Random(f"roster {seed}")
    # All are always drawn, so that fixing one leaves the others as they were.
    drawn = rng.randint(5, 30), rng.choice((7, 14, 31)), rng.choice((20, 40))
    employees = drawn[0] if employees is None else employees
    days = drawn[1] if days is None else days
    weekly_hours = drawn[2] if weekly_hours is None else weekly_hours
    tightness = rng.uniform(0.995, 1.005)
    for what, value, least, most in (
        ("employees", employees, 1, MAX_EMPLOYEES),
        ("days", days, 1, MAX_DAYS),
        ("weekly hours", weekly_hours, 1, 56),
        ("coverage", coverage or 0, 0, 2),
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
    # Cover that some roster only just meets is what makes an instance hard.
    hidden = [slot for employee in staff for slot in _hidden_row(rng, employee, days, kinds)]
    if coverage is None:
        coverage = min(round(tightness * len(hidden) / (workload * employees), 3), 2)
    demand = _demand(rng, hidden, round(coverage * workload * employees), days, shift_types)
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
        *(line for e in staff for line in _requests(rng, e, days, names, share=0.3)),
        "\nSECTION_SHIFT_OFF_REQUESTS\n# EmployeeID, Day, ShiftID, Weight",
        *(line for e in staff for line in _requests(rng, e, days, names, share=0.2)),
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
    limit = max(round(workload / 4), 2)
    caps = [0 if rng.random() < 0.15 else limit + rng.randint(0, 2) for _ in kinds]
    # One shift without a cap can fill any pattern, which makes the employee feasible.
    caps[rng.choice([index for index, kind in enumerate(kinds) if kind < 2])] = days
    employee = Employee(
        name=name,
        max_shifts=tuple(caps),
        max_minutes=0,
        min_minutes=0,
        max_run=rng.choice((5, 5, 6)),
        min_run=rng.choice((2, 2, 3)),
        min_rest=2,
        max_weekends=(weekends_in(days) + 1) // 2,
        days_off=frozenset(rng.sample(range(days), (days + rng.randrange(14)) // 14)),
    )
    most = int(workload + rng.random())
    attainable = max(total for total in Patterns(employee, days).totals() if total <= most)
    least = max(attainable - 1, 0)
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


def _hidden_row(
    rng: random.Random, employee: Employee, days: int, kinds: list[int]
) -> list[tuple[int, int]]:
    """The days and shifts of a random valid row that works as much as it can."""
    patterns = Patterns(employee, days)
    total = max(total for total in patterns.totals() if total * _MINUTES <= employee.max_minutes)
    runs = patterns.choose(
        [total],
        [rng.uniform(-1, 1) for _ in range(days)],
        lambda day, worked: max(abs(worked - total * day / days) - 3, 0),
    )
    left, row = list(employee.max_shifts), []
    for run in runs:
        shift = rng.choice([shift for shift, cap in enumerate(left) if cap >= len(run)])
        for day in run:
            if rng.random() < 0.2:
                later = (s for s, cap in enumerate(left) if cap >= run.stop - day)
                shift = rng.choice([s for s in later if kinds[s] >= kinds[shift]])
            left[shift] -= 1
            row.append((day, shift))
    return row


def _demand(
    rng: random.Random, hidden: list[tuple[int, int]], total: int, days: int, shifts: int
) -> Counter[tuple[int, int]]:
    """Require what the hidden roster supplies, with random shifts more or fewer."""
    demand = Counter(rng.sample(hidden, min(total, len(hidden))))
    demand.update((rng.randrange(days), rng.randrange(shifts)) for _ in range(total - len(hidden)))
    return demand
