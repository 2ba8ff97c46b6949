"""Generated workloads for the benchmarks: the paper's, and Poisson arrivals at a given load.

Load is work at quality 1 over the fleet's capacity. Everything follows from the seed.
"""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from anysched_common.model.curve import RecordedRun
from anysched_estimator.observation import observation_of
from anysched_estimator.settings import EstimatorSettings
from anysched_tools.simulator.workload import Arrival

TASKS = 1530
GROUP_LIMITS_MS = (2000.0, 20_000.0)
"""The paper's three groups: by processing time at quality 1, up to each of these, and above."""
GROUP_TASKS = (600, 510, 420)
_CLIENTS_A_GROUP = 6
_CLIENT_INTERVAL_MS = 100.0
_QUIET_LOAD = 0.5

Work = Mapping[str, float]
"""Each instance's normalized processing time at quality 1."""


def full_work_ms(runs: Iterable[RecordedRun], settings: EstimatorSettings | None = None) -> Work:
    """Leaves out the runs that do not show it: the censored and the unsolved."""
    found = ((run.id, observation_of(run, settings or EstimatorSettings())) for run in runs)
    return {name: float(seen.times_ms[-1]) for name, seen in found if seen is not None}


def stretched(run: RecordedRun, factor: float) -> RecordedRun:
    """The run of a solver that is `factor` times slower."""
    curve = replace(
        run.curve,
        times_ms=[time_ms * factor for time_ms in run.curve.times_ms],
        bound_times_ms=[time_ms * factor for time_ms in run.curve.bound_times_ms],
        end_ms=run.curve.end_ms * factor,
    )
    return replace(
        run,
        profile=replace(run.profile, worst_case_ms=run.profile.worst_case_ms * factor),
        curve=curve,
    )


def paper_speeds(count: int = 20, seed: int = 0) -> list[float]:
    """Uniform between 1 and 3. A larger fleet starts with the smaller one's speeds."""
    rng = random.Random(f"speeds {seed}")
    return [round(rng.uniform(1, 3), 2) for _ in range(count)]


def paper_groups(work: Work) -> list[list[str]]:
    groups: list[list[str]] = [[] for _ in GROUP_TASKS]
    for name, work_ms in work.items():
        groups[sum(work_ms > limit for limit in GROUP_LIMITS_MS)].append(name)
    return groups


def paper_workload(work: Work, seed: int = 0, stagger_ms: float = 0.0) -> list[Arrival]:
    """Six clients a group. They start `stagger_ms` apart, taking the groups in turn."""
    rng, groups, workload = random.Random(f"paper {seed}"), paper_groups(work), []
    if not all(groups):
        raise ValueError("one of the paper's groups has no instance; stretch the curves")
    for client in range(_CLIENTS_A_GROUP * len(groups)):
        group, now_ms = client % len(groups), client * stagger_ms
        for _ in range(GROUP_TASKS[group] // _CLIENTS_A_GROUP):
            now_ms += rng.expovariate(1 / _CLIENT_INTERVAL_MS)
            workload.append(_arrival(now_ms, rng.choice(groups[group]), work, rng))
    return sorted(workload)


def poisson_workload(
    work: Work, speeds: Sequence[float], loads: Sequence[float], seed: int = 0
) -> list[Arrival]:
    """One task for each of `loads`, arriving at the rate that makes that load."""
    rng, names = random.Random(f"poisson {seed}"), list(work)
    full_load_interval_ms = fmean(work.values()) / sum(speeds)
    now_ms, workload = 0.0, []
    for load in loads:
        now_ms += rng.expovariate(load / full_load_interval_ms)
        workload.append(_arrival(now_ms, rng.choice(names), work, rng))
    return sorted(workload)


def calm_workload(
    work: Work, speeds: Sequence[float], load: float = 0.7, tasks: int = TASKS, seed: int = 0
) -> list[Arrival]:
    return poisson_workload(work, speeds, [load] * tasks, seed)


def burst_workload(
    work: Work, speeds: Sequence[float], load: float, tasks: int = TASKS, seed: int = 0
) -> list[Arrival]:
    """The middle 80% of the tasks arrive at `load`, and the others at a load of 0.5."""
    quiet = [_QUIET_LOAD] * (tasks // 10)
    return poisson_workload(work, speeds, quiet + [load] * (tasks - 2 * len(quiet)) + quiet, seed)


def with_mixed_due_times(
    workload: Sequence[Arrival], urgent_ms: float, patient_ms: float, seed: int = 0
) -> list[Arrival]:
    """Half the tasks are urgent and half patient, whatever their size."""
    rng = random.Random(f"mixed {seed}")
    return [
        replace(
            task, response_ms=round(rng.choice((urgent_ms, patient_ms)) * rng.uniform(0.5, 1.5))
        )
        for task in workload
    ]


def _arrival(now_ms: float, name: str, work: Work, rng: random.Random) -> Arrival:
    """The paper's bins: work of up to k seconds asks for an answer within 1.5 k to 3 k seconds."""
    seconds = max(math.ceil(work[name] / 1000), 1)
    return Arrival(float(round(now_ms)), name, float(round(rng.uniform(1500, 3000) * seconds)))
