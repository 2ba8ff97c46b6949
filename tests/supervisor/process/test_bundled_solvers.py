"""A search that looked at the wall clock would take another path after a pause."""

import asyncio
import random

import psutil
import pytest

from anysched_solvers.mip.generate import generate as generate_model
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.routing.generate import PLAIN
from anysched_solvers.routing.generate import generate as generate_routes
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import Done, Found
from anysched_supervisor.process.solver import SolverProcess
from anysched_tools.local.problems import resolve_problems
from tests.supervisor.mock_scheduler import eventually
from tests.supervisor.process.lively import Driver

INSTANCES = {
    "mip": lambda: generate_model("market-split", 160, random.Random(1)),
    "rostering": lambda: generate_instance(1, employees=30, days=28),
    "routing": lambda: generate_routes(PLAIN[0], 150, random.Random(1)),
}


@pytest.mark.parametrize("problem", INSTANCES)
async def test_a_pause_changes_nothing_in_the_search(problem):
    process = SolverProcess(resolve_problems([problem])[problem], "solve")
    job, times = Job(problem, INSTANCES[problem]().encode()), psutil.Process(process.pid).cpu_times
    try:
        await process.ready()
        driver, began = Driver(process), times().user
        process.solve(job, 1.0)
        await eventually(lambda: times().user > began + 0.7)
        process.stop()
        *way, best = dict.fromkeys(
            each.objective for each in (await driver.until(Done)) if isinstance(each, Found)
        )

        process.solve(job, 1.0)
        objectives = [(await driver.until(Found))[-1].objective]
        process.pause()
        await asyncio.sleep(0.7)
        process.resume()
        while objectives[-1] > best:
            objectives.append((await driver.until(Found | Done))[-1].objective)
        # Solutions that follow each other closely are not all reported.
        assert set(way[len(way) // 2 :]) & set(objectives)
    finally:
        await process.close()
