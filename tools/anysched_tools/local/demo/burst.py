"""The demo's rosters, and what came of them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from anysched import AnyschedError, Task, TaskError
from anysched_common.model.curve import Profile
from anysched_common.model.curve_files import read_runs
from anysched_estimator.estimator import Estimator
from anysched_estimator.settings import EstimatorSettings
from anysched_solvers import rostering
from anysched_solvers.rostering.check import check_roster
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.starting_history import shipped_history

SLOTS = 2
WITHIN_SECONDS = 5.0
OVERLOAD = 5.0
_EMPLOYEES = range(20, 31)
"""Month-long wards at the top of the paper's range. Smaller ones are solved in milliseconds."""
_FIRST_SEED = 1000
"""The starting history was recorded on lower seeds."""
_FEWEST_TASKS = 2 * SLOTS


@dataclass(frozen=True)
class Burst:
    instances: dict[str, bytes]
    overload: float
    """The time that full quality is estimated to take, over the time that there is."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One run of the burst. The field names are the JSON keys."""

    control: str
    on_time_share: float
    mean_normalized_lateness: float
    max_normalized_lateness: float
    mean_estimated_quality: float | None
    mean_objective: float
    valid_count: int


def make_burst(speed: float) -> Burst:
    """Enough rosters for the same overload on a slow machine and on a fast one."""
    estimator = Estimator(EstimatorSettings())
    estimator.observe(read_runs(shipped_history()["rostering"], "rostering"))
    instances: dict[str, bytes] = {}
    overload = 0.0
    seeds = itertools.count(_FIRST_SEED)
    while overload < OVERLOAD or len(instances) < _FEWEST_TASKS:
        seed = next(seeds)
        employees = _EMPLOYEES[seed % len(_EMPLOYEES)]
        text = generate_instance(seed, employees=employees, days=31, weekly_hours=40)
        instances[f"roster-{seed}"] = text.encode()
        described = rostering.describe(text.encode())
        worst_case_ms = 1000 * (described.worst_case_time or 0)
        [estimate] = estimator.estimate([Profile("rostering", described.features, worst_case_ms)])
        overload += estimate.times_ms.item(-1) / 1000 / speed / (SLOTS * WITHIN_SECONDS)
    return Burst(instances, overload)


def judge(control: str, burst: Burst, tasks: Sequence[Task]) -> Outcome:
    """Raises unless every task has a roster that meets the hard rules and has its objective."""
    objectives = [checked_objective(burst.instances[task.display_name], task) for task in tasks]
    lateness = [task.normalized_lateness or 0.0 for task in tasks]
    qualities = [task.estimated_quality for task in tasks if task.estimated_quality is not None]
    return Outcome(
        control=control,
        on_time_share=fmean(each <= 0 for each in lateness),
        mean_normalized_lateness=fmean(lateness),
        max_normalized_lateness=max(lateness),
        mean_estimated_quality=fmean(qualities) if qualities else None,
        mean_objective=fmean(objectives),
        valid_count=len(objectives),
    )


def checked_objective(instance: bytes, task: Task) -> int:
    if task.solution is None:
        raise TaskError(task)
    check = check_roster(instance, task.solution)
    faults = check.violations or (
        [] if check.objective == task.objective else [f"its objective is {check.objective}"]
    )
    if faults:
        raise AnyschedError(f"the roster for {task.display_name} is wrong: {faults[0]}")
    return check.objective
