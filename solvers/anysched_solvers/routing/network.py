"""An instance in the whole numbers that PyVRP needs, and the true cost of its routes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np
from numpy.typing import ArrayLike

from anysched_solvers.routing.distances import ROUNDINGS, Floats, Nodes
from anysched_solvers.routing.instance import Instance, Integers, Mask, Routes, Vehicle

_MAX_DECIMALS = 6
_ROWS_AT_ONCE = 64
NO_LIMIT = 1 << 60


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Vehicles that are alike, with their limits in the network's units."""

    vehicle: Vehicle
    numbers: Sequence[int]
    """No more of them than could be used."""
    capacity: Integers
    max_distance: int
    max_duration: int
    serves: Mask


class Network:
    """Times and distances share one unit, and each kind of load has its own.

    What a unit cannot express is rounded to the safe side, so that routes that are feasible
    here are feasible for the instance.
    """

    def __init__(self, instance: Instance, rounding: str | None = None) -> None:
        self.instance = instance
        self.lengths = replace(instance.distances, rounding=rounding or instance.distances.rounding)
        """Distances by the rounding convention, in the instance's own unit."""
        self.nodes = np.arange(len(instance.demands))
        self.customers = self.nodes[instance.is_customer]
        self.timed = bool(np.isfinite(instance.latest).any()) or any(
            vehicle.max_duration < math.inf for vehicle in instance.fleet
        )

        self.scale: int = 10 ** self._time_decimals()
        self.earliest = _up(instance.earliest * self.scale)
        self.latest = np.maximum(_down(instance.latest * self.scale), self.earliest)
        self.service = _up(instance.service * self.scale)
        self.release = _up(instance.release * self.scale)
        self.to_depot = self.travel(self.nodes, instance.depots[0])

        # PyVRP's penalties have a fixed range, which suits loads about as large as distances.
        capacities = np.array([vehicle.capacity for vehicle in instance.fleet])
        loads = np.concatenate([instance.demands, instance.pickups, capacities])
        scales = np.array([10 ** decimals(column) for column in loads.T])
        largest = np.maximum(_down(loads.max(axis=0) * scales), 1)
        factors = np.maximum(1, self.to_depot.max() // largest)
        self.demands = _up(instance.demands * scales) * factors
        self.pickups = _up(instance.pickups * scales) * factors
        self.kinds = [
            self._kind(vehicle, _down(capacity * scales) * factors)
            for vehicle, capacity in zip(instance.fleet, capacities, strict=True)
        ]
        self._kinds = {n: kind for kind in self.kinds[1:] for n in instance.fleet[kind.vehicle]}

    def _kind(self, vehicle: Vehicle, capacity: Integers) -> Kind:
        serves = self.instance.is_customer & (self.release <= self.latest)
        if vehicle.allowed is not None:
            serves = serves & np.isin(self.nodes, list(vehicle.allowed))
        return Kind(
            vehicle=vehicle,
            numbers=self.instance.fleet[vehicle][: max(len(self.customers), 1)],
            capacity=capacity,
            max_distance=int(_down(vehicle.max_distance * self.scale)),
            max_duration=int(_down(vehicle.max_duration * self.scale)),
            serves=serves,
        )

    def _time_decimals(self) -> int:
        instance = self.instance
        limits = [(vehicle.max_distance, vehicle.max_duration) for vehicle in instance.fleet]
        times = np.concatenate(
            [instance.earliest, instance.latest, instance.service, instance.release, *limits]
        )
        needed = decimals(times[np.isfinite(times)])
        if (rounded := ROUNDINGS[self.lengths.rounding].decimals) is not None:
            return max(needed, rounded)
        if instance.matrix is not None:
            return max(needed, *map(decimals, instance.matrix))
        # Seven significant digits of the longest way from the depot.
        radius = float(self.lengths(instance.depots[0], self.nodes).max()) or 1.0
        return max(needed, min(6 - math.floor(math.log10(radius)), _MAX_DECIMALS))

    def kind_of(self, vehicle: int) -> Kind:
        return self._kinds.get(vehicle, self.kinds[0])

    def travel(self, origins: Nodes, targets: Nodes) -> Integers:
        """Distances, which are also travel times, in the network's unit."""
        return _up(self.lengths(origins, targets) * self.scale)

    def matrix(self, should_stop: Callable[[], bool]) -> Integers | None:
        """Every distance in the network's unit, unless the stop comes first."""
        travel = np.empty((len(self.nodes), len(self.nodes)), dtype=np.int64)
        for first in range(0, len(self.nodes), _ROWS_AT_ONCE):
            if should_stop():
                return None
            rows = slice(first, first + _ROWS_AT_ONCE)
            travel[rows] = self.travel(self.nodes[rows, None], self.nodes)
        return travel

    def tidy(self, routes: Routes) -> Routes:
        """The routes without the depot at their ends, and with no depot twice in a row."""
        if self.instance.is_customer[list(chain(*routes))].all():
            return routes
        homes = (self.kind_of(number).vehicle.depot for number in range(len(routes)))
        return [
            [stop for stop, _ in groupby([home, *route, home])][1:-1]
            for home, route in zip(homes, routes, strict=True)
        ]

    def cost(self, routes: Routes) -> float:
        """What the vehicles cost, plus the prizes of the customers that they leave out."""
        stops: list[int] = []
        rates: list[float] = []
        fixed = 0.0
        for number, route in enumerate(routes):
            if route:
                vehicle = self.kind_of(number).vehicle
                stops += [vehicle.depot, *route, vehicle.depot]
                rates += [vehicle.unit_cost] * (len(route) + 1) + [0]
                fixed += vehicle.fixed_cost
        tour = np.array(stops, dtype=np.int64)
        driving = (self.lengths(tour[:-1], tour[1:]) * rates[:-1]).sum()
        forgone = np.delete(self.instance.prizes, tour).sum()
        return round(float(fixed + driving + forgone), _MAX_DECIMALS)


def decimals(values: Floats) -> int:
    """How many decimals the values need, up to six."""
    for count in range(_MAX_DECIMALS):
        if (np.round(values, count) == values).all():
            return count
    return _MAX_DECIMALS


# The slack keeps 0.07 * 100, which is 7.000000000000001, from becoming 8.
def _up(values: Floats) -> Integers:
    return np.ceil(values * (1 - 4e-16)).astype(np.int64)


def _down(values: ArrayLike) -> Integers:
    scaled = np.minimum(np.asarray(values) * (1 + 4e-16), NO_LIMIT)
    return np.asarray(np.floor(scaled), dtype=np.int64)
