"""What the scheduler answers, as frozen values. The field names are also the JSON keys."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True, kw_only=True, slots=True)
class ObjectiveCurve:
    """The best objective against time, in milliseconds at speed 1."""

    times_ms: tuple[float, ...]
    objectives: tuple[float, ...]
    end_ms: float
    censored: bool
    """The run reached neither its worst-case time nor its own end."""
    bound_times_ms: tuple[float, ...] = ()
    bounds: tuple[float, ...] = ()
    scale: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class ExpectedGaps:
    """The objective gap that the estimator expected, against milliseconds at speed 1."""

    times_ms: tuple[float, ...]
    gaps: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, slots=True)
class Turn:
    """A stretch of time in which a task had a slot."""

    supervisor: str
    slot: int
    start_time: datetime
    end_time: datetime | None


@dataclass(frozen=True, kw_only=True, slots=True)
class Task:
    """A task at one moment. What is not known yet is None. task.proto describes each field."""

    id: str
    problem: str
    display_name: str
    state: State
    status_message: str
    """What the task waits for, or why it stopped when it did."""
    objective: float | None
    sense: Literal["min", "max"] | None
    requested_quality: float | None
    estimated_quality: float | None
    normalized_lateness: float | None
    """(end time - due time) / requested response time: at most 0 when on time."""
    stop_reason: str | None
    error: str | None
    error_code: str | None
    solver_output: str | None
    requested_response_time_seconds: float
    budget_seconds: float | None
    worst_case_time_seconds: float | None
    create_time: datetime
    due_time: datetime
    start_time: datetime | None
    end_time: datetime | None
    attempt_count: int
    supervisor: str | None
    features: Mapping[str, float] = field(hash=False)
    weight: float
    min_quality: float
    solution: bytes | None = field(repr=False)
    """In the problem's format, where it was asked for."""
    curve: ObjectiveCurve | None = field(repr=False)
    paused: bool = False
    running_time_seconds: float = 0.0
    pause_count: int = 0
    turns: tuple[Turn, ...] = field(default=(), repr=False)
    hard_deadline: bool = False
    bound: float | None = None
    proven_gap: float | None = None
    target_gap: float | None = None
    violations: tuple[float, ...] = ()
    """Unless all are 0, the solution breaks hard rules."""
    warnings: tuple[str, ...] = ()
    solver_version: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    request_id: str | None = None
    expected: ExpectedGaps | None = field(default=None, repr=False)

    @property
    def done(self) -> bool:
        """The state is final."""
        return self.state in ("succeeded", "failed", "cancelled")

    def json(self) -> Any:
        """The solution, read as JSON. Raises ValueError if there is none, or it is not JSON."""
        if self.solution is None:
            raise ValueError(f"task {self.id} has no solution, or was fetched without it")
        return json.loads(self.solution)


@dataclass(frozen=True, kw_only=True, slots=True)
class SupervisorStatus:
    name: str
    slot_count: int
    busy_slot_count: int
    speed: float
    problems: tuple[str, ...]
    connected: bool
    draining: bool
    paused_count: int = 0


@dataclass(frozen=True, kw_only=True, slots=True)
class TenantStatus:
    name: str
    share: float
    slot_time_seconds: float
    busy_slot_count: int
    stored_bytes: int


@dataclass(frozen=True, kw_only=True, slots=True)
class Status:
    """The system over all tenants. scheduler.proto describes each field."""

    ready: bool
    """A task could run."""
    control: str
    supervisors: tuple[SupervisorStatus, ...]
    problems: tuple[str, ...]
    queued_count: int
    running_count: int
    estimator_available: bool
    quality_available: bool
    demand_slots: float
    recent_count: int
    """How many finished tasks the figures below cover."""
    on_time_share: float | None
    mean_normalized_lateness: float | None
    mean_requested_quality: float | None
    solved_on_time_share: float | None = None
    paused_count: int = 0
    problem_demand_slots: Mapping[str, float] = field(default_factory=dict, hash=False)
    tenants: tuple[TenantStatus, ...] = ()
