"""PyVRP's iterated local search."""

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
from anysched_solvers.routing.model import Model
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.parameters import Parameters

# PyVRP's 300 suits runs of many minutes; a shorter memory settles within seconds.
_HISTORY_LENGTH = 30
_NEIGHBOURS = 50


class _Reporter(pyvrp.IteratedLocalSearchCallbacks):
    def __init__(self, model: Model, offer: Callable[[Routes], None]) -> None:
        self._model, self._offer = model, offer

    def on_best(self, best: pyvrp.Solution) -> None:
        if (routes := self._model.routes(best)) is not None:
            self._offer(routes)


class _ThriftySearch(LocalSearch):
    """Also gives up routes that cost more than their prizes, which no single move can."""

    def __init__(self, data: pyvrp.ProblemData, *arguments: Any) -> None:
        super().__init__(data, *arguments)
        self._data = data
        self._needed = [client.required or client.group is not None for client in data.clients()]

    def __call__(
        self, solution: pyvrp.Solution, costs: pyvrp.CostEvaluator, exhaustive: bool = False
    ) -> pyvrp.Solution:
        solution = super().__call__(solution, costs, exhaustive)
        kept = [
            route
            for route in solution.routes()
            if route.prizes() >= route.distance_cost() + route.fixed_vehicle_cost()
            or any(stop.is_client() and self._needed[stop.idx] for stop in route)
        ]
        return solution if len(kept) == solution.num_routes() else pyvrp.Solution(self._data, kept)


def search(
    network: Network,
    start: Routes | None,
    parameters: Parameters,
    run: Run,
    offer: Callable[[Routes], None],
) -> None:
    """Offer each new best feasible solution until the stop, which is also heeded during set-up."""
    if (travel := network.matrix(run.should_stop)) is None:
        return
    model = Model(network, travel)
    data = model.data
    del travel
    if run.should_stop():
        return
    rng = pyvrp.RandomNumberGenerator(seed=run.seed % 2**32)
    neighbourhood = NeighbourhoodParams(num_neighbours=parameters.neighbours or _NEIGHBOURS)
    neighbours = compute_neighbours(data, neighbourhood)
    method = _ThriftySearch if network.instance.prizes.any() else LocalSearch
    local_search = method(data, rng, neighbours)
    for operator in OPERATORS:
        if operator.supports(data):
            local_search.add_operator(operator(data))
    if run.should_stop():
        return

    solution = model.solution(start) if start else pyvrp.Solution.make_random(data, rng)
    penalties = _penalties(network, model)
    solution = local_search(solution, penalties.max_cost_evaluator(), exhaustive=True)
    reporter = _Reporter(model, offer)
    reporter.on_best(solution)

    iterations = count()
    options = pyvrp.IteratedLocalSearchParams(callbacks=reporter, history_length=_HISTORY_LENGTH)
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        pyvrp.IteratedLocalSearch(data, penalties, local_search, solution, options).run(
            lambda best_cost: run.should_stop() or next(iterations) == parameters.max_iterations,
            collect_stats=False,
        )


def _penalties(network: Network, model: Model) -> pyvrp.PenaltyManager:
    """Penalties that suit short runs. PyVRP's own start high and fall slowly."""
    distance = max(float(network.to_depot.mean()), 1.0)
    loads = np.maximum(np.maximum(network.demands, network.pickups).mean(axis=0), 1).tolist()
    loads += [model.site_load] * (model.data.num_load_dimensions - len(loads))
    # What a unit of distance costs, with its share of a vehicle.
    rate = max(
        max(kind.unit_distance_cost + kind.fixed_cost / (10 * distance), 1.0)
        for kind in model.data.vehicle_types()
    )
    # A penalised cost must fit in 64 bits even if every customer is as late as can be.
    wait = float(max(network.earliest.max(), network.release.max()) + network.service.sum())
    worst = len(network.nodes) * (distance + sum(loads) + wait)
    if network.instance.deliveries_first:
        worst += model.longest
    ceiling = min(max(1e17 / worst, 1.0), 1e5 * rate)
    options = pyvrp.PenaltyParams(
        solutions_between_updates=20, min_penalty=1e-6, max_penalty=ceiling
    )
    first = [5 * rate * distance / load for load in loads], 10 * rate, 10 * rate
    return pyvrp.PenaltyManager(first, options)
