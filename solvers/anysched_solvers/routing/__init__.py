"""The `routing` problem: vehicle routing and travelling salesman problems, on PyVRP."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module, metadata

from anysched.solver import Description, Run, Solution
from anysched_solvers.routing.check import first_fault
from anysched_solvers.routing.construct import nearest_neighbour, without_losses
from anysched_solvers.routing.features import description_of
from anysched_solvers.routing.infeasibility import refute
from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.parameters import read_parameters
from anysched_solvers.routing.reader import read_instance
from anysched_solvers.routing.solution import read_routes, write_routes

__all__ = ["describe", "prepare", "resumes", "solve", "version"]

resumes = True
version = " ".join(f"PyVRP {found.version}" for found in metadata.distributions(name="pyvrp"))

_SEARCH, _TOUR_SEARCH = "anysched_solvers.routing.search", "anysched_solvers.routing.tours.search"


def prepare() -> None:
    """Load PyVRP, so that no task's budget pays for it."""
    import_module(_SEARCH)
    import_module(_TOUR_SEARCH)


def describe(instance: bytes) -> Description:
    """Features and worst-case time. Needs no PyVRP."""
    return description_of(read_instance(instance))


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    """Yield a first feasible solution, then report better ones until the stop."""
    parameters = read_parameters(run.parameters)
    network = Network(read_instance(instance), parameters.rounding)
    for warning in network.instance.warnings:
        run.warn(warning)
    start = _initial_routes(network, run.initial)
    refute(network)

    first = start
    if start is not None and (fault := first_fault(network, start)):
        # It is usually a good plan for a slightly different instance.
        run.warn(f"the warm start is infeasible, so it is being repaired: {fault}")
        first = None
    if (first is None or not any(first)) and (built := nearest_neighbour(network)) is not None:
        # The search can still make a route pay that does not yet.
        start = start if start and any(start) else built
        first = without_losses(network, built) if first is None else first
    best = float("inf")
    if first is not None:
        best = network.cost(first)
        run.optimal = _leaves_no_choice(network)
        yield best, _text(network, first, best)
    if run.optimal or run.should_stop():
        return

    def offer(routes: Routes) -> None:
        nonlocal best
        if (cost := network.cost(routes)) < best:
            best = cost
            run.report(cost, partial(_text, network, routes, cost))

    search = import_module(_TOUR_SEARCH if network.instance.is_long_tour else _SEARCH).search
    search(network, start, parameters, run, offer)


def _initial_routes(network: Network, text: bytes | None) -> Routes | None:
    if text is None:
        return None
    instance = network.instance
    vehicles = instance.vehicles if len(instance.fleet) > 1 else None
    return network.tidy(read_routes(text, instance.customers, instance.depots, vehicles))


def _leaves_no_choice(network: Network) -> bool:
    instance = network.instance
    (vehicle, *others), customers = instance.fleet, instance.customers
    alone = customers == 1 and instance.required.any() and not others and not vehicle.reloads
    return customers == 0 or bool(alone)


def _text(network: Network, routes: Routes, cost: float) -> str:
    notes = [f"Rounding: {network.lengths}"]
    if len(network.kinds) > 1:
        notes.append("Vehicles: each route has the number of its vehicle")
    else:
        routes = [route for route in routes if route]
    # Staying at home can be best, and must still read as a warm start.
    return write_routes(routes or [[]] * bool(network.instance.customers), cost, notes)
