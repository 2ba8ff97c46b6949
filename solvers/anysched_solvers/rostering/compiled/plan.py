"""The cheapest way for one employee to work a window of days, by dynamic programming.

A window begins and ends where the employee is rested, so it is a sequence of idle days and of
runs, each run followed by its rest. The table holds the cheapest way to reach each day with each
number of weekends and units of time worked. Shift caps are the caller's to enforce. On a long
horizon a window may be in two parts, which lets work move between distant weeks.
"""

from typing import NamedTuple

import numpy as np

from anysched_common.model.compiling import inlined
from anysched_solvers.rostering.compiled.state import (
    MAX_RUN,
    MIN_REST,
    MIN_RUN,
    OFF,
    USABLE,
    Floats,
    Ints,
    Model,
    Rows,
)

MAX_WINDOW = 45
MAX_UNITS = 12
"""The longest shift is at most this many units of time; finer lengths are rounded."""
TABLE_SHAPE = (MAX_WINDOW + 1, (MAX_WINDOW * MAX_UNITS + 1) * (MAX_WINDOW // 7 + 2))
NEVER = np.float32(np.inf)


class Window(NamedTuple):
    employee: int
    first: int
    days: int
    split: int  # after this many days, the window skips `gap` days of the horizon
    gap: int
    least_units: int
    most_units: int
    weekends: int  # how many may be worked; -1 for all


class Tables(NamedTuple):
    """Days count from the window's first. An option is a position in `Model.usable`."""

    units: Ints  # employee, option: the shift's length; option 0 holds the unit in minutes
    cost: Floats  # day, option: the input
    row: Rows  # day: the output, as options
    cheapest: Floats  # day, weekends x units
    run_cost: Floats  # first day, length - 1, last option
    run_units: Ints
    run_before: Rows  # the option on the day before the last
    work: Ints  # one counter, which stands in for a clock


@inlined
def horizon_day(window: Window, day: int) -> int:
    return window.first + day + (window.gap if day >= window.split else 0)


@inlined
def _extend_runs(model: Model, tables: Tables, e: int, start: int, extra: int) -> bool:
    """The cheapest run from `start` that ends in each option `extra` days later. False if none."""
    options, cost = model.limits[e, USABLE], tables.run_cost
    favourite = 1
    if extra > 0:
        for option in range(2, options):
            if cost[start, extra - 1, option] < cost[start, extra - 1, favourite]:
                favourite = option
    exists = False
    for option in range(1, options):
        total, units, before = tables.cost[start + extra, option], 0, favourite
        if extra > 0 and total < NEVER:
            cell, least = model.usable[e, option], cost[start, extra - 1, favourite]
            if not model.follows[model.usable[e, favourite], cell]:
                least = NEVER
                for other in range(1, options):
                    value = cost[start, extra - 1, other]
                    if value < least and model.follows[model.usable[e, other], cell]:
                        least, before = value, other
            total += least
            units = tables.run_units[start, extra - 1, before]
        cost[start, extra, option] = total
        tables.run_units[start, extra, option] = units + tables.units[e, option]
        tables.run_before[start, extra, option] = before
        exists |= total < NEVER
    return exists


@inlined
def _dominated(tables: Tables, start: int, extra: int, option: int, options: int) -> bool:
    """Whether another run on the same days takes as long and costs less."""
    cost, units = tables.run_cost[start, extra], tables.run_units[start, extra]
    for other in range(1, options):
        cheaper = cost[other] < cost[option] or (cost[other] == cost[option] and other < option)
        if cheaper and units[other] == units[option]:
            return True
    return False


@inlined
def _relax(target: Floats, source: Floats, cost: np.float32) -> None:
    for i in range(len(target)):
        value = source[i] + cost
        target[i] = value if value < target[i] else target[i]


@inlined
def _rested(model: Model, window: Window, start: int, last: int) -> int:
    """The day from which another run may follow this one, or -1 if this one is not allowed."""
    e, offset = window.employee, horizon_day(window, start) - start
    horizon = model.cell_cost.shape[1] - offset
    inside = offset + start > 0 and last < horizon - 1
    if inside and last + 1 - start < model.limits[e, MIN_RUN]:
        return -1
    day: int = min(last + 1 + max(model.limits[e, MIN_REST], 1), horizon)
    return day if last < day <= (window.split if start < window.split else window.days) else -1


@inlined
def _weekends(window: Window, start: int, last: int) -> int:
    if window.weekends < 0:
        return 0
    first = horizon_day(window, start)
    return (first + last - start + 2) // 7 - first // 7


@inlined
def _fill(model: Model, tables: Tables, window: Window) -> None:
    e, table = window.employee, tables.cheapest
    options = model.limits[e, USABLE]
    width, layers = window.most_units + 1, max(window.weekends, 0) + 1
    for day in range(window.days + 1):
        for i in range(width * layers):
            table[day, i] = NEVER
    table[0, 0] = 0
    for start in range(window.days):
        _relax(table[start + 1, : width * layers], table[start], np.float32(0))
        exists = True
        for extra in range(min(model.limits[e, MAX_RUN], window.days - start)):
            if not exists:
                for option in range(options):
                    tables.run_cost[start, extra, option] = NEVER
                continue
            exists = _extend_runs(model, tables, e, start, extra)
            tables.work[0] += options * (8 + options // 2)
            after = _rested(model, window, start, start + extra)
            weekends = _weekends(window, start, start + extra)
            for option in range(1, options if after >= 0 else 0):
                cost = tables.run_cost[start, extra, option]
                units = tables.run_units[start, extra, option]
                if cost == NEVER or units >= width:
                    continue
                if not _dominated(tables, start, extra, option, options):
                    tables.work[0] += layers * (8 + width // 4)
                    for layer in range(weekends, layers):
                        target = table[after, layer * width + units : (layer + 1) * width]
                        _relax(target, table[start, (layer - weekends) * width :], cost)


@inlined
def _step_back(
    model: Model, tables: Tables, window: Window, day: int, index: int
) -> tuple[int, int]:
    """Write the run that led to this entry of the table. Returns the entry before it."""
    e, table, width = window.employee, tables.cheapest, window.most_units + 1
    for last in range(max(day - 1 - max(model.limits[e, MIN_REST], 1), 0), day):
        for extra in range(min(model.limits[e, MAX_RUN], last + 1)):
            start = last - extra
            weekends = _weekends(window, start, last)
            if _rested(model, window, start, last) != day or weekends > index // width:
                continue
            for option in range(1, model.limits[e, USABLE]):
                cost = tables.run_cost[start, extra, option]
                units = tables.run_units[start, extra, option]
                if cost == NEVER or units > index % width:
                    continue
                before = index - weekends * width - units
                if table[start, before] + cost == table[day, index]:
                    chosen = option
                    for offset in range(extra, -1, -1):
                        tables.row[start + offset] = chosen
                        chosen = tables.run_before[start, offset, chosen]
                    return start, before
    return -1, 0


@inlined
def plan(model: Model, tables: Tables, window: Window) -> bool:
    """Write the cheapest plan for `tables.cost` to `tables.row`. False if none was found."""
    _fill(model, tables, window)
    table, width = tables.cheapest, window.most_units + 1
    day, index, least = window.days, 0, NEVER
    for layer in range(max(window.weekends, 0) + 1):
        for i in range(layer * width + window.least_units, (layer + 1) * width):
            if table[day, i] < least:
                index, least = i, table[day, i]
    if least == NEVER:
        return False
    for i in range(window.days):
        tables.row[i] = OFF
    while day > 0:
        if table[day - 1, index] == table[day, index]:
            day -= 1
        else:
            day, index = _step_back(model, tables, window, day, index)
    return day == 0
