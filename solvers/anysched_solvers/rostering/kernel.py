"""The compiled inner loop: simulated annealing over edits to one or two employees' rows.

Rules on sequences (days off, successions, run lengths) hold after every move. Rules on totals
(minutes, shift caps, weekends) may be broken at a price; by how much is a row's *excess*.

Everything compiled is in this file because numba's cache notices changes to no other.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Rows = NDArray[np.int8]
_F = TypeVar("_F", bound=Callable[..., Any])

OFF = 0
"""A cell holds OFF or a shift's position plus one."""
BANNED = 1 << 53
"""The cost of a cell that a hard rule forbids."""
MIN_MINUTES, MAX_MINUTES, MIN_RUN, MAX_RUN, MIN_REST, MAX_WEEKENDS, USABLE = range(7)
MINUTES, WEEKENDS, OVER_CAPS, EXCESS, UNSAVED = range(5)
COST, BEST_COST, TOTAL_EXCESS = range(3)
_DAY, _OLD, _NEW, _SWAPPED = range(4)
_LONGEST_EDIT = 28
MOVE_SHAPE = (2 * _LONGEST_EDIT, 4)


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
    score: Ints  # COST...
    prices: NDArray[np.float64]  # employee: the cost of one minute of excess
    move: Ints  # the proposed changes, _DAY...
    random: NDArray[np.uint64]


def _inlined(function: _F) -> _F:
    # Nothing here allocates, and counting references to the arrays would take most of the time.
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_F, numba.njit(forceinline=True, error_model="numpy", **options)(function))


def _entry(function: _F) -> _F:
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        return cast(_F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's directory nor the user's cache is writable.
        return cast(_F, numba.njit(**options)(function))


@_inlined
def _below(state: State, bound: int) -> int:
    """A random number below the bound, from the high bits of Knuth's 64-bit congruence."""
    x = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random[0] = x
    return int(np.int64(x >> np.uint64(33))) * bound >> 31


@_inlined
def _minutes_excess(model: Model, e: int, minutes: int) -> int:
    return max(model.limits[e, MIN_MINUTES] - minutes, minutes - model.limits[e, MAX_MINUTES], 0)


@_inlined
def _excess(model: Model, state: State, e: int) -> int:
    weekends = max(state.totals[e, WEEKENDS] - model.limits[e, MAX_WEEKENDS], 0)
    minutes = _minutes_excess(model, e, state.totals[e, MINUTES])
    return minutes + model.unit * (weekends + state.totals[e, OVER_CAPS])


@_inlined
def _assign(model: Model, state: State, e: int, day: int, new: int) -> None:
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


@_inlined
def _sequence_holds(model: Model, rows: Rows, e: int, first: int, last: int) -> bool:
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


@_inlined
def _propose(model: Model, state: State, a: int, b: int, near: int, size: int) -> int:
    """Append one edit of a's row to the move, a swap with b if they differ. Returns its size."""
    rows, move = state.rows, state.move
    days = rows.shape[1]
    length = 1 + _below(state, 1 + _below(state, 8 if a != b else 5))
    if a != b and _below(state, 8) == 0:
        length = 1 + _below(state, _LONGEST_EDIT)
    first = _below(state, days + length - 1) - length + 1
    if near >= 0 and days > 28 and _below(state, 4) > 0:
        first = near - 14 + _below(state, 28)
    kind = _below(state, 8)
    if a == b and kind < 6:
        # Most edits that keep the run lengths right are at the edge of a run.
        edge = max(first, 0) + 1
        while edge < days and (rows[a, edge] == OFF) == (rows[a, edge - 1] == OFF):
            edge += 1
        first = edge - length * _below(state, 2)
    first, end = max(first, 0), min(first + length, days)
    if first >= end:
        return size
    value = model.usable[a, _below(state, model.limits[a, USABLE])]
    if kind < 2:
        value = rows[a, max(first - 1, 0)]
    elif kind < 4:
        value = rows[a, min(end, days - 1)]
    for day in range(first, end):
        old = rows[a, day]
        new = rows[b, day] if a != b else OFF if kind == 7 and old == OFF else value
        if new != old:
            move[size, _DAY], move[size, _OLD], move[size, _NEW] = day, old, new
            move[size, _SWAPPED] = a != b
            size += 1
    return size


@_inlined
def _write(state: State, a: int, b: int, size: int, mine: int, theirs: int) -> None:
    for i in range(size):
        state.rows[a, state.move[i, _DAY]] = state.move[i, mine]
        if state.move[i, _SWAPPED]:
            state.rows[b, state.move[i, _DAY]] = state.move[i, theirs]


@_inlined
def _apply(model: Model, state: State, a: int, b: int, size: int, mine: int, theirs: int) -> None:
    for i in range(size):
        _assign(model, state, a, state.move[i, _DAY], state.move[i, mine])
        if state.move[i, _SWAPPED]:
            _assign(model, state, b, state.move[i, _DAY], state.move[i, theirs])


@_inlined
def _keeps_sequences(model: Model, state: State, a: int, b: int, split: int, size: int) -> bool:
    move = state.move
    _write(state, a, b, size, _NEW, _OLD)
    holds, begin = True, 0
    while holds and begin < size:
        end = split if begin < split else size
        first, last = move[begin, _DAY], move[end - 1, _DAY]
        holds = _sequence_holds(model, state.rows, a, first, last)
        if holds and move[begin, _SWAPPED]:
            holds = _sequence_holds(model, state.rows, b, first, last)
        begin = end
    _write(state, a, b, size, _OLD, _NEW)
    return holds


@_inlined
def _evaluate(model: Model, state: State, a: int, b: int, size: int) -> tuple[int, int, int]:
    """The move's change in cost, and in a's and b's minutes."""
    change = gain_a = gain_b = 0
    for i in range(size):
        day, old, new = state.move[i, _DAY], state.move[i, _OLD], state.move[i, _NEW]
        change += model.cell_cost[a, day, new] - model.cell_cost[a, day, old]
        gain = model.minutes[new] - model.minutes[old]
        gain_a += gain
        if state.move[i, _SWAPPED]:
            change += model.cell_cost[b, day, old] - model.cell_cost[b, day, new]
            gain_b -= gain
        else:
            change += model.cover_step[day, new, state.staffed[day, new]]
            change -= model.cover_step[day, old, state.staffed[day, old] - 1]
    return change, gain_a, gain_b


@_inlined
def _restaff(state: State, day: int, old: int, new: int) -> None:
    state.staffed[day, old] -= 1
    state.staffed[day, new] += 1


@_inlined
def _settle(model: Model, state: State, e: int) -> None:
    excess = _excess(model, state, e)
    state.score[TOTAL_EXCESS] += excess - state.totals[e, EXCESS]
    state.totals[e, EXCESS] = excess
    state.totals[e, UNSAVED] = 1


@_inlined
def _keep_if_best(state: State) -> None:
    if state.score[TOTAL_EXCESS] == 0 and state.score[COST] < state.score[BEST_COST]:
        state.score[BEST_COST] = state.score[COST]
        for e in range(state.rows.shape[0]):
            if state.totals[e, UNSAVED]:
                state.totals[e, UNSAVED] = 0
                for day in range(state.rows.shape[1]):
                    state.best[e, day] = state.rows[e, day]


@_entry
def set_row(model: Model, state: State, e: int, row: Rows) -> bool:
    """Replace a row. Returns whether it meets the rules on sequences, as `anneal` needs."""
    allowed = True
    for day in range(len(row)):
        old, new = state.rows[e, day], row[day]
        if model.cell_cost[e, day, new] > BANNED // 2:
            allowed, new = False, OFF
        if new != old:
            state.score[COST] += model.cell_cost[e, day, new] - model.cell_cost[e, day, old]
            state.score[COST] += model.cover_step[day, new, state.staffed[day, new]]
            state.score[COST] -= model.cover_step[day, old, state.staffed[day, old] - 1]
            _restaff(state, day, old, new)
            _assign(model, state, e, day, new)
    _settle(model, state, e)
    return allowed and _sequence_holds(model, state.rows, e, 0, len(row) - 1)


@_entry
def anneal(model: Model, state: State, moves: int, temperature: float, only: int) -> None:
    """Try moves. With `only` not negative, edit that row alone, and end once it has no excess."""
    move, totals = state.move, state.totals
    employees = state.rows.shape[0]
    for _ in range(moves):
        if only >= 0 and totals[only, EXCESS] == 0:
            return
        a = b = only
        if only < 0:
            a = b = _below(state, employees)
            if _below(state, 2):
                b = _below(state, employees)
        split = size = _propose(model, state, a, b, -1, 0)
        if size == 0:
            continue
        if _below(state, 2):
            partner = b if _below(state, 4) else a
            size = _propose(model, state, a, partner, move[0, _DAY], split)
            if size > split and not (
                move[split, _DAY] > move[split - 1, _DAY] or move[size - 1, _DAY] < move[0, _DAY]
            ):
                size = split
        change, gain_a, gain_b = _evaluate(model, state, a, b, size)
        if change > BANNED // 2:
            continue
        price_a, price_b = state.prices[a], state.prices[b] if b != a else 0.0
        rise = change - price_a * totals[a, EXCESS] - price_b * totals[b, EXCESS]
        at_least = (
            rise
            + price_a * _minutes_excess(model, a, totals[a, MINUTES] + gain_a)
            + price_b * _minutes_excess(model, b, totals[b, MINUTES] + gain_b)
        )
        if at_least > 16 * temperature:
            continue
        tolerated = -temperature * np.log((1 + _below(state, 1 << 30)) / (1 << 30))
        if at_least > tolerated or not _keeps_sequences(model, state, a, b, split, size):
            continue
        _apply(model, state, a, b, size, _NEW, _OLD)
        rise += price_a * _excess(model, state, a) + price_b * _excess(model, state, b)
        if rise > tolerated:
            _apply(model, state, a, b, size, _OLD, _NEW)
            continue
        for i in range(size):
            if not move[i, _SWAPPED]:
                _restaff(state, move[i, _DAY], move[i, _OLD], move[i, _NEW])
        state.score[COST] += change
        _settle(model, state, a)
        _settle(model, state, b)
        if only < 0:
            _keep_if_best(state)
