"""Pools of processes last from run to run, unless they go on working."""

import sys

import pytest

from anysched_supervisor.core.replies import Done, Exited, Printed
from anysched_supervisor.process import solver, strays
from tests.supervisor.mock_scheduler import eventually, is_gone
from tests.supervisor.process import lively

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a whole family")


@pytest.mark.parametrize("behaviour", [lively.uses_pools, lively.uses_joblib])
async def test_pools_survive_from_run_to_run(behaviour):
    if behaviour is lively.uses_joblib:
        pytest.importorskip("joblib")
    async with lively.driven(threads=2) as driver:
        workers = []
        for _ in range(2):
            driver.start(behaviour)
            workers.append((await driver.solution())["workers"])
            await driver.until(Done)
            assert not driver.process.has_strays()
        assert workers[0] == workers[1] != []
    await eventually(lambda: all(map(is_gone, workers[0])))


async def test_what_a_worker_prints_goes_to_the_run_that_it_worked_for():
    async with lively.driven() as driver:
        driver.start(lively.uses_pools)
        log = b"".join(each.data for each in await driver.until(Done) if isinstance(each, Printed))
        assert log.count(b"from a worker") == 3


async def test_a_worker_that_goes_on_working_is_ended_with_its_solver(monkeypatch):
    monkeypatch.setattr(solver, "_IDLE_LOOK", 0.02)
    monkeypatch.setattr(strays, "_BUSY_TICKS", 5)
    async with lively.driven() as driver:
        driver.start(lively.abandons_work)
        (worker,) = (await driver.solution())["workers"]
        await driver.until(Exited)
        assert driver.process.kill_cause == "children"
        await eventually(lambda: is_gone(worker))


async def test_a_worker_deep_in_abandoned_work_never_meets_the_next_run():
    async with lively.driven() as driver:
        driver.start(lively.abandons_long_work)
        await driver.until(Done)
        assert driver.process.has_strays()
