"""Curves and scenarios for tests."""

import random

from anysched_common.model.controls import Control
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_tools.simulator.scenario import PROBLEM, Scenario
from anysched_tools.simulator.workload import Arrival

STAIRS = [(10, 200), (100, 150), (400, 110), (1000, 100)]


def run_of(points, worst_case_ms=2000.0, name="a", features=None, **curve) -> RecordedRun:
    times_ms, objectives = [time for time, _ in points], [value for _, value in points]
    return RecordedRun(
        name,
        Profile(PROBLEM, features or {}, worst_case_ms),
        Curve(times_ms, objectives, **{"end_ms": worst_case_ms, **curve}),
    )


def scenario_of(control, run, arrivals, speeds=(1.0,), **settings) -> Scenario:
    """Every task is of the one run; `arrivals` are (arrival, response) and any optional columns."""
    return Scenario(
        workload=[Arrival(arrival, run.id, *rest) for arrival, *rest in arrivals],
        curves={run.id: run},
        speeds=speeds,
        control=Control.parse(control),
        **{"estimation": "measured", **settings},
    )


def family(prefix: str, count: int) -> list[RecordedRun]:
    """Runs whose length follows their one feature, with some scatter."""
    rng, runs = random.Random(prefix), []
    for index in range(count):
        size = rng.uniform(1, 4)
        scale = size * rng.uniform(0.8, 1.2)
        points = [(5 * step**2 * scale, 100 + 400 / step) for step in range(1, 15)]
        runs.append(run_of(points, 2500 * size, f"{prefix}-{index}", {"size": size}))
    return runs


def overload(control: str, tasks: int = 120, **settings) -> Scenario:
    """About three times what two resources can do at quality 1."""
    rng, curves = random.Random(1), {run.id: run for run in family("test", 30)}
    workload = [
        Arrival(250.0 * index, rng.choice(list(curves)), rng.uniform(4000, 8000))
        for index in range(tasks)
    ]
    return Scenario(
        workload=workload,
        curves=curves,
        speeds=[1.0, 2.0],
        control=Control.parse(control),
        **{"history": family("history", 40), **settings},
    )
