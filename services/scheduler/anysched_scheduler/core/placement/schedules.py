"""The pending tasks in the order of the policy, and the schedule that is made of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.controls import Policy
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import LEAST_CLAIM, MOST_CLAIM, UNPLACED, Schedule
from anysched_scheduler.core.placement.edd_mct import edd_order
from anysched_scheduler.core.state import State
from anysched_scheduler.core.table import Rows

_PROMOTED = 16
"""With one for each resource, the queued tasks that may start before the next schedule."""


@dataclass(slots=True)
class Lineup:
    """The estimated tasks that are running or could: a schedule's rows, without its columns."""

    rows: Rows
    running_count: int
    resources: NDArray[np.int32]
    start_ms: Floats
    cutoff_ms: float = math.inf
    """When the queued rows must be done, to leave their share to the tasks beyond the horizon."""


def make_schedule(state: State, lineup: Lineup, number: int, now_ms: float) -> Schedule:
    table, rows, fleet = state.table, lineup.rows, state.fleet.resources()
    problems, response_ms = table.problems[rows], table.response_ms[rows]
    margins = state.margins.of_rows(list(state.fleet.problems), problems, response_ms)
    reads_gaps = state.traits.reads_gaps
    due_ms = table.arrival_ms[rows] + response_ms - margins
    if lineup.cutoff_ms < math.inf:
        queued = slice(lineup.running_count, None)
        cut = due_ms[queued] > lineup.cutoff_ms
        due_ms[queued][cut] = lineup.cutoff_ms
        response_ms[queued][cut] = max(lineup.cutoff_ms - now_ms, 1.0)
    return Schedule(
        number=number,
        now_ms=now_ms,
        control=state.settings.control,
        running_count=lineup.running_count,
        speeds=fleet.speeds,
        can_run=fleet.can_run,
        keys=table.keys[rows],
        problems=problems,
        resources=lineup.resources,
        start_ms=lineup.start_ms,
        due_ms=due_ms,
        response_ms=response_ms,
        worst_case_ms=table.worst_case_ms[rows],
        estimate_ms=table.estimate_ms.take(rows, axis=0),
        gaps=table.gaps.take(rows, axis=0) if reads_gaps else np.empty((len(rows), 0), np.float32),
        least_work_ms=table.least_work_ms[rows],
        most_work_ms=table.most_work_ms[rows],
        weights=table.weights[rows],
        overhead_ms=state.margins.mean_delays(list(state.fleet.problems))[problems],
    )


def line_up(state: State, now_ms: float) -> Lineup:
    table, fleet = state.table, state.fleet.resources()
    running = [
        (task.row, attempt.supervisor.first_resource + attempt.slot, attempt.start_ms)
        for task in state.running.values()
        if (attempt := task.attempt) and attempt.slot is not None and task.worst_case_ms is not None
    ]
    queued = np.flatnonzero(table.queued & table.estimated)
    if not fleet.runnable.issuperset(state.fleet.problems):
        queued = queued[np.take(fleet.can_run.any(axis=1), table.problems[queued])]
    horizon, cutoff_ms = state.settings.horizon, math.inf
    if len(queued) > horizon:
        if state.traits.fills_time:
            left_ms = np.sort(table.rank[queued])[horizon:] - now_ms
            each_ms = (left_ms / np.arange(horizon + 1, len(queued) + 1)).min()
            cutoff_ms = now_ms + horizon * max(each_ms, 0.0)
        queued = queued[np.argpartition(table.rank[queued], horizon)[:horizon]]
    # Tasks of one rank start shortest first under EDD+MCT, and otherwise as they arrived.
    keys = table.keys[queued].astype(np.float64)
    ties = table.estimate_ms[queued, -1] if state.traits.policy is Policy.EDD_MCT else keys
    if state.traits.fills_time and len(queued) > 1:
        queued = _by_latest_start(state, queued, keys)
    else:
        queued = queued[edd_order(table.rank[queued], ties, keys)]
    count, total = len(running), len(running) + len(queued)
    lineup = Lineup(
        np.empty(total, np.intp),
        count,
        np.full(total, UNPLACED, np.int32),
        np.full(total, now_ms, np.float64),
        cutoff_ms,
    )
    lineup.rows[count:] = queued
    if running:
        rows, resources, start_ms = zip(*running, strict=True)
        lineup.rows[:count], lineup.resources[:count] = rows, resources
        lineup.start_ms[:count] = start_ms
    return lineup


def _by_latest_start(state: State, rows: Rows, keys: Floats) -> Rows:
    """Order by due time less planned time, or all ahead of a long task would be cut short for it.

    Only the front of the queue is given its new ranks, which keeps dispatch cheap.
    """
    table, speeds = state.table, state.fleet.resources().speeds
    response_ms = table.response_ms[rows]
    planned_ms = np.fmax(table.planned_work_ms[rows] / speeds.mean(), LEAST_CLAIM * response_ms)
    claim_ms = np.maximum(
        np.minimum(planned_ms, MOST_CLAIM * response_ms),
        np.minimum(table.least_work_ms[rows] / speeds.min(), response_ms),
    )
    ranks = np.minimum(table.rank[rows], table.arrival_ms[rows] + response_ms - claim_ms)
    order = edd_order(ranks, keys, keys)
    front = order[: len(speeds) + _PROMOTED]
    for index in front[ranks[front] < table.rank[rows[front]]].tolist():
        table.rank[rows[index]] = ranks[index]
        state.queues.push(table.task_at(rows.item(index)))
    return rows[order]
