"""Each example solver under check-solver, and behind the real services."""

import contextlib
import itertools
import json
import math
import random

import pytest

from anysched import TaskFailed
from anysched_tools.local.launcher import LocalSystem
from tests.examples.building import ROOT, SOLVERS, run

pytestmark = [pytest.mark.clients, pytest.mark.timeout(1800)]
LONG = 600


@pytest.fixture
def client(name, folder, tmp_path):
    with contextlib.chdir(folder):
        problems = [f"{name}={SOLVERS[name].run}"]
        # A starved machine must not pass for a solver that ignores its stop.
        patient = {"supervisor": ["--stop-grace=60s"]}
        system = LocalSystem(
            slots=1,
            speed=1,
            control="until-due",
            problems=problems,
            log_dir=tmp_path,
            extra_arguments=patient,
        )
        with system, system.client() as client:
            yield client


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def assert_invalid(client, name, instance, cause):
    # With a description of the client's own, the instance goes straight to `solve`.
    for options in ({}, {"features": {"size": 1}, "worst_case_time": LONG}):
        with pytest.raises(TaskFailed, match=cause) as failure:
            client.submit(name, instance, within=LONG, **options).result()
        assert failure.value.task.error_code == "invalid_instance"


@pytest.mark.parametrize("name", SOLVERS)
def test_check_solver_passes(name, folder):
    flags = ["--stop-grace=30s", "--timeout=5m", "--json"]
    (instance,) = folder.glob("instance.*")
    done = run(["anysched", "check-solver", SOLVERS[name].run, instance, *flags], folder)
    assert done.returncode == 0, done.stdout + done.stderr
    # How fast it stops depends on the machine.
    timed = ("time limit" if name == "cargo" else "stop latency", "stop before start")
    for check in json.loads(done.stdout)["checks"]:
        allowed = ("passed", "warning") if check["name"] in timed else ("passed",)
        assert check["status"] in allowed, done.stdout


@pytest.mark.parametrize("name", ["partition"])
def test_partition_finds_an_even_split(name, client):
    numbers = random.Random(0).sample(range(1, 1000), 9)
    numbers.append(abs(sum(numbers[:4]) - sum(numbers[4:])))
    task = client.submit(name, lines([numbers]), within=LONG).result()
    signs = json.loads(task.solution)
    assert set(signs) == {-1, 1}
    assert sum(sign * number for sign, number in zip(signs, numbers, strict=True)) == 0
    assert (task.objective, task.stop_reason) == (0, "solver_finished")


@pytest.mark.parametrize("name", ["knapsack"])
def test_knapsack_finds_the_optimum_of_a_small_instance(name, client):
    rng = random.Random(0)
    items = [(weight + 10, weight) for weight in rng.sample(range(10, 100), 10)]
    capacity = sum(weight for _, weight in items) // 2
    optimum = max(
        sum(value for value, _ in subset)
        for size in range(len(items))
        for subset in itertools.combinations(items, size)
        if sum(weight for _, weight in subset) <= capacity
    )
    # It has no use for a warm start, but must keep its place in the stream.
    options = {"warm_start_solution": b"[0]", "features": {"items": 10}, "worst_case_time": LONG}
    handle = client.submit(name, lines([[capacity], *items]), within=LONG, **options)
    for task in handle.incumbents(timeout=120):
        if task.objective >= optimum:
            handle.stop()
    task = handle.result()
    chosen = [items[index] for index in set(json.loads(task.solution))]
    assert sum(weight for _, weight in chosen) <= capacity
    assert sum(value for value, _ in chosen) == task.objective == optimum
    assert (task.sense, task.stop_reason) == ("max", "client")
    assert_invalid(client, name, "10\n3 heavy\n", "line 2")


def makespan(jobs, starts):
    """Of a schedule, which must be feasible."""
    spans = [
        [
            (start, start + duration, machine)
            for (machine, duration), start in zip(*pair, strict=True)
        ]
        for pair in zip(jobs, starts, strict=True)
    ]
    operations = sorted(itertools.chain(*spans))
    machines = [[each for each in operations if each[2] == machine] for machine, _ in jobs[0]]
    for sequence in spans + machines:
        assert all(one[1] <= other[0] for one, other in itertools.pairwise(sequence))
    assert operations[0][0] >= 0
    return max(end for _, end, _ in operations)


def shortest_makespan(jobs):
    """By trying every order of the operations."""
    ends = []
    for order in set(itertools.permutations(i for i, job in enumerate(jobs) for _ in job)):
        remaining, job_free, machine_free = [iter(job) for job in jobs], {}, {}
        for i in order:
            machine, duration = next(remaining[i])
            start = max(job_free.get(i, 0), machine_free.get(machine, 0))
            job_free[i] = machine_free[machine] = start + duration
        ends.append(max(job_free.values()))
    return min(ends)


def job_shop(size):
    rng = random.Random(1)
    jobs = [[(m, rng.randint(1, 99)) for m in rng.sample(range(size), size)] for _ in range(size)]
    return jobs, lines([[size, size], *(itertools.chain(*job) for job in jobs)])


@pytest.mark.parametrize("name", ["jobshop"])
def test_jobshop_proves_a_small_instance_and_stops_on_a_large_one(name, client):
    jobs, text = job_shop(3)
    options = {"features": {"jobs": 3}, "worst_case_time": LONG, "seed": 2**32 - 1}
    task = client.submit(name, text, within=LONG, **options).result()
    assert makespan(jobs, json.loads(task.solution)["starts"]) == task.objective
    assert (task.objective, task.stop_reason) == (shortest_makespan(jobs), "optimal")
    assert task.bound == task.objective

    jobs, text = job_shop(25)
    handle = client.submit(name, text, within=LONG)
    # The first incumbent may be the greedy one; the second is CP-SAT's.
    first, second = itertools.islice(handle.incumbents(), 2)
    handle.stop()
    task = handle.result()
    assert makespan(jobs, json.loads(task.solution)["starts"]) == task.objective
    assert task.objective <= second.objective < first.objective
    assert (task.features, task.stop_reason) == ({"jobs": 25, "operations": 625}, "client")
    assert_invalid(client, name, "1 2\n0 5 2 5\n", "line 2")


@pytest.mark.parametrize("name", ["jobshop"])
def test_the_job_shop_has_no_grpc_in_its_environment(name, folder):
    done = run([".venv/bin/python", "-c", "import anysched.solver, grpc"], folder)
    assert "No module named 'grpc'" in done.stderr


@pytest.mark.parametrize("name", ["jobshop"])
def test_the_or_tools_helpers_pass_on_senses_proofs_and_failures(name, folder):
    done = run([".venv/bin/python", ROOT / "tests/examples/or_tools_cases.py"], folder)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["deliveries"])
def test_deliveries_visits_every_place_within_the_capacity(name, client, folder):
    data = json.loads((folder / "instance.json").read_text())
    handle = client.submit(name, data, within=LONG)
    first, _ = itertools.islice(handle.incumbents(), 2)
    handle.stop()
    task = handle.result()
    routes, places = json.loads(task.solution)["routes"], data["places"]
    assert {(route[0], route[-1]) for route in routes} == {(0, 0)}
    assert sorted(stop for route in routes for stop in route[1:-1]) == list(range(1, len(places)))
    assert max(sum(data["demands"][stop] for stop in route) for route in routes) <= data["capacity"]
    legs = [leg for route in routes for leg in itertools.pairwise(route)]
    length = sum(round(math.dist(places[one], places[other])) for one, other in legs)
    assert length == task.objective < first.objective


@pytest.mark.parametrize("name", ["layout"])
def test_layout_proves_a_small_instance(name, client):
    rng = random.Random(0)
    flow = [[rng.randrange(10) for _ in range(5)] for _ in range(5)]

    def cost(place):
        return sum(flow[i][j] * abs(place[i] - place[j]) for i in range(5) for j in range(5))

    task = client.submit(name, {"n": 5, "flow": flow}, within=LONG).result()
    optimum = min(map(cost, itertools.permutations(range(5))))
    assert cost(json.loads(task.solution)["place"]) == task.objective == optimum
    assert task.stop_reason == "optimal"
    with pytest.raises(TaskFailed, match="flow"):
        client.submit(name, {"n": 5}, within=LONG).result()


@pytest.mark.parametrize("name", ["cargo"])
def test_cargo_proves_a_small_instance_and_keeps_to_its_limit_on_a_large_one(name, client, folder):
    data = {"values": [6, 5, 5], "limits": [4, 9], "uses": [[3, 2, 2], [1, 4, 5]]}
    task = client.submit(name, data, within=LONG).result()
    assert (task.objective, json.loads(task.solution)) == (10, {"items": [1, 2]})
    assert (task.sense, task.stop_reason) == ("max", "optimal")

    data = json.loads((folder / "instance.json").read_text())
    task = client.submit(name, data, within=3).result(timeout=60)
    items = json.loads(task.solution)["items"]
    assert task.objective == sum(data["values"][item] for item in items)
    for uses, limit in zip(data["uses"], data["limits"], strict=True):
        assert sum(uses[item] for item in items) <= limit


@pytest.mark.parametrize("example", SOLVERS.values(), ids=SOLVERS)
def test_the_documented_commands_are_the_tested_ones(example):
    page = (ROOT / "examples/README.md").read_text()
    name = example.folder.rpartition("/")[2]
    assert all(command in page for command in example.build)
    assert example.run in page or example.run.replace(name, "jobshop") in page
