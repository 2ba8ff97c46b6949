"""One attempt from start to stop: read, construct, improve, and hand over each better roster."""

import json
import random
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from anysched.solver import Run, Solution
from anysched_solvers.rostering import kernel
from anysched_solvers.rostering.construct import construct
from anysched_solvers.rostering.cooling import Scales, improve
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.rostering.instance import Instance
from anysched_solvers.rostering.kernel import Rows
from anysched_solvers.rostering.model import build, penalise_changes
from anysched_solvers.rostering.parse import parse_instance
from anysched_solvers.rostering.reroster import change_weight, known_rows


class _Stopped(Exception):
    """The budget ended, perhaps deep inside reading or construction."""


def prepare() -> None:
    """Build one small roster, which calls every compiled function."""
    next(solve(generate_instance(0, employees=2, days=7).encode(), Run()))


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
    previous = known_rows(run.warm_start, instance)
    initial = previous if run.initial == run.warm_start else known_rows(run.initial, instance)
    rng = random.Random(run.seed)
    model, state = build(instance, rng.getrandbits(64), checkpoint)
    penalise_changes(model, state, previous, weight)
    scales = Scales.of(instance, weight if previous else 0)
    construct(instance, model, state, initial, rng, scales.largest, checkpoint)

    steps = improve(model, state, scales)
    reported = None
    while True:
        cost = int(state.score[kernel.BEST_COST])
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
