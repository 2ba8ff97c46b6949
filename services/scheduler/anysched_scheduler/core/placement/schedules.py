"""The pending tasks in the order of the policy, and the schedule that is made of them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.controls import Policy
from anysched_common.model.estimate import Floats
from anysched_common.model.schedule import UNPLACED, PauseColumns, Schedule
from anysched_scheduler.core.fleet import Attempt
from anysched_scheduler.core.placement.edd_mct import edd_order
from anysched_scheduler.core.state import State
from anysched_scheduler.core.table import Rows
from anysched_scheduler.core.tasks import PendingTask

_HURRIED_MS = 1000.0
"""A task that a client has stopped is planned as if its first solution were wanted this soon."""


@dataclass(slots=True)
class Sequence:
    """A schedule's rows: the tasks that run, those that are held, and those that could start."""

    rows: Rows
    running_count: int
    resources: NDArray[np.int32]
    start_ms: Floats
    placed: list[tuple[PendingTask, Attempt]]
    cutoffs_ms: dict[int, float]
    """By tenant, when its queued rows must be done, for the sake of those beyond the horizon."""


def in_order(state: State) -> Sequence:
    table, now_ms = state.table, state.now_ms
    placed = state.placed()
    running = [each for each in placed if each[1].slot is not None]
    placed = running + [each for each in placed if each[1].slot is None and state.traits.pauses]
    queued, cutoffs_ms = _within_horizon(state)
    # Tasks of one rank start shortest first under EDD+MCT, and otherwise as they arrived.
    keys = table.keys[queued].astype(np.float64)
    ties = table.estimate_ms[queued, -1] if state.traits.policy is Policy.EDD_MCT else keys
    count, total = len(placed), len(placed) + len(queued)
    rows, resources = np.empty(total, np.intp), np.full(total, UNPLACED, np.int32)
    start_ms = np.full(total, now_ms, np.float64)
    rows[:count] = [task.row for task, _ in placed]
    rows[count:] = queued[edd_order(table.rank[queued], ties, keys)]
    resources[:count] = [each.supervisor.first_resource + (each.slot or 0) for _, each in placed]
    start_ms[: len(running)] = [each.since_ms - each.ran_ms for _, each in running]
    return Sequence(rows, len(running), resources, start_ms, placed, cutoffs_ms)


def make_schedule(state: State, sequence: Sequence, number: int) -> Schedule:
    table, rows, fleet = state.table, sequence.rows, state.fleet.resources()
    names, problems = list(state.fleet.problems), table.problems[rows]
    response_ms = table.response_ms[rows]
    margins_ms = state.margins.of_rows(names, problems, response_ms)
    due_ms = table.arrival_ms[rows] + response_ms - margins_ms
    for tenant, cutoff_ms in sequence.cutoffs_ms.items():
        cut = (due_ms > cutoff_ms) & (table.tenants[rows] == tenant) & table.queued[rows]
        due_ms[cut], response_ms[cut] = cutoff_ms, max(cutoff_ms - state.now_ms, 1.0)
    least_ms = np.maximum(table.least_work_ms[rows], table.first_solution_ms[rows])
    schedule = Schedule(
        number=number,
        now_ms=state.now_ms,
        control=state.settings.control,
        running_count=sequence.running_count,
        speeds=fleet.speeds,
        can_run=fleet.can_run,
        keys=table.keys[rows],
        problems=problems,
        resources=sequence.resources,
        start_ms=sequence.start_ms,
        due_ms=due_ms,
        response_ms=response_ms,
        worst_case_ms=table.worst_case_ms[rows],
        estimate_ms=table.estimate_ms.take(rows, axis=0),
        gaps=np.empty((len(rows), 0), np.float32),
        least_work_ms=least_ms,
        most_work_ms=np.maximum(table.most_work_ms[rows], least_ms),
        weights=table.weights[rows],
        overhead_ms=state.margins.mean_delays(names)[problems],
    )
    return _with_pausing(state, sequence, schedule) if state.traits.pauses else schedule


def _within_horizon(state: State) -> tuple[Rows, dict[int, float]]:
    """Each tenant's problems get equal parts of it, so that no backlog hides another."""
    table, fleet, horizon = state.table, state.fleet.resources(), state.settings.horizon
    queued = np.flatnonzero(table.queued)
    if not fleet.runnable.issuperset(state.fleet.problems):
        queued = queued[np.take(fleet.can_run.any(axis=1), table.problems[queued])]
    if len(queued) <= horizon:
        return queued, {}
    groups = table.tenants[queued] * len(state.fleet.problems) + table.problems[queued]
    present = np.flatnonzero(np.bincount(groups))
    room, parts, cutoffs_ms = max(horizon // len(present), 1), [], dict[int, float]()
    for group in present.tolist():
        own = queued[groups == group]
        if len(own) > room and state.traits.pauses:
            left_ms = np.sort(table.rank[own])[room:] - state.now_ms
            each_ms = max((left_ms / np.arange(room + 1, len(own) + 1)).min(), 0.0)
            tenant = group // len(state.fleet.problems)
            cutoff_ms = state.now_ms + room * each_ms
            cutoffs_ms[tenant] = min(cutoff_ms, cutoffs_ms.get(tenant, math.inf))
        parts.append(own[np.argpartition(table.rank[own], room)[:room]] if len(own) > room else own)
    return np.concatenate(parts), cutoffs_ms


def _with_pausing(state: State, sequence: Sequence, schedule: Schedule) -> Schedule:
    table, rows, fleet, now_ms = state.table, sequence.rows, state.fleet.resources(), state.now_ms
    gaps, solved, done_ms = table.gaps.take(rows, 0), table.solved[rows], table.kept_work_ms[rows]
    least_ms, most_ms = table.least_work_ms[rows], table.most_work_ms[rows]
    yields, turn_ms = np.ones(len(rows), np.bool_), np.zeros(len(rows))
    if fleet.one_shot:
        # A run that ends without a solution is lost, so that chance is part of its gap.
        shot = np.array([name in fleet.one_shot for name in state.fleet.problems])[
            schedule.problems
        ]
        gaps[shot] += table.unsolved[rows[shot]] * (1 - gaps[shot].clip(max=1))
        least_ms[shot], solved[shot], yields[shot] = schedule.least_work_ms[shot], True, False
    for index, (task, attempt) in enumerate(sequence.placed):
        done_ms[index] += attempt.work_ms(now_ms)
        yields[index] = _yields(state, task, attempt)
        if attempt.slot is not None:
            turn_ms[index] = now_ms - task.turns[-1].start_ms
        if attempt.solver.one_shot and attempt.budget is not None:
            least_ms[index] = most_ms[index] = attempt.budget.time_ms * attempt.supervisor.speed
    hurried = table.rank[rows] == -math.inf
    soon_ms = now_ms + np.maximum(done_ms[hurried] / fleet.fastest, _HURRIED_MS)
    schedule.due_ms[hurried] = np.minimum(schedule.due_ms[hurried], soon_ms)
    tenants = [each.advance(now_ms) for each in state.tenants.values()]
    pausing = PauseColumns(
        hosts=fleet.hosts,
        done_ms=done_ms,
        turn_ms=turn_ms,
        solved=solved,
        yields=yields,
        unsolved=table.unsolved.take(rows[~solved], axis=0),
        most_gain=table.most_gain[rows],
        tenants=table.tenants[rows],
        shares=np.array([each.share for each in tenants], np.float64),
        uses=np.array([each.use for each in tenants], np.float64),
    )
    most_ms = np.maximum(most_ms, least_ms)
    return replace(
        schedule, gaps=gaps, least_work_ms=least_ms, most_work_ms=most_ms, pausing=pausing
    )


def _yields(state: State, task: PendingTask, attempt: Attempt) -> bool:
    """Whether it could give up its slot without being answered."""
    supervisor, solver = attempt.supervisor, attempt.solver
    if solver.one_shot or not (supervisor.connected and supervisor.follows_orders):
        return False
    if not task.solved:
        # Without a pause its search starts again, which an overdue task can best afford.
        return (solver.pausable and supervisor.pause_limit > 0) or task.spec.due_ms < state.now_ms
    has_room = len(supervisor.waiting) < supervisor.pause_limit or any(
        not state.tasks[each.task_id].solved for each in supervisor.waiting
    )
    return solver.resumes or (solver.pausable and has_room)
