"""What goes into the store and comes out of it."""

from dataclasses import dataclass, field
from typing import NamedTuple


class NewTask(NamedTuple):
    id: str
    request_id: str | None
    as_sent: bytes
    """The request before any warm start was looked up, by which a repeat is known."""
    problem: str
    stop_when_negligible: bool
    task: bytes
    request: bytes


@dataclass(frozen=True, slots=True)
class Submission:
    """All of its tasks are stored, or none."""

    tenant: str
    tasks: list[NewTask]
    room: int
    """How many more tasks may be pending."""


class Progress(NamedTuple):
    state: int
    stop_requested: bool
    task: bytes


class Result(NamedTuple):
    state: int
    end_ms: int
    task: bytes
    curve: bytes | None
    solution: bytes | None


@dataclass(slots=True)
class Changes:
    """One transaction. The dictionaries are by task id."""

    submissions: list[Submission] = field(default_factory=list)
    progress: dict[str, Progress] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    corrected_ends: dict[str, Result] = field(default_factory=dict)
    """Results that are stored, and whose end was later than their row says."""
    problems: set[str] = field(default_factory=set)
    doubtful_ids: list[str] = field(default_factory=list)
    """Tasks that were refused because a commit failed, which may have gone through all the same."""


class StoredTask(NamedTuple):
    id: str
    tenant: str
    task: bytes
    curve: bytes | None
    solution_bytes: int | None


class StoredPending(NamedTuple):
    id: str
    tenant: str
    stop_requested: bool
    stop_when_negligible: bool
    task: bytes
