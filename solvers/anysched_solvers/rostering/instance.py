"""A rostering instance. Employees and shift types are referred to by their position."""

from dataclasses import dataclass
from typing import NamedTuple

SATURDAY = 5

# Sizes bound the solver's memory; values keep every objective exact in a float.
MAX_DAYS = 1_100
MAX_EMPLOYEES = 2_000
MAX_SHIFT_TYPES = 100
MAX_ASSIGNMENTS = 10_000_000
MAX_LINES = 500_000
MAX_SHIFT_MINUTES = 10_080
MAX_REQUIREMENT = 10_000
MAX_WEIGHT = 1_000_000
MAX_LIMIT = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Shift:
    name: str
    minutes: int
    not_followed_by: frozenset[int]


@dataclass(frozen=True, kw_only=True)
class Employee:
    name: str
    max_shifts: tuple[int, ...]
    max_minutes: int
    min_minutes: int
    max_run: int
    min_run: int
    min_rest: int
    max_weekends: int
    days_off: frozenset[int] = frozenset()


class Request(NamedTuple):
    employee: int
    day: int
    shift: int
    weight: int


class Cover(NamedTuple):
    day: int
    shift: int
    required: int
    under_weight: int
    over_weight: int


@dataclass(frozen=True, kw_only=True)
class Instance:
    days: int
    shifts: tuple[Shift, ...]
    employees: tuple[Employee, ...]
    on_requests: tuple[Request, ...]
    off_requests: tuple[Request, ...]
    cover: tuple[Cover, ...]


def weekends_in(days: int) -> int:
    """How many weekends a horizon touches. Day 0 is a Monday."""
    return (days + 1) // 7
