"""The annealing schedule: rounds of growing length, since the budget is unknown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from anysched_solvers.rostering import kernel
from anysched_solvers.rostering.instance import Instance
from anysched_solvers.rostering.kernel import Model, State

_MOVES_PER_STEP = 8_000


@dataclass(frozen=True)
class Scales:
    """The sizes of an instance's weights, which set temperatures and prices."""

    smallest: float
    largest: float

    @classmethod
    def of(cls, instance: Instance, change_weight: int) -> Self:
        weights = {request.weight for request in instance.on_requests + instance.off_requests}
        weights |= {cover.under_weight for cover in instance.cover}
        weights |= {cover.over_weight for cover in instance.cover}
        weights = (weights | {change_weight}) - {0} or {1}
        return cls(min(weights), max(weights))


def improve(model: Model, state: State, scales: Scales) -> Iterator[None]:
    """Search for ever, pausing about once a millisecond."""
    state.prices[:] = 1e6 * scales.largest
    hot, cold = 0.2 * scales.largest, 0.2 * scales.smallest
    steps = 2 + state.rows.size // 100
    while True:
        for step in range(steps):
            temperature = hot * (cold / hot) ** (step / (steps - 1))
            kernel.anneal(model, state, _MOVES_PER_STEP, temperature, -1)
            yield
        steps += steps // 2
