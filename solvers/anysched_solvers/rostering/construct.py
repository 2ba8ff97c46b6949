"""Builds a first roster one employee at a time, as no hard rule ties two employees together."""

import random
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, groupby
from math import gcd

import numpy as np

from anysched.solver import Infeasible
from anysched_solvers.rostering.compiled.anneal import anneal
from anysched_solvers.rostering.compiled.plan import MAX_WINDOW
from anysched_solvers.rostering.compiled.replan import replan
from anysched_solvers.rostering.compiled.state import (
    BANNED,
    BEST_COST,
    COST,
    EXCESS,
    OFF,
    Ints,
    Model,
    Rows,
    set_row,
)
from anysched_solvers.rostering.instance import SATURDAY, Employee, Instance
from anysched_solvers.rostering.lines import quote
from anysched_solvers.rostering.model import Workspace
from anysched_solvers.rostering.patterns import Patterns

_MOVES_PER_CALL = 2_000


class RowBuilder:
    """Finds a row that meets every hard rule of one employee, or proves that there is none."""

    def __init__(self, instance: Instance, index: int, checkpoint: Callable[[], None]) -> None:
        employee = instance.employees[index]
        self._index, self._days, self._checkpoint = index, instance.days, checkpoint
        self._employee = employee
        self._chains = _chains(instance, employee, checkpoint)
        longest = max(self._chains.values(), default=0)
        self._patterns = Patterns(replace(employee, max_run=longest), instance.days, checkpoint)
        self._totals = _plausible(instance, employee, self._patterns.totals())
        if not self._totals:
            raise Infeasible(
                f"employee {quote(employee.name)} cannot work between {employee.min_minutes} "
                f"and {employee.max_minutes} minutes within the other hard rules"
            )

    def attempt(self, space: Workspace, rng: random.Random, number: int, spread: bool) -> bool:
        """Try once. The first attempt minds the costs; later ones, less and less.

        With `spread`, work is shared evenly over the horizon: the search moves it only slowly.
        """
        model, state, scale = space.model, space.state, space.largest_weight
        index, days = self._index, self._days
        set_row(model, state, index, np.zeros(days, np.int8))
        staffed = np.minimum(state.staffed, len(state.rows) - 1)[:, :, None]
        costs = model.cell_cost[index] + np.take_along_axis(model.cover_step, staffed, 2)[:, :, 0]
        working = (costs[:, 1:].min(axis=1) - costs[:, OFF]).tolist()
        noise = scale * min(number / 2, 4) + 0.5
        # Days off are never worked, and their huge costs would swamp the sums.
        working = [c + rng.uniform(0, noise) if c < BANNED // 2 else 0 for c in working]
        totals = [rng.choice(self._totals)] if number > 1 else self._totals
        if spread:
            self._spread_weekends(working, scale)
            runs = self._patterns.choose(totals, working, self._pace(model, totals, scale))
        else:
            runs = self._patterns.choose(totals, working)
        set_row(model, state, index, self._fill(model, runs, costs))

        # What is left is excess: over a shift's cap, or outside the minutes if lengths differ.
        price = scale * (4 if number == 0 else 100)
        temperature = price * (0.02 if number == 0 else rng.uniform(0.01, 0.3))
        for _ in range((1 + days // 14) * min(1 + number, 50)):
            self._checkpoint()
            anneal(model, state, _MOVES_PER_CALL, temperature, price / model.unit, index)
            if state.totals[index, EXCESS] == 0:
                return True
        return False

    def _spread_weekends(self, working: list[float], scale: float) -> None:
        """Split the weekends into as many groups as may be worked, and favour one in each."""
        saturdays, allowed = range(SATURDAY, self._days, 7), self._employee.max_weekends
        for _, members in groupby(saturdays, lambda day: day // 7 * allowed // len(saturdays)):
            for saturday in sorted(members, key=lambda day: sum(working[day : day + 2]))[1:]:
                for day in range(saturday, min(saturday + 2, self._days)):
                    working[day] += 3 * scale

    def _pace(self, model: Model, totals: list[int], scale: float) -> Callable[[int, int], float]:
        """A charge for straying from an even rate of work."""
        employee = self._employee
        caps = np.minimum(model.caps[self._index, 1:], self._days)
        length = max(float(caps @ model.minutes[1:] / max(caps.sum(), 1)), 1)
        target = min(totals, key=lambda total: abs(total - employee.max_minutes / length))
        free = [0, *accumulate(day not in employee.days_off for day in range(self._days))]
        rate = target / max(free[-1], 1)
        return lambda day, worked: scale * max(abs(worked - rate * free[day]) - 3, 0) ** 2

    def _fill(self, model: Model, runs: list[range], costs: Ints) -> Rows:
        """Give each working day the cheapest shift that lets its run go on."""
        row = np.zeros(self._days, np.int8)
        left, follows = model.caps[self._index].tolist(), model.follows.tolist()
        for run in runs:
            cell = OFF
            for day in run:
                self._checkpoint()
                cost, needed = costs[day].tolist(), run.stop - day
                *_, cell = min(
                    (left[option] < needed, left[option] <= 0, cost[option], option)
                    for option, chain in self._chains.items()
                    if chain >= needed and follows[cell][option]
                )
                row[day] = cell
                left[cell] -= 1
        return row


def _chains(
    instance: Instance, employee: Employee, checkpoint: Callable[[], None]
) -> dict[int, int]:
    """For each cell that the employee may work, the longest run that can begin with it."""
    alive = {shift for shift, cap in enumerate(employee.max_shifts) if cap > 0}
    longest = min(employee.max_run, instance.days)
    chains = dict.fromkeys(sorted(alive), longest)
    for length in range(1, longest):
        checkpoint()
        ending = {shift for shift in alive if alive <= instance.shifts[shift].not_followed_by}
        if not ending:
            break
        chains.update(dict.fromkeys(ending, length))
        alive -= ending
    return {shift + 1: chain for shift, chain in chains.items()}


def _plausible(instance: Instance, employee: Employee, totals: list[int]) -> list[int]:
    """The numbers of shifts that might add up to the employee's minutes, given the caps."""
    lengths: list[int] = []
    for shift, cap in zip(instance.shifts, employee.max_shifts, strict=True):
        lengths += [shift.minutes] * min(cap, instance.days)
    lengths.sort()
    least = [0, *accumulate(lengths[: instance.days])]
    most = [0, *accumulate(lengths[::-1][: instance.days])]
    # Exchanging one shift for another changes the sum by a multiple of this.
    step = gcd(*(length - lengths[0] for length in set(lengths))) or 1

    def fits(total: int) -> bool:
        lowest = max(least[total], employee.min_minutes)
        lowest += (least[total] - lowest) % step
        return lowest <= min(most[total], employee.max_minutes)

    return [total for total in totals if total < len(least) and fits(total)]


def _plan_row(space: Workspace, index: int, checkpoint: Callable[[], None]) -> bool:
    """The quick way for short horizons. It can fail where caps bind or lengths are rounded."""
    checkpoint()
    model, state = space.model, space.state
    set_row(model, state, index, np.zeros_like(state.rows[index]))
    replan(model, state, space.tables, space.market, 1, space.largest_weight, 0.0, index)
    return bool(state.totals[index, EXCESS] == 0)


def construct(
    instance: Instance,
    space: Workspace,
    initial: dict[int, Rows],
    rng: random.Random,
    checkpoint: Callable[[], None],
) -> None:
    """Make every row valid, keeping those of the initial rows that already are."""
    model, state = space.model, space.state
    pending = []
    for index in range(len(instance.employees)):
        checkpoint()
        row = initial.get(index)
        valid = row is not None and set_row(model, state, index, row)
        if not valid or state.totals[index, EXCESS]:
            pending.append(index)
    rng.shuffle(pending)
    if instance.days <= MAX_WINDOW:
        pending = [index for index in pending if not _plan_row(space, index, checkpoint)]
    # In turns, so that a row that resists cannot hide the proof that another is impossible.
    attempts = range(2)
    while pending:
        resisting = []
        for index in pending:
            builder = RowBuilder(instance, index, checkpoint)
            spread = instance.days > MAX_WINDOW and index not in initial
            if not any(builder.attempt(space, rng, n, spread and n < 8) for n in attempts):
                resisting.append(index)
        pending, attempts = resisting, range(attempts.stop, attempts.stop + 8)
    state.best[:] = state.rows
    state.score[BEST_COST] = state.score[COST]
