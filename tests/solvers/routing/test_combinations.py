"""Tiny instances that mix every keyword, against trying all routes."""

import random
from itertools import permutations, product

import pytest

from anysched.solver import Infeasible
from anysched_solvers.routing.check import first_fault
from anysched_solvers.routing.network import Network
from anysched_solvers.routing.reader import read_instance
from anysched_solvers.routing.solution import read_routes, write_routes


def mixture(rng):
    """Three customers, two depots anywhere among them, and two vehicles."""
    nodes = range(1, 6)
    depots = rng.sample(nodes, 2)
    customers = [node for node in nodes if node not in depots]
    returning = {node for node in customers if rng.random() < 0.3}

    def per_node(value):
        return [0 if node in depots else value(node) for node in nodes]

    def per_vehicle(*choices):
        return rng.choices(choices, k=2)

    def some(items):
        return " ".join(str(item) for item in items if rng.random() < 0.75)

    sections = {
        "NODE_COORD": [f"{rng.randint(0, 20)} {rng.choice([0, 4, 9.5, 20])}" for _ in nodes],
        "DEMAND": per_node(lambda node: 0 if node in returning else rng.choice([0, 3, 4.5, 6])),
        "BACKHAUL": per_node(lambda node: 5 * (node in returning)),
        "CAPACITY": per_vehicle(5, 7.5, 12),
    }
    optional = {
        "TIME_WINDOW": [rng.choice(["0 150", "0 60", "30 55", "0 90"]) for _ in nodes],
        "SERVICE_TIME": per_node(lambda _: rng.choice([0, 2.5, 10])),
        "RELEASE_TIME": per_node(lambda _: rng.choice([0, 0, 20, 70])),
        "PRIZE": per_node(lambda _: rng.choice([0, 7.25, 60])),
        "MUTUALLY_EXCLUSIVE_GROUP": [" ".join(map(str, rng.sample(customers, 2)))],
        "VEHICLES_DEPOT": per_vehicle(*depots),
        "VEHICLES_FIXED_COST": per_vehicle(0, 12.5, 1e9),
        "VEHICLES_UNIT_DISTANCE_COST": per_vehicle(0, 0.35, 1, 1e6),
        "VEHICLES_MAX_DISTANCE": per_vehicle(30, 55.5),
        "VEHICLES_MAX_DURATION": per_vehicle(40, 70.5),
        "VEHICLES_ALLOWED_CLIENTS": [some(customers) for _ in "ab"],
        "VEHICLES_RELOAD_DEPOT": [some(depots) for _ in "ab"],
        "VEHICLES_MAX_RELOADS": per_vehicle(0, 1, 2),
    }
    sections |= {name: rows for name, rows in optional.items() if rng.random() < 0.4}
    lines = [f"TYPE: {rng.choice(['VRP', 'VRP', 'VRPB'])}", "DIMENSION: 5", "VEHICLES: 2"]
    for name, rows in sections.items():
        lines += [f"{name}_SECTION", *(f"{n} {row}" for n, row in enumerate(rows, 1))]
    return "\n".join([*lines, "DEPOT_SECTION", *map(str, depots)]).encode()


def plans(network):
    """Every way to give some of the customers to two vehicles, without reloads."""
    customers = network.customers.tolist()
    for count, cut in product(range(4), repeat=2):
        for order in permutations(customers, count) if cut <= count else ():
            yield [list(order[:cut]), list(order[cut:])]


@pytest.mark.parametrize("seed", [*range(60), 222, 682])
def test_every_solution_is_feasible_and_none_is_denied(routing, seed):
    rng = random.Random(seed)
    instance = mixture(rng)
    network = Network(read_instance(instance))
    solvable = any(first_fault(network, plan) is None for plan in plans(network))
    stops = rng.sample(range(5), 5)
    start = write_routes([stops[:3], stops[3:]], 0) if seed % 2 else None
    try:
        result = routing.solve(instance, warm_start=start, max_iterations=150)
    except Infeasible:
        assert not solvable
        return
    assert result.solutions or not solvable
    for cost, solution in zip(result.objectives, result.solutions, strict=True):
        routes = read_routes(solution.encode(), 3, network.instance.depots)
        assert (first_fault(network, routes), network.cost(routes)) == (None, cost)
