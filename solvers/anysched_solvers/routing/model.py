"""A network as PyVRP's data, and routes as its solutions.

`pyvrp.read` wants a path, depots in the first rows and a matrix for each list of allowed
customers. It also rounds loads and limits to either side, and drops `DISTANCE`.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType

from anysched_solvers.routing.instance import Integers, Mask, Routes, by_number
from anysched_solvers.routing.network import NO_LIMIT, Kind, Network, decimals


class Model:
    def __init__(self, network: Network, travel: Integers) -> None:
        self._network, instance = network, network.instance
        self._depots = {node: index for index, node in enumerate(instance.depots)}
        clients = [] if instance.shipments else network.customers.tolist()
        self._nodes = {
            ActivityType.DEPOT: list(instance.depots),
            ActivityType.CLIENT: clients,
            ActivityType.PICKUP: [source for source, _ in instance.shipments],
            ActivityType.DELIVERY: [target for _, target in instance.shipments],
        }
        self._activities = {
            node: Activity(kind, index)
            for kind, nodes in self._nodes.items()
            for index, node in enumerate(nodes)
        }
        self._types = {kind.vehicle: index for index, kind in enumerate(network.kinds)}

        # Farther than any solution drives. A leg that breaks the order of backhauls is this long.
        self._too_far = min(2 * len(travel) * (int(travel.max()) + 1), NO_LIMIT // len(travel))
        self.longest = self._too_far * (len(travel) if instance.deliveries_first else 1)
        """The most that any routes drive, feasible or not."""
        self._money = self._money_scale()
        self._sites = _sites(network)
        self.site_load = max(int(network.to_depot.mean()), 1)
        groups = [group for group in instance.groups if len(group) > 1]
        self._groups = {node: index for index, group in enumerate(groups) for node in group}
        # PyVRP's stubs want an array type that does not exist.
        durations: Any = travel
        distances = self._ordered(travel) if instance.deliveries_first else durations
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * len(travel),
            [self._client(node) for node in clients],
            [pyvrp.Depot(node, **self._window(node)) for node in instance.depots],
            [self._vehicle_type(kind) for kind in network.kinds],
            [distances],
            [durations],
            groups=[pyvrp.ClientGroup([self._activities[n].idx for n in g]) for g in groups],
            shipments=[self._shipment(*pair) for pair in instance.shipments],
        )

    def _money_scale(self) -> float:
        """What makes costs whole numbers, as far as 64 bits allow. It only guides the search."""
        network, fleet = self._network, self._network.instance.fleet
        rates = np.array([vehicle.unit_cost for vehicle in fleet])
        sums = np.append(network.instance.prizes, [vehicle.fixed_cost for vehicle in fleet])
        wanted = max(10 ** decimals(rates), 10 ** decimals(sums) / network.scale)
        worst = rates.max() * self.longest + sums.max() * network.scale * len(sums)
        return float(min(wanted, 1e18 / max(worst, 1)))

    def _amount(self, money: float) -> int:
        return round(money * self._money * self._network.scale)

    def _ordered(self, travel: Integers) -> Any:
        collects = self._network.pickups.any(axis=1)
        distances = travel.copy()
        distances[np.ix_(list(self._depots), collects)] = self._too_far
        distances[np.ix_(collects, self._network.instance.is_customer & ~collects)] = self._too_far
        return distances

    def _window(self, node: int) -> dict[str, Any]:
        # Without any window PyVRP skips its time calculations.
        network = self._network
        if not network.timed:
            return {}
        return {"tw_early": int(network.earliest[node]), "tw_late": int(network.latest[node])}

    def _client(self, node: int) -> pyvrp.Client:
        network = self._network
        sites = [self.site_load * int(barred[node]) for barred in self._sites]
        # PyVRP refuses a release after the window. No vehicle serves such a customer anyway.
        release = min(network.release[node], network.latest[node]) if network.timed else 0
        return pyvrp.Client(
            location=node,
            delivery=[*network.demands[node].tolist(), *sites],
            pickup=[*network.pickups[node].tolist(), *[0] * len(sites)],
            service_duration=int(network.service[node]),
            release_time=int(release),
            prize=self._amount(network.instance.prizes[node]),
            required=bool(network.instance.required[node]),
            group=self._groups.get(node),
            **self._window(node),
        )

    def _shipment(self, source: int, target: int) -> pyvrp.Shipment:
        steps: dict[str, Any] = {}
        for step, node in (("pickup", source), ("delivery", target)):
            values = {"location": node, "service_duration": int(self._network.service[node])}
            steps |= {f"{step}_{k}": v for k, v in (values | self._window(node)).items()}
        return pyvrp.Shipment(amount=self._network.pickups[source].tolist(), **steps)

    def _vehicle_type(self, kind: Kind) -> pyvrp.VehicleType:
        vehicle, everyone = kind.vehicle, self.site_load * len(kind.serves)
        sites = [everyone * bool((barred & kind.serves).any()) for barred in self._sites]
        limits = {"max_distance": kind.max_distance, "shift_duration": kind.max_duration}
        if self._network.instance.deliveries_first:
            limits["max_distance"] = min(kind.max_distance, self._too_far - 1)
        options: dict[str, Any] = {k: v for k, v in limits.items() if v < NO_LIMIT}
        if vehicle.reloads:
            options["reload_depots"] = sorted(self._depots[n] for n in vehicle.reload_depots)
            options["max_reloads"] = int(min(vehicle.max_reloads, len(kind.serves)))
        return pyvrp.VehicleType(
            num_available=len(kind.numbers),
            capacity=[*kind.capacity.tolist(), *sites],
            start_depot=self._depots[vehicle.depot],
            end_depot=self._depots[vehicle.depot],
            fixed_cost=self._amount(vehicle.fixed_cost),
            unit_distance_cost=round(vehicle.unit_cost * self._money),
            **options,
            **self._window(vehicle.depot),
        )

    def routes(self, solution: pyvrp.Solution) -> Routes | None:
        """None unless the solution is feasible."""
        if not solution.is_feasible():
            return None
        free = [iter(kind.numbers) for kind in self._network.kinds]
        found = {
            next(free[route.vehicle_type()]): [self._nodes[a.type][a.idx] for a in route][1:-1]
            for route in solution.routes()
        }
        return self._network.tidy(by_number(found))

    def solution(self, routes: Routes) -> pyvrp.Solution:
        """As much of the routes as PyVRP can hold. Its local search inserts whoever is missing."""
        kept, used = [], Counter[int]()
        groups: set[int] = set()
        for number in sorted(range(len(routes)), key=lambda number: -len(routes[number])):
            kind = self._network.kind_of(number)
            index = self._types[kind.vehicle]
            if used[index] < len(kind.numbers):
                stops = self._admissible(kind, routes[number], groups)
                if any(stop not in self._depots for stop in stops):
                    kept.append(pyvrp.Route(self.data, [self._activities[s] for s in stops], index))
                    used[index] += 1
        return pyvrp.Solution(self.data, kept)

    def _admissible(self, kind: Kind, route: list[int], groups: set[int]) -> list[int]:
        vehicle, shipments = kind.vehicle, self._network.instance.shipments
        stops, reloads, trips = [], 0, {}
        for stop in route:
            if stop in self._depots:
                if stop in vehicle.reload_depots and reloads < vehicle.max_reloads:
                    stops.append(stop)
                    reloads += 1
            elif (group := self._groups.get(stop)) not in groups:
                groups.update([] if group is None else [group])
                trips[stop] = (reloads, len(stops))
                stops.append(stop)
        for pair in shipments:
            (trip, place), (its_trip, its_place) = (trips.get(n, (-1, 0)) for n in pair)
            if trip != its_trip or place > its_place:
                stops = [stop for stop in stops if stop not in pair]
        return stops


def _sites(network: Network) -> list[Mask]:
    """The sets of customers that some kind of vehicle may not serve.

    Each becomes a kind of load for which those vehicles have no room.
    """
    barred = (network.instance.is_customer & ~kind.serves for kind in network.kinds)
    return list({mask.tobytes(): mask for mask in barred if mask.any()}.values())
