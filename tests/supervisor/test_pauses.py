"""Pauses through a real supervisor, with real processes."""

import asyncio
import os
import signal
import sys
import time

import psutil
import pytest

from anysched_common.model.budget import Outcome
from anysched_common.wire.attempts import to_ms
from tests.supervisor.mock_scheduler import (
    HOSTED,
    eventually,
    family,
    frozen,
    is_gone,
    outcome,
    supervised,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a whole family")


async def pause(scheduler, behaviour="spawns_children"):
    """A paused task, its processes, and the task that has its slot."""
    task = scheduler.start(behaviour)
    pids = family(await scheduler.incumbent(task))
    urgent = scheduler.rush("behaves", task)
    await eventually(lambda: all(frozen(pids)))
    return task, pids, urgent


async def test_a_task_gives_way_and_goes_on_with_its_clock_where_it_stood():
    async with supervised() as scheduler:
        began = time.monotonic()
        task, pids, urgent = await pause(scheduler)
        ran_ms = (time.monotonic() - began) * 1e3
        scheduler.change(task, ran_ms + 100)
        await asyncio.sleep(0.5)
        assert not scheduler.results
        scheduler.cancel(urgent)
        result = await scheduler.result(task)
        stood, went_on = [each for each in scheduler.moves() if each.id.task_id == task]
        assert (stood.waiting, went_on.waiting, stood.run_time) == (True, False, went_on.run_time)
        assert (outcome(result), family(result.best)) == (Outcome.BUDGET, pids)
        assert ran_ms + 100 <= to_ms(result.run_time) <= (time.monotonic() - began) * 1e3 - 500


async def test_whatever_ends_a_paused_task_gets_its_solution_and_leaves_no_process():
    endings = {
        Outcome.DUE: lambda: scheduler.change(task, 1e6, due_ms=300),
        Outcome.BUDGET: lambda: scheduler.change(task, 0),
        Outcome.CANCELLED: lambda: scheduler.cancel(task),
        Outcome.CRASHED: lambda: os.kill(pids[0], signal.SIGKILL),
        Outcome.HANDED_BACK: lambda: scheduler.stop_supervisor(),
    }
    async with supervised(drain_time=0) as scheduler:
        for expected, end in endings.items():
            task, pids, urgent = await pause(scheduler)
            end()
            result = await scheduler.result(task)
            assert (outcome(result), result.best.objective) == (expected, 10)
            await eventually(lambda pids=pids: all(map(is_gone, pids)))
            scheduler.cancel(urgent)
            await scheduler.result(urgent)


async def test_cut_off_it_resumes_by_itself_and_then_tells_only_the_present():
    async with supervised() as scheduler:
        task, pids, urgent = await pause(scheduler)
        scheduler.change(urgent, 500)
        scheduler.cut_off()
        await eventually(lambda: not any(frozen(pids)))
        told = len(scheduler.moves())
        scheduler.results.clear()
        scheduler.incumbents.clear()
        scheduler.refusal = None
        await scheduler.incumbent(task)
        (held,) = [each for each in scheduler.hellos[-1].attempts if each.id.task_id == task]
        assert not held.waiting and to_ms(held.run_time) < to_ms(held.age)
        assert len(scheduler.moves()) == told


async def test_an_urgent_task_gets_a_process_that_was_warm_before_any_task_came():
    def hosts():
        return {each.pid for each in psutil.Process().children() if each.cmdline() == list(HOSTED)}

    async with supervised() as scheduler:
        await eventually(lambda: len(hosts()) == 3)  # With the describer.
        warm, task = hosts(), scheduler.start("behaves")
        await scheduler.incumbent(task)
        assert family(await scheduler.incumbent(scheduler.rush("behaves", task)))[0] in warm


async def test_a_problem_that_must_not_be_paused_is_stopped_instead(tmp_path):
    (tmp_path / "wary.py").write_text(
        "pausable = False\ndef solve(instance, run):\n"
        "    yield 2, 'a'\n    run.wait(3600)\n    yield 1, str(run.paused_time)\n"
    )
    async with supervised((*HOSTED[:-1], str(tmp_path / "wary.py"))) as scheduler:
        assert not scheduler.hellos[0].solvers[0].pausable
        await scheduler.incumbent(task := scheduler.start(""))
        await scheduler.incumbent(scheduler.rush("", task))
        result = await scheduler.result(task)
        assert outcome(result) is Outcome.DISPLACED
        assert result.best.solution in (b"a", b"0.0")
