"""Marginal control: each task runs while it is expected to gain more than the price of time.

The price is the lowest at which every queued task still starts soon enough for what it would buy.
"""

import math

import numpy as np

from anysched_common.model.estimate import Floats, quality_at
from anysched_common.model.schedule import Plan, Schedule
from anysched_quality.controllers.marginal.demand import Demand, usable_work_ms
from anysched_quality.controllers.marginal.rehearsal import NOBODY, Flags, Rehearsal

_PRICE_RATIO = 1.3
"""Prices this close are not told apart: the work bought at the two is blended."""
_BLEND_STEPS = 6
_MOST_PRICES = 8


def plan(schedule: Schedule) -> Plan:
    if schedule.running_count == len(schedule) or not len(schedule.speeds):
        qualities = quality_at(schedule.estimate_ms, usable_work_ms(schedule))
        return Plan(schedule.number, qualities, schedule.most_work_ms)
    demand = Demand(schedule)
    rehearsal = Rehearsal(schedule, demand.next_gains)
    work_ms, priced = demand.most_ms, np.zeros(len(schedule), np.bool_)
    # The most crowded pool sets its price first. Tasks outside it may then get a lower one.
    for _ in range(_MOST_PRICES):
        work_ms, squeezed = _search(demand, rehearsal, work_ms, priced)
        if squeezed == NOBODY:
            break
        priced |= _competitors(schedule, rehearsal, squeezed)
        if priced.all():
            break
    # The scheduler stops a task at its due time, and none stops sooner unless another takes over.
    unlimited = work_ms >= demand.most_ms
    last = rehearsal.last_tasks(work_ms)
    unlimited[last[last < schedule.running_count]] = True
    qualities = quality_at(schedule.estimate_ms, np.where(unlimited, demand.most_ms, work_ms))
    return Plan(schedule.number, qualities, np.where(unlimited, schedule.most_work_ms, work_ms))


def _search(
    demand: Demand, rehearsal: Rehearsal, settled_ms: Floats, priced: Flags
) -> tuple[Floats, int]:
    """The most work that fits, and the task that more would squeeze. `priced` rows stay settled."""
    any_priced = priced.any()

    def keeping_settled(work_ms: Floats) -> Floats:
        return np.where(priced, settled_ms, work_ms) if any_priced else work_ms

    fits_ms, excess_ms = keeping_settled(demand.least_ms), keeping_settled(demand.most_ms)
    squeezed = rehearsal.first_squeezed(excess_ms, priced)
    if squeezed == NOBODY:
        return excess_ms, NOBODY

    def narrow(work_ms: Floats) -> bool:
        nonlocal fits_ms, excess_ms, squeezed
        found = rehearsal.first_squeezed(work_ms, priced)
        if found == NOBODY:
            fits_ms = work_ms
        else:
            excess_ms, squeezed = work_ms, found
        return found == NOBODY

    # The range starts low enough for a last try to buy every gain, and nothing that gains nothing.
    cheap = max(demand.lowest_price / _PRICE_RATIO**2, 1e-100)
    dear = min(demand.highest_price, 1e100)
    while dear > cheap * _PRICE_RATIO:
        price = math.sqrt(cheap * dear)
        cheap, dear = (cheap, price) if narrow(keeping_settled(demand.at(price))) else (price, dear)
    for _ in range(_BLEND_STEPS):
        narrow((fits_ms + excess_ms) / 2)
    return fits_ms, squeezed


def _competitors(schedule: Schedule, rehearsal: Rehearsal, task: int) -> Flags:
    """The tasks that run in this task's pool, or that wait and can run nowhere else."""
    pool, running = rehearsal.pools[rehearsal.task_pools[task]], slice(schedule.running_count)
    inside: Flags = (rehearsal.pools <= pool).all(axis=1)[rehearsal.task_pools]
    inside[running] = pool[schedule.resources[running]]
    return inside
