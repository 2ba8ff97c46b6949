import random
from itertools import pairwise

import pytest

from anysched_solvers.routing.generate import PLAIN, generate
from tests.shared import SHARED, needs_shared
from tests.solvers.checks import routing_cost
from tests.solvers.routing.samples import SMALL, SOLOMON, TIMED, with_matrix

MEDIUM = generate("uniform", 60, random.Random(1))


def best(instance, result, rounding=None):
    """The last objective, once every solution has proved feasible and better than the last."""
    costs = [routing_cost(instance, routes, rounding) for routes in result.solutions]
    assert costs == pytest.approx(result.objectives, abs=1e-5)
    assert all(a > b for a, b in pairwise(result.objectives))
    return result.objectives[-1]


@needs_shared
@pytest.mark.parametrize("name", ["X-n101-k25", "C101", "R1_2_1"])
def test_comes_near_the_best_known_cost(routing, name):
    path = SHARED / "data/routing" / f"{name}.vrp"
    known = float(path.with_suffix(".sol").read_text().split()[-1])
    result = routing.solve(path.read_bytes(), max_iterations=500)
    assert known <= best(path.read_bytes(), result) <= 1.08 * known
    assert (result.sense, result.optimal) == ("min", False)


@pytest.mark.parametrize("family", PLAIN)
@pytest.mark.parametrize("rounding", [None, "exact"])
def test_improves_on_the_first_solution(routing, family, rounding):
    instance = generate(family, 30, random.Random(2))
    options = {"rounding": rounding} if rounding else {}
    result = routing.solve(instance, max_iterations=30, **options)
    assert best(instance, result, rounding) < result.objectives[0]


ONE_WAY = with_matrix("FULL_MATRIX", "0 1 9 9\n9 0 1 9\n9 9 0 1\n1 9 9 0").replace(
    "Y : 10", "Y : 20"
)
# The direct way to customer 2 is too slow, the one past customer 1 is not.
DETOUR = with_matrix("LOWER_ROW", "1\n50 1\n3 5 6", TIMED).replace("2 15 20", "2 0 20")


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (SMALL, 38),
        (SOLOMON, 37.2),
        (TIMED.replace("2 15 20", "2 0 5").replace("3 0 12", "3 0 11.99"), 47.2),
        (SMALL.replace("2 4\n", "2 5.01\n"), 48),
        (SMALL.replace("CVRP", "CVRP\nDISTANCE : 22\nSERVICE_TIME : 2"), 48),
        (SMALL.replace("2 4\n3 5\n4 6", "2 0\n3 0\n4 0").replace("Y : 10", "Y : 0"), 38),
        (SMALL.replace("3 4\n3 6 8\n4 -5 -7", "0 0\n3 0 0\n4 0 0"), 0),
        (SMALL.replace("3 4\n3 6 8\n4 -5 -7", "3e8 4e8\n3 6e8 8e8\n4 0 -1e9"), 4e9),
        (ONE_WAY, 4),
        (DETOUR.replace("Y : 10", "Y : 20"), 11),
    ],
    ids=range(10),
)
def test_finds_the_optimum_of_small_instances(routing, instance, optimum):
    assert best(instance, routing.solve(instance, max_iterations=50)) == optimum


def test_a_fleet_too_small_for_the_first_heuristic(routing):
    instance = SMALL.replace("N : 4", "N : 5\nVEHICLES : 2").replace("-7\n", "-7\n5 -4 -7\n")
    instance = instance.replace("2 4\n3 5\n4 6", "2 4\n3 4\n4 6\n5 6")
    assert routing.solve(instance, stop_after=0).objectives == []
    assert best(instance, routing.solve(instance, max_iterations=50)) > 0


def test_one_customer_is_optimal_at_once(routing):
    instance = generate("uniform", 1, random.Random(0))
    result = routing.solve(instance)
    assert result.optimal and best(instance, result) > 0


def test_a_stop_ends_the_search(routing):
    assert len(routing.solve(MEDIUM, stop_after=3).objectives) == 3


@pytest.mark.parametrize("polls", [1, 2, 3, 4])
def test_a_stop_during_set_up_keeps_the_first_solution(routing, polls):
    assert len(routing.solve(MEDIUM, polls=polls).objectives) == 1


def test_the_seed_decides_the_search(routing):
    runs = [routing.solve(MEDIUM, seed=seed, max_iterations=20) for seed in (-1, -1, 2**63)]
    assert runs[0] == runs[1] != runs[2]


def test_a_warm_start_is_the_first_solution(routing):
    earlier = routing.solve(MEDIUM, max_iterations=50)
    result = routing.solve(MEDIUM, warm_start=earlier.solutions[-1], max_iterations=5)
    assert result.solutions[0] == earlier.solutions[-1]
    assert best(MEDIUM, result) <= earlier.objectives[-1]


@pytest.mark.parametrize(
    "start",
    ["Route #1: 5 1", "Route #1: " + " ".join(map(str, range(1, 61)))],
    ids=["incomplete", "overloaded"],
)
def test_an_infeasible_warm_start_is_repaired(routing, start):
    result = routing.solve(MEDIUM, warm_start=start, max_iterations=30)
    assert best(MEDIUM, result) < result.objectives[0]


def test_a_warm_start_with_too_many_routes(routing):
    instance = SMALL.replace("CVRP", "CVRP\nVEHICLES : 2")
    start = "Route #1: 1\nRoute #2: 2\nRoute #3: 3"
    assert best(instance, routing.solve(instance, warm_start=start, max_iterations=5)) == 38
