"""A real supervisor's processes: spares, their memory together, and their replacement."""

import json
import sys

import pytest
from prometheus_client import REGISTRY

from anysched.internal.limits import MIB
from anysched.solver.protocol import ROLE_VARIABLE
from anysched_common.model.budget import Outcome
from anysched_supervisor.process import host
from tests.supervisor.mock_scheduler import (
    HOSTED,
    eventually,
    family,
    frozen,
    is_gone,
    outcome,
    supervised,
)

VERSIONED = """
import os
version = "{}"
def solve(instance, run):
    yield 1, {{"pid": os.getpid(), "children": [], "threads": run.threads, "code": version}}
    run.wait(float(instance))
"""


async def holds(scheduler, mebibytes, *paused, behaviour="holds_memory"):
    """A task that has taken the slot from the others, and its memory."""
    task = scheduler.rush(behaviour, *paused, parameters={"mebibytes": str(mebibytes)})
    return task, family(await scheduler.incumbent(task))[0]


async def test_short_memory_displaces_only_as_many_as_it_must_and_loses_no_solution():
    async with supervised(memory_limit=400 * MIB) as scheduler:
        first, first_pid = await holds(scheduler, 100)
        last, last_pid = await holds(scheduler, 100, first, behaviour="holds_memory_and_dawdles")
        _, pid = await holds(scheduler, 130, first, last)
        result = await scheduler.result(last)
        assert (outcome(result), result.best.objective) == (Outcome.DISPLACED, 9)
        await eventually(lambda: is_gone(last_pid))
        assert frozen([first_pid, pid]) == [True, False]
        assert len(scheduler.results) == 1


async def test_beyond_the_limit_the_paused_are_killed_first_and_then_the_largest():
    async with supervised(memory_limit=200 * MIB, stop_grace=3600) as scheduler:
        paused = scheduler.start("hangs")
        await scheduler.printed(paused, b"hanging")
        greedy = scheduler.rush("eats_memory", paused)
        result = await scheduler.result(greedy)
        assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10)
        assert "200 MiB" in result.message
        result = await scheduler.result(paused)
        assert (outcome(result), result.best.objective) == (Outcome.DISPLACED, 10)
        assert outcome(await scheduler.solve("finishes")) is Outcome.FINISHED


async def test_a_describer_counts_against_the_limit_and_is_answered():
    async with supervised(memory_limit=100 * MIB, describe_time=3600) as scheduler:
        task = scheduler.start("behaves")
        await scheduler.incumbent(task)
        assert not (await scheduler.describe(b"describe_eats_memory")).features
        assert (await scheduler.describe(b"abc")).features
        assert not scheduler.results


async def test_what_the_supervisor_itself_holds_counts_against_the_containers_limit(monkeypatch):
    monkeypatch.setattr(host, "_OWN_MEMORY", 0)
    monkeypatch.setattr(host, "default_memory_limit", lambda: host.own_excess() + 250 * MIB)
    async with supervised(memory_limit=2**40) as scheduler:
        paused, _ = await holds(scheduler, 100)
        await holds(scheduler, 0, paused)
        assert not scheduler.results
        held = b"x" * 110 * MIB
        assert outcome(await scheduler.result(paused)) is Outcome.DISPLACED
        del held


async def test_a_solver_that_is_killed_as_it_first_starts_does_not_end_its_supervisor(tmp_path):
    (tmp_path / "unlucky.py").write_text(
        f"import os\nmark = {str(tmp_path)!r} + '/' + os.environ[{ROLE_VARIABLE!r}]\n"
        "if not os.path.exists(mark):\n    os.mkdir(mark)\n    os.kill(os.getpid(), 9)\n"
        + VERSIONED.format(1)
    )
    async with supervised((*HOSTED[:-1], str(tmp_path / "unlucky.py"))) as scheduler:
        assert outcome(await scheduler.solve("0")) is Outcome.FINISHED
    assert (tmp_path / "solve").exists()


async def test_only_as_many_are_kept_warm_as_fit_and_none_is_started_in_vain(tmp_path):
    (tmp_path / "big.py").write_text(
        f"open({str(tmp_path / 'starts')!r}, 'a').write('x')\nkept = b'x' * 50 * 2**20\n"
        + VERSIONED.format(1)
    )
    command = (*HOSTED[:-1], str(tmp_path / "big.py"))
    async with supervised(command, slots=8, memory_limit=300 * MIB) as scheduler:
        for _ in range(5):
            assert outcome(await scheduler.solve("0.1")) is Outcome.FINISHED
        assert len((tmp_path / "starts").read_text()) <= 4
        assert REGISTRY.get_sample_value("anysched_supervisor_memory_bytes") < 300 * MIB


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a whole family")
async def test_a_reload_replaces_solvers_between_tasks_and_each_task_knows_its_version(
    tmp_path, caplog
):
    (code := tmp_path / "versioned.py").write_text(VERSIONED.format("old"))

    async def answer(task):
        solution = json.loads((await scheduler.result(task)).best.solution)
        (version,) = {each.version for each in scheduler.notes(task)}
        assert (version, solution["threads"]) == (solution["code"], 3)
        return version

    async with supervised((*HOSTED[:-1], str(code)), threads_per_slot=3) as scheduler:
        paused = scheduler.start("3600")
        pids = family(await scheduler.incumbent(paused))
        running = scheduler.rush("3600", paused)
        pids += family(await scheduler.incumbent(running))

        code.write_text(VERSIONED.format("newer"))
        scheduler.reload_supervisor()
        await eventually(
            lambda: any(s.version == "newer" for r in scheduler.requests for s in r.solvers)
        )
        assert await answer(scheduler.rush("0", running, paused)) == "newer"
        for task in (running, paused):
            scheduler.change(task, 0)
            assert await answer(task) == "old"
        await eventually(lambda: all(map(is_gone, pids)))

        code.write_text("broken(")
        scheduler.reload_supervisor()
        await eventually(lambda: "keeping the solvers that were running" in caplog.text)
        assert await answer(scheduler.start("0")) == "newer"
        assert {outcome(each) for each in scheduler.results} == {Outcome.BUDGET, Outcome.FINISHED}
