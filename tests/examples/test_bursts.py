"""A burst of each kind of solver, on the real library, comes back on time and right.

These measure punctuality, so they need a machine that is otherwise quiet.
"""

import contextlib
import itertools
import json
import math
import os
from pathlib import Path

import pytest

from anysched import Submission
from anysched_tools.local.launcher import LocalSystem
from tests.examples import kinds
from tests.examples.building import SOLVERS, run
from tests.examples.test_solvers import job_shop, makespan
from tests.system.tools import eventually

pytestmark = [pytest.mark.clients, pytest.mark.timeout(1800)]


@contextlib.contextmanager
def serving(target, *flags, folder="."):
    """A fresh system with one slot, whose only problem is named "it"."""
    with (
        contextlib.chdir(folder),
        LocalSystem(
            slots=1, problems=[f"it={target}"], extra_arguments={"supervisor": flags}
        ) as system,
        system.client() as client,
    ):
        yield client


def burst(client, instances, within, **options):
    """Returns the tasks, which must be on time."""
    handles = client.submit_many(
        Submission("it", each, within=within, seed=seed, **options)
        for seed, each in enumerate(instances)
    )
    tasks = client.wait(handles)
    seen = [
        f"{task.normalized_lateness:+.2f} after {task.running_time_seconds:.2f} s, "
        f"objective {task.objective}: {task.error or task.status_message}"
        for task in tasks
    ]
    print(*seen, sep="\n")
    assert max(task.normalized_lateness for task in tasks) <= 0
    return tasks


def assert_one_shots_share_the_time(client):
    # The first burst meets an overrun that is not known yet.
    for seeds in (range(4), range(4, 8)):
        instances = list(map(kinds.knapsacks, seeds))
        tasks = burst(client, instances, within=4)
        assert sum(task.running_time_seconds for task in tasks) >= 0.6 * 4
        for data, task in zip(instances, tasks, strict=True):
            items = task.json()["items"]
            assert task.objective == sum(data["values"][item] for item in items)
            for uses, limit in zip(data["uses"], data["limits"], strict=True):
                assert sum(uses[item] for item in items) <= limit
    return tasks


def test_one_shots_on_scipy():
    with serving(f"{kinds.__file__}:Milp") as client:
        tasks = assert_one_shots_share_the_time(client)
    assert all(task.bound > task.objective and task.proven_gap > 0 for task in tasks)


@pytest.mark.parametrize("name", ["cargo"])
def test_one_shots_on_cbc(name, folder):
    with serving(SOLVERS[name].run, folder=folder) as client:
        assert_one_shots_share_the_time(client)


def test_no_success_breaks_a_hard_rule():
    with serving(f"{kinds.__file__}:Circles") as client:
        for task in burst(client, [{"count": 8, "apart": 0.2}] * 16, within=10):
            pairs = itertools.combinations(task.json()["points"], 2)
            assert min(itertools.starmap(math.dist, pairs)) >= 0.2 - 1e-9
            assert (task.state, task.violations) == ("succeeded", (0,))

        hopeless = client.submit("it", {"count": 3, "apart": 2}, within=2, worst_case_time=1)
        (task,) = client.wait([hopeless])
        assert (task.state, task.error_code) == ("failed", "no_solution")
        assert task.violations[0] > 0 and len(task.json()["points"]) == 3


@pytest.mark.parametrize("name", ["jobshop"])
def test_cp_sat_on_a_wide_slot_and_to_a_target_gap(name, folder):
    jobs, text = job_shop(20)
    with serving(SOLVERS[name].run, "--threads-per-slot=2", folder=folder) as client:
        for task in burst(client, [text] * 6, within=6):
            assert makespan(jobs, task.json()["starts"]) == task.objective
        for task in burst(client, [text] * 4, within=120, target_gap=0.3):
            assert task.stop_reason == "target_gap"
            assert task.bound < task.objective and task.proven_gap <= 0.3


@pytest.mark.parametrize("name", ["deliveries"])
def test_or_tools_routing(name, folder):
    data = json.loads((folder / "instance.json").read_text())
    with serving(SOLVERS[name].run, folder=folder) as client:
        for task in burst(client, [data] * 8, within=4):
            stops = [stop for route in task.json()["routes"] for stop in route[1:-1]]
            assert sorted(stops) == list(range(1, len(data["places"])))


@pytest.mark.parametrize("name", ["layout"])
def test_minizinc(name, folder):
    data = json.loads((folder / "instance.json").read_text())
    with serving(SOLVERS[name].run, folder=folder) as client:
        for task in burst(client, [data] * 4, within=6):
            place, pairs = task.json()["place"], itertools.product(range(data["n"]), repeat=2)
            cost = sum(data["flow"][i][j] * abs(place[i] - place[j]) for i, j in pairs)
            assert task.objective == cost


@pytest.mark.parametrize("kind", ["Joblib", "Spawn"])
def test_a_pool_survives_and_a_run_s_directory_does_not(kind):
    flags = ["--threads-per-slot=2", "--paused-per-slot=0"]
    with serving(f"{kinds.__file__}:{kind}", *flags) as client:
        starting = client.submit("it", "x", within=1).result()
        found = [task.json() for task in (starting, *burst(client, ["x"] * 8, within=4))]
        assert len({(each["solver"], *each["workers"]) for each in found}) == 1
        assert (len(found[0]["workers"]), found[0]["threads"]) == (2, [2, 2])
        eventually(lambda: not any(Path(each["directory"], "scratch").exists() for each in found))


def test_each_task_has_its_own_log():
    with serving(f"{kinds.__file__}:Talkative") as client:
        for number, task in enumerate(burst(client, list("0123"), within=10)):
            assert task.solution == b"one"
            done = run(["anysched", "logs", task.id, "--address", client.address], os.curdir)
            assert done.stdout.startswith(f"task {number} \\x1b[2J\n")
            assert done.stdout.count("Running HiGHS") == done.stdout.count("from a child") == 1
            assert done.stdout.endswith(f"RuntimeError: after the first solution of {number}\n")
