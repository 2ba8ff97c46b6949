"""A first solution in milliseconds, before the distance matrix or PyVRP is needed."""

from collections import deque
from itertools import groupby

import numpy as np

from anysched_solvers.routing.check import first_fault
from anysched_solvers.routing.instance import Integers, Routes, by_number
from anysched_solvers.routing.network import NO_LIMIT, Kind, Network

# Weights of (time until service begins, time left in the window), beside 1 for distance.
# Minding the clock more gives longer routes but fewer of them, which a small fleet may need.
_WEIGHTS = ((0.3, 0.05), (1.0, 0.25), (10.0, 2.0))


def nearest_neighbour(network: Network) -> Routes | None:
    """Solomon's time-oriented nearest neighbour. None if it finds no solution."""
    # With thousands of nodes, the tour search has a much faster way to the same end.
    if network.instance.shipments or (network.instance.is_long_tour and len(network.nodes) > 1500):
        return None
    for weights in _WEIGHTS if network.timed else _WEIGHTS[:1]:
        routes = _Builder(network, *weights).routes()
        if first_fault(network, routes) is None:
            return routes
    return None


def without_losses(network: Network, routes: Routes) -> Routes:
    """Drops each route that is not needed and costs more than its prizes."""
    instance = network.instance
    needed = instance.required.copy()
    needed[[node for group in instance.groups for node in group]] = True
    at_home = network.cost([])
    return [
        route
        if not route or needed[route].any() or network.cost([[]] * n + [route]) < at_home
        else []
        for n, route in enumerate(routes)
    ]


class _Builder:
    def __init__(self, network: Network, delay_weight: float, slack_weight: float) -> None:
        self._network, self._weights = network, (delay_weight, slack_weight)
        self._groups = {node: list(group) for group in network.instance.groups for node in group}
        self._waiting = network.instance.is_customer.copy()
        self._collects = network.pickups.any(axis=1)

    def routes(self) -> Routes:
        found: dict[int, list[int]] = {}
        kinds = sorted(self._network.kinds, key=self._rank)
        for _, equals in groupby(kinds, key=self._rank):
            # Equals take turns, so that every depot is used.
            turns = deque((kind, 0) for kind in equals)
            while turns:
                kind, used = turns.popleft()
                if used < len(kind.numbers) and (route := self._route(kind)):
                    found[kind.numbers[used]] = route
                    turns.append((kind, used + 1))
        return by_number(found)

    def _rank(self, kind: Kind) -> tuple[int, float]:
        """The most restricted vehicles go first, then those that carry most for their cost."""
        network, vehicle = self._network, kind.vehicle
        nodes = len(network.nodes)
        stops = np.clip(kind.capacity[0] / max(network.demands[:, 0].mean(), 1e-9), 1e-9, nodes)
        # There and back, and from stop to stop if they are evenly spread.
        way = 2 * network.to_depot.mean() / network.scale * (1 + stops / np.sqrt(nodes))
        return kind.serves.sum(), (vehicle.fixed_cost + vehicle.unit_cost * way) / stops

    def _route(self, kind: Kind) -> list[int]:
        network, vehicle = self._network, kind.vehicle
        self._home = network.travel(network.nodes, vehicle.depot)
        self._time, self._closing = network.earliest[vehicle.depot], network.latest[vehicle.depot]
        self._range = kind.max_distance
        route, reloads = self._trip(kind), 0
        while route and vehicle.depot in vehicle.reload_depots and reloads < vehicle.max_reloads:
            if not (trip := self._trip(kind)):
                break
            route += [vehicle.depot, *trip]
            reloads += 1
        return route

    def _trip(self, kind: Kind) -> list[int]:
        network, depot = self._network, kind.vehicle.depot
        trip: list[int] = []
        here, departure = depot, self._time
        peak = collected = 0 * kind.capacity
        candidates = network.nodes[self._waiting & kind.serves]
        while len(candidates):
            peaks = np.maximum(
                peak + network.demands[candidates], collected + network.pickups[candidates]
            )
            candidates = candidates[(peaks <= kind.capacity).all(axis=1)]
            travel = network.travel(here, candidates)
            possible = travel + self._home[candidates] <= self._range
            if network.instance.deliveries_first and (not trip or collected.any()):
                possible &= self._collects[candidates] == bool(trip)
            # Beginning far away leaves the scraps near the depot, where they cost least.
            score = (travel if trip or network.timed else -travel).astype(float)
            if network.timed:
                released = network.release[candidates]
                leave = self._time if trip else np.maximum(self._time, released)
                start = np.maximum(leave + travel, network.earliest[candidates])
                closing = np.minimum(self._closing, start - travel + kind.max_duration)
                slack = self._last_start(candidates, closing) - start
                possible &= (slack >= 0) & (released <= (departure if trip else NO_LIMIT))
                score += self._weights[0] * (start - self._time) + self._weights[1] * slack
            if not possible.any():
                break
            choice = np.where(possible, score, np.inf).argmin()
            here = int(candidates[choice])
            if network.timed:
                departure = departure if trip else max(departure, released[choice])
                self._time = start[choice] + network.service[here]
                self._closing = closing[choice]
            trip.append(here)
            self._range -= travel[choice]
            collected = collected + network.pickups[here]
            peak = np.maximum(peak + network.demands[here], collected)
            self._waiting[self._groups.get(here, here)] = False
            candidates = candidates[self._waiting[candidates]]
        self._time += self._home[here]
        self._range -= self._home[here]
        return trip

    def _last_start(self, customers: Integers, closing: Integers) -> Integers:
        network = self._network
        in_time_for_home = closing - self._home[customers] - network.service[customers]
        return np.minimum(network.latest[customers], in_time_for_home)
