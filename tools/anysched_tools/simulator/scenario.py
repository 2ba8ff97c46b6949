"""Everything that decides a simulation's result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from anysched.errors import AnyschedError
from anysched_common.model.controls import Control
from anysched_common.model.curve import RecordedRun
from anysched_common.model.curve_files import read_runs
from anysched_common.model.slots import DEFAULT_PAUSED_PER_SLOT
from anysched_estimator.settings import Estimation, EstimatorSettings
from anysched_tools.simulator.workload import Arrival

PROBLEM = "replay"
"""A simulation has one problem, whatever its curves were recorded from."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Vary one with `dataclasses.replace`."""

    workload: Sequence[Arrival]
    curves: Mapping[str, RecordedRun]
    """By id: what each instance does when it runs."""
    speeds: Sequence[float]
    """One for each supervisor."""
    slot_counts: Sequence[int] = ()
    """Of each supervisor. By default each has one slot."""
    paused_per_slot: int = DEFAULT_PAUSED_PER_SLOT
    shares: Mapping[str, float] = field(default_factory=dict)
    """By tenant. The default is 1."""
    history: Sequence[RecordedRun] = ()
    """What the estimator has learnt before the first arrival."""
    control: Control = field(default_factory=Control)
    estimation: Estimation | Literal["measured"] = "full"
    estimator: EstimatorSettings = field(default_factory=EstimatorSettings)
    """Its own `estimation` is not read."""
    online: bool = False
    """Show the estimator each run as it ends, and let spare capacity buy whole curves."""
    estimate_factor: float = 1.0
    """Multiplies the times of every estimate."""
    estimate_spread: float = 1.0
    """Multiplies each task's by a further factor, log-uniform between 1 / this and this."""
    seed: int = 0
    """For that factor and for the random controller."""

    @cached_property
    def supervisors(self) -> list[tuple[float, int]]:
        """The speed and the number of slots of each."""
        return list(zip(self.speeds, self.slot_counts or [1] * len(self.speeds), strict=True))

    def __post_init__(self) -> None:
        if not self.workload:
            raise AnyschedError("the workload has no tasks")
        if unknown := {each.instance for each in self.workload} - self.curves.keys():
            raise AnyschedError(f"no curve has the id {min(unknown)!r}")
        if not self.speeds or not all(0 < speed < math.inf for speed in self.speeds):
            raise AnyschedError("there must be at least one speed, and each must be above 0")
        if unknown := self.shares.keys() - {each.tenant for each in self.workload}:
            raise AnyschedError(f"the workload has no task of the tenant {min(unknown)!r}")
        if not 1e-6 <= self.estimate_factor <= 1e6:
            raise AnyschedError("the factor on estimates must be from 0.000001 to 1000000")
        if not 1 <= self.estimate_spread <= 1e6:
            raise AnyschedError("the spread of estimates must be from 1 to 1000000")


def read_curves(path: Path) -> dict[str, RecordedRun]:
    return {run.id: run for run in read_runs(path, PROBLEM)}


def read_history(path: Path) -> list[RecordedRun]:
    return read_runs(path, PROBLEM)
