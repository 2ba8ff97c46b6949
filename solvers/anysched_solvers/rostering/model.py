"""Turns an instance into the arrays on which the compiled code works."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import gcd
from statistics import median_low

import numpy as np

from anysched_solvers.rostering.compiled.anneal import MOVE_SHAPE
from anysched_solvers.rostering.compiled.plan import MAX_UNITS, MAX_WINDOW, TABLE_SHAPE, Tables
from anysched_solvers.rostering.compiled.replan import HIGHEST, LOWEST, REQUIRED, Market
from anysched_solvers.rostering.compiled.state import BANNED, COST, OFF, Model, Rows, State
from anysched_solvers.rostering.instance import Instance

Checkpoint = Callable[[], None]


@dataclass(frozen=True, kw_only=True)
class Workspace:
    model: Model
    state: State
    tables: Tables
    market: Market
    smallest_weight: float
    largest_weight: float
    """Temperatures and prices are in proportion to these two."""


def build(
    instance: Instance,
    previous: Mapping[int, Rows],
    change_weight: int,
    seed: int,
    checkpoint: Checkpoint,
) -> Workspace:
    """A workspace in which nobody works yet. Each cell unlike `previous` costs `change_weight`."""
    model = _hard_rules(instance, checkpoint)
    employees, days, cells = model.cell_cost.shape
    state = State(
        rows=np.zeros((employees, days), np.int8),
        best=np.zeros((employees, days), np.int8),
        staffed=np.zeros((days, cells), np.int64),
        counts=np.zeros((employees, cells), np.int64),
        totals=np.zeros((employees, 5), np.int64),
        score=np.zeros(2, np.int64),
        move=np.zeros(MOVE_SHAPE, np.int64),
        random=np.array([seed], np.uint64),
    )
    state.staffed[:, OFF] = employees
    state.counts[:, OFF] = days
    state.score[COST], weights = _add_soft_rules(model, instance, checkpoint)
    for employee, row in previous.items():
        checkpoint()
        weights.add(change_weight)
        model.cell_cost[employee, np.arange(days), row] -= change_weight
        state.score[COST] += change_weight * np.count_nonzero(row)
    weights = weights - {0} or {1}
    smallest, largest = float(min(weights)), float(max(weights))
    return Workspace(
        model=model,
        state=state,
        tables=_tables(instance, checkpoint),
        market=_market(model, smallest, largest, checkpoint),
        smallest_weight=smallest,
        largest_weight=largest,
    )


def _hard_rules(instance: Instance, checkpoint: Checkpoint) -> Model:
    employees, days, cells = len(instance.employees), instance.days, len(instance.shifts) + 1
    minutes = [0, *(shift.minutes for shift in instance.shifts)]
    model = Model(
        cell_cost=np.empty((employees, days, cells), np.int64),
        cover_step=np.empty((days, cells, employees), np.int64),
        follows=np.ones((cells, cells), np.bool_),
        minutes=np.array(minutes, np.int64),
        caps=np.zeros((employees, cells), np.int64),
        usable=np.zeros((employees, cells), np.int64),
        limits=np.zeros((employees, 7), np.int64),
        unit=max(median_low(minutes[1:]), 1),
    )
    for day in range(days):
        checkpoint()
        model.cover_step[day] = 0
    for index, shift in enumerate(instance.shifts):
        model.follows[index + 1, [other + 1 for other in shift.not_followed_by]] = False
    for index, e in enumerate(instance.employees):
        checkpoint()
        model.caps[index] = days, *e.max_shifts
        usable = np.flatnonzero(model.caps[index])
        model.usable[index, : len(usable)] = usable
        runs = e.min_run, e.max_run, e.min_rest
        model.limits[index] = e.min_minutes, e.max_minutes, *runs, e.max_weekends, len(usable)
        model.cell_cost[index] = np.where(model.caps[index] == 0, BANNED, 0)
        model.cell_cost[index, list(e.days_off), 1:] = BANNED
    return model


def _add_soft_rules(
    model: Model, instance: Instance, checkpoint: Checkpoint
) -> tuple[int, set[int]]:
    """Returns what the soft rules cost when nobody works, and their weights."""
    idle, weights = 0, set()
    for employee, day, shift, weight in instance.on_requests:
        checkpoint()
        idle += weight
        weights.add(weight)
        model.cell_cost[employee, day, shift + 1] -= weight
    for employee, day, shift, weight in instance.off_requests:
        checkpoint()
        weights.add(weight)
        model.cell_cost[employee, day, shift + 1] += weight
    for day, shift, required, under, over in instance.cover:
        checkpoint()
        idle += required * under
        weights.update((under, over))
        model.cover_step[day, shift + 1, :required] -= under
        model.cover_step[day, shift + 1, required:] += over
    return idle, weights


def _tables(instance: Instance, checkpoint: Checkpoint) -> Tables:
    cells = len(instance.shifts) + 1
    units = np.zeros((len(instance.employees), cells), np.int64)
    for index, employee in enumerate(instance.employees):
        checkpoint()
        usable = zip(instance.shifts, employee.max_shifts, strict=True)
        lengths = [shift.minutes for shift, cap in usable if cap]
        unit = max(gcd(*lengths), -(-max(lengths, default=0) // MAX_UNITS), 1)
        units[index, : len(lengths) + 1] = unit, *(round(length / unit) for length in lengths)
    runs = MAX_WINDOW, MAX_WINDOW, cells
    return Tables(
        units=units,
        cost=np.zeros((MAX_WINDOW, cells), np.float32),
        row=np.zeros(MAX_WINDOW, np.int8),
        cheapest=np.zeros(TABLE_SHAPE, np.float32),
        run_cost=np.zeros(runs, np.float32),
        run_units=np.zeros(runs, np.int64),
        run_before=np.zeros(runs, np.int8),
        work=np.zeros(1, np.int64),
    )


def _market(model: Model, smallest: float, largest: float, checkpoint: Checkpoint) -> Market:
    employees, days, cells = model.cell_cost.shape
    slots = np.zeros((days, cells, 4), np.float32)
    for day, steps in enumerate(model.cover_step):
        checkpoint()
        slots[day, :, REQUIRED] = (steps < 0).sum(axis=1)
        slots[day, :, LOWEST], slots[day, :, HIGHEST] = -steps[:, -1], -steps[:, 0]
    return Market(
        slots=slots,
        cap_price=np.zeros((employees, cells), np.float32),
        inside=np.zeros(cells, np.int64),
        planned=np.zeros(cells, np.int64),
        old_row=np.zeros(days, np.int8),
        new_row=np.zeros(days, np.int8),
        days_planned=np.zeros(1, np.int64),
        noise=0.5 * smallest,
        cap_step=0.07 * (smallest * largest) ** 0.5,
    )
