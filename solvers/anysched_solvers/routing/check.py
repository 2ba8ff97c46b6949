"""Whether routes are a solution, and if not, why. Needs no PyVRP."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from anysched_solvers.routing.instance import Integers, Routes, named
from anysched_solvers.routing.network import Kind, Network


def first_fault(network: Network, routes: Routes) -> str | None:
    """A rule that the routes break. They must visit no customer twice."""
    return next(_faults(network, routes), None)


def _faults(network: Network, routes: Routes) -> Iterator[str]:
    instance = network.instance
    if sum(map(bool, routes)) > instance.vehicles:
        yield f"there are more routes than the {instance.vehicles} vehicle(s)"
    visited = np.isin(network.nodes, [stop for route in routes for stop in route])
    for customer in np.flatnonzero(instance.required & ~visited):
        yield f"{named(customer)} is left out"
    for group in instance.groups:
        if (count := visited[list(group)].sum()) != 1:
            yield f"the group of {named(group[0])} has {count} visits"
    for number, route in enumerate(routes):
        if route:
            for fault in _route_faults(network, network.kind_of(number), route):
                yield f"route {number + 1} {fault}"


def _route_faults(network: Network, kind: Kind, route: list[int]) -> Iterator[str]:
    vehicle = kind.vehicle
    tour = np.array([vehicle.depot, *route, vehicle.depot])
    at_depots = np.flatnonzero(~network.instance.is_customer[tour])
    reloads = tour[at_depots[1:-1]].tolist()
    if not vehicle.reload_depots.issuperset(reloads) or len(reloads) > vehicle.max_reloads:
        yield "has a reload that its vehicle may not make"
    earliest = network.earliest[tour]
    for start, end in pairwise(at_depots):
        trip = tour[start + 1 : end]
        yield from _trip_faults(network, kind, trip)
        earliest[start] = network.release[trip].max(initial=earliest[start])

    legs = network.travel(tour[:-1], tour[1:])
    if legs.sum() > kind.max_distance:
        yield "is longer than its vehicle may drive"
    if network.timed:
        # Without waiting, each stop is reached this long after the departure.
        busy = np.append(0, np.cumsum(legs + network.service[tour[:-1]]))
        starts = np.maximum.accumulate(earliest - busy) + busy
        for stop in tour[starts > network.latest[tour]]:
            yield f"is late at node {stop + 1}"
        last_departure = (network.latest[tour] - busy).min()
        if max(busy[-1], starts[-1] - last_departure) > kind.max_duration:
            yield "takes longer than its vehicle may be out"


def _trip_faults(network: Network, kind: Kind, trip: Integers) -> Iterator[str]:
    instance = network.instance
    for customer in trip[~kind.serves[trip]]:
        yield f"visits {named(customer)}, whom its vehicle may not serve"
    demands, pickups = network.demands[trip], network.pickups[trip]
    loaded = np.asarray(0 if instance.shipments else demands.sum(axis=0))
    if (loaded + np.cumsum(pickups - demands, axis=0).max(axis=0, initial=0) > kind.capacity).any():
        yield "carries too much"
    if instance.deliveries_first:
        collecting = np.logical_or.accumulate(pickups.any(axis=1))
        if collecting[:1].any() or (collecting & demands.any(axis=1)).any():
            yield "must begin with a delivery, and make all of them before any pickup"
    places = {stop: place for place, stop in enumerate(trip.tolist())}
    for source, target in instance.shipments:
        aboard = source in places or target in places
        if aboard and not places.get(source, len(trip)) < places.get(target, -1):
            yield f"does not take the load of {named(source)} to {named(target)}"
