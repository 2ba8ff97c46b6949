"""What more work is expected to gain, as steps along the lower convex hull of each task's curves.

So a flat stretch is worth the drop behind it, unless the due time comes before that drop. A task
has steps that improve its solution and, until it has one, steps that search for the first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled, inlined
from anysched_common.model.estimate import GAP_GRID, Floats
from anysched_common.model.schedule import Flags, Schedule
from anysched_quality.controllers.marginal.tasks import Numbers, Tasks

_POINTS = len(GAP_GRID)
_NEARLY_SURE = 0.01
"""No time is set aside for a search that is this unlikely to go on so long."""
_FINEST = 1 / 32
"""Of what an equal share of the fleet could do for it. A task's first step is no finer."""


class Steps(NamedTuple):
    """Each task's steps of one kind follow each other, with gains that fall."""

    tasks: Numbers
    searches: Flags
    gains: Floats
    """Weighted gap for each millisecond of load. No solution is a gap of 1.

    A step that gains nothing has minus the work at its end, so that such time is shared evenly.
    """
    loads_ms: Floats
    """The work that it is expected to take, which is less if the task may not need it."""
    spans_ms: Floats
    """The work that it takes if it is needed."""


def steps_of(schedule: Schedule, tasks: Tasks) -> Steps:
    room = (_POINTS + 1) * (len(schedule) + len(tasks.unsolved))
    steps = Steps(
        np.empty(room, np.int32), np.empty(room, np.bool_), *(np.empty(room) for _ in range(3))
    )
    finest = _FINEST * min(len(schedule.speeds) / len(schedule), 1.0)
    count = _fill(steps, tasks, schedule.gaps, schedule.worst_case_ms, finest)
    return Steps(*(column[:count] for column in steps))  # type: ignore[arg-type]


@compiled
def _fill(
    steps: Steps, tasks: Tasks, gaps: NDArray[np.float32], worst_ms: Floats, finest: float
) -> int:
    count, searching = 0, 0
    work_ms, loads_ms, values = np.empty(_POINTS + 2), np.empty(_POINTS + 2), np.empty(_POINTS + 2)
    chances, corners = np.zeros(_POINTS + 2), np.empty(_POINTS + 2, np.intp)
    for task in range(len(gaps)):
        solved, done_ms, worst = tasks.solved[task], tasks.done_ms[task], worst_ms[task]
        start_ms, end_ms, so_far = tasks.least_ms[task], tasks.usable_ms[task], 1.0
        skip_ms = finest * end_ms
        if not solved:
            unsolved, searching = tasks.unsolved[searching], searching + 1
            # An overdue task's steps say how good its chances are, and take no time from others.
            left_ms = tasks.left_ms[task] * tasks.speeds[task]
            last_ms = min(done_ms + left_ms, worst) if left_ms > 0 else worst
            last_ms = max(last_ms, done_ms)
            size = _sample(unsolved, 1.0, worst, done_ms, skip_ms, last_ms, work_ms, values)
            so_far, loads_ms[0] = max(values[0], 1e-30), 0.0
            values[0] = 1.0
            for point in range(1, size):
                values[point] = min(values[point] / so_far, values[point - 1])
                mean = (values[point] + values[point - 1]) / 2
                loads_ms[point] = loads_ms[point - 1] + mean * (work_ms[point] - work_ms[point - 1])
                if values[point] < _NEARLY_SURE:
                    size = point + 1
                    break
            weight = tasks.weights[task]
            count = _add(steps, count, task, True, weight, size, work_ms, loads_ms, values, corners)
            _sample(unsolved, 1.0, worst, start_ms, skip_ms, end_ms, work_ms, chances)
        curve = gaps[task]
        size = _sample(curve, curve[0], worst, start_ms, skip_ms, end_ms, work_ms, values)
        weight = tasks.weights[task] * min(tasks.most_gain[task] / max(values[0], 1e-30), 1.0)
        first = count
        count = _add(steps, count, task, False, weight, size, work_ms, work_ms, values, corners)
        for step in range(first, first if solved else count):
            before, after = chances[corners[step - first]], chances[corners[step - first + 1]]
            steps.loads_ms[step] *= max(1.0 - (before + after) / 2 / so_far, 1e-3)
    return count


@inlined
def _sample(
    curve: NDArray[np.float32],
    at_zero: float,
    worst_ms: float,
    start_ms: float,
    skip_ms: float,
    end_ms: float,
    work_ms: Floats,
    values: Floats,
) -> int:
    """The curve at both ends, and at the grid's points from `skip_ms` on. Returns how many."""
    size, point, time_ms = 0, 0, start_ms
    while True:
        while point < _POINTS and GAP_GRID[point] * worst_ms <= time_ms:
            point += 1
        work_ms[size], values[size], above_ms = time_ms, curve[-1], end_ms
        if point < _POINTS:
            above_ms = GAP_GRID[point] * worst_ms
            below_ms = GAP_GRID[point - 1] * worst_ms if point else 0.0
            below = curve[point - 1] if point else at_zero
            share = (time_ms - below_ms) / (above_ms - below_ms)
            values[size] = below + (curve[point] - below) * share
        size += 1
        if time_ms >= end_ms:
            return size
        time_ms = min(max(above_ms, skip_ms), end_ms)


@inlined
def _add(
    steps: Steps,
    count: int,
    task: int,
    searches: bool,
    weight: float,
    size: int,
    work_ms: Floats,
    loads_ms: Floats,
    values: Floats,
    corners: NDArray[np.intp],
) -> int:
    """Append the hull of values against loads, whose points are left in `corners`."""
    last, corners[0] = 0, 0
    for point in range(1, size):
        while True:
            corner = corners[last]
            load_ms = max(loads_ms[point] - loads_ms[corner], 1e-9)
            gain = max(values[corner] - values[point], 0.0) * weight / load_ms
            if last == 0 or gain == 0 or gain < steps.gains[count + last - 1]:
                break
            last -= 1
        step = count + last
        steps.tasks[step], steps.searches[step], steps.gains[step] = task, searches, gain
        steps.loads_ms[step], steps.spans_ms[step] = load_ms, work_ms[point] - work_ms[corner]
        last += 1
        corners[last] = point
    for step in range(last):
        if steps.gains[count + step] == 0:
            steps.gains[count + step] = -work_ms[corners[step + 1]]
    return count + last
