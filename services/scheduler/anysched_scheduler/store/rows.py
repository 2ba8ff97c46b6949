"""What goes into the store and comes out of it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from anysched.v1.task_pb2 import Task


class NewTask(NamedTuple):
    task: Task
    stop_when_negligible: bool
    request: bytes
    as_sent: bytes
    """The request before any warm start was looked up, by which a repeat is known."""


@dataclass(slots=True)
class Submission:
    """All of its tasks are stored, or none."""

    tenant: str
    tasks: list[NewTask]
    room: int = 0
    """How many more tasks may be pending."""
    max_stored_bytes: int | None = None
    in_pieces: bool = False
    _fingerprints: list[bytes] | None = None

    def fingerprints(self) -> list[bytes]:
        self._fingerprints = self._fingerprints or [
            hashlib.sha256(new.as_sent).digest()[:16] if new.task.request_id else b""
            for new in self.tasks
        ]
        return self._fingerprints


class StoredLog(NamedTuple):
    attempt: int
    """The number of the attempt that printed last."""
    attempt_bytes: int
    total_bytes: int
    data: bytes


class Progress(NamedTuple):
    state: int
    stop_requested: bool
    task: bytes


class Result(NamedTuple):
    tenant: str
    state: int
    end_ms: int
    task: bytes
    curve: bytes | None
    solution: bytes | None
    result_bytes: int


@dataclass(slots=True)
class Changes:
    """One transaction. The first three dictionaries are by task id."""

    submissions: list[Submission] = field(default_factory=list)
    progress: dict[str, Progress] = field(default_factory=dict)
    logs: dict[str, StoredLog] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)
    problems: set[str] = field(default_factory=set)
    doubtful_ids: list[str] = field(default_factory=list)
    """Tasks that were refused because a commit failed, which may have gone through all the same."""
    retried: bool = False
    """Some of the results may be stored already. Those get only their new end."""


class Piece(NamedTuple):
    task_id: str
    kind: str
    number: int
    data: memoryview


class StoredTask(NamedTuple):
    id: str
    tenant: str
    state: int
    task: bytes
    curve: bytes | None
    result_bytes: int


class StoredPending(NamedTuple):
    state: int
    id: str
    tenant: str
    stop_requested: bool
    stop_when_negligible: bool
    task: bytes


class Restored(NamedTuple):
    """What a new leader needs."""

    pending: list[StoredPending]
    """The queued ones, then those that were running, each in order of arrival."""
    logs: dict[str, StoredLog]
    shares: dict[str, float]
    problems: set[str]
    highest_id: str


def searchable(name: str) -> str:
    """PostgreSQL's text cannot hold a NUL."""
    return name.casefold().replace("\0", "\ufffd")


def label_texts(labels: Mapping[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in labels.items()]
