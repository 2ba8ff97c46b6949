"""Iterated 3-opt: disturb a short stretch of the tour, mend it, and keep it unless it is longer."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count

import numpy as np
from scipy.spatial import KDTree

from anysched.solver import Run
from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.parameters import Parameters
from anysched_solvers.routing.tours.cycle import Cycle, Near

_NEIGHBOURS = 8
_STRETCH = 100
_LARGEST_MATRIX = 1500


def search(
    network: Network,
    start: Routes | None,
    parameters: Parameters,
    run: Run,
    offer: Callable[[Routes], None],
) -> None:
    """Offer ever shorter tours until the stop. The start may leave nodes out."""
    size, depot = len(network.nodes), network.instance.depots[0]
    if (geometry := _geometry(network, run, parameters.neighbours or _NEIGHBOURS)) is None:
        return
    begun = [depot, *(stop for route in start or () for stop in route if stop != depot)]
    cycle = Cycle(_completed(network, begun, geometry[1]), *geometry)

    def report() -> None:
        offer([cycle.from_node(depot)])

    def descend(nodes: Iterable[int], batch: int) -> float:
        waiting = deque(nodes)
        queued, total, moves = set(waiting), 0.0, count(1)
        while waiting and not run.should_stop():
            queued.discard(node := waiting.popleft())
            if move := cycle.improve(node, 1) or cycle.improve(node, -1):
                total += move[0]
                waiting.extend(set(move[1]) - queued)
                queued.update(move[1])
                if batch and next(moves) % batch == 0:
                    report()
        return total

    report()
    descend(range(size), batch=size // 20)
    report()
    # An offer takes time in proportion to the size, so gains are gathered first.
    rng, gained, batch = random.Random(run.seed), 0.0, size // 100 + 1
    for iteration in count(1):
        cycle.reversals.clear()
        first = rng.randrange(size)
        gain, ends = cycle.double_bridge(sorted(rng.sample(range(first, first + _STRETCH), 4)))
        gain += descend(ends, batch=0)
        if gain < 0:
            cycle.undo()
        gained += max(gain, 0)
        over = run.should_stop() or iteration == parameters.max_iterations
        if gained and (over or iteration % batch == 0):
            gained = 0
            report()
        if over:
            return


def _geometry(
    network: Network, run: Run, neighbours: int
) -> tuple[Callable[[int, int], float], Near] | None:
    size = len(network.nodes)
    neighbours = min(neighbours, size - 2)
    distance: Callable[[int, int], float]
    if size > _LARGEST_MATRIX and network.lengths.is_euclidean:
        # Unrounded distances guide the search as well, and need no matrix.
        coordinates = network.lengths.values * network.scale
        points = list(map(tuple, coordinates.tolist()))
        distance = lambda a, b: math.dist(points[a], points[b])  # noqa: E731
        nearest = KDTree(coordinates).query(coordinates, neighbours + 1)[1]
    else:
        if (matrix := network.matrix(run.should_stop)) is None:
            return None
        rows = [row.data for row in matrix]
        distance = lambda a, b: rows[a][b]  # noqa: E731
        nearest = np.array(
            [row.argpartition(neighbours)[: neighbours + 1].copy() for row in matrix]
        )
    return distance, [
        sorted(((b, distance(a, b)) for b in others if b != a), key=lambda pair: pair[1])
        for a, others in enumerate(nearest.tolist())
    ]


def _completed(network: Network, tour: list[int], near: Near) -> list[int]:
    """The tour, continued to the nearest node left until there is none."""
    left = np.isin(network.nodes, tour, invert=True)
    while len(tour) < len(left):
        node = next((other for other, _ in near[tour[-1]] if left[other]), None)
        if node is None:
            others = np.flatnonzero(left)
            node = int(others[network.lengths(tour[-1], others).argmin()])
        tour.append(node)
        left[node] = False
    return tour
