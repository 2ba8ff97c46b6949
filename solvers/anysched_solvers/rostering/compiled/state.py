"""The roster under search, and the bookkeeping that every change to it goes through.

A row's *excess* says how far it breaks the rules on totals: minutes, shift caps and weekends. The
other hard rules are on sequences: days off, successions and run lengths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import entry, inlined

Ints = NDArray[np.int64]
Floats = NDArray[np.float32]
Rows = NDArray[np.int8]

OFF = 0
"""A cell holds OFF or a shift's position plus one."""
BANNED = 1 << 53
"""The cost of a cell that a hard rule forbids. Any sum above half of this includes one."""
MIN_MINUTES, MAX_MINUTES, MIN_RUN, MAX_RUN, MIN_REST, MAX_WEEKENDS, USABLE = range(7)
MINUTES, WEEKENDS, OVER_CAPS, EXCESS, UNSAVED = range(5)
COST, BEST_COST = range(2)


class Model(NamedTuple):
    cell_cost: Ints  # employee, day, cell
    cover_step: Ints  # day, cell, n: what one more employee costs where there are n
    follows: NDArray[np.bool_]  # cell, next day's cell
    minutes: Ints  # cell
    caps: Ints  # employee, cell
    usable: Ints  # employee: the cells with a cap above zero, limits[employee, USABLE] of them
    limits: Ints  # employee, MIN_MINUTES...
    unit: int  # the excess, in minutes, of one weekend or shift too many


class State(NamedTuple):
    rows: Rows  # employee, day
    best: Rows
    staffed: Ints  # day, cell
    counts: Ints  # employee, cell
    totals: Ints  # employee, MINUTES...
    score: Ints  # COST, BEST_COST
    move: Ints  # room for the annealer's proposal
    random: NDArray[np.uint64]


@inlined
def below(state: State, bound: int) -> int:
    """A random number below the bound, from the high bits of Knuth's 64-bit congruence."""
    x = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random[0] = x
    return int(np.int64(x >> np.uint64(33))) * bound >> 31


@inlined
def minutes_excess(model: Model, e: int, minutes: int) -> int:
    return max(model.limits[e, MIN_MINUTES] - minutes, minutes - model.limits[e, MAX_MINUTES], 0)


@inlined
def row_excess(model: Model, state: State, e: int) -> int:
    weekends = max(state.totals[e, WEEKENDS] - model.limits[e, MAX_WEEKENDS], 0)
    minutes = minutes_excess(model, e, state.totals[e, MINUTES])
    return int(minutes + model.unit * (weekends + state.totals[e, OVER_CAPS]))


@inlined
def assign(model: Model, state: State, e: int, day: int, new: int) -> None:
    """Change one cell and the employee's totals."""
    old = state.rows[e, day]
    state.rows[e, day] = new
    state.totals[e, MINUTES] += model.minutes[new] - model.minutes[old]
    state.totals[e, OVER_CAPS] -= state.counts[e, old] > model.caps[e, old]
    state.counts[e, old] -= 1
    state.counts[e, new] += 1
    state.totals[e, OVER_CAPS] += state.counts[e, new] > model.caps[e, new]
    if day % 7 >= 5:
        other = day + 1 if day % 7 == 5 else day - 1
        if other == state.rows.shape[1] or state.rows[e, other] == OFF:
            state.totals[e, WEEKENDS] += (new != OFF) - (old != OFF)


@inlined
def sequence_holds(model: Model, rows: Rows, e: int, first: int, last: int) -> bool:
    """Whether successions and run lengths are right around the days from first to last."""
    days = rows.shape[1]
    start = max(first - 1, 0)
    working = rows[e, start] != OFF
    day = start + 1
    while start > 0 and (rows[e, start - 1] != OFF) == working:
        start -= 1
    while day < days:
        if not model.follows[rows[e, day - 1], rows[e, day]]:
            return False
        if (rows[e, day] != OFF) != working:
            if working and day - start > model.limits[e, MAX_RUN]:
                return False
            if start > 0 and day - start < model.limits[e, MIN_RUN if working else MIN_REST]:
                return False
            if day > last + 1:
                return True
            start, working = day, not working
        day += 1
    return not working or days - start <= model.limits[e, MAX_RUN]


@inlined
def restaff(state: State, day: int, old: int, new: int) -> None:
    state.staffed[day, old] -= 1
    state.staffed[day, new] += 1


@inlined
def settle(model: Model, state: State, e: int) -> None:
    state.totals[e, EXCESS] = row_excess(model, state, e)
    state.totals[e, UNSAVED] = 1


@inlined
def keep_if_best(state: State) -> None:
    """Call only while every row is valid."""
    if state.score[COST] < state.score[BEST_COST]:
        state.score[BEST_COST] = state.score[COST]
        for e in range(state.rows.shape[0]):
            if state.totals[e, UNSAVED]:
                state.totals[e, UNSAVED] = 0
                for day in range(state.rows.shape[1]):
                    state.best[e, day] = state.rows[e, day]


@entry
def set_row(model: Model, state: State, e: int, row: Rows) -> bool:
    """Replace a row. Returns whether it meets the rules on sequences."""
    allowed = True
    for day in range(len(row)):
        old, new = state.rows[e, day], row[day]
        if model.cell_cost[e, day, new] > BANNED // 2:
            allowed, new = False, OFF
        if new != old:
            state.score[COST] += model.cell_cost[e, day, new] - model.cell_cost[e, day, old]
            state.score[COST] += model.cover_step[day, new, state.staffed[day, new]]
            state.score[COST] -= model.cover_step[day, old, state.staffed[day, old] - 1]
            restaff(state, day, old, new)
            assign(model, state, e, day, new)
    settle(model, state, e)
    return allowed and sequence_holds(model, state.rows, e, 0, len(row) - 1)
