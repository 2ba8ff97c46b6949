"""Quick proofs that an instance has no solution. A local search can never give one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from anysched.solver import Infeasible
from anysched_solvers.routing.distances import Floats
from anysched_solvers.routing.instance import Instance, Mask, named
from anysched_solvers.routing.network import Network

_TOLERANCE = 1 + 1e-9


def refute(network: Network) -> None:
    """Raise Infeasible if loads, sites or times rule out every solution."""
    instance = network.instance
    for column in range(instance.demands.shape[1]):
        _refute_loads(instance, instance.demands, column, "demand")
        _refute_loads(instance, instance.pickups, column, "return")
    if network.timed:
        _refute_times(network)
    served = np.zeros(len(network.nodes), dtype=bool)
    loads = np.maximum(instance.demands, instance.pickups)
    for kind in network.kinds:
        served |= kind.serves & (loads <= kind.vehicle.capacity).all(axis=1)
    for customer in np.flatnonzero(instance.required & ~served).tolist():
        raise Infeasible(f"no vehicle may serve {named(customer)} and can carry its load")
    if (reach := max(vehicle.max_distance for vehicle in instance.fleet)) < np.inf:
        no_service = 0 * instance.service
        for customer in _hopeless(network, no_service, lambda a, b: a + b > reach * _TOLERANCE):
            raise Infeasible(f"no vehicle may drive as far as to {named(customer)} and back")


def _refute_loads(instance: Instance, table: Floats, column: int, verb: str) -> None:
    loads = table[:, column] * instance.required
    capacity = max(vehicle.capacity[column] for vehicle in instance.fleet)
    if loads.max() > capacity:
        raise Infeasible(
            f"{named(loads.argmax())} {verb}s {loads.max():.15g},"
            f" but a vehicle carries at most {capacity:.15g}"
        )
    if instance.shipments or any(vehicle.reloads for vehicle in instance.fleet):
        return
    room = sum(kind.capacity[column] * len(numbers) for kind, numbers in instance.fleet.items())
    total = loads.sum() + sum(table[list(g), column].min() for g in instance.groups if len(g) > 1)
    fleet = f"{instance.vehicles} vehicle(s)"
    if total > room * _TOLERANCE:
        raise Infeasible(f"the total {verb} of {total:.15g} is over the {room:.15g} of {fleet}")
    if (large := (loads > capacity / 2).sum()) > instance.vehicles:
        raise Infeasible(f"{large} customers each fill more than half of one of {fleet}")


def _refute_times(network: Network) -> None:
    instance = network.instance
    bases = [vehicle.depot for vehicle in instance.fleet]
    departure = np.maximum(instance.earliest[bases].min(), instance.release)
    closing = instance.latest[bases].max() * _TOLERANCE
    shift = max(vehicle.max_duration for vehicle in instance.fleet) * _TOLERANCE

    def too_late(outward: Floats, homeward: Floats) -> Mask:
        start = np.maximum(departure + outward, instance.earliest)
        rest = instance.service + homeward
        late = start > instance.latest * _TOLERANCE
        return np.asarray(late | (start + rest > closing) | (outward + rest > shift))

    for customer in _hopeless(network, instance.service, too_late):
        raise Infeasible(f"no vehicle can serve {named(customer)} and return in time")


def _hopeless(
    network: Network, service: Floats, fails: Callable[[Floats, Floats], Mask]
) -> list[int]:
    """The required customers that fail even by the shortest ways from and to any depot."""
    nodes, instance = network.nodes, network.instance
    ways = (partial(network.lengths, targets=nodes), partial(network.lengths, nodes))
    direct = [np.min([way(depot) for depot in instance.depots], axis=0) for way in ways]
    if not (fails(*direct) & instance.required).any():
        return []
    # A detour can beat the direct way, in a matrix or by rounding.
    shortest = [
        _shortest(times, way, service, instance.depots)
        for times, way in zip(direct, ways, strict=True)
    ]
    return [int(node) for node in np.flatnonzero(fails(*shortest) & instance.required)]


def _shortest(
    times: Floats, lengths_at: Callable[[int], Floats], service: Floats, depots: Sequence[int]
) -> Floats:
    """Dijkstra's algorithm from the depots, with the service of every customer passed."""
    settled = np.isin(np.arange(len(times)), depots)
    while not settled.all():
        node = int(np.where(settled, np.inf, times).argmin())
        settled[node] = True
        times = np.minimum(times, times[node] + service[node] + lengths_at(node))
    return times
