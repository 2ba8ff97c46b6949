"""The search's schedule: rounds of growing length, since the budget is unknown.

A round stiffens the prices from loose to nearly the true weights, then polishes by annealing.
The next begins with the roster and prices that this one left.
"""

from collections.abc import Iterator

from anysched_solvers.rostering.compiled.anneal import anneal
from anysched_solvers.rostering.compiled.plan import MAX_WINDOW
from anysched_solvers.rostering.compiled.replan import HIGHEST, LOWEST, PRICE, replan
from anysched_solvers.rostering.model import Workspace

_FIRST_SWEEPS = 3.0  # In a sweep, every cell is planned about once.
_GROWTH = 1.5
_MOVES_PER_PLAN = 20
_MOVES_PER_CALL = 5_000
_PROHIBITIVE = 1e30


def improve(space: Workspace, *, warm: bool) -> Iterator[None]:
    """Search for ever, pausing about every half millisecond."""
    employees, days = space.state.rows.shape
    plans_per_sweep = employees * (1 if days <= MAX_WINDOW else days / 30)
    sweeps = _FIRST_SWEEPS
    if warm:
        # Loose prices unsettle the whole roster, so first take what can be mended in place.
        plans = round(sweeps * plans_per_sweep)
        yield from _stiffen(space, plans, space.largest_weight, space.largest_weight, rate=0.0)
        yield from _polish(space, _MOVES_PER_PLAN * plans)
    loose, stiff = 0.25 * space.smallest_weight, 0.3 * space.largest_weight
    while True:
        plans = round(sweeps * plans_per_sweep)
        # A short round has to move the prices fast; a long one can let them settle.
        yield from _stiffen(space, plans, loose, stiff, rate=min(0.6, 2.1 / sweeps**0.5))
        yield from _polish(space, _MOVES_PER_PLAN * plans)
        sweeps *= _GROWTH


def _stiffen(
    space: Workspace, plans: int, loose: float, stiff: float, rate: float
) -> Iterator[None]:
    slots = space.market.slots
    slots[..., PRICE] = slots[..., PRICE].clip(slots[..., LOWEST], slots[..., HIGHEST])
    arrays = space.model, space.state, space.tables, space.market
    done = 0
    while done < plans:
        stiffness = loose * (stiff / loose) ** (done / plans)
        done += replan(*arrays, 1 + plans // 32, stiffness, rate, -1)
        yield


def _polish(space: Workspace, moves: int) -> Iterator[None]:
    hot, cold = 1.5 * space.smallest_weight, 0.2 * space.smallest_weight
    calls = max(moves // _MOVES_PER_CALL + 1, 4)
    for call in range(1, calls + 1):
        temperature = hot * (cold / hot) ** (call / calls)
        anneal(space.model, space.state, moves // calls, temperature, _PROHIBITIVE, -1)
        yield
