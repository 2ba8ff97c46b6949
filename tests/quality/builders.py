"""Schedules for tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from anysched_common.model.controls import Control
from anysched_common.model.estimate import QUALITIES
from anysched_common.model.schedule import Schedule


@dataclass
class Row:
    """A task on a resource. `estimate_ms` is ten times, or the last one of a linear function."""

    estimate_ms: float | Sequence[float]
    response_ms: float
    arrival_ms: float = 0.0
    resource: int = 0
    started_ms: float = 0.0
    """Read only for the first task of a resource, which is running."""


def schedule_of(
    control: str | Control,
    rows: Sequence[Row],
    speeds: Sequence[float] = (1.0,),
    now_ms: float = 0.0,
) -> Schedule:
    """Rows keep their order, so each resource's first task must come before any queued one."""
    estimates = np.array(
        [QUALITIES * r.estimate_ms if np.isscalar(r.estimate_ms) else r.estimate_ms for r in rows],
        float,
    ).reshape(len(rows), len(QUALITIES))
    free_ms: dict[int, float] = {}
    starts = []
    for row, estimate in zip(rows, estimates, strict=True):
        starts.append(free_ms.get(row.resource, row.started_ms))
        end_ms = starts[-1] + math.ceil(estimate[-1] / speeds[row.resource])
        free_ms[row.resource] = max(now_ms, end_ms)
    assert len({row.resource for row in rows[: len(free_ms)]}) == len(free_ms)
    return Schedule(
        number=7,
        now_ms=now_ms,
        control=Control.parse(control) if isinstance(control, str) else control,
        running_count=len(free_ms),
        speeds=np.array(speeds, float),
        can_run=np.ones((1, len(speeds)), bool),
        keys=np.arange(len(rows), dtype=np.int64),
        problems=np.zeros(len(rows), np.int32),
        resources=np.array([row.resource for row in rows], np.int32),
        start_ms=np.array(starts, float),
        due_ms=np.array([row.arrival_ms + row.response_ms for row in rows], float),
        response_ms=np.array([row.response_ms for row in rows], float),
        worst_case_ms=2 * estimates[:, -1],
        estimate_ms=estimates,
        gaps=np.empty((len(rows), 0), np.float32),
        least_work_ms=np.zeros(len(rows)),
        most_work_ms=2 * estimates[:, -1],
        weights=np.ones(len(rows)),
        overhead_ms=np.zeros(len(rows)),
    )


def _any_estimates(step_ms: st.SearchStrategy[int]) -> st.SearchStrategy[list[float]]:
    return st.lists(step_ms, min_size=10, max_size=10).map(lambda steps: list(np.cumsum(steps)))


ANY_SHAPE = _any_estimates(st.integers(0, 2000))
RISING = st.integers(0, 2**32).map(
    lambda seed: list(np.cumsum(np.random.default_rng(seed).uniform(1, 2000, 10)))
)
LINEAR = st.integers(1, 20_000).map(float)


@st.composite
def schedules(draw, control: str, estimates: st.SearchStrategy = ANY_SHAPE) -> Schedule:
    now_ms = 20_000.0
    speeds = draw(st.lists(st.floats(0.5, 3.0), min_size=1, max_size=3))
    queued = draw(st.lists(st.integers(0, len(speeds) - 1), max_size=8))
    rows = [
        Row(
            draw(estimates),
            response_ms=draw(st.integers(100, 30_000)),
            arrival_ms=now_ms - draw(st.integers(0, 5000)),
            resource=resource,
            started_ms=now_ms - draw(st.integers(0, 5000)),
        )
        for resource in [*range(len(speeds)), *queued]
    ]
    return schedule_of(control, rows, speeds, now_ms)
