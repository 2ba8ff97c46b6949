import random
from itertools import pairwise, product

import pytest

from anysched.solver import Infeasible, Run
from anysched_solvers import rostering
from anysched_solvers.rostering.check import check_roster, evaluate
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.rostering.parse import parse_instance
from anysched_solvers.rostering.roster import Roster
from tests.shared import SHARED, needs_shared
from tests.solvers.rostering.samples import WARD, CountedRun, solve


def assert_valid_and_improving(instance, found):
    assert found
    assert all(a > b for (a, _), (b, _) in pairwise(found))
    for objective, data in [*found[:: len(found) // 4 + 1], found[-1]]:
        result = check_roster(instance, data)
        assert (result.objective, result.violations) == (objective, [])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"days": 1, "employees": 1},
        {"days": 13, "weekly_hours": 56},
        {"days": 31, "shift_types": 12},
        {"days": 46, "employees": 6, "shift_types": 1},
        {"days": 200, "employees": 8, "weekly_hours": 20},
    ],
    ids=str,
)
def test_generated_instances_get_valid_improving_rosters(options):
    for seed in range(3):
        instance = generate_instance(seed, **options).encode()
        assert_valid_and_improving(instance, solve(instance, seed=seed))


def random_contracts(rng, days, staff):
    """Odd lengths, caps, successions and run rules, feasible or not."""
    lengths = [rng.choice((480, 480, 600, 455, 0)) for _ in "AB"]
    lines = ["SECTION_HORIZON", str(days), "SECTION_SHIFTS"]
    for name, length in zip("AB", lengths, strict=True):
        lines.append(f"{name},{length},{'|'.join(s for s in 'AB' if rng.random() < 0.3)}")
    lines.append("SECTION_STAFF")
    for n in range(staff):
        least = rng.randint(0, days * 200)
        limits = [least + rng.choice((200, 500, 10**9)), least, rng.choice((1, 3, 5, 999))]
        limits += [rng.randint(0, 3), rng.randint(0, 3), rng.randint(0, days // 7 + 1)]
        caps = "|".join(f"{s}={rng.choice((0, days // 3, days, days))}" for s in "AB")
        lines.append(f"P{n},{caps},{','.join(map(str, limits))}")
    lines += ["SECTION_DAYS_OFF", *(f"P{n},{rng.randrange(days)}" for n in range(staff))]
    lines.append("SECTION_COVER")
    for day, shift in product(range(days), "AB"):
        lines.append(f"{day},{shift},{rng.randint(0, staff)},{rng.randint(1, 100)},2")
    return "\n".join(lines).encode()


def test_tiny_instances_agree_with_enumeration():
    rng, outcomes = random.Random(0), set()
    for _ in range(40):
        data = random_contracts(rng, rng.randint(5, 7), staff=1)
        instance = parse_instance(data)
        results = [
            evaluate(instance, Roster(shifts={"P0": list(row)}, claimed_objective=None))
            for row in product(((), (0,), (1,)), repeat=instance.days)
        ]
        optimum = min((r.objective for r in results if not r.violations), default=None)
        try:
            found = solve(data, polls=200, patience=2_000)
        except Infeasible:
            found = []
        outcomes.add(bool(found))
        if optimum is None:
            assert not found
        else:
            assert_valid_and_improving(data, found)
            assert found[-1][0] <= optimum * 1.1, data.decode()
    assert outcomes == {True, False}


def test_odd_contracts_on_long_horizons_stay_valid():
    rng, solved = random.Random(1), 0
    for _ in range(60):
        data = random_contracts(rng, rng.randint(40, 120), staff=2)
        try:
            found = solve(data, patience=5_000)
        except Infeasible:
            continue
        if found:
            solved += 1
            assert_valid_and_improving(data, found)
    assert solved >= 10


def test_the_seed_decides_the_search():
    instance = generate_instance(1).encode()
    assert solve(instance, seed=5) == solve(instance, seed=5) != solve(instance, seed=6)


def test_a_roster_without_cost_ends_the_search_as_optimal():
    instance = WARD.replace("2,L,1,100,1", "2,L,0,100,0").encode()
    run = CountedRun(0, patience=10_000)
    *_, (objective, _) = rostering.solve(instance, run)
    assert (objective, run.optimal) == (0, True)


@pytest.mark.parametrize(
    "contract",
    [
        "E=14|L=3,2400,4320,4,2,2,1",  # the minimum is above the maximum
        "E=2|L=1,4320,2400,4,2,2,1",  # caps
        "E=14|L=0,2500,2401,4,2,2,1",  # no multiple of the length
        "E=14|L=14,2519,2401,4,2,2,1",  # no sum of the lengths
        "E=14|L=0,9000,4800,5,2,2,0",  # weekends and the day off
        "E=14|L=0,4320,4320,4,5,2,1",  # runs only at the ends
    ],
)
def test_an_impossible_contract_is_proved_so(contract):
    with pytest.raises(Infeasible, match="Zoë"):
        solve(WARD.replace("E=14|L=3,4320,2400,4,2,2,1", contract).encode(), patience=10_000)


def test_an_impossible_contract_without_a_proof_still_stops():
    # Every run needs one E, as L may not follow L; five shifts in runs of two need three.
    text = WARD.replace("L,600,E", "L,480,L").replace("E=14|L=3,4320,2400,4", "E=1|L=9,4320,2880,2")
    assert solve(text.encode(), patience=1_000) == []


def test_a_stop_before_the_start_is_kept():
    run = Run()
    run.stop()
    assert list(rostering.solve(WARD.encode(), run)) == []


def test_the_largest_numbers_stay_exact():
    text = WARD.replace("2,100,1", "10000,1000000,1000000").replace("4320", str(2**31 - 1))
    found = solve(text.encode())
    assert_valid_and_improving(text.encode(), found)
    assert found[-1][0] // 10**6 == 9998


@needs_shared
@pytest.mark.parametrize(
    ("number", "polls", "at_most"), [(1, 300, 615), (7, 800, 1110), (15, 0, None), (20, 50, None)]
)
def test_benchmark_instances(number, polls, at_most):
    instance = (SHARED / "data" / "rostering" / f"Instance{number}.txt").read_bytes()
    found = solve(instance, polls)
    assert_valid_and_improving(instance, found)
    assert at_most is None or found[-1][0] <= at_most
