"""Lets employees replan in turn against prices for cover, in the manner of ADMM.

Under the true weights a gap in the cover costs the same wherever it is, and nothing leads it to
someone who could fill it. So each day's shift has a price instead, which rises while it is short
and falls while it is overstaffed. The *stiffness* is a quadratic penalty around the requirement:
low, it lets prices settle; high, it leaves only the true weights.
"""

from typing import NamedTuple

from anysched_common.model.compiling import entry, inlined
from anysched_solvers.rostering.compiled.plan import (
    MAX_WINDOW,
    NEVER,
    Tables,
    Window,
    horizon_day,
    plan,
)
from anysched_solvers.rostering.compiled.state import (
    BANNED,
    EXCESS,
    MAX_MINUTES,
    MAX_WEEKENDS,
    MIN_MINUTES,
    MINUTES,
    OFF,
    USABLE,
    WEEKENDS,
    Floats,
    Ints,
    Model,
    Rows,
    State,
    below,
    keep_if_best,
    set_row,
)

PRICE, REQUIRED, LOWEST, HIGHEST = range(4)
_WORK_PER_CALL = 400_000  # about half a millisecond


class Market(NamedTuple):
    slots: Floats  # day, cell, PRICE...
    cap_price: Floats  # employee, option: a surcharge on shifts whose cap binds
    inside: Ints  # option: how many the window has now
    planned: Ints  # option: how many the plan has
    old_row: Rows
    new_row: Rows
    days_planned: Ints  # one counter: since the prices last moved
    noise: float  # breaks ties between plans
    cap_step: float


@inlined
def _run_start(rows: Rows, e: int, day: int, step: int) -> int:
    """The nearest day, going by `step`, on which a run of work begins or the horizon ends."""
    while 0 < day < rows.shape[1] and not (rows[e, day] != OFF and rows[e, day - 1] == OFF):
        day += step
    return day


@inlined
def _part(state: State, e: int, length: int) -> tuple[int, int]:
    """A random stretch of at most `length` days: its first day, and how many it has."""
    horizon = state.rows.shape[1]
    start = min(max(below(state, horizon) - length // 2, 0), horizon - length)
    first = _run_start(state.rows, e, start, 1)
    return first, max(_run_start(state.rows, e, start + length, -1) - first, 0)


@inlined
def _choose_days(state: State, e: int) -> Window:
    horizon = state.rows.shape[1]
    if horizon <= MAX_WINDOW:
        return Window(e, 0, horizon, horizon, 0, 0, 0, 0)
    if below(state, 4) > 0:
        one, other = _part(state, e, MAX_WINDOW // 2), _part(state, e, MAX_WINDOW // 2)
        (first, split), (second, more) = (one, other) if one[0] < other[0] else (other, one)
        if first + split <= second:
            return Window(e, first, split + more, split, second - first - split, 0, 0, 0)
    first, days = _part(state, e, MAX_WINDOW - 7)
    return Window(e, first, days, days, 0, 0, 0, 0)


@inlined
def _window(model: Model, state: State, tables: Tables, market: Market, e: int) -> Window:
    """The whole horizon or random parts of it, with what the rest of the row leaves to them."""
    span = _choose_days(state, e)
    units, longest = 0, 0
    for option in range(1, model.limits[e, USABLE]):
        count = 0
        for i in range(span.days):
            count += state.rows[e, horizon_day(span, i)] == model.usable[e, option]
        market.inside[option] = count
        units += count * tables.units[e, option]
        longest = max(longest, tables.units[e, option])
    weekends, possible = model.limits[e, MAX_WEEKENDS] - state.totals[e, WEEKENDS], 0
    for i in range(span.days):
        day = horizon_day(span, i)
        possible += day % 7 == 5 or (day % 7 == 6 and i in (0, span.split))
        if day % 7 >= 5 and state.rows[e, day] != OFF:
            weekends += day % 7 == 5 or state.rows[e, day - 1] == OFF
    # Relative to the present row, so that rounded lengths are wrong only for what changes.
    unit, minutes = tables.units[e, 0], state.totals[e, MINUTES]
    least = max(units - (minutes - model.limits[e, MIN_MINUTES]) // unit, 0)
    most = min(units + (model.limits[e, MAX_MINUTES] - minutes) // unit, longest * span.days)
    weekends = weekends if weekends < possible else -1
    return Window(e, span.first, span.days, span.split, span.gap, least, most, weekends)


@inlined
def _cost(
    model: Model, state: State, market: Market, e: int, day: int, cell: int, stiffness: float
) -> float:
    """What a cell costs the employee at today's prices, compared with not working."""
    if cell == OFF:
        return 0.0
    slot = market.slots[day, cell]
    short = slot[REQUIRED] - state.staffed[day, cell] + (state.rows[e, day] == cell)
    pay = min(max(slot[PRICE] + stiffness * (2 * short - 1), slot[LOWEST]), slot[HIGHEST])
    return float(model.cell_cost[e, day, cell] - model.cell_cost[e, day, OFF] - pay)


@inlined
def _enforce_caps(
    model: Model, state: State, tables: Tables, market: Market, window: Window, reprice: bool
) -> bool:
    """Whether the plan is within the caps. If not, leave such shifts only on some planned days."""
    e, within = window.employee, True
    for option in range(model.limits[e, USABLE]):
        market.planned[option] = 0
    for day in range(window.days):
        market.planned[tables.row[day]] += 1
    for option in range(1, model.limits[e, USABLE]):
        cell, planned = model.usable[e, option], market.planned[option]
        room = model.caps[e, cell] - state.counts[e, cell] + market.inside[option]
        surcharge = market.cap_price[e, option]
        if reprice:
            step = market.cap_step * min(max(planned - room, -1), 1)
            market.cap_price[e, option] = max(surcharge + step, 0)
        if planned > room:
            within, turn = False, below(state, planned)
            for day in range(window.days):
                turn += tables.row[day] == option
                if tables.row[day] == option and turn % planned < room:
                    tables.cost[day, option] -= surcharge
                else:
                    tables.cost[day, option] = NEVER
    return within


@inlined
def _replan(
    model: Model, state: State, tables: Tables, market: Market, e: int, stiffness: float
) -> None:
    """Replace a window of the row by a better plan if there is one. The row never turns invalid."""
    window = _window(model, state, tables, market, e)
    tables.work[0] += 200 + state.rows.shape[1] * 10
    market.days_planned[0] += max(window.days, 1)
    if window.days <= 0 or window.least_units > window.most_units:
        return
    for day in range(window.days):
        for option in range(1, model.limits[e, USABLE]):
            cell = model.usable[e, option]
            cost = _cost(model, state, market, e, horizon_day(window, day), cell, stiffness)
            noise = market.noise * (below(state, 1024) / 1024 - 0.5)
            cost += market.cap_price[e, option] + noise
            tables.cost[day, option] = cost if cost < BANNED // 2 else NEVER
    tries = 0
    while True:
        if tries == 4 or not plan(model, tables, window):
            return
        if _enforce_caps(model, state, tables, market, window, tries == 0):
            break
        tries += 1
    for day in range(state.rows.shape[1]):
        market.old_row[day] = market.new_row[day] = state.rows[e, day]
    rise, same = 0.0, True
    for i in range(window.days):
        day = horizon_day(window, i)
        new = market.new_row[day] = model.usable[e, tables.row[i]]
        if new != state.rows[e, day]:
            same = False
            rise += _cost(model, state, market, e, day, new, stiffness)
            rise -= _cost(model, state, market, e, day, state.rows[e, day], stiffness)
    # Bent to meet the caps, a plan is no longer the cheapest, and may be worse than the present.
    if same or (rise > market.noise and state.totals[e, EXCESS] == 0):
        return
    if not set_row(model, state, e, market.new_row) or state.totals[e, EXCESS] > 0:
        set_row(model, state, e, market.old_row)


@inlined
def _move_prices(state: State, market: Market, stiffness: float, rate: float) -> None:
    for day in range(market.slots.shape[0]):
        for cell in range(1, market.slots.shape[1]):
            slot = market.slots[day, cell]
            price = slot[PRICE] + rate * stiffness * (slot[REQUIRED] - state.staffed[day, cell])
            slot[PRICE] = min(max(price, slot[LOWEST] - stiffness), slot[HIGHEST] + stiffness)


@entry
def replan(
    model: Model,
    state: State,
    tables: Tables,
    market: Market,
    plans: int,
    stiffness: float,
    rate: float,
    only: int,
) -> int:
    """Make up to `plans` plans, fewer if they take long, and return how many.

    With `only` not negative, replan that row once. Otherwise every row must be valid.
    """
    tables.work[0] = done = 0
    while done < plans and tables.work[0] < _WORK_PER_CALL:
        done += 1
        e = only if only >= 0 else below(state, len(state.rows))
        _replan(model, state, tables, market, e, stiffness)
        if only >= 0:
            break
        keep_if_best(state)
        if market.days_planned[0] >= state.rows.size:
            market.days_planned[0] = 0
            _move_prices(state, market, stiffness, rate)
    return done
