"""PyVRP's iterated local search. The only module that imports PyVRP."""

import warnings
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.search import OPERATORS, LocalSearch, NeighbourhoodParams, compute_neighbours

from anysched.solver import Run
from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.parameters import Parameters

_ROWS_AT_ONCE = 64
# PyVRP's 300 suits runs of many minutes; a shorter memory settles within seconds.
_HISTORY_LENGTH = 30


class _Reporter(pyvrp.IteratedLocalSearchCallbacks):
    def __init__(self, offer: Callable[[Routes], None]) -> None:
        self._offer = offer

    def on_best(self, best: pyvrp.Solution) -> None:
        if best.is_feasible():
            # PyVRP numbers its clients from 0.
            self._offer([[v.idx + 1 for v in route if v.is_client()] for route in best.routes()])


def search(
    network: Network,
    start: Routes | None,
    parameters: Parameters,
    run: Run,
    offer: Callable[[Routes], None],
) -> None:
    """Offer each new best feasible solution until the stop, which is also heeded during set-up."""
    data = _problem_data(network, run)
    if data is None or run.should_stop():
        return
    rng = pyvrp.RandomNumberGenerator(seed=run.seed % 2**32)
    neighbours = compute_neighbours(data, NeighbourhoodParams(num_neighbours=parameters.neighbours))
    local_search = LocalSearch(data, rng, neighbours)
    for operator in OPERATORS:
        if operator.supports(data):
            local_search.add_operator(operator(data))
    if run.should_stop():
        return

    if start is None:
        solution = pyvrp.Solution.make_random(data, rng)
    else:
        # The local search inserts whoever is missing, so surplus routes can go.
        kept = sorted(start, key=len, reverse=True)[: network.vehicles]
        solution = pyvrp.Solution(data, [[customer - 1 for customer in route] for route in kept])
    penalties = _penalties(network)
    solution = local_search(solution, penalties.max_cost_evaluator(), exhaustive=True)
    reporter = _Reporter(offer)
    reporter.on_best(solution)

    iterations = count()
    options = pyvrp.IteratedLocalSearchParams(callbacks=reporter, history_length=_HISTORY_LENGTH)
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        pyvrp.IteratedLocalSearch(data, penalties, local_search, solution, options).run(
            lambda best_cost: run.should_stop() or next(iterations) == parameters.max_iterations,
            collect_stats=False,
        )


def _penalties(network: Network) -> pyvrp.PenaltyManager:
    """Penalties that suit short runs. PyVRP's own start high and fall slowly."""
    distance = max(float(network.to_depot.mean()), 1.0)
    demand = max(float(network.demands.mean()), 1.0)
    # A penalised cost must fit in 64 bits even if every customer is as late as can be.
    worst = len(network.nodes) * (distance + demand + float(network.earliest.max()))
    worst += len(network.nodes) * float(network.service.sum())
    ceiling = min(max(1e17 / worst, 1.0), 1e5)
    options = pyvrp.PenaltyParams(
        solutions_between_updates=20, min_penalty=1e-6, max_penalty=ceiling
    )
    return pyvrp.PenaltyManager(([5 * distance / demand], 10.0, 1.0), options)


def _problem_data(network: Network, run: Run) -> pyvrp.ProblemData | None:
    nodes = network.nodes
    # PyVRP's stubs want an array type that does not exist.
    travel: Any = np.empty((len(nodes), len(nodes)), dtype=np.int64)
    for first in range(0, len(nodes), _ROWS_AT_ONCE):
        if run.should_stop():
            return None
        rows = slice(first, first + _ROWS_AT_ONCE)
        travel[rows] = network.travel(nodes[rows, None], nodes)

    def window(node: int) -> dict[str, Any]:
        # Without any window PyVRP skips its time calculations.
        if not network.timed:
            return {}
        return {"tw_early": int(network.earliest[node]), "tw_late": int(network.latest[node])}

    return pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in network.instance.coordinates.tolist()],
        clients=[
            pyvrp.Client(
                location=node,
                delivery=[int(network.demands[node])],
                service_duration=int(network.service[node]),
                **window(node),
            )
            for node in range(1, len(nodes))
        ],
        depots=[pyvrp.Depot(location=0, **window(0))],
        vehicle_types=[pyvrp.VehicleType(network.vehicles, [network.capacity], **window(0))],
        distance_matrices=[travel],
        duration_matrices=[travel],
    )
