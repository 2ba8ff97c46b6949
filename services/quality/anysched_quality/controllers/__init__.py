"""The controllers. Each is a pure function from a schedule to a plan."""

from collections.abc import Callable, Mapping

import numpy as np

from anysched.errors import AnyschedError
from anysched_common.model.controls import Control
from anysched_common.model.estimate import GAP_GRID, worst_case_estimate
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers import (
    bisection,
    diminishing,
    fixed,
    individual,
    individual_piecewise,
    marginal,
    max_quality,
    min_quality,
    naive,
    random_quality,
    until_due,
)

__all__ = ["CONTROLLERS", "make_plan", "warm_up"]

CONTROLLERS: Mapping[str, Callable[[Schedule], Plan]] = {
    "marginal": marginal.plan,
    "bisection": bisection.plan,
    "individual": individual.plan,
    "individual-piecewise": individual_piecewise.plan,
    "max": max_quality.plan,
    "min": min_quality.plan,
    "random": random_quality.plan,
    "naive": naive.plan,
    "fixed": fixed.plan,
    "until-due": until_due.plan,
    "diminishing": diminishing.plan,
}


def make_plan(schedule: Schedule) -> Plan:
    """The plan of the controller that the schedule names."""
    controller = CONTROLLERS.get(schedule.control.name)
    if controller is None:
        raise AnyschedError(f"this version has no controller {schedule.control.name!r}")
    if not len(schedule):
        return Plan(schedule.number, np.empty(0), np.empty(0))
    return controller(schedule)


def warm_up() -> None:
    """Compile every controller, or load it from numba's cache."""
    for name in CONTROLLERS:
        make_plan(_overload(Control(name)))


def _overload(control: Control) -> Schedule:
    """Two tasks on one resource, late at quality 1 and on time at the minimum."""
    estimate = worst_case_estimate(1000.0)
    gap_columns = len(GAP_GRID) if control.traits.reads_gaps else 0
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
