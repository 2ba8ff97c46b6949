"""Quick proofs that an instance has no solution. A local search can never give one."""

from collections.abc import Callable

import numpy as np

from anysched.solver import Infeasible
from anysched_solvers.routing.instance import Floats
from anysched_solvers.routing.network import Network

_TOLERANCE = 1 + 1e-9


def refute(network: Network) -> None:
    """Raise Infeasible if loads or time windows rule out every solution."""
    _refute_loads(network)
    if network.timed:
        _refute_times(network)


def _refute_loads(network: Network) -> None:
    demands, capacity = network.instance.demands, network.instance.capacity
    if demands.max() > capacity:
        raise Infeasible(
            f"{_named(demands.argmax())} demands {demands.max():.15g},"
            f" but a vehicle carries {capacity:.15g}"
        )
    fleet = f"{network.vehicles} vehicle(s) of capacity {capacity:.15g}"
    if demands.sum() > network.vehicles * capacity * _TOLERANCE:
        raise Infeasible(f"the total demand of {demands.sum():.15g} is too much for {fleet}")
    if (large := (demands > capacity / 2).sum()) > network.vehicles:
        raise Infeasible(f"{large} customers each fill more than half of one of {fleet}")


def _refute_times(network: Network) -> None:
    instance, nodes = network.instance, network.nodes

    def hopeless(outward: Floats, homeward: Floats) -> list[int]:
        start = np.maximum(instance.earliest[0] + outward, instance.earliest)
        late = start > instance.latest * _TOLERANCE
        stranded = start + instance.service + homeward > instance.latest[0] * _TOLERANCE
        return [int(node) for node in np.flatnonzero(late | stranded)]

    if not hopeless(network.lengths(0, nodes), network.lengths(nodes, 0)):
        return
    # A detour can beat the direct way, in a matrix or by rounding.
    outward = _shortest(lambda node: network.lengths(node, nodes), instance.service)
    homeward = _shortest(lambda node: network.lengths(nodes, node), instance.service)
    if customers := hopeless(outward, homeward):
        raise Infeasible(f"no vehicle can serve {_named(customers[0])} and return in time")


def _shortest(lengths_at: Callable[[int], Floats], service: Floats) -> Floats:
    """Dijkstra's algorithm from the depot, with the service of every customer passed."""
    times = lengths_at(0)
    settled = np.arange(len(times)) == 0
    while not settled.all():
        node = int(np.where(settled, np.inf, times).argmin())
        settled[node] = True
        times = np.minimum(times, times[node] + service[node] + lengths_at(node))
    return times


def _named(customer: int | np.intp) -> str:
    return f"customer {customer} (node {customer + 1})"
