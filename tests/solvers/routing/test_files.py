"""Reading, describing and the first solution: all that needs no PyVRP."""

import gzip
import json
import math
import random
import re
from importlib import resources

import pytest
from hypothesis import given
from hypothesis import strategies as st

from anysched.solver import Infeasible, InvalidInstance
from anysched_solvers import routing
from anysched_solvers.routing.generate import PLAIN, generate
from anysched_solvers.routing.solution import read_routes, write_routes
from anysched_solvers.routing.variants import VARIANTS
from tests.shared import SHARED, needs_shared
from tests.solvers.checks import routing_cost
from tests.solvers.fuzzing import damaged, seeded
from tests.solvers.routing.samples import (
    FLEET,
    SHIPMENTS,
    SMALL,
    SOLOMON,
    TIMED,
    first,
    with_matrix,
)

PUBLIC = sorted((SHARED / "data/routing").glob("*.vrp"))
LOWER = with_matrix("LOWER_ROW", "1\n2 4\n3 5 6")


@needs_shared
@pytest.mark.parametrize("path", PUBLIC, ids=lambda path: path.stem)
def test_published_costs_reproduce_and_a_first_solution_is_feasible(path):
    instance, published = path.read_bytes(), path.with_suffix(".sol").read_bytes()
    cost = float(published.split()[-1])
    assert routing_cost(instance, published) == cost
    assert first(instance, published)[0] == cost
    objective, routes = first(instance)
    assert cost <= routing_cost(instance, routes) == objective < 2 * cost


@pytest.mark.parametrize(
    ("instance", "parameters", "cost"),
    [
        (SMALL, {}, 38),
        (TIMED, {}, 37.2),
        (SOLOMON, {}, 37.2),
        (SMALL, {"rounding": "dimacs"}, 37.2),
        (TIMED, {"rounding": "round"}, 38),
        (SMALL, {"rounding": "exact"}, 37.204651),
        (SMALL.replace("EUC_2D", "EXACT_2D"), {}, 37.204651),
        (SMALL.replace("3 4\n3 6 8\n4 -5 -7", ".3 .4\n3 .6 .8\n4 -.5 -.7"), {}, 3.720465),
        (with_matrix("LOWER_ROW", "1.25 2 4 3 5 6"), {}, 13.25),
    ],
    ids=range(9),
)
def test_costs_follow_the_convention(instance, parameters, cost):
    assert first(instance, b"Route #1: 2 1\nRoute #2: 3\n", **parameters)[0] == cost


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.lower().replace(" ", "\t").replace("\n", " \n\n").encode(),
        lambda text: text.replace("small", "Zürich").replace(" : ", " ").encode("cp1252"),
        lambda text: text.replace("2 3 4\n3 6 8", "# moved\n3 6.0 8e0\n2 3 4").encode(),
        lambda text: re.sub(r"(?s)(.*?)(NODE_COORD.*)EOF", r"\2\1", text).encode(),
        lambda text: text[: text.index("DEPOT_SECTION")].encode(),
    ],
)
def test_other_spellings_give_the_same_answer(save):
    assert first(save(TIMED)) == first(TIMED)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SMALL, SMALL, " \n", "the file is empty"),
        (SMALL, SMALL, '{"a": 1}', "line 1: expected a VRPLIB keyword"),
        (SMALL, "N : 4", "N : 2000000000", "line 3: DIMENSION must be a whole number from 1 to"),
        (SMALL, "N : 4", "N : 5", "line 11: NODE_COORD_SECTION ends without node 5"),
        (SMALL, "N : 4", "N : 3", "line 10: the node must be a whole number from 1 to 3"),
        (SMALL, "DIMENSION : 4\n", "", "ends without DIMENSION"),
        (SMALL, "CAPACITY : 10\n", "", "ends without CAPACITY"),
        (SMALL, "CVRP", "OVRP", "line 2: TYPE 'OVRP' is not supported"),
        (SMALL, "CVRP", "SDVRP", "line 2: .* without VEHICLES_ALLOWED_CLIENTS_SECTION"),
        (SMALL, "CVRP", "CVRPTW", "ends without TIME_WINDOW_SECTION"),
        (SMALL, "EUC_2D", "SPECIAL", "line 5: EDGE_WEIGHT_TYPE 'SPECIAL' is not supported"),
        (SMALL, "2 3 4", "2 3,5 4", "line 8: x must be a number, not '3,5' .decimals take a point"),
        (SMALL, "2 3 4", "2 nan 4", "line 8: x must be a number"),
        (SMALL, "2 3 4", "2 3 1e30", "line 8: y '1e30' is beyond the limit"),
        (SMALL, "2 3 4", "2 3", "line 8: expected node, x, y"),
        (SMALL, "2 3 4", "1 3 4", "line 8: node 1 is in NODE_COORD_SECTION twice"),
        (SMALL, "3 5\n", "3 -5\n", "line 14: demand must not be negative"),
        (SMALL, "1 0\n2", "1 7\n2", "line 12: node 1 is the depot"),
        (SMALL, "1\n-1", "1\n2\n-1", "line 13: node 2 is the depot, so its demand"),
        (SMALL, "EOF", "FIXED_EDGES_SECTION", "line 19: 'FIXED_EDGES_SECTION' is not a supported"),
        (SMALL, "EOF", "CAPACITY : 3", "line 19: CAPACITY is already on line 4"),
        (SMALL, "EOF", "EOF\n" + SMALL, "line 20: there is more after EOF"),
        (TIMED, "2 15 20", "2 25 20", "line 20: the time window ends before it begins"),
        (TIMED, "EOF", "DISTANCE : 5", "line 26: DISTANCE cannot be combined"),
        (LOWER, "3 5 6", "3 5", "line 11: .* has 6 distances, but there are only 5"),
        (LOWER, "3 5 6", "3 5 6 7", "line 10: .* but there are more"),
        (LOWER, "3 5 6", "3 5 6.1.2", "line 10: a distance must be a number"),
        (LOWER, "3 5 6", "3 5 2147483647", "line 10: a distance .* is beyond the limit"),
        (FLEET, "VEHICLES : 2\n", "", "CAPACITY_SECTION needs VEHICLES"),
        (FLEET, "VEHICLES : 2", "VEHICLES : 3", "ends without vehicle 3, but VEHICLES is 3"),
        (FLEET, "EOF", "CAPACITY : 3", "CAPACITY cannot be combined with CAPACITY_SECTION"),
        (FLEET, "2 20\n", "2 20 3\n", "CAPACITY takes 1 value.* not 2"),
        (FLEET, "EOF", "VEHICLES_DEPOT : 2", "node 2 is not in DEPOT_SECTION"),
        (FLEET, "EOF", "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 2 3\n2 3 4", "3 is already in a group"),
        (FLEET, "EOF", "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 1", "node 1 is a depot"),
        (
            SMALL,
            "TYPE : CVRP",
            "TYPE : VRPB\nBACKHAUL_SECTION\n1 0\n2 1\n3 0\n4 0",
            "node 2 has both",
        ),
        (SHIPMENTS, "0 0 3\n", "0 0 5\n", "nodes 2 and 5 must name each other"),
        (SHIPMENTS, "3 -6", "3 -5", "node 3 must have the opposite demand"),
        (SOLOMON, "    2  ", "    7  ", "line 12: expected customer 2"),
        (SOLOMON, "  3         10", "3", "line 5: expected number of vehicles, capacity"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_malformed_instances_name_line_and_cause(text, old, new, message):
    with pytest.raises(InvalidInstance, match=message):
        routing.describe(text.replace(old, new).encode())


@pytest.mark.parametrize(
    ("start", "parameters", "message"),
    [
        (b"Route #1: 1 4", {}, "warm start: line 1: a customer must be a whole number from 1 to 3"),
        (b"Route #1: 1\nRoute #2: 1", {}, "warm start: line 2: customer 1 is visited twice"),
        (b"Route #1: 1\nRoute #2 3", {}, "warm start: line 2: expected 'Route #1"),
        (b"Cost 3", {}, "warm start: there is no line"),
        (None, {"runding": "exact"}, "unknown parameter 'runding'; known are max_iterations"),
        (None, {"rounding": "up"}, "rounding must be one of round, dimacs, exact"),
        (None, {"neighbours": "0"}, "neighbours must be a whole number"),
    ],
)
def test_malformed_warm_starts_and_parameters(start, parameters, message):
    with pytest.raises(InvalidInstance, match=message):
        first(SMALL, start, **parameters)


@pytest.mark.parametrize(
    ("instance", "proof"),
    [
        (SMALL.replace("4 6\n", "4 11\n"), r"customer 3 \(node 4\) demands 11"),
        (SMALL.replace("EOF", "VEHICLES : 1"), "total demand of 15"),
        (SMALL.replace("EOF", "VEHICLES : 2").replace("2 4\n3 5", "2 6\n3 6"), "more than half"),
        (SMALL.replace("EOF", "DISTANCE : 19"), "serve customer 2"),
        (TIMED.replace("3 0 12", "3 0 9"), "serve customer 2"),
        (TIMED.replace("4 0 50", "4 95 99"), "serve customer 3"),
        (TIMED.replace("EOF", "RELEASE_TIME_SECTION\n1 0\n2 0\n3 3\n4 0"), "serve customer 2"),
        (FLEET.replace("EOF", "VEHICLES_MAX_DURATION : 19"), "serve customer 2"),
        (FLEET.replace("EOF", "VEHICLES_MAX_DISTANCE : 19"), "as far as to customer 2"),
        (FLEET.replace("EOF", "VEHICLES_ALLOWED_CLIENTS : 2 3"), "may serve customer 3"),
        (FLEET.replace("2 20\n", "2 4\n"), "total demand of 15 is over the 14"),
    ],
    ids=range(11),
)
def test_proves_infeasibility(instance, proof):
    with pytest.raises(Infeasible, match=proof):
        first(instance)


def test_describes_more_time_for_more_customers():
    small, large = (
        routing.describe(generate(family, size, random.Random(0)).encode())
        for family, size in [("uniform", 10), ("tight-windows", 1000)]
    )
    assert small.features.keys() == large.features.keys()
    assert (small.features["customers"], large.features["customers"]) == (10, 1000)
    assert small.features["window_tightness"] == 0 < 0.8 < large.features["window_tightness"]
    assert 0.1 < small.worst_case_time < 1 < 30 < large.worst_case_time < 120


def test_the_shipped_history_has_todays_features_and_every_family():
    packed = resources.files(routing).joinpath("history.jsonl.gz").read_bytes()
    runs = [json.loads(line) for line in gzip.decompress(packed).splitlines()]
    assert {run["id"].rsplit("-", 2)[0] for run in runs} == {*PLAIN, *VARIANTS}
    names = {frozenset(run["features"]) for run in runs}
    assert names == {frozenset(routing.describe(SMALL.encode()).features)}


@seeded
@given(st.sampled_from(PLAIN), st.integers(1, 15), st.integers(0, 1000))
def test_generated_instances_get_a_feasible_first_solution(family, customers, seed):
    instance = generate(family, customers, random.Random(seed))
    objective, routes = first(instance)
    assert routing_cost(instance, routes) == objective


@seeded
@given(damaged(SMALL, TIMED, SOLOMON, LOWER, FLEET, SHIPMENTS))
@pytest.mark.filterwarnings("error")
def test_damaged_instances_are_read_or_refused(instance):
    try:
        assert all(map(math.isfinite, routing.describe(instance).features.values()))
        found = first(instance)
    except (InvalidInstance, Infeasible) as refusal:
        assert str(refusal).isprintable()
    else:
        assert found is None or found[0] >= 0


@seeded
@given(st.permutations(range(1, 8)), st.integers(1, 6), damaged("Route #1: 1 2\nRoute #2: 3\n"))
def test_routes_survive_writing_and_damaged_ones_are_read_or_refused(order, cut, text):
    routes = [order[:cut], order[cut:]]
    assert read_routes(write_routes(routes, 1.5).encode(), 7) == routes
    try:
        visits = [customer for route in read_routes(text, 3) for customer in route if customer]
    except InvalidInstance:
        return
    assert len(set(visits) & {1, 2, 3}) == len(visits)
