"""Algorithm 1: earliest due date, onto the resource with the minimal completion time."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import Floats


def edd_order(due_ms: Floats, work_ms: Floats, arrival_ms: Floats) -> NDArray[np.intp]:
    """The selection policy: by due time, then processing time, then arrival."""
    order = np.argsort(due_ms)
    ordered = due_ms[order]
    # Sorting by three keys takes several times as long, and only ties need it.
    if (ordered[1:] == ordered[:-1]).any():
        return np.lexsort((arrival_ms, work_ms, due_ms))
    return order


def edd_mct(
    now_ms: float,
    speeds: Floats,
    can_run: NDArray[np.bool_],
    running_count: int,
    problems: NDArray[np.int32],
    work_ms: Floats,
    resources: NDArray[np.int32],
    start_ms: Floats,
    overrun: float,
) -> NDArray[np.bool_]:
    """The assignment policy. Fills in `resources` and `start_ms` for the queued rows.

    The rows are the running tasks, then the queued ones in `edd_order`; some resource can run each.
    `work_ms` is at quality 1. Returns which queued rows are the first on their resource.

    A task that is past its estimated completion is expected to go on for `overrun` times as long
    again. The paper has 0, with which a task can wait behind it while another resource idles.
    """
    earliest = np.full(len(speeds), now_ms)
    taken = np.zeros(len(speeds), np.bool_)
    for row in range(running_count):
        resource = resources[row]
        completion = start_ms[row] + math.ceil(work_ms[row] / speeds[resource])
        earliest[resource] = max(completion, now_ms + overrun * (now_ms - completion), now_ms)
        taken[resource] = True
    first = np.zeros(len(work_ms), np.bool_)
    completions = np.empty(len(speeds))
    barred = np.where(can_run, 0.0, np.inf)
    for row in range(running_count, len(work_ms)):
        work, bar = work_ms[row], barred[problems[row]]
        for resource in range(len(speeds)):
            completions[resource] = (
                earliest[resource] + np.ceil(work / speeds[resource]) + bar[resource]
            )
        best, soonest = 0, completions[0]
        for resource in range(1, len(speeds)):
            if completions[resource] < soonest:
                best, soonest = resource, completions[resource]
        resources[row], start_ms[row] = best, earliest[best]
        earliest[best] = soonest
        first[row], taken[best] = not taken[best], True
    return first


@functools.cache
def compiled_edd_mct() -> Callable[..., NDArray[np.bool_]]:
    """Made on demand, since the other policies need no compiler."""
    return compiled(edd_mct)


def warm_up() -> None:
    """Compile now, not inside the first burst."""
    one, index = np.ones(1), np.zeros(1, np.int32)
    can_run = np.ones((1, 1), np.bool_)
    compiled_edd_mct()(0.0, one, can_run, 0, index, one, index.copy(), one.copy(), 0.0)
