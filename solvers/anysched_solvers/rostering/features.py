"""What predicts how long an instance takes."""

from statistics import fmean

from anysched_solvers.rostering.instance import Instance


def features(instance: Instance) -> dict[str, float]:
    """The paper's four most influential features first, then other sizes and tightness."""
    employees, shifts = instance.employees, instance.shifts
    size = len(employees) * instance.days
    required = sum(cover.required for cover in instance.cover)
    length = max(fmean(shift.minutes for shift in shifts), 1)
    available = sum(min(e.max_minutes / length, instance.days) for e in employees)
    values = {
        "employees": len(employees),
        "days": instance.days,
        "required_shifts": required,
        "roster_size": size,
        "shift_types": len(shifts),
        "possible_assignments": sum(
            (instance.days - len(e.days_off)) * sum(cap > 0 for cap in e.max_shifts)
            for e in employees
        ),
        "available_shifts": available,
        "requests": len(instance.on_requests) + len(instance.off_requests),
        "weekly_hours": available * length / 60 / size * 7,
        "coverage": required / max(available, 1),
    }
    return {name: round(float(value), 3) for name, value in values.items()}


def worst_case_time(instance: Instance) -> float:
    """Seconds at speed 1 after which the search gains little."""
    size = len(instance.employees) * instance.days
    variety = max(len(instance.shifts) / 3, 1)
    return round(float(0.5 + 0.027 * size**0.75 * variety), 2)
