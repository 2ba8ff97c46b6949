import math
import random
from itertools import pairwise

import pytest

from anysched.solver import InvalidInstance
from anysched_solvers.routing.generate import generate
from anysched_solvers.routing.tours.cycle import Cycle
from tests.solvers.routing.samples import first, stopped


def grid(side, weights="EUC_2D"):
    """With an even side, the best tour has only steps of 10."""
    points = [f"{10 * x} {10 * y}" for x in range(side) for y in range(side)]
    random.Random(0).shuffle(points)
    rows = "".join(f"{n} {point}\n" for n, point in enumerate(points, 1))
    return (
        f"TYPE: TSP\nDIMENSION: {side**2}\nEDGE_WEIGHT_TYPE: {weights}\nNODE_COORD_SECTION\n{rows}"
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_move_gains_what_it_says_and_can_be_undone(seed):
    rng = random.Random(seed)
    points = [(rng.random(), rng.random()) for _ in range(12)]
    nodes = list(range(12))

    def distance(a, b):
        return math.dist(points[a], points[b])

    def length():
        return sum(distance(a, b) for a, b in pairwise([0, *cycle.from_node(0), 0]))

    near = [sorted(((b, distance(a, b)) for b in nodes), key=lambda p: p[1])[1:] for a in nodes]
    cycle = Cycle(nodes, distance, near)
    for turn in range(100):
        before = length()
        if turn % 5:
            move = cycle.improve(rng.choice(nodes), rng.choice([1, -1]))
        else:
            move = cycle.double_bridge(sorted(rng.sample(range(turn, turn + 11), 4)))
        assert before - length() == pytest.approx(move[0] if move else 0)
    cycle.undo()
    assert cycle.order.tolist() == nodes


@pytest.mark.parametrize(("side", "weights"), [(14, "MAN_2D"), (40, "EUC_2D"), (102, "CEIL_2D")])
def test_long_tours_come_near_the_optimum(routing, side, weights):
    instance = grid(side, weights)
    result = routing.solve(instance, max_iterations=100)
    assert 10 * side**2 <= result.objectives[-1] <= 10.5 * side**2
    found, run = stopped(instance, result.solutions[-1])
    assert (found[0][0], run.warnings) == (result.objectives[-1], [])


def test_a_long_tour_completes_its_warm_start_and_repeats_itself(routing):
    instance = generate("tour", 200, random.Random(0))
    runs = [routing.solve(instance, warm_start="Route #1: 5 0 7", max_iterations=30) for _ in "ab"]
    assert runs[0] == runs[1]
    assert runs[0].objectives[-1] < 0.95 * runs[0].objectives[0]


def test_only_euclidean_tours_may_be_huge():
    with pytest.raises(InvalidInstance, match="line 2: only a plain Euclidean tour"):
        first(grid(102, "MAN_2D"))


def test_a_tsplib_tour_is_a_warm_start():
    tour = "NAME : t.opt.tour\nTYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n3\n2 1\n4\n-1\nEOF\n"
    assert first(grid(2), tour)[1].startswith("Route #1: 3 2 1\n")
