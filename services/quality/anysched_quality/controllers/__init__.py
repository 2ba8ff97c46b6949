"""The controllers. Each is a pure function from a schedule to a plan."""

import functools
from collections.abc import Callable
from importlib import import_module

import numpy as np

from anysched_common.model.controls import CONTROLS, Control
from anysched_common.model.estimate import GAP_GRID, worst_case_estimate
from anysched_common.model.schedule import Plan, Schedule


def make_plan(schedule: Schedule) -> Plan:
    """The plan of the controller that the schedule names."""
    if not len(schedule):
        return Plan(schedule.number, np.empty(0), np.empty(0))
    return _controller(schedule.control.traits.module)(schedule)


def warm_up() -> None:
    """Compile every controller, or load it from numba's cache."""
    for name in CONTROLS:
        make_plan(_overload(Control(name)))


@functools.cache
def _controller(module: str) -> Callable[[Schedule], Plan]:
    plan: Callable[[Schedule], Plan] = import_module(f"{__name__}.{module}").plan
    return plan


def _overload(control: Control) -> Schedule:
    """Two tasks on one resource, late at quality 1 and on time at the minimum."""
    estimate = worst_case_estimate(1000.0)
    gap_columns = len(GAP_GRID) if control.traits.pauses else 0
    return Schedule(
        number=0,
        now_ms=0.0,
        control=control,
        running_count=1,
        speeds=np.ones(1),
        can_run=np.ones((1, 1), np.bool_),
        keys=np.arange(2, dtype=np.int64),
        problems=np.zeros(2, np.int32),
        resources=np.zeros(2, np.int32),
        start_ms=np.array([0.0, 1000.0]),
        due_ms=np.full(2, 1000.0),
        response_ms=np.full(2, 1000.0),
        worst_case_ms=np.full(2, 1000.0),
        estimate_ms=np.tile(estimate.times_ms, (2, 1)),
        gaps=np.tile(estimate.gaps[:gap_columns], (2, 1)),
        least_work_ms=np.zeros(2),
        most_work_ms=np.full(2, 1000.0),
        weights=np.ones(2),
        overhead_ms=np.zeros(2),
    )
