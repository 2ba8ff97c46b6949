"""Simulated annealing over small edits to one or two employees' rows."""

import numpy as np

from anysched_common.model.compiling import entry, inlined
from anysched_solvers.rostering.compiled.state import (
    BANNED,
    COST,
    EXCESS,
    MINUTES,
    OFF,
    USABLE,
    Model,
    State,
    assign,
    below,
    keep_if_best,
    minutes_excess,
    restaff,
    row_excess,
    sequence_holds,
    settle,
)

_DAY, _OLD, _NEW, _SWAPPED = range(4)
_LONGEST_EDIT = 28
MOVE_SHAPE = (2 * _LONGEST_EDIT, 4)


@inlined
def _propose(model: Model, state: State, a: int, b: int, near: int, size: int) -> int:
    """Append one edit of a's row to the move, a swap with b if they differ. Returns its size."""
    rows, move = state.rows, state.move
    days = rows.shape[1]
    length = 1 + below(state, 1 + below(state, 8 if a != b else 5))
    if a != b and below(state, 8) == 0:
        length = 1 + below(state, _LONGEST_EDIT)
    first = below(state, days + length - 1) - length + 1
    if near >= 0 and days > 28 and below(state, 4) > 0:
        first = near - 14 + below(state, 28)
    kind = below(state, 8)
    if a == b and kind < 6:
        # Most edits that keep the run lengths right are at the edge of a run.
        edge = max(first, 0) + 1
        while edge < days and (rows[a, edge] == OFF) == (rows[a, edge - 1] == OFF):
            edge += 1
        first = edge - length * below(state, 2)
    first, end = max(first, 0), min(first + length, days)
    if first >= end:
        return size
    value = model.usable[a, below(state, model.limits[a, USABLE])]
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


@inlined
def _write(state: State, a: int, b: int, size: int, mine: int, theirs: int) -> None:
    for i in range(size):
        state.rows[a, state.move[i, _DAY]] = state.move[i, mine]
        if state.move[i, _SWAPPED]:
            state.rows[b, state.move[i, _DAY]] = state.move[i, theirs]


@inlined
def _apply(model: Model, state: State, a: int, b: int, size: int, mine: int, theirs: int) -> None:
    for i in range(size):
        assign(model, state, a, state.move[i, _DAY], state.move[i, mine])
        if state.move[i, _SWAPPED]:
            assign(model, state, b, state.move[i, _DAY], state.move[i, theirs])


@inlined
def _keeps_sequences(model: Model, state: State, a: int, b: int, split: int, size: int) -> bool:
    move = state.move
    _write(state, a, b, size, _NEW, _OLD)
    holds, begin = True, 0
    while holds and begin < size:
        end = split if begin < split else size
        first, last = move[begin, _DAY], move[end - 1, _DAY]
        holds = sequence_holds(model, state.rows, a, first, last)
        if holds and move[begin, _SWAPPED]:
            holds = sequence_holds(model, state.rows, b, first, last)
        begin = end
    _write(state, a, b, size, _OLD, _NEW)
    return holds


@inlined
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


@entry
def anneal(
    model: Model, state: State, moves: int, temperature: float, price: float, only: int
) -> None:
    """Try moves that keep the rules on sequences. A minute of excess costs `price`.

    With `only` not negative, edit that row alone, and end once it has no excess. Otherwise every
    row must be valid, and the price too high for any to become invalid.
    """
    move, totals = state.move, state.totals
    employees = state.rows.shape[0]
    for _ in range(moves):
        if only >= 0 and totals[only, EXCESS] == 0:
            return
        a = b = only
        if only < 0:
            a = b = below(state, employees)
            if below(state, 2):
                b = below(state, employees)
        split = size = _propose(model, state, a, b, -1, 0)
        if size == 0:
            continue
        if below(state, 2):
            partner = b if below(state, 4) else a
            size = _propose(model, state, a, partner, move[0, _DAY], split)
            if size > split and not (
                move[split, _DAY] > move[split - 1, _DAY] or move[size - 1, _DAY] < move[0, _DAY]
            ):
                size = split
        change, gain_a, gain_b = _evaluate(model, state, a, b, size)
        if change > BANNED // 2:
            continue
        price_a, price_b = price, price if b != a else 0.0
        rise = change - price_a * totals[a, EXCESS] - price_b * totals[b, EXCESS]
        at_least = (
            rise
            + price_a * minutes_excess(model, a, totals[a, MINUTES] + gain_a)
            + price_b * minutes_excess(model, b, totals[b, MINUTES] + gain_b)
        )
        if at_least > 16 * temperature:
            continue
        tolerated = -temperature * np.log((1 + below(state, 1 << 30)) / (1 << 30))
        if at_least > tolerated or not _keeps_sequences(model, state, a, b, split, size):
            continue
        _apply(model, state, a, b, size, _NEW, _OLD)
        rise += price_a * row_excess(model, state, a) + price_b * row_excess(model, state, b)
        if rise > tolerated:
            _apply(model, state, a, b, size, _OLD, _NEW)
            continue
        for i in range(size):
            if not move[i, _SWAPPED]:
                restaff(state, move[i, _DAY], move[i, _OLD], move[i, _NEW])
        state.score[COST] += change
        settle(model, state, a)
        settle(model, state, b)
        if only < 0:
            keep_if_best(state)
