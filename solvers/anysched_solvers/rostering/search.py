"""One attempt from start to stop: read, construct, improve, and hand over each better roster."""

import gc
import json
import random
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from anysched.solver import Run, Solution
from anysched_solvers.rostering.compiled.anneal import anneal
from anysched_solvers.rostering.compiled.replan import replan
from anysched_solvers.rostering.compiled.state import BEST_COST, Rows, set_row
from anysched_solvers.rostering.construct import construct
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.rostering.instance import Instance
from anysched_solvers.rostering.model import build
from anysched_solvers.rostering.parse import parse_instance
from anysched_solvers.rostering.reroster import change_weight, known_rows
from anysched_solvers.rostering.rounds import improve


class _Stopped(Exception):
    """The budget ended, perhaps deep inside reading or construction."""


def prepare() -> None:
    """Call every compiled function once, with the types that a search uses."""
    instance = parse_instance(generate_instance(0, employees=2, days=7).encode())
    space = build(instance, {}, 0, 0, lambda: None)
    set_row(space.model, space.state, 0, space.market.new_row)
    anneal(space.model, space.state, 0, 1.0, 1.0, -1)
    replan(space.model, space.state, space.tables, space.market, 0, 1.0, 1.0, -1)
    # numba leaves so many objects that a full collection would delay a stop by 0.2 s.
    gc.collect()
    gc.freeze()


def solve(data: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    try:
        yield from _search(data, run)
    except _Stopped:
        return


def _search(data: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    def checkpoint() -> None:
        if run.should_stop():
            raise _Stopped

    weight = change_weight(run.parameters)
    instance = parse_instance(data, checkpoint)
    previous = known_rows(run.warm_start, instance, checkpoint)
    resumed = run.initial != run.warm_start
    initial = known_rows(run.initial, instance, checkpoint) if resumed else previous
    rng = random.Random(run.seed)
    space = build(instance, previous, weight, rng.getrandbits(64), checkpoint)
    construct(instance, space, initial, rng, checkpoint)

    state, steps = space.state, improve(space, warm=bool(initial))
    reported = None
    while True:
        cost = int(state.score[BEST_COST])
        if reported is None or cost < reported:
            reported = cost
            yield cost, partial(_to_json, instance, state.best.copy(), cost, previous, weight)
        if cost == 0:
            run.optimal = True
            return
        checkpoint()
        next(steps)


def _to_json(
    instance: Instance, rows: Rows, cost: int, previous: Mapping[int, Rows], weight: int
) -> bytes:
    changes = sum(int(np.count_nonzero(rows[index] != row)) for index, row in previous.items())
    names = np.array([None, *(shift.name for shift in instance.shifts)], object)
    staff = (employee.name for employee in instance.employees)
    roster = {
        "objective": cost - weight * changes,
        **({"changes": changes} if previous else {}),
        "shifts": dict(zip(staff, names[rows].tolist(), strict=True)),
    }
    return json.dumps(roster, ensure_ascii=False).encode() + b"\n"
