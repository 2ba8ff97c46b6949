"""Rosters, routes and MIP models with mixed due times, in waves: anysched beside a tuned Celery."""

import heapq
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from statistics import fmean
from typing import NamedTuple

from anysched import Client, TaskError
from anysched_common.model.curve import objective_gap
from anysched_solvers.mip import generate as mip
from anysched_solvers.rostering.generate import generate_instance
from anysched_solvers.routing import generate as routing
from anysched_tools.local.launcher import LocalSystem
from benchmarks.peers.timing import MARGIN, WORKERS

URGENT, PATIENT = 2.0, 20.0
WAVES, PERIOD, WAVE_SECONDS, WAVE_TASKS, TRICKLE_TASKS = 3, 20.0, 4.0, 16, 4
REFERENCE_SECONDS = 5.0
LIMITS = [0.05 * 2 ** (step / 2) for step in range(16)]
HANDOVER = 0.02
"""The seconds that the tuning allows between two tasks."""

Instance = tuple[str, str]
"""A problem and a file's text."""
Curve = list[tuple[float, float]]
"""Seconds and objective. The last point is the run's end."""
Answer = tuple[float, float | None]
"""The seconds that it took, and its objective."""


class Job(NamedTuple):
    arrival: float
    within: float
    instance: Instance


def instances() -> list[Instance]:
    """None is in a solver's starting history."""
    rng, families = random.Random("waves"), list(mip.FAMILIES)
    rosters = [generate_instance(4000 + n, employees=15 + 3 * n, days=31) for n in range(8)]
    routes = [routing.generate("mixed", 80 + 30 * n, rng) for n in range(8)]
    models = [mip.generate(families[n % len(families)], 60 + 10 * n, rng) for n in range(8)]
    texts = {"rostering": rosters, "routing": routes, "mip": models}
    return [(problem, text) for problem in texts for text in texts[problem]]


def workload(known: list[Instance], load: int) -> list[Job]:
    rng = random.Random(load)
    spells = [WAVE_SECONDS] * (load * WAVE_TASKS) + [PERIOD] * (load * TRICKLE_TASKS)
    return sorted(
        Job(wave * PERIOD + rng.uniform(0, spell), (URGENT, PATIENT)[index % 2], rng.choice(known))
        for wave in range(WAVES)
        for index, spell in enumerate(spells)
    )


def rehearse(jobs: list[Job], curves: dict[Instance, Curve], limits: dict) -> list[Answer]:
    """What a priority queue with these limits would do, if every run followed its curve."""
    free, waiting, answers = [0.0] * WORKERS, list(jobs), {}
    while waiting:
        now = max(heapq.heappop(free), waiting[0].arrival)
        job = min((each for each in waiting if each.arrival <= now), key=lambda each: each.within)
        waiting.remove(job)
        curve, left = curves[job.instance], job.arrival + job.within - now
        ran = min(max(min(limits[job.within], left - MARGIN), curve[0][0]), curve[-1][0])
        objective = [value for seconds, value in curve if seconds <= ran][-1]
        answers[job] = now + ran + HANDOVER - job.arrival, objective
        heapq.heappush(free, now + ran + HANDOVER)
    return [answers[job] for job in jobs]


def through_anysched(jobs: list[Job]) -> list[Answer]:
    def ask(client: Client, job: Job) -> Answer:
        sent = time.perf_counter()
        try:
            objective = client.submit(*job.instance, within=job.within).result().objective
        except TaskError:
            objective = None
        return time.perf_counter() - sent, objective

    with (
        LocalSystem(slots=WORKERS, problems=["rostering", "routing", "mip"]) as system,
        system.client() as client,
        ThreadPoolExecutor(len(jobs)) as users,
    ):
        # Celery's workers have loaded their solvers too.
        time.sleep(10)
        began, asked = time.perf_counter(), []
        for job in jobs:
            time.sleep(max(began + job.arrival - time.perf_counter(), 0))
            asked.append(users.submit(ask, client, job))
        return [each.result() for each in asked]


def compare(celery: Callable[[list], list]) -> None:
    """Celery's two limits are the best for the first load, on the instances' own curves."""
    known = instances()
    found = celery([(*each, 0, 3600, REFERENCE_SECONDS, 0) for each in known])
    curves = {each: curve for each, (_, (_, curve)) in zip(known, found, strict=True)}
    choose = {
        each: min if sense == "min" else max
        for each, (_, (sense, _)) in zip(known, found, strict=True)
    }
    best = {each: curve[-1][1] for each, curve in curves.items()}

    def gaps(jobs: list[Job], answers: list[Answer]) -> list[float | None]:
        return [
            None if value is None or took > job.within else objective_gap(value, best[job.instance])
            for job, (took, value) in zip(jobs, answers, strict=True)
        ]

    def gap_at_due(jobs: list[Job], answers: list[Answer]) -> float:
        return fmean(1.0 if gap is None else gap for gap in gaps(jobs, answers))

    loads = {load: workload(known, load) for load in (1, 3)}
    candidates = [{URGENT: short, PATIENT: long} for short, long in product(LIMITS, LIMITS)]
    limits = min(
        candidates, key=lambda each: gap_at_due(loads[1], rehearse(loads[1], curves, each))
    )
    print(f"Celery's limits: {limits[URGENT]:.2f} s if urgent, else {limits[PATIENT]:.2f} s")
    runs = {}
    for load, jobs in loads.items():
        sent = [
            (*j.instance, j.arrival, j.within, limits[j.within], 9 * (j.within == PATIENT))
            for j in jobs
        ]
        runs[load, "Celery"] = [(took, c[-1][1] if c else None) for took, (_, c) in celery(sent)]
        runs[load, "anysched"] = through_anysched(jobs)
    for (load, _), answers in runs.items():
        for job, (_, objective) in zip(loads[load], answers, strict=True):
            if objective is not None:
                best[job.instance] = choose[job.instance](best[job.instance], objective)
    for (load, name), answers in runs.items():
        solved = [gap for gap in gaps(loads[load], answers) if gap is not None]
        print(
            f"{len(answers):3} tasks, {name:8} {len(solved) / len(answers):6.1%} solved on time, "
            f"their mean gap {fmean(solved):.2%}, gap at due {gap_at_due(loads[load], answers):.2%}"
        )
