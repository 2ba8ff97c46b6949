"""The families beyond CVRP and VRPTW, against worked answers and PyVRP's own readers."""

import random
import re
from pathlib import Path

import pytest

from anysched.solver import Infeasible, InvalidInstance
from anysched_solvers.routing.generate import generate
from anysched_solvers.routing.variants import VARIANTS
from tests.shared import SHARED, needs_shared
from tests.solvers.routing.samples import FLEET, SHIPMENTS, SMALL, TIMED, first, stopped

PUBLIC = SHARED / "data/routing-variants"
BEST_KNOWN = {
    "HFVRP-X110-HD.vrp": 1585934.293,
    "MDVRPTW-PR11A.vrp": 6655.548,
    "SDVRPTW-PR01.vrp": 1655.42,
    "PCVRPTW-R1_10_4.vrp": 25210.2,
    "MTVRPTWR-R204R0.5.vrp": 1324.6,
    "VRPB-X-n524-80-k132.vrp": 154500,
    "GVRP-M-n101-k10-C34-V4.vrp": 458,
    "TSP-pr1002.vrp": 259045,
    "berlin52.tsp": 7542,
    "gr17.tsp": 2085,
    "CMT6.vrp": 555.43,
    "Golden_9.vrp": 579.7,  # Below the 585.43 that the file states.
}
SOLVED = [name for name in BEST_KNOWN if "-" in name]


def rounding_of(solution):
    return re.search(r"^Rounding: (\w+)", solution, re.M)[1]


def add(text, more):
    return text.replace("EOF", more)


def accepted(instance, solution):
    """The cost of a warm start that is taken as it is, else None."""
    found, run = stopped(instance, solution)
    return None if any("warm start" in warning for warning in run.warnings) else found[0][0]


@needs_shared
@pytest.mark.parametrize("name", SOLVED)
def test_published_solutions_are_accepted_at_their_cost(name):
    path = PUBLIC / name
    assert accepted(path.read_bytes(), path.with_suffix(".sol").read_bytes()) == BEST_KNOWN[name]


@needs_shared
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_public_instances_come_near_their_best_known_cost(routing, pyvrp_cost, name):
    instance = (PUBLIC / name).read_bytes()
    result = routing.solve(instance, max_iterations=600 if name.startswith("MD") else 150)
    cost, solution = result.objectives[-1], result.solutions[-1]
    assert BEST_KNOWN[name] <= cost <= 1.1 * BEST_KNOWN[name]
    assert accepted(instance, solution) == cost
    if name in SOLVED:
        assert pyvrp_cost(instance, solution, rounding_of(solution)) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("name", "cost"), [("big_diagonal", 12), ("depot_last", 12), ("distance_limit", 69.12)]
)
def test_cases(routing, name, cost):
    instance = (Path(__file__).parent / "cases" / f"{name}.vrp").read_bytes()
    result = routing.solve(instance, max_iterations=20)
    assert round(result.objectives[-1], 2) == cost
    assert accepted(instance, result.solutions[-1]) == result.objectives[-1]


ONE_VAN = add(SMALL, "VEHICLES : 1\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1\nEOF")
ROOMY = SMALL.replace("Y : 10", "Y : 20")
# Customer 1 gives 5 back and gets nothing.
RETURNS = add(ROOMY.replace("2 4\n", "2 0\n"), "BACKHAUL_SECTION\n1 0\n2 5\n3 0\n4 0\nEOF")
BACKHAULS = RETURNS.replace("CVRP", "VRPB")
GROUPED = add(SMALL, "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 3 4\n2 2")
SECOND_DEPOT = SMALL.replace("4 6\n", "4 0\n").replace("1\n-1", "1\n4\n-1")
TWO_LOADS = SMALL.replace("Y : 10", "Y : 20 1").replace(
    "1 0\n2 4\n3 5\n4 6", "1 0 0\n2 4 1\n3 5 1\n4 6 0"
)
ONE_WAY = """TYPE: ATSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION\n9999 1 2\n3 9999 90\n4 5 9999\nEOF"""


# Rounded, the legs are 0-1: 5, 0-2: 10, 0-3: 9, 1-2: 5, 1-3: 14 and 2-3: 19.
@pytest.mark.parametrize(
    ("instance", "optimum", "routes"),
    [
        (FLEET, 20 + 3 + 27, "Route #1: (1 2|2 1)\nRoute #2: 3\n"),
        (FLEET.replace("2 1.5", "2 0.5"), 3 + 19, r"Route #1:\nRoute #2: \d \d \d\n"),
        (add(FLEET, "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 4\n2 2 3 4"), 18 + 33, "Route #1: 3\n"),
        (add(ROOMY, "VEHICLES_MAX_DISTANCE : 20"), 38, "Route #2"),
        (add(SMALL, "SERVICE_TIME : 2\nVEHICLES_MAX_DURATION : 22"), 48, "Route #3"),
        (add(SMALL, "PRIZE_SECTION\n1 0\n2 0\n3 10.5\n4 17.5"), 20 + 17.5, "#1: (1 2|2 1)\nRoun"),
        (add(SMALL, "PRIZE_SECTION\n1 0\n2 1\n3 1\n4 1"), 3, "^Route #1:\nRounding"),
        (ONE_VAN, 38, r"#1: [1-3 ]+ 0 [1-3 ]+\nRounding"),
        (GROUPED, 20, "#1: (1 2|2 1)\nRounding"),
        (add(BACKHAULS, "VEHICLES : 1"), 38, "#1: 3 2 1\n"),
        (RETURNS.replace("Y : 20", "Y : 6"), 38, "2 1\n"),
        (add(SECOND_DEPOT, "VEHICLES : 2\nVEHICLES_DEPOT_SECTION\n1 4\n2 1"), 20, "#1:\nRoute #2"),
        (TWO_LOADS, 48, "Route #2"),
        (SHIPMENTS, 10, "#1: 1 2 3 4\n"),
        (ONE_WAY, 10, "#1: 2 1\n"),
    ],
    ids=range(15),
)
def test_finds_the_optimum(routing, instance, optimum, routes):
    result = routing.solve(instance, max_iterations=60)
    assert result.objectives[-1] == optimum == accepted(instance, result.solutions[-1])
    assert re.search(routes, result.solutions[-1])
    assert not result.optimal


RELEASED = add(TIMED, "RELEASE_TIME_SECTION\n1 0\n2 9\n3 0\n4 0")


@pytest.mark.parametrize(
    ("instance", "start", "fault"),
    [
        (FLEET, "1 2 3", "route 1 carries too much"),
        (FLEET, "1 2", r"customer 3 \(node 4\) is left out"),
        (add(FLEET, "VEHICLES_ALLOWED_CLIENTS_SECTION\n1\n2 2 3 4"), "1|2 3", "may not serve"),
        (add(ROOMY, "VEHICLES_MAX_DISTANCE : 37"), "1 2 3", "longer than its vehicle may drive"),
        (add(TIMED, "VEHICLES_MAX_DURATION : 23.9"), "2 1|3", "longer than its vehicle may be out"),
        (SMALL, "1 2 0 3", "a reload that its vehicle may not make"),
        (add(ONE_VAN, "VEHICLES_MAX_RELOADS : 1"), "1 0 2 0 3", "a reload"),
        (RELEASED, "2 1|3", "late at node 3"),
        (GROUPED, "1 2|3", "has 2 visits"),
        (BACKHAULS, "2 1 3", "before any pickup"),
        (BACKHAULS, "2 3|1", "route 2 must begin with a delivery"),
        (RETURNS.replace("Y : 20", "Y : 6"), "1 2|3", "carries too much"),
        (SHIPMENTS, "2 1 3 4", "does not take the load of customer 1"),
        (SHIPMENTS, "1 4|3 2", "does not take the load"),
        (SHIPMENTS, "1 3 2 4", "carries too much"),
    ],
    ids=range(15),
)
def test_an_infeasible_warm_start_is_explained_and_repaired(routing, instance, start, fault):
    start = "".join(f"Route #{n}: {route}\n" for n, route in enumerate(start.split("|"), 1))
    (warning,) = stopped(instance, start)[1].warnings
    assert re.search(fault, warning)
    result = routing.solve(instance, warm_start=start, max_iterations=40)
    assert (
        [accepted(instance, solution) for solution in result.solutions] == result.objectives != []
    )


def test_a_routes_number_is_its_vehicle():
    assert accepted(FLEET, "Route #2: 0 1 2 3 0") == 3 + 1.5 * 38
    with pytest.raises(InvalidInstance, match="vehicle must be a whole number from 1 to 2"):
        first(FLEET, "Route #3: 1 2 3")
    with pytest.raises(InvalidInstance, match="line 2: vehicle 1 already has a route"):
        first(FLEET, "Route #1: 1 2\nRoute #1: 3")


def test_warns_of_what_has_no_effect():
    assert "no vehicle uses the depot at node 4" in stopped(SECOND_DEPOT)[1].warnings[0]
    assert "no effect" in stopped(add(SMALL, "VEHICLES_MAX_RELOADS : 2"))[1].warnings[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", VARIANTS)
def test_agrees_with_pyvrp_on_what_is_a_solution(routing, pyvrp_cost, family, seed):
    rng = random.Random(seed)
    instance = generate(family, 14, rng)
    if seed == 2 and "TIME_WINDOW" in instance:
        closing = re.search(r"TIME_WINDOW_SECTION\n1 0 (\d+)", instance)[1]
        instance = add(instance, f"VEHICLES_MAX_DURATION : {int(closing) * 2 // 3}\nEOF")
        instance = re.sub(r"(?s)(.*)(VEHICLES_MAX_DURATION.*?\n)", r"\2\1", instance)
    result = routing.solve(instance, max_iterations=20)
    rounding = rounding_of(result.solutions[0])
    for cost, solution in zip(result.objectives, result.solutions, strict=True):
        assert accepted(instance, solution) == cost
        assert pyvrp_cost(instance, solution, rounding) == pytest.approx(cost)
    if family == "shipments":
        return  # PyVRP cannot hold a delivery before its pickup.
    parts = re.split(r"(?<= )([1-9]\d*)(?=[ \n])", solution[: solution.index("Rounding")])
    for _ in range(6 * (len(parts) > 3)):
        swapped = parts.copy()
        a, b = rng.sample(range(1, len(parts), 2), 2)
        swapped[a], swapped[b] = parts[b], parts[a]
        try:
            expected = pytest.approx(pyvrp_cost(instance, "".join(swapped), rounding))
        except Infeasible:
            expected = None
        assert accepted(instance, "".join(swapped)) == expected
