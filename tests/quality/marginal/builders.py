"""Small schedules for marginal, at time 0."""

from dataclasses import dataclass, field

import numpy as np

from anysched_common.model.controls import Control
from anysched_common.model.estimate import GAP_GRID, QUALITIES
from anysched_common.model.schedule import UNPLACED, Schedule
from anysched_common.wire.schedules import (
    decode_plan,
    decode_schedule,
    encode_plan,
    encode_schedule,
)
from anysched_quality.controllers import make_plan

WORST_MS = 10_000.0
SMOOTH = 0.003 * (GAP_GRID**-0.5 - 1)
FLAT = np.zeros(len(GAP_GRID))


def step_at(work_ms, drop=0.5):
    return np.where(work_ms > GAP_GRID * WORST_MS, drop, 0.0)


@dataclass
class Row:
    """A row with a resource is running. Those come first."""

    due_ms: float = 4000
    resource: int = UNPLACED
    start_ms: float = 0
    gaps: np.ndarray = field(default_factory=SMOOTH.copy)
    weight: float = 1
    least_ms: float = 0
    most_ms: float = WORST_MS
    worst_ms: float = WORST_MS
    problem: int = 0
    overhead_ms: float = 0


def schedule_of(rows, speeds=(1,), can_run=None):
    def column(name, kind=float):
        return np.array([getattr(row, name) for row in rows], kind)

    return Schedule(
        number=1,
        now_ms=0.0,
        control=Control("marginal"),
        running_count=sum(row.resource != UNPLACED for row in rows),
        speeds=np.array(speeds, float),
        can_run=np.array(can_run or [[True] * len(speeds)], bool),
        keys=np.arange(len(rows)),
        problems=column("problem", np.int32),
        resources=column("resource", np.int32),
        start_ms=column("start_ms"),
        due_ms=column("due_ms"),
        response_ms=np.maximum(column("due_ms") - column("start_ms"), 1),
        worst_case_ms=column("worst_ms"),
        estimate_ms=np.outer(column("worst_ms"), QUALITIES),
        gaps=column("gaps", np.float32),
        least_work_ms=column("least_ms"),
        most_work_ms=column("most_ms"),
        weights=column("weight"),
        overhead_ms=column("overhead_ms"),
    )


def work_of(rows, **fleet):
    """Each row's planned work. Both messages pass the checks that the services make."""
    schedule = decode_schedule(encode_schedule(schedule_of(rows, **fleet)))
    return decode_plan(encode_plan(make_plan(schedule)), schedule).work_ms
