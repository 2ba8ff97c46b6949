"""Marginal control: time goes to the tasks that are expected to gain most from it.

`gains` cuts each task's curve into steps, `allotment` takes the steps that fit, the best first,
`claims` says how soon each task needs a slot for that, and `turns` says who runs now.
"""

import numpy as np

from anysched_common.model.estimate import quality_at
from anysched_common.model.schedule import Flags, Plan, Schedule
from anysched_quality.controllers.marginal.allotment import allot
from anysched_quality.controllers.marginal.claims import Claims, claims_of
from anysched_quality.controllers.marginal.gains import steps_of
from anysched_quality.controllers.marginal.tasks import Tasks, tasks_of
from anysched_quality.controllers.marginal.turns import take_turns


def plan(schedule: Schedule) -> Plan:
    tasks = tasks_of(schedule)
    if schedule.running_count == len(schedule) or not len(schedule.speeds):
        qualities = quality_at(schedule.estimate_ms, tasks.usable_ms)
        return Plan(schedule.number, qualities, schedule.most_work_ms)
    allotment = allot(schedule, tasks, steps_of(schedule, tasks))
    claims = claims_of(schedule, tasks, allotment)
    turns = take_turns(schedule, tasks, claims)
    work_ms = np.where(turns.stops, tasks.done_ms, allotment.work_ms)
    # The scheduler stops a task at its due time, and none stops sooner unless another takes over.
    unlimited = (work_ms >= tasks.usable_ms) | turns.unchallenged | claims.outlasts
    if len(tasks.shares) > 1:
        unlimited |= _within_shares(tasks, claims) & ~turns.stops
    return Plan(
        schedule.number,
        quality_at(schedule.estimate_ms, np.where(unlimited, tasks.usable_ms, work_ms)),
        np.where(unlimited, schedule.most_work_ms, work_ms),
        schedule.now_ms + claims.places_ms,
        turns.displaces,
        schedule.now_ms + turns.expires_ms,
    )


def _within_shares(tasks: Tasks, claims: Claims) -> Flags:
    """The running tasks of tenants that would have none waiting if they were alone on a share."""
    wanting = np.bincount(tasks.tenants, ~claims.spare, len(tasks.shares))
    shares = tasks.shares * (wanting > 0)
    content = wanting * shares.sum() <= shares * len(tasks.hosts)
    within: Flags = content[tasks.tenants] & (np.arange(len(tasks.tenants)) < tasks.running_count)
    return within
