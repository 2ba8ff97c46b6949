"""What became of each simulated task, and the measures over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from anysched_tools.simulator.workload import Arrival


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskRecord:
    task: Arrival
    start_ms: float
    end_ms: float
    speed: float
    running_ms: float = 0.0
    pause_count: int = 0
    turns: Sequence[tuple[float, float]] = ()
    """When each of its latest turns in a slot began and ended."""
    estimated_work_ms: float
    """The estimated normalized processing time at quality 1."""
    requested_quality: float
    objective: float | None
    """None if the task ended without a solution. Its quality is then 0 and its gap 1."""
    quality: float
    """Min-max quality on the task's own curve, cut at the default tolerance."""
    gap: float

    @property
    def normalized_lateness(self) -> float:
        due_ms = self.task.arrival_ms + self.task.response_ms
        return (self.end_ms - due_ms) / self.task.response_ms

    @property
    def on_time(self) -> bool:
        # A stop at the due time is start + (due - start), which may round to a hair above it.
        return self.normalized_lateness * self.task.response_ms <= 1e-6

    @property
    def solved_on_time(self) -> bool:
        return self.on_time and self.objective is not None


@dataclass(frozen=True, slots=True, kw_only=True)
class Measures:
    """The names are keys of `anysched simulate --json`."""

    tasks: int
    unsolved_tasks: int
    on_time_share: float
    mean_normalized_lateness: float
    max_normalized_lateness: float
    mean_quality: float
    mean_gap: float
    solved_on_time_share: float
    mean_gap_at_due: float
    """A task that has no solution by its due time counts as 1."""
    mean_pauses: float


@dataclass(frozen=True, slots=True)
class Result:
    records: Sequence[TaskRecord]
    """In order of arrival."""

    @property
    def measures(self) -> Measures:
        lateness = [record.normalized_lateness for record in self.records]
        return Measures(
            tasks=len(self.records),
            unsolved_tasks=sum(record.objective is None for record in self.records),
            on_time_share=fmean(record.on_time for record in self.records),
            mean_normalized_lateness=fmean(lateness),
            max_normalized_lateness=max(lateness),
            mean_quality=fmean(record.quality for record in self.records),
            mean_gap=fmean(record.gap for record in self.records),
            solved_on_time_share=fmean(record.solved_on_time for record in self.records),
            mean_gap_at_due=fmean(r.gap if r.solved_on_time else 1.0 for r in self.records),
            mean_pauses=fmean(record.pause_count for record in self.records),
        )

    @property
    def by_tenant(self) -> dict[str, "Result"]:
        tenants = sorted({record.task.tenant for record in self.records})
        return {
            name: Result([r for r in self.records if r.task.tenant == name]) for name in tenants
        }
