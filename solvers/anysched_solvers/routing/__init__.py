"""The `routing` problem: vehicle routing with capacities and time windows, on PyVRP."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module

from anysched.solver import Description, Run, Solution
from anysched_solvers.routing.construct import nearest_neighbour
from anysched_solvers.routing.features import description_of
from anysched_solvers.routing.infeasibility import refute
from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.parameters import read_parameters
from anysched_solvers.routing.reader import read_instance
from anysched_solvers.routing.solution import read_routes, write_routes

__all__ = ["describe", "prepare", "solve"]


def prepare() -> None:
    """Load PyVRP, so that no task's budget pays for it."""
    import_module("anysched_solvers.routing.search")


def describe(instance: bytes) -> Description:
    """Features and worst-case time. Needs no PyVRP."""
    return description_of(read_instance(instance))


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    """Yield a first feasible solution, then report better ones until the stop."""
    parameters = read_parameters(run.parameters)
    network = Network(read_instance(instance), parameters.rounding)
    customers = network.instance.customers
    start = None if run.initial is None else read_routes(run.initial, customers)
    refute(network)

    first = start if start is not None and network.is_feasible(start) else None
    if first is None:
        first = nearest_neighbour(network)
    best = float("inf")
    if first is not None:
        best = network.cost(first)
        run.optimal = customers <= 1
        yield best, write_routes(first, best)
    if run.optimal or run.should_stop():
        return

    def offer(routes: Routes) -> None:
        nonlocal best
        if (cost := network.cost(routes)) < best:
            best = cost
            run.report(cost, partial(write_routes, routes, cost))

    from anysched_solvers.routing.search import search

    # An infeasible warm start is usually a good plan for a slightly different instance.
    search(network, start or first, parameters, run, offer)
