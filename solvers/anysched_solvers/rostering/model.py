"""Turns an instance into the kernel's arrays."""

from collections.abc import Callable, Mapping
from statistics import median_low

import numpy as np

from anysched_solvers.rostering import kernel
from anysched_solvers.rostering.instance import Instance
from anysched_solvers.rostering.kernel import BANNED, OFF, Model, Rows, State


def build(instance: Instance, seed: int, checkpoint: Callable[[], None]) -> tuple[Model, State]:
    """The model, and the state in which nobody works."""
    employees, days, cells = len(instance.employees), instance.days, len(instance.shifts) + 1
    minutes = [0, *(shift.minutes for shift in instance.shifts)]
    model = Model(
        cell_cost=np.zeros((employees, days, cells), np.int64),
        cover_step=np.zeros((days, cells, employees), np.int64),
        follows=np.ones((cells, cells), np.bool_),
        minutes=np.array(minutes, np.int64),
        caps=np.array([(days, *e.max_shifts) for e in instance.employees], np.int64),
        usable=np.zeros((employees, cells), np.int64),
        limits=np.zeros((employees, 7), np.int64),
        unit=max(median_low(minutes[1:]), 1),
    )
    for index, shift in enumerate(instance.shifts):
        model.follows[index + 1, [other + 1 for other in shift.not_followed_by]] = False
    for index, e in enumerate(instance.employees):
        checkpoint()
        usable = np.flatnonzero(model.caps[index])
        model.usable[index, : len(usable)] = usable
        runs = e.min_run, e.max_run, e.min_rest
        model.limits[index] = e.min_minutes, e.max_minutes, *runs, e.max_weekends, len(usable)
        model.cell_cost[index] = np.where(model.caps[index] == 0, BANNED, 0)
        model.cell_cost[index, list(e.days_off), 1:] = BANNED

    state = State(
        rows=np.zeros((employees, days), np.int8),
        best=np.zeros((employees, days), np.int8),
        staffed=np.zeros((days, cells), np.int64),
        counts=np.zeros((employees, cells), np.int64),
        totals=np.zeros((employees, 5), np.int64),
        score=np.zeros(3, np.int64),
        prices=np.zeros(employees, np.float64),
        move=np.zeros(kernel.MOVE_SHAPE, np.int64),
        random=np.array([seed], np.uint64),
    )
    state.staffed[:, OFF] = employees
    state.counts[:, OFF] = days
    state.score[kernel.COST] = _add_costs(model, instance, checkpoint)
    return model, state


def _add_costs(model: Model, instance: Instance, checkpoint: Callable[[], None]) -> int:
    """Enter the soft rules. Returns what they cost when nobody works."""
    idle = 0
    for employee, day, shift, weight in instance.on_requests:
        checkpoint()
        idle += weight
        model.cell_cost[employee, day, shift + 1] -= weight
    for employee, day, shift, weight in instance.off_requests:
        checkpoint()
        model.cell_cost[employee, day, shift + 1] += weight
    for day, shift, required, under, over in instance.cover:
        checkpoint()
        idle += required * under
        model.cover_step[day, shift + 1, :required] -= under
        model.cover_step[day, shift + 1, required:] += over
    return idle


def penalise_changes(model: Model, state: State, rows: Mapping[int, Rows], weight: int) -> None:
    """Charge for each cell that differs from these rows. Nobody may be working yet."""
    for employee, row in rows.items():
        model.cell_cost[employee, np.arange(len(row)), row] -= weight
        state.score[kernel.COST] += weight * np.count_nonzero(row)
