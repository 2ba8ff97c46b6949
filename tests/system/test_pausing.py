"""Pauses on two slots with real solvers, judged by order and outcome rather than by the clock."""

import contextlib
import random

import pytest

from anysched import Submission
from anysched_solvers.mip.generate import generate as generate_model
from anysched_solvers.routing.generate import PLAIN
from anysched_solvers.routing.generate import generate as generate_routes
from anysched_tools.local.launcher import LocalSystem
from tests.system.tools import eventually, has_incumbent, when
from tests.tools.cli.running import run

HOUR = 3600
COUNTER = """
resumes, pausable = {resumes}, False
def solve(instance, run):
    step = int(run.initial or 0)
    print("from", step)
    while not run.wait(0.01):
        step += 1
        yield 1000 + 1e6 / step, str(step)
"""


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    folder, problems = tmp_path_factory.mktemp("pausing"), ["routing", "mip"]
    for name, resumes in (("resuming", True), ("forgetful", False)):
        (folder / f"{name}.py").write_text(COUNTER.format(resumes=resumes))
        problems.append(f"{name}={folder / name}.py")
    with LocalSystem(slots=2, speed=1, problems=problems) as running:
        yield running


@pytest.fixture
def client(system):
    with system.client() as opened:
        eventually(lambda: len(opened.status().supervisors[0].problems) == 4)
        yield opened


def routes(seed, within, **options):
    instance = generate_routes(PLAIN[0], 60, random.Random(seed))
    return Submission("routing", instance, within=within, **options)


def hopeless(seed, within, **options):
    """Market split without slack, which branch and bound can neither solve nor refute."""
    rng, names = random.Random(seed), [f"x{number}" for number in range(60)]
    lines = ["Minimize", " + ".join(names), "Subject To"]
    for _ in range(7):
        sales = {name: rng.randint(1, 99) for name in names}
        terms = " + ".join(f"{amount} {name}" for name, amount in sales.items())
        lines.append(f"{terms} = {sum(sales.values()) // 2}")
    model = "\n".join([*lines, "Binary", *names, "End", ""])
    return Submission("mip", model, within=within, worst_case_time=HOUR, **options)


def has_run(client, handle, seconds):
    eventually(lambda: (client.get(handle.id).running_time_seconds or 0) > seconds)


@contextlib.contextmanager
def submitted(client, submissions):
    handles = client.submit_many(submissions)
    try:
        yield handles
    finally:
        for handle in handles:
            handle.cancel()
        client.wait(handles, 120)


@contextlib.contextmanager
def rush(client):
    """Two tasks that need both slots for as long as the block lasts."""
    options = {"worst_case_time": 590, "min_quality": 1, "weight": 1e6}
    pressing = [routes(seed, 600, **options) for seed in (8, 9)]
    with submitted(client, pressing) as handles:
        for handle in handles:
            has_run(client, handle, 0.5)
        yield handles


def test_patient_routes_give_way_to_urgent_ones_and_lose_nothing(client):
    alone = client.wait(client.submit_many([routes(n, 60, worst_case_time=1) for n in (1, 2)]), 120)
    with submitted(client, [routes(n, HOUR, worst_case_time=600) for n in (1, 2)]) as patient:
        for handle in patient:
            when(handle, has_incumbent)
        for task in client.wait(client.submit_many([routes(n, 2) for n in (3, 4)]), 120):
            assert task.state == "succeeded"
        for handle, undisturbed in zip(patient, alone, strict=True):
            good = 1.005 * undisturbed.objective
            when(handle, lambda task, good=good: not task.paused and task.objective <= good)
            handle.stop()
        for task in client.wait(patient, 120):
            assert (task.state, task.attempt_count) == ("succeeded", 1)
            assert task.pause_count >= 1
            assert task.running_time_seconds < (task.end_time - task.start_time).total_seconds()


def test_a_paused_task_is_shown_read_stopped_and_cancelled(system, client):
    with submitted(client, [routes(n, HOUR, worst_case_time=600) for n in (1, 2)]) as patient:
        for handle in patient:
            when(handle, has_incumbent)
        with rush(client) as pressing:
            stopped, cancelled = (when(handle, lambda task: task.paused) for handle in patient)
            assert stopped.state == "running" and stopped.pause_count
            assert client.get(stopped.id).solution
            shown = run("get", stopped.id, "--address", system.address).stdout
            assert "running (paused)" in shown and "more urgent" in shown
            shown = run("top", "--count", 1, "--address", system.address).stdout
            assert "2 running, 2 paused" in shown
            # Until the supervisor's report arrives, the scheduler goes by its own clock.
            eventually(
                lambda: len({client.get(stopped.id).running_time_seconds for _ in range(9)}) == 1
            )
            patient[0].stop()
            patient[1].cancel()
            assert patient[0].result(120).objective <= stopped.objective
            assert client.wait([cancelled.id], 120)[0].state == "cancelled"
            assert not any(client.get(handle.id).paused for handle in pressing)


def test_what_must_not_be_paused_goes_on_from_its_incumbent_or_is_answered(client):
    wanted = [
        Submission(name, "x", within=HOUR, worst_case_time=600)
        for name in ("resuming", "forgetful")
    ]
    with submitted(client, wanted) as (resuming, forgetful):
        for handle in (resuming, forgetful):
            when(handle, has_incumbent)
        with rush(client):
            assert forgetful.result(120).attempt_count == 1
            held = when(resuming, lambda task: task.state == "queued")
        when(resuming, lambda task: task.attempt_count > 1 and task.objective < held.objective)
        resuming.stop()
        resuming.result(120)
        first, *_, last = "".join(resuming.logs()).splitlines()
        assert first == "from 0" != last


def test_easy_models_are_solved_beside_three_that_never_are(client):
    with submitted(client, [hopeless(seed, 1) for seed in range(3)]) as hard:
        for handle in hard:
            has_run(client, handle, 0)
        models = [generate_model("knapsack", 20, random.Random(seed)) for seed in range(6)]
        easy = client.submit_many([Submission("mip", model, within=30) for model in models])
        for task in client.wait(easy, 120):
            assert task.state == "succeeded" and task.normalized_lateness <= 0
        tasks = [client.get(handle.id) for handle in hard]
        assert {(task.state, task.objective) for task in tasks} == {("running", None)}
        assert any(task.pause_count for task in tasks)


def test_with_a_hard_deadline_they_fail_when_due_whether_running_or_paused(client):
    handles = client.submit_many([hopeless(seed, 2, hard_deadline=True) for seed in range(3)])
    for task in client.wait(handles, 60):
        assert (task.state, task.error_code) == ("failed", "no_solution")
        assert task.normalized_lateness > -0.5
