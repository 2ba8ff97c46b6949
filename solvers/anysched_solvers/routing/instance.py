"""A routing instance as its file states it. Nodes and vehicles count from 0."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from anysched_solvers.routing.distances import Distances, Floats

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Routes = list[list[int]]
"""The stops of each vehicle, by its number. A depot among them is a reload."""

MAX_CUSTOMERS = 10_000
MAX_TOUR = 100_000
"""The most nodes of a Euclidean tour, which needs no matrix."""


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """What vehicles of one kind have in common."""

    capacity: tuple[float, ...]
    depot: int = 0
    fixed_cost: float = 0
    unit_cost: float = 1
    max_distance: float = math.inf
    max_duration: float = math.inf
    allowed: frozenset[int] | None = None
    """The customers that it may serve; None for all."""
    reload_depots: frozenset[int] = frozenset()
    max_reloads: float = math.inf

    @property
    def reloads(self) -> bool:
        return bool(self.reload_depots and self.max_reloads)


Fleet = Mapping[Vehicle, Sequence[int]]
"""The numbers of the vehicles of each kind."""


@dataclass(frozen=True, kw_only=True)
class Instance:
    """Arrays have a row for each node, in the file's order."""

    distances: Distances
    depots: Sequence[int]
    fleet: Fleet
    limited: bool
    """Whether the file limits the fleet. If not, it has a vehicle for each node."""
    demands: Floats
    """What is unloaded, with a column for each kind of load."""
    pickups: Floats
    earliest: Floats
    latest: Floats
    """The last start of service, infinite if there is none."""
    service: Floats
    release: Floats
    """A trip to the customer leaves the depot no sooner."""
    prizes: Floats
    groups: Sequence[Sequence[int]] = ()
    """Exactly one customer of each is visited."""
    shipments: Sequence[tuple[int, int]] = ()
    """Loads that go from one customer to another, and not by way of a depot."""
    deliveries_first: bool = False
    """Whether a trip begins with a delivery, and makes all of them before any pickup."""
    warnings: Sequence[str] = ()

    @property
    def matrix(self) -> Floats | None:
        return self.distances.values if self.distances.kind == "EXPLICIT" else None

    @property
    def customers(self) -> int:
        return len(self.demands) - len(self.depots)

    @property
    def vehicles(self) -> int:
        return sum(map(len, self.fleet.values()))

    @cached_property
    def is_customer(self) -> Mask:
        return np.isin(np.arange(len(self.demands)), self.depots, invert=True)

    @cached_property
    def is_long_tour(self) -> bool:
        """Whether it is a plain symmetric TSP, of a size at which 3-opt does better than PyVRP."""
        if self.customers <= 150 or self.vehicles > 1 or len(self.depots) > 1:
            return False
        (vehicle,) = self.fleet
        return bool(
            vehicle == Vehicle(capacity=vehicle.capacity, depot=vehicle.depot)
            and self.required.sum() == self.customers
            and not (self.demands.any() or self.pickups.any() or self.shipments)
            and np.isinf(self.latest).all()
            and (self.matrix is None or np.array_equal(self.matrix, self.matrix.T))
        )

    @cached_property
    def required(self) -> Mask:
        """The customers that every solution visits."""
        required: Mask = self.is_customer & (self.prizes == 0)
        for group in self.groups:
            required[list(group)] = len(group) == 1
        return required


def by_number(routes: Mapping[int, list[int]]) -> Routes:
    return [routes.get(number, []) for number in range(max(routes, default=-1) + 1)]


def named(customer: int | np.integer) -> str:
    """A customer by its numbers in a solution and in a VRPLIB file."""
    return f"customer {customer} (node {customer + 1})"
