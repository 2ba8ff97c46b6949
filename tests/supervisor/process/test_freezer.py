"""Pauses of real process families."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from anysched_supervisor.core.replies import Done, Exited
from tests.supervisor.mock_scheduler import eventually, frozen, is_gone
from tests.supervisor.process import lively

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a whole family")

SUPERVISOR = """
import asyncio, json
from anysched_supervisor.process.guard import GUARD
from tests.supervisor.process import lively

async def main():
    async with lively.driven() as driver:
        driver.start(lively.has_family)
        pids = (await driver.solution())["pids"]
        driver.process.pause()
        print(json.dumps([pids, GUARD._process.pid, GUARD.scratch]), flush=True)
        await asyncio.sleep(3600)

asyncio.run(main())
"""


async def test_a_whole_family_is_frozen_and_thawed_and_a_stop_thaws_it():
    async with lively.driven() as driver:
        driver.start(lively.has_family)
        pids, process = (await driver.solution())["pids"], driver.process
        for thaw in (process.resume, process.stop):
            process.pause()
            process.pause()
            await eventually(lambda: all(frozen(pids)))
            thaw()
            assert not any(frozen(pids))
            process.resume()
        assert (await driver.until(Done))[-1].status == "stopped"
        process.pause()
        assert not any(frozen(pids)), "a pause that comes after its run's end does nothing"


async def test_a_run_knows_how_long_it_was_frozen():
    async with lively.driven() as driver:
        for pauses in (2, 0):
            driver.start(lively.measures_pauses)
            await driver.solution()
            began = time.monotonic()
            for _ in range(pauses):
                driver.process.pause()
                await asyncio.sleep(0.03)
                driver.process.resume()
            longest = time.monotonic() - began if pauses else 0
            driver.process.stop()
            assert 0.025 * pauses <= (await driver.solution())["paused"] <= longest
            await driver.until(Done)


async def test_a_child_that_is_being_forked_is_frozen_too():
    async with lively.driven() as driver:
        driver.start(lively.keeps_forking)
        await driver.solution()
        solver = psutil.Process(driver.process.pid)

        def nothing_runs():
            with contextlib.suppress(psutil.NoSuchProcess):
                states = {each.status() for each in (solver, *solver.children())}
                return not states & {"running", "sleeping"}

        for _ in range(20):
            await asyncio.sleep(0.003)
            driver.process.pause()
            await eventually(nothing_runs)
            driver.process.resume()
        driver.process.stop()
        assert (await driver.until(Done))[-1].status == "stopped"


@pytest.mark.parametrize("from_outside", [False, True])
async def test_a_paused_solver_is_killed_with_its_family(from_outside):
    async with lively.driven() as driver:
        driver.start(lively.has_family)
        pids = (await driver.solution())["pids"]
        driver.process.pause()
        if from_outside:
            os.kill(pids[0], signal.SIGKILL)
        else:
            await driver.process.close()
        await driver.until(Exited)
        await eventually(lambda: all(map(is_gone, pids)))
        driver.process.pause()
        driver.process.resume()
        assert driver.process.memory_bytes() == 0


@pytest.mark.parametrize("guard_too", [False, True])
async def test_nothing_stays_frozen_when_the_supervisor_is_killed(guard_too, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", SUPERVISOR],
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as supervisor:
        try:
            pids, guard, scratch = json.loads(supervisor.stdout.readline())
            await eventually(lambda: all(frozen(pids)))
            if guard_too:
                os.kill(guard, signal.SIGKILL)
                await eventually(lambda: is_gone(guard))
        finally:
            supervisor.kill()
    await eventually(lambda: all(map(is_gone, pids)))
    await eventually(lambda: guard_too or not os.path.exists(scratch))
