"""An instance in the whole numbers that PyVRP needs, and the true cost of its routes."""

import math

import numpy as np

from anysched_solvers.routing.instance import Floats, Instance, Integers, Rounding, Routes

_MAX_DECIMALS = 6
_NO_LIMIT = 1 << 60


class Network:
    """Times and distances share one unit, loads have another.

    What the unit cannot express is rounded to the safe side, so that routes that are feasible
    here are feasible for the instance.
    """

    def __init__(self, instance: Instance, rounding: Rounding | None = None) -> None:
        self.instance = instance
        self.rounding = rounding or instance.rounding
        self.nodes = np.arange(instance.customers + 1)
        self.vehicles = min(instance.vehicles or instance.customers, instance.customers)
        self.timed = bool(np.isfinite(instance.latest).any())
        self._x, self._y = np.ascontiguousarray(instance.coordinates.T)

        self._scale = 10 ** self._time_decimals()
        self.earliest = _up(instance.earliest * self._scale)
        self.latest = np.maximum(_down(instance.latest * self._scale), self.earliest)
        self.service = _up(instance.service * self._scale)
        self.to_depot = self.travel(self.nodes, 0)

        # PyVRP's penalties have a fixed range, which suits loads about as large as distances.
        scale = 10 ** _decimals(np.append(instance.demands, instance.capacity))
        capacity = int(_down(np.array(instance.capacity * scale)))
        factor = max(1, int(self.to_depot.max()) // max(capacity, 1))
        self.capacity = capacity * factor
        self.demands = _up(instance.demands * scale) * factor

    def _time_decimals(self) -> int:
        instance = self.instance
        times = np.concatenate([instance.earliest, instance.latest, instance.service])
        decimals = _decimals(times[np.isfinite(times)])
        if self.rounding != "exact":
            return max(decimals, 1 if self.rounding == "dimacs" else 0)
        if instance.matrix is not None:
            return max(decimals, *map(_decimals, instance.matrix))
        # Seven significant digits of the longest way from the depot.
        radius = float(self.lengths(0, self.nodes).max()) or 1.0
        return max(decimals, min(6 - math.floor(math.log10(radius)), _MAX_DECIMALS))

    def lengths(self, origins: Integers | int, targets: Integers | int) -> Floats:
        """Distances by the rounding convention, in the instance's own unit."""
        if self.instance.matrix is not None:
            exact = self.instance.matrix[origins, targets]
        else:
            dx, dy = self._x[origins] - self._x[targets], self._y[origins] - self._y[targets]
            exact = np.sqrt(dx * dx + dy * dy)
        if self.rounding == "round":
            return np.asarray(np.floor(exact + 0.5))
        if self.rounding == "dimacs":
            return np.asarray(np.floor(exact * 10 + 1e-9) / 10)
        return np.asarray(exact)

    def travel(self, origins: Integers | int, targets: Integers | int) -> Integers:
        """Distances, which are also travel times, in the network's unit."""
        return _up(self.lengths(origins, targets) * self._scale)

    def cost(self, routes: Routes) -> float:
        tour = np.array([0, *(node for route in routes for node in (*route, 0))])
        return round(float(self.lengths(tour[:-1], tour[1:]).sum()), _MAX_DECIMALS)

    def is_feasible(self, routes: Routes) -> bool:
        """Whether routes that visit nobody twice are a solution."""
        return (
            len(routes) <= self.vehicles
            and sum(map(len, routes)) == self.instance.customers
            and all(self.demands[route].sum() <= self.capacity for route in routes)
            and (not self.timed or all(map(self._is_on_time, routes)))
        )

    def _is_on_time(self, route: list[int]) -> bool:
        tour = np.array([0, *route, 0])
        time = self.earliest[0]
        for node, leg in zip(tour[1:], self.travel(tour[:-1], tour[1:]), strict=True):
            time = max(time + leg, self.earliest[node])
            if time > self.latest[node]:
                return False
            time += self.service[node]
        return True


def _decimals(values: Floats) -> int:
    for decimals in range(_MAX_DECIMALS):
        if (np.round(values, decimals) == values).all():
            return decimals
    return _MAX_DECIMALS


# The slack keeps 0.07 * 100, which is 7.000000000000001, from becoming 8.
def _up(values: Floats) -> Integers:
    return np.ceil(values * (1 - 4e-16)).astype(np.int64)


def _down(values: Floats) -> Integers:
    return np.floor(np.minimum(values * (1 + 4e-16), _NO_LIMIT)).astype(np.int64)
