"""What is waiting to be told to the scheduler, and when each part may go."""

import math
from collections import deque
from dataclasses import dataclass, field

from anysched.internal.limits import MIB, STREAM_BATCH_BYTES
from anysched_common.model.budget import AttemptId
from anysched_supervisor.core.events import Report, Result
from anysched_supervisor.core.replies import Described

FIRST_REPORT_MS = 3.0
"""A first incumbent waits this long, in case the result is right behind it."""
_GATHER_DESCRIPTIONS_MS = 20.0
_REPORT_INTERVAL_MS = 100.0
_REPORT_BYTES_PER_MS = 4 * MIB / 1e3
_ITEM_BYTES = 64


@dataclass(slots=True)
class Batch:
    unstarted: list[AttemptId] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    descriptions: list[tuple[str, Described]] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.unstarted or self.results or self.descriptions or self.reports)


class Outbox:
    def __init__(self) -> None:
        self._unstarted: list[AttemptId] = []
        self._results: dict[AttemptId, Result] = {}
        self._unsent_results: deque[AttemptId] = deque()
        self._descriptions: deque[tuple[str, Described]] = deque()
        self._descriptions_due = math.inf
        self._latest: dict[AttemptId, Report] = {}
        self._unsent_reports: dict[AttemptId, None] = {}
        self._next_report: dict[AttemptId, float] = {}
        self._reported: dict[AttemptId, None] = {}
        self._sent_at = -math.inf
        self.report_interval_ms = 0.0
        """AttachResponse's report_interval in supervisor.proto."""

    def add_unstarted(self, attempt: AttemptId) -> None:
        self._unstarted.append(attempt)

    def add_result(self, result: Result) -> None:
        for table in (self._latest, self._unsent_reports, self._next_report, self._reported):
            table.pop(result.attempt, None)
        self._results[result.attempt] = result
        self._unsent_results.append(result.attempt)

    def add_report(self, report: Report, now: float) -> None:
        self._next_report.setdefault(report.attempt, now + FIRST_REPORT_MS)
        self._latest[report.attempt] = report
        self._unsent_reports[report.attempt] = None

    def add_description(self, task_id: str, described: Described, last: bool, now: float) -> None:
        """Unless it is the `last` that was asked for, it waits a little for the others."""
        self._descriptions.append((task_id, described))
        due = now if last else now + _GATHER_DESCRIPTIONS_MS
        self._descriptions_due = min(self._descriptions_due, due)

    def acknowledge(self, attempt: AttemptId) -> None:
        self._results.pop(attempt, None)

    def restart(self) -> None:
        """A new stream, perhaps to a new scheduler, knows nothing of what the old one carried."""
        self._unstarted.clear()
        self._unsent_results = deque(self._results)
        self._unsent_reports = dict.fromkeys(self._latest)
        self._next_report.clear()
        self._reported.clear()
        self.report_interval_ms = 0.0

    def next_due(self) -> float:
        if self._unstarted or self._unsent_results:
            return -math.inf
        due, quiet_until = self._descriptions_due, self._sent_at + self.report_interval_ms
        for attempt in self._unsent_reports:
            own = self._next_report.get(attempt, -math.inf)
            due = min(due, max(own, quiet_until) if attempt in self._reported else own)
        return due

    def take(self, now: float) -> Batch:
        """Results go first: each frees a slot, and a client is waiting for it."""
        if now < self.next_due():
            return Batch()
        batch, size = Batch(self._unstarted), 0
        self._unstarted, self._sent_at = [], now
        while self._unsent_results and size < STREAM_BATCH_BYTES:
            if (result := self._results.get(self._unsent_results.popleft())) is not None:
                batch.results.append(result)
                size += _ITEM_BYTES + 16 * len(result.curve.times_ms) + len(result.solver_output)
                size += len(result.best.solution) if result.best else 0
        while self._descriptions and size < STREAM_BATCH_BYTES:
            batch.descriptions.append(self._descriptions.popleft())
            size += _ITEM_BYTES * (1 + len(batch.descriptions[-1][1].features))
        if not self._descriptions:
            self._descriptions_due = math.inf
        for attempt in list(self._unsent_reports):
            if size < STREAM_BATCH_BYTES and self._next_report.get(attempt, now) <= now:
                del self._unsent_reports[attempt]
                self._reported[attempt] = None
                batch.reports.append(report := self._latest[attempt])
                length = len(report.incumbent.solution)
                size += _ITEM_BYTES + length
                pause_ms = max(_REPORT_INTERVAL_MS, length / _REPORT_BYTES_PER_MS)
                self._next_report[attempt] = now + pause_ms
        return batch
